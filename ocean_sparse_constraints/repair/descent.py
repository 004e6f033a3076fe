"""Descend among feasible samples by short ejection chains.

A chain opens with any move, and each later move mends a row that the chain has broken or uses room that
it has made. It is kept as soon as it is feasible and cheaper, and otherwise taken back. Flips, swaps,
1-for-2 swaps and cycles through crossing rows are all such chains. Chains that cannot pay are cut short
as in Lin and Kernighan, "An effective heuristic algorithm for the traveling-salesman problem", 1973.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ocean_sparse_constraints.repair.budget import Budget
from ocean_sparse_constraints.repair.candidates import Candidates
from ocean_sparse_constraints.repair.landscape import Landscape
from ocean_sparse_constraints.repair.ragged import group_minima, squash
from ocean_sparse_constraints.repair.walkers import BREAK, Effects, Journal, Moves, Walkers, undo

_LENGTH = 8
"""The most moves in a chain."""

_EFFORT = 600
"""About how many variables the chains of a sample may look at in vain, beyond the model's own number."""

_BREADTH = 64
"""About how many moves a chain looks at to use the room that it has made."""

_PRICE, _NOISE = 0.5, 0.05
"""In choosing a chain's way on: the cost of a unit of strain, and of chance, in mean coefficients."""

Openings = tuple[np.ndarray, np.ndarray]
"""The variables and the steps of the moves that may open a chain."""


def openings(land: Landscape) -> Openings:
    """A stride up and down for every variable; for integers, longer steps too."""
    domains = land.domains
    variables, sizes = [], []
    for variable in np.flatnonzero(domains.lower < domains.upper):
        steps = {domains.stride[variable]}
        if domains.is_wide[variable]:
            extent = int(domains.upper[variable] - domains.lower[variable])
            steps |= {1 << power for power in range(extent.bit_length())} | _trades(land, variable)
        variables += [variable] * len(steps)
        sizes += sorted(steps)
    return np.array(variables * 2, dtype=np.intp), np.concatenate([sizes, np.negative(sizes)])


def _trades(land: Landscape, variable: int) -> set[int]:
    """Steps that a whole step of a neighbour in an equality can offset, as 5 in x for 3 x + 5 y."""
    terms, steps = land.terms, set()
    _, own = terms.by_variable.take(np.array([variable])).places()
    for term in own[land.rows.is_equality[terms.rows[own]] & (terms.coefficients[own] != 0)][:4]:
        _, places = terms.by_row.take(terms.rows[[term]]).places()
        ratios = terms.coefficients[terms.row_order[places[:8]]] / terms.coefficients[term]
        steps |= {abs(Fraction(ratio).limit_denominator(10_000).numerator) for ratio in ratios}
    return steps - {0}


def descend(walkers: Walkers, first_moves: Openings, work: float) -> None:
    """Improve every feasible sample until its most promising openings all fail, or the work is spent."""
    land, (variables, steps) = walkers.land, first_moves
    widths = land.terms.by_row.lengths[land.terms.rows]
    patience = 8 + int((_EFFORT + walkers.size) / (widths.mean() if len(widths) else walkers.size))
    budget, chains = Budget(walkers, work), _Chains(walkers)
    lanes = spent = np.flatnonzero(~walkers.strains.any(axis=1))
    queue = np.zeros((walkers.count, len(variables)), dtype=np.int32)
    position, end, last_gain = np.zeros((3, walkers.count), dtype=np.intp)
    while True:
        if len(spent):
            queue[spent], end[spent] = _rank(walkers, spent, first_moves)
            position[spent] = last_gain[spent] = 0
            lanes = lanes[position[lanes] < end[lanes]]
        if not len(lanes):
            return
        chosen = queue[lanes, position[lanes]]
        moves = Moves(lanes, variables[chosen], steps[chosen])
        gained = chains.attempt(moves.take(np.flatnonzero(_in_bounds(walkers, moves))))
        position[lanes] += 1
        last_gain[gained] = position[gained]
        over = position[lanes] >= np.minimum(end[lanes], last_gain[lanes] + patience)
        going = ~over | (last_gain[lanes] > 0)
        going[going] = budget.affords(chains.energies[lanes[going]])
        spent, lanes = lanes[going & over], lanes[going]


def _in_bounds(walkers: Walkers, moves: Moves) -> np.ndarray:
    domains, aims = walkers.land.domains, walkers.values[moves.lanes, moves.variables] + moves.steps
    return (domains.lower[moves.variables] <= aims) & (aims <= domains.upper[moves.variables])


