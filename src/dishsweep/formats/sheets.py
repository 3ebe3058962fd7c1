"""Tables of text, as a spreadsheet or a person would save them."""

import csv
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dishsweep.formats.quantities import NUMBER
from dishsweep.formats.text import FormatError, plain_number

DELIMITERS = (",", ";", "\t", "|", " ")
ASIDE = re.compile(r'^\s*"?sep=."?\s*$')  # Excel's hint at the delimiter
_BEFORE_UNIT = re.compile(r"\s+(?=[(\[]|(?:mm|cm|m|in|lambda|λ)(?:\s|$))")
_UNIT = re.compile(r"-?|[mcuμ]?m|in|lambda|λ|deg|°|db")
_PLAIN = re.compile(NUMBER)
_THOUSANDS = re.compile(r"(?<=\d)(?:,(?=\d{3}\.)|\.(?=\d{3},)|[ '](?=\d{3}\b))")
Row = tuple[int, list[str]]


def split_rows(lines: list[str], delimiter: str, tidy: Callable[[str], str] = plain_number) -> list[Row]:
    if delimiter == " ":  # a unit stays with the number or the heading before it
        lines = [_BEFORE_UNIT.sub("\u00a0", " ".join(line.split())) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [tidy(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise FormatError(f"line {reader.line_num}: {error}") from None
    for number, cells in rows:  # a quote left open would swallow the rows below it
        if any(re.search(rf"\n.*\d\s*{re.escape(delimiter)}\s*[-+]?\d", cell) for cell in cells):
            raise FormatError(f"line {number}: a quote opened above is not closed; remove it")
    return [(number, cells) for number, cells in rows if any(cells)]


def is_data(cells: list[str]) -> bool:
    """Not a comment or a spreadsheet's line of totals. `#1` and `#DIV/0!` are data."""
    comment = re.match(r"#+(\s|$)", cells[0]) or (cells[0][:1] == "#" and not any(cells[1:]))
    return not comment and cells[0].lower().rstrip(":") not in ("total", "totals", "sum")


def refuse_mismatch(heading: list[str], rows: list[Row], delimiter: str) -> None:
    """Only a delimiter can show an empty cell. With one, a row may leave out its last cells if others have them."""
    named = max(i for i, name in enumerate(heading, 1) if name)
    whole = delimiter != " " and any(len(cells) >= named for _, cells in rows)
    for number, cells in rows:
        if any(cells[len(heading) :]):
            fix = "separate them with commas" if delimiter == " " else "use a decimal point, not a comma"
            raise FormatError(f"line {number}: has more cells than the heading; {fix}")
        if len(cells) < named and not whole:
            raise FormatError(
                f"line {number}: has {len(cells)} cells under a heading of {named}, so which is which is not known; "
                "give every row a cell for each name, and separate them with commas"
            )


def plain_cell(number: int, cells: list[str], index: int, delimiter: str) -> str:
    """A cell that should hold a number, with a decimal point and no marks for its thousands."""
    cell = cells[index] if index < len(cells) else ""
    if not cell:
        raise FormatError(f"line {number}: column {index + 1} is empty; fill it in or remove the row")
    if delimiter != ";" and re.match(r"[-+]?[1-9]\d{0,2},\d{3}(?![\d.])", cell):
        raise FormatError(f"line {number}: the comma in {cell!r} could be a decimal or a thousands mark; use a point")
    return _THOUSANDS.sub("", cell).replace(",", ".")


@dataclass(frozen=True)
class Sheet:
    """`columns` gives each column that was found its index, and the unit in its heading."""

    columns: dict[str, tuple[int, str]]
    rows: list[Row]
    delimiter: str
    lines: list[str]

    @classmethod
    def of(cls, text: str, names: dict[str, str], needed: list[set[str]], example: str) -> "Sheet":
        """The table under the first heading that has one of the `needed` sets. `names` are patterns in lower case."""
        lines = [ASIDE.sub("", line) + "\n" for line in text.split("\n")]
        for delimiter in DELIMITERS:
            for number, heading in split_rows(lines[:60], delimiter):
                found = _named(heading, names)
                if not any(some <= dict(found).keys() for some in needed):
                    continue
                columns = dict(reversed(found))
                if len({(name, unit) for name, (_, unit) in found}) < len(found):
                    raise FormatError(f"line {number}: has two columns of one name; remove one")
                rows = [row for row in split_rows(lines, delimiter) if row[0] > number and row[1] != heading]
                rows = [row for row in rows if is_data(row[1])]
                if not rows:
                    raise FormatError("has a heading and no rows; add them below it")
                refuse_mismatch(heading, rows, delimiter)
                below = dict(enumerate(cell.strip("()[]").lower() for cell in rows[0][1]))
                if len(rows) > 1 and all(_UNIT.fullmatch(below.get(index, "")) for index, _ in columns.values()):
                    units = {index: word.strip("-") for index, word in below.items()}
                    columns, rows = (
                        {name: (i, unit or units.get(i, "")) for name, (i, unit) in columns.items()},
                        rows[1:],
                    )
                return cls(columns, rows, delimiter, lines)
        raise FormatError(f"has no heading that names its columns; start it with `{example}`")

    def texts(self, name: str) -> list[str]:
        """As they were typed; empty where there is no such column or cell."""
        typed = dict(split_rows(self.lines, self.delimiter, lambda cell: unicodedata.normalize("NFC", cell).strip()))
        return self._column(name, [typed[number] for number, _ in self.rows])

    def _column(self, name: str, rows: list[list[str]]) -> list[str]:
        index = self.columns.get(name, (None,))[0]
        return [cells[index] if index is not None and index < len(cells) else "" for cells in rows]

    def unit(self, name: str) -> str:
        return self.columns[name][1]

    def numbers(self, name: str, special: dict[str, float] | None = None, suffix: str = "") -> np.ndarray:
        """A column's finite numbers. A cell may end in `suffix`, or be one of the `special` words."""
        values = []
        for (number, cells), text in zip(self.rows, self._column(name, [cells for _, cells in self.rows]), strict=True):
            if special and text.lower() in special:
                values.append(special[text.lower()])
                continue
            plain = text if _PLAIN.fullmatch(text) else plain_cell(number, cells, self.columns[name][0], self.delimiter)
            match = re.fullmatch(rf"({NUMBER})\s*(?i:{suffix})?", plain)
            if not match or not abs(value := float(match[1])) < 1e30:
                raise FormatError(f"line {number}: {text!r} under {name} is not a number; mend or remove the row")
            values.append(value)
        return np.array(values)


def _named(heading: list[str], names: dict[str, str]) -> list[tuple[str, tuple[int, str]]]:
    cells = [cell.lower().lstrip("# ") for cell in heading]
    return [
        (name, (index, match["unit"] or ""))
        for index, cell in enumerate(cells)
        for name, pattern in names.items()
        if (match := re.fullmatch(rf"(?:{pattern})(?:[\s_/(\[]+(?P<unit>[^\s)\]]+)\s*[)\]]?)?", cell))
    ]
