"""Discs and circles on the sky, sampled finely enough that no lobe hides between the samples."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dishsweep.optics.fields.directions import BORESIGHT, around, from_az_el, offsets_from, to_az_el
from dishsweep.optics.fields.pattern import Grid, Pattern, apply_real
from dishsweep.optics.fields.waves import squared

SAMPLES_PER_LOBE = 6
SAMPLING_LOSS = 10**0.2
"""How far, in power, the nearest sample can lie below the top of a lobe."""


class Circle:
    """A circle of angular `radius` about the direction `centre`, as far as it lies in the field of view."""

    def __init__(self, grid: Grid, centre: np.ndarray, radius: float) -> None:
        self.grid, self.centre, self.radius = grid, centre, radius
        count = max(72, int(2 * np.pi * np.sin(min(radius, np.pi / 2)) * SAMPLES_PER_LOBE / grid.resolution))
        self.bearings = 2 * np.pi * np.arange(count) / count
        self.directions = self.at(self.bearings)
        self.visible = in_view(grid, self.directions)
        azimuth, elevation = np.clip(to_az_el(self.directions), -grid.field_of_view, grid.field_of_view)
        self._rows, self._columns = grid.interpolator(elevation), grid.interpolator(azimuth).astype(complex)

    def at(self, bearings: np.ndarray) -> np.ndarray:
        return around(self.centre, self.radius, bearings)

    def power(self, field: Pattern) -> np.ndarray:
        """|field|² (..., bearings)."""
        return squared(np.vecdot(self._columns, apply_real(self._rows, field.samples)))

    def encloses(self, directions: np.ndarray) -> np.ndarray:
        return self.centre @ directions >= np.cos(self.radius)

    def ends(self) -> np.ndarray:
        """The directions (3, 0 or 2) at which the circle leaves the field of view."""
        tilt = np.hypot(*self.centre[:2]) * np.sin(self.radius)
        height = self.centre[2] * np.cos(self.radius) - np.cos(self.grid.field_of_view)
        if abs(height) >= tilt:
            return np.empty((3, 0))
        return self.at(np.arctan2(self.centre[1], self.centre[0]) + np.array([-1, 1]) * np.arccos(height / tilt))


class Outline(Circle):
    """A convex polygon, by its `corners` in order, as x + jy in radians from `centre`.

    Its `radius` is that of the farthest, and its `bearings` count the distance along it.
    """

    def __init__(self, grid: Grid, centre: np.ndarray, corners: np.ndarray) -> None:
        self._corners = np.append(corners, corners[0])
        travelled = np.append(0, np.cumsum(np.abs(np.diff(self._corners))))
        self._marks = 2 * np.pi * travelled / travelled[-1]
        super().__init__(grid, centre, float(np.abs(corners).max()))

    def at(self, bearings: np.ndarray) -> np.ndarray:
        offsets = np.interp(bearings % (2 * np.pi), self._marks, self._corners)
        return around(self.centre, np.minimum(np.abs(offsets), np.pi), np.angle(offsets))

    def encloses(self, directions: np.ndarray) -> np.ndarray:
        apart = offsets_from(self.centre, directions)[:, None] - self._corners[:-1]
        return ((apart * np.diff(self._corners).conj()).imag >= 0).all(1)

    def ends(self) -> np.ndarray:
        leaves = np.flatnonzero(self.visible != np.roll(self.visible, -1))
        if not len(leaves):
            return np.empty((3, 0))
        fine = self.at(self.bearings[leaves, None] + np.linspace(0, self.bearings[1], 200))
        height = np.where(in_view(self.grid, fine), fine[2], np.inf)
        return fine[:, np.arange(len(leaves)), height.argmin(1)]


class Window:
    """A disc of angular `radius` about the direction `centre`, under a square mesh in azimuth and elevation.

    With a `weight` for any directions, and those `weights` on the mesh, the power is sought times that.
    """

    weight: Callable[[np.ndarray], np.ndarray] | None = None
    weights: np.ndarray | None = None

    def __init__(self, grid: Grid, centre: np.ndarray, radius: float) -> None:
        self.grid, self.centre, self.radius = grid, centre, radius
        self.rim = Circle(grid, centre, radius)
        self.step = min(grid.resolution / SAMPLES_PER_LOBE, radius / 12)
        self.azimuth, self.elevation = (self._axis(angles) for angles in to_az_el(self.rim.directions))
        self.spacing = np.array([[axis[1] - axis[0]] for axis in (self.azimuth, self.elevation)])
        self._rows, self._columns = grid.interpolator(self.elevation), grid.interpolator(self.azimuth)
        height = np.tensordot(centre, from_az_el(self.azimuth, self.elevation[:, None]), 1)
        self.near = height >= np.cos(radius + 1.5 * self.step)
        self.border = np.flatnonzero(self.near & (height <= np.cos(radius - 1.5 * self.step)))

    def _axis(self, angles: np.ndarray) -> np.ndarray:
        edge = self.grid.field_of_view
        low, high = max(angles.min() - self.step, -edge), min(angles.max() + self.step, edge)
        return np.linspace(low, high, int(np.ceil((high - low) / self.step)) + 1)

    def power(self, field: Pattern) -> np.ndarray:
        """|field|² on the mesh (elevation, azimuth)."""
        power = squared(field.on_mesh(self._columns, self._rows))
        return power if self.weights is None else power * self.weights

    def holds(self, directions: np.ndarray) -> np.ndarray:
        return self.rim.encloses(directions) & in_view(self.grid, directions)


def in_view(grid: Grid, directions: np.ndarray) -> np.ndarray:
    return directions[2] >= np.cos(grid.field_of_view * (1 + 1e-10))


@lru_cache(maxsize=2)
def whole_view(grid: Grid) -> Window:
    """The window that is the field of view."""
    return Window(grid, BORESIGHT, grid.field_of_view)
