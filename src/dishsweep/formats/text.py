"""Reading text files, however they were saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from dishsweep.errors import DishsweepError

UNDECODED = "\ufffd"
"""Stands for a byte of a legacy code page. It is harmless in a comment; readers refuse it in a value."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FormatError(Exception):
    """What is wrong with a file, in words that follow its name."""


def check_size(path: Path, most_bytes: int) -> None:
    """Refuse a file that is missing or too large, without reading it."""
    if not path.is_file():
        reason = "is a folder or a device, not a file" if path.exists() else "does not exist"
        raise DishsweepError(f"{path}: {reason}; check the path")
    if (size := path.stat().st_size) > most_bytes:
        raise DishsweepError(
            f"{path}: is {size / 1e6:,.1f} MB, and the limit for such a file is {most_bytes / 1e6:,.0f} MB; "
            "check that it is the right file, or export fewer samples or frequencies"
        )


def read_text(path: Path, most_bytes: int) -> str:
    """The text of a file in UTF-8, -16 or -32, with or without a byte-order mark, with its lines ending in \\n."""
    try:
        check_size(path, most_bytes)
        data = path.read_bytes()
    except OSError as error:
        raise DishsweepError(f"{path}: cannot be read: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    text = data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise DishsweepError(f"{path}: is not a text file; save or export it as plain text")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if "```" in text else text  # pasted with its Markdown fence


def plain_number(text: str) -> str:
    """A number as typed or pasted, with word processors' digits, minus signs and spaces made plain."""
    return re.sub("[\u200b\ufeff]", "", re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", text))).strip()


class Lines:
    """The lines of a file that are not blank or a comment, read in turn."""

    def __init__(self, text: str, comment: str | None = None) -> None:
        kept = [
            (number, line)
            for number, raw in enumerate(text.split("\n"), 1)
            if (line := raw.strip()) and not (comment and line.startswith(comment))
        ]
        if not kept:
            raise FormatError("is empty")
        self._numbers, self._lines, self._next = [n for n, _ in kept], [line for _, line in kept], 0
        if not text[-1].isspace():
            self._refuse_cut_number()

    def __len__(self) -> int:
        """The lines that remain."""
        return len(self._lines) - self._next

    @property
    def number(self) -> int:
        """The line number of the next line, or of the last."""
        return self._numbers[min(self._next, len(self._numbers) - 1)]

    def peek(self) -> str:
        return self._lines[self._next] if len(self) else ""

    def take(self) -> str:
        if not len(self):
            raise FormatError(f"is truncated: it ends at line {self.number}; export it again")
        self._next += 1
        return self._lines[self._next - 1]

    def rows(self, count: int, columns: int) -> np.ndarray:
        """The next `count` lines as finite numbers (count, columns)."""
        if count > len(self):
            raise FormatError(
                f"is truncated: {count:,} rows should start at line {self.number}, but {len(self):,} remain; "
                "export it again"
            )
        first, self._next = self._next, self._next + count
        try:
            values = np.loadtxt(self._lines[first : self._next], ndmin=2, comments=None)
            if values.shape[1] == columns and np.isfinite(values).all():
                return values
        except ValueError:
            pass
        return np.array([self._row(index, columns) for index in range(first, self._next)])

    def counts(self, columns: int) -> list[int]:
        """The next line as whole numbers above zero."""
        number, values = self.number, self.rows(1, columns)[0]
        if (values < 1).any() or (values % 1).any():
            raise FormatError(f"line {number}: expected {columns} count(s) above zero")
        return [int(value) for value in values]

    def _row(self, index: int, columns: int) -> list[float]:
        # Fortran writes 1.0D-03, and drops the E from an exponent of three digits.
        words = re.sub(r"(?<=\d)[dD]?(?=[+-]\d)", "E", self._lines[index]).split()
        try:
            values = [float(word) for word in words]
        except ValueError:
            values = []
        if len(values) != columns or not np.isfinite(values).all():
            cause = "the file is truncated: " if index == len(self._lines) - 1 and len(words) <= columns else ""
            raise FormatError(
                f"line {self._numbers[index]}: {cause}expected {columns} finite numbers, "
                f"found {self._lines[index][:60]!r}"
            )
        return values

    def _refuse_cut_number(self) -> None:
        """A file cut within its last number still parses, but 1.5e-07 may have become 1.5."""
        exponents = [re.search(r"[eE][+-]?\d*$", line) for line in self._lines[-20:]]
        *others, last = [len(match.group()) if match else 0 for match in exponents]
        if others and last < min(*others, 4):
            raise FormatError(f"is truncated within its last number, at line {self._numbers[-1]}; export it again")


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name before what is wrong with it."""
    try:
        yield
    except FormatError as error:
        raise DishsweepError(f"{path}: {error}") from None
