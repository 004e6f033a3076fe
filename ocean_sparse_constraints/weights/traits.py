"""What a row's network means for its weight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ocean_sparse_constraints.circuit import Block, Circuit
from ocean_sparse_constraints.weights.chains import switch_pulls


class Traits(NamedTuple):
    """One entry for each row."""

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


def _network_traits(block: Block) -> tuple[bool, bool, float]:
    switches = block.network.switches
    if not switches:
        return False, False, 0.0
    wires = np.concatenate([switch.wires for switch in switches])
    sizes = np.abs(np.concatenate([switch.coefficients for switch in switches], dtype=float))
    owner = np.repeat(np.arange(len(switches)), [len(switch.wires) for switch in switches])
    stiffness = np.array([1.0 if switch.low == switch.high else 0.5 for switch in switches])
    norms, pulls = switch_pulls(owner, sizes, stiffness)
    # The norm in full stands for the steady load too, which is not known before the embedding is.
    norm = np.sqrt(np.bincount(wires, norms**2))
    strength = max(pulls.max(), norm.max())
    return len(switches) == 1, len(switches) > 1 and sizes.max() > 1, float(strength) or 0.25
