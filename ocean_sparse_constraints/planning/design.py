"""A network for every row of a model, by one rule."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ocean_sparse_constraints.circuit import Block
from ocean_sparse_constraints.errors import FormulationError
from ocean_sparse_constraints.model import Row, bit_of
from ocean_sparse_constraints.networks import NETWORKS, Family, Network, Shape, clique
from ocean_sparse_constraints.networks.domain_wall import domain_wall
from ocean_sparse_constraints.networks.ladder import Ladder
from ocean_sparse_constraints.options import PerRow
from ocean_sparse_constraints.planning.aim import Aim, Setting, preferences
from ocean_sparse_constraints.planning.catalogue import (
    MAX_SWITCH_TOTAL,
    Catalogue,
    Entry,
    compact_families,
    name_of,
)
from ocean_sparse_constraints.planning.ordering import bits_of, incidence, wire_orders

MAX_COUPLERS = 50_000_000
_TRACKED = 200
"""Cliques up to this size are remembered, so that later rows need not pay for the same couplers."""
_PRECISE = 2**13
"""Under a safe weight, a switch with a larger total would round away the objective's eighth digit."""


class Choice(NamedTuple):
    """A row's network, why it was chosen, and the inputs that it folds."""

    entry: Entry
    reason: str
    folds: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class Style:
    """A rule for the rows that the caller left to the planner."""

    price: float
    """What a variable costs, in couplers."""
    fold: bool = False
    """Substitute out variables that one switch alone determines."""
    walls: bool = False
    """Encode disjoint one-hot rows as domain walls, even where that adds couplers elsewhere."""
    aim: Aim | None = None
    """What ``"auto"`` rows go by. Without it, they are as small as can be, like the others."""


