"""This module draws one metric over defocus and scan angle, with a row of panels for each method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from dishsweep.advice.empty_values import ABSENT
from dishsweep.metrics.catalogue import TAPER_CEILING_DB
from dishsweep.report.layout import arrange
from dishsweep.report.style import (
    axis_label,
    colour_map,
    defocus_label,
    new_figure,
    omitted_methods_note,
    remove_data,
    set_title,
    short,
    shown_methods,
)
from dishsweep.stored.survey import StoredSurvey

_MOST_COLUMNS = 4  # Up to this many values of φ have a column each. More share one column.
_MOST_VECTOR_CELLS = 5000  # A panel with more cells is an image.
_MOST_MARKS = 50  # A dense panel has room for this many dots or stars along each axis.
_FREQUENCY_AND_PHI = (0, 3)  # These are axes of one method's beams (frequency, defocus, θ, φ).


@dataclass(frozen=True)
class _Panel:
    """A panel shows one method at one or more values of φ. Each array has the shape (defocus, θ).

    worst: the metric's worst value over the frequencies and over those values of φ, or NaN if that is not known.
    no_weights: True where one of those beams has no weights.
    flawed: True where they all have weights, but one is lost or misses a limit.
    """

    title: str
    worst: np.ndarray
    no_weights: np.ndarray
    flawed: np.ndarray


def _columns(survey: StoredSurvey) -> dict[str, slice]:
    """Return the values of φ that each column covers, by the column's heading."""
    if survey.has("beam_name"):
        return {"each beam": slice(None)}
    phis = survey.stored("scan_phi")
    if len(phis) > _MOST_COLUMNS:
        return {f"worst of {len(phis)} values of φ": slice(None)}
    return {f"φ = {phi:g}°": slice(index, index + 1) for index, phi in enumerate(phis)}


def _panels(survey: StoredSurvey, metric: str, better: int) -> list[list[_Panel]]:
    """Return what each panel shows, row by row."""
    verdict = survey.verdict
    recommended_method, _ = verdict.choice
    judgement = verdict.judgement
    values = judgement.judged(metric)
    worse = np.min if better > 0 else np.max  # these give NaN if any beam's value is unknown
    columns = _columns(survey)
    rows = []
    for method in shown_methods(len(verdict.labels), recommended_method):
        label = short(verdict.labels[method], 18 if len(columns) > 1 else 36)
        row = []
        for heading, phis in columns.items():
            beams = np.s_[method, ..., phis]
            no_weights = np.any(~judgement.has_weights[beams], axis=_FREQUENCY_AND_PHI)
            worst = np.where(no_weights, np.nan, worse(values[beams], axis=_FREQUENCY_AND_PHI))
            flawed = (judgement.status[beams] != "ok").any(_FREQUENCY_AND_PHI) & ~no_weights
            row.append(_Panel(f"{label}, {heading}", worst, no_weights, flawed))
        rows.append(row)
    return rows


def _colour_scale(metric: str, known: np.ndarray) -> Normalize:
    """Return the scale that all panels share. `known` holds all their finite values."""
    low = known.min() if known.size else 0.0
    high = known.max() if known.size else 1.0
    if metric == "taper_db":
        low = 0.0
        high = min(high, TAPER_CEILING_DB)
    return Normalize(low, max(high, low + 0.1))


