"""Column-by-column binary addition: any integer coefficients, with switch coefficients 1 and 2."""

from __future__ import annotations

from dataclasses import dataclass

from ocean_sparse_constraints.networks.ladder import add_ladder, fits_ladder
from ocean_sparse_constraints.networks.switch import Network, Shape, mirror
from ocean_sparse_constraints.networks.wiring import Wiring

Column = list[tuple[int, int]]
"""The wires of one binary weight, each after its place along the row."""


@dataclass(frozen=True)
class Adder:
    """Full adders, with couplers linear in the number of set coefficient bits."""

    def __str__(self) -> str:
        return "adder"

    def __call__(self, shape: Shape) -> Network:
        coefficients, low, high = shape
        total = sum(coefficients)
        if low and (high == total or low + high > total):
            return mirror(self(Shape(coefficients, total - high, total - low)))

        # Make the range a power of two wide, so that the sum's low digits are simply free.
        wiring, width = Wiring(shape), high - low + 1
        terms = list(zip(wiring.inputs, coefficients))
        if low == 0:
            width = 1 << (width - 1).bit_length()
        elif excess := width - (1 << (width.bit_length() - 1)):
            terms.append((wiring.wire(), excess))
            width -= excess
        low = high - width + 1

        columns: list[Column] = [[] for _ in range(max((c for _, c in terms), default=1).bit_length())]
        for wire, coefficient in terms:
            for digit in range(coefficient.bit_length()):
                if coefficient >> digit & 1:
                    columns[digit].append((wire, wire))

        column, *upper = columns
        while upper or not (len(column) <= 4 or fits_ladder(len(column), low, low + width - 1)):
            offset = low % 2 if width > 1 else -(low % 2)
            carries = _add_column(wiring, column, offset, free=width > 1)
            column = sorted(carries + upper.pop(0)) if upper else carries
            low, width = (low + offset) // 2, max(width // 2, 1)
        wires, high = [wire for _, wire in column], low + width - 1
        if len(wires) <= 4:
            wiring.count(wires, low, high)
        else:
            add_ladder(wiring, wires, low, high, width=2)
        return wiring.finish()


def _add_column(wiring: Wiring, column: Column, offset: int, free: bool) -> Column:
    """Carries that hold half of the column's sum plus ``offset``, which must be even unless ``free``."""
    carries: Column = []
    held = [wire for _, wire in column[:1]]
    position = 1
    while len(column) - position + 1 + offset > 3:
        (place, a), (_, b) = column[position : position + 2]
        digit, carry = wiring.wire(), wiring.wire()
        wiring.switch((held[0], a, b, digit, carry), (1, 1, 1, -1, -2), 0, 0)
        carries.append((place, carry))
        held, position = [digit], position + 2
    held += [wire for _, wire in column[position:]]
    weights = [1] * len(held)
    if len(held) + offset >= 2:
        carries.append((column[-1][0], wiring.wire()))
        held.append(carries[-1][1])
        weights.append(-2)
    wiring.switch(held, weights, -offset, free - offset)
    return carries
