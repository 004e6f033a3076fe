"""Pairs of literals that cannot both be true: rows that are only such pairs, and cliques of them."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate, combinations

from ocean_sparse_constraints.model.presolve.draft import Draft, Notes, bit_of

_PAIRS_A_TERM = 3
"""A row is split into at most this many conflicts for each term. Any network has more couplers."""
_LEAST_CLIQUE = 6
"""Below this size, an at-most-one row is no smaller than its pairs."""
_RANKED_PICKS = 3


def split(row: Draft) -> list[Draft] | None:
    """A weighted row as a few conflicts, if it says no more than they do: ``sum(x) <= M * y``."""
    capacity = row.as_capacity() if max(row.coefficients) > 1 else None
    if capacity is None:
        return None
    weights, literals = zip(*sorted(zip(capacity.coefficients, capacity.literals)))
    sums = list(accumulate(weights, initial=0))
    # Each literal gets on with a run of the lightest ones. It must fit beside all of those at once.
    friends = [min(i, bisect_right(weights, capacity.high - weight)) for i, weight in enumerate(weights)]
    if any(weight + sums[count] > capacity.high for weight, count in zip(weights, friends)):
        return None
    if sum(i - count for i, count in enumerate(friends)) > _PAIRS_A_TERM * len(weights):
        return None
    pairs = ((literals[i], other) for i, count in enumerate(friends) for other in literals[count:i])
    return [_at_most_one(pair, row.labels) for pair in pairs]


def merge_cliques(rows: Sequence[Draft], notes: Notes) -> list[Draft]:
    """Replace large cliques of conflicts by at-most-one rows, greedily. No two rows may be equal."""
    kept, conflicts = [], {}
    neighbours: dict[int, set[int]] = defaultdict(set)
    for row in rows:
        capacity = row.as_capacity() if row.coefficients == (1, 1) and row.is_plain else None
        if capacity is None or capacity.high != 1:
            kept.append(row)
            continue
        u, v = sorted(capacity.literals)
        conflicts[u, v] = row
        neighbours[u].add(v)
        neighbours[v].add(u)
    for start in sorted(neighbours, key=lambda literal: (-len(neighbours[literal]), literal)):
        while len(clique := _grow(start, neighbours)) >= _LEAST_CLIQUE:
            pairs = [conflicts.pop(pair) for pair in combinations(sorted(clique), 2)]
            for literal in clique:
                neighbours[literal].difference_update(clique)
            labels = tuple(dict.fromkeys(label for pair in pairs for label in pair.labels))
            notes.add(labels, "merged with other conflicts into an at-most-one row")
            kept.append(_at_most_one(clique, labels))
    return [*kept, *conflicts.values()]


def _grow(start: int, neighbours: dict[int, set[int]]) -> list[int]:
    """A maximal clique around ``start``, the best connected literals first."""
    clique, candidates, order = [start], set(neighbours[start]), []
    while candidates and len(clique) + len(candidates) >= _LEAST_CLIQUE:
        if len(clique) <= _RANKED_PICKS:
            order = sorted(candidates, key=lambda v: (len(neighbours[v] & candidates), -v))
        while (pick := order.pop()) not in candidates:
            pass
        clique.append(pick)
        candidates &= neighbours[pick]
    return clique


def _at_most_one(literals: Iterable[int], labels: tuple[Hashable, ...]) -> Draft:
    ordered = tuple(sorted(literals, key=bit_of))
    return Draft(ordered, (1,) * len(ordered), 0, 1, labels).normalised()
