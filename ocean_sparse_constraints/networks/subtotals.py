"""Small cliques that each write their subtotal in binary, and feed a last, shorter sum."""

from __future__ import annotations

from dataclasses import dataclass
from math import gcd

from ocean_sparse_constraints.networks.adder import Adder
from ocean_sparse_constraints.networks.clique import clique
from ocean_sparse_constraints.networks.switch import Network, Shape
from ocean_sparse_constraints.networks.wiring import Wiring

Terms = list[tuple[int, int]]
"""Pairs of a coefficient and its wire."""

_LAST_CLIQUE = 20
"""Up to here, one clique takes fewer qubits than a further stage."""


@dataclass(frozen=True)
class Subtotals:
    """Fewer qubits than the adder, for larger coefficients within a switch.

    Args:
        size: The inputs of each clique.
    """

    size: int

    def __str__(self) -> str:
        return f"subtotals(size={self.size})"

    def __call__(self, shape: Shape) -> Network | None:
        wiring = Wiring(shape)
        terms = list(zip(shape.coefficients, wiring.inputs))
        while len(shorter := self._stage(wiring, terms, shape.high)) < len(terms):
            terms = shorter
            if len(terms) <= _LAST_CLIQUE:
                break
        if len(terms) == len(wiring.inputs):
            return None
        coefficients = tuple(coefficient for coefficient, _ in terms)
        rest = Shape(coefficients, shape.low, min(shape.high, sum(coefficients)))
        last = clique(rest) if len(terms) <= _LAST_CLIQUE else Adder()(rest)
        wiring.attach(last, [wire for _, wire in terms])
        return wiring.finish()

    def _stage(self, wiring: Wiring, terms: Terms, high: int) -> Terms:
        """Replace each run of like coefficients by the digits of its sum, where those are much fewer."""
        terms = sorted(terms, key=lambda term: term[0])
        shorter: Terms = []
        for start in range(0, len(terms), self.size):
            block = terms[start : start + self.size]
            coefficients = [coefficient for coefficient, _ in block]
            unit = gcd(*coefficients)
            digits = [1 << k for k in range((min(sum(coefficients), high) // unit).bit_length())]
            if 3 * len(digits) > 2 * len(block):
                shorter += block
                continue
            outputs = [wiring.wire() for _ in digits]
            weights = [coefficient // unit for coefficient in coefficients] + [-digit for digit in digits]
            wiring.switch([wire for _, wire in block] + outputs, weights, 0, 0)
            shorter += [(unit * digit, wire) for digit, wire in zip(digits, outputs)]
        return shorter
