"""The look that all figures share."""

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
from matplotlib.figure import Figure

from dishsweep.metrics.catalogue import METRICS
from dishsweep.store.files import replacing

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")  # Okabe and Ito's
MARKERS = "osD^vP*h"
MOST_METHODS = len(COLOURS)
DEFOCUS_LABEL = "Defocus toward the dish (λ)"
SKY_LABELS = {"xlabel": "θ cos φ (deg)", "ylabel": "θ sin φ (deg)"}
TAPER_CEILING_DB = 60.0
"""Beyond this taper the weakest element is as good as off, and its level is rounding noise."""

_OPTIONS: dict[str, dict[str, Any]] = {"png": {"pil_kwargs": {"compress_level": 3}}}

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # or each title is placed by measuring the whole panel, at every drawing
    "figure.titlesize": 11,
    "text.parse_math": False,  # users' names stay text
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "legend.frameon": False,
    "hatch.color": "0.55",
    "hatch.linewidth": 0.6,
}


def new_figure(
    width: float, height: float, layout: Literal["constrained", "compressed", "none"] = "constrained"
) -> Figure:
    matplotlib.rcParams.update(STYLE)
    return Figure(figsize=(width, height), layout=None if layout == "none" else layout)


def fixed_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """A panel placed in inches, with its labels too. That takes half the time of a layout that is worked out."""
    axes = figure.add_axes(tuple(np.array([left, bottom, width, height]) / np.tile(figure.get_size_inches(), 2)))
    axes.xaxis.set_label_coords(0.5, -0.3 / height)
    axes.yaxis.set_label_coords(-0.45 / width, 0.5)
    return axes


def shown_methods(count: int, recommended: int) -> list[int]:
    """The first methods, as many as there are colours, with the recommended one among them."""
    return [*range(min(count, MOST_METHODS) - 1), max(recommended, min(count, MOST_METHODS) - 1)]


def axis_label(metric: str) -> str:
    """The plots show what the goal judges, for which a shoulder is a sidelobe."""
    about = METRICS[metric]
    if metric == "sidelobe_db":
        return "Sidelobe or shoulder (dB)"
    return about.label if about.units == "1" else f"{about.label} ({about.units})"


def short(text: str, width: int = 28) -> str:
    """A user's name, cut to fit."""
    line = " ".join(text.split())
    return line if len(line) <= width else line[: width - 1] + "…"


def wrapped(text: str, figure: Figure) -> str:
    return "\n".join(textwrap.fill(line, int(11 * figure.get_figwidth())) for line in text.split("\n"))


def _render(figure: Figure, target: Path | io.BytesIO, kind: str, dpi: int) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        if (layout := figure.get_layout_engine()) is not None:  # once, however many formats follow
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(target, format=kind, dpi=dpi, **_OPTIONS.get(kind, {}))


def save(figure: Figure, paths: Sequence[Path]) -> None:
    for path in paths:
        with replacing(path) as draft:
            _render(figure, draft, path.suffix[1:].lower(), 150)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    _render(figure, buffer, "png", 110)
    return buffer.getvalue()


def data_url(picture: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(picture).decode()
