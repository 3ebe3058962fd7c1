"""The paraboloid: vertex at the origin, boresight along +z, focus at z = f."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, get_args

import numpy as np

from dishsweep.optics.dish.distortion import Distortion
from dishsweep.optics.dish.quadrature import Chords, along_chords, disc_rule, gauss_legendre
from dishsweep.optics.fields.waves import K

Rim = Literal["circle", "ellipse", "rectangle"]
_STEP = 1e-5  # of the width, for a distortion's slope


@dataclass(frozen=True)
class Paraboloid:
    """A dish whose rim, seen along the boresight, is centred at x = `offset`. Lengths are in wavelengths.

    diameter, width_y: the full widths along x and y. Only an ellipse or a rectangle takes `width_y`.
    edge_diffraction: add the rim's fringe currents to those of physical optics.
    surface_rms: of the random error along the normal. What it scatters is lost from the pattern.
    """

    diameter: float
    focal_length: float
    offset: float = 0.0
    _: KW_ONLY
    rim: Rim = "circle"
    width_y: float | None = None
    edge_diffraction: bool = True
    surface_rms: float = 0.0
    distortion: Distortion | None = None

    def __post_init__(self) -> None:
        if self.rim not in get_args(Rim) or (self.rim == "circle") != (self.width_y is None):
            raise ValueError("rim is circle, or else ellipse or rectangle with a width_y")

    @property
    def widths(self) -> tuple[float, float]:
        return self.diameter, self.width_y or self.diameter

    @property
    def radius(self) -> float:
        """Half the greater width."""
        return max(self.widths) / 2

    @property
    def area(self) -> float:
        """Of the aperture."""
        return self.widths[0] * self.widths[1] * (1 if self.rim == "rectangle" else np.pi / 4)

    @property
    def uniform_gain(self) -> float:
        """4πA/λ², the gain of the uniformly lit aperture."""
        return 4 * np.pi * self.area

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
    def half_angles(self) -> tuple[float, float]:
        """Half the angles that the two widths subtend at the focus."""

        def of(width: float) -> float:
            return float(np.ptp(np.arctan((self.offset + np.array([-width, width]) / 2) / (2 * self.focal_length))))

        return of(self.widths[0]), of(self.widths[1])

    @property
    def half_angle(self) -> float:
        """Half the angle that the rim subtends at the focus: the mean of the two."""
        return sum(self.half_angles) / 2

    def scaled(self, factor: float) -> "Paraboloid":
        """The same dish at `factor` times the frequency."""
        return replace(
            self,
            diameter=self.diameter * factor,
            focal_length=self.focal_length * factor,
            offset=self.offset * factor,
            width_y=self.width_y and self.width_y * factor,
            surface_rms=self.surface_rms * factor,
            distortion=self.distortion and self.distortion.scaled(factor),
        )

    @property
    def unbent(self) -> "Paraboloid":
        return replace(self, distortion=None)

    def _bend(self, x: np.ndarray, y: np.ndarray) -> np.ndarray | float:
        if self.distortion is None:
            return 0.0
        scale = 2**0.5 if self.rim == "rectangle" and not self.distortion.legendre else 2
        return self.distortion.height(scale * (x - self.offset) / self.widths[0], scale * y / self.widths[1])

    def surface(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The points (3, ...) of the surface above (x, y)."""
        x, y = np.broadcast_arrays(x, y)
        return np.stack([x, y, (x * x + y * y) / (4 * self.focal_length) + self._bend(x, y)])

    def normal(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """n dS / (dx dy): the normal on the lit side, scaled by the area of surface over a unit of aperture."""
        x, y = np.broadcast_arrays(x, y)
        normal = np.stack([-x / (2 * self.focal_length), -y / (2 * self.focal_length), np.ones_like(x)])
        if self.distortion is not None:
            step = _STEP * min(self.widths)
            normal[0] -= (self._bend(x + step, y) - self._bend(x - step, y)) / (2 * step)
            normal[1] -= (self._bend(x, y + step) - self._bend(x, y - step)) / (2 * step)
        return normal

    def coherence(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The share of the reflected amplitude that the random error leaves (Ruze, 1966).

        An error ε along the normal lengthens a ray by 2ε times the cosine of its incidence.
        """
        return np.exp(-2 * (K * self.surface_rms) ** 2 / (1 + (x * x + y * y) / (2 * self.focal_length) ** 2))

    def ring(self, fraction: float | np.ndarray = 1.0, count: int = 72) -> np.ndarray:
        """Surface points (3, ..., count) at a fraction of the way from the centre to the rim."""
        angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
        x, y = np.cos(angle), np.sin(angle)
        reach = np.asarray(fraction)[..., None] / (2 * np.maximum(abs(x), abs(y)) if self.rim == "rectangle" else 2)
        return self.surface(self.offset + self.widths[0] * reach * x, self.widths[1] * reach * y)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether points (3, ...) lie on the concave side, from where the whole dish is in view."""
        return points[2] > self.unbent.surface(points[0], points[1])[2]

    def nodes(self, count: int) -> Chords:
        """count × count nodes over the aperture."""
        a, b = (width / 2 for width in self.widths)
        if self.rim == "rectangle":
            x, weight = gauss_legendre(count)
            return along_chords(self.offset + a * x, a * weight, np.full(count, -b), np.full(count, b), count)
        disc = disc_rule(a, count, self.offset)
        return Chords(disc.x, disc.y * (b / a), disc.weight * (b / a))

    def rim_nodes(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Places (x, y) on the rim, and the steps (dx, dy) that they stand for, anticlockwise: each (2, 2, 2, n).

        The middle axes are the signs of x and of y, plus first. The rule is as fine as `nodes(count)`.
        """
        (a, b), signs = (width / 2 for width in self.widths), np.array([[[1, 1], [-1, -1]], [[1, -1], [1, -1]]])
        if self.rim == "rectangle":
            t, weight = (part[len(part) // 2 :] for part in gauss_legendre(2 * (count // 2 + 1)))
            places = np.hstack([[a + 0 * t, b * t], [a * t, b + 0 * t]])
            steps = np.hstack([[0 * t, b * weight], [-a * weight, 0 * t]])
        else:
            each = np.pi / 2 / (count // 2 + 1)
            angle = each * (np.arange(count // 2 + 1) + 0.5)
            places = np.array([a * np.cos(angle), b * np.sin(angle)])
            steps = each * np.array([-a * np.sin(angle), b * np.cos(angle)])
        places = signs[..., None] * places[:, None, None]
        places[0] += self.offset
        return places, signs[::-1, ..., None] * steps[:, None, None]
