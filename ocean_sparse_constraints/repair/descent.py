"""Descend among feasible samples, in passes over their most promising chains."""

from __future__ import annotations

import numpy as np

from ocean_sparse_constraints.repair.budget import Budget
from ocean_sparse_constraints.repair.chains import Chains
from ocean_sparse_constraints.repair.openings import Openings
from ocean_sparse_constraints.repair.walkers import Moves, Walkers

_EFFORT = 600
"""About how many variables the chains of a pass may look at in vain, beyond the model's own number."""

_IDLE_PASSES, _LEVEL_PASSES = 2, 3
"""A sample stops after so many passes with no gain: more, if it is still moving along a plateau."""


def descend(walkers: Walkers, openings: Openings, work: float) -> None:
    """Improve every feasible sample until its most promising openings all fail, or the work is spent."""
    terms = walkers.land.terms
    widths = terms.by_row.lengths[terms.rows]
    patience = 8 + int((_EFFORT + walkers.size) / (widths.mean() if len(widths) else walkers.size))
    lanes = fresh = np.flatnonzero(~walkers.strains.any(axis=1))
    _take_free_gains(walkers, openings, lanes)
    budget, chains = Budget(walkers, work), Chains(walkers)
    queue = np.zeros((walkers.count, len(openings.steps)), dtype=np.int32)
    position, end, last_gain, idle, allowance = np.zeros((5, walkers.count), dtype=np.intp)
    while True:
        if len(fresh):
            queue[fresh], end[fresh], _ = openings.rank(walkers, fresh)
            position[fresh], last_gain[fresh], allowance[fresh] = 0, 0, _IDLE_PASSES
            idle[fresh] += 1
            lanes = lanes[position[lanes] < end[lanes]]
        if not len(lanes):
            return
        chosen = queue[lanes, position[lanes]]
        moves = Moves(lanes, openings.variables[chosen], openings.steps[chosen])
        moved, gained = chains.attempt(moves.take(np.flatnonzero(walkers.in_bounds(moves))))
        position[lanes] += 1
        allowance[moved], last_gain[gained], idle[gained] = _LEVEL_PASSES, position[gained], 0
        over = position[lanes] >= np.minimum(end[lanes], last_gain[lanes] + patience)
        going = ~over | (idle[lanes] < allowance[lanes])
        going[going] = budget.affords(chains.energies[lanes[going]])
        fresh, lanes = lanes[going & over], lanes[going]


def _take_free_gains(walkers: Walkers, openings: Openings, lanes: np.ndarray) -> None:
    """One pass of the single moves that gain and break nothing. It is cheap, so every sample gets it."""
    rows, terms = walkers.land.rows, walkers.land.terms
    pins = rows.is_equality & ~rows.is_quadratic & (rows.soft_weight == 0)
    if np.bincount(terms.variables, pins[terms.rows], walkers.size).all():
        return  # No variable can move alone.
    queue, _, free = openings.rank(walkers, lanes)
    for position in range(free.max(initial=0)):
        waiting = np.flatnonzero(position < free)
        chosen = queue[waiting, position]
        moves = Moves(lanes[waiting], openings.variables[chosen], openings.steps[chosen])
        gains = walkers.in_bounds(moves) & (walkers.costs(moves) < 0) & (walkers.strain_changes(moves) == 0)
        walkers.apply(moves.take(np.flatnonzero(gains)))
