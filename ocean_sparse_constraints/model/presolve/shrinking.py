"""Search for small coefficients that give a row exactly the same solutions."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ocean_sparse_constraints.model.presolve.draft import Draft

_MOST_TERMS = 64
_SEARCHES = 100
"""The most shapes of row to search in one model."""
_SCALES = np.r_[np.arange(1, 16, 0.125), np.arange(16, 64, 0.5)]
"""What the largest coefficient is scaled to."""
_SHIFTS = np.array([0.001, 0.25, 0.5, 0.75, 0.999])
"""What is added before rounding down."""
_DITHERS = 24
"""Further trials at each scale, in which every distinct coefficient is rounded its own way."""
_SHUFFLES = 128
_PROOFS = 12

_Found = tuple[dict[int, int], int, int] | None


class Shrinker:
    """Scales a row down and rounds it in many ways, and keeps the smallest that is provably the same."""

    def __init__(self) -> None:
        self._found: dict[tuple, _Found] = {}

    def __call__(self, row: Draft) -> Draft:
        if max(row.coefficients) <= 2 or len(row.literals) > _MOST_TERMS or sum(row.coefficients) >> 62:
            return row
        shape = tuple(sorted(row.coefficients)), row.low, row.high
        if shape not in self._found and len(self._found) < _SEARCHES:
            self._found[shape] = _search(np.array(shape[0]), row.low, row.high)
        if (found := self._found.get(shape)) is None:
            return row
        smaller, low, high = found
        coefficients = [smaller[c] for c in row.coefficients]
        literals = tuple(compress(row.literals, coefficients))
        row = row._replace(
            literals=literals, coefficients=tuple(filter(None, coefficients)), low=low, high=high
        )
        return row.normalised()


def _search(weights: np.ndarray, low: int, high: int) -> _Found:
    distinct, firsts, kinds, counts = np.unique(weights, True, True, True)
    trials = _trials(distinct)
    for cut in low - 1, high:
        if 0 <= cut < weights.sum():
            below, above = (np.add.reduceat(side, firsts, axis=1) for side in _witnesses(weights, cut))
            for some in 8, _SHUFFLES:
                trials = trials[(below[:some] @ trials.T).max(axis=0) < (above[:some] @ trials.T).min(axis=0)]
    # An adder grows with the set digits, so smaller coefficients must not have more of them.
    fewer = np.bitwise_count(trials) @ counts <= np.bitwise_count(distinct) @ counts
    trials = np.unique(trials[fewer & (trials @ counts < weights.sum())], axis=0)
    for trial in trials[np.argsort(trials @ counts, kind="stable")[:_PROOFS]]:
        if limits := _limits(weights, low, high, trial[kinds].tolist()):
            return dict(zip(distinct.tolist(), trial.tolist())), *limits
    return None


def _trials(distinct: np.ndarray) -> np.ndarray:
    """Trials by distinct coefficients. The generator has a fixed seed, so they are always the same."""
    scaled = np.multiply.outer(_SCALES[distinct[-1] > _SCALES], distinct / distinct[-1])
    dithers = np.random.default_rng(0).uniform(-0.25, 1.25, (_DITHERS, *scaled.shape))
    return np.r_[scaled + _SHIFTS[:, None, None], scaled + dithers].astype(int).reshape(-1, len(distinct))


def _witnesses(weights: np.ndarray, cut: int) -> tuple[np.ndarray, np.ndarray]:
    """Subsets with sums just up to ``cut``, and just over it. They rule out most trials cheaply."""
    orders = np.random.default_rng(0).random((_SHUFFLES, len(weights))).argsort(axis=1)
    lanes, sides = np.arange(_SHUFFLES), []
    for capacity in cut, weights.sum() - cut - 1:
        taken, room = np.zeros(orders.shape), np.full(_SHUFFLES, capacity)
        for items in orders.T:
            taken[lanes, items] = fits = weights[items] <= room
            room -= weights[items] * fits
        sides.append(taken)
    return sides[0], 1 - sides[1]


def _limits(weights: np.ndarray, low: int, high: int, trial: list[int]) -> tuple[int, int] | None:
    """The limits under which ``trial`` has the row's solutions, if there are any."""
    # For each sum of the trial's coefficients, the least and the most that the row's sum can be.
    size, total = sum(trial) + 1, int(weights.sum())
    least = np.full(size, total + 1)
    least[0] = 0
    for step, weight in zip(trial, weights.tolist()):
        least[step:] = np.minimum(least[step:], least[: size - step] + weight)
    sums = np.flatnonzero(least <= total)
    least, most = least[sums], (total - least[::-1])[sums]
    inside = np.flatnonzero((low <= least) & (most <= high))
    outside = (most < low) | (least > high)
    if not len(inside) or len(inside) + outside.sum() < len(sums) or outside[inside[0] : inside[-1]].any():
        return None
    return int(sums[inside[0]]), int(sums[inside[-1]])
