"""The paraboloid: vertex at the origin, boresight along +z, focus at z = f."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Paraboloid:
    """A dish whose rim projects to a circle centred at x = `offset`. Lengths are in wavelengths."""

    diameter: float
    focal_length: float
    offset: float = 0.0

    @property
    def radius(self) -> float:
        return self.diameter / 2

    @property
    def uniform_gain(self) -> float:
        """(πD/λ)², the gain of the uniformly lit aperture."""
        return (np.pi * self.diameter) ** 2

    @property
    def focus(self) -> np.ndarray:
        return np.array([0.0, 0.0, self.focal_length])

    @property
    def centre_distance(self) -> float:
        """From the focus to the surface above the rim's centre."""
        return self.focal_length + self.offset**2 / (4 * self.focal_length)

    @property
    def facing_tilt(self) -> float:
        """The turn about y that points a feed at the surface above the rim's centre."""
        return float(2 * np.arctan(self.offset / (2 * self.focal_length)))

    @property
    def half_angle(self) -> float:
        """Half the angle that the rim subtends at the focus."""
        edges = np.arctan((self.offset + np.array([-1, 1]) * self.radius) / (2 * self.focal_length))
        return float(edges[1] - edges[0])

    def surface(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The points (3, ...) of the surface above (x, y)."""
        x, y = np.broadcast_arrays(x, y)
        return np.stack([x, y, (x * x + y * y) / (4 * self.focal_length)])

    def normal(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """n dS / (dx dy): the normal on the lit side, scaled by the area of surface over a unit of aperture."""
        x, y = np.broadcast_arrays(x, y)
        return np.stack([-x / (2 * self.focal_length), -y / (2 * self.focal_length), np.ones_like(x)])

    def ring(self, fraction: float | np.ndarray = 1.0, count: int = 72) -> np.ndarray:
        """Surface points (3, ..., count) at a fraction of the way from the centre to the rim."""
        angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
        radius = self.radius * np.asarray(fraction)[..., None]
        return self.surface(self.offset + radius * np.cos(angle), radius * np.sin(angle))

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether points (3, ...) lie on the concave side, from where the whole dish is in view."""
        return points[2] > self.surface(points[0], points[1])[2]
