"""Values for a network's auxiliary wires, given its inputs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ocean_sparse_constraints.networks.switch import Network, Shape, Table

_NODES_WHEN_INFEASIBLE = 20


def route(network: Network, shape: Shape, inputs: Sequence[int]) -> list[int]:
    """A value for every wire: all switches hold if the row does, and few fail if it does not."""
    values = _forward(network, inputs)
    holds = shape.low <= sum(c * x for c, x in zip(shape.coefficients, inputs)) <= shape.high
    miss = _miss(network, values)
    if miss == 0 or (not holds and (miss == 1 or len(network.switches) == 1)):
        return values
    solved = _solve(network, inputs, holds)
    return solved if solved and _miss(network, solved) < miss else values


def _forward(network: Network, inputs: Sequence[int]) -> list[int]:
    """Let each switch in turn set its open wires greedily. Enough wherever no switch must look ahead."""
    values = [*inputs, *[-1] * (network.wires - network.inputs)]
    for wires, coefficients, low, _ in network.switches:
        open_terms = [(wire, c) for wire, c in zip(wires, coefficients) if values[wire] < 0]
        for wire, c in open_terms:
            values[wire] = int(c > 0)
        surplus = sum(c * values[wire] for wire, c in zip(wires, coefficients)) - low
        for wire, c in sorted(open_terms, key=lambda term: -abs(term[1])):
            if abs(c) <= surplus:
                values[wire] ^= 1
                surplus -= abs(c)
    return [max(value, 0) for value in values]


def _miss(network: Network, values: Sequence[int]) -> int:
    """The summed distance of the switches from their ranges."""
    miss = 0
    for wires, coefficients, low, high in network.switches:
        total = sum(c * values[wire] for wire, c in zip(wires, coefficients))
        miss += max(low - total, total - high, 0)
    return miss


def _solve(network: Network, inputs: Sequence[int], holds: bool) -> list[int] | None:
    """Minimise the miss as an integer program, which for unit coefficients is a flow."""
    owners, wires, coefficients, low, high = Table.of(network.switches)
    count, entries = len(low), (coefficients, (owners, wires))
    give = sparse.eye_array(count)
    matrix = sparse.hstack([sparse.csr_array(entries, shape=(count, network.wires)), give, -give])
    cost = np.r_[np.zeros(network.wires), np.ones(2 * count)]
    lower, upper = np.zeros(len(cost)), np.where(cost, 0 if holds else np.inf, 1.0)
    lower[: network.inputs] = upper[: network.inputs] = inputs
    found = milp(
        cost,
        integrality=1 - cost,
        bounds=Bounds(lower, upper),
        constraints=LinearConstraint(matrix, low, high),
        options={} if holds else {"node_limit": _NODES_WHEN_INFEASIBLE},
    )
    return None if found.x is None else np.rint(found.x[: network.wires]).astype(int).tolist()
