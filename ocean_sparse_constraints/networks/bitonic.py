"""Bitonic sort (Batcher, "Sorting networks and their applications", 1968)."""

from ocean_sparse_constraints.networks.merge_sort import Compare, merge_sort
from ocean_sparse_constraints.networks.switch import Network, Shape


def bitonic(shape: Shape) -> Network | None:
    """Merge runs back to back: O(N log^2 N) couplers."""
    return merge_sort(shape, _merge)


def _merge(compare: Compare, first: list[int], second: list[int]) -> list[int]:
    return _sort_bitonic(compare, first + second[::-1])


def _sort_bitonic(compare: Compare, wires: list[int]) -> list[int]:
    if len(wires) == 1:
        return wires
    larger, smaller = zip(*map(compare, wires, wires[len(wires) // 2 :]))
    return _sort_bitonic(compare, list(larger)) + _sort_bitonic(compare, list(smaller))
