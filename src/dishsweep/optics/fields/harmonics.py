"""Real spherical harmonics, scaled so that each has a mean square of 1 over the sphere.

Coefficients are (..., (L + 1)²). Degree l starts at l², with its cosine orders 0 to l, then its sine orders 1 to l.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from dishsweep.optics.dish.quadrature import gauss_legendre


def degree_of(coefficients: np.ndarray) -> int:
    return round(coefficients.shape[-1] ** 0.5) - 1


@lru_cache(maxsize=4)
def _layout(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each coefficient: its degree, its order, and whether it is a sine."""
    n = np.repeat(np.arange(degree + 1), 2 * np.arange(degree + 1) + 1)
    place = np.arange(len(n)) - n**2
    return n, np.where(place > n, place - n, place), (place > n).astype(int)


@lru_cache(maxsize=1024)
def _recurrence(n: int, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """The factors of Yₙ = rise·z·Yₙ₋₁ - fall·Yₙ₋₂, as columns over the orders m < n."""
    m = np.arange(n)[:, None]
    rise = np.sqrt((4 * n**2 - 1) / (n**2 - m**2))
    return rise.astype(dtype), (rise * np.sqrt(((n - 1) ** 2 - m**2) / abs(4 * (n - 1) ** 2 - 1)))[:-1].astype(dtype)


def by_degree(directions: np.ndarray, degree: int) -> Iterator[np.ndarray]:
    """For each degree l in turn, its harmonics (cosine or sine, l + 1, P) toward directions (3, P).

    Each array is overwritten two degrees later.
    """
    x, y, z = directions
    older, old = np.zeros((2, 2, degree + 1, len(z)), z.dtype)
    old[0, 0] = 1
    yield old[:, :1]
    for n in range(1, degree + 1):
        rise, fall = _recurrence(n, z.dtype)
        older[:, : n - 1] *= -fall
        older[:, :n] += old[:, :n] * (rise * z)
        cosine, sine = old[:, n - 1] * (3.0 if n == 1 else 1 + 0.5 / n) ** 0.5
        older[0, n], older[1, n] = cosine * x - sine * y, sine * x + cosine * y
        older, old = old, older
        yield old[:, : n + 1]


def paired(coefficients: np.ndarray) -> np.ndarray:
    """Coefficients (k, (L + 1)²) as a table (k, degree, cosine or sine, order)."""
    degree = degree_of(coefficients)
    n, m, sine = _layout(degree)
    table = np.zeros((len(coefficients), degree + 1, 2, degree + 1), coefficients.dtype)
    table[:, n, sine, m] = coefficients
    return table


@lru_cache(maxsize=4)
def _legendre(angles: tuple[float, ...], degree: int) -> np.ndarray:
    """The cosine harmonics on the meridian φ = 0: (order, degree, θ)."""
    theta, table = np.array(angles), np.zeros((degree + 1, degree + 1, len(angles)))
    for n, values in enumerate(by_degree(np.array([np.sin(theta), 0 * theta, np.cos(theta)]), degree)):
        table[: n + 1, n] = values[0]
    return table


@lru_cache(maxsize=2)
def _projection(theta: tuple[float, ...], degree: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """Gauss's rule for each harmonic (order, degree, node), and the fits from `theta` to its nodes.

    Along a meridian an even order is a cosine series in θ, and an odd one a sine series.
    """
    nodes, weights = gauss_legendre(degree + 1)
    angles, k = np.arccos(nodes), np.arange(degree + 1)
    fits = [wave(np.outer(angles, k)) @ np.linalg.pinv(wave(np.outer(theta, k)), 1e-6) for wave in (np.cos, np.sin)]
    return _legendre.__wrapped__(tuple(angles), degree) * weights / 2, fits


def analyse(values: np.ndarray, theta: np.ndarray, phi0: float, degree: int) -> np.ndarray:
    """The coefficients (k, (L + 1)²) of values (k, θ, φ), on even steps round φ from `phi0`."""
    rule, fits = _projection(tuple(theta), degree)
    count = values.shape[-1]
    orders = np.arange(min(degree, (count - 1) // 2) + 1)
    series, turn = np.fft.fft(values) / count, np.exp(-1j * orders * phi0)
    up, down = series[..., orders] * turn, series[..., -orders] / turn
    rings = np.stack([up + down, 1j * (up - down)]).transpose(3, 2, 0, 1) / 2  # (order, θ, cosine or sine, k)
    rings = np.ascontiguousarray(rings).reshape(len(orders), len(theta), -1).view(float)
    table = np.zeros((degree + 1, degree + 1, rings.shape[-1]))
    for parity, fit in enumerate(fits):
        some = slice(parity, len(orders), 2)
        table[some] = rule[some] @ (fit @ rings[some])
    n, m, sine = _layout(degree)
    return table.view(complex).reshape(degree + 1, degree + 1, 2, -1)[m, n, sine].T


def on_rings(coefficients: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """The sums (k, θ, φ) of coefficients (k, (L + 1)²) on a mesh."""
    degree = degree_of(coefficients)
    table = np.ascontiguousarray(paired(coefficients).transpose(3, 1, 0, 2)).reshape(degree + 1, degree + 1, -1)
    legendre = _legendre(tuple(theta), degree | 15)[: degree + 1, : degree + 1]  # one table serves several degrees
    rings = (legendre.transpose(0, 2, 1) @ table.view(float)).view(complex)
    angles = np.outer(np.arange(degree + 1), phi)
    rings = rings.reshape(degree + 1, len(theta), -1, 2).transpose(2, 1, 3, 0).reshape(-1, 2 * degree + 2)
    return (rings @ np.vstack([np.cos(angles), np.sin(angles)])).reshape(-1, len(theta), len(phi))


def spectrum(coefficients: np.ndarray) -> np.ndarray:
    """The mean square (L + 1,) that each degree holds."""
    return np.bincount(_layout(degree_of(coefficients))[0], (np.abs(coefficients) ** 2).sum(0))
