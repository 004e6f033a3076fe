"""A network as wires and switches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D

from ocean_sparse_constraints.networks import Network
from ocean_sparse_constraints.plot.canvas import BLUE, INK, ORANGE, figure_or_new, plain

_MOST_ANNOTATED = 32
"""Past this many tracks or columns there is no room for numbers."""


def plot_network(
    network: Network, *, labels: Sequence[Hashable] | None = None, figure: FigureBase | None = None
) -> FigureBase:
    """Draw wires from left to right, and each switch as a bar with a dot on the wires that it joins.

    Args:
        network: For example ``NETWORKS["divide"](Shape((1,) * 8, 4, 4))``.
        labels: A name for each input wire.
        figure: The figure or subfigure to draw on. By default, a new one.
    """
    if not isinstance(network, Network):
        raise TypeError(
            f"expected a Network, not {network!r}; a family gives None for a row it cannot express"
        )
    if labels is not None and len(labels) != network.inputs:
        raise ValueError(f"the network has {network.inputs} inputs, but there are {len(labels)} labels")
    uses: list[list[int]] = [[] for _ in range(network.wires)]
    for index, switch in enumerate(network.switches):
        for wire in switch.wires:
            uses[wire].append(index)
    stages = _stages(network)
    track = _tracks(network, stages, uses)
    spans = [(min(tracks), max(tracks)) for tracks in ([track[w] for w in s.wires] for s in network.switches)]
    column = _columns(stages, spans)
    height, width = max(track, default=0) + 1, max(column, default=0) + 1

    figure = figure_or_new(figure, min(5.5 + 0.4 * width, 12), min(1.8 + 0.36 * height, 9))
    axes = figure.subplots()
    weight = float(np.clip(60 / max(height, width), 0.2, 1.5))
    wires = [
        [
            (column[used[0]] - 0.4 * (len(used) == 1) if wire >= network.inputs else 0, y),
            (column[used[-1]], y),
        ]
        if used
        else [(0, y), (0.5, y)]
        for wire, (used, y) in enumerate(zip(uses, track))
    ]
    colours = [INK if wire < network.inputs else BLUE for wire in range(network.wires)]
    axes.add_collection(LineCollection(wires, colors=colours, linewidths=weight, alpha=min(weight + 0.4, 1)))
    bars = [[(x, top), (x, bottom)] for x, (top, bottom) in zip(column, spans)]
    axes.add_collection(LineCollection(bars, colors=ORANGE, linewidths=2.5 * weight, zorder=3))
    dots = np.reshape([(x, track[w]) for x, s in zip(column, network.switches) for w in s.wires], (-1, 2))
    axes.scatter(dots[:, 0], dots[:, 1], s=max(22 * weight**2, 2), color="#9c6500", linewidths=0, zorder=4)
    if max(height, width) <= _MOST_ANNOTATED:
        _annotate(axes, network, uses, track, column)

    shown = range(0, network.inputs, 1 if height <= _MOST_ANNOTATED else height // 10)
    axes.set_yticks(shown, [f"x{i}" if labels is None else plain(labels[i]) for i in shown])
    axes.set(
        xlim=(0, width), ylim=(height - 0.3 + height / 100, -0.7 - height / 100), xticks=[], frame_on=False
    )
    axes.tick_params(length=0)
    key = [Line2D([], [], color=colour, linewidth=2) for colour in (INK, BLUE, ORANGE)]
    counts = network.inputs, network.wires - network.inputs, len(network.switches)
    names = [f"{name}: {count:,}" for name, count in zip(("inputs", "auxiliary wires", "switches"), counts)]
    axes.legend(key, names, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return figure


def _stages(network: Network) -> list[list[int]]:
    """The switches in groups, each after every earlier switch with which it shares a wire."""
    reached = [0] * network.wires
    stages = defaultdict(list)
    for index, switch in enumerate(network.switches):
        stage = max(reached[wire] for wire in switch.wires)
        stages[stage].append(index)
        for wire in switch.wires:
            reached[wire] = stage + 1
    return [stages[stage] for stage in sorted(stages)]


def _tracks(network: Network, stages: list[list[int]], uses: list[list[int]]) -> list[int]:
    """The height of each wire. A new wire continues one that ends at its switch, or takes a free track."""
    track = {wire: wire for wire in range(network.inputs)}
    free: list[int] = []
    unused = network.inputs
    for stage in stages:
        released = []
        for index in stage:
            wires = network.switches[index].wires
            known = [wire for wire in wires if wire in track]
            ending = sorted(track[wire] for wire in known if uses[wire][-1] == index)
            near = track[known[-1]] if known else 0
            for wire in (wire for wire in reversed(wires) if wire not in known):
                if ending and len(uses[wire]) > 1:
                    track[wire] = ending.pop()
                elif free:
                    track[wire] = min(free, key=lambda other: abs(other - near))
                    free.remove(track[wire])
                else:
                    track[wire], unused = unused, unused + 1
                if len(uses[wire]) == 1:
                    released.append(track[wire])
            released += ending
        free += released
    return [track.get(wire, 0) for wire in range(network.wires)]


def _columns(stages: list[list[int]], spans: list[tuple[int, int]]) -> list[int]:
    """The column of each switch: the first of its stage in which it covers no other."""
    column, first = [0] * len(spans), 1
    for stage in stages:
        bottoms: list[int] = []
        for index in sorted(stage, key=spans.__getitem__):
            top, bottom = spans[index]
            slot = next((slot for slot, taken in enumerate(bottoms) if taken < top), len(bottoms))
            bottoms[slot : slot + 1] = [bottom]
            column[index] = first + slot
        first += len(bottoms)
    return column


def _annotate(
    axes: Axes, network: Network, uses: list[list[int]], track: list[int], column: list[int]
) -> None:
    """Write each switch's equation round it: coefficients on the wires, and the total below."""
    for index, (switch, x) in enumerate(zip(network.switches, column)):
        for wire, coefficient in zip(switch.wires, switch.coefficients):
            leaves = wire >= network.inputs and uses[wire][0] == index and len(uses[wire]) > 1
            text = f"{coefficient:+}".removesuffix("1") if abs(coefficient) == 1 else f"{coefficient:+}"
            axes.annotate(
                text.replace("-", "\N{MINUS SIGN}"),
                (x, track[wire]),
                xytext=(4 if leaves else -4, 2),
                textcoords="offset points",
                ha="left" if leaves else "right",
                fontsize=8,
            )
        total = f"={switch.low}" if switch.low == switch.high else f"={switch.low} or {switch.high}"
        bottom = x, max(track[wire] for wire in switch.wires)
        axes.annotate(
            total, bottom, xytext=(0, -5), textcoords="offset points", ha="center", va="top", fontsize=8
        )
