"""Matplotlib figures as inline SVG that a strict content security policy accepts."""

import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Callable, Sequence
from functools import cache, wraps
from hashlib import sha256
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from markupsafe import Markup, escape
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

WIDTH = 11.0  # inches; the page scales it
INK, FAINT = "#1f2933", "#d9dee3"
MARGIN: dict[str, Any] = {"color": INK, "linewidth": 1, "dashes": (4, 3)}
# Okabe and Ito's colours, then Paul Tol's. Markers and dashes differ too, for print.
_COLOURS = (
    *("#555555", "#0072B2", "#E69F00", "#009E73", "#D55E00"),
    *("#CC79A7", "#56B4E9", "#332288", "#999933", "#882255"),
)
_MARKERS = "osD^vP<X>*h"
_DASHES = ((), (5, 2), (1.5, 1.5))

_STYLE: Any = {
    "svg.fonttype": "none",  # text stays text: searchable, and read by screen readers
    "svg.hashsalt": "rits",  # the same data give the same bytes
    "text.parse_math": False,  # an arm's name may hold dollar signs
    "font.family": "DejaVu Sans",
    "font.size": 10,
    "text.color": INK,
}
_ONE_AT_A_TIME = threading.Lock()  # Matplotlib's settings and font cache are global
_KEPT = ("fill", "stroke", "opacity", "font-size", "font-weight", "text-anchor")
P = ParamSpec("P")
Ticks = Sequence[tuple[float, str]]


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def marks(index: int) -> dict[str, Any]:
    return {"color": colour(index), "marker": _MARKERS[index % len(_MARKERS)], "markersize": 6}


def line(index: int, points: int) -> dict[str, Any]:
    """A series with a few markers along it, placed apart from its neighbours'."""
    every = max(1, points // 4)
    spacing = {"markevery": (every * (index % 5 + 1) // 6, every), "markersize": 5}
    return marks(index) | spacing | {"dashes": _DASHES[index // 4 % 3] or (None, None)}


def wrap(text: str, width: int) -> str:
    """Never cut: doses' names may differ in a single word."""
    return "\n".join(textwrap.wrap(text, width))


def panels(
    height: float,
    columns: int = 1,
    rows: int = 1,
    *,
    left: float = 0.8,
    gap: float = 0.9,
    top: float = 0.35,
    bottom: float = 0.55,
) -> list[Axes]:
    """Margins are in inches. They are set by hand, as automatic layout draws everything twice."""
    figure = Figure((WIDTH, height * rows))
    width = (WIDTH - left - 0.25 - gap * (columns - 1)) / columns
    inches = np.array([WIDTH, height * rows] * 2)
    grid = []
    for row in reversed(range(rows)):
        for column in range(columns):
            box = (
                left + column * (width + gap),
                row * height + bottom,
                width,
                height - top - bottom,
            )
            grid.append(figure.add_axes(tuple(box / inches)))
            grid[-1].set_axis_off()
    return grid


def scale(limits: tuple[float, float], whole: bool = False, percent: bool = False) -> Ticks:
    """Round numbers within the limits."""
    low, high = sorted(limits)
    places = MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
    decimals = max(0, -math.floor(math.log10(places[1] - places[0]) + 2 * percent + 1e-9))
    style = f"z.{decimals}{'%' if percent else 'f'}" if max(-low, high) < 1e7 else ".4g"
    return [(at, f"{at:{style}}".replace("-", "−")) for at in places if low <= at <= high]


def frame(
    axes: Axes,
    title: str = "",
    *,
    x: Ticks | None = None,
    y: Ticks | None = None,
    xlabel: str = "",
    ylabel: str = "",
    upright_grid: bool = False,
    title_gap: float = 0.1,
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
    write(title, (left, top), (0, title_gap), weight="bold", va="bottom")
    write(xlabel, ((left + right) / 2, bottom), (0, -0.3), ha="center", va="top")
    write(ylabel, (left, (bottom + top) / 2), (-0.58, 0), ha="right", va="center", rotation=90)


def plot(draw: Callable[P, Sequence[Axes]]) -> Callable[P, Markup]:
    """Turn a function that draws on `panels` into one that returns SVG."""

    @wraps(draw)
    def render(*args: P.args, **kwargs: P.kwargs) -> Markup:
        text = io.StringIO()
        # Matplotlib warns of glyphs that its font lacks, but the browser draws the text.
        with (
            _ONE_AT_A_TIME,
            matplotlib.rc_context(_STYLE),
            warnings.catch_warnings(action="ignore"),
        ):
            figure: Any = draw(*args, **kwargs)[0].figure
            metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            FigureCanvasSVG(figure).print_svg(text, metadata=metadata)  # type: ignore[no-untyped-call]
        return _inline(text.getvalue())

    return render


def _inline(document: str) -> Markup:
    """Styles become attributes, and ids become this figure's own."""
    head, _, body = document[document.index("<svg") :].partition(">")
    body = re.sub(r"<style.*?</style>|<!--.*?-->", "", body, flags=re.DOTALL)
    prefix = f"f{sha256(body.encode()).hexdigest()[:8]}"

    def tag(match: re.Match[str]) -> str:
        text = re.sub(r' style="([^"]*)"', _as_attributes, match[0])
        text = re.sub(r'^<g id="[^"]*"', "<g", text).replace("xlink:href", "href")
        return re.sub(r'(?<= id=")|(?<=href="#)|(?<=url\(#)', prefix, text)

    box = head[head.index("viewBox=") :].split('"')[1]
    opening = f'<svg viewBox="{escape(box)}" stroke-linejoin="round" aria-hidden="true">'
    # Matplotlib has escaped all text, so only real tags match.
    return Markup(opening + re.sub(r"<[a-zA-Z][^>]*>", tag, body))


def _as_attributes(match: re.Match[str]) -> str:
    pairs = (rule.strip().partition(": ") for rule in match[1].split(";"))
    return "".join(f' {name}="{value}"' for name, _, value in pairs if name.startswith(_KEPT))


@cache
@plot
def swatch(index: int) -> list[Axes]:
    """A legend's key. Legends are HTML, where long names can wrap."""
    axes = Figure((0.42, 0.16)).add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    axes.plot([0, 1, 2], [0, 0, 0], **line(index, 3) | {"markevery": [1]})
    return [axes]


def legend(labels: Sequence[str], start: int = 0) -> list[tuple[Markup, str]]:
    return [(swatch(index), label) for index, label in enumerate(labels, start)]
