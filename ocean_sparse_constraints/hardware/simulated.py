"""A classical stand-in for a QPU, so that everything runs with no account."""

from __future__ import annotations

import copy
import uuid
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import dimod
import dwave.graphs
import networkx as nx
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from ocean_sparse_constraints.hardware import solver_rules


@dataclass(frozen=True)
class _Design:
    """A chip family. Shapes and ranges are D-Wave's published ones; the rest is nominal."""

    shape: tuple[int, ...]
    ranges: Mapping[str, list[float]]
    beta: float
    """The inverse temperature at freeze-out, with the problem scaled into the ranges."""
    dead_qubits: float
    dead_couplers: float


_DESIGNS = {
    "pegasus": _Design(
        (16,), {"h_range": [-4.0, 4.0], "per_qubit_coupling_range": [-18.0, 15.0]}, 5.5, 0.005, 0.001
    ),
    "zephyr": _Design(
        (12, 4), {"h_range": [-6.0, 6.0], "per_group_coupling_range": [-13.0, 10.0]}, 8.0, 0.03, 0.004
    ),
}
_PROPERTIES: Mapping[str, Any] = {
    "category": "qpu",
    "simulated": True,
    "supported_problem_types": ["ising", "qubo"],
    "j_range": [-1.0, 1.0],
    "extended_j_range": [-2.0, 1.0],
    "num_reads_range": [1, 10000],
    "annealing_time_range": [0.5, 2000.0],
    "default_annealing_time": 20.0,
    "max_anneal_schedule_points": 12,
    "parameters": {
        "anneal_schedule": "(microseconds, s) points; from s = 1 for a reverse anneal.",
        "annealing_time": "Microseconds per read. A longer anneal takes more sweeps.",
        "answer_mode": "'histogram' or 'raw'.",
        "auto_scale": "Whether to scale the problem into the chip's ranges.",
        "initial_state": "A value per qubit, from which a reverse anneal starts.",
        "num_reads": "The number of reads.",
        "reinitialize_state": "Whether every read of a reverse anneal starts from initial_state.",
    },
}
_NOT_MODELLED = (
    "anneal_offsets",
    "fast_anneal",
    "flux_biases",
    "flux_drift_compensation",
    "h_gain_schedule",
    "programming_thermalization",
    "readout_thermalization",
    "reduce_intersample_correlation",
)
_DEFECT_SEED = 2026
_CONTROL_ERROR = 0.01
_HOT_BETA = 0.1
_FREEZE_OUT = 0.7
_SWEEPS_PER_MICROSECOND = 40
_MAX_SWEEPS = 10000
_PROGRAMMING_MICROSECONDS = 15000.0
_READOUT_MICROSECONDS = 100.0


