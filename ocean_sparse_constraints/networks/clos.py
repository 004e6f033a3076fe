"""The three-stage Clos network (Clos, "A study of non-blocking switching networks", 1953)."""

import math

from ocean_sparse_constraints.networks.switch import Network, Shape
from ocean_sparse_constraints.networks.wiring import Wiring


def clos(shape: Shape) -> Network | None:
    """Deal the inputs out to about sqrt(N / 2) middle switches: O(N^1.5) couplers, in two layers."""
    if not shape.is_cardinality:
        return None
    wiring = Wiring(shape)
    ways = math.ceil(math.sqrt(len(wiring.inputs) / 2))
    for middle in deal(wiring, wiring.inputs, shape.low, shape.high, ways):
        wiring.count(*middle)
    return wiring.finish()


def deal(
    wiring: Wiring, wires: list[int], low: int, high: int, ways: int
) -> list[tuple[list[int], int, int]]:
    """Add a first stage, and return the wires and the bounds of each of the ``ways`` middle parts.

    The first stage can deal the ones out in turn, so each part's share of sorted outputs is known
    beforehand, and the last stage needs no switches.
    """
    groups = [wiring.exchange(wires[start : start + ways]) for start in range(0, len(wires), ways)]
    return [
        (
            [group[way] for group in groups if way < len(group)],
            len(range(way, low, ways)),
            len(range(way, high, ways)),
        )
        for way in range(ways)
    ]
