"""A chip's working graph and published ranges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import networkx as nx


@dataclass(frozen=True, eq=False)
class Chip:
    """The qubits and couplers that work, and the solver properties that came with them."""

    graph: nx.Graph
    properties: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_sampler(cls, sampler: Any) -> Chip:
        """The chip of a structured sampler."""
        graph = nx.Graph()
        graph.add_nodes_from(sampler.nodelist)
        graph.add_edges_from(sampler.edgelist)
        return cls(graph, sampler.properties)
