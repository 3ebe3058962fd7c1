"""This module holds the look that all figures share, and saves figures."""

import base64
import io
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from PIL import Image

from dishsweep.metrics.catalogue import GOAL_METRICS
from dishsweep.store.files import replacing

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""These are from the palette of Okabe and Ito, which colour-blind readers can tell apart."""

MARKERS = "osD^vP*h"
"""Each curve of a figure takes the next of these matplotlib markers."""

MOST_METHODS = len(COLOURS)
"""A figure shows at most this many methods, so that each has its own colour."""

SKY_LABELS = {"xlabel": "θ cos φ (deg)", "ylabel": "θ sin φ (deg)"}


STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # Without a fixed place, matplotlib measures the whole panel at every drawing.
    "figure.titlesize": 11,
    "text.parse_math": False,  # A dollar sign in a user's name must not start a formula.
    "text.hinting": "no_hinting",  # The letters have the same shapes as in a PDF, and are drawn sooner.
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "legend.frameon": False,
    "hatch.color": "0.55",
    "hatch.linewidth": 0.6,
}
"""Every figure is drawn with these matplotlib settings."""

_PNG_COMPRESSION = 3
_FILE_DPI = 150
_PAGE_DPI = 110
_TITLE_LETTERS_PER_INCH = 11


def new_figure(
    width: float, height: float, layout: Literal["constrained", "compressed", "none"] = "constrained"
) -> Figure:
    """Return an empty figure in the common style. The size is in inches, and `layout` is matplotlib's engine."""
    matplotlib.rcParams.update(STYLE)
    figure = Figure(figsize=(width, height), layout=None if layout == "none" else layout)
    FigureCanvasAgg(figure)  # This canvas keeps its renderer, which remembers the size of each text.
    return figure


def fixed_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add a panel at a place given in inches, with its axis labels at fixed distances.

    A figure made of such panels is drawn in half the time of one that matplotlib has to arrange.
    """
    fractions = np.array([left, bottom, width, height]) / np.tile(figure.get_size_inches(), 2)
    axes = figure.add_axes(tuple(fractions))
    axes.xaxis.set_label_coords(0.5, -0.3 / height)
    axes.yaxis.set_label_coords(-0.45 / width, 0.5)
    return axes


def remove_data(axes: Axes) -> None:
    """Empty a panel for another plot. Unlike `axes.clear`, this keeps the ticks, which are slow to make."""
    for artist in [*axes.lines, *axes.collections, *axes.images, *axes.patches]:
        artist.remove()


def shown_methods(count: int, recommended: int) -> list[int]:
    """Return the indices of the methods to draw: the first few of `count`, and always the recommended one."""
    shown = list(range(min(count, MOST_METHODS)))
    if recommended not in shown:
        shown[-1] = recommended
    return shown


def omitted_methods_note(count: int) -> str:
    """Return what a title must add if the figure cannot show all `count` methods, or else an empty string."""
    if count <= MOST_METHODS:
        return ""
    return f" ({MOST_METHODS} of {count} methods shown)"


def axis_label(metric: str) -> str:
    """Return a metric's name and unit. The figures show what the goal judges, so a shoulder counts as a sidelobe."""
    if metric == "sidelobe_db":
        return "Sidelobe or shoulder (dB)"
    entry = GOAL_METRICS[metric]
    if entry.units == "1":
        return entry.label
    return f"{entry.label} ({entry.units})"


def colour_map(better: int) -> str:
    """Return the colour map in which the better values are bright. `better` is +1 if more is better, or else -1."""
    return "viridis" if better > 0 else "viridis_r"


def short(text: str, width: int = 28) -> str:
    """Return a user's name on one line, cut to at most `width` letters."""
    line = " ".join(text.split())
    if len(line) <= width:
        return line
    return line[: width - 1] + "…"


def set_title(figure: Figure, text: str) -> None:
    """Give the figure a title, and break each line that is too long for the figure's width."""
    letters = int(_TITLE_LETTERS_PER_INCH * figure.get_figwidth())
    figure.suptitle("\n".join(textwrap.fill(line, letters) for line in text.split("\n")))


def _write_png(figure: Figure, target: Path | io.BytesIO, dpi: int) -> None:
    """Write a PNG image. If the figure is opaque the image has no alpha channel, which makes it quicker to encode."""
    canvas = figure.canvas if isinstance(figure.canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)
    own_dpi = figure.dpi
    figure.set_dpi(dpi)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba()))
    figure.set_dpi(own_dpi)
    if to_rgba(figure.get_facecolor())[3] == 1:
        image = image.convert("RGB")
    image.save(target, "png", dpi=(dpi, dpi), compress_level=_PNG_COMPRESSION)


def _render(figure: Figure, target: Path | io.BytesIO, file_format: str, dpi: int) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        engine = figure.get_layout_engine()
        if engine is not None:  # The panels are arranged once, however many formats are saved.
            engine.execute(figure)
            figure.set_layout_engine(None)
        if file_format == "png":
            _write_png(figure, target, dpi)
        else:
            figure.savefig(target, format=file_format, dpi=dpi)


def save(figure: Figure, paths: Sequence[Path]) -> None:
    """Write the figure to each path, in the format that the path's suffix names."""
    for path in paths:
        with replacing(path) as draft:
            _render(figure, draft, path.suffix[1:].lower(), _FILE_DPI)


def png(figure: Figure) -> bytes:
    """Return the figure as a PNG image for the page."""
    buffer = io.BytesIO()
    _render(figure, buffer, "png", _PAGE_DPI)
    return buffer.getvalue()


def data_url(picture: bytes) -> str:
    """Return a URL that holds a PNG image, so that the page needs no other file."""
    return "data:image/png;base64," + base64.b64encode(picture).decode()


def defocus_label(mirror_name: str) -> str:
    """Return the label of an axis of defocus, for an array that faces this mirror."""
    return f"Defocus toward the {mirror_name} (λ)"
