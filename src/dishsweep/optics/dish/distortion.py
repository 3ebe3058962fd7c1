"""Smooth departures from the paraboloid: a sum of polynomials over the aperture, and their fit to a measured map."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

HIGHEST_DEGREE = 30
_DEGREES = (2, 4, 6, 9, 12, 16, 20, 25, HIGHEST_DEGREE)
_EXACT = 1e-7  # wavelengths


@dataclass(frozen=True)
class Distortion:
    """Added to the surface's z. `terms` are Zernike's (n, m, amplitude): amplitude × Rₙᵐ(ρ) × cos mφ, or sin |m|φ for
    a negative m. ρ is 1 on a round or elliptical rim, and at the corners of a rectangular one.

    With `legendre` they are instead amplitude × Pₙ(x) × Pₘ(y), each from one side of the rim to the other.
    """

    terms: tuple[tuple[int, int, float], ...]
    legendre: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple(map(tuple, self.terms)))
        if not self.legendre and any(abs(m) > n or (n - m) % 2 for n, m, _ in self.terms):
            raise ValueError("a Zernike term needs |m| ≤ n, and an even n - m")

    @property
    def degree(self) -> int:
        return max((n + m * self.legendre for n, m, _ in self.terms), default=0)

    def scaled(self, factor: float) -> "Distortion":
        return replace(self, terms=tuple((n, m, size * factor) for n, m, size in self.terms))

    def height(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """At coordinates that are 1 where ρ is, or at the rim's sides."""
        terms = sorted(self.terms, key=lambda term: abs(term[1]))
        shapes = _shapes([term[:2] for term in terms], x, y, self.legendre)
        return sum((term[2] * shape for term, shape in zip(terms, shapes, strict=True)), np.zeros_like(x))


def _shapes(orders: list[tuple[int, int]], x: np.ndarray, y: np.ndarray, legendre: bool) -> Iterator[np.ndarray]:
    """The polynomial of each (n, m). It is quickest where equal |m| stand together."""
    if legendre:
        along_x, along_y = (np.polynomial.legendre.legvander(at, int(np.max(orders))) for at in (x, y))
        yield from (along_x[..., n].reshape(x.shape) * along_y[..., m].reshape(x.shape) for n, m in orders)
        return
    t = 2 * (x * x + y * y) - 1
    for m, group in groupby(orders, lambda order: abs(order[1])):
        some, turn = list(group), (x + 1j * y) ** m
        radial = [np.ones_like(t), ((m + 2) * t - m) / 2]  # Rₙᵐ / ρᵐ is Jacobi's polynomial (0, m) in t
        for k in range(2, (max(n for n, _ in some) - m) // 2 + 1):
            n = 2 * k + m
            rise = (n - 1) * (n * (n - 2) * t - m * m) * radial[-1] - 2 * (k - 1) * (k + m - 1) * n * radial[-2]
            radial.append(rise / (2 * k * (k + m) * (n - 2)))
        yield from (radial[(n - m) // 2] * (turn.imag if own < 0 else turn.real) for n, own in some)


def highest_degree(count: int) -> int:
    """That which `count` evenly spread samples pin down, out to the rim."""
    return int(min(3.2 * count**0.25, 0.7 * count**0.5, HIGHEST_DEGREE))


def fit(x: np.ndarray, y: np.ndarray, heights: np.ndarray, legendre: bool) -> tuple[Distortion, float]:
    """The sum that best predicts samples left out of it (generalized cross-validation), and the rms that remains."""
    most, fits = highest_degree(len(x)), []
    for degree in [*(degree for degree in _DEGREES if degree < most), most]:
        orders = [(n - i, i) if legendre else (n, n - 2 * i) for n in range(degree + 1) for i in range(n + 1)]
        orders.sort(key=lambda order: abs(order[1]))
        normal, right = np.zeros((len(orders), len(orders))), np.zeros(len(orders))
        for some in np.array_split(np.arange(len(x)), len(x) // 8192 + 1):
            matrix = np.array(list(_shapes(orders, x[some], y[some], legendre)))
            normal, right = normal + matrix @ matrix.T, right + matrix @ heights[some]
        sizes = np.linalg.solve(normal + 1e-13 * len(x) * np.eye(len(orders)), right).tolist()
        found = Distortion(tuple((*order, size) for order, size in zip(orders, sizes, strict=True)), legendre)
        spare = len(x) - len(orders)
        rest = float(np.linalg.norm(found.height(x, y) - heights) / np.sqrt(spare))
        fits.append((rest / np.sqrt(spare), found, rest))
        if rest < _EXACT:
            break
    return min(fits, key=lambda one: one[0])[1:]
