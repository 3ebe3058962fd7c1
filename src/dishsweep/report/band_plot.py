"""This module draws the leading metrics against frequency, and what each choice costs at each frequency."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dishsweep.advice.band import costs_db
from dishsweep.advice.empty_values import ABSENT
from dishsweep.advice.goal import Judgement
from dishsweep.advice.readings import SCAN_AXES, Choice
from dishsweep.advice.verdict import Verdict
from dishsweep.advice.wording import capitalized, name
from dishsweep.metrics.catalogue import SURVEY_SPEED, TAPER_CEILING_DB
from dishsweep.report.style import COLOURS, MARKERS, new_figure, omitted_methods_note, set_title, short, shown_methods
from dishsweep.report.trade_plot import panel_label, panel_limits, widen_flat_axis
from dishsweep.stored.survey import StoredSurvey

_LEAST_COST_SHOWN_DB = 0.2  # the cost's axis spans at least this, so that a tiny cost does not look large


def _choices(verdict: Verdict) -> list[Choice]:
    """Return each shown method at its best defocus, and then the recommended method in the focal plane."""
    methods = shown_methods(len(verdict.labels), verdict.choice[0])
    choices = [verdict.judgement.best(method) for method in methods]
    if verdict.focal_choice is not None and verdict.focal_choice != verdict.choice:
        choices.append(verdict.focal_choice)
    return choices


def _metrics(judgement: Judgement) -> list[str]:
    """Return the leading metrics, and a receiver's system temperature and survey speed."""
    extra = ["system_temperature_k", SURVEY_SPEED]
    present = [metric for metric in extra if np.isfinite(judgement.column(metric)).any()]
    return list(dict.fromkeys([*judgement.leading, *present]))


def _draw_curves(axes: Axes, verdict: Verdict, gigahertz: np.ndarray, curves: dict[Choice, np.ndarray]) -> list[Line2D]:
    """Draw each choice's values (frequencies,), and return the lines. A cross marks beams that are not `ok`."""
    lines = []
    for number, (choice, values) in enumerate(curves.items()):
        method, plane = choice
        is_focal = choice != verdict.judgement.best(method)
        colour = "0.45" if is_focal else COLOURS[number]
        finite = np.where(np.isfinite(values), values, np.nan)
        all_ok = (verdict.judgement.status[method, :, plane] == "ok").all((1, 2))
        lines += axes.plot(
            gigahertz,
            np.where(all_ok, finite, np.nan),
            "-." if is_focal else "-",
            color=colour,
            marker=MARKERS[number],
            markersize=4 if len(gigahertz) < 40 else 1.5,
            linewidth=2.2 if choice == verdict.choice else 1.2,
        )
        axes.plot(gigahertz[~all_ok], finite[~all_ok], "x", color=colour, markersize=5)
    axes.grid()
    axes.set_axisbelow(True)
    return lines


def _draw_metric(axes: Axes, verdict: Verdict, gigahertz: np.ndarray, metric: str) -> list[Line2D]:
    judgement = replace(verdict.judgement, takes_mean=False)  # Each frequency has its own value here.
    worst = judgement.worst(metric, SCAN_AXES)
    if metric == "taper_db":
        worst = np.minimum(worst, TAPER_CEILING_DB)
    curves = {(method, plane): worst[method, :, plane] for method, plane in _choices(verdict)}
    lines = _draw_curves(axes, verdict, gigahertz, curves)
    for limit in panel_limits(judgement, metric):
        axes.axhline(limit, color="0.3", linestyle="--", linewidth=0.9)
    values = np.array(list(curves.values()))
    if not np.isfinite(values).any():
        text = capitalized(ABSENT[metric]) if np.isinf(values).any() and metric in ABSENT else "Not known"
        axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center")
        axes.set_yticks([])
    widen_flat_axis(axes, metric)
    axes.set_ylabel(panel_label(judgement, metric))
    return lines


def _draw_costs(axes: Axes, verdict: Verdict, gigahertz: np.ndarray) -> None:
    """Draw how far each acceptable choice is behind the one that is best at each frequency."""
    judgement = verdict.judgement
    curves = {}
    for choice in _choices(verdict):
        if judgement.acceptable[choice]:
            curves[choice] = costs_db(judgement, choice)
        else:
            curves[choice] = np.full(len(gigahertz), np.nan)
    _draw_curves(axes, verdict, gigahertz, curves)
    top = max(axes.get_ylim()[1], _LEAST_COST_SHOWN_DB)
    axes.set(ylim=(-0.05 * top, top), ylabel=f"Cost in {name(judgement.metric)} (dB)")
    axes.set_title("Behind the best choice for each frequency")


def _add_legend(figure: Figure, verdict: Verdict, lines: list[Line2D]) -> None:
    choices = _choices(verdict)
    handles = list(lines)
    labels = []
    for method, plane in choices:
        label = f"{short(verdict.labels[method])} at {verdict.places.plane(plane)}"
        if (method, plane) == verdict.choice:
            label += " (recommended)" if verdict.met else " (closest)"
        labels.append(label)
    if any(verdict.judgement.failed[choice] for choice in choices):
        handles.append(Line2D([], [], color="0.3", marker="x", linestyle="none"))
        labels.append("some beams here are not ok")
    if verdict.judgement.bounds:
        handles.append(Line2D([], [], color="0.3", linestyle="--", linewidth=1))
        labels.append("goal's limit")
    figure.legend(handles, labels, loc="outside lower center", ncols=2)


def band_figure(survey: StoredSurvey) -> Figure:
    """Draw a panel for each leading metric. If the goal is met, the second panel shows the cost of each choice."""
    verdict = survey.verdict
    gigahertz = survey.design.sweep.frequencies / 1e9
    metrics = _metrics(verdict.judgement)
    count = len(metrics) + 1 if verdict.met else len(metrics)
    rows = math.ceil(count / 2)
    figure = new_figure(8.5, 1.3 + 2.2 * rows)
    panels = [figure.add_subplot(rows, 2, number + 1) for number in range(count)]
    for axes in panels[1:]:
        axes.sharex(panels[0])
    panels[0].locator_params(axis="x", nbins=5)  # With more ticks, labels such as 11.25 touch each other.
    for axes in panels[-2:]:
        axes.set_xlabel("Frequency (GHz)")
    if verdict.met:
        _draw_costs(panels.pop(1), verdict, gigahertz)
    for axes, metric in zip(panels, metrics, strict=True):
        lines = _draw_metric(axes, verdict, gigahertz, metric)
    panels[0].set_title("The goal's metric")
    _add_legend(figure, verdict, lines)
    title = short(survey.design.config.name, 40) + omitted_methods_note(len(verdict.labels))
    set_title(figure, f"{title}: across the band\nEach metric's worst over the scans; each method at its best defocus")
    return figure
