"""The Benes network (Benes, "Optimal rearrangeable multistage connecting networks", 1964)."""

from ocean_sparse_constraints.networks.clos import deal
from ocean_sparse_constraints.networks.switch import Network, Shape
from ocean_sparse_constraints.networks.wiring import Wiring, check_wires, halvings


def benes(shape: Shape) -> Network | None:
    """A two-way Clos network whose middle parts are Benes networks: O(N log N) couplers.

    Constant outputs prune its second half. What remains differs from ``Divide`` in having trees
    where that has ladders.
    """
    if not shape.is_cardinality:
        return None
    wiring = Wiring(shape)
    check_wires(len(wiring.inputs) * halvings(shape))
    _route(wiring, wiring.inputs, shape.low, shape.high)
    return wiring.finish()


def _route(wiring: Wiring, wires: list[int], low: int, high: int) -> None:
    if len(wires) <= 2 or high == 0 or low == len(wires) or high - low == len(wires):
        wiring.count(wires, low, high)
    else:
        for middle in deal(wiring, wires, low, high, ways=2):
            _route(wiring, *middle)
