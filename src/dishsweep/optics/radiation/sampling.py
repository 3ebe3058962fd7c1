"""This module works out from the geometry how finely the dish and the sky must be sampled.

Both counts follow from a phase. On the sky, it is how far the phase of the farthest source turns across the field of
view. On the dish, it is how far the phase of the integrand turns from the centre to the rim. The counts are only a
first estimate: `solver.converge` checks them against a direct sum.
"""

from dataclasses import dataclass, replace

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords, gauss_count, terms_needed
from dishsweep.optics.dish.shadow import shadow_rule
from dishsweep.optics.fields.pattern import Grid
from dishsweep.optics.fields.waves import K

SINGLE_PRECISION_DB = -100.0
"""Single precision rounds at about -130 dB, so it serves accuracies down to this level."""


@dataclass(frozen=True)
class Sampling:
    """The samples of the sky and the nodes on the dish, for errors below `accuracy_db` of the peak.

    grid: the directions in which the patterns are sampled.
    chords: the dish has this many chords, with as many nodes on each.
    edge_terms: how many terms along each axis describe how the fringe currents change with direction. With 0, the
        fringe currents are left out.
    """

    grid: Grid
    chords: int
    accuracy_db: float
    edge_terms: int = 0

    @property
    def dtype(self) -> np.dtype:
        """Return the smallest complex type that is precise enough."""
        return np.dtype(np.complex64 if self.accuracy_db >= SINGLE_PRECISION_DB else np.complex128)

    def finer(self, nodes: float = 1.0, samples: float = 1.0) -> "Sampling":
        """Return a sampling with the dish's `nodes` and the sky's `samples` along each axis multiplied by these."""
        grid = replace(self.grid, count=int(np.ceil(self.grid.count * samples)))
        return replace(self, grid=grid, chords=int(np.ceil(self.chords * nodes)))

    def patches(self, antenna: Antenna) -> list[Chords]:
        """Return the nodes on the whole dish and then, if it has a shadow, the nodes that subtract that part again."""
        dish = antenna.reflector
        patches = [dish.nodes(self.chords)]
        if antenna.shadow is not None:
            shadowed = shadow_rule(antenna.shadow, dish, 2 * self.chords / dish.radius, self.accuracy_db)
            if shadowed is not None:
                patches.append(shadowed)
        return patches


def outer_elements(antenna: Antenna) -> np.ndarray:
    """Return the indices of the outermost elements in eight directions, and of the innermost element."""
    bearings = np.arange(8) * np.pi / 4 + 0.1  # turned a little, so that the elements of a straight edge do not tie
    positions = antenna.array.positions
    outermost = (positions @ np.stack([np.cos(bearings), np.sin(bearings)])).argmax(0)
    innermost = np.hypot(*positions.T).argmin()
    return np.unique([*outermost, innermost])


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
    feed_x, feed_y, feed_z = antenna.element_points - centre[:, None]
    feed_reach = float((np.hypot(feed_x, feed_y) + sine * np.abs(feed_z)).max())
    phase = K * max(dish_reach, feed_reach) * field_of_view

    count = int(np.ceil(terms_needed(phase, accuracy_db))) + 1
    resolution = float(1 / (2 * dish_reach))
    return Grid(field_of_view, count, (dish.offset, 0.0, float(centre[2])), resolution)


def _chord_count(antenna: Antenna, field_of_view: float, accuracy_db: float) -> int:
    """Return how many nodes along each axis of the dish integrate the currents toward any direction in view."""
    dish = antenna.reflector
    slope = float(np.hypot(*ray_slopes(antenna)).max()) + steering_slope(antenna, field_of_view)
    phase = K * dish.radius * slope + taper_phase(antenna)
    return gauss_count(phase, accuracy_db) + bend_nodes(dish)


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
