"""Plan models near the size of the whole chip, on SimulatedQPU's graphs."""

import harness
import numpy as np
from harness import cell
from problems import assignment, choose


def models(quick):
    ones, half, side = (16, 8, 3) if quick else (1024, 512, 20)
    yield f"1 of {ones:,}", choose(ones, 1)
    yield f"{half // 2} of {half}", choose(half, half // 2)
    yield f"{side} x {side} assignment", assignment(side * side, np.random.default_rng(0))


def main(arguments=None) -> None:
    options = harness.parser(__doc__, reads=50, seconds=120, qpu=False).parse_args(arguments)
    for bench in harness.benches(options):
        harness.print_heading(
            f"Qubits / mean chain length / feasible share of {options.reads} simulated reads on "
            f"{bench.name}, with {options.seconds:g} s to plan.",
            *["model", "smallest", "auto"],
        )
        for name, cqm in models(options.quick):
            runs = (bench.ours(cqm, network) for network in ("smallest", "auto"))
            figures = (
                (cell(r.qubits, ",.0f"), cell(r.chain_length, ".1f"), cell(r.feasible, ".0%")) for r in runs
            )
            harness.print_row(name, *map(" / ".join, figures))


if __name__ == "__main__":
    main()
