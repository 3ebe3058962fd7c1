"""Read the positions of the elements from a CSV file, as a spreadsheet or a person would save it.

    name,x_mm,y_mm
    horn 1,16.25,0

A numbering orders the elements, and a column z must be constant. A file of only two columns needs no heading. HFSS's
list of elements is read too (see element_list.py).
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dishsweep.formats import extra_columns
from dishsweep.formats.element_list import is_element_list, read_rows
from dishsweep.formats.extra_columns import ExtraColumn
from dishsweep.formats.missing import is_outlying_marker, refuse_markers
from dishsweep.formats.quantities import NUMBER, Distance, is_length_unit, parse_length
from dishsweep.formats.sheets import (
    DELIMITERS,
    UNIT_IN_HEADING,
    Row,
    agreed_unit,
    is_data,
    plain_cell,
    refuse_mismatch,
    split_lines,
    split_rows,
    split_scale,
)
from dishsweep.formats.text import FormatError, naming, read_text

MOST_BYTES = 2_000_000  # the largest file of positions that is read
ELEMENT_NUMBERING = extra_columns.numbering_of("element|elem|port|feed|horn|antenna|ant")
NAMES = r"(?:(?:element|port|feed|horn) ?)?(?:name|label)"  # This matches the label of a column of names.
_TURN = r"rot|rotation|rotated|angle|orientation|tilt|roll|pitch|yaw|psi|ψ|clocking|pol|polari[sz]ation|rot[xyz]"
_SHIFT = r"(?:[dδ] ?[xyz]|delta [xyz]|[xyz] (?:offset|shift)|(?:offset|shift) [xyz])(?: \S+)?"
_Z_TOLERANCE = 1e-6  # Rounding may make z differ by this fraction of the largest coordinate.
# In a heading that spaces separate, each of these words belongs to the name before it, as in `Port Name`.
_SECOND_WORDS = ("name", "no", "no.", "nr", "number", "id", "index", "label", "#", "pos", "position")
_AXIS_HEADING = re.compile(  # such as `x`, `x_mm`, `pos x (cm)` or `x position [m]`
    r"(?:element|position|pos)?[\s_]*(?P<axis>[xyz])(?:[\s_]*pos(?:ition)?)?" + UNIT_IN_HEADING
)


@dataclass(frozen=True)
class _Column:
    """A column of coordinates: its axis, its index in a row, and the unit and scale that the file gives it."""

    axis: str
    index: int
    unit: str | None
    scale: float = 1.0


@dataclass(frozen=True)
class _Table:
    """The columns of x, y and perhaps z, in that order, with the rows of data, their delimiter and heading."""

    columns: list[_Column]
    rows: list[Row]
    delimiter: str
    heading: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Layout:
    """These are x and y of each element, with `notes` that follow the file's name.

    `turns` are the headings of the columns that were passed over, but seem to turn the elements.
    """

    positions: list[tuple[Distance, Distance]]
    notes: list[str]
    turns: list[str]


def read_positions(path: Path, unit: str | None) -> list[tuple[Distance, Distance]]:
    """Return x and y of each element. The unit comes from the cell, or else from the heading, or else from `unit`."""
    return read_layout(path, unit).positions


def read_layout(path: Path, unit: str | None) -> Layout:
    """Return the positions in the order of the file's numbering, or else in the order of its rows."""
    text = read_text(path, MOST_BYTES)
    with naming(path):
        table = _find_table(text)
        if not table.rows:
            raise FormatError("holds no positions; write the heading `x_mm,y_mm` and a row for each element")
        points = [[_length(row, column, unit, table.delimiter) for column in table.columns] for row in table.rows]
        _refuse_markers(table)
        if len(table.columns) == 3:
            _require_flat(table.rows, points)
        extras = extra_columns.extra_columns(table.heading, table.rows, [column.index for column in table.columns])
        extra_columns.refuse_other_units(extras, [(column.unit or unit or "").lower() for column in table.columns])
        _refuse_other_meanings(extras)
        numbering = extra_columns.find_numbering(extras, ELEMENT_NUMBERING)

    if numbering and numbering.order:
        points = [points[row] for row in numbering.order]
        notes = _uneven_numbering_notes(numbering)
    else:
        notes = names_out_of_order_notes(extras)
    extras = extra_columns.without_numberings(extras, numbering, ELEMENT_NUMBERING)
    notes += extra_columns.passed_over_notes([column for column in extras if not column.is_called(NAMES)])
    turns = [column.heading for column in extras if _is_turn(column)]
    return Layout([(x, y) for x, y, *_ in points], notes, turns)


