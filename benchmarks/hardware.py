"""Redraw the hardware figure of arXiv:2601.18108: chains and feasibility against N, for 1 and N/2 of N.

Runs on SimulatedQPU and writes docs/images/hardware-simulated.png; with --qpu, hardware-qpu.png.
The clique and the paper's network have weight 1 and Ocean's default chain strength. Ours is one call
with the defaults, and its strongest chain is shown. A formulation without chains has no strength.
"""

import harness
from harness import cell
from problems import choose

METRICS = [
    ("chain_length", "mean chain length", "linear"),
    ("chain_strength", "chain strength", "linear"),
    ("break_rate", "chains broken", "share"),
    ("feasible", "feasible", "share"),
]
FORMATS = [".1f", ".2f", ".1%", ".0%"]


def measure(bench, size, ones):
    cqm = choose(size, ones)
    runs = {"clique": bench.dense(cqm, 1), "paper": bench.paper(cqm), "auto": bench.ours(cqm, "auto")}
    cells = (
        " / ".join(cell(getattr(run, metric), style) for (metric, *_), style in zip(METRICS, FORMATS))
        for run in runs.values()
    )
    harness.print_row(f"{ones} of {size}", *cells)
    return runs


def main(arguments=None) -> None:
    options = harness.add_depths(harness.parser(__doc__, reads=300, seconds=4)).parse_args(arguments)
    sizes = [4, 8] if options.quick else [8, 16, 24, 40, 64]
    columns = []
    for bench in harness.benches(options):
        harness.print_heading(
            f"Mean chain length / chain strength / chains broken / feasible share, of {options.reads} reads "
            f"on {bench.name}. {bench.method}",
            *["row", "clique", "paper", "auto"],
        )
        columns += [
            (f"1 of N\n{bench.name}", "N", {n: measure(bench, n, 1) for n in sizes}),
            (f"N/2 of N\n{bench.name}", "N", {n: measure(bench, n, n // 2) for n in sizes}),
        ]
    if options.qpu:
        harness.draw("hardware-qpu", "Measured on a QPU", columns, METRICS, options)
    else:
        harness.draw(
            "hardware-simulated", "Simulated by SimulatedQPU, not a real QPU", columns, METRICS, options
        )


if __name__ == "__main__":
    main()
