"""Round inequalities that have no small exact scaling, so that whatever meets them is feasible."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from statistics import median_low

from ocean_sparse_constraints.errors import FormulationError
from ocean_sparse_constraints.model.constraints import name
from ocean_sparse_constraints.model.presolve.draft import Draft

STEPS = 1024
ROUNDED = f"rounded inward, in steps of at most 1/{STEPS} of its median coefficient"


def rounding_step(coefficients: Sequence[int]) -> Fraction:
    """The grid to round to. The median sets it, so that one big-M term does not flatten the rest."""
    return max(Fraction(median_low(coefficients), STEPS), Fraction(max(coefficients), 2**40))


def rounded(row: Draft) -> list[Draft]:
    """A rounded row for each side of a normalised one."""
    step, total = rounding_step(row.coefficients), sum(row.coefficients)
    if row.low > 0 and row.high < total:
        if row.high == row.low or row.high - row.low < total >> 30:
            raise FormulationError(
                f"{name(row.labels)} pin a sum whose coefficients have no small exact scaling; "
                "round them to a few decimals, or move the limits further apart"
            )
        step = min(step, Fraction(row.high - row.low, 8 * len(row.literals)))
    sides = [side._replace(low=0, exact=True) for side in (row, row.negated()) if side.high < total]
    return [_inward(side, step) if step > 1 else side for side in sides]


def _inward(row: Draft, step: Fraction) -> Draft:
    """Each true literal errs by up to a step, so the row is written over those that are mostly false."""
    if 2 * row.high > sum(row.coefficients):
        cover = row.negated()
        terms = [(literal, c // step) for literal, c in zip(cover.literals, cover.coefficients) if c >= step]
        literals, coefficients = zip(*terms)
        low, total = -(-cover.low // step), sum(coefficients)
        if low <= total:
            return cover._replace(literals=literals, coefficients=coefficients, low=low, high=total)
    return row._replace(coefficients=tuple(-(-c // step) for c in row.coefficients), high=row.high // step)
