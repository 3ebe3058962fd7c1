"""Read HFSS's list of an array's elements.

    Source Name   File Name   X      Y      Z
    A[1,1] P:1    element_1   0.015  0.005  0

Each row has a port's name, its pattern file, and x, y and z in metres.
"""

import re

from dishsweep.formats.text import FormatError

_HEADING = re.compile(r"(?i)\s*source\s+name\s+file\s+name\s+x\s+y\s+z\s")
_DECIMAL_NUMBER = re.compile(r"[-+]?\d+\.\d*(e[-+]?\d+)?")


def is_element_list(text: str) -> bool:
    """Return whether the text starts with the heading of such a list."""
    return bool(_HEADING.match(text[:500] + "\n"))


def read_rows(text: str) -> list[tuple[int, list[str]]]:
    """Return the line number of each row, and its cells [file, x, y, z].

    A port's name may contain spaces, so the cells are counted from the end of the row.
    """
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    rows = []
    for number, cells in lines[1:]:
        if len(cells) < 5 or _DECIMAL_NUMBER.fullmatch(cells[-4]):  # a number stands where the file should be
            raise FormatError(f"line {number}: expected a source, a file, and x, y and z; export the list again")
        rows.append((number, cells[-4:]))
    return rows


def read_names(text: str) -> list[str]:
    """Return the name of each row's port."""
    lines = [line.split() for line in text.split("\n") if line.strip()]
    return [" ".join(cells[:-4]) for cells in lines[1:]]
