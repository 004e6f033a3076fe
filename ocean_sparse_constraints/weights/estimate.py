"""Weights and multipliers that spend a sampler's resolution on the objective. None of it is a proof."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ocean_sparse_constraints.circuit import Block, Circuit, Terms
from ocean_sparse_constraints.weights.chains import FREEZING, holding_strength
from ocean_sparse_constraints.weights.mean_field import MeanField, settle
from ocean_sparse_constraints.weights.proof import fold_guards
from ocean_sparse_constraints.weights.system import System

_COLD = 0.1
"""The temperature of a good sampler, as a share of a row's gain."""
_SHARE = 1.5
"""On a chip, a centred row's couplers pull on a variable this many times as hard as the objective."""
_MARGIN = 2.0
"""A weight that alone must outbid the objective is this many times the gain."""
_FLOOR = 0.6
"""On a chip, no row's couplers are weaker than this share of the strongest row's: heat would melt it."""
_NETWORK_SHIFT = 0.25
"""The share of a network's weight that a multiplier may spend against entropy."""
INWARD = 0.7
"""An inequality aims this many standard deviations inside its bound."""


class Estimate(NamedTuple):
    """One entry for each row, but for ``means``."""

    penalties: np.ndarray
    multipliers: np.ndarray
    means: np.ndarray
    """How often each bit is expected to be 1."""


class Traits(NamedTuple):
    """What a row's network means for its weight."""

    linear: np.ndarray
    centred: np.ndarray
    """Whether the row takes a multiplier."""
    single: np.ndarray
    """Whether one switch holds the whole row, so that its penalty grows with the square of the miss."""
    carries: np.ndarray
    """Whether one failed switch can hide a miss of many units."""
    strength: np.ndarray
    """The chain strength that its most loaded wire needs, at a weight of 1."""

    @classmethod
    def of(cls, circuit: Circuit) -> Traits:
        known: dict[int, tuple[bool, bool, float]] = {}
        for block in circuit.blocks:
            if id(block.network) not in known:
                known[id(block.network)] = _network_traits(block)
        table = np.array([(b.is_linear, b.is_equality, *known[id(b.network)]) for b in circuit.blocks], float)
        linear, equality, single, carries = table.reshape(-1, 5).T[:4].astype(bool)
        return cls(linear, linear | equality, single, carries, table.reshape(-1, 5)[:, 4])


def estimate(
    system: System, circuit: Circuit, objective: Terms, given: np.ndarray, on_chip: bool
) -> Estimate:
    """Weights for the rows whose entry in ``given`` is 0, and multipliers for those and for linear rows."""
    traits = Traits.of(circuit)
    matrix, auto = system.matrix, given == 0
    centred = traits.centred & auto | traits.linear

    state = first_guess(system, objective)
    gains = row_gains(system, state, centred)
    state = settle(system, objective, _per_bit(matrix, _COLD * gains), state)
    gains = row_gains(system, state, centred)
    weights = np.where(auto, _weights(system, traits, state, gains, centred, on_chip), given)

    heat = _COLD * gains
    if on_chip:
        heat = np.where(traits.linear, heat, FREEZING * weights * traits.strength)
        size = np.diff(matrix.indptr)
        cap = _NETWORK_SHIFT * weights / np.maximum(np.log(size), 1)
        heat = np.where(traits.single | traits.linear, heat, cap)
    elif not traits.linear.any():
        # A classical sampler ends cold, where entropy pulls no more.
        heat = heat / 4
    temperatures = _per_bit(matrix, heat)

    # A miss toward the inside of a range costs nothing but objective.
    stiffness = np.where(traits.single, 2 * weights, 0)
    variance = matrix.power(2) @ np.maximum(state.means * (1 - state.means), 0.02)
    spread = 1 / np.sqrt(1 / variance + stiffness / heat)
    inward = np.where(centred, np.minimum(INWARD * spread, (system.high - system.low) / 2), 0)
    state = settle(system.narrowed(inward), objective, temperatures, state)
    multipliers = np.where(centred, state.prices + np.sign(state.prices) * stiffness * inward, 0)

    linear = objective.linear + matrix.T @ multipliers
    weights = np.maximum(
        weights, auto * _MARGIN / 2 * fold_guards(circuit, objective._replace(linear=linear))
    )
    grain = 2.0 ** np.floor(np.log2(np.where(traits.linear, heat, weights)) - 8)
    weights = np.where(auto, np.ceil(weights / grain) * grain, given)
    return Estimate(weights, np.round(multipliers / grain) * grain, state.means)


