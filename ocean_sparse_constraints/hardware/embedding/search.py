"""Search for an embedding, one unit of work at a time."""

from __future__ import annotations

import time
from collections.abc import Generator, Hashable, Iterator

import networkx as nx
import numpy as np
from scipy import sparse

from ocean_sparse_constraints.hardware.chip import Chip
from ocean_sparse_constraints.hardware.embedding.anneal import Annealer
from ocean_sparse_constraints.hardware.embedding.chains import Chains, is_embedding, size, trim
from ocean_sparse_constraints.hardware.embedding.layout import layout
from ocean_sparse_constraints.hardware.embedding.miner import mine, mining_work
from ocean_sparse_constraints.hardware.embedding.site import Site
from ocean_sparse_constraints.hardware.embedding.subgraph import chain_free, nearly_chain_free

Stages = Iterator[float | None]
"""Yields the work just done, whenever it may be paused, and None at the end of a step."""

_THIN = 6
"""The mean degree up to which an embedding without chains is looked for."""
_NEARLY_THIN = 4.2
_DENSE = 0.5
"""The share of all pairs from which a trimmed native clique may beat annealing."""
_FILLS = (0.57, 0.57, 0.42, 0.3)
"""The share of its square that a layout takes, in each attempt. The last two are for want of any embedding."""
_LOOSE_FILL = 0.45
_QUICK = 60
"""The sweeps of the first attempt."""
_MINING_TRIES = 3


class Search:
    """Improves ``best`` with each ``step`` until ``done``.

    Args:
        source: A graph over ``range(n)``.

    Attributes:
        best: The verified embedding with the fewest qubits so far, or None.
        done: Whether no more gain is expected.
        work: The effort so far. It is counted, not timed; a unit is roughly a CPU second.
    """

    def __init__(self, source: nx.Graph, chip: Chip, seed: int) -> None:
        self.best: dict[int, tuple[Hashable, ...]] | None = None if len(source) else {}
        self.done = not len(source)
        self.work = 0.0
        self._chip, self._rng, self._nodes = chip, np.random.default_rng(seed), len(source)
        edges = np.array([(u, v) for u, v in source.edges() if u != v], dtype=np.int32).reshape(-1, 2)
        self._coupled, ends = np.unique(edges, return_inverse=True)
        ends, shape = ends.reshape(-1, 2).astype(np.int32), (len(self._coupled),) * 2
        self._source = sparse.csr_array((np.ones(ends.size), np.vstack([ends, ends[:, ::-1]]).T), shape)
        self._chains: Chains | None = None
        self._deadline = 0.0
        self._stages = self._all_stages()

    def step(self, deadline: float) -> None:
        """Make one more attempt, or as much of it as ``time.monotonic()`` allows before ``deadline``."""
        self._deadline = deadline
        for work in self._stages:
            if work is None:
                return
            self.work += work
            if time.monotonic() >= deadline:
                return
        self.done = True

    def _all_stages(self) -> Stages:
        source, chip = self._source, self._chip
        if not self._nodes or self._nodes > len(chip.qubits) or source.nnz > chip.adjacency.nnz:
            return
        if not source.nnz:
            self._offer([])
            return
        if source.nnz <= _THIN * source.shape[0]:
            self._offer((yield from chain_free(source, chip.adjacency, self._seed())))
            if self._chains:
                return
        hint: Chains = []
        if chip.topology:
            if source.nnz > _DENSE * source.shape[0] ** 2:
                yield from self._try_clique()
            hint = yield from self._anneal()
            if self._chains:
                return
        for attempt in range(_MINING_TRIES):
            if attempt:
                yield None
            self._offer(mine(source, chip.adjacency, [] if attempt else hint, self._seed(), self._deadline))
            yield mining_work(source, chip.adjacency)

    def _try_clique(self) -> Stages:
        self._offer(self._chip.native_clique(self._source.shape[0]) or None)
        yield 0.1

    def _anneal(self) -> Generator[float | None, None, Chains]:
        """A quick attempt, a slow one, and roomier ones while nothing fits. Returns the last chains."""
        source, nodes = self._source, self._source.shape[0]
        points = yield from layout(source, self._rng)
        if source.nnz <= _NEARLY_THIN * nodes:
            yield from self._walk(points)
        slow = min(5 * nodes, 900, 100 + 500_000 // nodes)
        for attempt, fill in enumerate(_FILLS):
            if self._chains and (attempt > 1 or size(self._chains)[0] <= nodes + 1):
                return []
            if attempt:
                yield None
            site = yield from self._site(points, fill)
            if site.qubits > len(self._chip.qubits):
                return []
            annealer = Annealer(source, site, site.nearest(), self._rng)
            yield from annealer.cool(slow if attempt else min(_QUICK, slow))
            if (yield from annealer.mend(400 + 400 * attempt)):
                self._offer(annealer.chains())
            elif not attempt and not self._chains:
                yield from self._try_clique()
        return annealer.chains()

    def _walk(self, points: np.ndarray) -> Stages:
        """Start from single qubits that miss few couplers, and add chains only for those."""
        site = yield from self._site(points, _LOOSE_FILL)
        if starts := (yield from nearly_chain_free(self._source, site.region, site.goals)):
            annealer = Annealer(self._source, site, starts, self._rng)
            annealer.tighten()
            if (yield from annealer.mend(200)):
                self._offer(annealer.chains())

    def _site(self, points: np.ndarray, fill: float) -> Generator[float, None, Site]:
        site = Site.plan(self._source, points, self._chip, fill)
        for _ in site.region.measure():
            # The chip may have the table already, and work must not depend on that.
            yield 0.0
        return site

    def _offer(self, chains: Chains | None) -> None:
        """Keep chains that are an embedding, and the smallest so far."""
        source, target, labels = self._source, self._chip.adjacency, self._chip.qubits
        if chains is None or (chains and not is_embedding(chains, source, target)):
            return
        chains = trim(chains, source, target)
        if self._chains and size(self._chains) <= size(chains):
            return
        spare = sorted(set(range(len(labels))).difference(*chains), reverse=True)
        if len(spare) < self._nodes - len(chains) or (chains and not is_embedding(chains, source, target)):
            return
        placed = dict(zip(self._coupled.tolist(), chains))
        self._chains = chains
        self.best = {
            node: tuple(labels[qubit] for qubit in placed.get(node) or [spare.pop()])
            for node in range(self._nodes)
        }

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))
