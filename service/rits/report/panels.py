"""Laying panels out, and labelling them."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from rits.report.units import Ticks, Units

_WIDTH = 4.8  # inches: scaled to a phone, 10-point text is still legible
_BOTTOM = 0.55


def wrap(text: str, width: int) -> str:
    """Never cut: doses' names may differ in a single word."""
    return "\n".join(textwrap.wrap(text, width))


def panel(height: float, title: str = "", *, left: float = 0.8, top: float = 0.1) -> Axes:
    """A figure that a phone can show whole. Two stand abreast on a desk and on paper.

    Margins are in inches. They are set by hand, as automatic layout draws everything twice.
    """
    title = wrap(title, 50)
    top += 0.1 + 0.18 * len(title.splitlines())
    inches = (_WIDTH, top + height + _BOTTOM)
    figure = Figure(inches)
    figure.text(0.01, 1 - 0.08 / inches[1], title, weight="bold", va="top")
    box = np.array([left, _BOTTOM, _WIDTH - left - 0.3, height]) / np.tile(inches, 2)
    axes = figure.add_axes(tuple(box))
    axes.set_axis_off()
    return axes


def padded(values: ArrayLike, *more: float | None) -> tuple[float, float]:
    """Limits with room around all the values that are known."""
    every = np.append(np.array(values, dtype=float), np.array(more, dtype=float))
    known = every[np.isfinite(every)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    pad = max(0.06 * (high - low), 1e-6 * abs(high)) or 1.0
    return low - pad, high + pad


def scale(
    limits: tuple[float, float], whole: bool = False, percent: bool = False, gaps: int = 6
) -> Ticks:
    """Round numbers within the limits."""
    low, high = sorted(limits)
    places = MaxNLocator(gaps, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
    decimals = max(0, -math.floor(math.log10(places[1] - places[0]) + 2 * percent + 1e-9))
    style = f"z.{decimals}{'%' if percent else 'f'}" if max(-low, high) < 1e7 else ".4g"
    return [(at, f"{at:{style}}".replace("-", "−")) for at in places if low <= at <= high]


def ticks(units: Units, limits: tuple[float, float], levels: bool = False) -> Ticks:
    """For a measure's differences, or its levels."""
    if len(marked := scale(limits, gaps=5)) < 3:
        marked = scale(limits, gaps=8)
    return units.labelled(marked, levels)


def frame(
    axes: Axes,
    *,
    x: Ticks | None = None,
    y: Ticks | None = None,
    xlabel: str = "",
    ylabel: str = "",
    upright_grid: bool = False,
) -> None:
    """Label a finished panel. Matplotlib's own ticks would take most of the page's time."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    x = scale((left, right)) if x is None else x
    y = scale((bottom, top)) if y is None else y
    gap = (math.nan, math.nan)
    if upright_grid:
        rules = [point for at, _ in x for point in ((at, bottom), (at, top), gap)]
    else:
        rules = [point for at, _ in y for point in ((left, at), (right, at), gap)]
    edge = [(left, bottom), (right, bottom)]
    for points, shade in ((rules or edge, "#e9ecef"), (edge, "#7b8794")):
        axes.add_artist(
            Line2D(*zip(*points, strict=True), color=shade, linewidth=1, zorder=0, clip_on=False)
        )

    def write(text: str, at: tuple[float, float], shift: tuple[float, float], **style: Any) -> None:
        if text:
            moved = axes.transData + ScaledTranslation(*shift, axes.figure.dpi_scale_trans)
            axes.text(*at, text, transform=moved, **style)

    for at, text in x:
        write(text, (at, bottom), (0, -0.07), ha="center", va="top")
    for at, text in y:
        write(text, (left, at), (-0.08, 0), ha="right", va="center")
    write(xlabel, ((left + right) / 2, bottom), (0, -0.3), ha="center", va="top")
    write(ylabel, (left, (bottom + top) / 2), (-0.58, 0), ha="right", va="center", rotation=90)