def _cell_edges(centres: np.ndarray) -> np.ndarray:
    """Return the n + 1 edges of the cells about n ascending centres."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    first = 2 * centres[0] - middles[0]
    last = 2 * centres[-1] - middles[-1]
    return np.concatenate([[first], middles, [last]])


def _draw_cells(
    axes: Axes, defocuses: np.ndarray, scans: np.ndarray, cells: np.ndarray, **style: Any
) -> ScalarMappable:
    """Colour the cells (defocus, θ) that have a value. Many cells become one image, which is much quicker to draw."""
    edges = (_cell_edges(defocuses), _cell_edges(scans))
    if cells.size > _MOST_VECTOR_CELLS:
        return axes.pcolorfast(*edges, cells.T, **style)
    return axes.pcolormesh(*edges, cells.T, **style)


def _mark_cells(axes: Axes, defocuses: np.ndarray, scans: np.ndarray, marked: np.ndarray, **style: Any) -> None:
    """Put a mark on each `marked` cell (defocus, θ).

    In a dense panel the marks would merge and hide the colours, so each block of cells has at most one.
    """
    indices = np.argwhere(marked)
    if len(indices) == 0:
        return
    if marked.size > _MOST_VECTOR_CELLS:
        block_shape = np.ceil(np.divide(marked.shape, _MOST_MARKS)).astype(int)
        blocks = np.ravel_multi_index(tuple((indices // block_shape).T), marked.shape)
        _, first_in_block = np.unique(blocks, return_index=True)
        indices = indices[first_in_block]
    defocus_indices, scan_indices = indices.T
    axes.plot(defocuses[defocus_indices], scans[scan_indices], linestyle="none", **style)


def _draw_panel(
    axes: Axes, panel: _Panel, defocuses: np.ndarray, scans: np.ndarray, scale: Normalize, cmap: str
) -> ScalarMappable:
    """Draw one panel, and return its coloured cells.

    The background is hatched, and shows through where a beam has no weights. A cell is white where its beams have
    weights but one has no value of this metric. An infinite value gets the colour of the scale's end, and a star.
    """
    if panel.no_weights.any():
        hatching = Rectangle((0, 0), 1, 1, hatch="////", fill=False, lw=0, zorder=-1, ec="0.55")
        hatching.set_transform(axes.transAxes)
        axes.add_patch(hatching)
    cells = np.nan_to_num(panel.worst, nan=np.nan, posinf=scale.vmax, neginf=scale.vmin)
    no_value = np.isnan(cells) & ~panel.no_weights
    if no_value.any():
        _draw_cells(axes, defocuses, scans, np.where(no_value, 0.0, np.nan), cmap="Greys", vmin=0, vmax=1)
    mesh = _draw_cells(axes, defocuses, scans, cells, norm=scale, cmap=cmap)
    dot_size = 3 if cells.size < 600 else 1
    _mark_cells(axes, defocuses, scans, panel.flawed, marker="o", ms=dot_size, mfc="white", mec="black", mew=0.5)
    infinite = np.isinf(panel.worst) & ~panel.flawed
    _mark_cells(axes, defocuses, scans, infinite, marker="*", ms=2 * dot_size, color="black", mew=0)
    axes.set_title(panel.title)
    if len(defocuses) <= 3:
        axes.set_xticks(defocuses)
    if len(scans) <= 3:
        axes.set_yticks(scans)
    return mesh


def _add_legend(figure: Figure, panels: list[_Panel], metric: str) -> None:
    """Explain the hatching, the white cells, the dots and the stars, if any panel has them."""
    handles: list[Artist] = []
    if any(panel.no_weights.any() for panel in panels):
        handles.append(Patch(hatch="////", fill=False, ec="0.55", label="no weights were found"))
    if any(panel.flawed.any() for panel in panels):
        which = "a beam near here" if panels[0].flawed.size > _MOST_VECTOR_CELLS else "the beam"
        label = f"{which} is lost or misses a limit"
        handles.append(Line2D([], [], ls="none", marker="o", markersize=4, mfc="white", mec="black", label=label))
    if any((np.isnan(panel.worst) & ~panel.no_weights).any() for panel in panels):
        handles.append(Patch(fc="white", ec="0.55", label="the beam has no such value"))
    if metric in ABSENT and any(np.isinf(panel.worst).any() for panel in panels):
        handles.append(Line2D([], [], ls="none", marker="*", color="black", label=ABSENT[metric]))
    if handles:
        figure.legend(handles=handles, loc="lower center", ncols=2)


def _title(survey: StoredSurvey, metric: str) -> str:
    title = short(survey.attributes["name"], 50) + omitted_methods_note(len(survey.verdict.labels))
    title += f": {axis_label(metric)}"
    if len(survey.design.sweep.frequencies) > 1:
        title += ", worst over the frequencies"
    return title


def _empty_panels(row_count: int, column_count: int, reuse: Figure | None) -> tuple[Figure, np.ndarray]:
    """Return a figure and its grid of empty panels. They are new, unless there is a map to `reuse`."""
    if reuse is None:
        figure = new_figure(max(6.0, 2.3 * column_count + 1.6), max(4.0, 1.9 * row_count + 1.2), "none")
        return figure, figure.subplots(row_count, column_count, sharex=True, sharey=True, squeeze=False)
    panels = reuse.axes[: row_count * column_count]
    for colour_bar in reuse.axes[len(panels) :]:
        reuse.delaxes(colour_bar)
    for axes in panels:
        remove_data(axes)
    reuse.legends.clear()
    return reuse, np.array(panels).reshape(row_count, column_count)


def map_figure(survey: StoredSurvey, metric: str, reuse: Figure | None = None) -> Figure:
    """Draw the map of one metric. The better values are the brighter ones.

    `reuse` is another map of this survey that is no longer needed. It is drawn over, which is quicker.
    """
    judgement = survey.verdict.judgement
    better = judgement.sense_of(metric)
    rows = _panels(survey, metric, better)
    panels = [panel for row in rows for panel in row]
    values = np.array([panel.worst for panel in panels])
    known = values[np.isfinite(values)]
    scale = _colour_scale(metric, known)

    defocuses = survey.stored("defocus")
    scans = survey.stored("scan_theta")
    scan_label = "Scan θ (deg)"
    if survey.has("beam_name"):
        scans = np.arange(len(scans))
        scan_label = "Beam number"

    figure, grid = _empty_panels(len(rows), len(rows[0]), reuse)
    for axes, panel in zip(grid.flat, panels, strict=True):
        mesh = _draw_panel(axes, panel, defocuses, scans, scale, colour_map(better))
    for axes in grid[:, 0]:
        axes.set_ylabel(scan_label)
    for axes in grid[-1]:
        axes.set_xlabel(defocus_label(survey.design.config.reflector.mirror_name))
    bar = None
    if known.size:
        bar = figure.add_axes((0, 0, 1, 1))
        clipped = metric == "taper_db" and known.max() > TAPER_CEILING_DB
        figure.colorbar(mesh, cax=bar, label=axis_label(metric), extend="max" if clipped else "neither")
    _add_legend(figure, panels, metric)
    set_title(figure, _title(survey, metric))
    arrange(figure, grid, bar)
    return figure
