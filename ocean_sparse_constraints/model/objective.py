"""The objective, from the caller's variables to the bits that presolve leaves."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import dimod
import numpy as np
from scipy import sparse

from ocean_sparse_constraints.errors import FormulationError
from ocean_sparse_constraints.model.arrays import linear_terms, quadratic_terms


class Objective(NamedTuple):
    """``constant + linear @ x + x @ quadratic @ x``."""

    constant: float
    linear: np.ndarray
    quadratic: sparse.coo_array

    @classmethod
    def read(cls, cqm: dimod.ConstrainedQuadraticModel) -> Objective:
        """The caller's objective, by variable index. Refuses NaN and infinite numbers."""
        size, constant = len(cqm.variables), float(cqm.objective.offset)
        variables, biases = linear_terms(cqm.objective)
        first, second, couplings = quadratic_terms(cqm.objective)
        for numbers, *factors in (biases, variables), (couplings, first, second), (np.array([constant]),):
            for term in np.flatnonzero(~np.isfinite(numbers))[:1]:
                product = " * ".join(repr(cqm.variables[int(factor[term])]) for factor in factors)
                place = f"the coefficient of {product}" if factors else "the constant"
                raise FormulationError(f"in the objective, {place} is {numbers[term]}; use a finite number")
        linear, real = np.zeros(size), couplings != 0
        linear[variables] = biases
        return cls(
            constant, linear, sparse.coo_array((couplings[real], (first[real], second[real])), (size, size))
        )

    @classmethod
    def of(cls, constant: float, terms: Mapping[tuple[int, int], float], size: int) -> Objective:
        """From biases by pair of bits."""
        first, second = np.array(list(terms), int).reshape(-1, 2).T
        return cls(
            constant, np.zeros(size), sparse.coo_array((list(terms.values()), (first, second)), (size, size))
        )

    def variables(self) -> set[int]:
        """Those that it depends on."""
        return set(np.r_[np.flatnonzero(self.linear), self.quadratic.row, self.quadratic.col].tolist())

    def substitute(self, offsets: np.ndarray, matrix: sparse.csr_array) -> Objective:
        """The same function of ``y``, where ``x = offsets + matrix @ y``."""
        quadratic = self.quadratic.tocsr()
        with np.errstate(over="ignore", invalid="ignore"):  # ``to_bqm`` reports it.
            slopes = self.linear + quadratic @ offsets
            constant = self.constant + float(np.sum(slopes * offsets))
            linear = matrix.T @ (slopes + quadratic.T @ offsets)
        return Objective(constant, linear, (matrix.T @ quadratic @ matrix).tocoo())


def to_bqm(*parts: Objective) -> dimod.BinaryQuadraticModel:
    """The sum of functions of the same bits, with no zero coupler."""
    form = sum((part.quadratic for part in parts[1:]), parts[0].quadratic).tocsr()
    linear, constant = (
        sum(part.linear for part in parts) + form.diagonal(),
        sum(part.constant for part in parts),
    )
    pairs = sparse.triu(form + form.T, k=1, format="csr").tocoo()
    if not np.abs(np.r_[constant, linear, pairs.data]).max() < 1e150:
        raise FormulationError(
            "the objective and soft costs reach biases over the limit of 1e150; scale them down, or narrow "
            "the variables' bounds"
        )
    return dimod.BQM.from_numpy_vectors(linear, (pairs.row, pairs.col, pairs.data), constant, dimod.BINARY)
