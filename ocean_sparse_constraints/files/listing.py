"""What LP and MPS files have in common, and the CQM that it makes."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import dimod

from ocean_sparse_constraints.errors import FormulationError

Term = tuple[Any, ...]
"""``(bias,)``, ``(name, bias)`` or ``(name, name, bias)``, as dimod takes them."""

INFINITY = 1e20
"""Model files write any number from here up for "no bound"."""
_RANGE_VARIABLE = re.compile(r"Rg.+|~r_[0-9]+")
"""CPLEX and GLPK write a range as an equality with a bounded real variable, and name that so."""


class ModelFile(NamedTuple):
    """The model that a file holds."""

    cqm: dimod.ConstrainedQuadraticModel
    """The model, as a minimisation."""
    maximize: bool
    """Whether the file maximises. If so, its objective is the negative of the CQM's."""


class Column(NamedTuple):
    """A variable."""

    name: str
    integer: bool
    lower: float
    upper: float


class RangedRow(NamedTuple):
    """``lower <= sum(terms) <= upper``."""

    name: str
    terms: list[Term]
    lower: float
    upper: float


class LineError(FormulationError):
    """A fault at a known line of a file."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line = line


def unsupported(line: int, what: str) -> LineError:
    """The error for a feature that a CQM cannot express."""
    return LineError(line, f"{what} are not supported; restate them as ordinary constraints over integers")


def excerpt(text: str) -> str:
    """Enough of a file's text to find it by, safe to print."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def terms_of(expression: Any) -> list[Term]:
    """The terms of a CQM's objective or left-hand side."""
    return [(expression.offset,), *expression.iter_linear(), *expression.iter_quadratic()]


def assemble(
    columns: Sequence[Column], objective: list[Term], rows: Sequence[RangedRow], maximize: bool
) -> ModelFile:
    """The model that optimises ``objective``. Free rows are left out, and a range becomes two rows."""
    columns, rows = _restore_ranges(columns, objective, rows)
    cqm = dimod.ConstrainedQuadraticModel()
    for column in columns:
        _add_column(cqm, column)
    signed = [(*term[:-1], -term[-1]) for term in objective] if maximize else objective
    cqm.set_objective(_expressible(cqm, signed, "the objective"))
    own, used = {row.name for row in rows}, set()
    for row in rows:
        terms = _expressible(cqm, row.terms, f"constraint {row.name!r}")
        for name, sense, bound in _sides(row):
            label, copy = name, 1
            while label in used or (label != row.name and label in own):
                copy += 1
                label = f"{name} ({copy})"
            used.add(label)
            cqm.add_constraint_from_iterable(terms, sense, bound, label=label)
    return ModelFile(cqm, maximize)


def _restore_ranges(
    columns: Sequence[Column], objective: list[Term], rows: Sequence[RangedRow]
) -> tuple[Sequence[Column], Sequence[RangedRow]]:
    """Take out each real variable that a writer made up for a range, and widen its row to match."""
    spare = {c.name: c for c in columns if not c.integer and _RANGE_VARIABLE.fullmatch(c.name)}
    if not spare:
        return columns, rows
    uses = Counter(v for terms in (objective, *(r.terms for r in rows)) for term in terms for v in term[:-1])
    gone, restored = set(), []
    for row in rows:
        for term in row.terms:
            slack = spare.get(term[0]) if term[1:] == (-1,) and uses[term[0]] == 1 else None
            if slack and row.lower == row.upper and slack.lower <= slack.upper:
                rest = [other for other in row.terms if other is not term]
                row = RangedRow(row.name, rest, row.lower + slack.lower, row.upper + slack.upper)
                gone.add(slack.name)
        restored.append(row)
    return [column for column in columns if column.name not in gone], restored


def _add_column(cqm: dimod.ConstrainedQuadraticModel, column: Column) -> None:
    name, integer, lower, upper = column
    vartype = "INTEGER" if integer else "REAL"
    limit = 2.0**53 - 1 if integer else 1e30  # dimod's stand-ins for infinity
    lower, upper = max(lower, -limit), min(upper, limit)
    if lower > upper or (integer and math.ceil(lower) > upper):
        raise FormulationError(
            f"variable {name!r} has no value within its bounds, {column.lower:g} to {column.upper:g} "
            "(a lower bound is 0 unless the file gives one)"
        )
    if integer and (lower, upper) == (0, 1):
        cqm.add_variable("BINARY", name)
    else:
        cqm.add_variable(vartype, name, lower_bound=lower, upper_bound=upper)


def _expressible(cqm: dimod.ConstrainedQuadraticModel, terms: list[Term], where: str) -> list[Term]:
    """The terms, with the square of a bit as the bit."""
    result = []
    for term in terms:
        if len(term) == 3:
            for name in term[:2]:
                if cqm.vartype(name) is dimod.REAL:
                    raise FormulationError(
                        f"{where} has the real variable {name!r} in a product; declare it integer or binary"
                    )
            if term[0] == term[1] and cqm.vartype(term[0]) is dimod.BINARY:
                term = term[1:]
        result.append(term)
    return result


def _sides(row: RangedRow) -> Iterator[tuple[str, str, float]]:
    below, above = row.lower > -INFINITY, row.upper < INFINITY
    if below and above and row.lower == row.upper:
        yield row.name, "==", row.lower
        return
    if below:
        yield f"{row.name} (lower)" if above else row.name, ">=", row.lower
    if above:
        yield f"{row.name} (upper)" if below else row.name, "<=", row.upper
