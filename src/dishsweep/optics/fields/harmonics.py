"""This module expands functions on the sphere in real spherical harmonics, and sums such expansions.

Each harmonic is scaled so that its mean square over the sphere is 1. An expansion up to degree L has (L + 1)²
coefficients, on its last axis. Degree n starts at index n², with its cosine orders 0 to n. Its sine orders 1 to n
follow them.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from dishsweep.optics.dish.quadrature import gauss_legendre

_WEAKEST_FITTED = 1e-6
"""A fit along a meridian drops what the samples hardly determine: singular values below this share of the largest."""


def degree_of(coefficients: np.ndarray) -> int:
    """Return the highest degree L of coefficients (..., (L + 1)²)."""
    return round(coefficients.shape[-1] ** 0.5) - 1


@lru_cache(maxsize=4)
def _indices(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return, for each coefficient, its degree, its order, and 1 if it is a sine or 0 if it is a cosine."""
    count_in_degree = 2 * np.arange(degree + 1) + 1
    degrees = np.repeat(np.arange(degree + 1), count_in_degree)
    index_in_degree = np.arange(len(degrees)) - degrees**2
    is_sine = index_in_degree > degrees
    orders = np.where(is_sine, index_in_degree - degrees, index_in_degree)
    return degrees, orders, is_sine.astype(int)


