"""What Batcher's two sorting networks share: sort both halves, then merge them."""

from collections.abc import Callable
from functools import partial

from ocean_sparse_constraints.networks.switch import Network, Shape
from ocean_sparse_constraints.networks.wiring import Wiring, check_wires

Compare = Callable[[int, int], list[int]]
"""Takes two wires and gives two: the larger value, then the smaller."""

Merge = Callable[[Compare, list[int], list[int]], list[int]]
"""Joins two falling runs, whose common length is a power of two, into one."""

_ZERO, _ONE = -1, -2
"""Stand in for wires whose value is known."""


def merge_sort(shape: Shape, merge: Merge) -> Network | None:
    """Sort the inputs, ones first, and pin every place of a sorted run that the bounds decide."""
    if not shape.is_cardinality:
        return None
    wiring = Wiring(shape)
    size = len(wiring.inputs)
    # Runs of up to 2**levels wires are sorted in full, as the bounds pin none of their places.
    levels = max(1, min(shape.high, size - shape.low)).bit_length() - 1
    check_wires(size * levels * (levels - 1) // 2)

    def sort(wires: list[int], length: int) -> list[int]:
        if length == 1:
            run = wires or [_ZERO]
        else:
            half = (len(wires) + 1) // 2
            halves = sort(wires[:half], length // 2), sort(wires[half:], length // 2)
            run = merge(partial(_compare, wiring), *halves)
        for place, wire in enumerate(run):
            is_one = place < shape.low - (size - len(wires))
            if wire >= 0 and (is_one or place >= shape.high):
                wiring.count([wire], int(is_one), int(is_one))
                run[place] = _ONE if is_one else _ZERO
        return run

    sort(list(wiring.inputs), 1 << (size - 1).bit_length())
    return wiring.finish()


def _compare(wiring: Wiring, a: int, b: int) -> list[int]:
    if a == _ONE or b == _ZERO:
        return [a, b]
    if b == _ONE or a == _ZERO:
        return [b, a]
    return wiring.exchange([a, b])
