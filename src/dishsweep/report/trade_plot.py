"""The goal's metric, its limits and the usual trade, against defocus."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dishsweep.advice.goal import Judgement, extreme
from dishsweep.advice.wording import name
from dishsweep.metrics.catalogue import METRICS
from dishsweep.report.style import (
    COLOURS,
    DEFOCUS_LABEL,
    MARKERS,
    TAPER_CEILING_DB,
    axis_label,
    new_figure,
    short,
    wrapped,
)


@dataclass(frozen=True)
class Curve:
    """One method of one survey."""

    label: str
    judgement: Judgement
    method: int

    def span(self, metric: str) -> tuple[np.ndarray, np.ndarray]:
        """The worst and the best scan at each defocus."""
        values = self.judgement.judged(metric)
        better = self.judgement.sense if metric == self.judgement.metric else METRICS[metric].better
        ceiling = TAPER_CEILING_DB if metric == "taper_db" else np.inf
        worst, best = (np.minimum(extreme(values, sense)[self.method], ceiling) for sense in (better, -better))
        return worst, best


def trade_figure(curves: list[Curve], title: str, recommended: float | None = None) -> Figure:
    """Lines through the defocuses whose beams are all ok; crosses for the rest."""
    metrics = curves[0].judgement.leading
    figure = new_figure(8.5, 1 + 1.3 * len(metrics) + 0.16 * (len(curves) // 3))
    panels = figure.subplots(len(metrics) // 2, 2, sharex=True)
    panels[0, 0].set_title(
        f"The goal: the {'highest' if curves[0].judgement.sense > 0 else 'lowest'} {name(metrics[0])}"
    )
    for axes, metric in zip(panels.flat, metrics, strict=True):
        handles: list[Line2D] = []
        for index, curve in enumerate(curves):
            colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
            defocus, whole = curve.judgement.defocus, curve.judgement.failed[curve.method] == 0
            worst, best = curve.span(metric)
            dashes = ("-", "--", "-.")[index // len(COLOURS) % 3]
            size = 4 if len(defocus) < 40 else 1.5
            handles += axes.plot(
                defocus, np.where(whole, worst, np.nan), dashes, color=colour, marker=marker, markersize=size
            )
            if len(curves) <= 4:
                axes.fill_between(defocus, worst, best, where=list(whole), color=colour, alpha=0.13, linewidth=0)
            axes.plot(defocus[~whole], worst[~whole], "x", color=colour, markersize=size + 1, alpha=0.8)
        for value in {b.value for curve in curves for b in curve.judgement.bounds if b.metric == metric}:
            axes.axhline(value, color="0.3", linestyle="--", linewidth=0.9)
        if recommended is not None:
            axes.axvline(recommended, color="0.3", linestyle=":", linewidth=1.1)
        if not any(np.isfinite(curve.span(metric)[0]).any() for curve in curves):
            axes.text(0.5, 0.5, "no feasible beam", transform=axes.transAxes, ha="center")
            axes.set_yticks([])
        low, high = axes.get_ylim()
        if high - low < (least := 0.5 if METRICS[metric].units.startswith("dB") else 0.05 * abs(high)):
            axes.set_ylim((low + high - least) / 2, (low + high + least) / 2)
        axes.set_ylabel(axis_label(metric) + (f", shown up to {TAPER_CEILING_DB:g}" if metric == "taper_db" else ""))
        axes.grid()
        axes.set_axisbelow(True)
    every = np.concatenate([curve.judgement.defocus for curve in curves])
    margin = 0.04 * np.ptp(every) or 0.5
    for axes in panels[-1]:
        axes.set(xlabel=DEFOCUS_LABEL, xlim=(every.min() - margin, every.max() + margin))

    labels = [short(curve.label, 40) for curve in curves]
    keys: dict[str, tuple[bool, str, Any]] = {
        "some beams not ok: worst of the rest": (any(c.judgement.failed[c.method].any() for c in curves), "x", "none"),
        "goal's limit": (any(b.metric in metrics for c in curves for b in c.judgement.bounds), "", "--"),
        "recommended": (recommended is not None, "", ":"),
    }
    for label, (shown, marker, style) in keys.items():
        if shown:
            handles.append(Line2D([], [], color="0.3", marker=marker, linestyle=style, linewidth=1))
            labels.append(label)
    figure.legend(handles, labels, loc="outside lower center", ncols=3)
    bands = "; bands reach to the best" if len(curves) <= 4 else ""
    figure.suptitle(wrapped(f"{title}: the worst scan at each defocus{bands}", figure))
    return figure
