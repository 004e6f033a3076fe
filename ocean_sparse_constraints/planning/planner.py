"""Choose a design and its place on the chip together."""

from __future__ import annotations

import math
import secrets
import time
from collections.abc import Hashable, Iterable

import networkx as nx

from ocean_sparse_constraints.circuit import Circuit
from ocean_sparse_constraints.errors import DoesNotFitError
from ocean_sparse_constraints.hardware.chip import Chip
from ocean_sparse_constraints.planning.cache import Plan, PlanCache
from ocean_sparse_constraints.planning.candidate import Candidate
from ocean_sparse_constraints.planning.design import Designer, Style
from ocean_sparse_constraints.planning.race import Budget, race
from ocean_sparse_constraints.planning.request import Request
from ocean_sparse_constraints.planning.styles import every_style, tiers

_RIVALS = 4
_CLOSE = 1.35
"""A design estimated at more than this many times the best is not embedded."""
_ROOMY = 0.55
"""A design that has a smaller one to fall back on is tried only up to this share of the chip; half of it,
if the caller's embedder is to place it."""
_PATIENCE = 20
"""The most work, in about seconds, on a tier that has a smaller one to fall back on."""
_FAR_TOO_LARGE = 4
"""No other style shrinks a design by this factor."""


def plan(request: Request, cache: PlanCache) -> Plan:
    """The networks and, if it is ours to choose, the embedding. Raises DoesNotFitError."""
    chip, graph = request.target.chip, request.target.graph
    if graph is not None:
        return _Planner(request).within(graph)
    if chip is None:
        return cache.get(request.key, lambda: _Planner(request).classical())
    return cache.get(request.key, lambda: _Planner(request).on_chip(chip))


class _Planner:
    """The designs of one request."""

    def __init__(self, request: Request) -> None:
        self._request = request
        problem, objective = request.problem, request.objective
        self._designer = Designer(
            problem.rows, objective.quadratic, request.options.network, request.centred, request.tunable
        )
        self._known: dict[Hashable, Candidate] = {}

    def classical(self) -> Plan:
        """The design for a sampler that takes any graph."""
        [[style]] = tiers(self._request)
        return Plan(Circuit.build(len(self._request.problem.labels), self._designer.design(style)))

    def within(self, graph: nx.Graph) -> Plan:
        """A design whose labels and couplers all lie in ``graph``: best of all, one that fills it."""
        problem, faults, fitting = self._request.problem, [], []
        for candidate in dict.fromkeys(map(self._candidate, every_style(self._request))):
            labels = candidate.circuit.labels(problem.labels, problem.prefix)
            if fault := candidate.outside(graph, labels):
                faults.append(fault)
            else:
                fitting.append(candidate)
        if not fitting:
            raise DoesNotFitError(
                f"the child has a fixed embedding or structure, which lacks {faults[0]}. Make the embedding "
                "with formulate(cqm, target=qpu).embedding under the same network and penalty, "
                "or use EmbeddingComposite"
            )
        return Plan(min(fitting, key=lambda candidate: candidate.variables != len(graph)).circuit)

    def on_chip(self, chip: Chip) -> Plan:
        """The best design of the first tier that fits."""
        request, ladder = self._request, self._tiers(chip)
        seed = secrets.randbits(31) if request.seed is None else int(request.seed)
        tried: dict[Candidate, bool] = {}  # Whether each had all the time that it wanted.
        for number, tier in enumerate(ladder, 1):
            designs = self._designs(tier)
            smaller = (
                self._candidate(s).qubits < designs[0].qubits for later in ladder[number:] for s in later
            )
            last = not any(smaller)
            rivals = self._rivals([c for c in designs if c not in tried or last > tried[c]], chip, last)
            if rivals and not request.target.place:
                return Plan(rivals[0].circuit)
            if not rivals or (tried and time.monotonic() > request.deadline):
                continue
            deadline, patience = request.deadline, math.inf
            if not last:
                # Patience ends this first, unless the machine is slow.
                deadline = (time.monotonic() + 2 * request.deadline) / 3
                patience = min(request.planning_time / (8 if tried else 3), _PATIENCE)
            if found := race(rivals, chip, seed, Budget(deadline, patience, request.effort)):
                return found
            tried.update(dict.fromkeys(rivals, last))
        raise self._refusal(chip)

    def _tiers(self, chip: Chip) -> list[list[Style]]:
        """The tiers; for a model that is far too large, only the design that shows it."""
        ladder = tiers(self._request)
        if self._request.target.place and len(self._request.problem.labels) > len(chip.qubits) // 4:
            style = ladder[-1][0]
            if self._candidate(style).qubits > _FAR_TOO_LARGE * len(chip.qubits):
                return [[style]]
        return ladder

    def _designs(self, styles: Iterable[Style]) -> list[Candidate]:
        """The distinct designs in these styles, smallest first; past the deadline, just one."""
        found: list[Candidate] = []
        for style in styles:
            if found and time.monotonic() > self._request.deadline:
                break
            if (candidate := self._candidate(style)) not in found:
                found.append(candidate)
        return sorted(found, key=lambda candidate: candidate.qubits)

    def _rivals(self, designs: list[Candidate], chip: Chip, last: bool) -> list[Candidate]:
        """The designs that are worth embedding. ``last`` says that no later tier has a smaller one."""
        target = self._request.target
        if target.dense:
            return [
                c
                for c in designs
                if chip.topology is None or not c.variables or chip.native_clique(c.variables)
            ]
        if not target.place:
            room = _ROOMY / 2 * len(chip.qubits)
            return [c for c in designs if not c.overflow(chip) and (last or c.qubits <= room)]
        room = _ROOMY * len(chip.qubits)
        found = [
            c
            for c in designs
            if not c.excess(chip) and (last or c.qubits <= room or chip.native_clique(c.variables))
        ]
        return [c for c in found if c.qubits <= _CLOSE * found[0].qubits][:_RIVALS]

    def _candidate(self, style: Style) -> Candidate:
        """The same object for every style that gives the same design."""
        if style not in self._known:
            blocks = self._designer.design(style)
            key = tuple((block.name, block.folds, block.slack) for block in blocks)
            if key not in self._known:
                circuit = Circuit.build(len(self._request.problem.labels), blocks)
                self._known[key] = Candidate(circuit, circuit.couplers(self._request.objective))
            self._known[style] = self._known[key]
        return self._known[style]

    def _refusal(self, chip: Chip) -> DoesNotFitError:
        request = self._request
        smallest = min(self._known.values(), key=lambda c: c.variables if request.target.dense else c.qubits)
        named = any(wanted not in ("auto", "smallest") for wanted in request.wanted)
        advice = "network='smallest', " if named else ""
        if request.target.dense:
            why = f"it needs a clique of {smallest.variables:,}, and the largest has {chip.largest_clique:,}"
            advice += "EmbeddingComposite, "
        elif not (why := smallest.excess(chip) or ""):
            why = (
                f"no embedding was found for its {smallest.variables:,} variables and "
                f"{smallest.couplers.nnz:,} couplers, estimated at {smallest.qubits:,.0f} or more "
                f"of the chip's {len(chip.qubits):,} qubits"
            )
            if time.monotonic() > request.deadline:
                advice += f"a planning_time above {request.planning_time:g} s, "
        return smallest.refusal(request.problem.rows, why, advice)
