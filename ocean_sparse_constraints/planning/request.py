"""Everything on which a plan depends."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocean_sparse_constraints.circuit import Terms
from ocean_sparse_constraints.hardware.target import Target
from ocean_sparse_constraints.model import Problem
from ocean_sparse_constraints.networks import Family
from ocean_sparse_constraints.options import Options
from ocean_sparse_constraints.weights import PROVEN_BITS, System


@dataclass(frozen=True, eq=False)
class Request:
    """A model, the caller's options, and where the BQM is going."""

    problem: Problem
    objective: Terms
    options: Options
    target: Target
    in_rounds: bool
    seed: int | None
    planning_time: float
    start: float
    """When the planning time began, on the monotonic clock."""

    @property
    def deadline(self) -> float:
        return self.start + self.planning_time

    @cached_property
    def wanted(self) -> tuple[str | Family, ...]:
        """Each row's ``network`` option."""
        network = self.options.network
        return tuple((network.of(row.labels) or [network.default])[0] for row in self.problem.rows)

    @cached_property
    def centred(self) -> tuple[bool, ...]:
        """Whether each row's multiplier is ours to choose, with no proof to keep."""
        penalty, large = self.options.penalty, self.problem.own_bits > PROVEN_BITS
        asked = (penalty.of(row.labels) or [penalty.default] for row in self.problem.rows)
        return tuple(large and set(values) == {"auto"} for values in asked)

    @cached_property
    def convex(self) -> tuple[bool, ...]:
        """For a run in rounds: whether each row's sum follows a multiplier gradually.

        It does not where the objective's couplers bind the row's bits more than their fields set them
        apart, as in graph bisection. The bits then flip all together.
        """
        rows = self.problem.rows
        if not (self.in_rounds and self.objective.quadratic.nnz):
            return (True,) * len(rows)
        signs = System.of(rows, len(self.problem.labels)).matrix.sign()
        pairs = self.objective.quadratic
        fields = self.objective.linear + (pairs + pairs.T).sum(axis=1) / 2
        sizes = np.diff(signs.indptr)
        spread = np.sqrt(np.maximum(abs(signs) @ fields**2 / sizes - (signs @ fields / sizes) ** 2, 0))
        return tuple((-(signs @ pairs).multiply(signs).sum(axis=1) <= sizes * spread).tolist())

    @property
    def key(self) -> Hashable:
        """Equal for requests that differ only in biases, labels and seed."""
        problem, pairs, target = self.problem, self.objective.quadratic, self.target
        named = self.options.network.of
        rows = tuple(
            (r.literals, r.coefficients, r.low, r.high, r.defines, bool(named(r.labels)))
            for r in problem.rows
        )
        graph = len(problem.labels), pairs.indptr.tobytes(), pairs.indices.tobytes()
        where = target.chip, target.place, target.dense, target.thin
        return rows, graph, self.wanted, self.centred, self.convex, where, self.in_rounds, self.planning_time
