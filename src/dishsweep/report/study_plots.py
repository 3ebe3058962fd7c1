"""A study's designs side by side: as figures, and as data for the page."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dishsweep.advice.study import StudyVerdict
from dishsweep.report.style import COLOURS, TAPER_CEILING_DB, axis_label, new_figure, short, wrapped
from dishsweep.stored.survey import StoredSurvey

_MOST_NUMBERS = 200_000  # in the page's trades of single designs


def _study(survey: StoredSurvey) -> StudyVerdict:
    assert survey.study is not None
    return survey.study


def study_map(survey: StoredSurvey) -> Figure:
    """The best that the other keys allow, over the two that matter most."""
    study, figure = _study(survey), new_figure(7.5, 5)
    keys, axes = [keys[0] for keys, _, _ in study.effects[:2]], figure.subplots()
    table = study.best_over(*keys).reshape(len(study.levels(keys[0])[0]), -1)
    axes.patch.set(hatch="////", edgecolor="0.7")
    image = axes.imshow(table.T, origin="lower", aspect="auto", cmap="viridis" if study.goal.sense > 0 else "viridis_r")
    if np.isfinite(table).any():
        figure.colorbar(image, ax=axes, label=axis_label(study.goal.metric))
    for (x, y), merit in np.ndenumerate(table) if max(table.shape) <= 10 else ():
        if np.isfinite(merit):
            light = sum(image.cmap(image.norm(merit))[:3]) > 1.4
            axes.text(x, y, f"{merit:.4g}", ha="center", va="center", fontsize=8, color="black" if light else "white")
    axes.set_yticks([])
    for key, axis in zip(keys, (axes.xaxis, axes.yaxis), strict=False):
        labels = study.levels(key)[0]
        some = range(0, len(labels), -(-len(labels) // 10))
        axis.set_ticks(some, [short(labels[place], 14) for place in some], fontsize=8)
        axis.set_label_text(short(key, 50))
    others = ", and the best of the other keys" * (len(study.effects) > 2)
    missed = ". Hatched: no design meets the goal" * bool(np.isnan(table).any())
    figure.suptitle(
        wrapped(f"{short(survey.attributes['name'], 40)}: at the best method and defocus{others}{missed}", figure)
    )
    return figure


def study_front(survey: StoredSurvey) -> Figure:
    study, figure = _study(survey), new_figure(7.5, 5)
    axes, counts, met = figure.subplots(), study.outcomes["element_count"], study.outcomes["meets_goal"] > 0
    axes.plot(counts[met], study.merit[met], "o", color=COLOURS[0], alpha=0.5, markersize=4, label="meets the goal")
    if not met.all():
        axes.plot(counts[~met], study.outcomes["best_merit"][~met], "x", color="0.5", label="misses it")
    front = counts[study.front], study.merit[study.front]
    axes.step(
        *front, "o-", where="post", color=COLOURS[1], mfc="none", markersize=9, label="no smaller array is better"
    )
    for number, *place in zip(study.front[:12], *front, strict=False):
        axes.annotate(
            str(number), (place[0], place[1]), xytext=(-8, 6), textcoords="offset points", ha="right", fontsize=8
        )
    axes.set(xlabel="Elements", ylabel=axis_label(study.goal.metric))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.margins(0.08)
    axes.grid()
    figure.legend(loc="outside lower center", ncols=3)
    figure.suptitle(
        wrapped(f"{short(survey.attributes['name'], 40)}: cost against merit, with the designs' numbers", figure)
    )
    return figure


def _plain(values: np.ndarray) -> list[Any]:
    return [_plain(one) if one.ndim else float(f"{one:.5g}") if np.isfinite(one) else None for one in values]


def study_data(survey: StoredSurvey) -> dict[str, Any]:
    """If there are too many for the page, only the best designs have their own trade."""
    study = _study(survey)
    size = survey.every_design("worst", np.zeros(1, int)).size
    numbers = np.sort(np.argsort(study.outcomes["design_rank"])[: max(1, _MOST_NUMBERS // size)])
    worst, failed = (survey.every_design(name, numbers) for name in ("worst", "failed_beams"))
    tapers, defocuses = survey.stored("leading") == "taper_db", survey.every_design("defocus", numbers)
    worst[..., tapers] = np.minimum(worst[..., tapers], TAPER_CEILING_DB)
    trades = {}
    for number, figures, failures in zip(numbers.tolist(), worst, failed, strict=True):
        own = failures[0] >= 0
        curves = [
            {"whole": (f[own] == 0).tolist(), "worst": _plain(w[own].T)} for w, f in zip(figures, failures, strict=True)
        ]
        trades[number] = {"defocus": defocuses[own].tolist(), "curves": curves}
    keys = [key for keys, _, _ in study.effects for key in keys]
    return {
        "keys": [
            {"name": key, "labels": study.levels(key)[0], "places": study.levels(key)[1].tolist()} for key in keys
        ],
        "second": min(len(study.effects[0][0]), len(keys) - 1),
        "label": axis_label(study.goal.metric),
        "sense": study.goal.sense,
        "merit": _plain(study.outcomes["best_merit"]),
        "met": study.outcomes["meets_goal"].tolist(),
        "elements": study.outcomes["element_count"].tolist(),
        "defocus": study.outcomes["best_defocus"].tolist(),
        "front": study.front,
        "best": study.best,
        "trades": trades,
    }
