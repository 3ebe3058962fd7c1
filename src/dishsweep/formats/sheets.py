"""Read tables of text, as a spreadsheet or a person would save them.

Commas, semicolons, tabs, bars or spaces may separate the cells. A table may have titles above its heading, a row of
units below it, comments, blank rows, decimal commas, and a row of totals.
"""

import csv
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dishsweep.formats.quantities import NUMBER
from dishsweep.formats.text import FormatError, plain_number

DELIMITERS = (",", ";", "\t", "|", " ")  # in the order in which they are tried
_EXCEL_DELIMITER_HINT = re.compile(r'^\s*"?sep=."?\s*$')
_SPACE_BEFORE_UNIT = re.compile(r"\s+(?=[(\[]|(?:mm|cm|m|in|lambda|λ)(?:\s|$))")
_UNIT_CELL = re.compile(r"-?|[mcuμ]?m|in|lambda|λ|deg|°|db")  # A blank or a dash says that the column has no unit.
_PLAIN_NUMBER = re.compile(NUMBER)
_THOUSANDS_MARK = re.compile(r"(?<=\d)(?:,(?=\d{3}\.)|\.(?=\d{3},)|[ '](?=\d{3}\b))")  # 1,250.5 or 1.250,5 or 1'250
_AMBIGUOUS_COMMA = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}(?![\d.])")  # 1,250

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


@dataclass(frozen=True)
class _Column:
    """A column that the heading names: its index in a row, and its unit, which may be empty."""

    name: str
    index: int
    unit: str


@dataclass(frozen=True)
class Sheet:
    """A table with named columns. `rows` holds its rows of data, and `lines` holds the whole file."""

    columns: dict[str, _Column]
    rows: list[Row]
    delimiter: str
    lines: list[str]

    @classmethod
    def of(cls, text: str, headings: dict[str, str], needed: list[set[str]], example: str) -> "Sheet":
        """Return the table under the first heading that names one of the `needed` sets of columns.

        `headings` gives each column a regular expression, in lower case, for its name. An error shows the `example`.
        """
        lines = split_lines(text)
        for delimiter in DELIMITERS:
            for number, heading in split_rows(lines[:60], delimiter):
                found = _named_columns(heading, headings)
                names = {column.name for column in found}
                if any(needed_names <= names for needed_names in needed):
                    columns = _first_of_each_name(number, found)
                    rows = _rows_under(number, heading, lines, delimiter)
                    return cls(columns, rows, delimiter, lines)._with_row_of_units_applied()
        raise FormatError(f"has no heading that names its columns; start it with `{example}`")

    def has(self, *names: str) -> bool:
        """Return whether the table has all of these columns."""
        return all(name in self.columns for name in names)

    def unit(self, name: str) -> str:
        """Return a column's unit in lower case, or "" if the file gives none."""
        return self.columns[name].unit

    def texts(self, name: str) -> list[str]:
        """Return a column's cells as they were typed. A missing cell or column gives empty texts."""
        typed = dict(split_rows(self.lines, self.delimiter, lambda cell: unicodedata.normalize("NFC", cell).strip()))
        return [self._cell(name, typed[number]) for number, _ in self.rows]

    def numbers(self, name: str, special: dict[str, float] | None = None, suffix: str = "") -> np.ndarray:
        """Return a column's numbers (rows,).

        A cell may end in a unit that the regular expression `suffix` matches, or be one of the `special` words.
        """
        number_with_suffix = re.compile(rf"({NUMBER})\s*(?i:{suffix})?")
        values = []
        for line, cells in self.rows:
            text = self._cell(name, cells)
            if special and text.lower() in special:
                values.append(special[text.lower()])
                continue
            plain = text
            if not _PLAIN_NUMBER.fullmatch(text):
                plain = plain_cell(line, cells, self.columns[name].index, self.delimiter)
            match = number_with_suffix.fullmatch(plain)
            value = float(match[1]) if match else None
            if value is None or abs(value) >= 1e30:
                raise FormatError(f"line {line}: {text!r} under {name} is not a number; correct or remove the row")
            values.append(value)
        return np.array(values)

    def _cell(self, name: str, cells: list[str]) -> str:
        return _cell_at(cells, self.columns[name].index) if name in self.columns else ""

    def _with_row_of_units_applied(self) -> "Sheet":
        """If the first row holds only units, give them to the columns that have none, and drop that row."""
        _, first_cells = self.rows[0]
        units = {name: self._cell(name, first_cells).strip("()[]").lower() for name in self.columns}
        if len(self.rows) == 1 or not all(_UNIT_CELL.fullmatch(unit) for unit in units.values()):
            return self
        columns = {
            name: replace(column, unit=column.unit or units[name].strip("-")) for name, column in self.columns.items()
        }
        return replace(self, columns=columns, rows=self.rows[1:])


def _cell_at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _named_columns(heading: list[str], headings: dict[str, str]) -> list[_Column]:
    """Return the columns whose cell is a known name. A unit may follow the name, as in `x_mm`, `x/mm` or `x [mm]`."""
    columns = []
    for index, cell in enumerate(heading):
        label = cell.lower().lstrip("# ")
        for name, pattern in headings.items():
            match = re.fullmatch(rf"(?:{pattern})(?:[\s_/(\[]+(?P<unit>[^\s)\]]+)\s*[)\]]?)?", label)
            if match:
                columns.append(_Column(name, index, match["unit"] or ""))
    return columns


def _first_of_each_name(line_number: int, found: list[_Column]) -> dict[str, _Column]:
    """Return the first column of each name. A name may be repeated only with another unit."""
    if len({(column.name, column.unit) for column in found}) < len(found):
        raise FormatError(f"line {line_number}: has two columns of one name; remove one")
    columns: dict[str, _Column] = {}
    for column in found:
        columns.setdefault(column.name, column)
    return columns


def _rows_under(heading_number: int, heading: list[str], lines: list[str], delimiter: str) -> list[Row]:
    """Return the rows of data below the heading, without any repeats of the heading."""
    rows = [
        (number, cells)
        for number, cells in split_rows(lines, delimiter)
        if number > heading_number and cells != heading and is_data(cells)
    ]
    if not rows:
        raise FormatError("has a heading and no rows; add them below it")
    refuse_mismatch(heading, rows, delimiter)
    return rows
