"""This module draws a receiver's sensitivity over the scans, and the parts of its system temperature."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from dishsweep.metrics.sensitivity import sky_plane, triangles
from dishsweep.report.style import COLOURS, SKY_LABELS, axis_label, defocus_label, new_figure, set_title, short
from dishsweep.stored.survey import StoredSurvey

_NOISE_SOURCES = {
    "receiver_temperature_k": "amplifiers",
    "sky_temperature_k": "sky",
    "loss_temperature_k": "ohmic loss",
    "spillover_temperature_k": "ground (spillover)",
}
"""These metrics add up to the system temperature. The bars stack them in this order, with these labels."""


def _draw_sensitivity(figure: Figure, axes: Axes, scans_deg: np.ndarray, values: np.ndarray) -> None:
    """Draw a dot for each scan (n, 2), coloured by its value (n,) in m²/K, and shade the area between the dots.

    A cross marks a scan that has no weights.
    """
    x, y = sky_plane(scans_deg).T
    known = values[np.isfinite(values)]
    scale: dict[str, Any] = {"vmin": min(known, default=0) * 0.995, "vmax": max(known, default=1) * 1.005}
    corners = triangles(scans_deg)
    corners = corners[np.isfinite(values[corners]).all(1)]
    if len(corners):
        axes.tripcolor(Triangulation(x, y, corners), np.nan_to_num(values), shading="gouraud", rasterized=True, **scale)
    dot_area = 36 if len(x) < 200 else 4
    dots = axes.scatter(x, y, dot_area, values, edgecolors="white", linewidths=0.6, **scale)
    no_weights = np.isnan(values)
    axes.plot(x[no_weights], y[no_weights], "x", color="0.3")
    figure.colorbar(dots, ax=axes, label=axis_label("sensitivity_m2_k"))
    axes.set(**SKY_LABELS)
    axes.set_aspect("equal", "datalim")


def _draw_noise_budget(figure: Figure, axes: Axes, defocuses: np.ndarray, temperatures: dict[str, np.ndarray]) -> None:
    """Draw a stacked bar at each defocus. `temperatures` holds the kelvins (defocus,) of each source, by its label."""
    bar_width = 0.8 * np.diff(defocuses).min(initial=1)
    total = np.zeros(len(defocuses))
    for (label, kelvins), colour in zip(temperatures.items(), COLOURS, strict=False):
        if (kelvins > 0).any():
            axes.bar(defocuses, kelvins, bar_width, total, color=colour, label=label)
        total = total + kelvins
    axes.set_ylabel(axis_label("system_temperature_k"))
    no_weights = np.isnan(total)
    if no_weights.any():
        axes.plot(
            defocuses[no_weights], np.zeros(no_weights.sum()), "x", color="0.3", clip_on=False, label="no weights"
        )
    if (total > 0).any() or no_weights.any():
        figure.legend(loc="outside lower right", ncols=5)


def sensitivity_figure(survey: StoredSurvey) -> Figure:
    """Draw both panels for the recommended method, at the frequency of its worst beam."""
    verdict = survey.verdict
    judgement = verdict.judgement
    sweep = survey.design.sweep
    method, defocus_index = verdict.choice
    frequency_index, theta_index, phi_index = verdict.worst_beam()
    figure = new_figure(9.5, 4.4)
    sky_axes, budget_axes = figure.subplots(1, 2)

    sensitivities = judgement.judged("sensitivity_m2_k")[method, frequency_index, defocus_index].ravel()
    _draw_sensitivity(figure, sky_axes, sweep.scans, sensitivities)
    sky_axes.set_title(f"Each scan's sensitivity at a defocus of {judgement.defocus[defocus_index]:g} λ")

    temperatures = {
        label: judgement.judged(metric)[method, frequency_index, :, theta_index, phi_index]
        for metric, label in _NOISE_SOURCES.items()
    }
    _draw_noise_budget(figure, budget_axes, judgement.defocus, temperatures)
    budget_axes.set_xlabel(defocus_label(survey.design.config.reflector.mirror_name))
    theta, phi = sweep.scan(theta_index, phi_index)
    budget_axes.set_title(f"Noise of the worst beam, at θ = {theta:.4g}°, φ = {phi:.4g}°")

    gigahertz = sweep.frequencies[frequency_index] / 1e9
    set_title(figure, f"Receiving with {short(verdict.labels[method])}, at {gigahertz:g} GHz")
    return figure
