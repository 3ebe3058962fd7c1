"""This module finds the power that misses the dish, and the part of it that reaches the ground.

Each power is a matrix M (N, N), so that the weights a give the power aᴴMa.

The spillover is the power that the array radiates, less the flux of its near field into the dish.

To split the spillover at the horizon, think of the cone from the array's centre through the rim, continued behind the
dish. What misses the dish leaves in one of two ways:

1. Far away, in the directions beyond the rim. This is an integral of the far fields.
2. Through the cone's wall behind the rim. An element that is not at the cone's apex sends some rays past the rim and
   into the cone. This is the flux of the near fields through the wall.

The dish, the wall and the far sphere make a closed surface, so no power is lost between the near and the far fields.
Each part goes to the ground or to the sky by its direction, and so the horizon may cut across the dish.

The two parts add up to the spillover but for a small remainder. It goes to the ground in the share s of the rim that is
below the horizon. With the wall's flux weighted by (below - s), that makes

    ground = s (spillover - far field to the sky) + (1 - s) (far field to the ground) + weighted flux through the wall.

If the rim is wholly above or wholly below the horizon, only one of these three terms is needed.
"""

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.quadrature import gauss_legendre, terms_needed
from dishsweep.optics.feed.array import FeedArray
from dishsweep.optics.fields.directions import cross, direction, polar_angles
from dishsweep.optics.fields.waves import K, phasor
from dishsweep.optics.power.radiated import caught_matrix, gram, theta_ranges

_BLOCK = 2**18
"""The far integral holds about this many pairs of an element and a direction at once."""

# The other constants set how fine the rules are. They are choices, which the tests hold to traced rays.
_ACCURACY_DB = -80
"""The far integral's rule holds the phases of the elements' positions to this accuracy."""

_FEWEST_BEARINGS = 100
"""The rules have more than this many bearings round the array's axis."""

_RIM_POINTS = 2880
"""The rim is interpolated between this many points, which are 1/8° apart on a circle."""

_NODES_ALONG_WALL = 10
"""The wall has this many Gauss nodes on each bearing, from the rim to infinity."""


def positive(matrix: np.ndarray) -> np.ndarray:
    """Return the nearest Hermitian matrix (N, N) for which no weights give a negative power.

    Rounding can leave small negative eigenvalues, and an optimizer would make use of them.
    """
    powers, modes = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    return (modes * np.maximum(powers, 0)) @ modes.conj().T


def spillover_matrix(antenna: Antenna, overlap: np.ndarray) -> np.ndarray:
    """Return the matrix (N, N) of the power that misses the dish. `overlap` is that of the radiated power."""
    return positive(overlap - caught_matrix(antenna))


