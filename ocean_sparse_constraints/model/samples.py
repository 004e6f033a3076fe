"""Sample sets scored on the caller's own model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

# What dimod computes from the model, and what its constructors would take for their own keywords.
_RESERVED = frozenset(
    {"energy", "is_feasible", "is_satisfied", "sample"}
    | {"aggregate_samples", "atol", "cls", "cqm", "rtol", "samples_like", "sort_labels", "vartype"}
)


def cqm_sampleset(
    cqm: dimod.ConstrainedQuadraticModel, samples: np.ndarray, /, *, info: Mapping, **vectors: Any
) -> dimod.SampleSet:
    """Score ``samples`` (reads by ``cqm.variables``) on ``cqm``, keeping their order.

    Vectors whose names dimod reserves or cannot iterate over are dropped; the rest are kept.
    """
    kept = {
        name: vector
        for name, vector in vectors.items()
        if name not in _RESERVED and name.isidentifier() and not name.startswith("_")
    }
    return dimod.SampleSet.from_samples_cqm(
        (samples, cqm.variables), cqm, info=dict(info), sort_labels=False, **kept
    )
