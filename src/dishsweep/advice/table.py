"""The verdict's table, which sets the recommended choice against the focal plane."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dishsweep.advice.goal import Choice, Judgement
from dishsweep.advice.places import Places
from dishsweep.advice.wording import format_change, format_value
from dishsweep.metrics.catalogue import METRICS, TAPER_CEILING_DB

# These labels say more than the plots' axes have room for.
_LABELS = {
    "eirp_dbw": "EIRP, with 1 W amplifiers",
    "shared_eirp_dbw": "EIRP of a beam, with all on",
    "edge_gain_dbi": "Gain at the cell's edge",
    "taper_db": "Strongest over weakest weight",
    "effective_elements": "Effective number of elements",
}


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
    if focal is not None and focal != choice and _formed(judgement, focal).any():
        columns["Focal plane"] = focal
    rows = []
    for metric in metrics:
        values = [float(judgement.worst(metric)[column]) for column in columns.values()]
        if np.isnan(values).all():
            continue
        rows.append(_row(metric, values))
    heading = ["", *columns]
    if len(columns) == 2:
        heading.append("Change")
    return Table(heading, rows, _captions(judgement, places, columns))


def _row(metric: str, values: list[float]) -> list[str]:
    is_noise = [metric == "taper_db" and value > TAPER_CEILING_DB for value in values]
    row = [_LABELS.get(metric, METRICS[metric].label)]
    for value, too_high in zip(values, is_noise, strict=True):
        row.append(f"over {TAPER_CEILING_DB:g} dB" if too_high else format_value(metric, value))
    if len(values) == 2:
        row.append("" if any(is_noise) else format_change(metric, values[0], values[1]))
    return row


def _formed(judgement: Judgement, choice: Choice) -> np.ndarray:
    """Return which beams of a choice have weights, and so have values."""
    return ~np.isin(judgement.status[choice[0], :, choice[1]], ["infeasible", "not_converged"])


def _captions(judgement: Judgement, places: Places, columns: dict[str, Choice]) -> list[str]:
    captions = []
    if places.all_beams():
        captions.append(f"Each row is the worst of {places.all_beams()}, so the rows may come from different beams.")
    for title, choice in columns.items():
        formed = _formed(judgement, choice)
        if not formed.all():
            left_out = f"{(~formed).sum():,} of {formed.size:,} beams"
            captions.append(f'The column "{title}" leaves out the {left_out} that have no weights.')
    return captions