@lru_cache(maxsize=1024)
def _recurrence(n: int, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """Return the factors of the recurrence Yₙ = rise·z·Yₙ₋₁ - fall·Yₙ₋₂, as columns over the orders m.

    `rise` has the orders below n, and `fall` has those below n - 1.
    """
    m = np.arange(n)[:, None]
    rise = np.sqrt((4 * n**2 - 1) / (n**2 - m**2))
    fall = rise * np.sqrt(((n - 1) ** 2 - m**2) / abs(4 * (n - 1) ** 2 - 1))
    return rise.astype(dtype), fall[:-1].astype(dtype)


def by_degree(directions: np.ndarray, degree: int) -> Iterator[np.ndarray]:
    """Yield the harmonics (cosine or sine, n + 1 orders, P) of each degree n in turn, toward directions (3, P).

    The recurrence works in two buffers, so each array is overwritten two degrees later.
    """
    x, y, z = directions
    older, latest = np.zeros((2, 2, degree + 1, len(z)), z.dtype)
    latest[0, 0] = 1
    yield latest[:, :1]
    for n in range(1, degree + 1):
        new = older  # degree n takes the place of degree n - 2
        rise, fall = _recurrence(n, z.dtype)
        new[:, : n - 1] *= -fall
        new[:, :n] += latest[:, :n] * (rise * z)
        # The order n is the order n - 1 of the degree before, times x + jy and a scale.
        squared_scale = 3.0 if n == 1 else 1 + 0.5 / n
        cosine, sine = latest[:, n - 1] * squared_scale**0.5
        new[0, n] = cosine * x - sine * y
        new[1, n] = sine * x + cosine * y
        older = latest
        latest = new
        yield latest[:, : n + 1]


def paired(coefficients: np.ndarray) -> np.ndarray:
    """Return coefficients (k, (L + 1)²) as a table (k, degree, cosine or sine, order)."""
    degree = degree_of(coefficients)
    degrees, orders, is_sine = _indices(degree)
    table = np.zeros((len(coefficients), degree + 1, 2, degree + 1), coefficients.dtype)
    table[:, degrees, is_sine, orders] = coefficients
    return table


def _legendre(theta: np.ndarray, degree: int) -> np.ndarray:
    """Return the cosine harmonics (order, degree, θ) on the meridian φ = 0. These are the Legendre functions."""
    meridian = np.array([np.sin(theta), 0 * theta, np.cos(theta)])
    table = np.zeros((degree + 1, degree + 1, len(theta)))
    for n, (cosines, _) in enumerate(by_degree(meridian, degree)):
        table[: n + 1, n] = cosines
    return table


@lru_cache(maxsize=4)
def _cached_legendre(theta: tuple[float, ...], degree: int) -> np.ndarray:
    return _legendre(np.array(theta), degree)


@lru_cache(maxsize=2)
def _projection(theta: tuple[float, ...], degree: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return Gauss's rule (order, degree, node) for each harmonic, and two matrices from `theta` to the rule's nodes.

    Along a meridian an even order is a cosine series in θ, and an odd order is a sine series. The first matrix fits a
    cosine series, and the second a sine series.
    """
    nodes, weights = gauss_legendre(degree + 1)
    node_angles = np.arccos(nodes)
    multiples = np.arange(degree + 1)
    fits = []
    for wave in (np.cos, np.sin):
        to_series = np.linalg.pinv(wave(np.outer(theta, multiples)), _WEAKEST_FITTED)
        to_nodes = wave(np.outer(node_angles, multiples))
        fits.append(to_nodes @ to_series)
    return _legendre(node_angles, degree) * weights / 2, fits


def analyse(values: np.ndarray, theta: np.ndarray, phi0: float, degree: int) -> np.ndarray:
    """Return the coefficients (k, (L + 1)²) of values (k, θ, φ), for L = `degree`. The angles are in radians.

    φ must go once round in even steps from `phi0`. A Fourier transform round each ring separates the orders. Each
    order is then fitted along θ, and integrated against the Legendre functions by Gauss's rule.
    """
    rule, fits = _projection(tuple(theta), degree)
    phi_count = values.shape[-1]
    orders = np.arange(min(degree, (phi_count - 1) // 2) + 1)
    series = np.fft.fft(values) / phi_count
    turn = np.exp(-1j * orders * phi0)
    positive = series[..., orders] * turn
    negative = series[..., -orders] / turn
    rings = np.stack([positive + negative, 1j * (positive - negative)])  # (cosine or sine, k, θ, order)
    rings = rings.transpose(3, 2, 0, 1) / 2
    rings = np.ascontiguousarray(rings).reshape(len(orders), len(theta), -1).view(float)  # the matrices are real

    table = np.zeros((degree + 1, degree + 1, rings.shape[-1]))
    for parity, fit in enumerate(fits):
        same_parity = slice(parity, len(orders), 2)
        table[same_parity] = rule[same_parity] @ (fit @ rings[same_parity])
    coefficients = table.view(complex).reshape(degree + 1, degree + 1, 2, -1)  # (order, degree, cosine or sine, k)
    degree_index, order_index, is_sine = _indices(degree)
    return coefficients[order_index, degree_index, is_sine].T


def on_rings(coefficients: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Sum expansions (k, (L + 1)²) on a mesh of angles in radians, and return the values (k, θ, φ)."""
    degree = degree_of(coefficients)
    size = degree + 1
    table = paired(coefficients).transpose(3, 1, 0, 2)  # (order, degree, k, cosine or sine)
    table = np.ascontiguousarray(table).reshape(size, size, -1)
    cached_degree = 16 * (degree // 16) + 15  # so that one cached table serves 16 degrees
    legendre = _cached_legendre(tuple(theta), cached_degree)[:size, :size]

    # Sum over the degrees, which leaves a Fourier series round each ring. Then sum that.
    rings = (legendre.transpose(0, 2, 1) @ table.view(float)).view(complex)
    rings = rings.reshape(size, len(theta), -1, 2).transpose(2, 1, 3, 0)  # (k, θ, cosine or sine, order)
    rings = rings.reshape(-1, 2 * size)
    angles = np.outer(np.arange(size), phi)
    waves = np.vstack([np.cos(angles), np.sin(angles)])
    return (rings @ waves).reshape(-1, len(theta), len(phi))


def spectrum(coefficients: np.ndarray) -> np.ndarray:
    """Return the mean square (L + 1,) that each degree holds, summed over the expansions (k, (L + 1)²)."""
    degrees, _, _ = _indices(degree_of(coefficients))
    return np.bincount(degrees, (np.abs(coefficients) ** 2).sum(0))
