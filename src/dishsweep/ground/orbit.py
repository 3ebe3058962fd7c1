"""This module converts between places on the WGS 84 ellipsoid and directions from a geostationary satellite.

Longitudes and latitudes are geodetic, in degrees. Directions (3, ...) are in the dish's frame: +z is toward the aim,
+x is east and at right angles to the Earth's axis, and +y is south.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.optics.fields.directions import rotate

ORBIT_RADIUS = 42_164_170.0  # metres
_NORTH = np.array([0.0, 0.0, 1.0])
_HORIZON_POINTS = 720
_WITHIN_HORIZON = 1 - 1e-6  # the horizon is drawn at this share of its angle, so that its rays still meet the ground


def _earth_axes() -> np.ndarray:
    """Return the ellipsoid's three half-axes, in metres."""
    from pyproj import Geod

    ellipsoid = Geod(ellps="WGS84")
    return np.array([ellipsoid.a, ellipsoid.a, ellipsoid.b])


def _converted(first: ArrayLike, second: ArrayLike, third: ArrayLike, direction: str) -> np.ndarray:
    """Convert (longitude, latitude, height) to the Earth's (x, y, z) in metres, or with "INVERSE" the other way."""
    from pyproj import Transformer

    to_cartesian = Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    coordinates = np.array(np.broadcast_arrays(first, second, third), float)
    rows = [row.tolist() for row in coordinates.reshape(3, -1)]
    return np.reshape(to_cartesian.transform(rows[0], rows[1], rows[2], direction=direction), coordinates.shape)


def longitude_words(longitude_deg: float) -> str:
    """Return a longitude as in `35° E`."""
    east = (longitude_deg + 180) % 360 - 180
    return f"{abs(east):.5g}° {'W' if east < 0 else 'E'}"


def place_words(longitude_deg: float, latitude_deg: float) -> str:
    """Return a place as in `35° E, 39° N`."""
    return f"{longitude_words(longitude_deg)}, {abs(latitude_deg):.5g}° {'S' if latitude_deg < 0 else 'N'}"


@dataclass(frozen=True)
class Orbit:
    """The satellite stands above the equator at `longitude_deg`. Its boresight is toward the place `aim`."""

    longitude_deg: float
    aim: tuple[float, float]

    @cached_property
    def _position(self) -> np.ndarray:
        longitude = np.radians(self.longitude_deg)
        return ORBIT_RADIUS * np.array([np.cos(longitude), np.sin(longitude), 0])

    @cached_property
    def _frame(self) -> np.ndarray:
        """This has the dish's three axes as its rows, in the Earth's frame."""
        boresight = self._rays(*self.aim)
        east = np.cross(boresight, _NORTH)
        east /= np.linalg.norm(east)
        return np.array([east, np.cross(boresight, east), boresight])

    def _rays(self, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> np.ndarray:
        """Return the unit vectors (3, ...) from the satellite to places, in the Earth's frame."""
        points = _converted(longitude_deg, latitude_deg, 0, "FORWARD")
        rays = (points.T - self._position).T
        return rays / np.linalg.norm(rays, axis=0)

    def directions(self, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> np.ndarray:
        """Return the directions (3, ...) of places."""
        return rotate(self._frame, self._rays(longitude_deg, latitude_deg))

    def sees(self, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> np.ndarray:
        """Return whether the satellite is above the horizon of each place."""
        longitude, latitude = np.radians(np.broadcast_arrays(longitude_deg, latitude_deg))
        up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
        return (up * self._rays(longitude_deg, latitude_deg)).sum(0) < 0

    def places(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the longitudes and latitudes at which directions (3, ...) meet the ground, or NaN where they miss it.

        Each longitude is within 90° of the satellite's, so it may be beyond ±180°.
        """
        # With each axis divided by the Earth's half-axis, the ground is the unit sphere.
        axes = _earth_axes()
        start = self._position / axes
        rays = np.moveaxis(rotate(self._frame.T, directions), 0, -1) / axes
        along = rays @ start
        squared_length = (rays**2).sum(-1)
        discriminant = along**2 - squared_length * (start @ start - 1)
        hits = (discriminant >= 0) & (along < 0)
        distance = (-along - np.sqrt(np.maximum(discriminant, 0))) / squared_length
        x, y, z = np.moveaxis((start + distance[..., None] * rays) * axes, -1, 0)
        longitude, latitude, _ = _converted(x, y, z, "INVERSE")
        nearby_longitude = self.longitude_deg + (longitude - self.longitude_deg + 180) % 360 - 180
        return np.where(hits, nearby_longitude, np.nan), np.where(hits, latitude, np.nan)

    @cached_property
    def horizon(self) -> np.ndarray:
        """This has directions (3, n) round the edge of the Earth, just inside it."""
        axes = _earth_axes()
        start = self._position / axes
        distance = np.linalg.norm(start)
        down = -start / distance
        bearings = 2 * np.pi * np.arange(_HORIZON_POINTS) / _HORIZON_POINTS
        sideways = np.outer(np.cos(bearings), np.cross(down, _NORTH)) + np.outer(np.sin(bearings), _NORTH)
        angle = _WITHIN_HORIZON * np.arcsin(1 / distance)
        rays = ((np.cos(angle) * down + np.sin(angle) * sideways) * axes).T
        return rotate(self._frame, rays / np.linalg.norm(rays, axis=0))

    def require_in_sight(self, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> None:
        """Raise a ValueError that names a place that the satellite cannot see, and the likely cause."""
        longitudes, latitudes = np.atleast_1d(longitude_deg, latitude_deg)
        is_hidden = ~self.sees(longitudes, latitudes)
        if not is_hidden.any():
            return
        first = is_hidden.argmax()
        satellite = longitude_words(self.longitude_deg)
        problem = f"a satellite at {satellite} cannot see {place_words(longitudes[first], latitudes[first])}"
        if self.sees_if_swapped(longitudes, latitudes):
            raise ValueError(f"{problem}; longitude and latitude may be swapped, so check their order")
        raise ValueError(f"{problem}, which is beyond its horizon; check the place and orbit.longitude_deg")

    def sees_if_swapped(self, longitudes: np.ndarray, latitudes: np.ndarray) -> bool:
        """Return whether all the places (n,) would be in sight with their longitudes and latitudes exchanged."""
        return bool(np.abs(longitudes).max() <= 90 and self.sees(latitudes, longitudes).all())

    def looks_swapped(self, longitudes: np.ndarray, latitudes: np.ndarray) -> bool:
        """Return whether places (n,) lie beside the aim, but would lie round it with their coordinates exchanged."""
        if not self.sees_if_swapped(longitudes, latitudes):
            return False

        def middle(directions: np.ndarray) -> float:
            """Return how far the middle of the places' bounding box is from the boresight."""
            return float(np.hypot(*(directions[:2].max(1) + directions[:2].min(1)) / 2))

        return middle(self.directions(latitudes, longitudes)) < middle(self.directions(longitudes, latitudes)) / 3
