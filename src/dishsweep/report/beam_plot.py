"""One beam: its principal cuts against the target, beside the array's amplitudes and phases."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from dishsweep.advice.wording import PLAIN_STATUS, name
from dishsweep.advice.wording import format_value as quantity
from dishsweep.metrics.mask import Mask
from dishsweep.optics.feed.layouts import marks
from dishsweep.optics.fields.waves import level_db
from dishsweep.report.style import COLOURS, fixed_axes, new_figure, short
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey

RANGE_DB = 60.0
WEAKEST_SHOWN_DB = -40.0


def gain_ceiling(survey: StoredSurvey) -> float:
    """The top of every gain scale of a survey: the aperture's limit, rounded up."""
    dish = survey.design.antennas.reflector(float(survey.design.sweep.frequencies[-1]))
    return float(5 * np.ceil((10 * np.log10(dish.uniform_gain) + 0.5) / 5))


def describe(beam: StoredBeam) -> str:
    which = "scan" if beam.name is None else f"beam {short(beam.name, 16)} at"
    return (
        f"{short(beam.synthesis)}, {beam.frequency_hz / 1e9:g} GHz, defocus {beam.defocus_wl:g} λ, "
        f"{which} θ = {beam.theta_deg:g}°, φ = {beam.phi_deg:g}°"
    )


def draw_elements(axes: Axes, positions: np.ndarray, **style: Any) -> EllipseCollection:
    """The array to scale, a disc for each element."""
    positions, size = marks(positions)
    discs = EllipseCollection(
        0.94 * size, 0.94 * size, 0, units="xy", offsets=positions, offset_transform=axes.transData, **style
    )
    discs.set_linewidth(0.4 if len(positions) < 300 else 0)
    axes.add_collection(discs)
    middle, half = (positions.max(0) + positions.min(0)) / 2, np.ptp(positions, axis=0).max() / 2 + 0.7 * size
    axes.set(xlim=(middle[0] - half, middle[0] + half), ylim=(middle[1] - half, middle[1] + half))
    axes.set(aspect="equal", xlabel="x (λ)", ylabel="y (λ)")
    axes.locator_params(nbins=5)
    return discs


def mask_lines(mask: Mask, theta_deg: float, phi_deg: float, angles_deg: np.ndarray) -> np.ndarray:
    """The mask in dBi along a beam's two cuts (cut, angle); NaN where it does not apply."""
    apart, lines = np.radians(np.abs([angles_deg - theta_deg, angles_deg])), np.full((2, len(angles_deg)), np.nan)
    for piece in mask:
        turn = np.radians([[phi_deg], [phi_deg + 90]]) - (piece.plane or 0)
        applies = (apart >= piece.start) & (apart <= piece.end) & (piece.plane is None or abs(np.sin(turn)) < 1e-6)
        lines = np.fmin(lines, np.where(applies, piece.dbi(apart), np.nan))
    return lines


def _scale(figure: Figure, discs: EllipseCollection, bottom: float, label: str, **style: Any) -> None:
    bar = figure.colorbar(discs, cax=fixed_axes(figure, 8.1, bottom, 0.12, 2.05), label=label, **style)
    bar.ax.yaxis.set_label_coords(5.3, 0.5)


