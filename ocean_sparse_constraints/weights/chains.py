"""Chain strengths: just enough to hold, as a stronger chain freezes sooner and shrinks all else."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr, spsolve

from ocean_sparse_constraints.circuit import Circuit, Terms
from ocean_sparse_constraints.hardware.chip import Chip

FREEZING = 0.27
"""A chain stops flipping at about this temperature, as a share of its strength."""
_COHERENT = 0.35
_LOAD = 1.0


def holding_strength(norm: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The strength for a chain whose couplers have this 2-norm, and whose penalties' sum to ``total``.

    Unrelated couplers tug at random, by their norm. Those of one wide switch pull together: its chains
    can all break at once, each with one half up and one half down.
    """
    return np.maximum(norm, _COHERENT * total)


def chain_strengths(
    terms: Terms, penalties: Terms, means: np.ndarray, chains: Sequence[Sequence[Hashable]] | None, chip: Chip
) -> np.ndarray:
    """A strength for each chain, in Ising units. ``penalties`` is the part of ``terms`` that rows add."""
    couplings = ((terms.quadratic + terms.quadratic.T) / 4).tocsr()
    total = abs(penalties.quadratic + penalties.quadratic.T).sum(axis=1) / 4
    strengths = holding_strength(np.sqrt(couplings.power(2).sum(axis=1)), total)
    if chains is not None:
        strengths = strengths + _LOAD * _steady_load(couplings, 2 * means - 1, chains, chip)
    # A variable with no coupler may still have been given a chain.
    return np.where(strengths > 0, strengths, strengths.max(initial=0) or 1.0)


def variable_means(circuit: Circuit, bit_means: np.ndarray) -> np.ndarray:
    """How often each variable is 1, if the switches hold on average."""
    is_bit = circuit.kept < len(bit_means)
    means = np.full(len(is_bit), 0.5)
    means[is_bit] = bit_means[circuit.kept[is_bit]]
    if len(wires := np.flatnonzero(~is_bit)):
        misses = circuit.two_valued / 2 - circuit.residuals @ np.r_[means, 1]
        means[wires] += lsqr(circuit.residuals[:, wires], misses, iter_lim=200)[0]
    return np.clip(means, 0, 1)


def _steady_load(
    couplings: sparse.csr_array, spins: np.ndarray, chains: Sequence[Sequence[Hashable]], chip: Chip
) -> np.ndarray:
    """The most force that a coupler within each chain carries when every neighbour is at its mean.

    Ocean spreads a variable's bias evenly over its chain, while the couplers that it offsets land
    unevenly. The difference flows along the chain.
    """
    number = {qubit: i for i, qubit in enumerate(chip.qubits)}
    qubits = [number[qubit] for chain in chains for qubit in chain]
    lengths = np.array([len(chain) for chain in chains], int)
    loads = np.zeros(len(chains))
    if len(qubits) == len(chains):
        return loads
    owner = np.repeat(np.arange(len(chains)), lengths)
    a, b = chip.adjacency[qubits][:, qubits].nonzero()
    _, pair, shared = np.unique(owner[a] * len(chains) + owner[b], return_inverse=True, return_counts=True)
    force = np.bincount(a, couplings[owner[a], owner[b]] / shared[pair] * spins[owner[b]], len(qubits))
    force -= (np.bincount(owner, force) / lengths)[owner]
    inside = owner[a] == owner[b]
    links = sparse.csc_array((np.ones(inside.sum()), (a[inside], b[inside])), shape=(len(qubits),) * 2)
    potential = spsolve(sparse.diags_array(links.sum(axis=1) + 1e-9, format="csc") - links, force)
    np.maximum.at(loads, owner[a[inside]], potential[a[inside]] - potential[b[inside]])
    return loads
