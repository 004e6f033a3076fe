"""A model's numbers by variable index.

These are the accessors that dimod writes its files with. They are private, but over twenty times as
fast as the public iterators, so this module alone uses them and a test holds the two equal.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import dimod
import numpy as np


class Expression(NamedTuple):
    """Non-zero terms, sorted by variable."""

    variables: list[int]
    pairs: list[tuple[int, int]]
    biases: list[float]
    """Of ``variables``, then of ``pairs``."""
    constant: float


def linear_terms(view: Any) -> tuple[np.ndarray, np.ndarray]:
    """The variables and biases of an objective or a left-hand side."""
    return view._iindices(), view._ilinear()


def quadratic_terms(view: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lower variables, upper variables and biases of its products."""
    variables, terms = view._iindices(), view._iquadratic()
    first, second, biases = (terms[name] for name in terms.dtype.names)
    first, second = variables[first], variables[second]
    return np.minimum(first, second), np.maximum(first, second), biases


def expression(view: Any) -> Expression:
    """The same terms as Python numbers."""
    variables, biases = (array.tolist() for array in linear_terms(view))
    if 0 in biases or variables != sorted(variables):
        terms = sorted(term for term in zip(variables, biases) if term[1])
        variables, biases = [v for v, _ in terms], [bias for _, bias in terms]
    if view.is_linear():
        return Expression(variables, [], biases, float(view.offset))
    products = sorted(term for term in zip(*(a.tolist() for a in quadratic_terms(view))) if term[2])
    biases += [bias for *_, bias in products]
    return Expression(variables, [(u, v) for u, v, _ in products], biases, float(view.offset))


def declarations(
    cqm: dimod.ConstrainedQuadraticModel,
) -> tuple[list[dimod.Vartype], list[float], list[float]]:
    """Every variable's type, lower bound and upper bound."""
    table = cqm._ivarinfo()
    codes, lower, upper = (table[name] for name in table.dtype.names)
    kinds, firsts = np.unique(codes, return_index=True)
    vartypes = {code: cqm.vartype(cqm.variables[v]) for code, v in zip(kinds.tolist(), firsts.tolist())}
    return [vartypes[code] for code in codes.tolist()], lower.tolist(), upper.tolist()
