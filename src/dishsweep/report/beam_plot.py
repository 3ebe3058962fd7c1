"""This module draws one beam: its two principal cuts, beside the array's amplitudes and phases."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from dishsweep.advice.empty_values import STAND_INS
from dishsweep.advice.wording import PLAIN_STATUS, format_value, name
from dishsweep.metrics.mask import Mask
from dishsweep.optics.feed.layouts import marks
from dishsweep.optics.fields.waves import level_db
from dishsweep.report.layout import arrange
from dishsweep.report.style import COLOURS, fixed_axes, new_figure, remove_data, short
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.contours import method_of
from dishsweep.stored.survey import StoredSurvey
from dishsweep.synthesis import LeastSquares

RANGE_DB = 60.0
"""The gain axis of a cut spans this many dB."""

WEAKEST_SHOWN_DB = -40.0
"""The amplitude scale ends this far below the strongest element. The phase of a weaker element is not shown."""

# The beam's figure has two rows of panels. These places and sizes are in inches.
_UPPER_ROW = 3.15
_LOWER_ROW = 0.5
_ROW_HEIGHT = 2.05
_PANEL_COUNT = 4

_UV_POINTS = 181  # A (u, v) image has this many pixels along each side.
_UV_RANGE_DB = 50
_UV_TITLE_LETTERS = 50  # A longer line of a title would reach the next panel.


def gain_ceiling(survey: StoredSurvey) -> float:
    """Return the top of all the survey's gain scales, in dBi.

    It is the gain of the uniformly lit aperture at the highest frequency, rounded up to a multiple of 5 dB.
    """
    dish = survey.design.antennas.reflector(float(survey.design.sweep.frequencies[-1]))
    uniform_dbi = 10 * np.log10(dish.uniform_gain)
    return float(5 * np.ceil((uniform_dbi + 0.5) / 5))


def describe(beam: StoredBeam) -> str:
    """Return one line that names the beam's method, frequency, defocus and direction."""
    which = "scan" if beam.name is None else f"beam {short(beam.name, 16)} at"
    return (
        f"{short(beam.synthesis)}, {beam.frequency_hz / 1e9:g} GHz, defocus {beam.defocus_wl:g} λ, "
        f"{which} θ = {beam.theta_deg:g}°, φ = {beam.phi_deg:g}°"
    )


def draw_elements(axes: Axes, positions: np.ndarray, **style: Any) -> EllipseCollection:
    """Draw the array to scale, with a disc for each element. `positions` (N, 2) are in wavelengths."""
    centres, size = marks(positions)
    diameter = 0.94 * size  # Neighbouring discs do not touch.
    discs = EllipseCollection(
        diameter, diameter, 0, units="xy", offsets=centres, offset_transform=axes.transData, **style
    )
    discs.set_linewidth(0.4 if len(centres) < 300 else 0)
    axes.add_collection(discs)
    middle_x, middle_y = (centres.max(0) + centres.min(0)) / 2
    half_width = np.ptp(centres, axis=0).max() / 2 + 0.7 * size
    axes.set_xlim(middle_x - half_width, middle_x + half_width)
    axes.set_ylim(middle_y - half_width, middle_y + half_width)
    axes.set(aspect="equal", xlabel="x (λ)", ylabel="y (λ)")
    axes.locator_params(nbins=5)
    return discs


def mask_lines(mask: Mask, theta_deg: float, phi_deg: float, angles_deg: np.ndarray) -> np.ndarray:
    """Return the mask in dBi along the two cuts of a beam, with the shape (cut, angle); NaN where none applies."""
    # The angle of the first cut is θ. That of the second already counts from the scan direction.
    off_aim = np.radians(np.abs([angles_deg - theta_deg, angles_deg]))
    cut_planes = np.radians([[phi_deg], [phi_deg + 90]])
    lines = np.full(off_aim.shape, np.nan)
    for piece in mask:
        if piece.polarization == "cross":  # the figure of the mask shows these
            continue
        applies = (off_aim >= piece.start) & (off_aim <= piece.end)
        if piece.plane is not None:
            applies &= abs(np.sin(cut_planes - piece.plane)) < 1e-6
        lines = np.fmin(lines, np.where(applies, piece.dbi(off_aim), np.nan))
    return lines


