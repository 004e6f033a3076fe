"""Search for an embedding, one unit of work at a time."""

from __future__ import annotations

import time
from collections.abc import Hashable, Iterator

import networkx as nx
import numpy as np
from scipy import sparse

from ocean_sparse_constraints.hardware.chip import Chip
from ocean_sparse_constraints.hardware.embedding.anneal import anneal, footprint
from ocean_sparse_constraints.hardware.embedding.chains import Chains, is_embedding, size, trim
from ocean_sparse_constraints.hardware.embedding.layout import layouts, spans
from ocean_sparse_constraints.hardware.embedding.miner import mine, mining_work
from ocean_sparse_constraints.hardware.embedding.subgraph import chain_free

Stages = Iterator[float | None]
"""Yields the work just done, whenever it may be paused, and None at the end of a step."""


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
        if source.nnz <= 6 * source.shape[0]:
            self._offer((yield from chain_free(source, chip.adjacency, self._seed())))
            if self._chains:
                return
        hint: Chains = []
        if chip.topology:
            nodes = source.shape[0]
            if source.nnz > 0.25 * nodes**2 and (clique := chip.native_clique(nodes)):
                self._offer(clique)
                yield 0.1
            found = []
            for points in layouts(source, self._rng):
                found.append(points)
                yield 0.015 + 4e-5 * nodes
            points = min(found, key=lambda points: spans(source, points).sum())
            if footprint(source, points, chip)[0] < 1.5 * len(chip.qubits):
                for attempt, sweeps in enumerate((60, min(100 + 3 * nodes, 700), 500)):
                    if attempt == 2 and self._chains:
                        return
                    room = 1.0 if self._chains or not attempt else 1 + 0.2 * attempt
                    hint = yield from anneal(source, points, chip, sweeps, room, self._rng)
                    self._offer(hint)
                    yield None
            if not self._chains and (clique := chip.native_clique(nodes)):
                self._offer(clique)
            if self._chains:
                return
        for _ in range(3):
            self._offer(mine(source, chip.adjacency, [], self._seed(), self._deadline))
            yield mining_work(source, chip.adjacency)
            yield None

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
