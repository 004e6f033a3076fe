"""What a row's network means for its weight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocean_sparse_constraints.circuit import Circuit
from ocean_sparse_constraints.networks import Network
from ocean_sparse_constraints.networks.switch import Table
from ocean_sparse_constraints.weights.chains import switch_pulls


class Traits(NamedTuple):
    """One entry for each row."""

    linear: np.ndarray
    centred: np.ndarray
    """Whether the row takes a multiplier."""
    single: np.ndarray
    """Whether one switch holds the whole row, so that its penalty grows with the square of the miss."""
    carries: np.ndarray
    """Whether one failed switch can hide a miss of many units."""
    ladder: np.ndarray
    lean: np.ndarray
    """The multiplier, per unit of weight, that squeezes out the spare ones that freeze into a long ladder."""
    strength: np.ndarray
    """The chain strength that its most loaded wire needs, at a weight of 1."""

    @classmethod
    def of(cls, circuit: Circuit) -> Traits:
        blocks = circuit.blocks
        known = {id(block.network): block.network for block in blocks}
        found = {key: _network_traits(network) for key, network in known.items()}
        single, carries, strength = np.array([found[id(b.network)] for b in blocks], float).reshape(-1, 3).T
        linear = np.array([block.is_linear for block in blocks], bool)
        equality = np.array([block.is_equality for block in blocks], bool)
        total, low, high = (
            np.array([(sum(c), *rest) for c, *rest in (b.shape for b in blocks)], float).reshape(-1, 3).T
        )
        ladder = ((high <= 1) | (low >= total - 1)) & (single == 0) & ~linear
        unfolded = np.array([not block.folds for block in blocks], bool)
        lean = ladder * unfolded * np.where(high <= 1, 1, -1) * np.clip(np.log2(total / 24) / 10, 0, 0.35)
        return cls(linear, linear | equality, single > 0, carries > 0, ladder, lean, strength)


def _network_traits(network: Network) -> tuple[bool, bool, float]:
    switches = network.switches
    if not switches:
        return False, False, 0.0
    owners, wires, coefficients, low, high = Table.of(switches)
    sizes = np.abs(coefficients)
    norms, pulls = switch_pulls(owners, sizes, np.where(low == high, 1.0, 0.5))
    # The norm in full stands for the steady load too, which is not known before the embedding is.
    norm = np.sqrt(np.bincount(wires, norms**2))
    strength = max(pulls.max(), norm.max())
    return len(switches) == 1, len(switches) > 1 and sizes.max() > 1, float(strength) or 0.25
