"""Assemble a network switch by switch, and prune what constants decide."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ocean_sparse_constraints.errors import FormulationError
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
            least, most = _reach(coefficients)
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
        return _Pruning(len(self.inputs), self._wires, self._switches).run()


def _reach(coefficients: Iterable[int]) -> tuple[int, int]:
    least = most = 0
    for coefficient in coefficients:
        if coefficient < 0:
            least += coefficient
        else:
            most += coefficient
    return least, most


class _Pruning:
    """Rewrites switches until no rule applies. Inputs are never removed, so no solution is lost or gained."""

    def __init__(self, inputs: int, wires: int, switches: list[Switch]) -> None:
        self.inputs = inputs
        self.switches: list[Switch | None] = list(switches)
        self.uses: list[list[int]] = [[] for _ in range(wires)]
        for index, switch in enumerate(switches):
            for wire in switch.wires:
                self.uses[wire].append(index)
        self.pending = list(range(len(switches)))

    def run(self) -> Network:
        while self.pending:
            index = self.pending.pop()
            if switch := self.switches[index]:
                self._prune(index, switch)
        kept = [wire for wire, uses in enumerate(self.uses) if uses or wire < self.inputs]
        switches = [switch for switch in self.switches if switch]
        if kept and kept[-1] >= len(kept):
            number = {wire: new for new, wire in enumerate(kept)}.__getitem__
            switches = [Switch(tuple(map(number, wires)), *rest) for wires, *rest in switches]  # type: ignore[arg-type]
        return Network(self.inputs, len(kept), tuple(switches))

    def _prune(self, index: int, switch: Switch) -> None:
        wires, coefficients, low, high = switch
        least, most = _reach(coefficients)
        if high < max(low, least) or most < low:
            return self._replace(index, {}, 1, 1)  # The row can never hold.
        if low <= least and most <= high:
            return self._replace(index, {}, 0, 0)
        if low < least or most < high:
            return self._replace(index, dict(zip(wires, coefficients)), max(low, least), min(high, most))
        for wire, coefficient in zip(wires, coefficients):
            if wire < self.inputs:
                continue
            if least + abs(coefficient) > high:
                return self._substitute(wire, int(coefficient < 0))
            if most - abs(coefficient) < low:
                return self._substitute(wire, int(coefficient > 0))
            if len(self.uses[wire]) == 1:
                # A wire in one switch is slack. It goes if two values, or all of them, then remain.
                first, last = low - max(coefficient, 0), high - min(coefficient, 0)
                floor, ceiling = least - min(coefficient, 0), most - max(coefficient, 0)
                first, last = max(first, floor), min(last, ceiling)
                gapless = abs(coefficient) <= high - low + 1
                if gapless and (last - first <= 1 or (first, last) == (floor, ceiling)):
                    rest = {w: c for w, c in zip(wires, coefficients) if w != wire}
                    return self._replace(index, rest, first, last)
        if len(wires) == 2 and low == high and max(wires) >= self.inputs:
            (kept, a), (gone, b) = sorted(zip(wires, coefficients))
            if a == -b and low == 0:
                return self._substitute(gone, 0, kept, 1)
            if a == b == low:
                return self._substitute(gone, 1, kept, -1)
        return None

    def _substitute(self, wire: int, constant: int, other: int = 0, sign: int = 0) -> None:
        """Put ``constant + sign * other`` in the place of ``wire``."""
        for index in list(self.uses[wire]):
            switch = self.switches[index]
            assert switch is not None
            terms = dict(zip(switch.wires, switch.coefficients))
            coefficient = terms.pop(wire)
            terms[other] = terms.get(other, 0) + sign * coefficient
            shift = constant * coefficient
            self._replace(
                index, {w: c for w, c in terms.items() if c}, switch.low - shift, switch.high - shift
            )

    def _replace(self, index: int, terms: dict[int, int], low: int, high: int) -> None:
        old = self.switches[index]
        assert old is not None
        for wire in set(old.wires).difference(terms):
            self.uses[wire].remove(index)
            if wire >= self.inputs:
                self.pending.extend(self.uses[wire])
        for wire in set(terms).difference(old.wires):
            self.uses[wire].append(index)
        holds = not terms and low <= 0 <= high
        self.switches[index] = None if holds else Switch(tuple(terms), tuple(terms.values()), low, high)
        if terms:
            self.pending.append(index)
