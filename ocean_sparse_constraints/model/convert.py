"""Turn a constrained quadratic model into a problem over bits."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Hashable
from fractions import Fraction

import dimod

from ..errors import FormulationError
from .problem import Problem, Row


def to_problem(
    cqm: dimod.ConstrainedQuadraticModel, *, group: Callable[[Hashable], Hashable] | None = None
) -> Problem:
    """Rewrite a model of binary variables and hard linear constraints."""
    cqm = copy.deepcopy(cqm)
    index = {v: i for i, v in enumerate(cqm.variables)}
    for v in index:
        if cqm.vartype(v) is not dimod.BINARY:
            raise FormulationError(f"variable {v!r} is not binary")
    objective = dimod.BinaryQuadraticModel(len(index), "BINARY")
    objective.offset = cqm.objective.offset
    objective.add_linear_from((index[v], b) for v, b in cqm.objective.iter_linear())
    objective.add_quadratic_from((index[u], index[v], b) for u, v, b in cqm.objective.iter_quadratic() if b)
    rows, notes = [], {}
    for label, constraint in cqm.constraints.items():
        if constraint.lhs.is_soft() or not constraint.lhs.is_linear():
            raise FormulationError(f"constraint {label!r} is not hard and linear")
        terms = sorted(
            (index[v], Fraction(b).limit_denominator(10**6)) for v, b in constraint.lhs.iter_linear() if b
        )
        unit = Fraction(
            math.gcd(*(b.numerator for _, b in terms)) or 1, math.lcm(*(b.denominator for _, b in terms))
        )
        rhs = Fraction(constraint.rhs - constraint.lhs.offset).limit_denominator(10**6)
        rhs = (rhs - sum(b for _, b in terms if b < 0)) / unit
        coefficients = tuple(int(abs(b) / unit) for _, b in terms)
        total = sum(coefficients)
        low = 0 if constraint.sense.value == "<=" else max(0, math.ceil(rhs))
        high = total if constraint.sense.value == ">=" else min(total, math.floor(rhs))
        if low > high:
            raise FormulationError(f"constraint {label!r} can never hold")
        if (low, high) == (0, total):
            notes[label] = "always holds"
        else:
            rows.append(Row(tuple(i if b > 0 else ~i for i, b in terms), coefficients, low, high, (label,)))
    rows.sort(key=lambda row: (row.literals, row.coefficients, row.low, row.high))
    prefix = "_aux"
    while any(isinstance(v, str) and v.startswith(prefix) for v in index):
        prefix = "_" + prefix
    return Problem(cqm, tuple(index), prefix, len(index), objective, tuple(rows), notes, True)
