"""Assemble a network switch by switch."""

from __future__ import annotations

from collections.abc import Sequence

from ocean_sparse_constraints.errors import FormulationError
from ocean_sparse_constraints.networks.pruning import Pruning, reach
from ocean_sparse_constraints.networks.switch import Network, Shape, Switch

MAX_WIRES = 3_000_000


def check_wires(count: int) -> None:
    """Refuse a network that is going to take ``count`` wires or more, if that is too many."""
    if count > MAX_WIRES:
        raise FormulationError(f"the network needs more than {MAX_WIRES:,} wires; use 'adder' instead")


def halvings(shape: Shape) -> int:
    """How often a count can be halved before the bounds of any part decide it or leave it free."""
    size = len(shape.coefficients)
    return max(1, *(min(bound, size - bound) for bound in (shape.low, shape.high))).bit_length() - 1


def slack_weights(span: int) -> list[int]:
    """The fewest weights, largest first, whose subset sums plus 0 or 1 are exactly ``0..span``."""
    weights, reach = [], 1
    while reach < span:
        weights.append(min(reach + 1, span - reach))
        reach += weights[-1]
    return sorted(weights, reverse=True)


class Wiring:
    """A network under construction. Add switches in the order in which values flow through them."""

    def __init__(self, shape: Shape) -> None:
        self.inputs = list(range(len(shape.coefficients)))
        self._wires = len(self.inputs)
        self._switches: list[Switch] = []

    def wire(self) -> int:
        """A new auxiliary wire."""
        self._wires += 1
        check_wires(self._wires)
        return self._wires - 1

    def switch(self, wires: Sequence[int], coefficients: Sequence[int], low: int, high: int) -> None:
        """Require ``low <= sum(coefficient * wire) <= high``. Past two values, that takes slack wires."""
        if high - low > 1:
            least, most = reach(coefficients)
            if low <= least and most <= high:
                return
            low, high = max(low, least), min(high, most)
            slack = slack_weights(high - low)
            wires = [*wires, *(self.wire() for _ in slack)]
            coefficients = [*coefficients, *(-weight for weight in slack)]
            high = min(high, low + 1)
        self._switches.append(Switch(tuple(wires), tuple(coefficients), low, high))

    def count(self, wires: Sequence[int], low: int, high: int) -> None:
        """Require that between ``low`` and ``high`` of the wires are 1."""
        self.switch(wires, (1,) * len(wires), low, high)

    def exchange(self, wires: Sequence[int]) -> list[int]:
        """New wires that carry the values of ``wires`` in any order."""
        outputs = [self.wire() for _ in wires]
        self.switch([*wires, *outputs], [1] * len(wires) + [-1] * len(wires), 0, 0)
        return outputs

    def attach(self, network: Network, wires: Sequence[int]) -> None:
        """Add a whole network, with ``wires`` as its inputs."""
        place = [*wires, *(self.wire() for _ in range(network.wires - network.inputs))]
        for switch in network.switches:
            self._switches.append(switch._replace(wires=tuple(place[wire] for wire in switch.wires)))

    def finish(self) -> Network:
        """The network, less every auxiliary wire and switch that it can do without."""
        return Pruning(len(self.inputs), self._wires, self._switches).run()
