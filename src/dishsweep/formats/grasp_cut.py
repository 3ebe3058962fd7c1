"""Read and write TICRA GRASP's `.cut`. Each cut has a line of text, a header, and a row for each direction:

    Field data in cuts
    first step count constant ICOMP ICUT NCOMP
    Re(E1) Im(E1) Re(E2) Im(E2)

ICOMP names the components, and NCOMP counts them: a third one is radial. In a polar cut (ICUT = 1), θ runs from `first`
and φ is `constant`. In a conical cut (ICUT = 2) it is the other way round. The angles are in degrees.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dishsweep.formats.far_field import FarField, complex_columns, from_circular, vectors_of
from dishsweep.formats.missing_samples import marked_numbers
from dishsweep.formats.text import FormatError, Lines

THETA_PHI, CIRCULAR, LUDWIG3 = 1, 2, 3  # the values of ICOMP that keep the phase
_POLAR, _CONICAL = 1, 2  # the values of ICUT
_MOST_RADIAL = 3e-3  # A near-field cut counts as a far field if its radial part is this small: 50 dB down.
_HEADER = re.compile(r"([-+.\deEdD]+\s+){2}\d+\s+[-+.\deEdD]+\s+-?\d\s+\d\s+\d")


@dataclass(frozen=True, eq=False)
class _Cut:
    """One cut: its constant angle and its angles (P,) in degrees, its Cartesian field (3, P), and its rows."""

    constant: float
    theta: np.ndarray
    phi: np.ndarray
    vectors: np.ndarray
    rows: np.ndarray


def read(text: str) -> list[FarField]:
    """Return every block of the file. The file stores no frequency, so a new block starts where a cut is repeated."""
    blocks: list[list[_Cut]] = []
    for cut in _read_cuts(Lines(text)):
        if not blocks or any(cut.constant == other.constant for other in blocks[-1]):
            blocks.append([])
        blocks[-1].append(cut)
    if len(blocks[-1]) < len(blocks[0]):
        raise FormatError(
            f"is truncated: its last block has {len(blocks[-1])} cuts and its first {len(blocks[0])}; export it again"
        )
    return [_joined(cuts) for cuts in blocks]


def _joined(cuts: list[_Cut]) -> FarField:
    theta = np.hstack([cut.theta for cut in cuts])
    phi = np.hstack([cut.phi for cut in cuts])
    missing = marked_numbers(np.vstack([cut.rows[:, :4] for cut in cuts]))
    return FarField(theta, phi, np.hstack([cut.vectors for cut in cuts]), missing=missing)


def _read_cuts(lines: Lines) -> Iterator[_Cut]:
    while len(lines):
        if not _HEADER.fullmatch(lines.peek()):  # If the line of text is blank, it has been skipped already.
            lines.take()
        yield _read_cut(lines)


def _read_cut(lines: Lines) -> _Cut:
    """Take the header and the rows of one cut."""
    number = lines.number
    start, step, count, constant, basis, cut_type, component_count = lines.rows(1, 7)[0]
    if abs(basis) in range(4, 10):
        raise FormatError(
            f"line {number}: has no phase: ICOMP = {basis:g} is a power, ratio or ellipse form; "
            "export complex components (ICOMP 1, 2 or 3)"
        )
    is_known = basis in (THETA_PHI, CIRCULAR, LUDWIG3) and cut_type in (_POLAR, _CONICAL) and component_count in (2, 3)
    if not is_known or count < 1 or count % 1:
        raise FormatError(
            f"line {number}: is not a spherical cut with ICOMP 1 to 3, ICUT 1 or 2, NCOMP 2 or 3; export such cuts"
        )
    rows = lines.rows(int(count), 2 * int(component_count))
    first, second, *radial = complex_columns(rows)
    if (
        radial
        and np.abs(radial[0][~marked_numbers(rows)]).max(initial=0) > _MOST_RADIAL * np.abs([first, second]).max()
    ):
        raise FormatError(f"line {number}: holds a near field (it has a radial part); export the far field")

    varied = start + step * np.arange(count)
    fixed = np.full(int(count), constant)
    theta, phi = (varied, fixed) if cut_type == _POLAR else (fixed, varied)
    if basis == CIRCULAR:  # GRASP forms its circular components from the Ludwig-3 ones.
        first, second = from_circular(first, second)
    vectors = vectors_of(theta, phi, first, second, "spherical" if basis == THETA_PHI else "ludwig3")
    return _Cut(constant, theta, phi, vectors, rows)


def format_rows(components: np.ndarray) -> str:
    """Return complex components (2, ...) as GRASP's rows of real and imaginary parts."""
    first, second = components.reshape(2, -1)
    rows = np.column_stack([first.real, first.imag, second.real, second.imag])
    rows[np.abs(rows) < 1e-99] = 0  # so that every exponent has two digits
    return "".join(" {: .10E} {: .10E} {: .10E} {: .10E}\n".format(*row) for row in rows)


def write(theta: np.ndarray, phi: np.ndarray, components: np.ndarray, basis: int) -> str:
    """Return a file of polar cuts of components (2, φ, θ), with `basis` as their ICOMP.

    The angles are in degrees, and `theta` must be evenly spaced.
    """
    step = theta[1] - theta[0]
    cuts = []
    for index, constant in enumerate(phi):
        header = f" {theta[0]: .10E} {step: .10E} {len(theta):4d} {constant: .10E} {basis:4d} {_POLAR:4d}    2"
        cuts.append(f"Field data in cuts\n{header}\n{format_rows(components[:, index])}")
    return "".join(cuts)
