"""Fix the bits that rows force, and those that this forces in turn."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from ocean_sparse_constraints.model.constraints import never_holds
from ocean_sparse_constraints.model.presolve.draft import Draft, bit_of


class Forced(NamedTuple):
    """A bit's only possible value, and the row that showed it."""

    value: int
    row: Draft


def forced_bits(rows: Sequence[Draft], earlier: Mapping[int, Forced]) -> dict[int, Forced]:
    """Propagate through normalised rows, in time linear in their terms."""
    # What each row can still take of true literals, and of false ones.
    rooms = [[row.high, sum(row.coefficients) - row.low] for row in rows]
    pending = [r for r, row in enumerate(rows) if max(row.coefficients) > min(rooms[r])]
    if not pending:
        return {}
    uses = defaultdict(list)
    for r, row in enumerate(rows):
        for literal, coefficient in zip(row.literals, row.coefficients):
            uses[bit_of(literal)].append((r, literal, coefficient))
    terms = [sorted(zip(row.coefficients, row.literals)) for row in rows]
    forced: dict[int, Forced] = {}
    while pending:
        r = pending.pop()
        while terms[r] and terms[r][-1][0] > min(rooms[r]):
            coefficient, literal = terms[r].pop()
            if (bit := bit_of(literal)) in forced:
                continue
            value = int((coefficient <= rooms[r][0]) == (literal >= 0))
            forced[bit] = Forced(value, rows[r])
            for other, occurrence, amount in uses[bit]:
                rooms[other][value != (occurrence >= 0)] -= amount
                if min(rooms[other]) < 0:
                    raise never_holds(rows[other].labels, causes(rows[other], {**earlier, **forced}))
                pending.append(other)
    return forced


def causes(row: Draft, forced: Mapping[int, Forced]) -> Iterable[Hashable]:
    """The constraints that fixed the row's bits, nearest first."""
    rows, seen = [row], {id(row)}
    for current in rows:
        for bit in *current.lost, *map(bit_of, current.literals):
            if bit in forced and id(cause := forced[bit].row) not in seen:
                seen.add(id(cause))
                rows.append(cause)
                yield from cause.labels