def _sidelobe_limits_dbi(survey: StoredSurvey, beam: StoredBeam) -> list[float]:
    """Return the goal's upper limits on the sidelobes, as gains of this beam."""
    peak_dbi = beam.metrics["peak_gain_dbi"]
    if not np.isfinite(peak_dbi):
        return []
    bounds = survey.verdict.judgement.bounds
    return [peak_dbi + bound.value for bound in bounds if bound.metric == "sidelobe_db" and bound.sense < 0]


def _draw_cuts(panels: list[Axes], survey: StoredSurvey, beam: StoredBeam) -> None:
    """Draw the cut in the scan plane in the first panel, and the cut across that plane in the second."""
    target, co, cross = survey.stored_cuts(beam)
    angles = survey.stored("cut_angle")
    masks = mask_lines(survey.design.mask, beam.theta_deg, beam.phi_deg, angles)
    top = gain_ceiling(survey)
    labels = (
        f"θ in the scan plane, φ = {beam.phi_deg:g}° (deg)",
        "Angle from the scan direction, across the scan plane (deg)",
    )
    for cut, axes in enumerate(panels):
        if isinstance(method_of(survey, beam), LeastSquares):  # No other method has a target.
            axes.plot(angles, target[cut], color="0.35", linestyle="--", linewidth=1, label="target")
        axes.plot(angles, co[cut], color=COLOURS[0], label="co-polar")
        axes.plot(angles, cross[cut], color=COLOURS[1], linewidth=1, label="cross-polar")
        if survey.design.mask:
            axes.plot(angles, masks[cut], color=COLOURS[2], linewidth=1.6, label="mask")
        for limit in _sidelobe_limits_dbi(survey, beam):
            axes.axhline(limit, color="0.3", linestyle=":", linewidth=1, label="goal's sidelobe limit")
        axes.set(xlim=(angles[0], angles[-1]), ylim=(top - RANGE_DB, top), xlabel=labels[cut], ylabel="Gain (dBi)")
        axes.grid(True)
    panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, columnspacing=0.8, handlelength=1.4)


def _add_colour_bar(figure: Figure, discs: EllipseCollection, bottom: float, label: str, **style: Any) -> None:
    bar = figure.colorbar(discs, cax=fixed_axes(figure, 8.1, bottom, 0.12, _ROW_HEIGHT), label=label, **style)
    bar.ax.yaxis.set_label_coords(5.3, 0.5)


def _draw_weights(figure: Figure, panels: list[Axes], positions: np.ndarray, weights: np.ndarray | None) -> None:
    """Draw the elements' amplitudes in the first panel, and their phases in the second."""
    amplitude_axes, phase_axes = panels
    colour_bars = figure.axes[_PANEL_COUNT:]  # A reused figure may have them already. Their scales never change.
    if weights is None:
        for axes in panels:
            draw_elements(axes, positions, facecolors="none", edgecolors="0.55", hatch="////")
        amplitude_axes.set_title("This beam has no weights")
        for axes in colour_bars:
            figure.delaxes(axes)
        return
    amplitude_axes.set_title("The elements' weights")
    levels = level_db(weights / np.abs(weights).max())
    level_discs = draw_elements(
        amplitude_axes, positions, array=levels, cmap="viridis", clim=(WEAKEST_SHOWN_DB, 0), edgecolors="0.4"
    )
    phases = np.ma.masked_where(levels < WEAKEST_SHOWN_DB, np.degrees(np.angle(weights)))
    phase_discs = draw_elements(
        phase_axes, positions, array=phases, cmap="twilight", clim=(-180, 180), edgecolors="0.4"
    )
    if not colour_bars:
        _add_colour_bar(figure, level_discs, _UPPER_ROW, "Amplitude (dB)", ticks=range(-40, 1, 10), extend="min")
        label = f"Phase (deg); blank below {WEAKEST_SHOWN_DB:g} dB"
        _add_colour_bar(figure, phase_discs, _LOWER_ROW, label, ticks=range(-180, 181, 90))


