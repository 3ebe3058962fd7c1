"""TICRA GRASP's `.cut`: for each cut a line of text, `first step count constant ICOMP ICUT NCOMP`, and rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dishsweep.formats.far_field import FarField, complex_columns, from_circular, vectors_of
from dishsweep.formats.text import FormatError, Lines

THETA_PHI, CIRCULAR, LUDWIG3 = 1, 2, 3
_FAR_ENOUGH = 3e-3  # a near-field cut whose radial part is 50 dB down has become the far field
_HEADER = re.compile(r"([-+.\deEdD]+\s+){2}\d+\s+[-+.\deEdD]+\s+-?\d\s+\d\s+\d")


@dataclass(frozen=True, eq=False)
class _Cut:
    constant: float
    theta: np.ndarray
    phi: np.ndarray
    vectors: np.ndarray


def read(text: str) -> list[FarField]:
    """The file's blocks. No frequency is stored: a new one shows only as the cuts starting again."""
    blocks: list[list[_Cut]] = []
    for cut in _cuts(Lines(text)):
        if not blocks or any(cut.constant == other.constant for other in blocks[-1]):
            blocks.append([])
        blocks[-1].append(cut)
    if len(blocks[-1]) < len(blocks[0]):
        raise FormatError(
            f"is truncated: its last block has {len(blocks[-1])} cuts and its first {len(blocks[0])}; export it again"
        )
    return [
        FarField(np.hstack([c.theta for c in b]), np.hstack([c.phi for c in b]), np.hstack([c.vectors for c in b]))
        for b in blocks
    ]


def _cuts(lines: Lines) -> Iterator[_Cut]:
    while len(lines):
        if not _HEADER.fullmatch(lines.peek()):  # the line of text may be blank
            lines.take()
        number = lines.number
        first, step, count, constant, basis, kind, components = lines.rows(1, 7)[0]
        if abs(basis) in range(4, 10):
            raise FormatError(
                f"line {number}: has no phase: ICOMP = {basis:g} is a power, ratio or ellipse form; "
                "export complex components (ICOMP 1, 2 or 3)"
            )
        if basis not in (1, 2, 3) or kind not in (1, 2) or components not in (2, 3) or count < 1 or count % 1:
            raise FormatError(f"line {number}: is not a spherical cut with ICOMP 1 to 3, ICUT 1 or 2, NCOMP 2 or 3")
        one, two, *radial = complex_columns(lines.rows(int(count), 2 * int(components)))
        if radial and np.abs(radial).max() > _FAR_ENOUGH * np.abs([one, two]).max():
            raise FormatError(f"line {number}: holds a near field (it has a radial part); export the far field")
        varied, fixed = first + step * np.arange(count), np.full(int(count), constant)
        theta, phi = (varied, fixed) if kind == 1 else (fixed, varied)
        if basis == CIRCULAR:
            one, two = from_circular(one, two)
        yield _Cut(constant, theta, phi, vectors_of(theta, phi, one, two, "ludwig3" if basis > 1 else "spherical"))


def format_rows(components: np.ndarray) -> str:
    """Components (2, ...) as GRASP's rows of real and imaginary parts."""
    one, two = components.reshape(2, -1)
    rows = np.column_stack([one.real, one.imag, two.real, two.imag])
    rows[np.abs(rows) < 1e-99] = 0
    return "".join(" {: .10E} {: .10E} {: .10E} {: .10E}\n".format(*row) for row in rows)


def write(theta: np.ndarray, phi: np.ndarray, components: np.ndarray, basis: int) -> str:
    """Polar cuts of components (2, φ, θ), at evenly spaced `theta`; angles in degrees."""
    step = theta[1] - theta[0]
    return "".join(
        f"Field data in cuts\n {theta[0]: .10E} {step: .10E} {len(theta):4d} {constant: .10E} {basis:4d}    1    2\n"
        + format_rows(components[:, i])
        for i, constant in enumerate(phi)
    )
