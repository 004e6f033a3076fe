"""Remove the auxiliary wires and switches that a network can do without."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ocean_sparse_constraints.networks.switch import Network, Switch, Table


def reach(coefficients: Iterable[int]) -> tuple[int, int]:
    """The least and the most that binary wires with these coefficients can sum to."""
    least = most = 0
    for coefficient in coefficients:
        if coefficient < 0:
            least += coefficient
        else:
            most += coefficient
    return least, most


class _Uses(dict[int, list[int]]):
    """The switches that each wire is in, listed when first asked for."""

    def __init__(self, terms: np.ndarray, owners: np.ndarray, wires: int) -> None:
        self.counts = np.bincount(terms, minlength=wires)
        self._owners, self._ends = owners[np.argsort(terms, kind="stable")], np.cumsum(self.counts)

    def __missing__(self, wire: int) -> list[int]:
        end = self._ends[wire]
        return self.setdefault(wire, self._owners[end - self.counts[wire] : end].tolist())


class Pruning:
    """Rewrites switches until no rule applies. Inputs are never removed, so no solution is lost or gained."""

    def __init__(self, inputs: int, wires: int, switches: list[Switch]) -> None:
        self.inputs = inputs
        self.switches: list[Switch | None] = list(switches)
        owners, terms, values, low, high = table = Table.of(switches)
        self.uses = _Uses(terms, owners, wires)

        # Most switches of a large network are as small as can be. Only the others are looked at.
        lengths = np.bincount(owners, minlength=len(switches))
        least, most = table.sums(np.minimum(values, 0)), table.sums(np.maximum(values, 0))
        room = np.minimum(high - least, most - low)
        suspect = (lengths <= 2) | (low <= least) | (most <= high) | (most - least >= 2**52) | (high < low)
        loose = (np.abs(values) > room[owners]) | (self.uses.counts[terms] == 1)
        suspect[owners[loose & (terms >= inputs)]] = True
        self.pending = np.flatnonzero(suspect).tolist()

    def run(self) -> Network:
        while self.pending:
            index = self.pending.pop()
            if switch := self.switches[index]:
                self._prune(index, switch)
        used = self.uses.counts > 0
        used[list(self.uses)] = [bool(uses) for uses in self.uses.values()]
        used[: self.inputs] = True
        switches, count = [switch for switch in self.switches if switch], int(used.sum())
        if not used[:count].all():
            number, first = (np.cumsum(used) - 1).tolist().__getitem__, int(used.argmin())
            switches = [
                s._replace(wires=tuple(map(number, s.wires))) if max(s.wires, default=0) > first else s
                for s in switches
            ]
        return Network(self.inputs, count, tuple(switches))

    def _prune(self, index: int, switch: Switch) -> None:
        wires, coefficients, low, high = switch
        least, most = reach(coefficients)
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
