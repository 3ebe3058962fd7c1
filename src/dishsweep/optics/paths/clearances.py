"""This module finds by rays what stands in whose way in an antenna with a subreflector. Lengths are in wavelengths.

A clearance is the least distance from an obstacle to the rays. It is negative if the obstacle is among them.
"""

from dataclasses import dataclass

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.shadow import DiscShadow, EllipseShadow, Shadow, is_lit
from dishsweep.optics.dish.subreflector import Conic
from dishsweep.optics.feed.layouts import pitch
from dishsweep.optics.fields.directions import dot

_RIM_POINTS = 360
_RAYS = 60  # The share of the rays that something blocks is counted on this many along each axis of the aperture.


@dataclass(frozen=True)
class Clearances:
    """`subreflector` and `array` are clearances from the beam. `array_from_rays` is from the rays to the dish.

    The two shares are of the aperture outside the antenna's shadow: that whose rays the array blocks, and that whose
    rays from the array would first have to pass through the dish.
    """

    subreflector: float
    array: float
    array_from_rays: float
    blocked_by_array: float
    blocked_by_dish: float


def shadow_of(conic: Conic) -> Shadow:
    """Return the shadow that a subreflector casts along the boresight."""
    centre, width_x, width_y = conic.outline
    if conic.dish.offset == 0 and conic.axis_tilt == 0:
        return DiscShadow(width_y)
    return EllipseShadow(centre, width_x, width_y)


def clearances(antenna: Antenna) -> Clearances:
    """Return the clearances of an antenna with a subreflector. Each element counts as a ball one spacing wide."""
    assert antenna.lit_subreflector is not None
    conic = antenna.lit_subreflector.conic
    dish = antenna.reflector.unbent
    elements = antenna.element_points
    radius = pitch(antenna.array.positions) / 2

    nodes = dish.nodes(_RAYS)
    x, y = (values.ravel() for values in np.broadcast_arrays(nodes.x[:, None], nodes.y))
    shares = nodes.weight.ravel() / dish.area * is_lit(dish, antenna.shadow, x, y)
    ends = dish.surface(x, y)
    images = conic.image_of(x, y)
    far_away = ends + np.array([[0], [0], [1e3 * dish.focal_length]])
    is_blocked = np.zeros(len(x), bool)
    nearest = np.inf
    for element in elements.T:
        to_dish = _distances(element, images, ends)
        nearest = min(nearest, float(to_dish.min()))
        is_blocked |= np.minimum(to_dish, _distances(element, ends, far_away)) < radius

    in_front = dish.holds(elements)
    array_gap = _gap_to_beam(dish, elements[:, in_front]) - radius if in_front.any() else np.inf
    return Clearances(
        subreflector=_gap_to_beam(dish, conic.ring(np.linspace(0, 1, 5), 72).reshape(3, -1)),
        array=array_gap,
        array_from_rays=nearest - radius if in_front.any() else np.inf,
        blocked_by_array=float(shares @ is_blocked),
        blocked_by_dish=float(shares @ _crosses_dish(dish, antenna.shadow, antenna.origin, images)),
    )


def _gap_to_beam(dish: Paraboloid, points: np.ndarray) -> float:
    """Return the least distance from points (3, P) to the beam that leaves the aperture."""
    rim = dish.ring(count=_RIM_POINTS)
    to_rim = np.hypot(points[0][:, None] - rim[0], points[1][:, None] - rim[1]).min(1)
    return float(np.where(is_lit(dish, None, points[0], points[1]), -to_rim, to_rim).min())


def _distances(point: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the distances (P,) from a point (3,) to the segments between `starts` and `ends`, each (3, P)."""
    spans = ends - starts
    offsets = point[:, None] - starts
    along = np.clip(dot(offsets, spans) / dot(spans, spans), 0, 1)
    return np.linalg.norm(offsets - along * spans, axis=0)


def _crosses_dish(dish: Paraboloid, shadow: Shadow | None, start: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return whether each ray from `start` (3,) to `ends` (3, P) passes through the dish outside its shadow."""
    if dish.holds(start):
        return np.zeros(ends.shape[1], bool)
    behind = np.broadcast_to(start[:, None], ends.shape)
    in_front = ends
    for _ in range(30):
        middle = (behind + in_front) / 2
        is_in_front = dish.holds(middle)
        behind, in_front = np.where(is_in_front, behind, middle), np.where(is_in_front, middle, in_front)
    return is_lit(dish, shadow, behind[0], behind[1])
