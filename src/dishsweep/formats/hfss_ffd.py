"""Ansys HFSS's `.ffd`: the ranges of θ and φ, then rows of Eθ and Eφ with φ running fastest."""

import numpy as np

from dishsweep.formats.far_field import FarField, complex_columns, vectors_of
from dishsweep.formats.text import FormatError, Lines


def read(text: str) -> list[FarField]:
    lines = Lines(text.replace(",", ".").replace(";", " ") if ";" in text[:200] else text.replace(",", " "))
    ranges = lines.rows(2, 3)
    if (ranges[:, 2] < 1).any() or ranges[:, 2].max() > 1e9 or (ranges[:, 2] % 1).any():
        raise FormatError("does not start with two lines `first last count`, for θ and for φ")
    count = int(_labelled(lines, "frequencies") or 1)
    fields = []
    for _ in range(count):
        frequency = _labelled(lines, "frequency")
        one, two = complex_columns(lines.rows(int(ranges[:, 2].prod()), 4))
        axes = (np.linspace(first, last, int(steps)) for first, last, steps in ranges)
        theta, phi = (angles.ravel() for angles in np.meshgrid(*axes, indexing="ij"))
        fields.append(FarField(theta, phi, vectors_of(theta, phi, one, two, "spherical"), frequency, unit="volt"))
    if len(lines):
        raise FormatError(f"line {lines.number}: has more rows than its header counts; export it again")
    return fields


def _labelled(lines: Lines, label: str) -> float | None:
    """The number on the next line, if that line is `label number`."""
    number, words = lines.number, lines.peek().lower().split()
    if words[:1] != [label]:
        return None
    lines.take()
    try:
        if 0 < (value := float(words[1])) < np.inf:
            return value
    except (IndexError, ValueError):
        pass
    raise FormatError(f"line {number}: expected a number above zero after {label!r}")
