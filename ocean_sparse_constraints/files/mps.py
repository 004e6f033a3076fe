"""MPS files, fixed and free, through HiGHS.

HiGHS skips entries that it cannot place, overlooks OBJNAME and a one-line ``OBJSENSE MAXIMIZE``, and
has no quadratic rows. So it only sees the linear rows and the bounds, checked and under stand-in names.
"""

from __future__ import annotations

import math
import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import highspy

from ocean_sparse_constraints.errors import FormulationError
from ocean_sparse_constraints.files.listing import (
    Column,
    LineError,
    ModelFile,
    RangedRow,
    Term,
    assemble,
    excerpt,
    unsupported,
)

_LINEAR = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_TITLED = ("OBJSENSE", "OBJNAME", "QCMATRIX", "QSECTION")
_UNSUPPORTED = {
    "SOS": "special ordered sets (SOS)",
    "SETS": "special ordered sets (SOS)",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
}
_HEADINGS = {*_LINEAR, *_TITLED, *_UNSUPPORTED, "LAZYCONS", "USERCUTS", "QUADOBJ", "QMATRIX", "ENDATA"}
_VALUED_BOUNDS = {"LO": "l", "LI": "l", "UP": "u", "UI": "u", "FX": "lu"}
_BOUNDS = {**_VALUED_BOUNDS, "MI": "l", "PL": "u", "FR": "lu", "BV": "lu"}
"""The sides that each kind of bound sets."""
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_NUMBER = re.compile(
    r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]+)?|inf(?:inity)?)", re.IGNORECASE
)
_SMALLEST = 1e-12
"""HiGHS drops coefficients up to this size."""


def is_mps(lines: Sequence[str]) -> bool:
    """Whether the lines begin as an MPS file does."""
    first = next((words[0] for line in lines if (words := line.split()) and words[0][0] != "*"), "")
    return first.upper() in ("NAME", "ROWS", "OBJSENSE", "OBJNAME")


def read_mps(lines: Sequence[str]) -> ModelFile:
    """The model in the lines of an MPS file."""
    if not any(line.strip().upper() == "ENDATA" for line in reversed(lines)):
        raise FormulationError("the file is cut off: it has no ENDATA line")
    try:
        deck = _Deck(lines, str.split)
    except LineError as free:
        try:
            deck = _Deck(lines, _fixed_fields)
        except LineError as fixed:
            raise max(free, fixed, key=lambda error: error.line) from None
    if not deck.columns:
        raise FormulationError("the model has no variables")

    lp = _highs_model(deck.text())
    names = list(deck.columns)
    kinds = lp.integrality_ or [None] * len(names)
    integer = [kind == highspy.HighsVarType.kInteger for kind in kinds]
    columns = list(map(Column, names, integer, lp.col_lower_, lp.col_upper_))
    rows = [
        RangedRow(name, deck.products[name], lower, upper)
        for name, lower, upper in zip(deck.constraints(), lp.row_lower_, lp.row_upper_, strict=True)
    ]
    start, index, value = lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_
    for column, name in enumerate(names):
        for entry in range(start[column], start[column + 1]):
            rows[index[entry]].terms.append((name, value[entry]))
    return assemble(columns, deck.costs + deck.objective_products(), rows, deck.maximize)


def _highs_model(text: str) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", _SMALLEST)
    highs.setOptionValue("large_matrix_value", math.inf)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.mps")
        path.write_text(text)
        if highs.readModel(str(path)) == highspy.HighsStatus.kError:
            raise FormulationError("HiGHS refuses this MPS file; look for infinite values in it")
    return highs.getLp()


def _fixed_fields(line: str) -> list[str]:
    """The fields by their columns, in which names may hold spaces. Empty if the line strays from them."""
    fields = [line[start:stop].strip() for start, stop in _FIELDS]
    return (
        [field for field in fields if field]
        if "".join(line.split()) == "".join(" ".join(fields).split())
        else []
    )


