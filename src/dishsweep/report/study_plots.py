"""This module compares a study's designs, in two figures and in the data for the page's study.js."""

import math
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from dishsweep.advice.study import StudyVerdict
from dishsweep.metrics.catalogue import SURVEY_SPEED, TAPER_CEILING_DB
from dishsweep.report.style import COLOURS, axis_label, colour_map, new_figure, set_title, short
from dishsweep.stored.survey import StoredSurvey

_MOST_NUMBERS = 200_000  # The trade curves of single designs put at most this many values into the page.
_MOST_TICKS = 10  # A map with more cells along an axis has no room for all their labels, or for their values.
_MOST_NUMBERED = 12  # Only this many designs of the front have their number written beside them.


def _study(survey: StoredSurvey) -> StudyVerdict:
    assert survey.study is not None
    return survey.study


def _merit_label(study: StudyVerdict) -> str:
    """Return the label of an axis that shows each design's merit."""
    label = axis_label(study.goal.metric)
    if study.goal.metric != SURVEY_SPEED:
        label += " of the worst beam"
    if study.takes_mean:
        label += ", mean over the band"
    return label


def _key_groups(study: StudyVerdict) -> list[list[str]]:
    """Return the varied keys in groups that change together. The group that matters most comes first."""
    return [keys for keys, _, _ in study.effects]


def _mark_cells(axes: Axes, image: AxesImage, table: np.ndarray, missed: np.ndarray) -> None:
    """Hatch the `missed` cells of the table (x, y), and write each cell's value if there is room."""
    has_room = max(table.shape) <= _MOST_TICKS
    for (x, y), value in np.ndenumerate(table):
        colour = image.cmap(image.norm(value)) if np.isfinite(value) else to_rgba("white")
        ink = "black" if sum(colour[:3]) > 1.4 else "white"
        if missed[x, y]:
            with rc_context({"hatch.color": ink}):
                hatching = Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, hatch="//", edgecolor=ink, linewidth=0)
            axes.add_patch(hatching)
        if has_room and not np.isnan(value):
            text = f"{value:.4g}" if np.isfinite(value) else "none"
            backing = {"facecolor": colour, "linewidth": 0, "pad": 2}  # it keeps the hatching off the digits
            axes.text(x, y, text, ha="center", va="center", fontsize=8, color=ink, bbox=backing)


def study_map(survey: StoredSurvey) -> Figure:
    """Draw the goal's metric over the two keys that matter most. Each cell has the best that the other keys allow."""
    study = _study(survey)
    groups = _key_groups(study)
    keys = [group[0] for group in groups[:2]]
    first_labels, _ = study.levels(keys[0])
    table = study.best_over(*keys).reshape(len(first_labels), -1)  # With one key, the map has a single row.
    leaders = study.leaders(*keys).reshape(table.shape)
    missed = (leaders >= 0) & ~study.met[leaders]

    figure = new_figure(7.5, 5)
    axes = figure.subplots()
    image = axes.imshow(table.T, origin="lower", aspect="auto", cmap=colour_map(study.goal.sense))
    if np.isfinite(table).any():
        figure.colorbar(image, ax=axes, label=_merit_label(study))
    _mark_cells(axes, image, table, missed)
    axes.set_yticks([])
    for key, axis in zip(keys, (axes.xaxis, axes.yaxis), strict=False):
        labels, _ = study.levels(key)
        ticks = range(0, len(labels), math.ceil(len(labels) / _MOST_TICKS))
        axis.set_ticks(ticks, [short(labels[tick], 14) for tick in ticks], fontsize=8)
        axis.set_label_text(short(key, 50))

    title = f"{short(survey.attributes['name'], 40)}: each design at its best method and defocus"
    if len(groups) > 2:
        title += "\nEach cell shows the best design over the other keys"
    if missed.any():
        title += "\nIn a hatched cell, no design meets the goal, and the value is that of the closest"
    set_title(figure, title)
    return figure


