"""Rewrites of one row that keep exactly its solutions."""

from __future__ import annotations

from bisect import bisect_right
from itertools import accumulate

from ocean_sparse_constraints.model.presolve.draft import Draft

_TABLE_WORK = 2**26
"""Terms times the largest sum, up to which every reachable sum is worked out."""
_LISTED_TERMS = 12


def tightened(row: Draft) -> Draft:
    """Cut big-M coefficients down to what decides the row, and see whether it only counts."""
    while max(row.coefficients) > 1 and (capacity := row.as_capacity()):
        ordered, total = sorted(capacity.coefficients), sum(capacity.coefficients)
        count = bisect_right(list(accumulate(ordered)), capacity.high)
        if sum(ordered[len(ordered) - count :]) <= capacity.high:
            return capacity._replace(coefficients=(1,) * len(ordered), high=count).normalised()
        excess = total - capacity.high
        if ordered[-1] <= excess:
            break
        coefficients = tuple(min(c, excess) for c in capacity.coefficients)
        row = capacity._replace(coefficients=coefficients, high=sum(coefficients) - excess).normalised()
    return row


def narrowed(row: Draft) -> Draft:
    """Move the limits in to sums that can be reached. If none can, ``low`` ends above ``high``."""
    ordered = sorted(row.coefficients)
    if all(c <= 1 + before for c, before in zip(ordered, accumulate(ordered, initial=0))):
        return row
    # A row with one side can always hold, so it is worth less work.
    if len(ordered) * row.high <= (_TABLE_WORK >> 6 if row.as_capacity() else _TABLE_WORK):
        table, mask = 1, (2 << row.high) - 1
        for coefficient in ordered[: bisect_right(ordered, row.high)]:
            table |= (table << coefficient) & mask
        table >>= row.low
        first, last = (table & -table).bit_length() - 1, table.bit_length() - 1
        return row._replace(low=row.low + max(first, 0), high=row.low + last)
    if len(ordered) <= _LISTED_TERMS:
        sums = [0]
        for coefficient in ordered:
            sums += [before + coefficient for before in sums]
        within = [value for value in sums if row.low <= value <= row.high]
        return row._replace(low=min(within, default=1), high=max(within, default=0))
    return row
