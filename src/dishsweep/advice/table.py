"""Make the tables of worst values: the recommended choice against the focal plane, and the methods side by side."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from dishsweep.advice.amplifier import amplifier_words, watts
from dishsweep.advice.goal import Judgement
from dishsweep.advice.places import Places
from dishsweep.advice.readings import Choice, Reading
from dishsweep.advice.wording import format_change, format_value, name
from dishsweep.metrics.catalogue import GOAL_METRICS, TAPER_CEILING_DB
from dishsweep.synthesis.amplifier import Amplifier

# These labels say more than the plots' axes have room for.
_LABELS = {
    "shared_eirp_dbw": "EIRP at the centre, all on",
    "edge_eirp_dbw": "EIRP at the edge, all on",
    "coverage_eirp_dbw": "Lowest EIRP in the region",
    "coverage_gain_dbi": "Lowest gain in the region",
    "coverage_g_over_t_dbk": "Lowest G/T in the region",
    "edge_gain_dbi": "Gain at the cell's edge",
    "taper_db": "Strongest over weakest weight",
    "effective_elements": "Effective number of elements",
}

_PARTIAL = "(partial)"
_AT_BEST = "(at best)"


@dataclass(frozen=True)
class Table:
    """Each row starts with its label. The `captions` are sentences that say how to read the values."""

    heading: list[str]
    rows: list[list[str]]
    captions: list[str]

    def lines(self) -> list[str]:
        """Return the table as text in columns, with its captions. There are no lines if there are no values."""
        if not self.rows:
            return []
        widths = [max(map(len, column)) for column in zip(self.heading, *self.rows, strict=True)]
        lines = []
        for label, *cells in (self.heading, *self.rows):
            padded = [cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True)]
            lines.append("  " + "   ".join([label.ljust(widths[0]), *padded]).rstrip())
        return [*lines, *self.captions]


def comparison(
    judgement: Judgement, places: Places, choice: Choice, focal: Choice | None, metrics: Iterable[str]
) -> Table:
    """Return the worst values of a choice, beside those of the `focal` plane if that is another and has beams."""
    columns = {f"At {places.plane(choice[1])}": choice}
    if focal is not None and focal != choice and judgement.has_weights[focal[0], :, focal[1]].any():
        columns["Focal plane"] = focal
    readings = _readings(judgement, columns.values(), metrics)
    rows = []
    for metric, row_readings in readings.items():
        row = _row(places, metric, row_readings)
        if len(columns) == 2:
            row.append(_change(metric, *row_readings))
        rows.append(row)
    if judgement.takes_mean and rows:
        rows.insert(0, _mean_row(judgement, list(columns.values()), with_change=len(columns) == 2))
    heading = ["", *columns]
    if len(columns) == 2:
        heading.append("Change")
    return Table(heading, rows, _captions(places, readings, judgement.takes_mean))


def side_by_side(judgement: Judgement, places: Places, columns: Mapping[str, Choice], metrics: Iterable[str]) -> Table:
    """Return the defocus and the worst values of some choices. The keys of `columns` are their titles."""
    readings = _readings(judgement, columns.values(), metrics)
    rows = [["Defocus", *(places.plane(defocus) for _, defocus in columns.values())]]
    if judgement.takes_mean:
        rows.append(_mean_row(judgement, list(columns.values()), with_change=False))
    rows += [_row(places, metric, row_readings) for metric, row_readings in readings.items()]
    return Table(["", *columns], rows, _captions(places, readings, judgement.takes_mean))


def _readings(judgement: Judgement, choices: Collection[Choice], metrics: Iterable[str]) -> dict[str, list[Reading]]:
    """Return each metric's reading for each choice. A metric is left out if no beam of these choices has a value."""
    readings = {}
    for metric in metrics:
        row = [judgement.reading(choice, metric) for choice in choices]
        if not all(np.isnan(reading.value) for reading in row):
            readings[metric] = row
    return readings


def _row(places: Places, metric: str, readings: list[Reading]) -> list[str]:
    label = _LABELS.get(metric, GOAL_METRICS[metric].label)
    if metric == "eirp_dbw":
        label = f"EIRP, with {watts(places.config.feed.build_amplifier().power)} amplifiers"
    return [label, *(_cell(metric, reading) for reading in readings)]


def _mean_row(judgement: Judgement, choices: list[Choice], with_change: bool) -> list[str]:
    """Return the row of a goal that is judged by its mean over the band."""
    metric = judgement.metric
    means = [float(judgement.merit[choice]) for choice in choices]
    row = [f"Mean {name(metric)} over the band"]
    row += ["no value" if np.isnan(mean) else format_value(metric, mean) for mean in means]
    if with_change:
        row.append(format_change(metric, means[0], means[1]) if np.isfinite(means).all() else "")
    return row


def _cell(metric: str, reading: Reading) -> str:
    if np.isnan(reading.value):
        return "no value"
    text = f"over {TAPER_CEILING_DB:g} dB" if _is_noise(metric, reading) else format_value(metric, reading.value)
    return f"{text} {_mark(reading)}".rstrip()


def _mark(reading: Reading) -> str:
    """Return the mark of a value that is not simply the worst of all the beams, or "" for one that is."""
    if np.isnan(reading.value):
        return ""
    if reading.missing:
        return _PARTIAL
    return _AT_BEST if reading.stands_in else ""


def _is_noise(metric: str, reading: Reading) -> bool:
    return metric == "taper_db" and reading.value > TAPER_CEILING_DB


def _change(metric: str, reading: Reading, base: Reading) -> str:
    """Return the change from `base`, or "" if the two values cannot be compared."""
    for one in (reading, base):
        if one.missing or np.isinf(one.value) or _is_noise(metric, one):
            return ""
    return format_change(metric, reading.value, base.value)


def _captions(places: Places, readings: dict[str, list[Reading]], has_mean: bool) -> list[str]:
    marks = {_mark(reading) for row in readings.values() for reading in row}
    captions = []
    each_row = "Each row"
    if has_mean:
        captions.append("The mean is taken in dB, of the worst beam at each frequency.")
        each_row = "Each other row"
    if _PARTIAL in marks:
        captions.append(f"A value marked {_PARTIAL} is not the worst, because it leaves out beams that have no value.")
        captions.append(f"Any other value is the worst of {places.all_beams()}.")
    elif places.all_beams():
        captions.append(f"{each_row} is the worst of {places.all_beams()}, so the rows may come from different beams.")
    if _AT_BEST in marks:
        captions.append(f"A value marked {_AT_BEST} is the level that a beam with no weights could reach.")
    amplifier = places.config.feed.build_amplifier()
    has_eirp = any(GOAL_METRICS[metric].units == "dBW" for metric in readings)
    if has_eirp and amplifier != Amplifier():
        captions.append(f"EIRP is for amplifiers of {amplifier_words(amplifier)}.")
    return captions
