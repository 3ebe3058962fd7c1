"""How finely the dish and the sky must be sampled, worked out from the geometry."""

from dataclasses import dataclass, replace

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords, gauss_count, terms_needed
from dishsweep.optics.dish.shadow import shadow_rule
from dishsweep.optics.fields.directions import dot
from dishsweep.optics.fields.pattern import Grid
from dishsweep.optics.fields.waves import K

SINGLE_PRECISION_DB = -100.0
"""Single precision rounds at about -130 dB, so it serves accuracies down to this."""


@dataclass(frozen=True)
class Sampling:
    """The sky's grid, and the dish's `chords` × `chords` nodes, for errors below `accuracy_db` of the peak.

    edge_terms: how many, along each axis, describe the fringe currents' change with direction; 0 leaves them out.
    """

    grid: Grid
    chords: int
    accuracy_db: float
    edge_terms: int = 0

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.complex64 if self.accuracy_db >= SINGLE_PRECISION_DB else np.complex128)

    def finer(self, nodes: float = 1.0, samples: float = 1.0) -> "Sampling":
        """The same with so many times the nodes, and the samples, along each axis."""
        grid = replace(self.grid, count=int(np.ceil(self.grid.count * samples)))
        return replace(self, grid=grid, chords=int(np.ceil(self.chords * nodes)))

    def patches(self, antenna: Antenna) -> list[Chords]:
        """The nodes on the dish, and those that take its shadowed part away again."""
        dish = antenna.reflector
        patches = [dish.nodes(self.chords)]
        if antenna.shadow is not None:
            shade = shadow_rule(antenna.shadow, dish, 2 * self.chords / dish.radius, self.accuracy_db)
            patches += [] if shade is None else [shade]
        return patches


def outer_elements(antenna: Antenna) -> np.ndarray:
    """The indices of the outermost elements in eight directions, and of the innermost."""
    bearing = np.arange(8) * np.pi / 4 + 0.1
    positions = antenna.array.positions
    farthest = (positions @ np.stack([np.cos(bearing), np.sin(bearing)])).argmax(0)
    return np.unique([*farthest, np.hypot(*positions.T).argmin()])


def ray_slopes(antenna: Antenna) -> np.ndarray:
    """The aperture's phase gradient over k, (2, outer elements, points): about (-u, -v) of the reflected rays."""
    points = antenna.reflector.ring(np.linspace(0, 1, 7), 24).reshape(3, 1, -1)
    rays = points - antenna.element_points[:, outer_elements(antenna), None]
    rays /= np.sqrt(dot(rays, rays))
    return -antenna.reflector.normal(points[0], points[1])[:2] * (1 - rays[2]) - rays[:2]


def estimate_sampling(antenna: Antenna, field_of_view: float, accuracy_db: float) -> Sampling:
    """The sampling that the bandwidths of the currents and of the patterns call for."""
    dish, sine = antenna.reflector, np.sin(field_of_view)
    heights = dish.ring(np.linspace(0, 1, 9))[2]
    centre = np.array([dish.offset, 0.0, (heights.max() + heights.min()) / 2])
    feeds = antenna.element_points - centre[:, None]
    dish_reach = dish.radius + sine * np.ptp(heights) / 2
    reach = max(dish_reach, float((np.hypot(feeds[0], feeds[1]) + sine * np.abs(feeds[2])).max()))
    count = int(np.ceil(terms_needed(K * reach * field_of_view, accuracy_db))) + 1
    grid = Grid(field_of_view, count, (dish.offset, 0.0, float(centre[2])), float(1 / (2 * dish_reach)))

    slope = float(np.hypot(*ray_slopes(antenna)).max()) + steering_slope(antenna, field_of_view)
    taper = np.sqrt(max(model.directivity for model in antenna.array.models)) * max(dish.half_angles)
    return Sampling(grid, gauss_count(K * dish.radius * slope + taper, accuracy_db) + bend_nodes(dish), accuracy_db)


def bend_nodes(dish: Paraboloid) -> int:
    """The further nodes along each axis that a distortion's detail calls for."""
    return 0 if dish.distortion is None else dish.distortion.degree


def steering_slope(antenna: Antenna, angle: float) -> float:
    """The largest phase gradient over k that looking `angle` off the boresight adds across the aperture."""
    dish = antenna.reflector
    steepness = (abs(dish.offset) + dish.radius) / (2 * dish.focal_length)
    return float(np.sin(angle) + (1 - np.cos(angle)) * steepness)
