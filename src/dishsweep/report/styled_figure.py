"""This module makes a figure for a user to keep. It holds its style, and a notebook can show it."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import cast

import matplotlib
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

from dishsweep.report.style import STYLE


class StyledFigure(Figure):
    """This figure is drawn in dishsweep's style, whatever matplotlib's settings are when it is saved or shown."""

    def draw(self, renderer: RendererBase) -> None:
        # Matplotlib makes and spaces the ticks at each drawing, from the settings of that moment.
        with _in_style():
            super().draw(renderer)

    def show(self, warn: bool = True) -> None:
        """Show the figure in a window. Only pyplot opens windows, so it is given the figure first."""
        if self.canvas.manager is None:
            from matplotlib import pyplot

            def this_figure(*_: object, **__: object) -> Figure:
                return self

            pyplot.figure(FigureClass=cast("type[Figure]", this_figure))
        super().show(warn)

    def _repr_png_(self) -> bytes:
        """Return the picture for a notebook, which knows how to show a plain Figure only after pyplot has started."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi="figure")
        return buffer.getvalue()


def styled_figure(make: Callable[[], Figure]) -> Figure:
    """Return the figure that `make` returns, as a `StyledFigure`. Matplotlib's settings stay as the user had them."""
    with _in_style():
        figure = make()
    figure.__class__ = StyledFigure
    return figure


@contextmanager
def _in_style() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield
