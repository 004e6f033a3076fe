"""Embed a long, thin graph, such as a ladder, with no chains at all."""

from __future__ import annotations

import heapq
import random
from collections.abc import Generator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

_STEP_WORK = 1e-5
_PATIENCE = 150
"""Steps without a new furthest node, after which the walk is rewound."""
_REWINDS = 60
"""Rewinds without a new furthest node, after which it is given up."""

Neighbours = list[list[int]]


def neighbour_lists(graph: sparse.csr_array) -> Neighbours:
    """Each node's neighbours."""
    starts, indices = graph.indptr.tolist(), graph.indices.tolist()
    return [indices[start:end] for start, end in zip(starts, starts[1:])]


def chain_free(
    source: sparse.csr_array, target: sparse.csr_array, seed: int
) -> Generator[float, None, list[list[int]] | None]:
    """A depth-first search that takes the most hemmed-in qubit first, and so leaves no holes behind.

    Yields its work as it goes.
    """
    order, earlier = _order(source)
    needs = (np.diff(source.indptr)[order] - list(map(len, earlier))).tolist()
    walk = _Walk(neighbour_lists(target), random.Random(seed))
    furthest = rewinds = 0
    while rewinds < _REWINDS:
        reached, steps = walk.advance(earlier, needs)
        yield steps * _STEP_WORK
        if reached == len(order):
            return [[walk.placed[turn]] for turn in np.argsort(order).tolist()]
        rewinds = 0 if reached > furthest else rewinds + 1
        furthest = max(furthest, reached)
        walk.rewind(reached - 4 - int(walk.rng.random() * 1.15**rewinds * 8))
    return None


class _Walk:
    """The qubits taken so far, in turn, and the options not yet tried at each turn."""

    def __init__(self, around: Neighbours, rng: random.Random) -> None:
        self.rng = rng
        self.placed: list[int] = []
        self._options: list[list[int]] = []
        self._free = [set(qubits) for qubits in around]
        """Each qubit's neighbours that are not taken."""
        self._around = around
        self._unused = set(range(len(around)))

    def advance(self, earlier: Neighbours, needs: list[int]) -> tuple[int, int]:
        """Go on until done or stuck. Returns the most nodes placed, and the steps taken."""
        placed, options, free, chance = self.placed, self._options, self._free, self.rng.random
        reached, steps, stuck = len(placed), 0, 0
        while len(placed) < len(earlier) and stuck < _PATIENCE:
            turn = len(placed)
            steps, stuck = steps + 1, stuck + 1
            if len(options) == turn:
                sets = [free[placed[other]] for other in earlier[turn]] or [self._unused]
                fitting = [q for q in sorted(set.intersection(*sets)) if len(free[q]) >= needs[turn]]
                options.append(sorted(fitting, key=lambda q: 3 * chance() - len(free[q])))
                steps += len(fitting) // 20
            if options[turn]:
                qubit = options[turn].pop()
                placed.append(qubit)
                self._unused.remove(qubit)
                for other in self._around[qubit]:
                    free[other].remove(qubit)
                if turn == reached:
                    reached, stuck = turn + 1, 0
            elif turn:
                options.pop()
                self._lift()
            else:
                break
        return reached, steps

    def rewind(self, turn: int) -> None:
        """Forget every choice from ``turn`` on."""
        while len(self.placed) > max(turn, 0):
            self._lift()
        del self._options[len(self.placed) :]

    def _lift(self) -> None:
        qubit = self.placed.pop()
        self._unused.add(qubit)
        for other in self._around[qubit]:
            self._free[other].add(qubit)


def _order(source: sparse.csr_array) -> tuple[list[int], Neighbours]:
    """The nodes from one end on, the most constrained first, and the turns of each one's earlier neighbours."""
    around = neighbour_lists(source)
    turns: dict[int, int] = {}
    seen = [0] * len(around)
    for start in csgraph.reverse_cuthill_mckee(source, symmetric_mode=True).tolist():
        queue = [(0, 0, 0, start)]
        while queue:
            node = heapq.heappop(queue)[-1]
            if node in turns:
                continue
            turns[node] = len(turns)
            for other in around[node]:
                if other not in turns:
                    seen[other] += 1
                    heapq.heappush(queue, (-seen[other], -len(turns), len(around[other]), other))
    earlier = [
        [turns[other] for other in around[node] if turns[other] < turn] for node, turn in turns.items()
    ]
    return list(turns), earlier
