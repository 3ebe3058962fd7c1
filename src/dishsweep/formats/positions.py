"""Read the positions of the elements from a CSV file, as a spreadsheet or a person would save it.

    name,x_mm,y_mm
    horn 1,16.25,0

Other columns are ignored, but a column z must be constant. A file of only two columns needs no heading. HFSS's list
of elements is read too (see element_list.py).
"""

import re
from dataclasses import dataclass
from pathlib import Path

from dishsweep.formats.element_list import is_element_list, read_rows
from dishsweep.formats.quantities import NUMBER, Distance, is_length_unit, parse_length
from dishsweep.formats.sheets import DELIMITERS, Row, is_data, plain_cell, refuse_mismatch, split_lines, split_rows
from dishsweep.formats.text import FormatError, naming, read_text

MOST_BYTES = 2_000_000  # the largest file of positions that is read
_Z_TOLERANCE = 1e-6  # Rounding may make z differ by this fraction of the largest coordinate.
# In a heading that spaces separate, each of these words belongs to the name before it, as in `Port Name`.
_SECOND_WORDS = ("name", "no", "no.", "nr", "number", "id", "index", "label", "#", "pos", "position")
_AXIS_HEADING = re.compile(  # such as `x`, `x_mm`, `pos x (cm)` or `x position [m]`
    r"(?:element|position|pos)?[\s_]*(?P<axis>[xyz])(?:[\s_]*pos(?:ition)?)?"
    r"(?:[\s_/(\[]+(?P<unit>[^\s)\]]+)\s*[)\]]?)?"
)


@dataclass(frozen=True)
class _Column:
    """A column of coordinates: its axis, its index in a row, and the unit that the file gives it."""

    axis: str
    index: int
    unit: str | None


@dataclass(frozen=True)
class _Table:
    """The columns of x, y and perhaps z, in that order, with the rows of data and their delimiter."""

    columns: list[_Column]
    rows: list[Row]
    delimiter: str


def read_positions(path: Path, unit: str | None) -> list[tuple[Distance, Distance]]:
    """Return x and y of each row. The unit comes from the cell, or else from the heading, or else from `unit`."""
    text = read_text(path, MOST_BYTES)
    with naming(path):
        table = _find_table(text)
        if not table.rows:
            raise FormatError("holds no positions; write the heading `x_mm,y_mm` and a row for each element")
        points = [[_length(row, column, unit, table.delimiter) for column in table.columns] for row in table.rows]
        if len(table.columns) == 3:
            _require_flat(table.rows, points)
    return [(x, y) for x, y, *_ in points]


def _require_flat(rows: list[Row], points: list[list[Distance]]) -> None:
    tolerance = _Z_TOLERANCE * max(abs(length.value) for point in points for length in point)
    first_z = points[0][2]
    for (number, _), (_, _, z) in zip(rows, points, strict=True):
        if abs(z.value - first_z.value) > tolerance:
            raise FormatError(
                f"line {number}: z differs from the rows above, but the array must be flat; give every row the same z"
            )


def _find_table(text: str) -> _Table:
    """Try each delimiter until a heading names x and y. If none does, look for two columns with no heading."""
    if is_element_list(text):
        columns = [_Column(axis, index, "m") for index, axis in enumerate("xyz", 1)]
        return _Table(columns, read_rows(text), " ")

    lines = split_lines(text)
    for delimiter in DELIMITERS:
        rows = split_rows(lines, delimiter)
        for index, (_, cells) in enumerate(rows[:50]):
            if {"x", "y"} <= {column.axis for column in _axis_columns(cells)}:
                return _table_under(rows[index], rows[index + 1 :], delimiter)

    for delimiter in (";", "\t", "|", ",", " "):  # The comma comes late, because it may be a decimal mark.
        rows = [(number, cells) for number, cells in split_rows(lines, delimiter) if is_data(cells)]
        if rows and all(len(cells) >= 2 and not any(cells[2:]) for _, cells in rows):
            return _Table([_Column("x", 0, None), _Column("y", 1, None)], rows, delimiter)
    raise FormatError("has no heading that names the columns x and y; start it with `x_mm,y_mm`")


