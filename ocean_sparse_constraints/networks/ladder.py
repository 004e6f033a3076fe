"""The one-hot ladder (Suda, Naito and Hasegawa, arXiv:2601.18108), with rungs of any width."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ocean_sparse_constraints.networks.switch import Network, Shape
from ocean_sparse_constraints.networks.wiring import Wiring


@dataclass(frozen=True)
class Ladder:
    """For rows that allow at most one 1, or at most one 0.

    Args:
        width: The inputs that each rung takes in. Wider rungs trade auxiliaries for couplers.
    """

    width: int

    def __str__(self) -> str:
        return f"ladder(width={self.width})"

    def __call__(self, shape: Shape) -> Network | None:
        wiring = Wiring(shape)
        if not (shape.is_cardinality and fits_ladder(len(wiring.inputs), shape.low, shape.high)):
            return None
        add_ladder(wiring, wiring.inputs, shape.low, shape.high, self.width)
        return wiring.finish()


def fits_ladder(size: int, low: int, high: int) -> bool:
    """Whether a count over ``size`` wires allows at most one 1, or at most one 0."""
    return high <= 1 or low >= size - 1


def add_ladder(wiring: Wiring, wires: Sequence[int], low: int, high: int, width: int = 1) -> None:
    """Pass the odd value out along a rail that takes in ``width`` wires at each rung."""
    common = 0 if high <= 1 else 1
    rail, position = wires[0], 1
    while len(wires) - position > width + 1:
        rung = [rail, *wires[position : position + width]]
        rail, position = wiring.wire(), position + width
        wiring.switch([*rung, rail], [1] * len(rung) + [-1], common * width, common * width)
    passed = common * (position - 1)
    wiring.count([rail, *wires[position:]], low - passed, high - passed)
