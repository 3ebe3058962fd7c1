"""This module draws the trade: the goal's metric and the metrics that compete with it, against defocus."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dishsweep.advice.empty_values import ABSENT
from dishsweep.advice.goal import Judgement
from dishsweep.advice.readings import extreme
from dishsweep.advice.wording import capitalized, merit_name, name
from dishsweep.metrics.catalogue import GOAL_METRICS, TAPER_CEILING_DB
from dishsweep.report.layout import arrange
from dishsweep.report.style import COLOURS, MARKERS, axis_label, defocus_label, new_figure, set_title, short

_MOST_BANDS = 4  # With more curves, their shaded bands would hide each other.
_LINE_STYLES = ("-", "--", "-.")  # When the colours run out, they are used again with the next style.
_PARTIAL_STYLE: dict[str, Any] = {"marker": "d", "linestyle": "none", "markerfacecolor": "none"}
_ABSENT_STYLE: dict[str, Any] = {"marker": "*", "linestyle": "none", "markersize": 8}


@dataclass(frozen=True)
class Curve:
    """A curve shows one method of one survey. `method` is its index in the `judgement`."""

    label: str
    judgement: Judgement
    method: int

    def span(self, metric: str) -> tuple[np.ndarray, np.ndarray]:
        """Return a metric's worst and best known values over the beams. Each has the shape (defocus,).

        If the goal takes a mean over the band, its metric has that mean in place of both.
        """
        judgement = self.judgement
        if judgement.takes_mean and metric == judgement.metric:
            return judgement.merit_known[self.method], judgement.merit_known[self.method]
        ceiling = TAPER_CEILING_DB if metric == "taper_db" else np.inf
        worst = judgement.worst_known(metric)[self.method]
        best = extreme(judgement.judged(metric), -judgement.sense_of(metric))[self.method]
        return np.minimum(worst, ceiling), np.minimum(best, ceiling)

    def partial(self, metric: str) -> np.ndarray:
        """Tell at each defocus whether some beams have a value of a metric and others have none."""
        worst_known, _ = self.span(metric)
        return np.isnan(self.judgement.worst(metric)[self.method]) & np.isfinite(worst_known)

    def absent(self, metric: str) -> np.ndarray:
        """Tell at each defocus whether no beam has a shoulder, or interference, if that is what the metric measures."""
        return np.isinf(self.judgement.worst(metric)[self.method]) & (metric in ABSENT)

    @property
    def all_ok(self) -> np.ndarray:
        """Tell at each defocus whether every beam has the status `ok`."""
        return self.judgement.failed[self.method] == 0


def _draw_curve(axes: Axes, curve: Curve, metric: str, number: int, with_band: bool) -> Line2D:
    """Draw a panel's curve of that `number`, and return its line for the legend."""
    defocuses = curve.judgement.defocus
    all_ok = curve.all_ok
    worst, best = curve.span(metric)
    colour = COLOURS[number % len(COLOURS)]
    marker = MARKERS[number % len(MARKERS)]
    line_style = _LINE_STYLES[number // len(COLOURS) % len(_LINE_STYLES)]
    size = 4 if len(defocuses) < 40 else 1.5
    partial = curve.partial(metric)
    on_line = all_ok & ~partial & np.isfinite(worst)
    crossed = ~all_ok & ~partial & np.isfinite(worst)
    (line,) = axes.plot(
        defocuses, np.where(on_line, worst, np.nan), line_style, color=colour, marker=marker, markersize=size
    )
    if with_band:
        axes.fill_between(defocuses, worst, best, where=list(on_line), color=colour, alpha=0.13, linewidth=0)
    axes.plot(defocuses[crossed], worst[crossed], "x", color=colour, markersize=size + 1, alpha=0.8)
    axes.plot(defocuses[partial], worst[partial], color=colour, markersize=size + 2, **_PARTIAL_STYLE)
    absent = defocuses[curve.absent(metric)]
    if len(absent):  # These values are off the scale, so they are marked on the panel's edge.
        edge = np.full(len(absent), 1.0 if GOAL_METRICS[metric].better > 0 else 0.0)
        axes.plot(absent, edge, color=colour, transform=axes.get_xaxis_transform(), clip_on=False, **_ABSENT_STYLE)
    return line


def _limits(curves: list[Curve], metric: str) -> set[float]:
    """Return the limits that the curves' goals put on a metric."""
    return {limit for curve in curves for limit in panel_limits(curve.judgement, metric)}


def widen_flat_axis(axes: Axes, metric: str) -> None:
    """Make the y axis span at least 0.5 dB, or 5 %, so that a tiny change does not look like a large one."""
    low, high = axes.get_ylim()
    least_span = 0.5 if GOAL_METRICS[metric].units.startswith("dB") else 0.05 * abs(high)
    if high - low < least_span:
        axes.set_ylim((low + high - least_span) / 2, (low + high + least_span) / 2)


def panel_label(judgement: Judgement, metric: str) -> str:
    """Return the label of a panel's y axis."""
    label = axis_label(metric)
    if metric == "taper_db":
        label += f", shown up to {TAPER_CEILING_DB:g}"
    if judgement.takes_mean and metric == judgement.metric:
        label = f"Mean {name(metric)} ({GOAL_METRICS[metric].units})"
    return label


def panel_limits(judgement: Judgement, metric: str) -> list[float]:
    """Return the goal's limits on a panel's metric. A mean has none, since a limit applies to every beam."""
    if judgement.takes_mean and metric == judgement.metric:
        return []
    return [bound.value for bound in judgement.bounds if bound.metric == metric]


def _draw_panel(axes: Axes, curves: list[Curve], metric: str, recommended: float | None) -> list[Line2D]:
    """Draw one metric of all the curves, and return their lines for the legend."""
    with_bands = len(curves) <= _MOST_BANDS
    lines = [_draw_curve(axes, curve, metric, number, with_bands) for number, curve in enumerate(curves)]
    for limit in _limits(curves, metric):
        axes.axhline(limit, color="0.3", linestyle="--", linewidth=0.9)
    if recommended is not None:
        axes.axvline(recommended, color="0.3", linestyle=":", linewidth=1.1)
    worst_values = np.concatenate([curve.span(metric)[0] for curve in curves])
    if not np.isfinite(worst_values).any():
        text = (
            capitalized(ABSENT[metric])
            if any(curve.absent(metric).any() for curve in curves)
            else "No beam has a value"
        )
        axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center")
        axes.set_yticks([])
    widen_flat_axis(axes, metric)
    axes.set_ylabel(panel_label(curves[0].judgement, metric))
    axes.grid()
    axes.set_axisbelow(True)
    return lines


def _any_partial(curves: list[Curve]) -> bool:
    return any(curve.partial(metric).any() for curve in curves for metric in curves[0].judgement.leading)


def _add_legend(figure: Figure, curves: list[Curve], lines: list[Line2D], recommended: float | None) -> None:
    """Name the curves' `lines`, and explain the other marks and the grey lines if the figure has them."""
    handles = list(lines)
    labels = [short(curve.label, 40) for curve in curves]
    if not all(curve.all_ok.all() for curve in curves):
        handles.append(Line2D([], [], color="0.3", marker="x", linestyle="none"))
        labels.append("some beams here are not ok")
    metrics = curves[0].judgement.leading
    if _any_partial(curves):
        handles.append(Line2D([], [], color="0.3", **_PARTIAL_STYLE))
        labels.append("partial: some beams have no value")
    for metric in metrics:
        if any(curve.absent(metric).any() for curve in curves):
            handles.append(Line2D([], [], color="0.3", **_ABSENT_STYLE))
            labels.append(ABSENT[metric])
    if any(_limits(curves, metric) for metric in metrics):
        handles.append(Line2D([], [], color="0.3", linestyle="--", linewidth=1))
        labels.append("goal's limit")
    if recommended is not None:
        handles.append(Line2D([], [], color="0.3", linestyle=":", linewidth=1))
        labels.append("recommended defocus")
    legend = figure.legend(handles, labels, loc="lower center", ncols=3)
    if legend.get_window_extent().width > figure.bbox.width:  # Long names leave room for only two columns.
        legend.remove()
        figure.legend(handles, labels, loc="lower center", ncols=2)


def _explanation(curves: list[Curve]) -> str:
    """Return the line of the title that says what the curves are."""
    several_frequencies = any(curve.judgement.status.shape[1] > 1 for curve in curves)
    beams = "scans and frequencies" if several_frequencies else "scans"
    text = f"Each metric's worst over the {beams}"
    if curves[0].judgement.takes_mean:
        text += ", but for the goal's mean"
    if _any_partial(curves):
        text += ", unless marked as partial"
    if len(curves) <= _MOST_BANDS:
        text += "; the shading reaches to its best"
    return text


def _on_equal_terms(curves: list[Curve]) -> list[Curve]:
    """Return curves that can share a panel. If only some surveys take a metric's mean, all show their worst."""
    means = {curve.judgement.metric if curve.judgement.takes_mean else None for curve in curves}
    if len(means) == 1:
        return curves
    return [replace(curve, judgement=replace(curve.judgement, takes_mean=False)) for curve in curves]


def trade_figure(
    curves: list[Curve], title: str, recommended: float | None = None, mirror_name: str = "dish"
) -> Figure:
    """Draw a panel for each leading metric of the first curve's goal. `recommended` is a defocus to mark, in λ.

    A line joins the defocuses at which all the beams are `ok`. At any other defocus, a cross shows the worst value.
    If some beams have no value, the worst is not known, and a hollow diamond shows the worst of the others.
    """
    curves = _on_equal_terms(curves)
    judgement = curves[0].judgement
    metrics = judgement.leading
    extra_legend_rows = len(curves) // 3
    figure = new_figure(8.5, 1.2 + 1.3 * len(metrics) + 0.16 * extra_legend_rows, "none")
    panels = figure.subplots(len(metrics) // 2, 2, sharex=True)
    wanted = "highest" if judgement.sense > 0 else "lowest"
    panels[0, 0].set_title(f"The goal: the {wanted} {merit_name(metrics[0], judgement.takes_mean)}")
    for axes, metric in zip(panels.flat, metrics, strict=True):
        lines = _draw_panel(axes, curves, metric, recommended)

    defocuses = np.concatenate([curve.judgement.defocus for curve in curves])
    sweep_length = np.ptp(defocuses)
    margin = 0.04 * sweep_length if sweep_length > 0 else 0.5
    for axes in panels[-1]:
        axes.set(xlabel=defocus_label(mirror_name), xlim=(defocuses.min() - margin, defocuses.max() + margin))
    _add_legend(figure, curves, lines, recommended)
    set_title(figure, f"{title}\n{_explanation(curves)}")
    arrange(figure, panels)
    return figure
