"""Divide and conquer (Suda, Naito and Hasegawa, arXiv:2601.18108)."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral

from ocean_sparse_constraints.errors import FormulationError
from ocean_sparse_constraints.networks.ladder import add_ladder, fits_ladder
from ocean_sparse_constraints.networks.switch import Network, Shape
from ocean_sparse_constraints.networks.wiring import Wiring, check_wires, halvings


@dataclass(frozen=True)
class Divide:
    """Halve a count again and again, down to ladders: O(N log N) couplers, and O(N) for one-hot.

    Args:
        depth: Stop after this many halvings, and make each part a clique. None divides to the end.
    """

    depth: int | None = None

    def __post_init__(self) -> None:
        if self.depth is not None and not (isinstance(self.depth, Integral) and self.depth >= 0):
            raise FormulationError(f"depth must be None or an integer from 0 up, not {self.depth!r}")

    def __str__(self) -> str:
        return "divide" if self.depth is None else f"divide(depth={self.depth})"

    def __call__(self, shape: Shape) -> Network | None:
        if not shape.is_cardinality:
            return None
        wiring = Wiring(shape)
        depth = len(wiring.inputs) if self.depth is None else self.depth
        check_wires(len(wiring.inputs) * min(depth, halvings(shape)))
        _divide(wiring, wiring.inputs, shape.low, shape.high, depth)
        return wiring.finish()


def _divide(wiring: Wiring, wires: list[int], low: int, high: int, depth: int) -> None:
    size = len(wires)
    if depth == 0 or high == 0 or low == size or high - low == size:
        wiring.count(wires, low, high)
    elif fits_ladder(size, low, high):
        add_ladder(wiring, wires, low, high)
    else:
        # Neighbours are paired, so that the order of the wires survives in both halves.
        pairs = [wiring.exchange(wires[i : i + 2]) for i in range(0, size - 1, 2)]
        upper = [pair[0] for pair in pairs] + wires[2 * len(pairs) :]
        _divide(wiring, upper, (low + 1) // 2, (high + 1) // 2, depth - 1)
        _divide(wiring, [pair[1] for pair in pairs], low // 2, high // 2, depth - 1)