def beam_figure(survey: StoredSurvey, beam: StoredBeam, heading: str = "") -> Figure:
    target, co, cross = survey.stored_cuts(beam)
    figure, top, angle = new_figure(9, 6.2, "none"), gain_ceiling(survey), survey.stored("cut_angle")
    panels = np.array(
        [[fixed_axes(figure, 0.7, y, 4.5, 2.05), fixed_axes(figure, 5.95, y, 2.05, 2.05)] for y in (3.15, 0.5)]
    )
    labels = (
        f"θ in the scan plane, φ = {beam.phi_deg:g}° (deg)",
        "Angle from the scan direction, across the scan plane (deg)",
    )
    judgement, peak = survey.verdict.judgement, beam.metrics["peak_gain_dbi"]
    limits = [
        peak + b.value for b in judgement.bounds if (b.metric, b.sense) == ("sidelobe_db", -1) and np.isfinite(peak)
    ]
    masks = mask_lines(survey.design.mask, beam.theta_deg, beam.phi_deg, angle)
    for cut, (axes, label) in enumerate(zip(panels[:, 0], labels, strict=True)):
        axes.plot(angle, target[cut], color="0.35", linestyle="--", linewidth=1, label="target")
        axes.plot(angle, co[cut], color=COLOURS[0], label="co-polar")
        axes.plot(angle, cross[cut], color=COLOURS[1], linewidth=1, label="cross-polar")
        if survey.design.mask:
            axes.plot(angle, masks[cut], color=COLOURS[2], linewidth=1.6, label="mask")
        for bar in limits:
            axes.axhline(bar, color="0.3", linestyle=":", linewidth=1, label="goal's sidelobe limit")
        axes.set(xlim=(angle[0], angle[-1]), ylim=(top - RANGE_DB, top), xlabel=label, ylabel="Gain (dBi)")
        axes.grid()
    panels[0, 0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, columnspacing=0.8, handlelength=1.4)

    positions = survey.design.antennas.positions
    if beam.weights is None:
        for axes in panels[:, 1]:
            draw_elements(axes, positions, facecolors="none", edgecolors="0.55", hatch="////")
        panels[0, 1].set_title("no weights")
    else:
        level, phase = level_db(beam.weights / np.abs(beam.weights).max()), np.degrees(np.angle(beam.weights))
        discs = draw_elements(
            panels[0, 1], positions, array=level, cmap="viridis", clim=(WEAKEST_SHOWN_DB, 0), edgecolors="0.4"
        )
        _scale(figure, discs, 3.15, "Amplitude (dB)", ticks=range(-40, 1, 10), extend="min")
        phase = np.ma.masked_where(level < WEAKEST_SHOWN_DB, phase)
        discs = draw_elements(panels[1, 1], positions, array=phase, cmap="twilight", clim=(-180, 180), edgecolors="0.4")
        _scale(figure, discs, 0.5, f"Phase (deg); blank below {WEAKEST_SHOWN_DB:g} dB", ticks=range(-180, 181, 90))
    usual = ["system_temperature_k" if survey.verdict.receiving else "eirp_dbw", "mask_margin_db"]
    usual[0] = "c_over_i_db" if survey.design.multibeam else usual[0]
    shown = dict.fromkeys([judgement.metric, "gain_dbi", "sidelobe_db", "shoulder_db", *usual, "best_sidelobe_db"])
    facts = [PLAIN_STATUS[beam.status]] * (beam.status != "ok")
    facts += [f"{name(m)} {quantity(m, beam.metrics[m])}" for m in shown if np.isfinite(beam.metrics.get(m, np.nan))]
    figure.suptitle(f"{heading}{describe(beam)}", fontsize=min(11, 1100 / len(heading + describe(beam))))
    figure.text(0.5, 0.925, line := ", ".join(facts), ha="center", fontsize=min(10, 1150 / max(len(line), 1)))
    return figure


def uv_figure(survey: StoredSurvey, beams: list[StoredBeam]) -> Figure:
    """The co-polar patterns of beams that have weights, on one scale."""
    columns = min(len(beams), 2)
    rows, top = -(-len(beams) // columns), gain_ceiling(survey)
    figure = new_figure(4 * columns + 1, 3.9 * rows)
    panels = figure.subplots(rows, columns, squeeze=False)
    for axes, beam in zip(panels.flat, beams, strict=False):
        axis, (co, _) = beam._over_view(181)
        edge = float(axis[-1]) * 181 / 180
        image = axes.imshow(level_db(co), origin="lower", extent=(-edge, edge, -edge, edge), vmin=top - 50, vmax=top)
        axes.set(xlabel="u", ylabel="v", title=describe(beam).replace("λ, ", "λ\n"))
        axes.locator_params(nbins=5)
    for axes in panels.flat[len(beams) :]:
        axes.set_axis_off()
    figure.colorbar(image, ax=panels, label="Co-polar gain (dBi)", extend="min", aspect=30)
    return figure
