"""Element positions from a CSV file, as a spreadsheet or a person would save it."""

import re
from dataclasses import dataclass
from pathlib import Path

from dishsweep.formats.element_list import is_element_list, read_rows
from dishsweep.formats.quantities import NUMBER, Distance, is_length_unit, parse_length
from dishsweep.formats.sheets import ASIDE, DELIMITERS, Row, is_data, plain_cell, refuse_mismatch, split_rows
from dishsweep.formats.text import FormatError, naming, read_text

MOST_BYTES = 2_000_000
_FLAT = 1e-6  # of the array's size: what z may differ by
_SECOND_WORDS = ("name", "no", "no.", "nr", "number", "id", "index", "label", "#", "pos", "position")
_HEADING = re.compile(
    r"(?:element|position|pos)?[\s_]*([xyz])(?:[\s_]*pos(?:ition)?)?(?:[\s_/(\[]+([^\s)\]]+)\s*[)\]]?)?"
)


@dataclass(frozen=True)
class _Column:
    index: int
    unit: str | None


def read_positions(path: Path, unit: str | None) -> list[tuple[Distance, Distance]]:
    """[x, y] of each row. A unit comes from the cell, else from the heading (`x_mm`, `x [mm]`), else `unit`."""
    text = read_text(path, MOST_BYTES)
    with naming(path):
        if is_element_list(text):
            columns = {axis: _Column(i, "m") for i, axis in enumerate("xyz", 1)}
            rows, delimiter = read_rows(text), " "
        else:
            columns, rows, delimiter = _table([ASIDE.sub("", line) + "\n" for line in text.split("\n")])
        points = [
            [_length(number, cells, column, unit, delimiter) for column in columns.values()] for number, cells in rows
        ]
        positions = [(x, y) for x, y, *_ in points]
        rounding = _FLAT * max((abs(length.value) for point in points for length in point), default=0)
        for (number, _), point in zip(rows, points, strict=True):
            if len(point) > 2 and abs(point[2].value - points[0][2].value) > rounding:
                raise FormatError(f"line {number}: z differs from the rows above, but the array must be flat")
        if not positions:
            raise FormatError("holds no positions; write the heading `x_mm,y_mm` and a row for each element")
    return positions


def _headings(cells: list[str], below: list[str]) -> list[tuple[str, _Column]]:
    """The axes that a row names. `below` holds their units, if a row of units follows."""
    matches = [(i, _HEADING.fullmatch(cell.lower().lstrip("# "))) for i, cell in enumerate(cells)]
    units = dict(enumerate(below))
    return [(match[1], _Column(i, match[2] or units.get(i) or None)) for i, match in matches if match]


def _table(lines: list[str]) -> tuple[dict[str, _Column], list[Row], str]:
    """The columns x, y and perhaps z; the rows of data; the delimiter."""
    for delimiter in DELIMITERS:
        rows = split_rows(lines, delimiter)
        for start, (number, heading) in enumerate(rows[:50]):
            if not {"x", "y"} <= (found := dict(_headings(heading, []))).keys():
                continue
            data = [(n, cells) for n, cells in rows[start + 1 :] if cells != heading and is_data(cells)]
            if delimiter == " " and heading[0] == "#" and data and len(data[0][1]) < len(heading):
                heading = heading[1:]  # the mark of a comment, not the heading of a column of numbers
            if delimiter == " " and data and len(data[-1][1]) < len(heading):
                heading = _two_word_names(heading)
            found = dict(_headings(heading, []))
            units = [cell.strip("()[]").lower() for cell in data[0][1]] if data else []
            has_units = all(
                found[axis].index < len(units) and is_length_unit(units[found[axis].index]) for axis in "xy"
            )
            refuse_mismatch(heading, data[has_units:], delimiter)
            return _choose(number, _headings(heading, units * has_units)), data[has_units:], delimiter
    for delimiter in (";", "\t", "|", ",", " "):  # no heading: two columns and nothing else
        rows = [(n, cells) for n, cells in split_rows(lines, delimiter) if is_data(cells)]
        if rows and all(len(cells) >= 2 and not any(cells[2:]) for _, cells in rows):
            return {"x": _Column(0, None), "y": _Column(1, None)}, rows, delimiter
    raise FormatError("has no heading that names the columns x and y; start it with `x_mm,y_mm`")


def _two_word_names(words: list[str]) -> list[str]:
    """A heading that was split at its spaces, with names such as `Port Name` or `X Position` put together again."""
    names: list[str] = []
    for word in words:
        joined = f"{names[-1]} {word}" if names else ""
        if joined and (
            word.lower() in _SECOND_WORDS
            or (names[-1].lower() in ("pos", "position") and _HEADING.fullmatch(joined.lower()))
        ):
            names[-1] = joined
        else:
            names.append(word)
    return names


def _choose(number: int, found: list[tuple[str, _Column]]) -> dict[str, _Column]:
    """One column for each axis. Of the same axis in several units, a physical unit is taken."""
    columns = {}
    for axis in "xyz":
        named = [column for name, column in found if name == axis]
        usable = [column for column in named if column.unit is None or is_length_unit(column.unit)]
        if named and not usable:
            raise FormatError(f"line {number}: {named[0].unit!r} is not a unit of length; use lambda, m, cm, mm or in")
        if len({column.unit for column in usable}) < len(usable):
            raise FormatError(f"line {number}: has two columns named {axis}; remove one")
        if usable:
            columns[axis] = min(usable, key=lambda column: parse_length(f"1 {column.unit or 'wl'}").electrical)
    return columns


def _length(number: int, cells: list[str], column: _Column, unit: str | None, delimiter: str) -> Distance:
    text = plain_cell(number, cells, column.index, delimiter)
    if re.fullmatch(NUMBER, text):
        if column.unit and unit and parse_length(f"1 {unit}") != parse_length(f"1 {column.unit}"):
            raise FormatError(f"its heading says {column.unit}, but the config says unit: {unit}; remove one")
        if not (column.unit or unit):
            raise FormatError(
                f"line {number}: {text} has no unit; name it in the heading (`x_mm,y_mm`) or as feed.array.unit"
            )
        text = f"{text} {column.unit or unit}"
    try:
        return parse_length(text)
    except ValueError as error:
        raise FormatError(f"line {number}: {error}") from None
