"""This module defines what lights the dish, so that no other module needs to know how many mirrors there are.

The *first mirror* is the one that the array faces. Points are in the reflector's frame, in wavelengths.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords
from dishsweep.optics.feed.array import Members
from dishsweep.optics.fields.directions import dot
from dishsweep.optics.fields.polarization import Polarization, reflected
from dishsweep.optics.paths.fed import FedDish, NearField


@dataclass(frozen=True)
class OpticalPath(ABC):
    """A path leads from the array to the `dish`."""

    dish: Paraboloid

    @property
    @abstractmethod
    def mirror_name(self) -> str:
        """Return what a message calls the first mirror."""

    @property
    @abstractmethod
    def focus(self) -> np.ndarray:
        """Return the point (3,) where the array stands without defocus."""

    @property
    @abstractmethod
    def facing_tilt(self) -> float:
        """Return the turn from -z toward +x, in radians, of the ray that ends above the centre of the dish's rim."""

    def faces_forward(self, tilt: float) -> bool:
        """Return whether an array at this tilt has its own y along the reflector's +y, and not against it."""
        return False

    @property
    @abstractmethod
    def half_angles(self) -> tuple[float, float]:
        """Return half the angle that each of the dish's two widths subtends at `focus`, along the path."""

    @property
    def half_angle(self) -> float:
        """Return the mean of the two `half_angles`."""
        return sum(self.half_angles) / 2

    @property
    @abstractmethod
    def focal_distance(self) -> float:
        """Return the sideways shift of an element, divided by the tangent of the angle by which its beam moves."""

    @abstractmethod
    def first_mirror(self, fraction: float | np.ndarray = 1.0, count: int = 72) -> np.ndarray:
        """Return points (3, ..., count) of the first mirror, at each `fraction` of the way out to its rim."""

    @abstractmethod
    def heights(self, points: np.ndarray) -> np.ndarray:
        """Return how far each of the points (3, P) is in front of the first mirror."""

    @abstractmethod
    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return whether each of the points (3, P) sees the lit side of the whole first mirror."""

    @abstractmethod
    def co_polarization(self, feed: Polarization) -> Polarization:
        """Return the polarization of the beam of a feed."""

    @abstractmethod
    def ray_slopes(self, elements: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the gradient (x or y, n, P) of the aperture's phase over k, for elements (3, n) and points (3, P)."""

    @abstractmethod
    def scan_reach(self, antenna: FedDish, bearings: np.ndarray) -> np.ndarray:
        """Return θ (n,) of the beam of the outermost element toward each of the `bearings` (x or y, n)."""

    @abstractmethod
    def rays_through(self, points: np.ndarray) -> np.ndarray:
        """Return the directions (3, P) of the rays that pass points (3, P) on their way to the dish, or else NaN."""

    @abstractmethod
    def incident(
        self, antenna: FedDish, name: NearField, points: np.ndarray, members: Members, dtype: DTypeLike
    ) -> np.ndarray:
        """Return the members' E or H (3, n, P) at points (3, P) of the dish. The vectors are in the feed's frame."""

    @abstractmethod
    def rough_currents(self, antenna: FedDish, nodes: Chords) -> np.ndarray:
        """Return about |J dS| (nodes,) of the first element, on any scale. It is quick, and serves estimates."""


@dataclass(frozen=True)
class FrontFed(OpticalPath):
    """The array stands at the dish's own focus, and lights it directly."""

    @property
    def mirror_name(self) -> str:
        return "dish"

    @property
    def focus(self) -> np.ndarray:
        return self.dish.focus

    @property
    def facing_tilt(self) -> float:
        return self.dish.facing_tilt

    @property
    def half_angles(self) -> tuple[float, float]:
        return self.dish.half_angles

    @property
    def focal_distance(self) -> float:
        return self.dish.centre_distance

    def first_mirror(self, fraction: float | np.ndarray = 1.0, count: int = 72) -> np.ndarray:
        return self.dish.ring(fraction, count)

    def heights(self, points: np.ndarray) -> np.ndarray:
        return points[2] - self.dish.surface(points[0], points[1])[2]

    def holds(self, points: np.ndarray) -> np.ndarray:
        return self.dish.holds(points)

    def co_polarization(self, feed: Polarization) -> Polarization:
        return reflected(feed)

    def ray_slopes(self, elements: np.ndarray, points: np.ndarray) -> np.ndarray:
        return slopes_of_rays_from(self.dish, elements, points)

    def scan_reach(self, antenna: FedDish, bearings: np.ndarray) -> np.ndarray:
        """Use the beam deviation factor (Lo, 1960)."""
        depth = np.tan(np.array(self.half_angles) / 2) ** 2 @ bearings**2  # This is (D / 4f)² for a centred round dish.
        deviation_factor = (1 + 0.36 * depth) / (1 + depth)
        displacement = (-antenna.array.positions @ bearings).max(0)
        return deviation_factor * np.arctan(displacement / self.focal_distance)

    def rays_through(self, points: np.ndarray) -> np.ndarray:
        rays = points - self.focus[:, None]
        return rays / np.maximum(np.sqrt(dot(rays, rays)), 1e-9)

    def incident(
        self, antenna: FedDish, name: NearField, points: np.ndarray, members: Members, dtype: DTypeLike
    ) -> np.ndarray:
        return antenna.sources.near_fields(name, antenna.seen_from_feed(points), members, dtype)

    def rough_currents(self, antenna: FedDish, nodes: Chords) -> np.ndarray:
        currents = antenna.currents(nodes, slice(1))[:, 0]
        return np.sqrt(dot(currents, currents.conj()).real)


def slopes_of_rays_from(dish: Paraboloid, sources: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the gradient (x or y, n, P) of the aperture's phase over k, for rays from sources (3, n) to points (3, P).

    This is about (-u, -v) of the rays that the dish reflects.
    """
    rays = points[:, None] - sources[..., None]
    rays /= np.sqrt(dot(rays, rays))
    surface_slopes = -dish.normal(points[0], points[1])[:2, None]
    return surface_slopes * (1 - rays[2]) - rays[:2]