def ground_matrix(antenna: Antenna, spillover: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """Return the part (N, N) of the `spillover` that leaves below the horizon.

    `zenith` (3,) is a unit vector in the reflector's frame.
    """
    array = antenna.array
    up = antenna.frame @ zenith
    extent = 2 * float(np.hypot(*array.positions.T).max())
    degree = int(terms_needed(K * extent, _ACCURACY_DB) + max(model.degree for model in array.models) / 2)
    bearing_count = 4 * (max(degree, _FEWEST_BEARINGS) // 4 + 1)  # the next multiple of four
    phi = 2 * np.pi * (np.arange(bearing_count) + 0.5) / bearing_count
    rim = _rim_points(antenna, phi)

    below = _share_below_horizon(rim, up)
    share = below.mean()
    ground = np.zeros_like(spillover)
    if share > 0:
        ground += share * (spillover - _beyond_rim(array, phi, rim, up, degree))
    if share < 1:
        ground += (1 - share) * _beyond_rim(array, phi, rim, -up, degree)
    if 0 < share < 1:
        ground += _through_wall(antenna, rim, below - share)
    return positive(ground)


def _rim_points(antenna: Antenna, phi: np.ndarray) -> np.ndarray:
    """Return the rim's points (3, n) in the feed's frame, at the bearings `phi` (n,) round the array's axis."""
    points = antenna.seen_from_feed(antenna.reflector.ring(count=_RIM_POINTS))
    bearing = np.arctan2(points[1], points[0])
    turned = abs(np.unwrap(bearing)[-1] - bearing[0])  # about 2π if the rim goes round the axis, and about 0 if not
    if turned < np.pi:
        raise ValueError(
            "the array's axis misses the dish, so its spillover cannot be found; change its tilt to face the dish"
        )
    return np.array([np.interp(phi, bearing, coordinate, period=2 * np.pi) for coordinate in points])


def _share_below_horizon(rim: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Return how much (n,) of the step about each of the rim's points (3, n) is below the horizon, from 0 to 1."""
    sine_of_elevation = up @ rim / np.linalg.norm(rim, axis=0)
    change_over_step = np.abs(np.roll(sine_of_elevation, 1) - np.roll(sine_of_elevation, -1)) / 2
    return np.clip(0.5 - sine_of_elevation / (change_over_step + 1e-9), 0, 1)


def _beyond_rim(array: FeedArray, phi: np.ndarray, rim: np.ndarray, side: np.ndarray, degree: int) -> np.ndarray:
    """Return the far fields' overlap (N, N) over the directions beyond the rim that are on one side of the horizon.

    `side` (3,) points straight up for the sky, or straight down for the ground. The rule integrates harmonics up to
    `degree`.
    """
    low, high = _theta_limits(phi, rim, side)
    end = max(model.coverage for model in array.models)
    overlap = np.zeros((len(array), len(array)), complex)
    for start, stop in theta_ranges(end):
        first = np.clip(low, start, stop)
        last = np.clip(high, start, stop)
        used = last > first + 1e-12
        if not used.any():
            continue
        nodes, weights = gauss_legendre(int(degree * (last - first).max() / 4) + 8)
        span = (last - first)[used, None]
        theta = first[used, None] + span * (nodes + 1) / 2
        solid_angles = span * weights * np.sin(theta) / (4 * len(phi))  # divided by 4π
        directions = direction(theta, phi[used, None]).reshape(3, -1)
        _add_overlap(array, directions, solid_angles.ravel(), overlap)
    if end < np.pi:
        # A pattern file may end before θ = π. The power that it does not show is taken to leave evenly beyond its end.
        first = np.clip(low, end, np.pi)
        last = np.clip(high, end, np.pi)
        share = np.maximum(np.cos(first) - np.cos(last), 0).mean() / (1 + np.cos(end))
        overlap[np.diag_indices(len(array))] += share * np.array([model.unseen_power for model in array.models])
    return overlap


def _theta_limits(phi: np.ndarray, rim: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and highest θ (n,) that are beyond the rim and on this `side` of the horizon, on each bearing.

    From θ = 0 to π, a meridian crosses the horizon once. A bearing with no such θ has a highest below its lowest.
    """
    side_along_bearing = side[0] * np.cos(phi) + side[1] * np.sin(phi)
    horizon = np.arctan2(side[2], -side_along_bearing) % np.pi
    on_side_before = direction(horizon / 2, phi).T @ side > 0
    on_side_after = direction((horizon + np.pi) / 2, phi).T @ side > 0
    rim_theta, _ = polar_angles(rim)
    low = np.maximum(rim_theta, np.where(on_side_before, 0, horizon))
    high = np.where(on_side_after, np.pi, horizon)
    return low, high


def _add_overlap(array: FeedArray, directions: np.ndarray, weights: np.ndarray, overlap: np.ndarray) -> None:
    """Add to `overlap` (N, N) the far fields' overlap over directions (3, P) that have these `weights` (P,)."""
    root_weights = np.sqrt(weights)
    block_count = len(weights) * len(array) // _BLOCK + 1
    for block in np.array_split(np.arange(len(weights)), block_count):
        waves = phasor(array.sites.T @ directions[:, block]) * root_weights[block]
        fields = array.far_fields(directions[:, block], slice(None))
        if fields.shape[1] == 1:  # all the elements share one pattern, so only its magnitude counts
            fields = np.linalg.norm(fields, axis=0)[None]
        for field in fields:
            overlap += gram(field * waves)


def _through_wall(antenna: Antenna, rim: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the flux (N, N) into the cone through its wall behind the rim. Each bearing counts with its share (n,).

    What comes in there has missed the dish. What goes out there is counted in the far field beyond the rim, although
    the dish has caught it, so it is rightly taken off.

    The wall's points are rim / t, where t goes from 1 at the rim to 0 at infinity. Its area is (rim × step) dt / t³.
    """
    nodes, weights = gauss_legendre(_NODES_ALONG_WALL)
    t = (nodes + 1) / 2
    points = (rim[..., None] / t).reshape(3, -1)
    steps = (np.roll(rim, -1, 1) - np.roll(rim, 1, 1)) / 2
    inward_areas = (cross(rim, steps) * shares)[..., None] * weights / (2 * t**3)
    e = antenna.sources.near_fields("electric_field", points, slice(None))
    h = antenna.sources.near_fields("magnetic_field", points, slice(None))
    return (cross(h.conj(), inward_areas.reshape(3, 1, -1)) @ e.swapaxes(1, 2)).sum(0) / (4 * np.pi)
