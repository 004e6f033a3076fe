"""minorminer, held to a deadline.

Its own timeout is read only between passes, and one pass over a large graph can take many seconds.
"""

from __future__ import annotations

import json
import subprocess
import sys
import time

import minorminer
import numpy as np
from scipy import sparse

from ocean_sparse_constraints.hardware.embedding.chains import Chains

_WORK_PER_ARC = 1.5e-8
"""A pass searches the whole target once from each end of each edge."""
_SHORT_PASS = 0.05
_PASSES = 30
"""About how many a search takes."""
_PROGRAM = """
import json, sys
sys.path[:], source, target, options = json.load(sys.stdin)
import minorminer
options["initial_chains"] = dict(options["initial_chains"])
json.dump(list(minorminer.find_embedding(source, target, **options).items()), sys.stdout)
"""


def mining_work(source: sparse.csr_array, target: sparse.csr_array) -> float:
    """Roughly the CPU seconds that ``mine`` takes."""
    return 0.002 + _PASSES * _WORK_PER_ARC * source.nnz * target.nnz


def mine(
    source: sparse.csr_array, target: sparse.csr_array, hint: Chains, seed: int, deadline: float
) -> Chains | None:
    """One try, from chains that may overlap or miss each other, or from none."""
    seconds = min(deadline - time.monotonic(), 1e6)
    if seconds <= 0:
        return None
    edges, couplers = (np.transpose(sparse.triu(graph).nonzero()).tolist() for graph in (source, target))
    options = {"tries": 1, "random_seed": seed, "timeout": 0.8 * seconds}
    if mining_work(source, target) < _PASSES * _SHORT_PASS:
        found = minorminer.find_embedding(edges, couplers, initial_chains=dict(enumerate(hint)), **options)
    else:
        request = json.dumps(
            [sys.path, edges, couplers, {**options, "initial_chains": list(enumerate(hint))}]
        )
        try:
            reply = subprocess.run(
                [sys.executable, "-I", "-c", _PROGRAM],
                input=request,
                capture_output=True,
                text=True,
                timeout=seconds,
                check=True,
            )
        except subprocess.TimeoutExpired:
            return None
        found = dict(json.loads(reply.stdout))
    return [found[node] for node in range(source.shape[0])] if found else None