def _summary(survey: StoredSurvey, beam: StoredBeam) -> str:
    """Return one line with the beam's main metrics, after its status if that is not `ok`."""
    if survey.design.multibeam:
        system_metric = "c_over_i_db"
    elif survey.verdict.receiving:
        system_metric = "system_temperature_k"
    else:
        system_metric = "eirp_dbw"
    usual = ["gain_dbi", "sidelobe_db", "shoulder_db", system_metric, "mask_margin_db", *STAND_INS.values()]
    parts = []
    if beam.status != "ok":
        parts.append(f"status: {PLAIN_STATUS[beam.status]}")
    for metric in dict.fromkeys([survey.verdict.judgement.metric, *usual]):
        value = beam.metrics.get(metric, np.nan)
        if np.isfinite(value):
            parts.append(f"{name(metric)} {format_value(metric, value)}")
    return ", ".join(parts)


def _empty_panels(reuse: Figure | None) -> Figure:
    """Return a figure whose rows each have an empty panel for a cut, and then one for the array."""
    if reuse is not None:
        for axes in reuse.axes[:_PANEL_COUNT]:
            remove_data(axes)
        return reuse
    figure = new_figure(9, 6.2, "none")
    for bottom in (_UPPER_ROW, _LOWER_ROW):
        fixed_axes(figure, 0.7, bottom, 4.5, _ROW_HEIGHT)
        fixed_axes(figure, 5.95, bottom, _ROW_HEIGHT, _ROW_HEIGHT)
    figure.suptitle("")
    figure.text(0.5, 0.925, "", ha="center")
    return figure


def beam_figure(survey: StoredSurvey, beam: StoredBeam, heading: str = "", reuse: Figure | None = None) -> Figure:
    """Draw one of the survey's own beams. The title starts with `heading`.

    `reuse` is the figure of another beam of this survey that is no longer needed. It is drawn over, which is quicker.
    """
    figure = _empty_panels(reuse)
    panels = figure.axes[:_PANEL_COUNT]
    _draw_cuts(panels[0::2], survey, beam)
    _draw_weights(figure, panels[1::2], survey.design.antennas.positions, beam.weights)
    # Each of the two headings has room for one line, so a long one gets a smaller font.
    title = heading + describe(beam)
    figure.suptitle(title, fontsize=min(11, 1100 / len(title)))
    summary = _summary(survey, beam)
    _, subtitle = figure.texts
    subtitle.set(text=summary, fontsize=min(10, 1150 / max(len(summary), 1)))
    return figure


def uv_figure(survey: StoredSurvey, beams: list[StoredBeam]) -> Figure:
    """Draw the co-polar gain of some beams over the field of view, on one scale. Each beam must have weights."""
    columns = min(len(beams), 2)
    rows = math.ceil(len(beams) / columns)
    top = gain_ceiling(survey)
    figure = new_figure(4 * columns + 1, 3.9 * rows, "none")
    panels = figure.subplots(rows, columns, squeeze=False)
    for axes, beam in zip(panels.flat, beams, strict=False):
        u, (co, _) = beam._over_view(_UV_POINTS)
        edge = float(u[-1]) * _UV_POINTS / (_UV_POINTS - 1)  # The image ends half a pixel beyond the last sample.
        extent = (-edge, edge, -edge, edge)
        image = axes.imshow(level_db(co), origin="lower", extent=extent, vmin=top - _UV_RANGE_DB, vmax=top)
        lines = describe(beam).replace("λ, ", "λ\n").splitlines()
        axes.set_title("\n".join(textwrap.fill(line, _UV_TITLE_LETTERS) for line in lines))
        axes.set(xlabel="u = sin θ cos φ", ylabel="v = sin θ sin φ")
        axes.locator_params(nbins=5)
    for axes in panels.flat[len(beams) :]:
        axes.set_axis_off()
    bar = figure.add_axes((0, 0, 1, 1))
    figure.colorbar(image, cax=bar, label="Co-polar gain (dBi)", extend="min")
    arrange(figure, panels, bar)
    return figure