def names_out_of_order_notes(extras: list[ExtraColumn]) -> list[str]:
    """Return a note if the elements have names such as `horn 2` and `horn 1`, whose numbers do not rise."""
    for column in extras:
        if column.is_called(NAMES) and column.order not in (None, list(range(len(column.cells)))):
            return [
                f"has numbers in its column {column.heading} that are out of order. The elements are taken in the "
                "order of the rows. To follow the numbers, head that column `element`."
            ]
    return []


def _uneven_numbering_notes(numbering: ExtraColumn) -> list[str]:
    counts = sorted(numbering.counts or [])
    if counts[0] <= 1 and counts[-1] - counts[0] == len(counts) - 1:
        return []
    return [
        f"numbers its {len(counts):,} elements from {counts[0]} to {counts[-1]} in the column {numbering.heading}. "
        "They are taken in that order, and counted from 0. Check that no row is missing."
    ]


def _is_turn(column: ExtraColumn) -> bool:
    if column.mentions("phase|polar"):  # These angles are those of a weight, or of the position itself.
        return False
    if column.mentions("pol|polari[sz]ation"):
        return column.varies
    return column.mentions(_TURN) and not column.is_zero


def _refuse_other_meanings(extras: list[ExtraColumn]) -> None:
    extra_columns.refuse_switched_off(extras, "remove the elements that are absent, and then the column")
    for column in extras:
        if column.is_called(_SHIFT) and column.varies:
            raise FormatError(
                f"its column {column.heading} seems to move the elements; include it in x and y, and remove the column"
            )
        if column.is_called(r"height(?: \S+)?") and column.varies:
            raise FormatError(f"its column {column.heading} varies, but the array must be flat; remove the column")


def _refuse_markers(table: _Table) -> None:
    """Refuse a coordinate such as -999 that stands apart from all the others."""
    columns = table.columns[:2]
    cells = [[plain_cell(*row, column.index, table.delimiter) for row in table.rows] for column in columns]
    values = np.array([[float(re.findall(NUMBER, cell)[0]) for cell in texts] for texts in cells])
    is_missing = is_outlying_marker(values.ravel()).reshape(values.shape)
    for index, column in enumerate(columns):
        refuse_markers(column.axis, values[index], is_missing[index], [line for line, _ in table.rows])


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
    return _Table(_one_for_each_axis(heading_number, _axis_columns(heading, units)), rows, delimiter, heading)


def _units_in(cells: list[str], heading: list[str]) -> list[str]:
    """Return the cells as units if those under x and y are units of length, or else an empty list."""
    units = [cell.strip("()[]").lower() for cell in cells]
    indices = {column.axis: column.index for column in _axis_columns(heading)}
    if any(indices[axis] >= len(units) for axis in "xy"):
        return []
    # A cell such as `15 mm` is a length. It is a unit with a scale only in brackets.
    is_length = any(re.match(r"[\d.]", cells[indices[axis]]) for axis in "xy")
    if not is_length and all(is_length_unit(split_scale(units[indices[axis]])[1]) for axis in "xy"):
        return units
    return []


def _axis_columns(heading: list[str], units: list[str] | None = None) -> list[_Column]:
    """Return the columns that a heading names as x, y or z. `units` is the row of units below it, if there is one."""
    unit_below = dict(enumerate(units or []))
    columns = []
    for index, cell in enumerate(heading):
        match = _AXIS_HEADING.fullmatch(cell.lower().lstrip("# "))
        if match:
            scale, unit = agreed_unit(match["axis"], match["unit"] or "", unit_below.get(index, "").strip("-"))
            columns.append(_Column(match["axis"], index, unit or None, scale))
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
        text = f"{float(text) * column.scale!r} {unit}"
    try:
        return parse_length(text)
    except ValueError as error:
        raise FormatError(f"line {number}: {error}") from None
