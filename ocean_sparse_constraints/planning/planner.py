"""Choose a design and its place on the chip together."""

from __future__ import annotations

import logging
import time
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ocean_sparse_constraints.circuit import Circuit, Terms
from ocean_sparse_constraints.errors import DoesNotFitError
from ocean_sparse_constraints.hardware.embedding import Search
from ocean_sparse_constraints.hardware.target import Target
from ocean_sparse_constraints.model import Problem
from ocean_sparse_constraints.options import Options
from ocean_sparse_constraints.planning.design import Designer, Style

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    circuit: Circuit
    chains: Sequence[tuple[Hashable, ...]] | None = None


class PlanCache:
    pass


def graph_of(circuit, objective):
    couplers = circuit.couplers(objective)
    graph = nx.empty_graph(len(circuit.kept))
    graph.add_edges_from(zip(couplers.row.tolist(), couplers.col.tolist()))
    return graph


def plan(problem, objective, options, target, seed, deadline):
    designer = Designer(problem.rows, objective.quadratic, options.network)
    small = options.network.default == "smallest"
    circuit = Circuit.build(len(problem.labels), designer.design(Style(6.5 if small else 20, fold=small)))
    if not target.place:
        return Plan(circuit)
    search = Search(graph_of(circuit, objective), target.chip, seed or 0)
    while not search.done and time.monotonic() < deadline:
        search.step(deadline)
    if search.best is None:
        raise DoesNotFitError("no embedding found")
    return Plan(circuit, [search.best[v] for v in range(len(circuit.kept))])
