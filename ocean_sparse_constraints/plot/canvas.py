"""What every picture needs: a figure, colours, and labels as plain text."""

from __future__ import annotations

from collections.abc import Hashable

from matplotlib.figure import FigureBase

from ocean_sparse_constraints.report import Report
from ocean_sparse_constraints.report.words import clip, name

INK, BLUE, ORANGE, RED, GREY, FAINT = "#222222", "#0072b2", "#e69f00", "#d7191c", "#8c8c8c", "#e4e4e4"


def figure_or_new(figure: FigureBase | None, width: float, height: float) -> FigureBase:
    """The caller's figure, or a new pyplot figure of this size in inches."""
    if figure is not None:
        return figure
    from matplotlib import pyplot  # Importing it picks a display, which a caller's own figure may not need.

    return pyplot.figure(figsize=(width, height), layout="constrained")


def plain(label: Hashable, width: int = 28) -> str:
    """A label as short, printable text that matplotlib will not take for mathematics."""
    return clip(name(label), width).replace("$", r"\$")


def check_report(report: object) -> None:
    """Point a caller who passed a sample set to the report."""
    if not isinstance(report, Report):
        raise TypeError(
            f"expected a Report, not a {type(report).__name__}; use Report.from_sampleset(sampleset)"
        )
