"""Chains made of a few straight runs of qubits, and the move that redraws one run.

Chains may overlap and may miss their neighbours; each fault has a price, which the caller sets.
A run is one number: ``(length - 1) * stride + first qubit``.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ocean_sparse_constraints.hardware.region import FAR, Region

RUNS = 3
"""The most runs in a chain. Any two that touch, and a third that touches either, are connected."""
_ADDING = 0.3
"""How often a chain tries for one more run, against how often it redraws each that it has."""
_BARRED = 1e6
_OTHER_SLOTS = np.array([[1, 2], [0, 2], [0, 1]])
_NOISE = 1 << 14


class Prices(NamedTuple):
    """What a set of chains costs."""

    pulls: np.ndarray
    """For each entry of the source graph, a unit of the gap between its two chains."""
    rents: np.ndarray
    """For each qubit, holding it."""
    crowding: np.ndarray
    """For each qubit, each other run that holds it."""


class Runs:
    """A connected chain for each node of ``source``, which has no isolated node.

    Args:
        starts: Each node's first qubit.
        longest: The longest run allowed.
    """

    def __init__(
        self,
        source: sparse.csr_array,
        region: Region,
        starts: Sequence[int],
        longest: int,
        rng: np.random.Generator,
    ) -> None:
        assert region.gaps is not None
        self._source, self._region, self._gaps, self._rng = source, region, region.gaps, rng
        nodes, size = source.shape[0], region.size
        self._stride = stride = size + longest + 3
        self._none = longest * stride - 1
        extra, first = np.divmod(np.arange(longest * stride), stride)
        real = first + extra < size
        self._first, self._length = np.where(real, first, size), np.where(real, extra + 1, 0)
        steps = np.minimum(np.arange(longest), extra[:, None])
        self._members = np.where(real[:, None], first[:, None] + steps, size)
        """Each run's qubits, with the last repeated."""
        self._longest = longest
        # A run that leaves its line, or the region, pays the difference of these at its two ends.
        beyond = np.arange(1, stride - size + 1)
        self._barriers = _BARRED * np.append(region.lines, region.lines[-1] + beyond)
        self._neighbours = np.column_stack([region.neighbours, np.zeros(size, int)])

        self.runs = np.full((nodes, RUNS), self._none)
        self.runs[:, 0] = starts
        self.tails = np.repeat(np.arange(nodes), np.diff(source.indptr))
        """The node that each entry of ``source`` leaves."""
        self._degrees = np.diff(source.indptr)
        self._heads = source.indices.astype(np.int64) * (longest * stride)
        self._reach = np.full((nodes, longest, stride), FAR, np.uint8)
        """The gap from each node's chain to every run."""
        self._refresh(np.arange(nodes))
        self.load = self._cover(self.runs.ravel())
        """How many runs hold each qubit."""
        lines = self._neighbours.shape[1]
        self._noise = rng.gumbel(size=_NOISE + max(4 * nodes, 512) * (4 * lines + 1))

    def chains(self) -> list[list[int]]:
        """Each node's qubits."""
        members = self._members[self.runs].reshape(len(self.runs), -1).tolist()
        return [sorted(set(chain) - {self._region.size}) for chain in members]

    def lengths(self) -> np.ndarray:
        """The qubits in each chain."""
        return self._length[self.runs].sum(axis=1)

    def gaps(self) -> np.ndarray:
        """For each entry of ``source``, the qubits that it still takes to couple the two chains."""
        return self._reach.take(self._heads + self.runs.T.take(self.tails, axis=1)).min(axis=0)

    def crowded(self) -> np.ndarray:
        """Whether each chain holds a qubit that is used twice."""
        return np.append(self.load > 1, False)[self._members[self.runs]].any(axis=(1, 2))

    def move(self, nodes: np.ndarray, looks: int, prices: Prices, temperature: float, add=0.5) -> None:
        """For each node at once, drop a run (or none) and draw another (or none) by Boltzmann weight.

        Each node takes the best of ``looks`` such proposals.
        """
        nodes = np.repeat(nodes, looks)
        count, each = len(nodes), np.arange(len(nodes))
        draws = self._rng.random((6, count))
        runs = self.runs.take(nodes, axis=0)
        used = (runs != self._none).sum(axis=1)
        slot = np.minimum((draws[0] * (used + _ADDING)).astype(int), RUNS - 1)
        old, kept = runs[each, slot], runs[each[:, None], _OTHER_SLOTS.take(slot, axis=0)]

        first, last = self._options(nodes, old, kept, draws)
        options = ((last * self._stride)[:, None] - (first * (self._stride - 1))[:, :, None]).reshape(
            count, -1
        )
        energy = self._rents(first, last, old, prices) - self._gains(nodes, kept, options, prices.pulls)
        energy[options >= self._none] = _BARRED
        bridges = self._bridges(kept)
        if len(bridges):
            energy[bridges] += _BARRED * ~self._touch_both(kept[bridges], options[bridges])
        present = np.where(old == self._none, 0, energy[each, (options == old[:, None]).argmax(axis=1)])
        noise = self._noise[int(draws[5, 0] * _NOISE) :]
        energy -= temperature * noise[count : count + energy.size].reshape(energy.shape)
        choice = energy.argmin(axis=1)
        lowest, without = energy[each, choice], -temperature * noise[:count]
        without[kept[:, 0] == self._none] = without[bridges] = _BARRED
        new = np.where(lowest < without, options[each, choice], self._none)

        runs = np.column_stack([kept, new])
        change = np.minimum(lowest, without) - present
        best = change.reshape(-1, looks).argmin(axis=1) + each[::looks]
        best = best[(new[best] != old[best]) & (change[best] < _BARRED / 2)]
        if len(best):
            self.runs[nodes[best]] = np.sort(runs[best], axis=1)
            self.load += self._cover(new[best]) - self._cover(old[best])
            self._refresh(nodes[best])

    def _options(
        self, nodes: np.ndarray, old: np.ndarray, kept: np.ndarray, draws: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Two first and two last qubits on each line that meets one qubit of the rest of the chain.

        The runs reach about as far each way as the old one, whose own line comes last.
        A chain of one run looks around a neighbour's chain instead.
        """
        none, source = self._none, self._source
        neighbour = source.indices[source.indptr[nodes] + (draws[1] * self._degrees[nodes]).astype(int)]
        around = np.where(kept[:, :1] == none, self.runs[neighbour, :2], kept)
        run = np.where((draws[2] < 0.5) & (around[:, 1] != none), around[:, 1], around[:, 0])
        anchor = self._first[run] + (draws[3] * self._length[run]).astype(int)
        others = self._members.take(around, axis=0).reshape(len(nodes), -1, 1)
        apart = self._gaps[others, self._members.take(old, axis=0)[:, None]]
        before = apart.reshape(len(nodes), -1).argmin(axis=1) % self._longest
        after = self._length[old] - 1 - before
        pivots = self._neighbours.take(anchor, axis=0)
        pivots[:, -1] = self._first[old] + before
        before = np.maximum(before - (draws[4] < 0.5), 0)[:, None] + (0, 1)
        after = np.maximum(after - (draws[5] < 0.5), 0)[:, None] + (0, 1)
        return pivots[:, None] - before[:, :, None], pivots[:, None] + after[:, :, None]

    def _rents(self, first: np.ndarray, last: np.ndarray, old: np.ndarray, prices: Prices) -> np.ndarray:
        """What the qubits of each option cost, once the old run has left."""
        size = self._region.size
        total, shared = np.zeros((2, self._stride + 1))
        np.cumsum(prices.rents + prices.crowding * self.load, out=total[1 : size + 1])
        np.cumsum(prices.crowding, out=shared[1 : size + 1])
        total[size + 1 :] = _BARRED * np.arange(1, self._stride - size + 1) + total[size]
        low = self._first[old][:, None, None]
        high = low + self._length[old][:, None, None]
        upper = (total[1:] + self._barriers).take(last) - shared.take(
            np.minimum(np.maximum(last + 1, low), high)
        )
        lower = (total[:-1] + self._barriers).take(first) - shared.take(
            np.minimum(np.maximum(first, low), high)
        )
        lower[first < 0] = -_BARRED
        return (upper[:, None] - lower[:, :, None]).reshape(len(old), -1)

    def _gains(
        self, nodes: np.ndarray, kept: np.ndarray, options: np.ndarray, pulls: np.ndarray
    ) -> np.ndarray:
        """The worth of the gaps that each option closes, beyond what the kept runs do."""
        degrees = self._degrees[nodes]
        ends = np.cumsum(degrees)
        owner = np.repeat(np.arange(len(nodes)), degrees)
        entries = np.arange(ends[-1]) + (self._source.indptr[nodes + 1] - ends).take(owner)
        heads = self._heads.take(entries)
        gaps = self._reach.take(heads + kept.T.take(owner, axis=1)).min(axis=0)
        (open_,) = gaps.nonzero()
        where = options.take(owner.take(open_), axis=0)
        where += heads.take(open_)[:, None]
        gaps = gaps.take(open_)[:, None]
        closed = gaps - np.minimum(self._reach.take(where, mode="clip"), gaps)
        starts = np.append(0, open_.searchsorted(ends))
        weights = (pulls.take(entries.take(open_)), np.arange(len(open_)), starts)
        return sparse.csr_array(weights, shape=(len(nodes), len(open_))) @ closed

    def _bridges(self, kept: np.ndarray) -> np.ndarray:
        """The rows whose two kept runs do not touch."""
        (pairs,) = (kept[:, 1] != self._none).nonzero()
        members = self._members.take(kept.take(pairs, axis=0), axis=0)
        return pairs[self._gaps[members[:, 0, :, None], members[:, 1, None]].all(axis=(1, 2))]

    def _touch_both(self, kept: np.ndarray, options: np.ndarray) -> np.ndarray:
        gaps = self._gaps.take(self._members.take(kept, axis=0).T, axis=0).min(axis=0)
        apart = (gaps[0] > 0).view(np.uint8) + 2 * (gaps[1] > 0).view(np.uint8)
        members = self._members.take(options, axis=0, mode="clip").T + np.arange(len(kept)) * apart.shape[1]
        return np.bitwise_and.reduce(apart.take(members), axis=0).T == 0

    def _cover(self, runs: np.ndarray) -> np.ndarray:
        first, size = self._first[runs], self._region.size
        steps = np.bincount(first, minlength=size + 1) - np.bincount(
            first + self._length[runs], minlength=size + 1
        )
        return np.cumsum(steps[:-1])

    def _refresh(self, nodes: np.ndarray) -> None:
        size, runs = self._region.size, self.runs.take(nodes, axis=0)
        members = np.sort(self._members.take(runs, axis=0).reshape(len(nodes), -1), axis=1)
        members[:, 1:][members[:, 1:] == members[:, :-1]] = size
        members.sort(axis=1)
        reach = np.full((len(nodes), self._longest, self._stride), FAR, np.uint8)
        most = self._length[runs].sum(axis=1).max()
        self._gaps.take(members[:, :most].T, axis=0).min(axis=0, out=reach[:, 0, : size + 1])
        for extra in range(1, self._longest):
            np.minimum(
                reach[:, extra - 1, :size], reach[:, 0, extra : extra + size], out=reach[:, extra, :size]
            )
        self._reach[nodes] = reach
