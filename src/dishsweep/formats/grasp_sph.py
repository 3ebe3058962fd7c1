"""TICRA GRASP's `.sph`: spherical-wave coefficients Q′(s, m, n), whose squares sum to 1 for a pattern in gain.

Each block has eight lines of header, and for each |m| a line `m power` and then rows `Q′(1) Q′(2)` for n upward,
with -m before +m. The far field is summed here on a grid fine enough to hold it.
"""

import re

import numpy as np

from dishsweep.formats.far_field import FarField, complex_columns, vectors_of
from dishsweep.formats.text import FormatError, Lines
from dishsweep.optics.elements.expanded import MOST_DEGREE

_SIZES = re.compile(r"(\d+\s+){3,4}\d+")
_FREQUENCY = re.compile(r"(?i)freq\w*\s*(?:\[([kmg]?)hz\])?\s*[:=]\s*(\d[\d.]*(?:e[-+]?\d+)?)\s*(?:([kmg]?)hz)?")
_FIRST_ORDER = re.compile(r"0\s+[-+.\deEdD]+")


def read(text: str) -> list[FarField]:
    lines, fields = Lines(text), []
    while len(lines):
        number, header = lines.number, list[str]()
        while not _FIRST_ORDER.fullmatch(lines.peek()) and len(header) < 9:
            header.append(lines.take())
        sizes = next((line.split() for line in header if _SIZES.fullmatch(line)), None)
        if sizes is None or len(header) > 8 or not 0 <= int(sizes[3]) <= int(sizes[2]) > 0:
            raise FormatError(f"line {number}: expected a header with `NTHE NPHI NMAX MMAX`, as GRASP writes a .sph")
        fields.append(_far_field(_coefficients(lines, int(sizes[2]), int(sizes[3])), _frequency(" ".join(header))))
    return fields


def _frequency(header: str) -> float | None:
    match = _FREQUENCY.search(header)
    prefix = match and (match[3] if match[1] is None else match[1])
    try:
        return None if not match or prefix is None else float(match[2]) * 1e3 ** " kmg".index(prefix.lower() or " ")
    except ValueError:
        return None


def _coefficients(lines: Lines, degree: int, order: int) -> list[np.ndarray]:
    """For each |m|, Q′ (s, -m or +m, n) from n = 0, without the highest degrees that hold next to nothing."""
    blocks = []
    for m in range(order + 1):
        number, count, signs = lines.number, degree - max(m, 1) + 1, 1 + (m > 0)
        if lines.rows(1, 2)[0, 0] != m:
            raise FormatError(f"line {number}: expected the line `{m} power` that starts the order m = {m}")
        rows = complex_columns(lines.rows(count * signs, 4)).reshape(2, count, signs).transpose(0, 2, 1)
        blocks.append(np.pad(rows, ((0, 0), (2 - signs, 0), (max(m, 1), 0))))
    power = sum((np.abs(block) ** 2).sum((0, 1)) for block in blocks)
    beyond = np.cumsum(np.asarray(power)[::-1])
    if beyond[::-1][MOST_DEGREE + 1 :].max(initial=0) > 1e-7 * beyond[-1]:
        raise FormatError(f"has waves beyond degree {MOST_DEGREE}; export its far field as a .cut")
    kept = int(np.clip((beyond > 1e-14 * beyond[-1]).sum(), 4, MOST_DEGREE + 1))
    return [block[..., :kept] for block in blocks[:kept]]


def _far_field(blocks: list[np.ndarray], frequency: float | None) -> FarField:
    from scipy.special import sph_legendre_p_all

    degree, order = blocks[0].shape[-1] - 1, len(blocks) - 1
    theta, phi = np.linspace(0, 180, max(2 * degree, 36) + 1), np.linspace(0, 360, max(4 * order, 72), endpoint=False)
    angle, n = np.radians(np.clip(theta, 1e-6, 180 - 1e-6)), np.arange(degree + 1)
    value, slope = sph_legendre_p_all(degree, order, angle, diff_n=1)
    factor, parts = (
        np.sqrt(4 * np.pi / np.maximum(n * (n + 1), 1)) * 1j**n,
        np.zeros((2, len(theta), len(phi)), complex),
    )
    for size, block in enumerate(blocks):
        for sign, (te, tm) in zip((-1, 1), block.swapaxes(0, 1).conj() * factor, strict=True):
            ratio = sign * size * value[:, size] / np.sin(angle)
            rings = np.array([te @ ratio + tm @ slope[:, size], -1j * (te @ slope[:, size] + tm @ ratio)])
            parts += rings[..., None] * sign**size * np.exp(-1j * sign * size * np.radians(phi))
    theta, phi = (angles.ravel() for angles in np.meshgrid(theta, phi, indexing="ij"))
    return FarField(theta, phi, vectors_of(theta, phi, parts[0].ravel(), parts[1].ravel(), "spherical"), frequency)
