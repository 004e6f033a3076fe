"""LP files (the CPLEX dialect and its relatives), through dimod's reader.

That reader takes ``x y`` for ``x + y`` and ``nancy`` for NaN times ``cy``, refuses Gurobi's names, and
prints its complaints. So it only sees statements that have been checked, under stand-in names.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import dimod

from ocean_sparse_constraints.errors import FormulationError
from ocean_sparse_constraints.files.listing import (
    Column,
    LineError,
    ModelFile,
    RangedRow,
    Term,
    assemble,
    excerpt,
    terms_of,
    unsupported,
)

_KEYWORDS = {
    "several": r"(?:min|max)\w*\s+multi-objectives",
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "rows": r"subject\s+to:?|such\s+that:?|s\.t\.|st\.?|lazy\s+constraints|user\s+cuts",
    "functions": r"gen(?:eral)?\s+con(?:straints?|strs?|s)|genconstrs|pwlobj|pwl",
    "bounds": r"bounds?",
    "binary": r"binary|binaries|bin",
    "general": r"generals?|gen|integers?",
    "semi": r"semi-continuous|semi-integers?|semis?",
    "sos": r"sos[12]?",
    "end": r"end",
}
_UNSUPPORTED = {
    "several": "multiple objectives",
    "functions": "general constraints and piecewise-linear functions",
    "semi": "semi-continuous variables",
    "sos": "special ordered sets (SOS)",
}
_HEADING = re.compile(
    r"\s*(?:" + "|".join(f"(?P<{key}>{words})" for key, words in _KEYWORDS.items()) + r")(?!\S|\s*[:<>=*^])",
    re.IGNORECASE,
)

# Each token has a one-character kind: Label, Number, Infinity, Variable, Comparison, Sign, or itself.
_LETTER = r"[^\s+\-*^<>=:\[\]]"
_NAME = rf"(?![0-9.,/]){_LETTER}(?:\([^\s()]*\)|\[(?:[^\[\]]|\[[^\[\]]*\])*\]|{_LETTER})*+"
_TOKEN = re.compile(
    rf"\s*(?:(?P<L>^[^\s:]+|{_NAME})\s*:"
    r"|(?P<N>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<I>(?i:inf(?:inity)?)(?!{_LETTER}|\[))|(?P<V>{_NAME})"
    r"|(?P<implies><?->)|(?P<C><=|>=|=<|=>|==|[<>=])|(?P<S>[+-])|(?P<other>\S))"
)
_COMPARISONS = {"<": "<=", "=<": "<=", ">": ">=", "=>": ">=", "==": "="}

# The grammar, over kinds. "F" is the word "free", "M" a minus sign and "2" the 2 of "^ 2" or "/ 2".
_PRODUCT = r"N?V(?:\*V|\^2)"
_BRACKET = rf"\[(?:[SM]*{_PRODUCT}(?:[SM]+{_PRODUCT})*+)?\]"
_VALUE = r"[SM]*[NI]"
_SUM = r"(?:(?:[SM]*(?:N?V|N)|[SM]?{0})(?:[SM]+(?:N?V|N)|[SM]{0})*+)?"
_OBJECTIVE = re.compile(rf"L?(?P<sum>{_SUM.format(_BRACKET + '/2')})")
_ROW = re.compile(
    rf"(?P<label>L?)(?:(?P<left>{_VALUE}C)(?=[^CL]*V[^CL]*C))?"
    rf"(?P<sum>{_SUM.format(_BRACKET)})(?P<right>C{_VALUE})"
)
_BOUND = re.compile(rf"(?=V[CF]|{_VALUE}C)(?P<left>{_VALUE}C)?(?P<variable>V)(?P<right>F|C{_VALUE})?")
_VARIABLE = re.compile("V")


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


class _Row(NamedTuple):
    name: str
    sum: list[_Token]
    lower: float
    upper: float


def read_lp(lines: Sequence[str]) -> ModelFile:
    """The model in the lines of an LP file."""
    sections = _sections(lines)
    stated = list(_statements(sections["min"] + sections["max"], _OBJECTIVE, "objective", lines))
    objective = stated[0]["sum"] if stated else []
    rows = [
        _row(parts, number)
        for number, parts in enumerate(_statements(sections["rows"], _ROW, "constraint", lines), 1)
    ]
    bounds = [
        side for parts in _statements(sections["bounds"], _BOUND, "bound", lines) for side in _sides(parts)
    ]
    integers = sections["binary"] + sections["general"]
    list(_statements(integers, _VARIABLE, "list of variables", lines))

    stand_ins: dict[str, str] = {}

    def spell(tokens: Sequence[_Token]) -> str:
        return " ".join(
            stand_ins.setdefault(text, f"v{len(stand_ins)}") if kind == "V" else text
            for kind, text, _ in _plain_signs(tokens)
        )

    text = ["min", f"objective: {spell(objective)}", "st"]
    text += [f"r{index}: {spell(row.sum)} = 0" for index, row in enumerate(rows)]
    text += ["bounds", *map(spell, bounds), "general", spell(integers), "end"]
    try:
        read = dimod.lp.loads("\n".join(text))
    except ValueError as error:
        raise FormulationError(f"dimod's LP reader refuses this file ({error})") from None

    names = {stand_in: name for name, stand_in in stand_ins.items()}
    binary = {token.text for token in sections["binary"]}
    columns = []
    for v, name in names.items():
        lower, upper = float(read.lower_bound(v)), float(read.upper_bound(v))
        if name in binary:
            lower, upper = max(lower, 0), min(upper, 1)
        columns.append(Column(name, read.vartype(v) is dimod.INTEGER, lower, upper))
    ranged = [
        RangedRow(row.name, _terms(read.constraints[f"r{index}"].lhs, names), row.lower, row.upper)
        for index, row in enumerate(rows)
    ]
    return assemble(columns, _terms(read.objective, names), ranged, maximize=bool(sections["max"]))


def _sections(lines: Sequence[str]) -> dict[str, list[_Token]]:
    """The tokens under each heading."""
    sections: dict[str, list[_Token]] = defaultdict(list)
    section, variables = "", set()
    for number, line in enumerate(lines, 1):
        line = line.partition("\\")[0].strip()
        heading = _HEADING.match(line)
        mid_sum = sections[section] and sections[section][-1].kind in "SM*"
        if heading and (key := heading.lastgroup) and section != "end" and not mid_sum:
            if heading[key] in variables:
                if {key, section} == {"binary", "general"}:
                    raise LineError(number, f"{heading[key]!r} is both a heading and a variable; rename it")
            elif not (section and key in ("min", "max")):
                section, line = key, line[heading.end() :].strip()
        if not line:
            continue
        if not section:
            raise LineError(
                number,
                f"not an LP, MPS or CQM file: expected Minimize, Maximize or NAME, found {excerpt(line)}",
            )
        if section == "end":
            raise LineError(number, f"text after End: {excerpt(line)}")
        if section in _UNSUPPORTED:
            raise unsupported(number, _UNSUPPORTED[section])
        for token in _tokens(line, number, sections[section], bounds=section == "bounds"):
            sections[section].append(token)
            if token.kind == "V":
                variables.add(token.text)
    if section != "end":
        raise FormulationError(
            "the file is cut off: it has no End line" if section else "it holds only comments"
        )
    return sections


def _tokens(line: str, number: int, before: list[_Token], bounds: bool) -> Iterator[_Token]:
    """The tokens of a line. The caller appends each to ``before``."""
    for match in _TOKEN.finditer(line):
        kind = match.lastgroup or ""
        text, previous = match[kind], before[-1].kind if before else ""
        if kind == "implies":
            raise unsupported(number, "indicator constraints")
        if kind == "other":
            kind = text if text in "[]*^/" else "?"
        elif kind == "N" and previous in ("^", "/") and float(text) == 2:
            kind, text = "2", "2"
        elif bounds and previous == "V" and before[-1].line == number and text.lower() == "free":
            kind, text = "F", "free"
        elif text == "-":
            kind = "M"
        yield _Token(kind, _COMPARISONS.get(text, text) if kind == "C" else text, number)


def _statements(
    tokens: list[_Token], grammar: re.Pattern[str], what: str, lines: Sequence[str]
) -> Iterator[dict[str, list[_Token]]]:
    """Each statement's tokens, by the grammar's named parts."""
    kinds, start = "".join(token.kind for token in tokens), 0
    while start < len(tokens):
        match = grammar.match(kinds, start)
        if not match or match.end() == start or (grammar is _OBJECTIVE and match.end() < len(tokens)):
            line = tokens[match.end() if match else start].line
            raise LineError(line, f"cannot read the {what} at {excerpt(lines[line - 1])}")
        yield {name: tokens[slice(*match.span(name))] for name in grammar.groupindex}
        start = match.end()
        runs_on = start < len(tokens) and tokens[start].line == tokens[start - 1].line
        if grammar is _ROW and runs_on and tokens[start].kind != "L":
            line = tokens[start].line
            raise LineError(line, f"a right-hand side must be one number: {excerpt(lines[line - 1])}")


def _row(parts: dict[str, list[_Token]], number: int) -> _Row:
    left, right = parts["left"], parts["right"]
    sense, value = right[0].text, _value(right[1:])
    lower, upper = -math.inf if sense == "<=" else value, math.inf if sense == ">=" else value
    if left:
        if sense == "=" or left[-1].text != sense:
            raise LineError(left[0].line, "both comparisons of a range must point the same way")
        lower, upper = (_value(left[:-1]), upper) if sense == "<=" else (lower, _value(left[:-1]))
    return _Row(parts["label"][0].text if parts["label"] else f"row {number}", parts["sum"], lower, upper)


def _value(tokens: list[_Token]) -> float:
    return (-1) ** sum(token.kind == "M" for token in tokens) * float(tokens[-1].text)


def _sides(bound: dict[str, list[_Token]]) -> Iterator[list[_Token]]:
    """A bound with the variable first, one side at a time, since dimod refuses ``3 >= x >= 1``."""
    if left := bound["left"]:
        mirrored = {"<=": ">=", ">=": "<=", "=": "="}[left[-1].text]
        yield [*bound["variable"], left[-1]._replace(text=mirrored), *left[:-1]]
    if bound["right"]:
        yield bound["variable"] + bound["right"]


def _plain_signs(tokens: Sequence[_Token]) -> Iterator[_Token]:
    """One sign for each run of them, and a bracket's minus on its terms: dimod refuses much else."""
    sign, bracket = 0, 1
    for token in tokens:
        if token.kind in "SM":
            sign = (sign or 1) * (-1 if token.kind == "M" else 1)
            continue
        if token.kind == "[":
            sign, bracket = abs(sign), sign or 1
        elif token.kind == "]":
            sign, bracket = 0, 1
        else:
            sign *= bracket
        if sign:
            yield _Token("S", "+", token.line) if sign > 0 else _Token("M", "-", token.line)
        yield token
        sign = int(token.kind == "[")


def _terms(expression: Any, names: dict[str, str]) -> list[Term]:
    return [(*(names[v] for v in term[:-1]), term[-1]) for term in terms_of(expression)]
