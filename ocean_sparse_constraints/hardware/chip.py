"""A chip's working graph and published ranges."""

from __future__ import annotations

import bisect
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import dwave.graphs
import networkx as nx
import numpy as np
from minorminer import busclique
from scipy import sparse

from ocean_sparse_constraints.hardware.topology import Topology, recognise


@dataclass(frozen=True, eq=False)
class Chip:
    """The qubits and couplers that work, and the solver properties that came with them.

    Everything else is worked out on first use and kept. Arrays number the qubits as ``qubits`` does.
    """

    graph: nx.Graph
    properties: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_sampler(cls, sampler: Any) -> Chip:
        """The chip of a structured sampler."""
        graph = nx.Graph()
        graph.add_nodes_from(sampler.nodelist)
        graph.add_edges_from(sampler.edgelist)
        return cls(graph, sampler.properties)

    @cached_property
    def qubits(self) -> tuple[Hashable, ...]:
        """The qubits' labels, sorted if they can be."""
        try:
            return tuple(sorted(self.graph))
        except TypeError:
            return tuple(self.graph)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The couplers, as a symmetric Boolean matrix."""
        number = {qubit: i for i, qubit in enumerate(self.qubits)}
        around = dict(self.graph.adjacency())
        rows = [sorted([number[other] for other in around[q] if other != q]) for q in self.qubits]
        columns = np.array([column for row in rows for column in row], dtype=np.int32)
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        return sparse.csr_array((np.ones(len(columns), bool), columns, starts), shape=(len(rows), len(rows)))

    @cached_property
    def topology(self) -> Topology | None:
        """The lattice's family and shape, or None for any other graph."""
        if self._linear_labels is None:
            return None
        return recognise(self._linear_labels, self._couplers)

    @cached_property
    def positions(self) -> np.ndarray | None:
        """Where each qubit lies, in qubit lengths, or None if the topology is not known."""
        if self.topology is None or self._linear_labels is None:
            return None
        return self.topology.positions(self._linear_labels)

    @cached_property
    def largest_clique(self) -> int:
        """The size of the largest native clique; for an unknown topology, an estimate."""
        # A clique's chains need a coupler for each pair.
        bound = min(len(self.qubits), (1 + math.isqrt(1 + 4 * self.adjacency.nnz)) // 2)
        if self.topology is None:
            return min(bound, 1 + math.isqrt(self.adjacency.nnz // 4))
        return bisect.bisect(range(1, bound + 1), False, key=lambda size: not self.native_clique(size))

    def native_clique(self, size: int) -> list[list[int]]:
        """The chains of Ocean's clique embedding, as qubit numbers. Empty if there is none."""
        if self.topology is None or self._linear_labels is None:
            return []
        if size not in self._cliques:
            found = busclique.find_clique_embedding(size, self._lattice, seed=0, use_cache=False)
            number = {label: i for i, label in enumerate(self._linear_labels.tolist())}
            self._cliques[size] = [[number[label] for label in chain] for chain in found.values()]
        return self._cliques[size]

    @cached_property
    def _cliques(self) -> dict[int, list[list[int]]]:
        return {}

    @cached_property
    def _linear_labels(self) -> np.ndarray | None:
        """Each qubit's integer label in Ocean's numbering."""
        labels: Any = self.qubits
        if self.graph.graph.get("labels") == "coordinate":
            labels = [self.graph.nodes[qubit].get("linear_index") for qubit in labels]
        if all(isinstance(label, Integral) and 0 <= int(label) < 2**31 for label in labels):
            return np.array(labels, dtype=np.int64)
        return None

    @property
    def _couplers(self) -> np.ndarray:
        assert self._linear_labels is not None
        pairs = np.transpose(self.adjacency.nonzero())
        return self._linear_labels[pairs[pairs[:, 0] < pairs[:, 1]]]

    @cached_property
    def _lattice(self) -> nx.Graph:
        """The working graph with the attributes that ``busclique`` reads."""
        assert self.topology is not None and self._linear_labels is not None
        build = getattr(dwave.graphs, f"{self.topology.family}_graph")
        nodes, edges = self._linear_labels.tolist(), self._couplers.tolist()
        return build(*self.topology.shape, node_list=nodes, edge_list=edges, data=False)
