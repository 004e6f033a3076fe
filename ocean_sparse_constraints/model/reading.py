"""Read and check the caller's model, and refuse one that is too large before anything is built."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import dimod
import numpy as np

from ocean_sparse_constraints.model import limits
from ocean_sparse_constraints.model.arrays import expression
from ocean_sparse_constraints.model.bounds import implied_domains
from ocean_sparse_constraints.model.constraints import Constraint, check_finite, to_constraint
from ocean_sparse_constraints.model.limits import check_size
from ocean_sparse_constraints.model.objective import Objective
from ocean_sparse_constraints.model.presolve import Notes
from ocean_sparse_constraints.model.variables import Domains, declared_domains

_SPLIT = "split it into smaller models"


class Model(NamedTuple):
    """The caller's model with finite domains and integer constraints."""

    domains: Domains
    objective: Objective
    constraints: list[Constraint]
    """In order of content."""


def read_model(
    cqm: dimod.ConstrainedQuadraticModel, group: Callable[[Hashable], Hashable], notes: Notes
) -> Model:
    """Raise FormulationError for whatever cannot be written over bits."""
    check_size(len(cqm.variables), limits.MAX_BITS, "variables", _SPLIT)
    check_size(len(cqm.constraints), limits.MAX_CONSTRAINTS, "constraints", _SPLIT)
    check_size(cqm.num_biases(), limits.MAX_TERMS, "terms", _SPLIT)
    objective = Objective.read(cqm)
    given = [(label, comparison, expression(comparison.lhs)) for label, comparison in cqm.constraints.items()]
    used = objective.variables()
    for label, comparison, terms in given:
        check_finite(label, terms, comparison.rhs, cqm.variables)
        used.update(terms.variables, *terms.pairs)
    domains = declared_domains(cqm, used, given)
    scaled = (to_constraint(*parts, domains.values, group(parts[0])) for parts in given)
    constraints = sorted(filter(None, scaled), key=Constraint.content)
    domains, narrowing = implied_domains(domains, [c for c in constraints if not c.is_soft])
    notes.add(narrowing, "narrows variables' bounds")
    _check_expansion(domains, objective, constraints)
    return Model(domains, objective, constraints)


def _check_expansion(domains: Domains, objective: Objective, constraints: Sequence[Constraint]) -> None:
    """Count what writing integers as bits will make."""
    spans = (np.array(domains.upper, float) - domains.lower) / domains.steps
    widths = np.frexp(spans)[1].astype(float)
    if len(widths) and widths.sum() > limits.MAX_BITS:
        widest = domains.labels[widths.argmax()]
        check_size(widths.sum(), limits.MAX_BITS, "bits", f"narrow the bounds of integers such as {widest!r}")
    sizes = widths.tolist()
    products = [sum(sizes[u] * sizes[v] for u, v in c.pairs) for c in constraints]
    terms = [sum(map(sizes.__getitem__, c.variables)) + count for c, count in zip(constraints, products)]
    # A squared cost that cannot be scaled may be expanded in full.
    terms = [n * n / 2 if c.squared and not c.exact else n for c, n in zip(constraints, terms)]
    terms.append(np.sum(widths[objective.quadratic.row] * widths[objective.quadratic.col]))
    for counts, limit, what in (
        (products, limits.MAX_PRODUCTS, "products of bits in constraints"),
        (terms, limits.MAX_TERMS, "terms over bits"),
    ):
        if sum(counts) > limit:
            worst = int(np.argmax(counts))
            place = (
                f"constraint {constraints[worst].label!r}" if worst < len(constraints) else "the objective"
            )
            check_size(
                sum(counts), limit, what, f"most are in {place}: drop terms, or narrow integers' bounds"
            )
