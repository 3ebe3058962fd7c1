"""Write the CSV files of metrics and of weights. Each has one line of column names, and then rows."""

import csv
import io
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TextIO

import numpy as np

from dishsweep.optics.fields.waves import level_db

_FORMULA_STARTS = ("=", "+", "-", "@")  # a spreadsheet would run a text that starts with one of these
_ROWS_AT_ONCE = 4096  # the metrics of so many beams are copied at once


def _cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.12g}"  # adding 0.0 turns -0.0 into 0.0
    return value


class _Numbers(str):
    """This is the end of a row. It holds several cells of numbers, which are text already and have their commas."""


def write_table(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Write rows of text and numbers. NaN becomes an empty cell."""
    line = io.StringIO()
    writer = csv.writer(line, lineterminator="\n")
    for row in rows:
        line.seek(0)
        line.truncate()
        if len(row) and isinstance(row[-1], _Numbers):
            writer.writerow(map(_cell, row[:-1]))
            file.write(f"{line.getvalue()[:-1]},{row[-1]}\n")
        else:
            writer.writerow(map(_cell, row))
            file.write(line.getvalue())


def _number_cells(columns: list[np.ndarray]) -> Iterator[_Numbers]:
    """Yield the cells of each row of some flat columns, rounded to six decimals.

    They are what `_cell` gives, but one call formats a whole row, and an empty column costs nothing.
    """
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        block = np.column_stack([column[start : start + _ROWS_AT_ONCE] for column in columns])
        has_values = ~np.isnan(block).all(0)
        template = ",".join("%.12g" if is_used else "" for is_used in has_values)
        for row in (np.round(block[:, has_values], 6) + 0.0).tolist():
            yield _Numbers((template % tuple(row)).replace("nan", ""))


def metric_rows(
    planes: Mapping[str, Iterable[object]],
    scans: Mapping[str, Sequence[object]],
    status: np.ndarray,
    values: Mapping[str, np.ndarray],
) -> Iterator[tuple[object, ...]]:
    """Yield a heading, and then a row for each beam, as `write_table` takes them.

    `status` and each metric in `values` have an axis for each entry of `planes`, followed by the axes of the scans.
    Each entry of `scans` is a column with one value for each scan.
    """
    metrics = _number_cells([column.reshape(-1) for column in values.values()])
    every_plane = itertools.product(*planes.values())
    every_scan = zip(*scans.values(), strict=True)
    beams = itertools.product(every_plane, every_scan)
    yield (*planes, *scans, "status", *values)
    for (plane, scan), beam_status, beam_metrics in zip(beams, status.flat, metrics, strict=True):
        yield (*plane, *scan, beam_status, beam_metrics)


def study_rows(
    varied: Mapping[str, Sequence[object]], number: int, rows: Iterator[tuple[object, ...]]
) -> Iterator[tuple[object, ...]]:
    """Yield one design's `metric_rows` as a part of the study's table. Only design 0 keeps its heading.

    If anything is `varied`, each row starts with the design's number and its values of the varied keys.
    """
    design_columns: tuple[object, ...] = ()
    design_cells: tuple[object, ...] = ()
    if varied:
        design_columns = ("design", *varied)
        design_cells = (number, *(values[number] for values in varied.values()))
    heading = next(rows)
    if number == 0:
        yield (*design_columns, *heading)
    for row in rows:
        yield (*design_cells, *row)


def write_weights(file: TextIO, weights: np.ndarray, positions: np.ndarray, wavelength: float) -> None:
    """Write weights (N,) that radiate unit power. `positions` (N, 2) are in wavelengths, and `wavelength` in metres."""
    amplitude_db = np.where(weights == 0, -np.inf, level_db(weights / np.abs(weights).max()))
    columns = {
        "x_wl": positions[:, 0],
        "y_wl": positions[:, 1],
        "x_mm": positions[:, 0] * wavelength * 1e3,
        "y_mm": positions[:, 1] * wavelength * 1e3,
        "amplitude_db": np.round(amplitude_db, 6),
        "phase_deg": np.round(np.degrees(np.angle(weights)), 6),
        "real": weights.real,
        "imag": weights.imag,
    }
    rows = zip(range(len(weights)), *columns.values(), strict=True)
    write_table(file, [["element", *columns], *rows])
