"""Everything on which a plan depends."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

from ocean_sparse_constraints.circuit import Terms
from ocean_sparse_constraints.hardware.target import Target
from ocean_sparse_constraints.model import Problem
from ocean_sparse_constraints.networks import Family
from ocean_sparse_constraints.options import Options
from ocean_sparse_constraints.weights import PROVEN_BITS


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
        return rows, graph, self.wanted, self.centred, where, self.in_rounds, self.planning_time