class SimulatedQPU(dimod.Sampler, dimod.Structured):
    """Stands where :class:`~dwave.system.DWaveSampler` does. It is not a model of quantum dynamics.

    It has a full-size graph with defects, refuses what a QPU refuses, scales the problem into the
    chip's ranges, adds control error, and anneals qubit by qubit down to a finite temperature, so
    chains break and small biases drown. Its sample sets carry ``info["simulated"]``.

    Args:
        topology: ``"zephyr"`` (as Advantage2) or ``"pegasus"`` (as Advantage).
        seed: Seeds the noise and the anneal. The defects depend on the topology alone, so an
            embedding found for one instance fits every other.

    Examples:
        >>> from dwave.system import EmbeddingComposite
        >>> sampler = EmbeddingComposite(SimulatedQPU(seed=1))
        >>> sampler.sample_ising({"a": 1}, {("a", "b"): 1}, num_reads=10).first.energy
        np.float64(-2.0)
    """

    def __init__(self, topology: str = "zephyr", seed: int | None = None) -> None:
        if topology not in _DESIGNS:
            raise ValueError(f"unknown topology {topology!r}: use 'zephyr' or 'pegasus'")
        self._design = design = _DESIGNS[topology]
        self._rng = np.random.default_rng(seed)
        self._make_graph = getattr(dwave.graphs, f"{topology}_graph")
        self._nodelist, self._edgelist = _working_graph(self._make_graph(*design.shape, data=False), design)
        self._properties = copy.deepcopy({**_PROPERTIES, **design.ranges})
        self._properties["parameters"].update(dict.fromkeys(_NOT_MODELLED, "Accepted, but not simulated."))
        self._properties.update(
            chip_id=f"Simulated_{topology}",
            topology={"type": topology, "shape": list(design.shape)},
            num_qubits=_num_qubits(topology, design.shape),
            qubits=self._nodelist,
            couplers=self._edgelist,
        )
        self._parameters: dict[str, list[str]] = {"label": [], "warnings": []}
        self._parameters.update({name: ["parameters"] for name in self._properties["parameters"]})

    @property
    def nodelist(self) -> list[int]:
        """The working qubits."""
        return self._nodelist

    @property
    def edgelist(self) -> list[tuple[int, int]]:
        """The working couplers."""
        return self._edgelist

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that :meth:`sample` takes."""
        return self._parameters

    @property
    def properties(self) -> dict[str, Any]:
        """The topology, ranges and limits, under a QPU's names."""
        return self._properties

    def to_networkx_graph(self) -> nx.Graph:
        """The working graph, with its topology's coordinates."""
        return self._make_graph(*self._design.shape, node_list=self.nodelist, edge_list=self.edgelist)

    @dimod.bqm_structured
    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Sample a BQM over the chip's qubits and couplers, with a QPU's keywords."""
        solver_rules.check_names(parameters, self.parameters)
        reads = parameters.get("num_reads", 1)
        solver_rules.check_num_reads(reads, self.properties)
        schedule = solver_rules.anneal_schedule(parameters, self.properties)
        start = solver_rules.initial_spins(parameters, bqm.variables)
        histogram = solver_rules.wants_histogram(parameters)
        if ignored := [name for name in _NOT_MODELLED if name in parameters]:
            warnings.warn(f"SimulatedQPU accepts but does not simulate {', '.join(ignored)}", stacklevel=3)

        ising = self._program(bqm, parameters.get("auto_scale", True))
        betas = _betas(schedule, self._design.beta)
        if start is None or parameters.get("reinitialize_state", True):
            spins = self._anneal(ising, betas, reads, start)
        else:
            spins = np.empty((reads, ising.num_variables), dtype=np.int8)
            for read in range(reads):
                spins[read] = start = self._anneal(ising, betas, 1, start)[0]

        problem_id = str(uuid.UUID(bytes=self._rng.bytes(16), version=4))
        info = {"simulated": True, "problem_id": problem_id, "timing": _timing(schedule, reads)}
        if parameters.get("label") is not None:
            info["problem_label"] = parameters["label"]
        values = spins if bqm.vartype is dimod.SPIN else (spins > 0).astype(np.int8)
        sampleset = dimod.SampleSet.from_samples_bqm((values, list(bqm.variables)), bqm, info=info)
        if histogram and bqm.num_variables:
            return sampleset.aggregate().slice(sorted_by="energy")
        return sampleset

    def _program(self, bqm: dimod.BinaryQuadraticModel, auto_scale: bool) -> dimod.BinaryQuadraticModel:
        """The Ising problem that the chip really holds, over the positions of ``bqm``'s variables."""
        ising = bqm.change_vartype(dimod.SPIN, inplace=False)
        load = solver_rules.load(ising, self.properties)
        if not auto_scale:
            solver_rules.check_in_range(load)
        scale = (max(load.values()) or 1.0) if auto_scale else 1.0
        h, (rows, columns, j), _ = ising.to_numpy_vectors(list(bqm.variables))
        h = h / scale + self._rng.normal(0, _CONTROL_ERROR, len(h))
        j = j / scale + self._rng.normal(0, _CONTROL_ERROR, len(j))
        return dimod.BinaryQuadraticModel.from_numpy_vectors(h, (rows, columns, j), 0, dimod.SPIN)

    def _anneal(
        self, ising: dimod.BinaryQuadraticModel, betas: np.ndarray, reads: int, start: np.ndarray | None
    ) -> np.ndarray:
        size = ising.num_variables
        if start is None:
            states = self._rng.choice(np.array([-1, 1], dtype=np.int8), (reads, size))
        else:
            states = np.tile(start, (reads, 1))
        if not size or not len(betas):
            return states
        sampleset = SimulatedAnnealingSampler().sample(
            ising,
            beta_schedule_type="custom",
            beta_schedule=betas,
            initial_states=(states, range(size)),
            seed=int(self._rng.integers(2**31)),
        )
        return sampleset.record.sample[:, np.argsort(list(sampleset.variables))]


def _working_graph(graph: nx.Graph, design: _Design) -> tuple[list[int], list[tuple[int, int]]]:
    rng = np.random.default_rng(_DEFECT_SEED)
    qubits = np.array(sorted(graph))
    qubits = qubits[rng.random(len(qubits)) >= design.dead_qubits]
    couplers = np.sort(np.array(list(graph.edges)), axis=1)
    couplers = couplers[np.lexsort(couplers.T[::-1])]
    alive = np.isin(couplers, qubits).all(axis=1) & (rng.random(len(couplers)) >= design.dead_couplers)
    return qubits.tolist(), list(zip(*couplers[alive].T.tolist()))


def _num_qubits(topology: str, shape: tuple[int, ...]) -> int:
    """The size of the index space, dead qubits included."""
    m = shape[0]
    return 24 * m * (m - 1) if topology == "pegasus" else 4 * shape[1] * m * (2 * m + 1)


def _betas(schedule: np.ndarray, cold: float) -> np.ndarray:
    """An inverse temperature per sweep: it rises with s, and past freeze-out nothing moves."""
    times, fractions = schedule.T
    sweeps = min(_MAX_SWEEPS, int(np.ceil(times[-1] * _SWEEPS_PER_MICROSECOND)))
    s = np.interp(np.linspace(0, times[-1], sweeps), times, fractions)
    return _HOT_BETA * (cold / _HOT_BETA) ** (s[s <= _FREEZE_OUT] / _FREEZE_OUT)


def _timing(schedule: np.ndarray, reads: int) -> dict[str, float]:
    """What a QPU would roughly charge, in microseconds. Nothing here is measured."""
    anneal = float(schedule[-1, 0])
    sampling = reads * (anneal + _READOUT_MICROSECONDS)
    return {
        "qpu_anneal_time_per_sample": anneal,
        "qpu_readout_time_per_sample": _READOUT_MICROSECONDS,
        "qpu_sampling_time": sampling,
        "qpu_programming_time": _PROGRAMMING_MICROSECONDS,
        "qpu_access_time": _PROGRAMMING_MICROSECONDS + sampling,
    }
