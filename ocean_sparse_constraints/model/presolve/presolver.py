"""The order of presolve's steps."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

from ocean_sparse_constraints.errors import FormulationError
from ocean_sparse_constraints.model.constraints import name, never_holds
from ocean_sparse_constraints.model.presolve.conflicts import merge_cliques, split
from ocean_sparse_constraints.model.presolve.dominance import undominated
from ocean_sparse_constraints.model.presolve.draft import Draft, Notes, bit_of
from ocean_sparse_constraints.model.presolve.fixing import Forced, causes, forced_bits
from ocean_sparse_constraints.model.presolve.rounding import ROUNDED, rounded
from ocean_sparse_constraints.model.presolve.shrinking import Shrinker
from ocean_sparse_constraints.model.presolve.tightening import narrowed, tightened

_PASSES = 25
"""Fixing bits can leave a common factor that fixes more. The chase ends here."""


class Presolver:
    """Rewrites rows into smaller ones with the same solutions, but for those that it has to round."""

    def __init__(self, own_bits: int, notes: Notes) -> None:
        self.exact = True
        self._own_bits, self._notes = own_bits, notes
        self._forced: dict[int, Forced] = {}

    @property
    def fixed(self) -> dict[int, int]:
        """The bits that have one value in every solution."""
        return {bit: forced.value for bit, forced in self._forced.items()}

    def settle(self, rows: Sequence[Draft]) -> list[Draft]:
        """Normalise, merge ranges and fix bits until nothing more is forced."""
        rows = self._merged(self._normalised(rows, {}))
        for _ in range(_PASSES):
            if not (forced := forced_bits(rows, self._forced)):
                break
            self._forced.update(forced)
            for row in {id(row): row for _, row in forced.values()}.values():
                self._notes.add(() if row.defines else row.labels, "fixes variables")
            rows = self._merged(self._normalised(rows, {bit: f.value for bit, f in forced.items()}))
        return rows

    def reduce(self, rows: Sequence[Draft]) -> list[Draft]:
        """Make settled rows smaller and fewer. Ranges were merged first, as this changes their sums."""
        shrink = Shrinker()
        reduced = [part for row in rows if row.exact for part in self._reduced(row, shrink)]
        loose = [row for row in rows if not row.exact]
        sides = [tightened(side) for row in loose for side in self._rounded(row)]
        self.exact = not loose
        try:
            reduced = self.settle(reduced + sides) if reduced != rows else reduced
        except FormulationError as error:
            if self.exact:
                raise
            labels = [label for row in loose for label in row.labels]
            raise FormulationError(
                f"after rounding {name(labels)} inward (give short decimals to avoid that), {error}"
            ) from None
        return self._merged(merge_cliques(undominated(reduced, self._notes), self._notes))

    def _reduced(self, row: Draft, shrink: Shrinker) -> list[Draft]:
        if max(row.coefficients) == 1:
            return [row]
        smaller = tightened(row)
        if row.is_plain and (pairs := split(smaller)):
            self._notes.add(row.labels, "written as pairwise conflicts")
            return pairs
        smaller = narrowed(shrink(smaller) if row.group is None else smaller)
        if smaller.low > smaller.high:
            raise never_holds(row.labels, causes(row, self._forced))
        smaller = tightened(smaller)
        if smaller.coefficients != row.coefficients and not row.defines:
            self._notes.add(row.labels, "coefficients reduced")
        return [smaller]

    def _rounded(self, row: Draft) -> list[Draft]:
        self._notes.add(row.labels, ROUNDED)
        # A group of its own keeps a rounded row from being merged with, or standing in for, an exact one.
        return self._normalised(rounded(tightened(row)._replace(group=(ROUNDED, row.group))), {})

    def _normalised(self, rows: Iterable[Draft], fixed: dict[int, int]) -> list[Draft]:
        """Without the rows that always hold."""
        kept = []
        for given in rows:
            row = (given.without(fixed) if fixed else given).normalised()
            if row.low > row.high:
                raise never_holds(row.labels, causes(row, self._forced))
            if row.low == 0 and row.high == sum(row.coefficients):
                continue
            # What is left of a product's row once ``u * v == 0`` has fixed its bit is a plain conflict.
            spent = row.defines and bit_of(row.literals[-1]) < self._own_bits
            kept.append(row._replace(defines=False) if spent else row)
        return kept

    def _merged(self, rows: Iterable[Draft]) -> list[Draft]:
        """One row for all those of a group that limit the same sum, in order of content."""
        sums: dict[tuple, dict[Hashable, list[Draft]]] = {}
        for row in rows:
            sums.setdefault((row.literals, row.coefficients), {}).setdefault(
                (row.group, row.exact), []
            ).append(row)
        merged = []
        for _, groups in sorted(sums.items()):
            alike = [row for same in groups.values() for row in same]
            if len(alike) > 1 and max(row.low for row in alike) > min(row.high for row in alike):
                others = (label for row in alike for label in causes(row, self._forced))
                raise never_holds((label for row in alike for label in row.labels), others)
            merged += [same[0] if len(same) == 1 else self._range(same) for same in groups.values()]
        return merged

    def _range(self, rows: Sequence[Draft]) -> Draft:
        labels = tuple(dict.fromkeys(label for row in rows for label in row.labels))
        if len(labels) > 1:
            self._notes.add(labels, "merged with another constraint over the same sum")
        return rows[0]._replace(
            low=max(row.low for row in rows),
            high=min(row.high for row in rows),
            labels=labels,
            defines=all(row.defines for row in rows),
        )