def _rank(walkers: Walkers, lanes: np.ndarray, first_moves: Openings) -> tuple[np.ndarray, np.ndarray]:
    """Each lane's openings, those that gain most for their strain first, and how many are possible."""
    variables, steps = first_moves
    possible = _in_bounds(walkers, Moves(lanes[:, None], variables, steps))
    owners, which = np.nonzero(possible)
    moves = Moves(lanes[owners], variables[which], steps[which])
    costs, strains = walkers.costs(moves) / walkers.land.cost_scale, walkers.strain_changes(moves)
    noisy = costs + 0.01 * walkers.rng.random(len(costs))
    promise = np.where(noisy < 0, noisy / (strains + BREAK), noisy * (strains + BREAK))
    keys = np.full(possible.shape, np.inf, dtype=np.float32)
    walkers.work += keys.size
    keys[owners, which] = np.where(
        (strains == 0) & (costs < -1e-12), squash(costs) - 4, squash(promise)
    )
    return np.argsort(keys, axis=1), possible.sum(axis=1)


class _Chains:
    """Follows one chain in each of many feasible samples."""

    def __init__(self, walkers: Walkers) -> None:
        self.walkers = walkers
        self.energies = walkers.energies()
        self._number = 0
        self._candidates = Candidates(walkers)
        self._urgency = np.zeros(walkers.sums.shape, dtype=np.uint8)
        """Positive for broken rows; the chain mends the most urgent next."""
        self._noise = 1e-12 * walkers.land.cost_scale

    def attempt(self, moves: Moves) -> np.ndarray:
        """Follow the chains that ``moves`` open, keep those that gain, and return their lanes."""
        walkers, journal = self.walkers, Journal()
        self._number += 1
        cost, strain = np.zeros((2, walkers.count))
        gained, touched = np.zeros(walkers.count, dtype=bool), []
        costs, strains = walkers.costs(moves), walkers.strain_changes(moves)
        for length in range(1, _LENGTH + 1):
            lanes = moves.lanes
            effects, _, after = walkers.apply(moves, journal)
            self._candidates.barred_until[lanes, moves.variables] = self._number + 1  # The next chain.
            self._mark(effects, after > 0, length)
            touched.append(effects.cells)
            cost[lanes] += costs
            strain[lanes] += strains
            gained[lanes] = (strain[lanes] < BREAK / 2) & (cost[lanes] < -self._noise)
            if length == _LENGTH or gained[lanes].all():
                break
            moves = self._sequels(lanes, effects, strain[lanes] < BREAK / 2, gained[lanes])
            moves, costs, strains = self._choose(moves, cost, strain)
            if not len(costs):
                break
        undo(journal, ~gained)
        self.energies[gained] += cost[gained]
        self._urgency.ravel()[np.concatenate(touched)] = 0
        return np.flatnonzero(gained)

    def _mark(self, effects: Effects, broken: np.ndarray, length: int) -> None:
        """Rows with few ways to mend them come first, then those broken last."""
        walkers, rows, cells = self.walkers, effects.rows, effects.cells
        is_over = walkers.sums.ravel()[cells] > walkers.land.rows.high[rows]
        urgency = length + _LENGTH * is_over + walkers.rng.random(len(rows))
        self._urgency.ravel()[cells] = urgency * (255 // (2 * _LENGTH + 1)) * broken

    def _sequels(self, lanes: np.ndarray, last: Effects, feasible: np.ndarray, done: np.ndarray) -> Moves:
        """Moves that mend the most urgent row or, if none is broken, offset the last move in one of its rows."""
        walkers = self.walkers
        broken = lanes[~feasible]
        rows = self._urgency[broken].argmax(axis=1) if len(broken) else broken
        eased = np.flatnonzero((feasible & ~done)[last.moves])
        owners = last.moves[eased]
        breadth = np.bincount(owners, self._candidates.lengths[last.rows[eased]])[owners]
        chance = np.maximum(_BREADTH / breadth, 1 / np.bincount(owners)[owners])
        eased = eased[walkers.rng.random(len(eased)) < chance]
        needs = np.concatenate([walkers.needs(broken, rows), -last.changes[eased]])
        lanes, rows = (
            np.concatenate([broken, lanes[last.moves[eased]]]),
            np.concatenate([rows, last.rows[eased]]),
        )
        return self._candidates.towards(lanes, rows, needs, self._number)

    def _choose(
        self, moves: Moves, cost: np.ndarray, strain: np.ndarray
    ) -> tuple[Moves, np.ndarray, np.ndarray]:
        """In each lane, the best move that ends the chain with a gain, or else the best way on."""
        walkers = self.walkers
        costs = walkers.costs(moves)
        ahead = cost[moves.lanes] + costs < -self._noise
        # A chain that is ahead may fall behind for one move, if it has no other way on.
        may_lose = cost < self._noise
        may_lose[moves.lanes[ahead]] = False
        allowed = np.flatnonzero(ahead | may_lose[moves.lanes])
        moves, costs, ahead = moves.take(allowed), costs[allowed], ahead[allowed]
        strains = walkers.strain_changes(moves)
        ends = ahead & (strain[moves.lanes] + strains < BREAK / 2)
        scaled = costs / walkers.land.cost_scale
        keys = np.where(
            ends,
            squash(scaled) - 4,
            squash(scaled + _PRICE * strains + _NOISE * walkers.rng.random(len(costs))),
        )
        chosen = group_minima(moves.lanes, keys)
        return moves.take(chosen), costs[chosen], strains[chosen]
