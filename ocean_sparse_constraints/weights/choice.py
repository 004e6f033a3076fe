"""From the ``penalty`` option to a weight and a multiplier for every row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocean_sparse_constraints.circuit import Circuit, Terms
from ocean_sparse_constraints.model import Problem
from ocean_sparse_constraints.options import PerRow
from ocean_sparse_constraints.weights.estimate import estimate
from ocean_sparse_constraints.weights.proof import fold_guards, least_factor, safe_weights
from ocean_sparse_constraints.weights.system import System

PROVEN_BITS = 20
"""``"auto"`` is proven for models whose own variables take no more bits."""
_HEADROOM = 1.25


class Weights(NamedTuple):
    """One entry for each row."""

    penalties: np.ndarray
    multipliers: np.ndarray
    proven: bool


def choose_weights(
    problem: Problem, circuit: Circuit, objective: Terms, penalty: PerRow[str | float], on_chip: bool
) -> Weights:
    """The first round's weights."""
    system = System.of(problem.rows, len(problem.labels))
    safe = safe_weights(system, circuit, objective)
    asked = [penalty.of(row.labels) or [penalty.default] for row in problem.rows]
    given = np.array([max(_number(value, s) for value in values) for values, s in zip(asked, safe)])
    linear = np.array([block.is_linear for block in circuit.blocks], bool)
    auto, small = given == 0, problem.own_bits <= PROVEN_BITS
    provable = problem.exact and not linear.any()

    penalties, multipliers = given, np.zeros(len(given))
    if auto.any() or linear.any():
        guess, multipliers = estimate(system, circuit, objective, auto | linear, on_chip)
        penalties = np.where(auto, guess, given)
    if not multipliers.any() and (penalties >= safe).all():
        return Weights(penalties, multipliers, provable)
    if not (small and provable):
        return Weights(penalties, multipliers, False)

    centred = objective._replace(linear=objective.linear + system.matrix.T @ multipliers)
    guards = fold_guards(circuit, centred)
    if auto.all():
        factor = least_factor(system, circuit, centred, penalties)
        if factor is not None:
            return Weights(penalties * max(1, _HEADROOM * factor) + guards, multipliers, True)
    if auto.any():
        penalties, multipliers = np.where(auto, safe, given), np.zeros(len(given))
    if (penalties >= safe).all():
        return Weights(penalties, multipliers, True)
    spare = penalties - fold_guards(circuit, objective)
    factor = least_factor(system, circuit, objective, spare) if (spare > 0).all() else None
    return Weights(penalties, multipliers, factor is not None and factor < 1 - 1e-9)


def _number(value: str | float, safe: float) -> float:
    """The weight that an option's value fixes, or 0 for ``"auto"``."""
    if isinstance(value, str):
        return safe if value == "safe" else 0.0
    return value
