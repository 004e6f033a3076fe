"""The moves worth a look for changing a row's sum."""

from __future__ import annotations

import numpy as np

from ocean_sparse_constraints.repair.ragged import Spans
from ocean_sparse_constraints.repair.walkers import Moves, Walkers

_LONG = 32
"""A row with more variables is screened, if it also holds a good share of the model's."""

_BLOCKS = 6
"""A screened row offers its best moves from each of this many parts, in case other rows bar some."""

_WINDOW = 32
"""The fewest variables looked at in a long row that is not screened and is many moves from holding."""

_NEVER = np.float32(1e30)


class Candidates:
    """Lists moves row by row. Long rows are first screened with dense arithmetic, which is far faster."""

    def __init__(self, walkers: Walkers) -> None:
        self.walkers = walkers
        land, terms = walkers.land, walkers.land.terms
        self.barred_until = np.zeros(walkers.values.shape, dtype=np.int32)
        """A variable of a lane is not offered until the caller's clock reaches this."""

        lengths, height = terms.by_row.lengths, len(land.rows.low)
        has_integers = np.bincount(terms.rows, land.domains.is_wide[terms.variables], height) > 0
        self._screened = (lengths > max(_LONG, walkers.size / 16)) & ~land.rows.is_quadratic & ~has_integers
        self.lengths = np.where(self._screened, 2 * _BLOCKS, lengths)
        """The most moves that each row offers."""

        self._line = np.cumsum(self._screened) - 1
        self._matrix = np.zeros((self._screened.sum(), walkers.size), dtype=np.float32)
        inside = self._screened[terms.rows] & (land.domains.lower < land.domains.upper)[terms.variables]
        rows = terms.rows[inside]
        self._matrix[self._line[rows], terms.variables[inside]] = (
            terms.coefficients[inside] / land.rows.scale[rows]
        )

    def towards(self, lanes: np.ndarray, rows: np.ndarray, needs: np.ndarray, clock: int) -> Moves:
        """The moves that take each lane's row towards a sum of ``needs`` more, sorted by lane."""
        screened, parts = self._screened[rows], []
        if screened.any():
            parts.append(self._screen(lanes[screened], rows[screened], needs[screened], clock))
        parts.append(self._list(lanes[~screened], rows[~screened], needs[~screened], clock))
        moves = Moves(*map(np.concatenate, zip(*parts)))
        return moves.take(np.argsort(moves.lanes, kind="stable"))

    def _list(self, lanes: np.ndarray, rows: np.ndarray, needs: np.ndarray, clock: int) -> Moves:
        walkers, land = self.walkers, self.walkers.land
        owners, places = self._windows(rows, needs).places()
        walkers.work += len(places)
        terms, lanes, needs = land.terms.row_order[places], lanes[owners], needs[owners]
        variables, slopes = land.terms.variables[terms], walkers.term_slopes(lanes, terms)
        cells = lanes * walkers.size + variables
        values, lower, upper = walkers.values.ravel()[cells], land.domains.lower, land.domains.upper
        steps = (lower + upper)[variables] - 2 * values
        if walkers.has_integers:
            wide = np.flatnonzero(land.domains.is_wide[variables])
            aims = values[wide] + self._jumps(terms[wide], slopes[wide], needs[wide])
            steps[wide] = np.clip(aims, lower[variables[wide]], upper[variables[wide]]) - values[wide]
        useful = steps * slopes * needs > 0
        if walkers.has_products:  # A product may have to stay as it is, or get worse, before it can help.
            useful |= land.rows.is_quadratic[land.terms.rows[terms]] & (steps != 0)
        useful &= (lower < upper)[variables] & (self.barred_until.ravel()[cells] <= clock)
        return Moves(lanes, variables, steps).take(np.flatnonzero(useful))

    def _windows(self, rows: np.ndarray, needs: np.ndarray) -> Spans:
        """A random part of each row, the shorter the more moves it needs."""
        land = self.walkers.land
        spans = land.terms.by_row.take(rows)
        if spans.lengths.max(initial=0) <= _WINDOW:
            return spans
        distances = np.maximum(np.abs(needs) / land.rows.scale[rows], 1)
        lengths = np.minimum(spans.lengths, np.maximum(6 * spans.lengths / distances, _WINDOW).astype(int))
        # The centre is drawn evenly, so that the ends of a row get their turn.
        offsets = self.walkers.rng.integers(spans.lengths + 1) - lengths // 2
        return Spans(spans.starts + np.clip(offsets, 0, spans.lengths - lengths), lengths)

    def _jumps(self, terms: np.ndarray, slopes: np.ndarray, needs: np.ndarray) -> np.ndarray:
        """The shortest whole steps that meet ``needs``, or else come nearest to it."""
        land = self.walkers.land
        squares, coin = land.terms.squares[terms], self.walkers.rng.random(len(terms)) < 0.5
        signs = np.where(slopes == 0, np.where(coin, 1, -1), np.sign(slopes))
        discriminant = slopes * slopes + 4 * squares * needs
        with np.errstate(divide="ignore", invalid="ignore"):
            roots = 2 * needs / (slopes + signs * np.sqrt(discriminant))
            exact = np.where(discriminant < 0, -slopes / (2 * squares), roots)
        exact = np.where(np.isfinite(exact), exact, signs)
        # Either whole number beside an equality's root may be the one that other variables can complete.
        short = coin & land.rows.is_equality[land.terms.rows[terms]]
        sizes = np.where(short, np.floor(abs(exact) + 1e-6), np.ceil(abs(exact)))
        return np.sign(exact) * np.maximum(sizes, 1)

    def _screen(self, lanes: np.ndarray, rows: np.ndarray, needs: np.ndarray, clock: int) -> Moves:
        """From each block, the cheapest flip after which the row holds, and the best value for its cost."""
        walkers, land = self.walkers, self.walkers.land
        walkers.work += len(lanes) * walkers.size // 6
        mirror, single = land.domains.lower + land.domains.upper, np.float32
        steps = mirror.astype(single) - 2 * walkers.values[lanes].astype(single)
        costs = steps * (walkers.slopes[lanes, : walkers.size] / land.cost_scale).astype(single)
        # Ties fall differently each time.
        costs += 1e-3 * walkers.rng.random(walkers.size, dtype=single)
        signs = np.sign(needs)
        gains = steps * self._matrix[self._line[rows]] * signs.astype(single)[:, None]
        useless = (gains <= 0) | (self.barred_until[lanes] > clock)

        ends = np.stack([land.rows.low[rows], land.rows.high[rows]]) - walkers.sums[lanes, rows]
        least, most = np.sort(ends * signs / land.rows.scale[rows], axis=0).astype(single)[:, :, None]
        misses = useless | (gains < least - 1e-6) | (gains > most + 1e-6)
        rates = costs / np.maximum(gains, 1e-9)
        keys = np.concatenate([costs + misses * _NEVER, rates + useless * _NEVER], axis=1)

        starts = np.arange(2 * _BLOCKS + 1) * walkers.size // _BLOCKS
        best = np.stack([a + keys[:, a:b].argmin(axis=1) for a, b in zip(starts, starts[1:])], axis=1)
        offered = np.take_along_axis(keys, best, axis=1) < _NEVER / 2
        best %= walkers.size
        offered[:, _BLOCKS:] &= ~offered[:, :_BLOCKS] | (best[:, _BLOCKS:] != best[:, :_BLOCKS])
        lanes, variables = lanes[np.nonzero(offered)[0]], best[offered]
        return Moves(lanes, variables, mirror[variables] - 2 * walkers.values[lanes, variables])
