"""Find the heading of a table of far fields, and read the cells below it."""

import csv
import re

import numpy as np

from dishsweep.formats.field_columns import EXAMPLE, Column
from dishsweep.formats.text import UNDECODED, FormatError, Lines, plain_number

# Where spaces separate the columns, a name is in quotes, or it is one word that a unit in brackets may follow.
_SPACED_NAME = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')
_COMMENT = re.compile(r"(?m)^[^\S\n]*(#(?!N/A)|%|!|//|---(?!-*[,;\t])|```).*")
_NO_VALUE = re.compile(r"(?i)-*|#?n/?a|null|none|[-+]?nan(\(ind\))?|[-+]?1\.#(ind|qnan)0*")


def read_columns(text: str, earlier: bool) -> list[tuple[Column, np.ndarray]]:
    """Return each column with its values (rows,). They are numbers, with NaN for a blank, or else they are text.

    `earlier` asks for the reading of solver versions 1 and 2.
    """
    lines = text.split("\n")
    for number, line in enumerate(lines[:200], 1):
        heading = plain_number(line[:200_000]).lstrip("#%!/ ")
        delimiter = next((mark for mark in ";\t,|" if mark in heading), None)
        cells = heading.split(delimiter) if delimiter else _SPACED_NAME.findall(heading)
        columns = [Column.of(cell, earlier) for cell in cells if cell.strip()]
        if len(columns) <= 2 or not any(column.name == "theta" for column in columns):
            continue

        # The blank lines keep the line numbers true.
        body = "\n" * number + _COMMENT.sub("", "\n".join(lines[number:])).replace("\u2212", "-")
        rows = Lines(_with_spaces(body, delimiter))
        try:
            return list(zip(columns, rows.rows(len(rows), len(columns)).T, strict=True))
        except FormatError:  # Some cell is not a finite number. Reading cell by cell is slower, but accepts that.
            if delimiter == "\t" and line.startswith("\t"):
                cells.insert(0, "")
            return _read_cells([Column.of(cell, earlier) for cell in cells], body, delimiter, line)
    if UNDECODED in text[:20_000]:
        raise FormatError(
            "has no heading that names θ, φ and the field, or has lost its Greek letters; save it as UTF-8"
        )
    raise FormatError(
        f"has no heading that names θ, φ and the field; export a far field over θ and φ, headed as {EXAMPLE}"
    )


def _with_spaces(body: str, delimiter: str | None) -> str:
    """Return the rows without quotes, with decimal points, and with spaces between the numbers."""
    if delimiter != ",":
        body = body.replace(",", ".")
    if delimiter:
        body = body.replace(delimiter, " ")
    return body.replace('"', " ")


def _read_cells(
    columns: list[Column], body: str, delimiter: str | None, heading: str
) -> list[tuple[Column, np.ndarray]]:
    """Read rows that may have blank cells and text. A repeated heading is skipped."""
    count = max(index for index, column in enumerate(columns) if column.label) + 1
    rows = {}
    for number, line in enumerate(body.split("\n"), 1):
        cells = _split(line, delimiter, number)
        if line.strip() == heading.strip() or all(_NO_VALUE.fullmatch(cell) for cell in cells):
            continue
        if len(cells) < count or any(cells[count:]):
            raise FormatError(
                f"line {number}: is truncated or uneven: it has {len(cells)} cells, and the heading has {count}; "
                "export it again"
            )
        rows[number] = cells[:count]
    if not rows:
        raise FormatError("has no values below its heading; export it again")
    by_column = zip(columns, zip(*rows.values(), strict=True), strict=False)
    return [(column, _values(column, cells, list(rows), delimiter)) for column, cells in by_column if column.label]


def _split(line: str, delimiter: str | None, number: int) -> list[str]:
    if delimiter is None:
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error:
        raise FormatError(f"line {number}: is not a row of a table; export it again") from None
    return [plain_number(cell) for cell in cells]


def _values(column: Column, cells: tuple[str, ...], numbers: list[int], delimiter: str | None) -> np.ndarray:
    """Return a column as numbers if it can be, and otherwise as text. `numbers` are those of the cells' lines."""
    values = [_number(cell, delimiter) for cell in cells]
    places_the_row = column.is_angle or column.is_frequency
    for number, cell, value in zip(numbers, cells, values, strict=True):
        is_finite = value is not None and np.isfinite(value)
        if (places_the_row and not is_finite) or (value is None and column.meaning):
            raise FormatError(f"line {number}: expected a number for {column.label}, found {cell[:30]!r}; correct it")
    return np.array(cells) if None in values else np.array(values)


def _number(cell: str, delimiter: str | None) -> float | None:
    """Return the number in a cell, NaN if the cell has no value, or None if it holds other text."""
    if delimiter != ",":
        cell = cell.replace(",", ".")
    if _NO_VALUE.fullmatch(cell):
        return np.nan
    if "_" in cell:  # Python would read 1_2 as 12
        return None
    try:
        return float(re.sub(r"(?<=\d)[dD](?=[+-]\d)", "E", cell))  # Fortran writes 1.0D-03
    except ValueError:
        return None
