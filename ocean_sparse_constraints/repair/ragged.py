"""Lists of unequal length, held flat so that NumPy can work on all of them at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Spans(NamedTuple):
    """List ``i`` is the ``lengths[i]`` places from ``starts[i]`` on, in some flat array."""

    starts: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, owners: np.ndarray, count: int) -> Spans:
        """The ``count`` lists of an array that is sorted by ``owners``."""
        lengths = np.bincount(owners, minlength=count)
        return cls(np.cumsum(lengths) - lengths, lengths)

    def take(self, lists: np.ndarray) -> Spans:
        """The lists with these numbers."""
        return Spans(self.starts[lists], self.lengths[lists])

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """The list that each item belongs to, and the item's place in the flat array."""
        owners = np.repeat(np.arange(len(self.starts)), self.lengths)
        shifts = self.starts + self.lengths - np.cumsum(self.lengths)
        return owners, shifts[owners] + np.arange(len(owners))


def group_minima(groups: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """The place of the least key in each run of equal ``groups``; the first, if several are least."""
    if not len(groups):
        return groups
    starts = _run_starts(groups)
    least = np.empty(groups.max() + 1)
    least[groups[starts]] = np.minimum.reduceat(keys, starts)
    places = np.flatnonzero(keys == least[groups])
    return places[_run_starts(groups[places])]


def _run_starts(groups: np.ndarray) -> np.ndarray:
    starts = np.ones(len(groups), dtype=bool)
    starts[1:] = groups[1:] != groups[:-1]
    return np.flatnonzero(starts)


def squash(keys: np.ndarray) -> np.ndarray:
    """Keys in the same order but between -1 and 1, so that adding 2 or more puts them in a later class."""
    return keys / (1 + np.abs(keys))