def _table_under(heading_row: Row, rows_below: list[Row], delimiter: str) -> _Table:
    """Return the table that has this heading. The first row below it may give the units."""
    heading_number, heading = heading_row
    rows = [(number, cells) for number, cells in rows_below if cells != heading and is_data(cells)]
    units = []
    if rows:
        (_, first_cells), (_, last_cells) = rows[0], rows[-1]
        if delimiter == " " and heading[0] == "#" and len(first_cells) < len(heading):
            heading = heading[1:]  # This # marks a comment. It does not head a column of numbers.
        if delimiter == " " and len(last_cells) < len(heading):
            joined = _join_two_word_names(heading)
            if {"x", "y"} <= {column.axis for column in _axis_columns(joined)}:  # or the rows simply lack a cell
                heading = joined
        units = _units_in(first_cells, heading)
    if units:
        rows = rows[1:]
    refuse_mismatch(heading, rows, delimiter)
    return _Table(_one_for_each_axis(heading_number, _axis_columns(heading, units)), rows, delimiter)


def _units_in(cells: list[str], heading: list[str]) -> list[str]:
    """Return the cells as units if those under x and y are units of length, or else an empty list."""
    units = [cell.strip("()[]").lower() for cell in cells]
    indices = {column.axis: column.index for column in _axis_columns(heading)}
    if all(indices[axis] < len(units) and is_length_unit(units[indices[axis]]) for axis in "xy"):
        return units
    return []


def _axis_columns(heading: list[str], units: list[str] | None = None) -> list[_Column]:
    """Return the columns that a heading names as x, y or z. `units` is the row of units below it, if there is one."""
    unit_below = dict(enumerate(units or []))
    columns = []
    for index, cell in enumerate(heading):
        match = _AXIS_HEADING.fullmatch(cell.lower().lstrip("# "))
        if match:
            columns.append(_Column(match["axis"], index, match["unit"] or unit_below.get(index) or None))
    return columns


def _join_two_word_names(words: list[str]) -> list[str]:
    """Join names such as `Port Name` and `X Position` again, in a heading that was split at its spaces."""
    names: list[str] = []
    for word in words:
        if names and _continues_name(names[-1], word):
            names[-1] = f"{names[-1]} {word}"
        else:
            names.append(word)
    return names


def _continues_name(name: str, word: str) -> bool:
    if word.lower() in _SECOND_WORDS:
        return True
    return name.lower() in ("pos", "position") and bool(_AXIS_HEADING.fullmatch(f"{name} {word}".lower()))


def _one_for_each_axis(line_number: int, columns: list[_Column]) -> list[_Column]:
    """Choose one column for each axis. If an axis is given in several units, a physical unit is preferred."""
    chosen = []
    for axis in "xyz":
        named = [column for column in columns if column.axis == axis]
        if not named:
            continue
        usable = [column for column in named if column.unit is None or is_length_unit(column.unit)]
        if not usable:
            raise FormatError(
                f"line {line_number}: {named[0].unit!r} is not a unit of length; use lambda, m, cm, mm or in"
            )
        if len({column.unit for column in usable}) < len(usable):
            raise FormatError(f"line {line_number}: has two columns named {axis}; remove one")
        physical = [column for column in usable if column.unit and not parse_length(f"1 {column.unit}").electrical]
        chosen.append(physical[0] if physical else usable[0])
    return chosen


def _length(row: Row, column: _Column, config_unit: str | None, delimiter: str) -> Distance:
    """Return the length in one cell."""
    number, cells = row
    text = plain_cell(number, cells, column.index, delimiter)
    if re.fullmatch(NUMBER, text):  # the cell has no unit of its own
        if column.unit and config_unit and parse_length(f"1 {config_unit}") != parse_length(f"1 {column.unit}"):
            raise FormatError(f"its heading says {column.unit}, but the config says unit: {config_unit}; remove one")
        unit = column.unit or config_unit
        if not unit:
            raise FormatError(
                f"line {number}: {text} has no unit; name it in the heading (`x_mm,y_mm`) or as feed.array.unit"
            )
        text = f"{text} {unit}"
    try:
        return parse_length(text)
    except ValueError as error:
        raise FormatError(f"line {number}: {error}") from None
