"""Redraw the evaluation of arXiv:2601.18108: the size of "K of N" on a chip, against N and against K.

Compares the clique, the paper's network and our plans on SimulatedQPU's graphs, and writes
docs/images/sizes.png. K stops at N / 2, as N - K is the same row with ones and zeros exchanged.
"""

import functools

import harness
from harness import cell
from problems import choose

METRICS = [
    ("variables", "variables", "log"),
    ("couplers", "couplers", "log"),
    ("qubits", "qubits", "log"),
    ("chain_length", "mean chain length", "linear"),
    ("feasible", "feasible (simulated)", "share"),
]


def measure(bench, size, ones):
    cqm = choose(size, ones)
    runs = {
        "clique": bench.dense(cqm, 1, sample=False),
        "paper": bench.paper(cqm, sample=False),
        "smallest": bench.ours(cqm, "smallest"),
        "auto": bench.ours(cqm, "auto"),
    }
    sizes = (
        " / ".join(
            [*(cell(n, ",.0f") for n in (r.variables, r.couplers, r.qubits)), cell(r.chain_length, ".1f")]
        )
        for r in runs.values()
    )
    shares = (cell(runs[method].feasible, ".0%") for method in ("smallest", "auto"))
    harness.print_row(f"{ones} of {size}", *sizes, *shares)
    return runs


def main(arguments=None) -> None:
    options = harness.add_depths(harness.parser(__doc__, reads=100, seconds=6, qpu=False)).parse_args(
        arguments
    )
    sizes, counts = ([8, 16], [1, 3, 8]) if options.quick else ([16, 32, 64, 128], [1, 4, 16, 64])
    columns = []
    for bench in harness.benches(options):
        harness.print_heading(
            f"Variables / couplers / qubits / mean chain length on {bench.name}. {bench.method} "
            f"Feasible shares are of {options.reads} simulated reads.",
            *["row", "clique", "paper", "smallest", "auto", "smallest feasible", "auto feasible"],
        )
        runs = functools.cache(functools.partial(measure, bench))
        columns += [
            (f"1 of N\n{bench.name}", "N", {n: runs(n, 1) for n in sizes}),
            (f"N/2 of N\n{bench.name}", "N", {n: runs(n, n // 2) for n in sizes}),
            (f"K of {sizes[-1]}\n{bench.name}", "K", {k: runs(sizes[-1], k) for k in counts}),
        ]
    harness.draw("sizes", "One row on SimulatedQPU's graphs, with defects", columns, METRICS, options)


if __name__ == "__main__":
    main()
