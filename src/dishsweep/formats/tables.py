"""CSV files that we write."""

import csv
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TextIO

import numpy as np

from dishsweep.optics.fields.waves import level_db


def _cell(value: object) -> object:
    if isinstance(value, str):  # a spreadsheet would run text that starts like a formula
        return "'" + value if value.lstrip()[:1] in tuple("=+-@") else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.12g}"
    return value


def write_table(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Rows of text and numbers. NaN becomes an empty cell."""
    csv.writer(file, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)


def metric_rows(
    planes: Mapping[str, Iterable[object]],
    scans: Mapping[str, Sequence[object]],
    status: np.ndarray,
    values: Mapping[str, np.ndarray],
) -> Iterator[tuple[object, ...]]:
    """A heading, and a row for each beam. The arrays have an axis for each of the `planes`, and then the scans."""
    figures = np.round(np.column_stack([column.ravel() for column in values.values()]), 6)
    places = itertools.product(itertools.product(*planes.values()), zip(*scans.values(), strict=True))
    yield (*planes, *scans, "status", *values)
    for (plane, scan), word, row in zip(places, status.flat, figures, strict=True):
        yield (*plane, *scan, word, *row.tolist())


def in_study(
    varied: Mapping[str, Sequence[object]], number: int, rows: Iterator[tuple[object, ...]]
) -> Iterator[tuple[object, ...]]:
    """One design's `metric_rows` after its number and its values, if any are `varied`. Only the first has a heading."""
    names, own = (("design", *varied), (number, *(v[number] for v in varied.values()))) if varied else ((), ())
    heading = next(rows)
    if not number:
        yield (*names, *heading)
    yield from ((*own, *row) for row in rows)


def write_weights(file: TextIO, weights: np.ndarray, positions: np.ndarray, wavelength: float) -> None:
    """Weights (N,) that radiate unit power, at positions (N, 2) in wavelengths of `wavelength` metres."""
    level = np.where(weights == 0, -np.inf, level_db(weights / np.abs(weights).max()))
    columns = {
        "x_wl": positions[:, 0],
        "y_wl": positions[:, 1],
        "x_mm": positions[:, 0] * wavelength * 1e3,
        "y_mm": positions[:, 1] * wavelength * 1e3,
        "amplitude_db": np.round(level, 6),
        "phase_deg": np.round(np.degrees(np.angle(weights)), 6),
        "real": weights.real,
        "imag": weights.imag,
    }
    write_table(file, [["element", *columns], *zip(range(len(weights)), *columns.values(), strict=True)])
