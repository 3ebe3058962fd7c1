"""Read tables of text, as a spreadsheet or a person would save them.

Commas, semicolons, tabs, bars or spaces may separate the cells. A table may have titles above its heading, a row of
units below it, comments, blank rows, decimal commas, and a row of totals.
"""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from dishsweep.formats.extra_columns import ExtraColumn, extra_columns
from dishsweep.formats.missing import HUGE, MISSING_WORDS, is_marker, refuse_markers
from dishsweep.formats.quantities import NUMBER, is_length_unit, parse_length
from dishsweep.formats.text import FormatError, plain_number

DELIMITERS = (",", ";", "\t", "|", " ")  # in the order in which they are tried
_EXCEL_DELIMITER_HINT = re.compile(r'^\s*"?sep=."?\s*$')
_SPACE_BEFORE_UNIT = re.compile(r"\s+(?=[(\[]|(?:mm|cm|m|in|lambda|λ)(?:\s|$))")
_OTHER_UNITS = ("", "-", "db", "dbw", "lin", "linear")  # A blank or a dash says that the column has no unit.
_SPELLINGS = {"micron": "um", "microns": "um", "micrometre": "um", "micrometres": "um", "micrometer": "um"}
# A scale is a power of ten: 10^-3, 10-3 (which was 10⁻³), 1e-3, 0.001 or 1000.
_SCALE = r"(?:(?:10\^|10(?=-)|1e)(?P<power>[-+]?0?\d)|(?P<factor>0?\.0{0,8}1|10{0,9}))"
_PLAIN_NUMBER = re.compile(NUMBER)
_THOUSANDS_MARK = re.compile(r"(?<=\d)(?:,(?=\d{3}\.)|\.(?=\d{3},)|[ '](?=\d{3}\b))")  # 1,250.5 or 1.250,5 or 1'250
_AMBIGUOUS_COMMA = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}(?![\d.])")  # 1,250

UNIT_IN_HEADING = r"(?:[\s_/(\[]+(?P<unit>(?:[\d.][\d.e^+-]* )?[^\s)\]]+)\s*[)\]]?)?"
"""This matches what may follow a column's name, as in `x_mm`, `x/mm`, `x [mm]` or `x (0.1 mm)`."""

DEGREES_IN = {
    **dict.fromkeys(["deg", "degree", "degrees", "°"], 1.0),
    **dict.fromkeys(["rad", "radian", "radians"], 180 / np.pi),
    "mrad": 0.18 / np.pi,
    "arcmin": 1 / 60,
    "arcsec": 1 / 3600,
}
"""This gives the size of each unit of angle, in degrees."""

Row = tuple[int, list[str]]
"""A row is its line number and its cells."""


def split_lines(text: str) -> list[str]:
    """Return the lines with their endings. Excel's line `sep=;` is made blank."""
    return [_EXCEL_DELIMITER_HINT.sub("", line) + "\n" for line in text.split("\n")]