class Designer:
    """Chooses networks for one model. What does not depend on the style is worked out once.

    ``centred`` says which rows' multipliers are ours to choose, and ``tunable`` which rows one can hold.
    """

    def __init__(
        self,
        rows: Sequence[Row],
        objective: sparse.csr_array,
        network: PerRow[str | Family],
        centred: Sequence[bool],
        tunable: Sequence[bool],
    ) -> None:
        self._rows, self._network, self._catalogue = rows, network, Catalogue()
        self._centred, self._tunable = centred, tunable
        self._objective = (objective + objective.T).tocsr()
        self._bits = [bits_of(row) for row in rows]
        self._in_equalities = {b for row, bits in zip(rows, self._bits) if row.low == row.high for b in bits}
        self._uses = incidence(self._bits, objective.shape[0]).sum(axis=0).tolist()
        self._terms = [
            (
                tuple(row.literals[i] for i in order),
                Shape(tuple(row.coefficients[i] for i in order), row.low, row.high),
            )
            for row, order in zip(rows, wire_orders(rows, objective))
        ]

    def design(self, style: Style) -> list[Block]:
        """A block for each row. Narrow rows go first, as their couplers are the least in doubt."""
        starts, neighbours = self._objective.indptr.tolist(), self._objective.indices.tolist()
        coupled = {
            bit: set(neighbours[starts[bit] : starts[bit + 1]])
            for bit in np.flatnonzero(np.diff(starts)).tolist()
        }
        blocks: dict[int, Block] = {}
        walled: set[int] = set()
        couplers = 0
        for r in sorted(range(len(self._rows)), key=self._turn):
            bits = self._bits[r]
            entry, reason, folds = self._choose(r, style, coupled, walled.isdisjoint(bits))
            literals, shape = self._terms[r]
            blocks[r] = Block(entry.name, reason, shape, literals, entry.network, folds, entry.slack)
            if len(folds) > len(bits) // 2:
                walled.update(bits)
            elif len(entry.network.switches) == 1 and len(bits) <= _TRACKED:
                for bit in bits:
                    coupled.setdefault(bit, set()).update(bits)
                    coupled[bit].remove(bit)
            couplers += entry.couplers
            if couplers > MAX_COUPLERS:
                raise FormulationError(
                    f"with {entry.name!r} on {describe(self._rows[r])}, the model passes the limit of "
                    f"{MAX_COUPLERS:,} couplers; use network='adder' or 'smallest'"
                )
        return [blocks[r] for r in range(len(self._rows))]

    def _turn(self, r: int) -> tuple[bool, bool, int]:
        named = self._network.of(self._rows[r].labels)
        return named[:1] != ["domain-wall"], not named, len(self._bits[r])

    def _choose(self, r: int, style: Style, coupled: dict[int, set[int]], free: bool) -> Choice:
        """``free`` says that no domain wall has taken one of the row's bits."""
        row, (literals, shape) = self._rows[r], self._terms[r]
        named = self._network.of(row.labels)
        wanted = named[0] if named else self._network.default
        prefix = ""
        if wanted not in ("auto", "smallest"):
            if entry := self._named(wanted, row, shape, free):
                folds = tuple((i, i) for i in range(len(literals))) if wanted == "domain-wall" else ()
                return Choice(entry, "as asked", folds)
            if named and not row.defines:
                raise FormulationError(
                    f"network {name_of(wanted)!r} cannot express {describe(row)}{_hint(wanted, free)}; "
                    "use 'adder', which takes any row, or 'auto'"
                )
            prefix = f"{name_of(wanted)} cannot express it; "

        members = set(self._bits[r])
        shared = sum(len(coupled[bit] & members) for bit in members if bit in coupled) // 2
        density = shared / max(1, len(members) * (len(members) - 1) // 2)
        choice = None
        if style.aim is not None and wanted != "smallest":
            alone = all(self._uses[bit] == 1 for bit in members) and not members.isdisjoint(coupled)
            centred, hemmed = (
                self._centred[r] and not row.defines,
                not members.isdisjoint(self._in_equalities),
            )
            setting = Setting(density, centred, self._tunable[r], alone, hemmed)
            choice = self._preferred(r, style.aim, setting)
        elif style.walls and free:
            choice = self._walled(shape)
        if choice is None:
            fold = style.fold and (wanted == "smallest" or style.aim is None)
            private = self._private(r, coupled, density) if fold else []
            choice = self._cheapest(shape, style.price, density, private)
        return choice._replace(reason=prefix + choice.reason)

    def _preferred(self, r: int, aim: Aim, setting: Setting) -> Choice | None:
        row, shape = self._rows[r], self._terms[r][1]
        for family, reason, balanced in preferences(shape, setting, aim):
            if family == "domain-wall" and (walled := self._walled(shape)):
                return walled._replace(reason=reason)
            if isinstance(family, str):
                entry = self._named(family, row, shape, False)
            else:
                entry = self._catalogue.entry(family, shape, balanced=balanced)
            if entry and (self._centred[r] or entry.largest_total <= _PRECISE):
                return Choice(entry, reason)
        return None

    def _private(self, r: int, coupled: dict[int, set[int]], density: float) -> list[bool]:
        """For each input, whether folding it would add no coupler."""
        bits = list(map(bit_of, self._terms[r][0]))
        inside = set(bits) if density == 1 else set()
        return [self._uses[bit] == 1 and (bit not in coupled or coupled[bit] <= inside) for bit in bits]

    def _cheapest(self, shape: Shape, price: float, density: float, private: Sequence[bool]) -> Choice:
        choices = []
        for family in compact_families(shape):
            if (entry := self._catalogue.entry(family, shape)) and entry.largest_total <= _PRECISE:
                folds = _folds(entry, private) if density < 1 or family is clique else ()
                added = entry.couplers - round(density * entry.input_couplers)
                added -= sum(len(entry.network.switches[switch].wires) - 1 for switch, _ in folds)
                cost = price * (entry.auxiliaries - len(folds)) + added
                choices.append((cost, Choice(entry, f"smallest: adds {max(added, 0):,} couplers", folds)))
        return min(choices, key=lambda pair: pair[0])[1]

    def _named(self, wanted: str | Family, row: Row, shape: Shape, free: bool) -> Entry | None:
        if wanted == "linear":
            size = len(shape.coefficients)
            return None if row.defines else Entry("linear", Network(size, size, ()))
        if wanted == "domain-wall":
            return self._catalogue.entry(domain_wall, shape) if free else None
        try:
            return self._catalogue.entry(NETWORKS[wanted] if isinstance(wanted, str) else wanted, shape)
        except FormulationError as error:
            raise FormulationError(f"{describe(row)}: {error}") from None

    def _walled(self, shape: Shape) -> Choice | None:
        one_hot = shape.low == shape.high == 1
        if not one_hot and len(shape.coefficients) <= 5:
            return None
        entry = self._catalogue.entry(domain_wall if one_hot else Ladder(1), shape)
        if entry is None:
            return None
        folds = tuple((switch, wires[0]) for switch, wires in entry.foldable.items())
        return Choice(
            replace(entry, name="domain-wall"), "one-hot: a wall's place stands for its bits", folds
        )


def describe(row: Row) -> str:
    """The row, as an error message names it."""
    more = f" and {len(row.labels) - 1} more" if len(row.labels) > 1 else ""
    return f"constraint {row.labels[0]!r}{more}"


def _hint(wanted: str | Family, free: bool) -> str:
    if wanted == "clique":
        return f" (its coefficients sum to over {MAX_SWITCH_TOTAL:,}, too much to square in floating point)"
    if wanted != "domain-wall":
        return ""
    return " (it is not one-hot)" if free else " (it shares a variable with another domain-wall row)"


def _folds(entry: Entry, private: Sequence[bool]) -> tuple[tuple[int, int], ...]:
    if not any(private):
        return ()
    found = (
        (switch, next((w for w in wires if private[w]), None)) for switch, wires in entry.foldable.items()
    )
    return tuple((switch, wire) for switch, wire in found if wire is not None)
