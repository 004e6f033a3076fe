"""How fast ``formulate`` is, beside ``dimod.cqm_to_bqm``, and how the adder scales.

    python benchmarks/speed.py

Times are processor seconds, the least of a few runs. Exits with status 1 if a target is missed.
"""

import argparse
import gc
import multiprocessing
import resource
import sys
import time
from functools import partial

import dimod
import numpy as np

from ocean_sparse_constraints import formulate


def one_row(size, count):
    cqm = dimod.ConstrainedQuadraticModel()
    labels = [f"x{i}" for i in range(size)]
    cqm.add_variables("BINARY", labels)
    cqm.add_constraint([(v, 1) for v in labels], "==", count)
    return cqm


def assignment(size):
    cqm = dimod.ConstrainedQuadraticModel()
    grid = [[f"x{i}_{j}" for j in range(size)] for i in range(size)]
    labels = [v for line in grid for v in line]
    cqm.add_variables("BINARY", labels)
    cqm.set_objective(zip(labels, np.random.default_rng(0).integers(1, 100, len(labels)).tolist()))
    for line in *grid, *zip(*grid):
        cqm.add_constraint([(v, 1) for v in line], "==", 1)
    return cqm


def seconds(work, repeats):
    """The least processor time of ``repeats`` runs."""
    times = []
    for _ in range(repeats):
        gc.collect()
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def adder_cost(size, repeats):
    """Seconds, and the process's peak memory before and after, for half of ``size`` as an adder."""
    cqm, before = one_row(size, size // 2), peak_megabytes()
    return seconds(partial(formulate, cqm, network="adder"), repeats), before, peak_megabytes()


def measure(repeats):
    """Yield a line of text for each target, and whether it is met."""
    # A process's peak memory never falls, and a child inherits it: each size gets its own, first of all.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        small, large = (pool.apply(adder_cost, (size, repeats)) for size in (5_000, 50_000))
    times, added = (small[0], large[0]), (small[2] - small[1], large[2] - large[1])
    for what, (first, second), unit in ("time", times, "s"), ("added memory", added, "MB"):
        text = f"adder, 5,000 to 50,000, {what}: {first:.3g} to {second:.3g} {unit}"
        yield f"{text}, {second / first:.1f} times (at most 13)", second <= 13 * first
    yield f"adder, 50,000, whole process: {large[2]:.0f} MB (under 1,000)", large[2] < 1000

    for name, cqm, target in (
        ("1,700 of 4,000", one_row(4000, 1700), 10),
        ("90 x 90 assignment", assignment(90), 1),
    ):
        # The two take turns, so that a slow spell of the machine falls on both.
        rivals = partial(formulate, cqm, network="smallest"), partial(dimod.cqm_to_bqm, cqm)
        ours, theirs = np.min([[seconds(rival, 1) for rival in rivals] for _ in range(repeats)], axis=0)
        text = f"{name}: {ours:.3f} s, dimod {theirs:.3f} s"
        yield f"{text}, {theirs / ours:.1f} times as fast (at least {target})", theirs >= target * ours


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--repeats", type=int, default=7, help="runs of each measurement (default: 7)")
    missed = False
    for text, met in measure(parser.parse_args().repeats):
        print(text if met else f"{text}  MISSED", flush=True)
        missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
