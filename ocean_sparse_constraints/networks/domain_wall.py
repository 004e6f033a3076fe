"""The domain-wall encoding (Chancellor, arXiv:1903.05068), written as switches."""

from __future__ import annotations

from ocean_sparse_constraints.networks.switch import Network, Shape, Switch


def domain_wall(shape: Shape) -> Network | None:
    """One switch ``x[i] = d[i] - d[i + 1]`` for each input of a one-hot row, from ``d = 1`` down to 0.

    Folding every input into its switch leaves the wires ``d`` alone, in a path.
    """
    size = len(shape.coefficients)
    if not (shape.is_cardinality and shape.low == shape.high == 1 < size):
        return None
    first = Switch((0, size), (1, 1), 1, 1)
    middle = (Switch((i, size + i - 1, size + i), (1, -1, 1), 0, 0) for i in range(1, size - 1))
    last = Switch((size - 1, 2 * size - 2), (1, -1), 0, 0)
    return Network(size, 2 * size - 1, (first, *middle, last))
