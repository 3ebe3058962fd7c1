"""This module describes a smooth bend of the dish as a sum of polynomials, and fits such a sum to a measured map."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from dishsweep.optics import arguments

HIGHEST_DEGREE = 30
"""This is the highest polynomial degree in a config or in a fit. It has 496 terms."""

_TRIAL_DEGREES = (2, 4, 6, 9, 12, 16, 20, 25, HIGHEST_DEGREE)
"""A fit tries these degrees in turn."""

_EXACT_RMS = 1e-7
"""A fit that leaves less than this rms, in wavelengths, counts as exact. No higher degree is tried."""

_SAMPLES_AT_ONCE = 8192
"""A fit evaluates its polynomials at this many samples at a time, to limit its memory."""

Orders = list[tuple[int, int]]
"""Each pair (n, m) names one polynomial."""


@dataclass(frozen=True)
class Distortion:
    """A known, smooth bend of a dish. It is a sum of polynomials that is added to the surface's z.

    Parameters
    ----------
    terms : sequence of (int, int, float)
        Each term is (n, m, amplitude), with the amplitude in wavelengths. It stands for the Zernike polynomial
        amplitude × Rₙᵐ(ρ) × cos mφ, or sin |m|φ for a negative m. It needs |m| ≤ n and an even n - m. Both ρ and R
        are 1 on a round or elliptical rim, and at the corners of a rectangular rim.
    legendre : bool, optional
        If True, a term stands for amplitude × Pₙ(x) × Pₘ(y) instead. P is Legendre's polynomial, and x and y run
        from -1 to 1 across the rim's two widths.

    Raises
    ------
    ValueError
        If a term is not three finite numbers, or if its n and m name no polynomial.

    Examples
    --------
    This dish has astigmatism, with 0.05 wavelengths at the rim:

    >>> from dishsweep.optics import Distortion, Paraboloid
    >>> dish = Paraboloid(24, 10, distortion=Distortion([(2, 2, 0.05)]))
    >>> dish.distortion.terms
    ((2, 2, 0.05),)
    """

    terms: tuple[tuple[int, int, float], ...]
    legendre: bool = False

    def __post_init__(self) -> None:
        arguments.require_flag("legendre", self.legendre)
        if not isinstance(self.terms, Iterable):
            raise arguments.wrong_argument("terms", self.terms, "a list of (n, m, amplitude), such as [(2, 2, 0.05)]")
        terms = tuple(_checked_term(index, term, self.legendre) for index, term in enumerate(self.terms))
        object.__setattr__(self, "terms", terms)

    @property
    def degree(self) -> int:
        """Return the highest degree of the polynomials, in x and y together."""
        if self.legendre:
            return max((n + m for n, m, _ in self.terms), default=0)
        return max((n for n, _, _ in self.terms), default=0)

    def scaled(self, factor: float) -> "Distortion":
        """Return the distortion with every amplitude multiplied by `factor`."""
        return replace(self, terms=tuple((n, m, amplitude * factor) for n, m, amplitude in self.terms))

    def height(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the height in wavelengths at (x, y), which are the polynomials' own coordinates from -1 to 1."""
        terms = sorted(self.terms, key=lambda term: abs(term[1]))
        polynomials = _polynomials([(n, m) for n, m, _ in terms], x, y, self.legendre)
        parts = (amplitude * polynomial for (_, _, amplitude), polynomial in zip(terms, polynomials, strict=True))
        return sum(parts, np.zeros_like(x))


def _checked_term(index: int, term: Any, legendre: bool) -> tuple[int, int, float]:
    """Return a term as a tuple (n, m, amplitude), if it names a polynomial."""
    try:
        n, m, amplitude = term
    except (TypeError, ValueError):
        allowed = "(n, m, amplitude), in a list such as [(2, 2, 0.05)]"
        raise arguments.wrong_argument(f"terms[{index}]", term, allowed) from None
    if not (arguments.is_whole(n) and arguments.is_whole(m) and arguments.is_real(amplitude)):
        allowed = "two whole numbers n and m, and a finite amplitude in wavelengths"
        raise arguments.wrong_argument(f"terms[{index}]", term, allowed)
    if legendre and (n < 0 or m < 0):
        raise arguments.wrong_argument(f"terms[{index}]", term, "a Legendre term, with n ≥ 0 and m ≥ 0")
    if not legendre and (abs(m) > n or (n - m) % 2):
        raise arguments.wrong_argument(f"terms[{index}]", term, "a Zernike term, with |m| ≤ n and an even n - m")
    return int(n), int(m), amplitude


def _polynomials(orders: Orders, x: np.ndarray, y: np.ndarray, legendre: bool) -> Iterator[np.ndarray]:
    """Yield the polynomial of each (n, m), at the points (x, y)."""
    if legendre:
        return _legendre_products(orders, x, y)
    return _zernike_polynomials(orders, x, y)


