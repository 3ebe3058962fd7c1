"""This module draws a beam against the mask, out to the mask's last angle."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from dishsweep.metrics.mask import Mask, MaskPiece
from dishsweep.metrics.mask_search import MaskSearch
from dishsweep.optics.fields.directions import direction
from dishsweep.optics.fields.waves import decibels
from dishsweep.report.beam_plot import describe
from dishsweep.report.style import COLOURS, new_figure, set_title
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey

_STYLES = {"co": ("co-polar", COLOURS[0]), "cross": ("cross-polar", COLOURS[1]), "total": ("total", COLOURS[3])}
"""These are the name and the colour of each polarization."""

_BELOW_MASK_DB = 25  # the gain axis ends this far below the lowest level of the mask
_LOG_SPAN = 8  # the angles have a logarithmic scale if the last is more than this many times the first
_LOG_TICKS_DEG = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 45, 90, 180)


def mask_figure(survey: StoredSurvey) -> Figure:
    """Draw the recommended choice's beam that has the least margin. Each plane of the mask has a panel."""
    beam = _beam_of_least_margin(survey)
    by_plane: dict[float | None, list[MaskPiece]] = {}
    for piece in survey.design.mask:
        plane_deg = None if piece.plane is None else round(float(np.degrees(piece.plane)), 6) % 180
        by_plane.setdefault(plane_deg, []).append(piece)
    figure = new_figure(9, 1 + 2.8 * len(by_plane))
    panels = figure.subplots(len(by_plane), squeeze=False)[:, 0]
    for axes, (plane_deg, pieces) in zip(panels, by_plane.items(), strict=True):
        if beam.weights is None:
            axes.set_title("This beam has no weights")
        else:
            _draw_beam(axes, survey, beam, tuple(pieces))
        _draw_mask(axes, tuple(pieces))
        where = "all round" if plane_deg is None else f"of both sides, in the plane φ = {plane_deg:g}°"
        axes.set(xlabel=f"Angle from the scan direction (deg); the highest gain {where}", ylabel="Gain (dBi)")
        handles, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
        axes.legend(entries.values(), entries.keys(), loc="upper right", ncols=2)
    set_title(figure, f"Beam with the least mask margin: {describe(beam)}")
    return figure


def _beam_of_least_margin(survey: StoredSurvey) -> StoredBeam:
    verdict = survey.verdict
    sweep = survey.design.sweep
    method, defocus = verdict.choice
    margins = verdict.judgement.column("mask_margin_db")[method, :, defocus]
    least = np.unravel_index(np.nan_to_num(margins, nan=np.inf).argmin(), margins.shape)
    frequency_index, theta_index, phi_index = map(int, least)
    theta, phi = sweep.scan(theta_index, phi_index)
    frequency = float(sweep.frequencies[frequency_index])
    return survey.beam(verdict.labels[method], float(sweep.defocuses[defocus]), theta, phi, frequency)


def _draw_beam(axes: Axes, survey: StoredSurvey, beam: StoredBeam, pieces: Mask) -> None:
    """Draw the gain that each piece limits, and shade the angles that cannot be judged."""
    assert beam.weights is not None
    basis = survey.basis(beam.defocus_wl, beam.frequency_hz)
    aim = direction(np.radians(beam.theta_deg), np.radians(beam.phi_deg))
    search = MaskSearch(pieces, basis, aim)
    for zone, field in zip(search.zones, search.beams(basis.normalized(beam.weights)), strict=True):
        angles, powers = zone.profile(field)
        name, colour = _STYLES[zone.piece.polarization]
        axes.plot(np.degrees(angles), decibels(powers), color=colour, linewidth=0.9, label=name)
    if not search.is_complete:
        last = max(piece.end for piece in pieces)
        axes.axvspan(np.degrees(search.in_view_within), np.degrees(last), color="0.9", label="not judged")


def _draw_mask(axes: Axes, pieces: Mask) -> None:
    """Draw the pieces, and fit the axes to them."""
    levels = []
    for piece in pieces:
        angles = np.linspace(piece.start, piece.end, 200)
        levels.append(piece.dbi(angles))
        name, colour = _STYLES[piece.polarization]
        axes.plot(np.degrees(angles), levels[-1], "--", color=colour, linewidth=1.8, label=f"{name} mask")
    first_deg = np.degrees(min(piece.start for piece in pieces))
    last_deg = np.degrees(max(piece.end for piece in pieces))
    if 0 < first_deg < last_deg / _LOG_SPAN:
        axes.set_xscale("log")
        axes.set_xticks(_LOG_TICKS_DEG, [f"{tick:g}" for tick in _LOG_TICKS_DEG])
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlim=(first_deg, last_deg), ylim=(np.min(levels) - _BELOW_MASK_DB, axes.dataLim.ymax + 8))
    axes.grid()
