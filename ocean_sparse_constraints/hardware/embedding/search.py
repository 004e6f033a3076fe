"""Search for an embedding, one unit of work at a time."""

from __future__ import annotations

import time
from typing import Any

import minorminer
import networkx as nx

from ocean_sparse_constraints.hardware.chip import Chip


class Search:
    """Improves ``best`` with each ``step`` until ``done``."""

    def __init__(self, source: nx.Graph, chip: Chip, seed: int) -> None:
        self.source, self.chip, self.seed = source, chip, seed
        self.best: dict[int, tuple[Any, ...]] | None = None if len(source) else {}
        self.done = not len(source)

    def step(self, deadline: float) -> None:
        timeout = max(deadline - time.monotonic(), 0.01)
        found = minorminer.find_embedding(
            self.source, self.chip.graph, random_seed=self.seed, timeout=timeout, tries=1, chainlength_patience=2
        )
        self.best = {v: tuple(found[v]) for v in self.source} if found else self.best
        self.done = True


def find_embedding(source: Any, target: Any, **kwargs: Any) -> dict[Any, Any]:
    """Embed ``source`` in ``target``."""
    return minorminer.find_embedding(source, target, **kwargs)
