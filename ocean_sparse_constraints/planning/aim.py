"""What ``network="auto"`` prefers for a row: the network from which to expect the best samples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ocean_sparse_constraints.networks import Divide, Family, Shape, clique
from ocean_sparse_constraints.networks.ladder import Ladder, fits_ladder
from ocean_sparse_constraints.networks.wiring import slack_weights

_NARROW = 4
"""A clique of this size needs no chains on Pegasus or Zephyr."""
_DENSE = 0.5
"""With this share of a row's pairs coupled already, a network would only lengthen the chains."""
_LONGEST_DIVIDE = 4096


@dataclass(frozen=True)
class Aim:
    """What may be assumed of the sampler."""

    on_chip: bool
    widest: int
    """The most wires that one clique may have."""
    part: int
    """The most wires in each of the cliques into which a wider row is divided."""
    linear_above: int | None = None
    """Rounds will tune multipliers, so a row whose coefficients sum to more can do without couplers."""
    last_resort: bool = False
    """Nothing else fits, so even rows that a multiplier holds poorly take one."""


class Preference(NamedTuple):
    """A network, and why."""

    family: Family | str
    reason: str


def preferences(shape: Shape, density: float, convex: bool, aim: Aim) -> Iterator[Preference]:
    """The networks to try, best first. If none can be had, the row takes its smallest.

    ``density`` is the share of the row's pairs that the rest of the model couples. ``convex`` says
    that a multiplier can move the row's sum gradually.
    """
    size, low, high = len(shape.coefficients), shape.low, shape.high
    wires = size + len(slack_weights(high - low))
    one_hot = shape.is_cardinality and fits_ladder(size, low, high)
    if wires <= _NARROW:
        yield Preference(clique, "narrow: a network would save nothing")
    if density == 1 or (density >= _DENSE and wires <= aim.widest):
        yield Preference(clique, f"{density:.0%} of its pairs are coupled anyway")
    spared = (one_hot or not convex) and not aim.last_resort
    if aim.linear_above is not None and sum(shape.coefficients) > aim.linear_above and not spared:
        yield Preference("linear", "wide: rounds can tune a multiplier, which takes no couplers")
    if one_hot and (aim.on_chip or wires > aim.widest):
        yield Preference(Ladder(1), "one-hot: a ladder needs few chains or none")
    if wires <= aim.widest:
        yield Preference(clique, "one switch: its penalty grows with the square of a miss")
    if shape.is_cardinality and size <= _LONGEST_DIVIDE:
        depth = max(1, ((wires - 1) // aim.part).bit_length())
        if min(high, size - low) <= 1 << depth or low <= 1 == high - size + 1:
            yield Preference(Divide(), "too wide for one switch")
        yield Preference(Divide(depth), "too wide for one switch: halved until the parts fit")
