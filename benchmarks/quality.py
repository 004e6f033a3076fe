"""Compare answers on seeded models whose optima HiGHS proves. Every column spends the same reads.

dimod     dimod.cqm_to_bqm with its default weight, through Ocean alone
clique    the dense penalty with our weights: network="clique"
auto      one call with the defaults
rounds    the same reads in ten rounds
repaired  those samples after repair
control   as many random samples after the same repair, with no annealer at all
"""

import math

import harness
import numpy as np
import problems

from ocean_sparse_constraints.model import to_problem
from ocean_sparse_constraints.repair import repair

MODELS = [
    (problems.assignment, 64),
    (problems.sparse_selection, 100),
    (problems.dense_selection, 20),
    (problems.bisection, 80),
    (problems.knapsack, 40),
    (problems.independent_set, 100),
    (problems.set_cover, 40),
]
QUICK_MODELS = [(problems.assignment, 9), (problems.sparse_selection, 10)]
COLUMNS = ["dimod", "clique", "auto", "rounds", "repaired", "control"]
ROUNDS, NEAR = 10, 0.02


def repaired(cqm, samples, occurrences, seed):
    return harness.scored(cqm, repair(to_problem(cqm), samples, seed=seed), occurrences)


def measure(bench, cqm, options):
    """A sample set for each column, or None where the model did not fit."""
    runs = (
        bench.dense(cqm),
        bench.ours(cqm, "clique"),
        bench.ours(cqm, "auto"),
        bench.ours(cqm, "auto", ROUNDS),
    )
    found, mended = runs[-1].samples, None
    if found is not None:
        samples = found.record.sample[:, [found.variables.index(v) for v in cqm.variables]]
        mended = repaired(cqm, samples, found.record.num_occurrences, options.seed)
    noise = np.random.default_rng(options.seed).integers(0, 2, (options.reads, len(cqm.variables)))
    control = repaired(cqm, noise, np.ones(options.reads, dtype=int), options.seed)
    return [*(run.samples for run in runs), mended, control]


def judge(samples, optimum) -> str:
    if samples is None:
        return "no fit"
    feasible = samples.record.is_feasible
    gaps = np.where(feasible, np.maximum(samples.record.energy - optimum, 0) / abs(optimum), math.inf)
    best = f"{gaps.min():.1%}" if feasible.any() else "-"
    return f"{best} / {harness.share(samples, feasible):.0%} / {harness.share(samples, gaps <= NEAR):.0%}"


def main(arguments=None) -> None:
    options = harness.parser(__doc__, reads=500, seconds=5, topologies=["zephyr"]).parse_args(arguments)
    for bench in harness.benches(options):
        harness.print_heading(
            f"The best feasible read's gap to the optimum / feasible share / share within {NEAR:.0%} of the "
            f"optimum, of {options.reads} reads on {bench.name}, with {options.seconds:g} s for each search.",
            *["model, variables", *COLUMNS],
        )
        for build, size in QUICK_MODELS if options.quick else MODELS:
            cqm = build(size, np.random.default_rng(options.seed))
            optimum = problems.optimum(cqm)
            cells = (judge(samples, optimum) for samples in measure(bench, cqm, options))
            harness.print_row(f"{build.__name__.replace('_', ' ')}, {size}", *cells)


if __name__ == "__main__":
    main()
