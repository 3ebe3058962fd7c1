"""This module arranges a grid of panels between a figure's title and its legend.

It measures only the texts that set the margins, and only once. Matplotlib's constrained layout measures every part of
every panel twice, which takes as long as the drawing. All lengths here are in inches.
"""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, ScaledTranslation

_EDGE = 0.06  # Nothing comes nearer than this to the figure's edge, or to the next part of the figure.
_TICK = 0.1  # A tick's label starts this far from its panel.
_LABEL_PAD = 0.055  # An axis label starts this far from the tick labels.
_TITLE_PAD = 0.085  # A panel's title starts this far above it.
_COLUMN_GAP = 0.2  # The last label of an x axis may reach into this gap.
_BAR_WIDTH = 0.17


def _extent(figure: Figure, artist: Artist) -> Bbox:
    return artist.get_window_extent().transformed(figure.dpi_scale_trans.inverted())


def _tick_labels_size(figure: Figure, axis: Axis) -> np.ndarray:
    """Return the greatest width and height of the labels of the ticks that are in view."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-6 * (high - low)
    size = np.zeros(2)
    for label, value in zip(axis.get_majorticklabels(), axis.get_majorticklocs(), strict=False):
        if low - slack <= value <= high + slack:
            size = np.maximum(size, _extent(figure, label).size)
    return size


def _place_x_label(figure: Figure, axes: Axes) -> float:
    """Put a panel's x label below its tick labels, and return the height that they need together."""
    if not axes.get_xlabel():
        axes.xaxis.set_label_coords(0.5, 0)  # Matplotlib would otherwise look for a place at every drawing.
        return _EDGE
    distance = _TICK + _tick_labels_size(figure, axes.xaxis)[1] + _LABEL_PAD
    axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + ScaledTranslation(0, -distance, figure.dpi_scale_trans))
    return distance + _extent(figure, axes.xaxis.label).height


def _place_y_labels(figure: Figure, column: list[Axes]) -> float:
    """Line up the y labels of some panels beside their tick labels, and return the width that they need together."""
    labelled = [axes for axes in column if axes.get_ylabel()]
    distance = 0.0
    label_width = 0.0
    for axes in labelled:
        distance = max(distance, _TICK + _tick_labels_size(figure, axes.yaxis)[0] + _LABEL_PAD)
        label_width = max(label_width, _extent(figure, axes.yaxis.label).width)
    for axes in column:
        side = 1 if axes.yaxis.get_label_position() == "right" else 0
        shift = ScaledTranslation(distance if side else -distance, 0, figure.dpi_scale_trans)
        axes.yaxis.set_label_coords(side, 0.5, axes.transAxes + shift)
    return distance + label_width


def _title_height(figure: Figure, axes: Axes) -> float:
    """Return the room that a panel needs above it, for its title or for half of its highest tick label."""
    if not axes.get_title():
        return _EDGE
    return _TITLE_PAD + _extent(figure, axes.title).height


def _free_heights(figure: Figure) -> tuple[float, float]:
    """Return the top of the figure's legend and the bottom of its title, or else the figure's edges."""
    bottom = max((_extent(figure, legend).y1 for legend in figure.legends), default=0.0)
    top = min((_extent(figure, text).y0 for text in figure.texts), default=figure.get_figheight())
    return bottom, top


def _place(figure: Figure, axes: Axes, left: float, bottom: float, width: float, height: float) -> None:
    box = Bbox.from_bounds(left, bottom, width, height)
    axes.set_position(box.transformed(figure.dpi_scale_trans + figure.transFigure.inverted()))


def arrange(figure: Figure, grid: np.ndarray, bar: Axes | None = None, widths: list[float] | None = None) -> None:
    """Place the finished panels of a `grid` (rows, columns), and the colour `bar` to the right of them.

    `widths` gives the ratio of the columns' widths, which are otherwise equal. An axis that shows tick labels must have
    a label too. The figure may have a title at its top, and a legend at its bottom.
    """
    # The heights come first, because they decide the ticks of the y axes, and so the widths of the margins.
    above = [max(_title_height(figure, axes) for axes in row) for row in grid]
    below = [max(_place_x_label(figure, axes) for axes in row) + _EDGE for row in grid]
    bottom, top = _free_heights(figure)
    top -= _EDGE
    height = (top - bottom - sum(above) - sum(below)) / len(grid)
    bottoms = top - np.cumsum(np.add(above, below) + height) + below
    for row, row_bottom in zip(grid, bottoms, strict=True):
        for axes in row:
            _place(figure, axes, 0, row_bottom, figure.get_figwidth(), height)

    right = figure.get_figwidth()
    if bar is not None:
        bar_height = bottoms[0] + height - bottoms[-1]
        _place(figure, bar, 0, bottoms[-1], _BAR_WIDTH, bar_height)
        _place_x_label(figure, bar)
        right -= _EDGE + _place_y_labels(figure, [bar]) + _BAR_WIDTH
        _place(figure, bar, right, bottoms[-1], _BAR_WIDTH, bar_height)

    before = np.array([_place_y_labels(figure, list(column)) for column in grid.T])
    before[0] += _EDGE
    shares = np.array(widths or [1.0] * len(before))
    column_widths = (right - np.sum(before + _COLUMN_GAP)) * shares / shares.sum()
    lefts = np.cumsum(before + column_widths + _COLUMN_GAP) - column_widths - _COLUMN_GAP
    for (row, column), axes in np.ndenumerate(grid):
        _place(figure, axes, lefts[column], bottoms[row], column_widths[column], height)
