"""The rules by which to design a model for a target, in order of preference."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ocean_sparse_constraints.hardware.chip import Chip
from ocean_sparse_constraints.model import Row
from ocean_sparse_constraints.networks.ladder import fits_ladder
from ocean_sparse_constraints.planning.aim import Aim
from ocean_sparse_constraints.planning.design import Style
from ocean_sparse_constraints.planning.request import Request

_PRICES = (9.0, 3.5, 18.0)
"""A variable takes about as many qubits as 9 couplers do. The embedder has the last word."""
_FEWEST_VARIABLES = 1e9
_CLASSICAL = Aim(on_chip=False, widest=256, part=256)
"""Past this width, a clique's couplers slow a classical sampler more than a network's barriers do."""
_THIN = Aim(on_chip=False, widest=6, part=6)
_LAST_RESORT = Aim(on_chip=True, widest=4, part=4, in_rounds=True, last_resort=True)
_ALWAYS_FITS = 12
_BESIDE_OTHERS = 36
"""Cliques that are wired to one another are hard to embed past this width."""

Tier = list[Style]
"""Styles that compete on qubits."""


def tiers(request: Request) -> list[Tier]:
    """The next tier is tried only if no style of the one before fits."""
    target, chip = request.target, request.target.chip
    if chip is None:
        return [[Style(_PRICES[0], fold=True, aim=_THIN if target.thin else _CLASSICAL)]]
    any_auto = any(wanted != "smallest" for wanted in request.wanted)
    if target.dense:
        return [[Style(_FEWEST_VARIABLES, fold=fold)] for fold in (False, True)[not any_auto :]]
    prices = (*_PRICES, _FEWEST_VARIABLES)
    smallest = [Style(price, fold=True, walls=walls) for walls in (False, True) for price in prices]
    if not any_auto:
        return [smallest]

    part = min(_BESIDE_OTHERS, max(math.isqrt(len(chip.qubits)) // 2, 4))
    # Another embedder may not know the chip's native cliques.
    widest = _widest(request.problem.rows, chip) if target.place else part
    aims = [Aim(True, width, part, request.in_rounds) for width in (widest, min(widest // 2, part))]
    rest = smallest if "smallest" in request.wanted else smallest[:1]
    last = [[Style(_PRICES[0], aim=_LAST_RESORT)]] if request.in_rounds else []
    # A folded row can take no multiplier, so folding comes last.
    unfolded = [Style(price) for price in _PRICES]
    return [*([replace(style, aim=aim) for style in rest] for aim in aims), unfolded, smallest, *last]


def every_style(request: Request) -> list[Style]:
    """The styles in which a caller's fixed embedding may have been made."""
    targets = replace(request.target, place=True), request.target, replace(request.target, chip=None)
    variants = (replace(request, target=t, in_rounds=r) for t in targets for r in (request.in_rounds, False))
    found = [style for variant in variants for tier in tiers(variant) for style in tier]
    return [*dict.fromkeys(found), Style(_FEWEST_VARIABLES)]


def _widest(rows: Sequence[Row], chip: Chip) -> int:
    """The widest of the rows' cliques that the chip holds. Asking costs time, so ladders do not ask."""
    wide = (row for row in rows if not fits_ladder(sum(row.coefficients), row.low, row.high))
    width = max((len(row.literals) + (row.high - row.low).bit_length() for row in wide), default=0)
    if width <= _ALWAYS_FITS:
        return _ALWAYS_FITS
    if chip.native_clique(width):
        return width
    return max(chip.largest_clique, 4)