def steering(
    system: System, traits: Traits, objective: Terms, weights: np.ndarray, on_chip: bool
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the change of multiplier that moves its mean sum by 1, and the most to try at once."""
    state = first_guess(system, objective)
    gains = row_gains(system, state, traits.centred)
    heat = _COLD * gains
    if on_chip:
        heat = np.where(traits.linear, heat, FREEZING * weights * traits.strength)
    variance = system.matrix.power(2) @ np.maximum(state.means * (1 - state.means), 0.05)
    stiffness = np.where(traits.single, 2 * weights, 0)
    # A bit's variance is shared between heat and the spread of the objective's fields.
    slope = stiffness + np.hypot(heat, gains / 2) / variance
    crowding = (system.matrix != 0) @ ((system.matrix != 0).T @ traits.centred.astype(float))
    slope /= np.maximum(crowding / np.diff(system.matrix.indptr), 1)
    return slope, np.where(traits.single | traits.linear, np.inf, _NETWORK_SHIFT * weights)


def row_gains(system: System, state: MeanField, centred: np.ndarray) -> np.ndarray:
    """What flipping one of a row's bits typically gains, once the multipliers are in. Never zero."""
    members = (system.matrix != 0).astype(float)

    def typical(priced: np.ndarray) -> np.ndarray:
        pulls = np.hypot(state.fields + system.matrix.T @ (priced * state.prices), 2 * state.noise)
        return np.sqrt(members @ pulls**2 / members.sum(axis=1))

    # An inequality's price vanishes inside its range, so other rows cannot count on it.
    gains = np.where(centred, typical(centred), typical(centred & (system.low == system.high)))
    gains[gains < 1e-9 * (members @ np.abs(state.fields)) / members.sum(axis=1)] = 0
    # A row can be broken for the sake of a row that it crosses.
    for _ in range(3):
        nearby = (members @ sparse.diags_array(_per_bit(members, gains))).max(axis=1).toarray().ravel()
        gains = np.maximum(gains, nearby / 3)
    fallback = gains.max(initial=0) or np.abs(state.fields).max(initial=0) or 1.0
    return np.where(gains > 0, gains, fallback)


def first_guess(system: System, objective: Terms) -> MeanField:
    """Bits as dense as the equalities make them, and the prices that flatten the objective most."""
    matrix, low, high = system
    equal = np.flatnonzero(low == high)
    means, prices = np.full(matrix.shape[1], 0.5), np.zeros(len(low))
    if len(equal):
        norms = np.sqrt(matrix.power(2).sum(axis=1))[equal]
        rows = sparse.diags_array(1 / norms) @ matrix[equal]
        means = np.clip(means + lsqr(rows, high[equal] / norms - rows @ means, iter_lim=20)[0], 0.01, 0.99)
        fields = MeanField.at(objective, means, prices).fields
        prices[equal] = lsqr(rows.T, -fields, atol=1e-14, btol=1e-14, iter_lim=40)[0] / norms
    return MeanField.at(objective, means, prices)


def _weights(
    system: System, traits: Traits, state: MeanField, gains: np.ndarray, centred: np.ndarray, on_chip: bool
) -> np.ndarray:
    matrix = system.matrix
    prices = np.where(centred, 0, np.abs(state.prices))
    if on_chip:
        unit = np.sqrt(matrix.power(2).sum(axis=1) / np.diff(matrix.indptr))
        strength = np.where(traits.linear, 1, traits.strength)
        alone = _MARGIN * np.maximum(gains / np.where(traits.single, unit, 1), prices)
        weights = np.where(centred, _SHARE * gains / 2 / strength, alone)
    else:
        weights = _MARGIN * np.maximum(gains, prices)
    # With a carry lost, the objective gains about as much as it would without the row.
    fields = state.fields + matrix.T @ (centred * state.prices)
    regret = np.abs(fields) * np.abs(state.means - (fields < 0)) + state.noise / 4
    weights = np.maximum(weights, traits.carries * ((matrix != 0) @ regret))
    if on_chip:
        weights = np.maximum(weights, _FLOOR * np.max(weights * traits.strength) / strength)
    return weights


def _per_bit(matrix: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    """For each bit, the largest value among its rows; for a bit in none, the largest of all."""
    result = np.full(matrix.shape[1], -1.0)
    np.maximum.at(result, matrix.indices, np.repeat(values, np.diff(matrix.indptr)))
    return np.where(result < 0, values.max(initial=0), result)


def _network_traits(block: Block) -> tuple[bool, bool, float]:
    switches = block.network.switches
    if not switches:
        return False, False, 0.0
    wires = np.concatenate([switch.wires for switch in switches])
    sizes = np.abs(np.concatenate([switch.coefficients for switch in switches], dtype=float))
    owner = np.repeat(np.arange(len(switches)), [len(switch.wires) for switch in switches])
    ising = np.array([0.5 if switch.low == switch.high else 0.25 for switch in switches])[owner] * sizes
    total = np.bincount(wires, ising * (np.bincount(owner, sizes)[owner] - sizes))
    squares = np.bincount(wires, ising**2 * (np.bincount(owner, sizes**2)[owner] - sizes**2))
    strength = holding_strength(np.sqrt(squares), total).max()
    return len(switches) == 1, len(switches) > 1 and sizes.max() > 1, float(strength) or 0.25
