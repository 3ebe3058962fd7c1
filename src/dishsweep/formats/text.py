"""Read text files in any common encoding, and read their lines as rows of numbers."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from dishsweep.errors import DishsweepError

UNDECODED = "\ufffd"
"""This character replaces a byte that cannot be decoded. It is harmless in a comment; readers refuse it in a value."""

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FormatError(Exception):
    """A file has a fault. The message is written to follow the file's name, which `naming` adds."""


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Turn a FormatError into a DishsweepError that starts with the file's name."""
    try:
        yield
    except FormatError as error:
        raise DishsweepError(f"{path}: {error}") from None


def check_size(path: Path, most_bytes: int) -> None:
    """Refuse a file that is missing or too large, without reading it."""
    if not path.is_file():
        reason = "is a folder or a device, not a file" if path.exists() else "does not exist"
        raise DishsweepError(f"{path}: {reason}; check the path")
    size = path.stat().st_size
    if size > most_bytes:
        raise DishsweepError(
            f"{path}: is {size / 1e6:,.1f} MB, and the limit for such a file is {most_bytes / 1e6:,.0f} MB; "
            "check that it is the right file, or export fewer samples or frequencies"
        )


def read_text(path: Path, most_bytes: int) -> str:
    """Return the text of a file in UTF-8, UTF-16 or UTF-32, with every line ending turned into \\n."""
    try:
        check_size(path, most_bytes)
        data = path.read_bytes()
    except OSError as error:
        raise DishsweepError(f"{path}: cannot be read: {error.strerror}") from None
    text = data.decode(_encoding(data), "replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # the byte-order mark; padding, and DOS's end-of-file mark
    if "\x00" in text:
        raise DishsweepError(f"{path}: is not a text file; save or export it as plain text")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text:  # the text was pasted together with its Markdown fence
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    return text


def _encoding(data: bytes) -> str:
    """Return the encoding that the byte-order mark names. Without a mark, many zero bytes are a sign of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) <= len(start) / 4:
        return "utf-8"
    zeros_come_second = start[1::2].count(0) > start[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def plain_number(text: str) -> str:
    """Replace the special digits, minus signs and spaces of word processors with plain ones."""
    text = unicodedata.normalize("NFKC", text)
    text = re.sub("[\u2212\u2013]", "-", text)  # the minus sign and the en dash
    text = re.sub("[\u200b\ufeff]", "", text)  # spaces of no width
    return text.strip()


class Lines:
    """A reader that takes the lines of a file in turn. It skips blank lines, and those that start with `comment`."""

    def __init__(self, text: str, comment: str | None = None) -> None:
        self._numbers: list[int] = []
        self._lines: list[str] = []
        self._next = 0
        for number, raw_line in enumerate(text.split("\n"), 1):
            line = raw_line.strip()
            if line and not (comment and line.startswith(comment)):
                self._numbers.append(number)
                self._lines.append(line)
        if not self._lines:
            raise FormatError("is empty; export it again")
        if not text[-1].isspace():
            self._refuse_truncated_number()

    def __len__(self) -> int:
        """Return the number of lines that remain."""
        return len(self._lines) - self._next

    @property
    def number(self) -> int:
        """Return the line number of the next line, or that of the last line if none remains."""
        return self._numbers[min(self._next, len(self._numbers) - 1)]

    def peek(self) -> str:
        """Return the next line without taking it, or "" if none remains."""
        return self._lines[self._next] if len(self) else ""

    def take(self) -> str:
        """Take the next line as text."""
        if not len(self):
            raise FormatError(f"is truncated: it ends at line {self.number}; export it again")
        self._next += 1
        return self._lines[self._next - 1]

    def rows(self, count: int, columns: int) -> np.ndarray:
        """Take the next `count` lines as finite numbers (count, columns)."""
        if count > len(self):
            raise FormatError(
                f"is truncated: {count:,} rows should start at line {self.number}, but {len(self):,} remain; "
                "export it again"
            )
        first = self._next
        self._next += count
        try:
            values = np.loadtxt(self._lines[first : self._next], ndmin=2, comments=None)
            if values.shape[1] == columns and np.isfinite(values).all():
                return values
        except ValueError:
            pass
        # Reading line by line is slower, but it understands Fortran's numbers, and it can name a faulty line.
        return np.array([self._row(index, columns) for index in range(first, self._next)])

    def counts(self, columns: int) -> list[int]:
        """Take the next line as `columns` whole numbers above zero."""
        number = self.number
        values = self.rows(1, columns)[0]
        if (values < 1).any() or (values % 1).any():
            raise FormatError(f"line {number}: expected {columns} whole number(s) above zero; export the file again")
        return [int(value) for value in values]

    def _row(self, index: int, columns: int) -> list[float]:
        line = self._lines[index]
        # Fortran writes 1.0D-03, and drops the E from an exponent of three digits.
        words = re.sub(r"(?<=\d)[dD]?(?=[+-]\d)", "E", line).split()
        try:
            values = [float(word) for word in words]
        except ValueError:
            values = []
        if len(values) == columns and np.isfinite(values).all():
            return values
        problem = f"expected {columns} finite numbers, found {line[:60]!r}"
        is_last_line = index == len(self._lines) - 1
        if is_last_line and len(words) <= columns:
            problem = f"the file is truncated: {problem}"
        raise FormatError(f"line {self._numbers[index]}: {problem}")

    def _refuse_truncated_number(self) -> None:
        """Refuse a file whose last exponent is shorter than those of the lines above it.

        A file that ends within its last number can still be parsed, but 1.5e-07 may have become 1.5.
        """
        exponents = [re.search(r"[eE][+-]?\d*$", line) for line in self._lines[-20:]]
        *earlier_lengths, last_length = [len(match.group()) if match else 0 for match in exponents]
        if earlier_lengths and last_length < min(*earlier_lengths, len("e-07")):
            raise FormatError(f"is truncated within its last number, at line {self._numbers[-1]}; export it again")
