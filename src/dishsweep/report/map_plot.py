"""One metric over defocus × scan angle, for each method."""

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from dishsweep.advice.goal import extreme
from dishsweep.metrics.catalogue import METRICS
from dishsweep.report.style import MOST_METHODS, TAPER_CEILING_DB, axis_label, new_figure, short, shown_methods, wrapped
from dishsweep.stored.survey import StoredSurvey

_MOST_COLUMNS = 4


def _edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def map_figure(survey: StoredSurvey, metric: str) -> Figure:
    labels, judgement = survey.verdict.labels, survey.verdict.judgement
    methods = shown_methods(len(labels), survey.verdict.choice[0])
    values, status = judgement.judged(metric)[methods], judgement.status[methods]
    better = judgement.sense if metric == judgement.metric else METRICS[metric].better
    defocus, theta, phi = map(survey.stored, ("defocus", "scan_theta", "scan_phi"))
    columns = {f"φ = {angle:g}°": slice(i, i + 1) for i, angle in enumerate(phi)}
    if survey.has("beam_name"):
        theta, columns = np.arange(len(theta)), {"each beam": slice(None)}
    elif len(phi) > _MOST_COLUMNS:
        columns = {f"worst of {len(phi)} values of φ": slice(None)}
    worst = np.stack([extreme(values[..., some], better, (1, 4)) for some in columns.values()], 1)
    known = worst[np.isfinite(worst)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    clipped = metric == "taper_db" and high > TAPER_CEILING_DB
    if metric == "taper_db":
        low, high = 0.0, min(high, TAPER_CEILING_DB)
    scale = Normalize(low, max(high, low + 0.1))

    figure = new_figure(max(6.0, 2.3 * len(columns) + 1.6), max(4.0, 1.9 * len(values) + 1.2))
    panels = figure.subplots(len(values), len(columns), sharex=True, sharey=True, squeeze=False)
    absent = flawed = False
    for row, label in enumerate(labels[method] for method in methods):
        for axes, shown, (heading, some) in zip(panels[row], worst[row], columns.items(), strict=True):
            words = status[row, ..., some]
            missing = np.isin(words, ["infeasible", "not_converged"]).any((0, 3))
            cells = np.where(missing, np.nan, shown)
            axes.add_patch(
                Rectangle((0, 0), 1, 1, transform=axes.transAxes, hatch="////", fill=False, lw=0, zorder=0, ec="0.55")
            )
            blank = np.where(np.isnan(cells) & ~missing, 0.0, np.nan)
            axes.pcolormesh(_edges(defocus), _edges(theta), blank.T, cmap="Greys", vmin=0, vmax=1)
            mesh = axes.pcolormesh(
                _edges(defocus), _edges(theta), cells.T, norm=scale, cmap="viridis" if better > 0 else "viridis_r"
            )
            mesh.set_rasterized(cells.size > 5000)
            i, j = np.nonzero((words != "ok").any((0, 3)) & ~missing)
            axes.plot(
                defocus[i], theta[j], "o", markersize=3 if cells.size < 600 else 1, mfc="white", mec="black", mew=0.5
            )
            absent, flawed = absent or bool(missing.any()), flawed or bool(len(i))
            axes.set_title(f"{short(label, 18 if len(columns) > 1 else 36)}, {heading}")
            for centres, set_ticks in ((defocus, axes.set_xticks), (theta, axes.set_yticks)):
                if len(centres) <= 3:
                    set_ticks(centres)
        panels[row, 0].set_ylabel("Beam" if survey.has("beam_name") else "Scan θ (deg)")
    for axes in panels[-1]:
        axes.set_xlabel("Defocus (λ)")
    if known.size:
        figure.colorbar(mesh, ax=panels, label=axis_label(metric), extend="max" if clipped else "neither", aspect=30)
    keys = [Patch(hatch="////", fill=False, ec="0.55", label="infeasible")] * absent
    keys += (
        panels[0, 0].plot([], [], "o", markersize=4, mfc="white", mec="black", label="beam lost or limit missed")
        * flawed
    )
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=2)
    notes = [", worst frequency"] * (status.shape[1] > 1)
    notes += [f", {MOST_METHODS} of its methods"] * (len(labels) > MOST_METHODS)
    figure.suptitle(wrapped(f"{short(survey.attributes['name'], 50)}: {axis_label(metric)}{''.join(notes)}", figure))
    return figure
