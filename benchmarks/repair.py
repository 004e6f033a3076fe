"""Time the repair of random samples, the worst start, on models of about 200 variables.

Run with ``python benchmarks/repair.py``. Times are CPU seconds, and the target is 2 for 1,000 samples.
"""

import argparse
import itertools
import time

import dimod
import networkx as nx
import numpy as np

from ocean_sparse_constraints.model import cqm_sampleset, to_problem
from ocean_sparse_constraints.repair import repair


def model(linear, quadratic, rows) -> dimod.ConstrainedQuadraticModel:
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM(dict(enumerate(linear)), quadratic, 0, dimod.BINARY))
    for label, (terms, sense, bound) in enumerate(rows):
        cqm.add_constraint_from_iterable(terms, sense, bound, label=label)
    return cqm


def selection(size, rng, graph):
    quadratic = {edge: rng.normal() for edge in graph.edges}
    return model(rng.normal(size=size), quadratic, [([(v, 1) for v in range(size)], "==", size // 5)])


def sparse_selection(size, rng):
    return selection(size, rng, nx.gnm_random_graph(size, 2 * size, seed=0))


def dense_selection(size, rng):
    return selection(size, rng, nx.gnm_random_graph(size, min(size * (size - 1) // 2, 100 * size), seed=0))


def assignment(size, rng):
    side = round(size**0.5)
    grid = np.arange(side * side).reshape(side, side).tolist()
    rows = [([(v, 1) for v in line], "==", 1) for line in itertools.chain(grid, zip(*grid))]
    return model(rng.integers(1, 100, side * side), {}, rows)


def knapsack(size, rng):
    weights = rng.integers(1, 50, size)
    row = (list(enumerate(weights.tolist())), "<=", int(weights.sum()) // 3)
    return model(-weights - rng.integers(1, 30, size), {}, [row])


def independent_set(size, rng):
    edges = nx.gnm_random_graph(size, 2 * size, seed=0).edges
    return model([-1] * size, {}, [([(u, 1), (v, 1)], "<=", 1) for u, v in edges])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=int, default=200)
    parser.add_argument("--samples", type=int, default=1000)
    args = parser.parse_args()
    print(f"{'model':18} {'seconds':>8} {'feasible':>9} {'best':>10} {'median':>10}")
    for build in (sparse_selection, dense_selection, assignment, knapsack, independent_set):
        rng = np.random.default_rng(0)
        problem = to_problem(build(args.variables, rng))
        samples = rng.integers(0, 2, (args.samples, len(problem.cqm.variables)), dtype=np.int8)
        start = time.process_time()
        repaired = repair(problem, samples, seed=0)
        seconds = time.process_time() - start
        record = cqm_sampleset(problem.cqm, repaired, info={}).record
        energies = record.energy[record.is_feasible] if record.is_feasible.any() else [np.nan]
        print(
            f"{build.__name__:18} {seconds:8.2f} {record.is_feasible.mean():9.0%}"
            f" {np.min(energies):10.1f} {np.median(energies):10.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
