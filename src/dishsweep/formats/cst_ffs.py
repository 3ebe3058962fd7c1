"""CST's far-field source, `.ffs`. Its comments vary, so only the order of its values is relied on."""

import numpy as np

from dishsweep.formats.far_field import IMPEDANCE, FarField, complex_columns, vectors_of
from dishsweep.formats.text import FormatError, Lines


def read(text: str) -> list[FarField]:
    """The pattern at each frequency, in the antenna's own frame: its place in the CST model is not used."""
    lines = Lines(text, "//")
    version, kind = lines.take(), lines.take()
    if not version.startswith("3") or kind.lower() != "farfield":
        raise FormatError(f"is version {version[:20]!r}, type {kind[:20]!r}; export version 3.0, type Farfield")
    (count,) = lines.counts(1)
    lines.rows(3, 3)
    fields = []
    for radiated, _, _, frequency in lines.rows(4 * count, 1).reshape(count, 4):
        rows = lines.rows(int(np.prod(lines.counts(2))), 6)
        phi, theta = rows[:, :2].T
        one, two = complex_columns(rows[:, 2:])
        power = 2 * IMPEDANCE * radiated / (4 * np.pi) if radiated > 0 else None  # the field is in peak volts
        fields.append(
            FarField(theta, phi, vectors_of(theta, phi, one, two, "spherical"), frequency, power, unit="volt")
        )
    if len(lines):
        raise FormatError(f"line {lines.number}: has more rows than its header counts; export it again")
    return fields
