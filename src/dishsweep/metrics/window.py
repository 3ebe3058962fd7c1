"""This module samples discs and circles on the sky, finely enough that no whole lobe fits between the samples."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dishsweep.optics.fields.directions import BORESIGHT, at_offsets, from_az_el, offsets_from, to_az_el
from dishsweep.optics.fields.pattern import Grid, Pattern, apply_real
from dishsweep.optics.fields.waves import squared

SAMPLES_PER_LOBE = 6
"""There are at least this many samples across the narrowest lobe, which is about λ/D wide."""

SAMPLING_LOSS = 10**0.2
"""The top of a lobe is taken to be at most this factor in power (2 dB) above the nearest sample.

That sample is at most 0.71 steps away. There, a lobe of the shape cos² and 6 steps wide is 0.6 dB down. The rest is
a margin for sharper lobes.
"""

BORDER_STEPS = 1.5
"""Samples within this many steps of a region's edge belong to its border. That covers a cell's diagonal, √2 steps."""

_FEWEST_ON_CIRCLE = 72
"""Even a small circle has a sample every 5° of bearing."""

_FEWEST_STEPS_PER_RADIUS = 12
"""Even a small window has this many steps from its centre to its rim."""


class Circle:
    """A circle of `radius` radians about the direction `centre` (3,), with evenly spaced samples.

    bearings: the samples' bearings (n,) from the centre, in radians.
    directions: the samples' directions (3, n).
    visible: whether each sample (n,) is in the field of view.
    """

    def __init__(self, grid: Grid, centre: np.ndarray, radius: float) -> None:
        self.grid = grid
        self.centre = centre
        self.radius = radius
        circumference = 2 * np.pi * np.sin(min(radius, np.pi / 2))
        count = max(_FEWEST_ON_CIRCLE, int(circumference * SAMPLES_PER_LOBE / grid.resolution))
        self.bearings = 2 * np.pi * np.arange(count) / count
        self.directions = self.at(self.bearings)
        self.visible = in_view(grid, self.directions)
        azimuth, elevation = np.clip(to_az_el(self.directions), -grid.field_of_view, grid.field_of_view)
        self._to_elevations = grid.interpolator(elevation)
        self._to_azimuths = grid.interpolator(azimuth).astype(complex)

    def at(self, bearings: np.ndarray) -> np.ndarray:
        """Return the directions (3, ...) on the circle at these bearings."""
        return at_offsets(self.centre, self.offsets_at(bearings))

    def offsets_at(self, bearings: np.ndarray) -> np.ndarray:
        """Return the points on the circle at these bearings, as offsets x + jy in radians from its centre."""
        return self.radius * np.exp(1j * bearings)

    def power(self, field: Pattern) -> np.ndarray:
        """Return |field|² (..., n) at the samples."""
        return squared(np.vecdot(self._to_azimuths, apply_real(self._to_elevations, field.samples)))

    def encloses(self, directions: np.ndarray) -> np.ndarray:
        """Return whether each of the directions (3, n) is inside."""
        return self.centre @ directions >= np.cos(self.radius)

    def surrounds(self, offsets: np.ndarray) -> np.ndarray:
        """Return whether each of the offsets x + jy (n,) from the centre is inside."""
        return np.abs(offsets) <= self.radius

    def ends(self) -> np.ndarray:
        """Return the directions (3, 0 or 2) at which the circle leaves the field of view."""
        # Round the circle, z is a mean value plus a cosine of the bearing. The view ends at z = cos(field of view).
        swing = np.hypot(*self.centre[:2]) * np.sin(self.radius)
        mean_above_edge = self.centre[2] * np.cos(self.radius) - np.cos(self.grid.field_of_view)
        if abs(mean_above_edge) >= swing:
            return np.empty((3, 0))
        outward = np.arctan2(self.centre[1], self.centre[0])
        return self.at(outward + np.array([-1, 1]) * np.arccos(mean_above_edge / swing))


class Outline(Circle):
    """A convex polygon that can stand in for a circle.

    Its `corners` go anticlockwise, as offsets x + jy in radians from `centre`. Its `radius` is that of the farthest
    corner. Its `bearings` measure the distance along the outline, with 2π for the whole way round.
    """

    def __init__(self, grid: Grid, centre: np.ndarray, corners: np.ndarray) -> None:
        self._corners = np.append(corners, corners[0])
        self._sides = np.diff(self._corners)
        travelled = np.append(0, np.cumsum(np.abs(self._sides)))
        self._corner_bearings = 2 * np.pi * travelled / travelled[-1]
        super().__init__(grid, centre, float(np.abs(corners).max()))

    def offsets_at(self, bearings: np.ndarray) -> np.ndarray:
        return np.interp(bearings % (2 * np.pi), self._corner_bearings, self._corners)

    def encloses(self, directions: np.ndarray) -> np.ndarray:
        return self.surrounds(offsets_from(self.centre, directions))

    def surrounds(self, offsets: np.ndarray) -> np.ndarray:
        from_corners = offsets[:, None] - self._corners[:-1]
        left_of_side = (from_corners * self._sides.conj()).imag >= 0
        return left_of_side.all(1)

    def ends(self) -> np.ndarray:
        """Return the last directions (3, n) that are in view, wherever the outline crosses the edge of the view."""
        crossings = np.flatnonzero(self.visible != np.roll(self.visible, -1))
        if not len(crossings):
            return np.empty((3, 0))
        within_one_step = np.linspace(0, self.bearings[1], 200)
        directions = self.at(self.bearings[crossings, None] + within_one_step)
        height = np.where(in_view(self.grid, directions), directions[2], np.inf)
        return directions[:, np.arange(len(crossings)), height.argmin(1)]


class Window:
    """A disc of `radius` radians about the direction `centre` (3,), under a square mesh in azimuth and elevation.

    step: the most that two neighbouring samples are apart, in radians.
    spacing: how far apart (2, 1) they really are, in azimuth and in elevation.
    near: whether each sample (elevation, azimuth) is in the disc or on its border.
    near_in_frame: the same as a flat array, after a frame of one sample is put round the mesh.
    border: the flat indices of the samples on its border.
    weight: if it is set, a function of directions by which a search multiplies the power.
    weights: that function's values on the mesh.
    """

    weight: Callable[[np.ndarray], np.ndarray] | None = None
    weights: np.ndarray | None = None

    def __init__(self, grid: Grid, centre: np.ndarray, radius: float) -> None:
        self.grid = grid
        self.centre = centre
        self.radius = radius
        self.rim = Circle(grid, centre, radius)
        self.step = min(grid.resolution / SAMPLES_PER_LOBE, radius / _FEWEST_STEPS_PER_RADIUS)
        rim_azimuths, rim_elevations = to_az_el(self.rim.directions)
        self.azimuth = self._axis(rim_azimuths)
        self.elevation = self._axis(rim_elevations)
        self.spacing = np.array([[axis[1] - axis[0]] for axis in (self.azimuth, self.elevation)])
        self._to_elevations = grid.interpolator(self.elevation)
        self._to_azimuths = grid.interpolator(self.azimuth)
        cosines = self.cosines_from(centre)
        self.near = cosines >= np.cos(radius + BORDER_STEPS * self.step)
        self.near_in_frame = np.pad(self.near, 1).ravel()
        self.border = np.flatnonzero(self.near & (cosines <= np.cos(radius - BORDER_STEPS * self.step)))

    def _axis(self, angles: np.ndarray) -> np.ndarray:
        """Return even steps that reach one step beyond these angles, but not beyond the field of view."""
        edge = self.grid.field_of_view
        low = max(angles.min() - self.step, -edge)
        high = min(angles.max() + self.step, edge)
        return np.linspace(low, high, int(np.ceil((high - low) / self.step)) + 1)

    def cosines_from(self, direction: np.ndarray) -> np.ndarray:
        """Return the cosine (elevation, azimuth) of the angle from a direction (3,) to each sample."""
        return np.tensordot(direction, from_az_el(self.azimuth, self.elevation[:, None]), 1)

    def power(self, field: Pattern) -> np.ndarray:
        """Return |field|² (..., elevation, azimuth) on the mesh, times the `weights` if there are any."""
        power = field.power_on_mesh(self._to_azimuths, self._to_elevations)
        power = power.reshape(*field.samples.shape[:-2], *self.near.shape)
        if self.weights is None:
            return power
        return power * self.weights

    def holds(self, directions: np.ndarray) -> np.ndarray:
        """Return whether each of the directions (3, n) is in the disc and in the field of view."""
        return self.rim.encloses(directions) & in_view(self.grid, directions)


def in_view(grid: Grid, directions: np.ndarray) -> np.ndarray:
    """Return whether each of the directions (3, ...) is in the field of view. Its edge counts, despite rounding."""
    return directions[2] >= np.cos(grid.field_of_view * (1 + 1e-10))


@lru_cache(maxsize=2)
def whole_view(grid: Grid) -> Window:
    """Return the window that covers the field of view."""
    return Window(grid, BORESIGHT, grid.field_of_view)
