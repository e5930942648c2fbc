"""Matplotlib figures as inline SVG that a strict content security policy accepts."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import cache, wraps
from hashlib import sha256
from typing import Any, ParamSpec

import matplotlib
from markupsafe import Markup, escape
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

INK, FAINT, ALARM = "#1f2933", "#d9dee3", "#a33500"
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
    "path.simplify": False,  # it would drop short strokes
    "font.family": "DejaVu Sans",
    "font.size": 10,
    "text.color": INK,
}
_ONE_AT_A_TIME = threading.Lock()  # Matplotlib's settings and font cache are global
_KEPT = ("fill", "stroke", "opacity", "font-size", "font-weight", "text-anchor")
P = ParamSpec("P")


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def marks(index: int) -> dict[str, Any]:
    return {"color": colour(index), "marker": _MARKERS[index % len(_MARKERS)], "markersize": 6}


def line(index: int, points: int) -> dict[str, Any]:
    """A series with a few markers along it, placed apart from its neighbours'."""
    every = max(1, points // 4)
    spacing = {"markevery": (every * (index % 5 + 1) // 6, every), "markersize": 5}
    return marks(index) | spacing | {"dashes": _DASHES[index // 4 % 3] or (None, None)}


def plot(draw: Callable[P, Sequence[Axes]]) -> Callable[P, Markup]:
    """Turn a function that draws on a `panel` into one that returns SVG."""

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


def abreast(figures: Iterable[Markup]) -> Markup:
    """Several figures as one plot. The style sheet lays them out."""
    return Markup("").join(figures)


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
