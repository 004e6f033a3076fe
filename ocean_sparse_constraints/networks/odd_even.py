"""Odd-even merge sort (Batcher, "Sorting networks and their applications", 1968)."""

from ocean_sparse_constraints.networks.merge_sort import Compare, merge_sort
from ocean_sparse_constraints.networks.switch import Network, Shape


def odd_even(shape: Shape) -> Network | None:
    """Merge the even and the odd places of two runs apart, then interleave: O(N log^2 N) couplers."""
    return merge_sort(shape, _merge)


def _merge(compare: Compare, first: list[int], second: list[int]) -> list[int]:
    if len(first) == 1:
        return compare(first[0], second[0])
    evens = _merge(compare, first[::2], second[::2])
    odds = _merge(compare, first[1::2], second[1::2])
    return [evens[0], *(wire for pair in map(compare, odds, evens[1:]) for wire in pair), odds[-1]]