def study_front(survey: StoredSurvey) -> Figure:
    """Draw each design's merit against its number of elements, and join the designs that no smaller array beats."""
    study = _study(survey)
    counts = study.outcomes["element_count"]
    met = study.met
    figure = new_figure(7.5, 5)
    axes = figure.subplots()
    axes.plot(counts[met], study.merit[met], "o", color=COLOURS[0], alpha=0.5, markersize=4, label="meets the goal")
    if not met.all():
        axes.plot(counts[~met], study.merit[~met], "x", color="0.5", label="misses the goal")
    axes.step(
        counts[study.front],
        study.merit[study.front],
        "o-",
        where="post",
        color=COLOURS[1],
        mfc="none",
        markersize=9,
        label="no smaller array is better",
    )
    for number in study.front[:_MOST_NUMBERED]:
        point = (counts[number], study.merit[number])
        axes.annotate(str(number), point, xytext=(-8, 6), textcoords="offset points", ha="right", fontsize=8)
    axes.set(xlabel="Number of elements", ylabel=_merit_label(study))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.margins(0.08)
    axes.grid()
    figure.legend(loc="outside lower center", ncols=3)
    name = short(survey.attributes["name"], 40)
    set_title(figure, f"{name}: what a larger array gains\nEach point is a design, and the best ones are numbered")
    return figure


def _for_json(values: np.ndarray) -> Any:
    """Return an array as nested lists of numbers with five significant digits, and None for what is not finite."""
    if values.ndim > 0:
        return [_for_json(part) for part in values]
    if not np.isfinite(values):
        return None
    return float(f"{values:.5g}")


def _design_trades(survey: StoredSurvey) -> dict[int, dict[str, Any]]:
    """Return the trade curves of as many of the best designs as the page has room for, by the design's number."""
    values_per_design = survey.every_design("worst", np.zeros(1, int)).size
    room = max(1, _MOST_NUMBERS // values_per_design)
    numbers = np.sort(np.argsort(_study(survey).outcomes["design_rank"])[:room])
    worst = survey.every_design("worst", numbers)  # (design, method, defocus, metric)
    failed = survey.every_design("failed_beams", numbers)  # (design, method, defocus)
    defocuses = survey.every_design("defocus", numbers)
    is_taper = survey.stored("leading") == "taper_db"
    worst[..., is_taper] = np.minimum(worst[..., is_taper], TAPER_CEILING_DB)
    trades = {}
    for number, design_worst, design_failed in zip(numbers.tolist(), worst, failed, strict=True):
        swept = design_failed[0] >= 0  # The count is negative at a defocus that only other designs have.
        curves = [
            {"whole": (method_failed[swept] == 0).tolist(), "worst": _for_json(method_worst[swept].T)}
            for method_worst, method_failed in zip(design_worst, design_failed, strict=True)
        ]
        trades[number] = {"defocus": defocuses[swept].tolist(), "curves": curves}
    return trades


def study_data(survey: StoredSurvey) -> dict[str, Any]:
    """Return what study.js draws. The head of that file says what each entry holds."""
    study = _study(survey)
    groups = _key_groups(study)
    keys = []
    for group in groups:
        for key in group:
            labels, places = study.levels(key)
            keys.append({"name": key, "labels": labels, "places": places.tolist()})
    return {
        "keys": keys,
        "second": min(len(groups[0]), len(keys) - 1),
        "label": _merit_label(study) if study.takes_mean else axis_label(study.goal.metric),
        "sense": study.goal.sense,
        "merit": _for_json(study.outcomes["best_merit"]),
        "met": study.outcomes["meets_goal"].tolist(),
        "rank": study.outcomes["design_rank"].tolist(),
        "elements": study.outcomes["element_count"].tolist(),
        "defocus": study.outcomes["best_defocus"].tolist(),
        "front": study.front,
        "best": study.best,
        "trades": _design_trades(survey),
    }
