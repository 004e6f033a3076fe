"""Drop inequalities that one other row implies."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ocean_sparse_constraints.model.presolve.draft import Draft, Notes

_WORK = 500_000
"""The terms compared, beyond a few passes over the model, before the search gives up."""


class _Side(NamedTuple):
    """``sum(weight * literal) <= high``, one side of a row."""

    row: int
    weights: dict[int, int]
    high: int


def undominated(rows: Sequence[Draft], notes: Notes) -> list[Draft]:
    """The rows that are left once each implied one is dropped."""
    capacities = {r: c for r, row in enumerate(rows) if row.is_plain and (c := row.as_capacity())}
    if not capacities or len(rows) < 2:
        return list(rows)
    # No pair implies another, and a graph's many pairs are spared the comparison.
    sides: dict[int, list[_Side]] = defaultdict(list)
    long_sides: dict[int, list[_Side]] = defaultdict(list)
    any_long = any(len(row.literals) > 2 for row in capacities.values())
    for r, row in enumerate(rows):
        if row.is_plain and (any_long or len(row.literals) > 2):
            for form in [capacities[r]] if r in capacities else [row, row.negated()]:
                side = _Side(r, dict(zip(form.literals, form.coefficients)), form.high)
                for literal in form.literals:
                    sides[literal].append(side)
                    if len(form.literals) > 2:
                        long_sides[literal].append(side)
    dropped, work = set(), _WORK + 4 * sum(len(row.literals) for row in rows)
    for r, row in capacities.items():
        uses = sides if len(row.literals) > 2 else long_sides
        rivals = _rivals(row, uses) if uses and work > 0 else []
        work -= len(rivals) // 8
        for side in rivals:
            if (work := work - len(row.literals)) <= 0:
                break
            if side.row != r and side.row not in dropped and _implies(side, row):
                dropped.add(r)
                notes.add(row.labels, "implied by another constraint")
                break
    return [row for r, row in enumerate(rows) if r not in dropped]


def _rivals(row: Draft, uses: dict[int, list[_Side]]) -> list[_Side]:
    """The sides that touch one set of literals that would break the row. No other can imply it."""
    sides, load = {}, 0
    for literal, weight in sorted(zip(row.literals, row.coefficients), key=lambda t: len(uses.get(t[0], ()))):
        sides.update({id(side): side for side in uses.get(literal, ())})
        if (load := load + weight) > row.high:
            break
    return list(sides.values())


def _implies(side: _Side, row: Draft) -> bool:
    """Whether the row holds even when ``side`` is filled as a fractional knapsack, best ratio first."""
    terms = [(value, side.weights.get(literal, 0)) for literal, value in zip(row.literals, row.coefficients)]
    if sum(value for value, weight in terms if not weight) > row.high:
        return False
    room = side.high
    for value, weight in sorted((term for term in terms if term[1]), key=lambda t: -(t[0] << 64) // t[1]):
        if (room := room - weight) < 0:
            # The dual bound at the price value / weight, which is valid at any price.
            most = value * side.high + sum(max(0, v * weight - value * w) for v, w in terms)
            return most // weight <= row.high
    return False