class _Deck:
    """The checked cards of an MPS file."""

    def __init__(self, lines: Sequence[str], split: Callable[[str], list[str]]) -> None:
        self.maximize = False
        self.objective = ""
        self.rows: dict[str, tuple[str, str]] = {}
        """The kind and stand-in of each row."""
        self.columns: dict[str, str] = {}
        self.costs: list[Term] = []
        self.products: dict[str, list[Term]] = defaultdict(list)
        self._matrix: dict[tuple[str, str], float] = {}
        self._cards: dict[str, list[str]] = {section: [] for section in _LINEAR}
        self._seen: set[tuple[str, ...]] = set()
        self._sets: dict[str, str] = {}
        self._section = self._title = ""
        for self._number, self._line in enumerate(lines, 1):
            self._read(re.sub(r"\s\$\s.*", "", self._line), split)

    def constraints(self) -> list[str]:
        return [name for name, (kind, _) in self.rows.items() if kind != "N"]

    def objective_products(self) -> list[Term]:
        """The terms of ``x' Q x / 2``."""
        for (u, v), bias in self._matrix.items():
            if self._matrix.get((v, u)) != bias:
                raise FormulationError(
                    f"QMATRIX is not symmetric at {u!r}, {v!r}; for one triangle, use QUADOBJ"
                )
        return [(u, v, bias / 2) for (u, v), bias in self._matrix.items()]

    def text(self) -> str:
        """The linear rows and the bounds, in free format."""
        cards = self._cards | {"ROWS": ["N cost", *(" ".join(self.rows[row]) for row in self.constraints())]}
        sections = ("\n ".join([section, *cards[section]]) for section in _LINEAR)
        return "\n".join(["NAME model", *sections, "ENDATA\n"])

    def _read(self, line: str, split: Callable[[str], list[str]]) -> None:
        words = line.split()
        if not words or line.startswith("*") or (words[0][0] == "*" and words[0] not in self.columns):
            self.maximize |= line.strip().upper() == "*SENSE:MAXIMIZE"  # PuLP states the sense this way.
            return
        word = words[0].upper()
        if self._section == "ENDATA":
            raise self._error("text after ENDATA")
        if word == "NAME" and not self.rows:
            self._section = word
        elif word in _HEADINGS and (len(words) == 1 or (word in _TITLED and words[0] not in self.columns)):
            self._section, self._title = word, line.strip()[len(word) :].strip()
            if word.startswith("OBJ") and self._title:
                self._card([self._title])
        else:
            self._card([line.strip()] if self._section.startswith("OBJ") else split(line))

    def _card(self, fields: list[str]) -> None:
        match self._section, fields:
            case section, _ if section in _UNSUPPORTED:
                raise unsupported(self._number, _UNSUPPORTED[section])
            case "OBJSENSE", [sense] if re.fullmatch("(MIN|MAX)(IMI[SZ]E)?", sense.upper()):
                self.maximize = sense.upper().startswith("MAX")
            case "OBJNAME", [name] if not self.rows:
                self.objective = name
            case "ROWS" | "LAZYCONS" | "USERCUTS", [kind, name] if kind.upper() in ("N", "E", "L", "G"):
                self._once("row", name)
                self.rows[name] = kind.upper(), f"r{len(self.rows)}"
                if kind.upper() == "N":
                    self.objective = self.objective or name
            case "ROWS", ["N", _, _, _, _, _]:
                raise unsupported(self._number, "multiple objectives")
            case "COLUMNS", [*_, marker, kind] if marker.upper() == "'MARKER'":
                if kind.upper() not in ("'INTORG'", "'INTEND'"):
                    raise unsupported(self._number, f"{excerpt(kind)} markers")
                self._cards["COLUMNS"].append(f"marker 'MARKER' {kind.upper()}")
            case "COLUMNS", [name, *pairs] if len(pairs) in (2, 4):
                self._column(name, pairs)
            case "RHS" | "RANGES", _ if 2 <= len(fields) <= 5:
                self._one_set(fields[0] if len(fields) % 2 else "")
                self._entries("set", "", fields[len(fields) % 2 :])
            case "BOUNDS", [kind, *rest] if kind.upper() in ("SC", "SI"):
                raise unsupported(self._number, "semi-continuous variables")
            case "BOUNDS", [kind, *rest] if kind.upper() in _BOUNDS and 1 <= len(rest) <= 3:
                self._bound(kind.upper(), rest)
            case "QUADOBJ" | "QSECTION" | "QMATRIX" | "QCMATRIX", [u, v, value]:
                self._product(self._known(u), self._known(v), self._value(value))
            case _:
                raise self._error(f"cannot read this line of the {self._section} section")

    def _column(self, name: str, pairs: list[str]) -> None:
        if name not in self.columns:
            if self.objective and self.rows.get(self.objective, "?")[0] != "N":
                raise self._error(f"OBJNAME names {self.objective!r}, which is no N row above")
            self.columns[name] = f"v{len(self.columns)}"
            self._cards["COLUMNS"].append(f"{self.columns[name]} cost 0")
        elif name != next(reversed(self.columns)):
            raise self._error(f"the entries of column {name!r} are not together")
        self._entries(self.columns[name], name, pairs)

    def _entries(self, stand_in: str, column: str, pairs: list[str]) -> None:
        for row, text in zip(pairs[::2], pairs[1::2]):
            if row not in self.rows:
                raise self._error(f"row {row!r} is not in the ROWS section")
            self._once(f"{self._section} entry", *filter(None, (column, row)))
            (kind, target), value = self.rows[row], self._value(text)
            if kind != "N":
                if column and 0 < abs(value) <= _SMALLEST:
                    raise self._error("a coefficient is too small for HiGHS to read; scale its row up")
                self._cards[self._section].append(f"{stand_in} {target} {value!r}")
            elif row == self.objective and self._section != "RANGES":
                self.costs.append((column, value) if column else (-value,))

    def _bound(self, kind: str, fields: list[str]) -> None:
        valued = kind in _VALUED_BOUNDS or len(fields) == 3 or fields[-1] not in self.columns
        value = self._value(fields.pop()) if valued and len(fields) > 1 else None
        if kind in _VALUED_BOUNDS and value is None:
            raise self._error("the bound has no value")
        column = self._known(fields.pop())
        self._one_set("".join(fields))
        for side in _BOUNDS[kind]:
            self._once("lower bound" if side == "l" else "upper bound", column)
        self._cards["BOUNDS"].append(
            f"{kind} set {self.columns[column]} {value if kind in _VALUED_BOUNDS else ''}"
        )

    def _product(self, u: str, v: str, bias: float) -> None:
        if self._section == "QCMATRIX":
            if self._title not in self.rows or self._title == self.objective:
                raise self._error(f"QCMATRIX names {self._title!r}, which is not a constraint")
            self.products[self._title].append((u, v, bias))
            return
        if self._title not in ("", self.objective):
            raise self._error("solvers disagree on QSECTION for a constraint; write it as QCMATRIX")
        for pair in dict.fromkeys([(u, v)] if self._section == "QMATRIX" else [(u, v), (v, u)]):
            self._once(f"{self._section} entry", *pair)
            self._matrix[pair] = bias

    def _known(self, column: str) -> str:
        if column not in self.columns:
            raise self._error(f"column {column!r} is not in the COLUMNS section")
        return column

    def _value(self, text: str) -> float:
        if not _NUMBER.fullmatch(text):
            raise self._error(f"{excerpt(text)} is not a number")
        return float(text.lower().replace("d", "e"))

    def _once(self, what: str, *names: str) -> None:
        if (what, *names) in self._seen:
            raise self._error(f"a second {what} for {', '.join(map(repr, names))}; keep one")
        self._seen.add((what, *names))

    def _one_set(self, name: str) -> None:
        if name and self._sets.setdefault(self._section, name) != name:
            raise self._error(f"a second set of {self._section}; keep one")

    def _error(self, message: str) -> LineError:
        return LineError(self._number, f"{message}: {excerpt(self._line)}")
