"""Read TICRA GRASP's `.sph`: spherical-wave coefficients Q′(s, m, n), whose squares sum to 1 for a pattern in gain.

Each block has eight lines of header, one of which is `NTHE NPHI NMAX MMAX`. Then, for each order |m| from 0 to MMAX,
it has a line `m power` and rows of the complex Q′(1) and Q′(2), which are the TE and the TM wave. The rows go up in
the degree n to NMAX, with -m before +m. The waves are summed here to a far field, on a grid fine enough to hold it.
"""

import re

import numpy as np

from dishsweep.formats.far_field import FarField, complex_columns, vectors_of
from dishsweep.formats.text import FormatError, Lines
from dishsweep.optics.elements.expanded import MOST_DEGREE

_HEADER_LINES = 8
_SIZES_LINE = re.compile(r"(\d+\s+){3,4}\d+")  # NTHE NPHI NMAX MMAX
_ORDER_ZERO_LINE = re.compile(r"0\s+[-+.\deEdD]+")  # `0 power`, the first line after the header
_FREQUENCY = re.compile(  # `Freq [GHz]: 12`, or `frequency = 12 GHz`
    r"(?i)freq\w*\s*(?:\[(?P<prefix_before>[kmg]?)hz\])?\s*[:=]\s*"
    r"(?P<number>\d[\d.]*(?:e[-+]?\d+)?)\s*(?:(?P<prefix_after>[kmg]?)hz)?"
)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


def read(text: str) -> list[FarField]:
    """Return the far field of every block of the file."""
    lines = Lines(text)
    fields = []
    while len(lines):
        degree, order, frequency = _read_header(lines)
        coefficients = _without_weak_degrees(_read_coefficients(lines, degree, order))
        fields.append(_far_field(coefficients, frequency))
    return fields


def _read_header(lines: Lines) -> tuple[int, int, float | None]:
    """Take a block's header. Return NMAX, MMAX, and the frequency in Hz if the header gives one."""
    number = lines.number
    header: list[str] = []
    while not _ORDER_ZERO_LINE.fullmatch(lines.peek()) and len(header) <= _HEADER_LINES:
        header.append(lines.take())
    sizes = next((line.split() for line in header if _SIZES_LINE.fullmatch(line)), None)
    if sizes is not None and len(header) <= _HEADER_LINES:
        degree, order = int(sizes[2]), int(sizes[3])
        if degree > 0 and order <= degree:
            return degree, order, _frequency(" ".join(header))
    raise FormatError(f"line {number}: expected a header with `NTHE NPHI NMAX MMAX`, as GRASP writes a .sph")


def _frequency(header: str) -> float | None:
    """Return the frequency in Hz, if the header gives one together with its unit."""
    match = _FREQUENCY.search(header)
    if match is None:
        return None
    prefix = match["prefix_before"]
    if prefix is None:
        prefix = match["prefix_after"]
    if prefix is None:
        return None
    try:
        return float(match["number"]) * _PREFIXES[prefix.lower()]
    except ValueError:
        return None


def _read_coefficients(lines: Lines, degree: int, order: int) -> list[np.ndarray]:
    """Return Q′ (TE or TM, -m or +m, n) for each |m|, with n from 0. The waves that do not exist are zero."""
    coefficients = []
    for m in range(order + 1):
        number = lines.number
        if lines.rows(1, 2)[0, 0] != m:
            raise FormatError(f"line {number}: expected the line `{m} power` that starts the order m = {m}")
        lowest_degree = max(m, 1)
        degree_count = degree - lowest_degree + 1
        sign_count = 2 if m > 0 else 1
        waves = complex_columns(lines.rows(degree_count * sign_count, 4))
        waves = waves.reshape(2, degree_count, sign_count).transpose(0, 2, 1)
        coefficients.append(np.pad(waves, ((0, 0), (2 - sign_count, 0), (lowest_degree, 0))))
    return coefficients


def _without_weak_degrees(coefficients: list[np.ndarray]) -> list[np.ndarray]:
    """Drop the highest degrees, which hold almost no power. Refuse a file that needs more than MOST_DEGREE."""
    power_by_degree = np.asarray(sum((np.abs(waves) ** 2).sum((0, 1)) for waves in coefficients))
    power_from_degree = np.cumsum(power_by_degree[::-1])[::-1]  # the power in each degree and all the higher ones
    total_power = power_from_degree[0]
    if power_from_degree[MOST_DEGREE + 1 :].max(initial=0) > 1e-7 * total_power:
        raise FormatError(f"has waves beyond degree {MOST_DEGREE}; export its far field as a .cut")
    needed = (power_from_degree > 1e-14 * total_power).sum()
    kept = int(np.clip(needed, 4, MOST_DEGREE + 1))
    return [waves[..., :kept] for waves in coefficients[:kept]]


def _far_field(coefficients: list[np.ndarray], frequency: float | None) -> FarField:
    """Sum the waves on a grid of θ and φ, whose steps are at most 5°."""
    from scipy.special import sph_legendre_p_all

    degree = coefficients[0].shape[-1] - 1
    order = len(coefficients) - 1
    thetas = np.linspace(0, 180, max(2 * degree, 36) + 1)
    phis = np.linspace(0, 360, max(4 * order, 72), endpoint=False)
    off_pole = np.radians(np.clip(thetas, 1e-6, 180 - 1e-6))  # the sum divides by sinθ
    legendre, derivative = sph_legendre_p_all(degree, order, off_pole, diff_n=1)
    n = np.arange(degree + 1)
    normalization = np.sqrt(4 * np.pi / np.maximum(n * (n + 1), 1)) * 1j**n

    components = np.zeros((2, len(thetas), len(phis)), complex)
    for m, waves in enumerate(coefficients):
        slope = derivative[:, m]
        for sign, (te, tm) in zip((-1, 1), waves.swapaxes(0, 1).conj() * normalization, strict=True):
            over_sine = sign * m * legendre[:, m] / np.sin(off_pole)
            e_theta = te @ over_sine + tm @ slope
            e_phi = -1j * (te @ slope + tm @ over_sine)
            round_axis = np.exp(-1j * sign * m * np.radians(phis))
            components += np.array([e_theta, e_phi])[..., None] * sign**m * round_axis

    theta = np.repeat(thetas, len(phis))
    phi = np.tile(phis, len(thetas))
    vectors = vectors_of(theta, phi, components[0].ravel(), components[1].ravel(), "spherical")
    return FarField(theta, phi, vectors, frequency)
