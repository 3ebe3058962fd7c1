"""Read Ansys HFSS's `.ffd`.

    0 180 37                         the first θ and the last θ, in degrees, and their count
    0 360 73                         the same for φ
    Frequencies 2                    the number of blocks
    Frequency 1.2e10                 the block's frequency, in Hz
    Re(Eθ) Im(Eθ) Re(Eφ) Im(Eφ)      the block's rows, in volts, with φ running fastest

A file of one block may leave out the two lines about frequency.
"""

import numpy as np

from dishsweep.formats.far_field import FarField, complex_columns, vectors_of
from dishsweep.formats.missing_samples import marked_numbers
from dishsweep.formats.text import FormatError, Lines


def read(text: str) -> list[FarField]:
    """Return every block of the file."""
    lines = Lines(_separated_by_spaces(text))
    ranges = lines.rows(2, 3)
    counts = ranges[:, 2]
    if (counts < 1).any() or counts.max() > 1e9 or (counts % 1).any():
        raise FormatError("does not start with two lines `first last count`, for θ and for φ; export it again")
    block_count = int(_labelled_number(lines, "frequencies") or 1)

    fields = []
    for _ in range(block_count):
        frequency = _labelled_number(lines, "frequency")
        # The rows are read first, so that a count that is far too large is refused before its grid is built.
        rows = lines.rows(int(counts.prod()), 4)
        e_theta, e_phi = complex_columns(rows)
        thetas, phis = (np.linspace(first, last, int(count)) for first, last, count in ranges)
        theta = np.repeat(thetas, len(phis))
        phi = np.tile(phis, len(thetas))
        vectors = vectors_of(theta, phi, e_theta, e_phi, "spherical")
        fields.append(FarField(theta, phi, vectors, frequency, missing=marked_numbers(rows), unit="volt"))
    if len(lines):
        raise FormatError(f"line {lines.number}: has more rows than its header counts; export it again")
    return fields


def _separated_by_spaces(text: str) -> str:
    """Turn the separators into spaces. Where semicolons separate the numbers, a comma is the decimal mark."""
    if ";" in text[:200]:
        return text.replace(",", ".").replace(";", " ")
    return text.replace(",", " ")


def _labelled_number(lines: Lines, label: str) -> float | None:
    """If the next line is `label number`, take it and return the number."""
    line_number = lines.number
    words = lines.peek().lower().split()
    if not words or words[0] != label:
        return None
    lines.take()
    try:
        value = float(words[1])
    except (IndexError, ValueError):
        value = np.nan
    if not 0 < value < np.inf:
        raise FormatError(f"line {line_number}: expected a number above zero after {label!r}; export the file again")
    return value
