"""This module describes the path from the array, by a subreflector, to the dish.

The dish is lit only by the subreflector's currents, with their true near field. Rays serve only the estimates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.quadrature import Chords
from dishsweep.optics.dish.subreflector import Conic, Subreflector, placed
from dishsweep.optics.feed.array import Members
from dishsweep.optics.fields.directions import angle_between, dot, rotate
from dishsweep.optics.fields.polarization import Polarization
from dishsweep.optics.fields.waves import real_type
from dishsweep.optics.paths.fed import FedDish, NearField
from dishsweep.optics.paths.lit_subreflector import coherence
from dishsweep.optics.paths.path import OpticalPath

_SLOPE_STEP = 1e-4  # A slope is a central difference, whose step is this share of the dish's radius.


@dataclass(frozen=True)
class BySubreflector(OpticalPath):
    """The array stands at the second focus of a `subreflector`."""

    subreflector: Subreflector

    @cached_property
    def conic(self) -> Conic:
        """Return the subreflector in its place. This raises a ValueError if the geometry is impossible."""
        return placed(self.subreflector, self.dish)

    @property
    def mirror_name(self) -> str:
        return "subreflector"

    @property
    def focus(self) -> np.ndarray:
        return self.conic.second_focus

    @cached_property
    def _central_image(self) -> np.ndarray:
        return self.conic.image_of(np.array(self.dish.offset), np.array(0.0))

    @property
    def facing_tilt(self) -> float:
        x, _, z = self._central_image - self.focus
        return float(np.arctan2(x + 0.0, -z))

    def faces_forward(self, tilt: float) -> bool:
        return bool(np.cos(tilt) < 0)

    @cached_property
    def half_angles(self) -> tuple[float, float]:
        half_x, half_y = (width / 2 for width in self.dish.widths)
        x = self.dish.offset + np.array([-half_x, half_x, 0, 0])
        rays = self.conic.rays_to(x, np.array([0, 0, -half_y, half_y]))
        along_x, along_y = angle_between(rays[:, ::2], rays[:, 1::2]) / 2
        return float(along_x), float(along_y)

    @property
    def focal_distance(self) -> float:
        from_array, from_dish_focus = (np.linalg.norm(self._central_image - f) for f in (self.focus, self.dish.focus))
        return float(self.dish.centre_distance * from_array / from_dish_focus)

    def first_mirror(self, fraction: float | np.ndarray = 1.0, count: int = 72) -> np.ndarray:
        return self.conic.ring(fraction, count)

    def heights(self, points: np.ndarray) -> np.ndarray:
        """Return the least height of each point above any plane that touches the subreflector."""
        angles = self.conic.half_angle * np.linspace(0.01, 1, 7)[:, None]
        bearings = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        normals = self.conic.normal(angles, bearings).reshape(3, -1)
        normals /= np.sqrt(dot(normals, normals))
        surface = self.conic.surface(angles, bearings).reshape(3, -1)
        return (points.T @ normals - dot(surface, normals)).min(1)

    def holds(self, points: np.ndarray) -> np.ndarray:
        return self.heights(points) > 0

    def co_polarization(self, feed: Polarization) -> Polarization:
        return feed

    def ray_slopes(self, elements: np.ndarray, points: np.ndarray) -> np.ndarray:
        """To first order, an element changes the length of each ray only on its way to the subreflector."""

        def extra_length(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            images = self.conic.image_of(x, y)
            from_elements = np.linalg.norm(images[:, None] - elements[..., None], axis=0)
            return from_elements - np.linalg.norm(images - self.focus[:, None], axis=0)

        x, y, _ = points
        step = _SLOPE_STEP * self.dish.radius
        along_x = extra_length(x - step, y) - extra_length(x + step, y)
        along_y = extra_length(x, y - step) - extra_length(x, y + step)
        rays = points - self.dish.focus[:, None]
        bend_slopes = (self.dish.unbent.normal(x, y) - self.dish.normal(x, y))[:2]
        of_bend = bend_slopes * (1 - rays[2] / np.sqrt(dot(rays, rays)))
        return np.stack([along_x, along_y]) / (2 * step) + of_bend[:, None]

    def scan_reach(self, antenna: FedDish, bearings: np.ndarray) -> np.ndarray:
        """A beam points where the rays from its element go on average."""
        points = self.dish.unbent.ring(np.array([0.3, 0.6, 0.8]), 8).reshape(3, -1)
        elements = self.focus[:, None] + antenna.frame.T @ antenna.array.sites
        beams = -self.ray_slopes(elements, points).mean(2)
        return np.arcsin(np.clip((beams.T @ bearings).max(0), -1, 1))

    def rays_through(self, points: np.ndarray) -> np.ndarray:
        from_focus = points - self.dish.focus[:, None]
        distance = np.maximum(np.sqrt(dot(from_focus, from_focus)), 1e-9)
        rays = from_focus / distance
        if not self.subreflector.is_gregorian:
            return np.where(distance > self.conic.from_first_focus(rays), rays, np.nan)
        # A Gregorian's rays pass through the focus. One that is seen from beyond the focus runs toward it.
        is_before_focus = (rays.T @ (self._central_image - self.dish.focus) > 0) & (
            distance < -self.conic.from_first_focus(-rays)
        )
        return np.where(is_before_focus, -rays, rays)

    def incident(
        self, antenna: FedDish, name: NearField, points: np.ndarray, members: Members, dtype: DTypeLike
    ) -> np.ndarray:
        assert antenna.lit_subreflector is not None
        field = antenna.lit_subreflector.near_field(name, points, members, dtype)
        return rotate(antenna.frame.astype(real_type(dtype)), field)

    def rough_currents(self, antenna: FedDish, nodes: Chords) -> np.ndarray:
        x, y = np.broadcast_arrays(nodes.x[:, None], nodes.y)
        images = self.conic.image_of(x, y).reshape(3, -1)
        incoming = images - self.focus[:, None]
        outgoing = self.dish.surface(x, y).reshape(3, -1) - self.dish.focus[:, None]
        to_image, to_dish = np.linalg.norm(incoming, axis=0), np.linalg.norm(outgoing, axis=0)
        pattern = antenna.array.far_fields(antenna.frame @ (incoming / to_image), slice(1))[:, 0]
        spreading = np.linalg.norm(images - self.dish.focus[:, None], axis=0) / (to_image * to_dish)
        normals = outgoing / to_dish - incoming / to_image
        in_phase = coherence(self.conic, images, normals) * self.dish.coherence(x, y).ravel()
        return np.linalg.norm(pattern, axis=0) * spreading * in_phase * np.abs(nodes.weight).ravel()
