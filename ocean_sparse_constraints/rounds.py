"""Between rounds: see which rows break and which way, and adjust multipliers and weights."""

from __future__ import annotations

from dataclasses import replace

import dimod
import numpy as np

from ocean_sparse_constraints.formulation import Formulation
from ocean_sparse_constraints.weights import System
from ocean_sparse_constraints.weights.estimate import INWARD, Traits, steering

_PLENTY = 0.6
"""With more feasible samples than this, the weights give some resolution back to the objective."""
_EASING = 0.8
_LIGHTEST = 0.25
_HEAVIEST_ON_CHIP = 4.0
"""On a chip, rows also break by heat and frozen chains, which no weight cures."""


class Rounds:
    """Steers one run. Every formulation that it returns has the first one's graph and embedding."""

    def __init__(self, formulation: Formulation) -> None:
        self._first = self._latest = formulation
        problem = formulation.problem
        self._system = System.of(problem.rows, len(problem.labels))
        self._traits = Traits.of(formulation.plan.circuit)
        self._pace = np.ones(len(problem.rows))
        self._heading = np.zeros(len(problem.rows))

    def advance(self, sampleset: dimod.SampleSet) -> Formulation:
        """The next round's formulation, from the child's samples of the last."""
        if not len(self._pace):
            return self._latest
        bits, counts = self._latest.bits(sampleset), sampleset.record.num_occurrences
        shares = counts / counts.sum()
        matrix, low, high = self._system
        sums = (matrix @ bits.T).T
        weights = self._latest.weights._replace(
            multipliers=self._multipliers(sums, shares),
            penalties=self._penalties(sums < low - 0.5, sums > high + 0.5, shares),
            proven=False,
        )
        self._latest = replace(self._latest, weights=weights)
        return self._latest

    def _multipliers(self, sums: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """A step of dual ascent, which lengthens while a row errs one way and shortens when it turns."""
        latest = self._latest
        mean = shares @ sums
        error = np.sqrt(shares @ (sums - mean) ** 2 / len(sums))
        spread = error * np.sqrt(len(sums))
        _, low, high = self._system.narrowed(
            np.minimum(INWARD * spread, np.diff(self._system[1:], axis=0)[0] / 2)
        )
        slope, reach = steering(
            self._system, self._traits, latest.objective, latest.weights.penalties, latest.chip is not None
        )
        before = latest.weights.multipliers

        def step(pace: np.ndarray) -> np.ndarray:
            # Inside its range, an inequality's multiplier falls back to zero and stops there.
            pushed = mean + before / (pace * slope)
            change = pace * slope * (pushed - np.clip(pushed, low, high)) - before
            return np.clip(change, -pace * reach, pace * reach)

        change = step(self._pace)
        heading = np.sign(change) * (np.abs(change) > self._pace * slope * error)
        self._pace *= np.choose((heading * self._heading + 1).astype(int), (0.5, 1.0, 1.6))
        self._heading = heading
        return np.where(self._traits.centred, before + step(self._pace), 0)

    def _penalties(self, under: np.ndarray, over: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Heavier where a row breaks in a way that no multiplier can mend; lighter if nearly all hold."""
        first, latest = self._first.weights, self._latest.weights
        if shares @ ~(under | over).any(axis=1) > _PLENTY:
            floor = np.where(first.given > 0, first.given, _LIGHTEST * first.penalties)
            return np.maximum(latest.penalties * _EASING, floor)
        below, above = shares @ under, shares @ over
        broken = below + above
        if self._first.chip is None:
            return latest.penalties * (1 + 2 * broken)
        unsteered = np.where(self._traits.centred, np.minimum(below, above) / 2, broken)
        ceiling = np.where(first.given > 0, np.inf, _HEAVIEST_ON_CHIP * first.penalties)
        return np.minimum(latest.penalties * (1 + unsteered), ceiling)
