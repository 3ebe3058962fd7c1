"""This module draws one beam's contours with its region or its cell: on the ground if there is an orbit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dishsweep.advice.wording import PLAIN_STATUS
from dishsweep.ground.orbit import Orbit
from dishsweep.metrics.cells import directions_of
from dishsweep.optics.fields.directions import BORESIGHT, from_az_el, offsets_from
from dishsweep.optics.fields.pattern import CO, Pattern
from dishsweep.report.beam_plot import describe
from dishsweep.report.style import COLOURS, SKY_LABELS, fixed_axes, new_figure, set_title
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.contours import Scale, areas_of, box_above, gain_map
from dishsweep.stored.survey import StoredSurvey

# These are choices.
_SAMPLES = 220  # along the picture's longer side
_COARSE_SAMPLES = 41
_FRAMED_DB = 10  # the picture holds all that is within this of the peak,
_MARGIN_LOBES = 1.5  # and this many λ/D more
_STYLES: dict[str, dict[str, Any]] = {
    "region": {"color": COLOURS[1], "linewidth": 1.5},
    "cell": {"color": COLOURS[1], "linewidth": 1.5},
    "with the pointing error": {"color": COLOURS[1], "linewidth": 0.8, "linestyle": ":"},
    "keep out": {"color": COLOURS[3], "linewidth": 1.5, "linestyle": "--"},
}
_LOWEST_STYLE: dict[str, Any] = {"color": "black", "linewidth": 1.0}


def _coordinates(directions: np.ndarray, orbit: Orbit | None) -> np.ndarray:
    """Return the picture's two coordinates (2, ...) of directions (3, ...), in degrees. They are NaN in space."""
    if orbit is not None:
        return np.array(orbit.places(directions))
    places = offsets_from(BORESIGHT, directions)
    return np.degrees([places.real, places.imag])


def _middle_lines(box: np.ndarray) -> np.ndarray:
    """Return directions (3, n) along the two lines through the middle of a box. Its corners may be far off on a map."""
    azimuth, elevation = np.linspace(box[:, 0], box[:, 1], _COARSE_SAMPLES).T
    return np.hstack([from_az_el(azimuth, elevation.mean()), from_az_el(azimuth.mean(), elevation)])


def _box_of_frame(framed: np.ndarray, orbit: Orbit | None, co: Pattern) -> np.ndarray:
    """Return the box of directions that fills the picture whose frame holds the coordinates (2, n)."""
    x, y = np.meshgrid(*np.linspace(np.nanmin(framed, 1), np.nanmax(framed, 1), _COARSE_SAMPLES).T)
    if orbit is None:
        places = (x + 1j * y).ravel() * np.pi / 180
    else:
        places = offsets_from(BORESIGHT, orbit.directions(x.ravel(), y.ravel()))
    return box_above(co, np.inf, places, co.grid.resolution / 4)


def _draw_levels(
    figure: Figure, axes: Axes, coordinates: np.ndarray, levels: np.ma.MaskedArray, scale: Scale
) -> list[Line2D]:
    """Fill the bands between the contours, and draw the contour that just holds the served area. Return its handle."""
    shown = np.ma.masked_where(np.isnan(coordinates[0]), levels)
    x, y = (np.nan_to_num(values, nan=float(np.nanmean(values))) for values in coordinates)
    axes.set_facecolor("0.85")  # This shows where there is no value: beyond the view, or in space.
    steps = scale.usual_levels
    norm = BoundaryNorm(steps, 256, extend="both")
    bands = axes.contourf(x, y, shown, steps, cmap="YlGnBu_r", norm=norm, extend="both")
    bar_axes = fixed_axes(figure, 6.45, 1.0, 0.16, 4.9)
    figure.colorbar(bands, cax=bar_axes, ticks=steps)
    bar_axes.set_ylabel(f"{scale.label} ({scale.units}); the peak is {scale.peak:.2f}")
    bar_axes.yaxis.set_label_coords(4.2, 0.5)
    if np.isnan(scale.lowest):
        return []
    axes.contour(x, y, shown, [scale.lowest], colors="black", linewidths=1.0, linestyles="solid")
    return [Line2D([], [], label=f"lowest served: {scale.lowest:.2f} {scale.units}", **_LOWEST_STYLE)]


