"""Bubble sort (Knuth, The Art of Computer Programming, volume 3, section 5.3.4)."""

from ocean_sparse_constraints.networks.switch import Network, Shape
from ocean_sparse_constraints.networks.wiring import Wiring, check_wires


def bubble(shape: Shape) -> Network | None:
    """Carry one value out on each pass: O(N K) couplers for K of N."""
    if not shape.is_cardinality:
        return None
    wiring = Wiring(shape)
    wires = wiring.inputs
    # Outputs are ones, zeros or free. The most numerous kind is what is left over, and needs no pass.
    kinds = [[(1, 1)] * shape.low, [(0, 0)] * (len(wires) - shape.high), [(0, 1)] * (shape.high - shape.low)]
    first, second, left_over = sorted(kinds, key=len)
    passes = len(first) + len(second)
    check_wires(passes * (2 * len(wires) - passes - 1))
    for bounds in first + second:
        carried, passed = wires[0], []
        for wire in wires[1:]:
            left, carried = wiring.exchange([carried, wire])
            passed.append(left)
        wiring.count([carried], *bounds)
        wires = passed
    for wire, bounds in zip(wires, left_over):
        wiring.count([wire], *bounds)
    return wiring.finish()
