"""This module works out from the geometry how finely the dish and the sky must be sampled.

Both counts follow from a phase. On the sky, it is how far the phase of the farthest source turns across the field of
view. On the dish, it is how far the phase of the integrand turns from the centre to the rim. The counts are only a
first estimate: `solver.converge` checks them against a direct sum.
"""

from dataclasses import dataclass, replace

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords, gauss_count, ring_rule, terms_needed
from dishsweep.optics.dish.shadow import DiscShadow, shadow_rule
from dishsweep.optics.dish.struts import strut_rule
from dishsweep.optics.feed.layouts import outermost
from dishsweep.optics.fields.pattern import Grid
from dishsweep.optics.fields.waves import K
from dishsweep.optics.paths.fed import Fineness
from dishsweep.optics.paths.lit_subreflector import uses_rings
from dishsweep.optics.paths.path import slopes_of_rays_from

SINGLE_PRECISION_DB = -100.0
"""Single precision rounds at about -130 dB, so it serves accuracies down to this level."""


@dataclass(frozen=True)
class Sampling:
    """The samples of the sky and the nodes on the dish, for errors below `accuracy_db` of the peak.

    grid: the directions in which the patterns are sampled.
    chords: the dish has this many chords, with as many nodes on each.
    edge_terms: how many terms along each axis describe how the fringe currents change with direction. With 0, the
        fringe currents are left out.
    density: the factor by which a subreflector has more nodes along each axis than its estimate.
    """

    grid: Grid
    chords: int
    accuracy_db: float
    edge_terms: int = 0
    density: float = 1.0

    @property
    def dtype(self) -> np.dtype:
        """Return the smallest complex type that is precise enough."""
        return np.dtype(np.complex64 if self.accuracy_db >= SINGLE_PRECISION_DB else np.complex128)

    def finer(self, nodes: float = 1.0, samples: float = 1.0) -> "Sampling":
        """Return a sampling with the dish's `nodes` and the sky's `samples` along each axis multiplied by these.

        A subreflector's nodes are estimated from a strict bound, and cost most, so they grow only by the root.
        """
        grid = replace(self.grid, count=int(np.ceil(self.grid.count * samples)))
        return replace(self, grid=grid, chords=int(np.ceil(self.chords * nodes)), density=self.density * nodes**0.5)

    def applied_to(self, antenna: Antenna) -> Antenna:
        """Return the antenna with as many nodes on its subreflector as this sampling asks for."""
        return antenna.with_fineness(Fineness(self.accuracy_db, self.density))

    def patches(self, antenna: Antenna) -> list[Chords]:
        """Return the nodes on the whole dish, those that subtract its shadow again, and those of the struts' field."""
        dish = antenna.reflector
        shadow = antenna.shadow
        slope = 2 * self.chords / dish.radius
        patches: list[Chords | None] = []
        lit = antenna.lit_subreflector
        if lit is not None and uses_rings(lit.conic):
            inner_radius = 0.0
            if isinstance(shadow, DiscShadow) and shadow.x == 0:  # The rings simply start at its edge.
                inner_radius, shadow = shadow.diameter / 2, None
            count = self._on_each_ring(antenna, lit.highest_order)
            patches.append(ring_rule(inner_radius, dish.radius, self.chords // 2 + 4, count))
        else:
            patches.append(dish.nodes(self.chords))
        if shadow is not None:
            patches.append(shadow_rule(shadow, dish, slope, self.accuracy_db))
        if antenna.struts:
            patches.append(strut_rule(tuple(antenna.struts), antenna.path, antenna.shadow, slope, self.accuracy_db))
        return [patch for patch in patches if patch is not None]

    def _on_each_ring(self, antenna: Antenna, highest_order: float) -> int:
        """Return how many nodes round a ring hold currents up to this Fourier order, and sum them toward the view."""
        phase = K * antenna.reflector.radius * np.sin(min(self.grid.field_of_view, np.pi / 2))
        steering = terms_needed(phase, self.accuracy_db)
        if len(antenna.array) == 1:  # The currents of a single feed may be steered, to make the targets.
            highest_order += steering
        return 2 * int(np.ceil(max(highest_order, (highest_order + steering) / 2) * self.density))


def outer_elements(antenna: Antenna) -> np.ndarray:
    """Return the indices of the outermost elements in eight directions, and of the innermost element."""
    return outermost(antenna.array.positions)


def ray_slopes(antenna: Antenna) -> np.ndarray:
    """Return the gradient of the aperture's phase, divided by k, as (x or y, outer elements, points on the dish).

    This is about (-u, -v) of the rays that the dish reflects.
    """
    points = antenna.reflector.ring(np.linspace(0, 1, 7), 24).reshape(3, -1)
    return antenna.path.ray_slopes(antenna.element_points[:, outer_elements(antenna)], points)


def estimate_sampling(antenna: Antenna, field_of_view: float, accuracy_db: float) -> Sampling:
    """Return the sampling that the bandwidths of the patterns and of the currents call for. Angles are in radians."""
    grid = _sky_grid(antenna, field_of_view, accuracy_db)
    chords = _chord_count(antenna, field_of_view, accuracy_db)
    return Sampling(grid, chords, accuracy_db)


def _sky_grid(antenna: Antenna, field_of_view: float, accuracy_db: float) -> Grid:
    """Return a grid that holds the field of the dish and of the feeds, with its phase about the middle of the dish."""
    dish = antenna.reflector
    heights = dish.ring(np.linspace(0, 1, 9))[2]
    centre = np.array([dish.offset, 0.0, (heights.max() + heights.min()) / 2])

    # A source's reach is the most that it lies to the side of the centre, as seen from within the field of view.
    sine = np.sin(field_of_view)
    dish_reach = dish.radius + sine * np.ptp(heights) / 2
    feeds = antenna.element_points
    if antenna.lit_subreflector is not None:
        feeds = np.hstack([feeds, antenna.path.first_mirror()])
    feed_x, feed_y, feed_z = feeds - centre[:, None]
    feed_reach = float((np.hypot(feed_x, feed_y) + sine * np.abs(feed_z)).max())
    phase = K * max(dish_reach, feed_reach) * field_of_view

    count = int(np.ceil(terms_needed(phase, accuracy_db))) + 1
    resolution = float(1 / (2 * dish_reach))
    return Grid(field_of_view, count, (dish.offset, 0.0, float(centre[2])), resolution)


def _chord_count(antenna: Antenna, field_of_view: float, accuracy_db: float) -> int:
    """Return how many nodes along each axis of the dish integrate the currents toward any direction in view."""
    dish = antenna.reflector
    slope = _steepest_slope(antenna) + steering_slope(antenna, field_of_view)
    phase = K * dish.radius * slope + taper_phase(antenna)
    return gauss_count(phase, accuracy_db) + bend_nodes(dish)


def _steepest_slope(antenna: Antenna) -> float:
    """Return the largest phase gradient of the dish's currents, divided by k, as the boresight sees them."""
    slope = float(np.hypot(*ray_slopes(antenna)).max())
    if antenna.lit_subreflector is None:
        return slope
    # The rim of a subreflector sends waves of its own to every part of the dish.
    points = antenna.reflector.ring(np.linspace(0, 1, 7), 24).reshape(3, -1)
    of_rim = slopes_of_rays_from(antenna.reflector, antenna.path.first_mirror(count=24), points)
    return max(slope, float(np.hypot(*of_rim).max()))


def taper_phase(antenna: Antenna) -> float:
    """Return a phase in radians that stands for how fast the feed's pattern changes across the dish.

    A feed's beam is about 1 / √directivity wide, so this counts such widths from the dish's centre to its rim.
    """
    directivity = max(model.directivity for model in antenna.array.models)
    return np.sqrt(directivity) * max(antenna.path.half_angles)


def bend_nodes(dish: Paraboloid) -> int:
    """Return how many more nodes along each axis the detail of a distortion calls for."""
    return 0 if dish.distortion is None else dish.distortion.degree


def steering_slope(antenna: Antenna, angle: float) -> float:
    """Return the largest phase gradient, divided by k, that a view `angle` radians off the boresight adds."""
    dish = antenna.reflector
    slope_at_rim = (abs(dish.offset) + dish.radius) / (2 * dish.focal_length)
    return float(np.sin(angle) + (1 - np.cos(angle)) * slope_at_rim)
