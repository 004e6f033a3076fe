"""From floating-point coefficients to the integers that their author meant."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

_TOLERANCE = 1e-9
"""The furthest that a number is moved, relative to itself."""
_NOISE = 1e-14
"""The relative error that a few floating-point operations leave."""
_COINCIDENCE = 1e-4
"""A fraction counts as meant if a random number would come as near to one as simple this rarely."""
_WIDEST = 2**36
"""A scaling that takes even the smallest coefficient past this is not a small one."""


class Scaled(NamedTuple):
    """Coefficients as integer multiples of ``unit``."""

    coefficients: list[int]
    unit: Fraction | int
    exact: bool
    """False if there is no small scaling. The integers then spell out the floats, to the last digit."""


def scale(values: Sequence[float]) -> Scaled:
    """Scale finite, non-zero coefficients. One that is only noise becomes 0."""
    distinct = set(values)
    if all(map(float.is_integer, distinct)):
        return Scaled(list(map(int, values)), 1, True)
    largest = max(map(abs, distinct))
    if noise := {value for value in distinct if _is_noise(value, largest)}:
        rest = scale([value for value in values if value not in noise])
        kept = iter(rest.coefficients)
        return rest._replace(coefficients=[0 if value in noise else next(kept) for value in values])

    # Either the numbers are simple, or their ratios are, as with pi and 2 * pi.
    for base in 1.0, min(map(abs, distinct)):
        if (base == 1 or largest < _WIDEST * base) and (found := _small_scaling(distinct, base)):
            integers, unit = found
            return Scaled([integers[value] for value in values], unit * Fraction(base), True)
    ratios = [value.as_integer_ratio() for value in values]
    common = max(denominator for _, denominator in ratios)
    return Scaled([top * (common // bottom) for top, bottom in ratios], Fraction(1, common), False)


def in_units(rhs: float, constant: float, scaled: Scaled) -> Fraction | int:
    """``rhs - constant`` in the row's units: an integer wherever only noise keeps it from being one."""
    if scaled.unit == 1 and rhs.is_integer() and constant.is_integer():
        return int(rhs) - int(constant)
    bound, unit = Fraction(0), float(scaled.unit)
    noise = _TOLERANCE * min(unit, 1)
    for value, error in (rhs, _TOLERANCE), (-constant, _NOISE):
        snapped = snap(value) if scaled.exact else None
        bound += Fraction(value) if snapped is None else snapped
        noise += 0 if value.is_integer() else min(error * abs(value), unit / 1000)
    nearest = round(bound / scaled.unit)
    return nearest if abs(bound - nearest * scaled.unit) <= noise else bound / scaled.unit


def snap(value: float) -> Fraction | None:
    """The simple fraction or short decimal that ``value`` stands for, if there is one."""
    if value.is_integer():
        return Fraction(value)
    top, bottom = abs(value).as_integer_ratio()
    p, q, last_p, last_q = 1, 0, 0, 1
    while bottom:  # The convergents of the continued fraction, simplest first.
        whole, top, bottom = top // bottom, bottom, top % bottom
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        if p * q > _COINCIDENCE * 2**53:
            break
        error = abs(p / q / abs(value) - 1)
        if error <= _TOLERANCE and p * q * error <= _COINCIDENCE:
            return Fraction(p if value > 0 else -p, q)
    decimal = f"{value:.11g}"
    return Fraction(decimal) if abs(float(decimal) - value) <= 2 * math.ulp(value) else None


def _is_noise(value: float, largest: float) -> bool:
    """Whether it is lost beside the others, or is the few last digits left by 0.1 + 0.2 - 0.3."""
    lost = abs(value) <= _NOISE * min(1.0, largest)
    residue = abs(value) < 1e-12 and abs(value.as_integer_ratio()[0]) < 2**12
    return (lost or residue) and snap(value) is None


def _small_scaling(values: set[float], base: float) -> tuple[dict[float, int], Fraction] | None:
    """Each value over ``base`` as an integer, and the unit of those."""
    fractions, common = {}, 1
    for value in values:
        fraction = snap(value / base)
        if fraction is None or (common := math.lcm(common, fraction.denominator)) >> 256:
            return None
        fractions[value] = fraction
    integers = {value: f.numerator * (common // f.denominator) for value, f in fractions.items()}
    divisor = math.gcd(*integers.values())
    if min(map(abs, integers.values())) > _WIDEST * divisor:
        return None
    return {value: integer // divisor for value, integer in integers.items()}, Fraction(divisor, common)