def split_rows(lines: list[str], delimiter: str, tidy: Callable[[str], str] = plain_number) -> list[Row]:
    """Return the rows that are not blank, with `tidy` applied to each cell."""
    if delimiter == " ":  # A no-break space keeps a unit with the number or the name before it.
        lines = [_SPACE_BEFORE_UNIT.sub("\u00a0", " ".join(line.split())) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [tidy(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise FormatError(f"line {reader.line_num}: {error}") from None

    # A quote that is left open makes one cell of all the rows below it.
    row_within_cell = re.compile(rf"\n.*\d\s*{re.escape(delimiter)}\s*[-+]?\d")
    for number, cells in rows:
        if any(row_within_cell.search(cell) for cell in cells):
            raise FormatError(f"line {number}: a quote opened above is not closed; remove it")
    return [(number, cells) for number, cells in rows if any(cells)]


def is_data(cells: list[str]) -> bool:
    """Return whether a row is neither a comment nor a row of totals. `#1` and `#DIV/0!` do not start a comment."""
    first = cells[0]
    if re.match(r"#+(\s|$)", first):
        return False
    if first.startswith("#") and not any(cells[1:]):
        return False
    return first.lower().rstrip(":") not in ("total", "totals", "sum")


def refuse_mismatch(heading: list[str], rows: list[Row], delimiter: str) -> None:
    """Refuse a row whose cells cannot be matched with the names in the heading.

    A row may leave out its last cells if another row has them all. That is not allowed where spaces separate the
    cells, because spaces cannot show which cell is empty.
    """
    name_count = max(position for position, name in enumerate(heading, 1) if name)
    may_be_short = delimiter != " " and any(len(cells) >= name_count for _, cells in rows)
    for number, cells in rows:
        if any(cells[len(heading) :]):
            fix = "separate them with commas" if delimiter == " " else "use a decimal point, not a comma"
            raise FormatError(f"line {number}: has more cells than the heading; {fix}")
        if len(cells) < name_count and not may_be_short:
            raise FormatError(
                f"line {number}: has {len(cells)} cells under a heading of {name_count} names, so they cannot be "
                "matched; give every row a cell for each name, and separate them with commas"
            )


def plain_cell(number: int, cells: list[str], index: int, delimiter: str) -> str:
    """Return a cell of the row at line `number`, with a decimal point and with no marks between its thousands."""
    cell = _cell_at(cells, index)
    if not cell:
        raise FormatError(f"line {number}: column {index + 1} is empty; fill it in or remove the row")
    if delimiter != ";" and _AMBIGUOUS_COMMA.match(cell):
        raise FormatError(f"line {number}: the comma in {cell!r} could be a decimal or a thousands mark; use a point")
    return _THOUSANDS_MARK.sub("", cell).replace(",", ".")


def split_scale(text: str) -> tuple[float, str]:
    """Return the scale and the unit of a text in lower case, such as `mm`, `0.1 mm` or `10^-3 m`."""
    scale = 1.0
    match = re.fullmatch(rf"{_SCALE} ?(?P<unit>[^\d\s._]+)", text)
    if match:
        scale = float(match["factor"] or f"1e{match['power']}")
        text = match["unit"]
    return scale, _SPELLINGS.get(text, text)


def agreed_unit(name: str, in_heading: str, below: str) -> tuple[float, str]:
    """Return a column's scale and unit from its heading or from the row of units. If both give one, they must agree."""
    if in_heading and below and _size(in_heading) != _size(below):
        raise FormatError(f"its column {name} is headed {in_heading}, but the row below says {below}; remove one")
    return split_scale(in_heading or below)


def _size(text: str) -> tuple[float, object]:
    """Return something that is equal for two spellings of one unit."""
    scale, unit = split_scale(text)
    return scale, parse_length(f"1 {unit}") if is_length_unit(unit) else DEGREES_IN.get(unit, unit)


def _is_unit(text: str) -> bool:
    _, unit = split_scale(text)
    return is_length_unit(unit) or unit in DEGREES_IN or unit in _OTHER_UNITS


@dataclass(frozen=True)
class _Column:
    """A column that the heading names: its index in a row, and its units in the heading and below, or ""."""

    name: str
    index: int
    unit: str
    unit_below: str = ""


@dataclass(frozen=True)
class Sheet:
    """A table with named columns. `rows` holds its rows of data, and `lines` holds the whole file."""

    columns: dict[str, _Column]
    rows: list[Row]
    delimiter: str
    lines: list[str]
    heading: list[str]

    @classmethod
    def of(cls, text: str, headings: dict[str, str], needed: list[set[str]], example: str) -> "Sheet":
        """Return the table under the first heading that names one of the `needed` sets of columns.

        `headings` gives each column a regular expression, in lower case, for its name. An error shows the `example`.
        """
        lines = split_lines(text)
        for delimiter in DELIMITERS:
            for number, heading in split_rows(lines[:60], delimiter):
                names = {column.name for column in _named_columns(heading, headings)}
                if any(needed_names <= names for needed_names in needed):
                    heading, rows = _rows_under(number, heading, lines, delimiter)
                    columns = _first_of_each_name(number, _named_columns(heading, headings))
                    return cls(columns, rows, delimiter, lines, heading)._with_row_of_units_applied()
        raise FormatError(f"has no heading that names its columns; start it with `{example}`")

    def has(self, *names: str) -> bool:
        """Return whether the table has all of these columns."""
        return all(name in self.columns for name in names)

    def unit(self, name: str) -> str:
        """Return a column's unit in lower case, or "" if the file gives none."""
        return self.columns[name].unit or self.columns[name].unit_below

    def scale_and_unit(self, name: str) -> tuple[float, str]:
        """Return the factor and the unit that the file gives a column. They are 1 and "" if it gives none."""
        if name not in self.columns:
            return 1.0, ""
        return agreed_unit(name, self.columns[name].unit, self.columns[name].unit_below)

    @property
    def line_numbers(self) -> list[int]:
        """Return the line number of each row."""
        return [number for number, _ in self.rows]

    def extra_columns(self, used: Iterable[str]) -> list[ExtraColumn]:
        """Return all the columns but those with the `used` names."""
        indices = [self.columns[name].index for name in used if name in self.columns]
        return extra_columns(self.heading, self.rows, indices)

    def texts(self, name: str) -> list[str]:
        """Return a column's cells as they were typed. A missing cell or column gives empty texts."""
        typed = dict(split_rows(self.lines, self.delimiter, lambda cell: unicodedata.normalize("NFC", cell).strip()))
        return [self._cell(name, typed[number]) for number, _ in self.rows]

    def numbers(self, name: str, special: dict[str, float] | None = None, suffix: str = "") -> np.ndarray:
        """Return a column's numbers (rows,).

        A cell may end in a unit that the regular expression `suffix` matches, or be one of the `special` words.
        """
        return self._numbers(name, special or {}, suffix, largest=1e30)

    def measurements(self, name: str, suffix: str = "") -> np.ndarray:
        """Return a column's numbers (rows,), with NaN for a blank, a word such as `#N/A`, or a huge number."""
        values = self._numbers(name, dict.fromkeys(MISSING_WORDS, np.nan), suffix, largest=np.inf)
        return np.where(np.abs(values) < HUGE, values, np.nan)

    def degrees(self, name: str, special: dict[str, float] | None = None) -> np.ndarray:
        """Return a column of angles (rows,) in degrees, which are also the unit of a column that names none."""
        scale, unit = self.scale_and_unit(name)
        size = DEGREES_IN.get(unit or "deg")
        if size is None:
            raise FormatError(f"its column {name} is in {unit!r}; give angles in degrees or radians")
        values = self.numbers(name, special, suffix="°|deg" if size == 1 else unit)
        refuse_markers(name, values, is_marker(values), self.line_numbers)
        return scale * size * values

    def _numbers(self, name: str, special: dict[str, float], suffix: str, largest: float) -> np.ndarray:
        number_with_suffix = re.compile(rf"({NUMBER})\s*(?i:{suffix})?")
        values = []
        for line, cells in self.rows:
            text = self._cell(name, cells)
            if text.lower() in special:
                values.append(special[text.lower()])
                continue
            plain = text
            if not _PLAIN_NUMBER.fullmatch(text):
                plain = plain_cell(line, cells, self.columns[name].index, self.delimiter)
            match = number_with_suffix.fullmatch(plain)
            value = float(match[1]) if match else None
            if value is None or abs(value) >= largest:
                raise FormatError(f"line {line}: {text[:40]!r} under {name} is not a number; correct or remove the row")
            values.append(value)
        return np.array(values)

    def _cell(self, name: str, cells: list[str]) -> str:
        return _cell_at(cells, self.columns[name].index) if name in self.columns else ""

    def _with_row_of_units_applied(self) -> "Sheet":
        """If the first row holds only units, give them to the columns, and drop that row."""
        _, first_cells = self.rows[0]
        units = {name: self._cell(name, first_cells).strip("()[]").lower() for name in self.columns}
        # In a row of data, a cell such as `15 mm` is a length. It is a scale only beside a plain unit, or in brackets.
        is_marked = any(not re.match(r"[\d.-]|$", self._cell(name, first_cells)) for name in self.columns)
        has_scale = any(re.match(r"[\d.]", unit) for unit in units.values())
        if len(self.rows) == 1 or not all(map(_is_unit, units.values())) or (has_scale and not is_marked):
            return self
        columns = {name: replace(column, unit_below=units[name].strip("-")) for name, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[1:])


def _cell_at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _named_columns(heading: list[str], headings: dict[str, str]) -> list[_Column]:
    """Return the columns whose cell is a known name. A unit may follow the name, as in `x_mm`, `x/mm` or `x [mm]`."""
    columns = []
    for index, cell in enumerate(heading):
        label = cell.lower().lstrip("# ")
        for name, pattern in headings.items():
            match = re.fullmatch(f"(?:{pattern}){UNIT_IN_HEADING}", label)
            if match:
                columns.append(_Column(name, index, match["unit"] or ""))
    return columns


def _first_of_each_name(line_number: int, found: list[_Column]) -> dict[str, _Column]:
    """Return the first column of each name. A name may be repeated only with another unit."""
    if len({(column.name, column.unit) for column in found}) < len(found):
        raise FormatError(f"line {line_number}: has two columns of one name; remove one")
    columns: dict[str, _Column] = {}
    for column in sorted(found, key=lambda column: " " in column.unit):  # A unit with a scale comes last.
        columns.setdefault(column.name, column)
    return columns


def _rows_under(
    heading_number: int, heading: list[str], lines: list[str], delimiter: str
) -> tuple[list[str], list[Row]]:
    """Return the heading's names, and the rows of data below it without any repeats of the heading."""
    rows = [
        (number, cells)
        for number, cells in split_rows(lines, delimiter)
        if number > heading_number and cells != heading and is_data(cells)
    ]
    if not rows:
        raise FormatError("has a heading and no rows; add them below it")
    if delimiter == " " and heading[0] == "#" and len(rows[-1][1]) < len(heading):
        heading = heading[1:]  # This # marks a comment. It does not head a column of numbers.
    refuse_mismatch(heading, rows, delimiter)
    return heading, rows
