"""Anneal chains from a layout, raising the price of each fault until none is left."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ocean_sparse_constraints.hardware.chip import Chip
from ocean_sparse_constraints.hardware.embedding.chains import Chains
from ocean_sparse_constraints.hardware.embedding.layout import spans
from ocean_sparse_constraints.hardware.embedding.runs import Prices, Runs

_MENDING = 400


def footprint(source: sparse.csr_array, points: np.ndarray, chip: Chip) -> tuple[float, float]:
    """The qubits that a layout is likely to take, and the side of its square in qubit lengths."""
    degree = chip.adjacency.nnz / len(chip.qubits)
    fixed = 0.6 * len(points) + source.nnz / (1.7 * degree)
    per_side = 0.35 * spans(source, points).sum()
    per_area = 0.7 * _density(chip)
    side = (per_side + np.sqrt(per_side**2 + 4 * per_area * fixed)) / (2 * per_area)
    return per_area * side**2, side


def _density(chip: Chip) -> float:
    assert chip.positions is not None
    return len(chip.qubits) / max(np.ptp(chip.positions, axis=0).prod(), 1)


def anneal(
    source: sparse.csr_array,
    points: np.ndarray,
    chip: Chip,
    sweeps: int,
    room: float,
    rng: np.random.Generator,
) -> Generator[float, None, Chains]:
    """Chains for a layout, which may still have faults. Yields its work as it goes."""
    nodes = len(points)
    qubits, side = footprint(source, points, chip)
    region = chip.region((room * side + 2.5) ** 2 * _density(chip))
    for _ in region.measure():
        yield 0.0
    nearest = KDTree(region.positions).query(points * min(room * side, region.side - 1))[1]
    longest = max(3, int(min(region.side, 2 + 1.3 * qubits / nodes)))
    runs = Runs(source, region, [[(qubit, 1)] for qubit in nearest], longest, rng)
    pulls, history = np.full(source.nnz, 0.8, np.float32), np.zeros(region.size)
    gaps = runs.gaps()
    for sweep in range(sweeps + _MENDING):
        part, rise = min(sweep / sweeps, 1), 1 + 0.01 * max(0, sweep - sweeps)
        if part < 1:
            order, looks = rng.permutation(nodes), 2 if nodes < 150 else 1
        else:
            faulty = runs.crowded() | (np.bincount(runs.tails, gaps, nodes) > 0)
            if not faulty.any():
                break
            order = rng.permutation(np.flatnonzero(faulty | (rng.random(nodes) < 0.1)))
            looks = max(1, min(6, 600 // len(order)))
        prices = Prices(pulls * np.float32(rise), 1 + history * rise, (2**part + history) * rise)
        for batch in np.array_split(order, min(2, len(order))):
            runs.move(batch, looks, prices, 0.25 * 0.48**part)
        gaps, excess = runs.gaps(), np.maximum(runs.load - 1, 0)
        pulls += (0.05 if part < 1 else 0.1) * (gaps > 0)
        history += (0.02 if part < 1 else 0.04) * excess
        yield 1.2e-3 + 8e-6 * len(order) * looks
    return runs.chains()