def _legendre_products(orders: Orders, x: np.ndarray, y: np.ndarray) -> Iterator[np.ndarray]:
    """Yield Pₙ(x) × Pₘ(y) for each (n, m)."""
    highest = int(np.max(orders))
    along_x = np.polynomial.legendre.legvander(x, highest)
    along_y = np.polynomial.legendre.legvander(y, highest)
    for n, m in orders:
        yield along_x[..., n].reshape(x.shape) * along_y[..., m].reshape(x.shape)


def _zernike_polynomials(orders: Orders, x: np.ndarray, y: np.ndarray) -> Iterator[np.ndarray]:
    """Yield Zernike's polynomial for each (n, m). This is quickest if the orders are sorted by |m|.

    Rₙᵐ / ρᵐ is a Jacobi polynomial in t = 2ρ² - 1. And ρᵐ cos mφ and ρᵐ sin mφ are the two parts of (x + jy)ᵐ.
    """
    t = 2 * (x * x + y * y) - 1
    for m, group in groupby(orders, lambda order: abs(order[1])):
        same_m = list(group)
        harmonic = (x + 1j * y) ** m
        highest_n = max(n for n, _ in same_m)
        radial = _jacobi_polynomials(m, (highest_n - m) // 2, t)
        for n, signed_m in same_m:
            angular = harmonic.imag if signed_m < 0 else harmonic.real
            yield radial[(n - m) // 2] * angular


def _jacobi_polynomials(m: int, degree: int, t: np.ndarray) -> list[np.ndarray]:
    """Return Jacobi's polynomials Pₖ^(0, m)(t) for k from 0 to at least `degree`, by their three-term recurrence."""
    values = [np.ones_like(t), ((m + 2) * t - m) / 2]
    for k in range(2, degree + 1):
        n = 2 * k + m
        numerator = (n - 1) * (n * (n - 2) * t - m * m) * values[-1] - 2 * (k - 1) * (k + m - 1) * n * values[-2]
        values.append(numerator / (2 * k * (k + m) * (n - 2)))
    return values


def highest_degree(count: int) -> int:
    """Return the highest degree that `count` evenly spread samples determine, out to the rim."""
    return int(min(3.2 * count**0.25, 0.7 * count**0.5, HIGHEST_DEGREE))


@dataclass(frozen=True)
class Fit:
    """A `distortion` fits some heights, and leaves `rms` wavelengths. The lower its `score`, the better it predicts."""

    distortion: Distortion
    rms: float
    score: float

    @property
    def is_exact(self) -> bool:
        """Return whether the fit leaves only rounding error."""
        return self.rms < _EXACT_RMS


def best_fit(trials: list[Fit]) -> Fit:
    """Return the best of the fits to one set of samples.

    The degree is chosen by generalized cross-validation: it is the one that would best predict a sample that was left
    out of the fit. So the fit follows the bend and not the noise.
    """
    return min(trials, key=lambda trial: trial.score)


def trial_fits(x: np.ndarray, y: np.ndarray, heights: np.ndarray, legendre: bool) -> list[Fit]:
    """Return fits of rising degree to the heights (P,) at (x, y), in wavelengths.

    The last has the highest degree that the samples determine, or is the first that is exact.
    """
    highest = highest_degree(len(x))
    degrees = [degree for degree in _TRIAL_DEGREES if degree < highest] + [highest]
    trials = []
    for degree in degrees:
        distortion = _least_squares(_orders_up_to(degree, legendre), x, y, heights, legendre)
        degrees_of_freedom = len(x) - len(distortion.terms)
        rms = float(np.linalg.norm(distortion.height(x, y) - heights) / np.sqrt(degrees_of_freedom))
        trials.append(Fit(distortion, rms, score=rms / np.sqrt(degrees_of_freedom)))
        if trials[-1].is_exact:
            break
    return trials


def _orders_up_to(degree: int, legendre: bool) -> Orders:
    """Return the (n, m) of all the polynomials up to `degree`, sorted by |m|."""
    if legendre:
        orders = [(total - i, i) for total in range(degree + 1) for i in range(total + 1)]
    else:
        orders = [(n, n - 2 * i) for n in range(degree + 1) for i in range(n + 1)]
    return sorted(orders, key=lambda order: abs(order[1]))


def _least_squares(orders: Orders, x: np.ndarray, y: np.ndarray, heights: np.ndarray, legendre: bool) -> Distortion:
    """Return the sum of these polynomials that is closest to the heights, from the normal equations."""
    normal_matrix = np.zeros((len(orders), len(orders)))
    right_side = np.zeros(len(orders))
    for block in np.array_split(np.arange(len(x)), len(x) // _SAMPLES_AT_ONCE + 1):
        values = np.array(list(_polynomials(orders, x[block], y[block], legendre)))
        normal_matrix += values @ values.T
        right_side += values @ heights[block]
    ridge = 1e-13 * len(x) * np.eye(len(orders))  # This keeps the matrix from being singular.
    amplitudes = np.linalg.solve(normal_matrix + ridge, right_side).tolist()
    terms = tuple((n, m, amplitude) for (n, m), amplitude in zip(orders, amplitudes, strict=True))
    return Distortion(terms, legendre)
