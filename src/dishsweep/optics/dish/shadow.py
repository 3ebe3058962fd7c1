"""Aperture blockage: the convex shadow that the feed casts along the boresight."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords, along_chords, gauss_count, gauss_legendre
from dishsweep.optics.feed.layouts import convex_hull


class Shadow(ABC):
    """A convex region of the aperture plane, in wavelengths."""

    @property
    @abstractmethod
    def corners(self) -> np.ndarray:
        """The ascending x of its two ends and of every kink in its outline."""

    @abstractmethod
    def span(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest y at each x."""


@dataclass(frozen=True)
class DiscShadow(Shadow):
    """A round shadow about (`x`, 0)."""

    diameter: float
    x: float = 0.0

    @property
    def corners(self) -> np.ndarray:
        return self.x + np.array([-0.5, 0.5]) * self.diameter

    def span(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        half = np.sqrt(np.maximum(self.diameter**2 / 4 - (x - self.x) ** 2, 0))
        return -half, half


@dataclass(frozen=True)
class _Aperture(Shadow):
    dish: Paraboloid

    @property
    def corners(self) -> np.ndarray:
        return DiscShadow(self.dish.diameter, self.dish.offset).corners

    def span(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        along_x, along_y = self.dish.widths
        half = DiscShadow(along_x, self.dish.offset).span(x)[1] * (along_y / along_x)
        half = np.full_like(half, along_y / 2) if self.dish.rim == "rectangle" else half
        return -half, half


@dataclass(frozen=True)
class PolygonShadow(Shadow):
    """A convex polygon, by its vertices (x, y) in order."""

    vertices: tuple[tuple[float, float], ...]

    @classmethod
    def of_cells(cls, centres: np.ndarray, width: float, height: float) -> "PolygonShadow":
        """The convex hull of a rectangle about each of the `centres` (N, 2)."""
        cell = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [max(width, 1e-6) / 2, height / 2]
        points = np.round((centres[:, None] + cell).reshape(-1, 2), 10)
        return cls(tuple((x, y) for x, y in convex_hull(points).tolist()))

    @property
    def corners(self) -> np.ndarray:
        return np.unique([x for x, _ in self.vertices])

    def span(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start, end = np.array(self.vertices), np.roll(self.vertices, -1, axis=0)
        slanted = start[:, 0] != end[:, 0]
        (x0, y0), (x1, y1) = start[slanted].T, end[slanted].T
        along = (np.asarray(x)[..., None] - x0) / (x1 - x0)
        y, crossed = y0 + along * (y1 - y0), np.abs(along - 0.5) <= 0.5 + 1e-9
        return np.where(crossed, y, np.inf).min(-1), np.where(crossed, y, -np.inf).max(-1)


def shadow_rule(shadow: Shadow, reflector: Paraboloid, slope: float, accuracy_db: float) -> Chords | None:
    """Nodes with negative weights on the part of the dish in shadow, or None if the shadow misses it.

    `slope` bounds the integrand's phase gradient, in radians per wavelength.
    """
    rim = _Aperture(reflector)
    first, last = max(shadow.corners[0], rim.corners[0]), min(shadow.corners[-1], rim.corners[-1])
    if first >= last:
        return None
    inner = shadow.corners[(shadow.corners > first) & (shadow.corners < last)]
    breaks = np.unique([first, last, *inner, *_crossings(shadow, rim, first, last)])
    xs, weights = [], []
    for left, right in pairwise(breaks):
        # x = -cos(angle) smooths the square root with which a round outline ends.
        half = (right - left) / 2
        nodes, weight = gauss_legendre(gauss_count(slope * half * np.pi / 2, accuracy_db) + 3)
        angle = np.pi / 2 * (nodes + 1)
        xs.append(left + half * (1 - np.cos(angle)))
        weights.append(weight * half * np.pi / 2 * np.sin(angle))
    x, x_weight = np.concatenate(xs), np.concatenate(weights)
    (low, high), (rim_low, rim_high) = shadow.span(x), rim.span(x)
    low, high = np.maximum(low, rim_low), np.minimum(high, rim_high)
    hit = high > low
    if not hit.any():
        return None
    count = gauss_count(slope * float((high - low).max()) / 2, accuracy_db)
    return along_chords(x[hit], -x_weight[hit], low[hit], high[hit], count)


def _crossings(a: Shadow, b: Shadow, first: float, last: float) -> np.ndarray:
    """The x between `first` and `last` at which two outlines cross, by bisection."""

    def above(x: np.ndarray) -> np.ndarray:
        return np.array([mine > theirs for mine in a.span(x) for theirs in b.span(x)])

    x = first + (last - first) * (1 - np.cos(np.linspace(0, np.pi, 1026)[1:-1])) / 2
    sides = above(x)
    pair, index = np.nonzero(sides[:, 1:] != sides[:, :-1])
    left, right, start = x[index], x[index + 1], sides[pair, index]
    for _ in range(40 if len(pair) else 0):
        middle = (left + right) / 2
        same = above(middle)[pair, np.arange(len(pair))] == start
        left, right = np.where(same, middle, left), np.where(same, right, middle)
    return left
