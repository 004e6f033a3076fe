"""A stand-in for D-Wave's solver API on loopback, which refuses what a QPU refuses.

It shares no code with the package, so it is an independent judge of what the package submits.
"""

import base64
import json
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import DWaveSampler
from dwave.system.testing import MockDWaveSampler

TOKEN = "TEST-made-up-for-the-loopback-server"
IDENTITY = {"name": "Loopback_pegasus", "version": {"graph_id": "01"}}


class SolverAPI(ThreadingHTTPServer):
    """One small Pegasus solver with a few dead qubits.

    Attributes:
        problems: Every submission, with its decoded ``bqm``.
        failures: By a submission's number, the message with which it fails.
        released: Clear it to keep problems pending.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        chip = MockDWaveSampler(topology_type="pegasus", topology_shape=[3], broken_nodes=[30, 61, 92])
        self.properties = {**chip.properties, "qubits": chip.nodelist, "couplers": chip.edgelist}
        self.properties["parameters"] = dict.fromkeys(chip.parameters.keys() - {"label", "warnings"}, "")
        self.problems, self.failures, self.status = [], {}, "ONLINE"
        self.released, self.lock = threading.Event(), threading.Lock()
        self.released.set()

    def connect(self, kind=DWaveSampler):
        """A real sampler and cloud client, which read no configuration file and know no other address."""
        address = f"http://127.0.0.1:{self.server_port}/"
        endpoints = dict.fromkeys(("endpoint", "metadata_api_endpoint", "leap_api_endpoint"), address)
        return kind(config_file=False, token=TOKEN, cache_enabled=False, request_timeout=20, **endpoints)

    def solvers(self):
        about = {"identity": IDENTITY, "description": "", "avg_load": 0.0}
        return [{**about, "status": self.status, "properties": self.properties}]

    def submit(self, problem):
        with self.lock:
            number = len(self.problems)
            self.problems.append(problem)
        problem["bqm"] = self._decode(problem)
        if refusal := self._refusal(problem):
            return {"error_code": 400, "error_msg": refusal}
        return self._status(number, "PENDING")

    def poll(self, number):
        if not self.released.wait(0.05):
            return self._status(number, "PENDING")
        if number in self.failures:
            return {**self._status(number, "FAILED"), "error_message": self.failures[number]}
        return {**self._status(number, "COMPLETED"), "answer": self._answer(number)}

    def _status(self, number, status):
        problem = self.problems[number]
        about = {"type": problem["type"], "label": problem.get("label"), "solver": IDENTITY}
        return {"id": f"problem-{number}", "status": status, **about}

    def _decode(self, problem):
        """The format has a bias per working qubit, NaN if unused, and one per coupler between used ones."""
        lin, quad = (np.frombuffer(base64.b64decode(problem["data"][key]), "<f8") for key in ("lin", "quad"))
        if len(lin) != len(self.properties["qubits"]):
            return None
        linear = {q: bias for q, bias in zip(self.properties["qubits"], lin) if not np.isnan(bias)}
        couplers = [(p, q) for p, q in self.properties["couplers"] if p in linear and q in linear]
        if len(quad) != len(couplers):
            return None
        quadratic = {pair: bias for pair, bias in zip(couplers, quad) if bias}
        return dimod.BQM(linear, quadratic, 0, "SPIN" if problem["type"] == "ising" else "BINARY")

    def _refusal(self, problem):
        bqm, parameters, limits = problem["bqm"], problem["params"], self.properties
        if bqm is None:
            return "The problem uses qubits or couplers that do not exist"
        if unknown := parameters.keys() - limits["parameters"].keys():
            return f"Unknown parameter {min(unknown)}"
        reads, (fewest, most) = parameters.get("num_reads", 1), limits["num_reads_range"]
        if not isinstance(reads, int) or not fewest <= reads <= most:
            return "num_reads is out of range"
        ising = bqm.change_vartype("SPIN", inplace=False)
        biases = {
            "h_range": list(ising.linear.values()),
            "extended_j_range": list(ising.quadratic.values()),
            "per_qubit_coupling_range": [sum(ising.adj[q].values()) for q in ising.variables],
        }
        for name, values in biases.items():
            low, high = (-1e300, 1e300) if parameters.get("auto_scale", True) else limits[name]
            if not all(low - 1e-9 <= value <= high + 1e-9 for value in values):
                return f"A bias is outside {name}"
        state = parameters.get("initial_state")
        if (state is not None) != (parameters.get("anneal_schedule", [[0, 0]])[0][1] == 1):
            return "A reverse anneal needs both initial_state and a schedule from s = 1"
        if state is not None and not all(state[q] in bqm.vartype.value for q in bqm.variables):
            return "initial_state lacks an active qubit"
        return None

    def _answer(self, number):
        bqm, parameters = self.problems[number]["bqm"], self.problems[number]["params"]
        reads = parameters.get("num_reads", 1)
        sampleset = SimulatedAnnealingSampler().sample(bqm, num_reads=reads, num_sweeps=300, seed=number)
        sampleset = sampleset.aggregate()
        arrays = {
            "active_variables": np.array(sampleset.variables, "<i4"),
            "energies": sampleset.record.energy.astype("<f8"),
            "num_occurrences": sampleset.record.num_occurrences.astype("<i4"),
            "solutions": np.packbits(sampleset.record.sample > 0, axis=1),
        }
        return {
            "format": "qp",
            "num_variables": self.properties["num_qubits"],
            "timing": {"qpu_access_time": 1000.0 * (number + 1)},
            **{name: base64.b64encode(array.tobytes()).decode() for name, array in arrays.items()},
        }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        if url.path.startswith("/solvers/remote"):
            self._reply(self.server.solvers)
        else:
            names = parse_qs(url.query)["id"][0].split(",")
            self._reply(lambda: [self.server.poll(int(name.removeprefix("problem-"))) for name in names])

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.headers["Content-Encoding"] == "deflate":
            body = zlib.decompress(body)
        self._reply(lambda: [self.server.submit(problem) for problem in json.loads(body)])

    def _reply(self, make):
        allowed = self.headers["X-Auth-Token"] == TOKEN
        body = json.dumps(make() if allowed else {}).encode()
        self.send_response(200 if allowed else 401)
        self.send_header("Content-Type", self.headers["Accept"])
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
