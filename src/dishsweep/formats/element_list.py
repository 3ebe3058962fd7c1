"""HFSS's list of an array's elements: for each port, its name, its pattern's file, and x, y and z in metres."""

import re

from dishsweep.formats.text import FormatError


def is_element_list(text: str) -> bool:
    return bool(re.match(r"(?i)\s*source\s+name\s+file\s+name\s+x\s+y\s+z\s", text[:500] + "\n"))


def read_rows(text: str) -> list[tuple[int, list[str]]]:
    """Each row's line, and its file, x, y and z. A port's name may have spaces, so they are taken from the end."""
    rows = [(number, line.split()) for number, line in enumerate(text.split("\n"), 1) if line.strip()][1:]
    for number, cells in rows:
        if len(cells) < 5 or re.fullmatch(r"[-+]?\d+\.\d*(e[-+]?\d+)?", cells[-4]):
            raise FormatError(f"line {number}: expected a source, a file, and x, y and z; export the list again")
    return [(number, cells[-4:]) for number, cells in rows]
