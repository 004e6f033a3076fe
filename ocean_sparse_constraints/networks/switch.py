"""The switch, and a network of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np


class Shape(NamedTuple):
    """A row without its variables: ``low <= sum(coefficients[i] * wire i) <= high``.

    Coefficients are positive, and ``0 <= low <= high <= sum(coefficients)``.
    """

    coefficients: tuple[int, ...]
    low: int
    high: int

    @property
    def is_cardinality(self) -> bool:
        """Whether every coefficient is 1."""
        return sum(self.coefficients) == len(self.coefficients)


class Switch(NamedTuple):
    """``low <= sum(coefficient * wire) <= high``, where ``high`` is ``low`` or ``low + 1``.

    With ``r = sum - low``, the penalty is ``r * r`` for one value and ``r * (r - 1) / 2`` for two:
    zero where the switch holds and at least 1 elsewhere.
    """

    wires: tuple[int, ...]
    coefficients: tuple[int, ...]
    low: int
    high: int


class Network(NamedTuple):
    """Switches that can all hold exactly when their row does.

    Wires below ``inputs`` are the row's literals; those from there up to ``wires`` are auxiliary.
    """

    inputs: int
    wires: int
    switches: tuple[Switch, ...]


Family = Callable[[Shape], Network | None]
"""Builds the network for a shape, or returns None for a shape that it cannot express."""


class Table(NamedTuple):
    """Switches as arrays. The first three have an entry for each term, and the rest for each switch."""

    owners: np.ndarray
    wires: np.ndarray
    coefficients: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, switches: Sequence[Switch]) -> Table:
        wires, coefficients, low, high = zip(*switches) if switches else ((),) * 4
        return cls(
            np.repeat(np.arange(len(wires)), np.fromiter(map(len, wires), int)),
            np.fromiter(chain.from_iterable(wires), int),
            np.fromiter(chain.from_iterable(coefficients), float),
            np.fromiter(low, float),
            np.fromiter(high, float),
        )

    def sums(self, values: np.ndarray) -> np.ndarray:
        """For each switch, the sum of its terms' values."""
        return np.bincount(self.owners, values, len(self.low))


def mirror(network: Network) -> Network:
    """The same network with every wire negated: it counts zeros where the original counts ones."""
    switches = (Switch(w, c, sum(c) - high, sum(c) - low) for w, c, low, high in network.switches)
    return network._replace(switches=tuple(switches))
