"""This module describes aperture blockage: the convex shadow that the feed casts along the boresight."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dishsweep.optics import arguments
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords, along_chords, gauss_count, gauss_legendre
from dishsweep.optics.feed.layouts import convex_hull

_CROSSING_SAMPLES = 1024
"""Two outlines are compared at this many x, to find the intervals in which they cross."""

_BISECTIONS = 40
"""Each such interval is halved this often, which leaves about 10⁻¹² of its width."""


class Shadow(ABC):
    """A shadow is a convex region of the aperture plane. Its lengths are in wavelengths."""

    @property
    @abstractmethod
    def corners(self) -> np.ndarray:
        """Return the x of the shadow's two ends and of every kink in its outline, in ascending order."""

    @abstractmethod
    def span(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest y of the shadow at each x."""


@dataclass(frozen=True)
class DiscShadow(Shadow):
    """A round shadow on the dish, as seen along the boresight. No current flows under it.

    Parameters
    ----------
    diameter : float
        The diameter of the shadow, in wavelengths. For no shadow, give the Antenna none.
    x : float, optional
        The x of the shadow's centre, from the paraboloid's axis, in wavelengths. The centre's y is 0.

    Raises
    ------
    ValueError
        If the diameter is not above 0, or if a length is not a finite number.

    Examples
    --------
    >>> from dishsweep.optics import Antenna, DiscShadow, FeedArray, HalfAngle, Paraboloid
    >>> antenna = Antenna(Paraboloid(24, 10), FeedArray(HalfAngle(6), [[0, 0]]), shadow=DiscShadow(3))
    >>> antenna.shadow
    DiscShadow(diameter=3, x=0.0)
    """

    diameter: float
    x: float = 0.0

    def __post_init__(self) -> None:
        arguments.require_size("diameter", self.diameter)
        arguments.require_length("x", self.x)

    @property
    def corners(self) -> np.ndarray:
        return _disc_ends(self.diameter, self.x)

    def span(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        top = _disc_top(self.diameter, self.x, x)
        return -top, top


@dataclass(frozen=True)
class EllipseShadow(Shadow):
    """This shadow is an ellipse about (`x`, 0), with the full widths `width_x` and `width_y`."""

    x: float
    width_x: float
    width_y: float

    @property
    def corners(self) -> np.ndarray:
        return _disc_ends(self.width_x, self.x)

    def span(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        top = _disc_top(self.width_x, self.x, x) * (self.width_y / self.width_x)
        return -top, top


def _disc_ends(diameter: float, centre: float) -> np.ndarray:
    """Return the lowest and the highest x of a disc about (`centre`, 0)."""
    return centre + np.array([-0.5, 0.5]) * diameter


def _disc_top(diameter: float, centre: float, x: np.ndarray) -> np.ndarray:
    """Return the highest y at each x of a disc about (`centre`, 0). It is 0 beyond the disc."""
    return np.sqrt(np.maximum(diameter**2 / 4 - (x - centre) ** 2, 0))


@dataclass(frozen=True)
class _Aperture(Shadow):
    """This is the region inside a dish's rim, in the form of a shadow, so that the two can be intersected."""

    dish: Paraboloid

    @property
    def corners(self) -> np.ndarray:
        return _disc_ends(self.dish.diameter, self.dish.offset)

    def span(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        width_x, width_y = self.dish.widths
        if self.dish.rim == "rectangle":
            top = np.full(np.shape(x), width_y / 2)
        else:
            top = _disc_top(width_x, self.dish.offset, x) * (width_y / width_x)
        return -top, top


@dataclass(frozen=True)
class PolygonShadow(Shadow):
    """This shadow is a convex polygon. Its `vertices` (x, y) go round it in order."""

    vertices: tuple[tuple[float, float], ...]

    @classmethod
    def of_cells(cls, centres: np.ndarray, width: float, height: float) -> "PolygonShadow":
        """Return the convex hull of the rectangles that lie about each of the `centres` (N, 2)."""
        half_sizes = [max(width, 1e-6) / 2, height / 2]  # A cell that is seen edge-on keeps a little width.
        cell = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * half_sizes
        points = np.round((centres[:, None] + cell).reshape(-1, 2), 10)
        return cls(tuple((x, y) for x, y in convex_hull(points).tolist()))

    @property
    def corners(self) -> np.ndarray:
        return np.unique([x for x, _ in self.vertices])

    def span(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        edge_starts = np.array(self.vertices)
        edge_ends = np.roll(self.vertices, -1, axis=0)
        not_vertical = edge_starts[:, 0] != edge_ends[:, 0]
        x0, y0 = edge_starts[not_vertical].T
        x1, y1 = edge_ends[not_vertical].T
        fraction = (np.asarray(x)[..., None] - x0) / (x1 - x0)
        y = y0 + fraction * (y1 - y0)
        on_edge = np.abs(fraction - 0.5) <= 0.5 + 1e-9
        return np.where(on_edge, y, np.inf).min(-1), np.where(on_edge, y, -np.inf).max(-1)


def shadow_rule(shadow: Shadow, reflector: Paraboloid, slope: float, accuracy_db: float) -> Chords | None:
    """Return nodes with negative weights on the shadowed part of the dish, or None if the shadow misses the dish.

    Added to a rule for the whole dish, they take the shadowed currents away. The range of x is split wherever the
    outline of the shadowed part has a kink, so that the integrand is smooth in each piece. `slope` is the integrand's
    largest phase gradient, in radians per wavelength.
    """
    aperture = _Aperture(reflector)
    corners = shadow.corners
    first = max(corners[0], aperture.corners[0])
    last = min(corners[-1], aperture.corners[-1])
    if first >= last:
        return None
    inner_corners = corners[(corners > first) & (corners < last)]
    breaks = np.unique([first, last, *inner_corners, *_crossings(shadow, aperture, first, last)])
    x, x_weight = _rule_along_x(breaks, slope, accuracy_db)

    shadow_low, shadow_high = shadow.span(x)
    rim_low, rim_high = aperture.span(x)
    low = np.maximum(shadow_low, rim_low)
    high = np.minimum(shadow_high, rim_high)
    shaded = high > low
    if not shaded.any():
        return None
    count = gauss_count(slope * float((high - low).max()) / 2, accuracy_db)
    return along_chords(x[shaded], -x_weight[shaded], low[shaded], high[shaded], count)


def _rule_along_x(breaks: np.ndarray, slope: float, accuracy_db: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the x of the chords and their weights, with a Gauss rule between each pair of `breaks`."""
    all_x = []
    all_weights = []
    for left, right in pairwise(breaks):
        half_width = (right - left) / 2
        nodes, weights = gauss_legendre(gauss_count(slope * half_width * np.pi / 2, accuracy_db) + 3)
        # A round outline ends as a square root. The change of variable x = -cos(angle) makes that smooth.
        angle = np.pi / 2 * (nodes + 1)
        all_x.append(left + half_width * (1 - np.cos(angle)))
        all_weights.append(weights * half_width * np.pi / 2 * np.sin(angle))
    return np.concatenate(all_x), np.concatenate(all_weights)


def _crossings(one: Shadow, other: Shadow, first: float, last: float) -> np.ndarray:
    """Return the x between `first` and `last` at which two outlines cross. They are found by bisection."""

    def is_above(x: np.ndarray) -> np.ndarray:
        """Compare the lower and upper edge of one outline with those of the other. The result is (4 pairs, x)."""
        return np.array([edge > other_edge for edge in one.span(x) for other_edge in other.span(x)])

    angle = np.linspace(0, np.pi, _CROSSING_SAMPLES + 2)[1:-1]
    x = first + (last - first) * (1 - np.cos(angle)) / 2
    above = is_above(x)
    pair, index = np.nonzero(above[:, 1:] != above[:, :-1])
    if len(pair) == 0:
        return np.empty(0)
    left = x[index]
    right = x[index + 1]
    above_at_left = above[pair, index]
    for _ in range(_BISECTIONS):
        middle = (left + right) / 2
        same_as_left = is_above(middle)[pair, np.arange(len(pair))] == above_at_left
        left = np.where(same_as_left, middle, left)
        right = np.where(same_as_left, right, middle)
    return left


def is_lit(dish: Paraboloid, shadow: Shadow | None, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return whether each place (x, y) is inside the rim and outside the shadow."""

    def is_within(region: Shadow) -> np.ndarray:
        low, high = region.span(x)
        return (low < y) & (y < high) & (region.corners[0] < x) & (x < region.corners[-1])

    inside_rim = is_within(_Aperture(dish))
    return inside_rim if shadow is None else inside_rim & ~is_within(shadow)