def _frame(axes: Axes, framed: np.ndarray, orbit: Orbit | None) -> None:
    """Label the axes, and fit them to the coordinates (2, n). A map keeps true shapes at its middle latitude."""
    low = np.nanmin(framed, 1)
    high = np.nanmax(framed, 1)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.grid(alpha=0.3)
    if orbit is None:
        axes.set(aspect="equal", **SKY_LABELS)
        return
    axes.set_aspect(1 / np.cos(np.radians((low[1] + high[1]) / 2)))
    axes.set(xlabel="Longitude (deg east)", ylabel="Latitude (deg north)")
    axes.xaxis.set_major_formatter(lambda degrees, _: f"{180 - (180 - degrees) % 360:g}")
    axes.plot(*orbit.places(orbit.horizon), color="0.5", linewidth=0.8)


def contour_figure(survey: StoredSurvey, beam: StoredBeam, heading: str = "") -> Figure:
    """Draw the co-polar contours of a beam. The title starts with `heading`."""
    figure = new_figure(7.4, 6.6, "none")
    axes = figure.add_axes((0.1, 0.15, 0.75, 0.75))
    status = "" if beam.status == "ok" else f" (status: {PLAIN_STATUS[beam.status]})"
    set_title(figure, f"{heading}co-polar contours{status}\n{describe(beam)}" if heading else describe(beam) + status)

    areas = areas_of(survey, beam)
    aim = np.radians([beam.theta_deg]) * np.exp(1j * np.radians(beam.phi_deg))
    served = np.concatenate([aim, *(line for name, lines in areas.items() if name != "keep out" for line in lines)])
    orbit = None if survey.design.config.orbit is None else survey.design.config.orbit.build()
    if np.isnan(_coordinates(directions_of(aim), orbit)).any():  # this beam misses the Earth
        orbit = None

    handles = []
    if beam.weights is None:
        axes.text(0.5, 0.9, "This beam has no weights, so it has no contours.", ha="center", transform=axes.transAxes)
        width = 1 / min(survey.design.antennas.reflector(beam.frequency_hz).widths)
        framed = _coordinates(directions_of(np.add.outer(served, width * 1j ** np.arange(4)).ravel()), orbit)
    else:
        co = beam._pattern()[CO]
        scale = Scale.of(survey, beam)
        outlines = np.concatenate([served, *areas.get("keep out", ())])
        box = box_above(co, beam.metrics["peak_gain_dbi"] - _FRAMED_DB, outlines, _MARGIN_LOBES * co.grid.resolution)
        framed = _coordinates(_middle_lines(box), orbit)
        framed = np.hstack([framed, _coordinates(directions_of(outlines), orbit)])
        box = _box_of_frame(framed, orbit, co)
        directions, gain_dbi = gain_map(co, box, np.ptp(box, 1).max() / _SAMPLES)
        handles += _draw_levels(figure, axes, _coordinates(directions, orbit), gain_dbi + scale.offset_db, scale)
    _frame(axes, framed, orbit)

    for name, lines in areas.items():
        points = _coordinates(directions_of(np.concatenate(lines)), orbit).T
        axes.add_collection(LineCollection(np.split(points, np.cumsum(list(map(len, lines)))[:-1]), **_STYLES[name]))
        handles.append(Line2D([], [], label=name, **_STYLES[name]))
    aim_label = "aim" if orbit else "scan direction"
    handles += axes.plot(*_coordinates(directions_of(aim), orbit), "+", color="black", label=aim_label)
    figure.legend(handles=handles, loc="lower center", ncols=3)
    return figure
