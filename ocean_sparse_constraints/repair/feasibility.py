"""Reach feasibility: mend one failing row at a time, and weigh the rows that keep failing more.

The weighting is Morris's ("The breakout method for escaping from local minima", 1993).
"""

from __future__ import annotations

import numpy as np

from ocean_sparse_constraints.repair.ragged import Spans, group_minima
from ocean_sparse_constraints.repair.walkers import Walkers

_PATIENCE = 400
"""A sample is given up after this many moves that bring it no nearer to feasible than it has been."""

_CHOICES = 6
"""A row that is many moves from holding is searched only in part: this many times, over all those moves."""


def reach_feasibility(walkers: Walkers) -> None:
    """Move every infeasible sample until it is feasible, or given up."""
    land, rng = walkers.land, walkers.rng
    weights = np.ones_like(walkers.strains)
    frozen_until = np.zeros(walkers.values.shape, dtype=np.int32)
    least, deadline = np.full(walkers.count, np.inf), np.zeros(walkers.count, dtype=int)
    lanes = np.arange(walkers.count)
    for clock in range(2 * _PATIENCE + 4 * walkers.size):
        strains = walkers.strains[lanes]
        totals = strains.sum(axis=1)
        deadline[lanes[totals < least[lanes]]] = clock + _PATIENCE
        least[lanes] = np.minimum(least[lanes], totals)
        going = np.flatnonzero((totals > 0) & (clock < deadline[lanes]))
        if not len(going):
            return
        lanes, rows = lanes[going], _failing_rows(strains, rng)[going]

        needs = walkers.needs(lanes, rows)
        spans = _windows(land.terms.by_row.take(rows), np.abs(needs) / land.rows.scale[rows], rng)
        moves = walkers.moves_in(lanes, spans, needs)
        moves = moves.take(np.flatnonzero(frozen_until[moves.lanes, moves.variables] <= clock))
        changes = walkers.strain_changes(moves, weights)
        costs = walkers.costs(moves) / land.cost_scale + 0.1 * rng.random(len(changes))
        chosen = group_minima(moves.lanes, _preference(costs, changes))
        moves = moves.take(chosen)
        walkers.apply(moves)
        frozen_until[moves.lanes, moves.variables] = clock + rng.integers(2, 6, len(chosen))

        stuck = np.ones(walkers.count)
        stuck[moves.lanes] = changes[chosen] > -1e-6
        weights[lanes, rows] += stuck[lanes]


def _failing_rows(strains: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A failing row of each lane, at random."""
    return np.argmax((strains > 0) * (1 + rng.random(strains.shape[1], dtype=np.float32)), axis=1)


def _windows(spans: Spans, distances: np.ndarray, rng: np.random.Generator) -> Spans:
    """A random part of each span, the shorter the more moves its row is from holding."""
    wanted = np.maximum(spans.lengths * _CHOICES / np.maximum(distances, 1), 32)
    lengths = np.minimum(spans.lengths, wanted.astype(np.intp))
    # The centre is drawn evenly, so that the ends of a row get their turn.
    offsets = np.clip(
        rng.integers(-(lengths // 2), spans.lengths - lengths // 2 + 1), 0, spans.lengths - lengths
    )
    return Spans(spans.starts + offsets, lengths)


def _preference(costs: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Least for the cheapest relief of strain or, where no move gives any, for the least harm."""
    relief = np.maximum(-changes, 1e-6)
    price = np.where(costs > 0, costs / relief, costs * relief)
    return np.where(changes < -1e-6, np.arctan(price) - 2, changes + 0.01 * np.arctan(costs))
