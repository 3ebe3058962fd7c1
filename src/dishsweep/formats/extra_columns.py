"""Judge the columns of a table that do not hold its values: a numbering, a switch, a unit, or anything else.

A numbering is followed. A column that could change the meaning of the values is refused. Any other is named in a note.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from dishsweep.formats.quantities import NUMBER
from dishsweep.formats.text import FormatError

_NUMBER_WORD = r"(?:no|nr|num|number|id|idx|index|#)"
ANY_NUMBERING = rf"{_NUMBER_WORD}|n"
"""This matches the label of a numbering that does not say what it counts."""

_MOST_NAMED = 12  # A note names no more columns than this.
_SWITCH = r"(?:is )?(?:on|on off|active|enabled?|used?|included?|populated|present|valid|state|status)"
_INVERSE_SWITCH = r"(?:is )?(?:off|inactive|disabled?|failed|dead|dummy|excluded?|invalid|flag(?:ged)?|bad|masked)"
_NO = ("0", "0.0", "no", "n", "false", "f")
_OFF = (*_NO, "off", "disabled", "inactive", "failed", "dead", "dummy", "bad", "invalid", "unused", "terminated")
_COUNTED = re.compile(r"(?P<prefix>[^\d.,+-]*(?:(?<=[a-z])-)?)(?P<number>\d{1,9})(?:[.,]0*)?")  # 7, 7.0, P7 or horn-7


def numbering_of(things: str) -> str:
    """Return a regular expression for the label of a numbering of `things`, such as `port` or `port no`."""
    return rf"(?:{things})(?: ?{_NUMBER_WORD})?"


@dataclass(frozen=True)
class ExtraColumn:
    """This is a column with its `heading`, its `cells`, and the line number of each cell."""

    heading: str
    cells: list[str]
    lines: list[int]

    @cached_property
    def label(self) -> str:
        """Return the heading in lower case, with single spaces in place of its punctuation."""
        words = re.findall(r"[^\W_]+|#", self.heading.lower())
        if len(words) > 1 and words[0] == "#":
            words = words[1:]
        return " ".join(words)

    def is_called(self, pattern: str) -> bool:
        """Return whether the whole label matches a regular expression."""
        return bool(re.fullmatch(pattern, self.label))

    def mentions(self, pattern: str) -> bool:
        """Return whether some whole words of the label match a regular expression."""
        return bool(re.search(rf"\b(?:{pattern})\b", self.label))

    @cached_property
    def _values(self) -> set[str | float]:
        """Return the different cells. A number is a float whatever its unit, and a blank cell is 0."""
        values: set[str | float] = set()
        for cell in set(self.cells):
            match = re.fullmatch(rf"({NUMBER})\s*[a-z°λ]*", cell.lower().replace(",", ".") or "0")
            values.add(float(match[1]) if match else cell.lower())
        return values

    @property
    def varies(self) -> bool:
        """Return whether the rows differ in this column."""
        return len(self._values) > 1

    @property
    def is_zero(self) -> bool:
        """Return whether every cell is zero or blank."""
        return self._values == {0.0}

    @cached_property
    def counts(self) -> list[int] | None:
        """Return each row's whole number, or None if a row has none. All may follow one word, as in `port 7`."""
        matches = [_COUNTED.fullmatch(cell.lower()) for cell in self.cells]
        found = [match for match in matches if match]
        if len(found) < len(matches) or len({match["prefix"].strip() for match in found}) > 1:
            return None
        return [int(match["number"]) for match in found]

    @property
    def order(self) -> list[int] | None:
        """Return the indices that sort the rows by their `counts`, or None unless each row has a number of its own."""
        counts = self.counts
        if counts is None or len(set(counts)) < len(counts):
            return None
        return sorted(range(len(counts)), key=counts.__getitem__)


def extra_columns(heading: list[str], rows: list[tuple[int, list[str]]], used: Collection[int]) -> list[ExtraColumn]:
    """Return the columns whose indices are not `used`. A column with no value in any row is left out."""
    lines = [line for line, _ in rows]
    columns = []
    for index, name in enumerate(heading):
        if index in used:
            continue
        cells = [row[index] if index < len(row) else "" for _, row in rows]
        if any(cells):
            columns.append(ExtraColumn(name or f"column {index + 1}", cells, lines))
    return columns


def find_numbering(columns: list[ExtraColumn], own: str) -> ExtraColumn | None:
    """Return the column that numbers the rows. One whose label matches `own` is preferred to a plain `no` or `id`."""
    for pattern in (own, ANY_NUMBERING):
        named = [column for column in columns if column.is_called(pattern) and column.order is not None]
        if not named:
            continue
        # A column that only counts the rows says nothing against one that puts them in another order.
        shuffled = [column for column in named if column.order != list(range(len(column.cells)))]
        rivals = named if pattern == own else shuffled or named
        for other in rivals[1:]:
            if other.order != rivals[0].order:
                raise FormatError(
                    f"its columns {rivals[0].heading} and {other.heading} number the rows in different orders; "
                    "remove the one that does not apply"
                )
        return rivals[0]
    return None


def without_numberings(columns: list[ExtraColumn], numbering: ExtraColumn | None, own: str) -> list[ExtraColumn]:
    """Return the columns without the `numbering`, and without other numberings that agree with it."""
    if numbering is None:
        return columns
    pattern = f"{own}|{ANY_NUMBERING}"
    return [column for column in columns if not (column.is_called(pattern) and column.order == numbering.order)]


def switched_off(column: ExtraColumn) -> list[bool]:
    """Return whether a column such as `enabled` or `failed` switches each row off. Any other column switches none."""
    cells = [cell.lower() for cell in column.cells]
    if column.is_called(_SWITCH):
        blank_is_off = not column.is_called("state|status")  # A column of ticks leaves the other rows blank.
        return [cell in _OFF or (blank_is_off and not cell) for cell in cells]
    if column.is_called(_INVERSE_SWITCH):
        return [cell not in ("", "ok", "good", *_NO) for cell in cells]
    return [False] * len(cells)


def refuse_switched_off(columns: list[ExtraColumn], fix: str) -> None:
    """Refuse a table in which a column switches a row off."""
    for column in columns:
        is_off = switched_off(column)
        if any(is_off):
            line = column.lines[is_off.index(True)]
            raise FormatError(f"line {line}: its column {column.heading} seems to switch this row off; {fix}")


def refuse_other_units(columns: list[ExtraColumn], units: Collection[str]) -> None:
    """Refuse a column `unit` that names a unit which is not among the `units` that were used."""
    for column in columns:
        if not column.is_called("units?"):
            continue
        for line, cell in zip(column.lines, column.cells, strict=True):
            if cell and cell.lower() not in units:
                raise FormatError(
                    f"line {line}: its column {column.heading} says {cell[:20]!r}, but the row is read in another "
                    "unit; name the unit in the heading of each column, and remove this column"
                )


def headings_of(columns: Iterable[ExtraColumn]) -> str:
    """Return the columns' headings for a message. A long list is cut short."""
    names = [" ".join(column.heading.split())[:40] for column in columns]
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"and {len(names) - _MOST_NAMED} more"]
    return ", ".join(names)


def passed_over_notes(columns: list[ExtraColumn]) -> list[str]:
    """Return one note that names all the columns, or no note if there are none. It follows the file's name."""
    if not columns:
        return []
    if len(columns) == 1:
        return [f"has a column that is passed over: {headings_of(columns)}."]
    return [f"has columns that are passed over: {headings_of(columns)}."]
