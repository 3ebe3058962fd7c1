"""This module describes the dish. Its vertex is at the origin, its boresight is +z, and its focus is at z = f."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, get_args

import numpy as np

from dishsweep.optics import arguments
from dishsweep.optics.dish.distortion import Distortion
from dishsweep.optics.dish.quadrature import Chords, along_chords, disc_rule, gauss_legendre
from dishsweep.optics.fields.waves import K

Rim = Literal["circle", "ellipse", "rectangle"]
_RIMS = get_args(Rim)

_SLOPE_STEP = 1e-5
"""A distortion's slope is a central difference, whose step is this share of the dish's width."""


@dataclass(frozen=True)
class Paraboloid:
    """A parabolic dish, with its vertex at the origin, its boresight along +z, and its focus at z = `focal_length`.

    Parameters
    ----------
    diameter : float
        The full width of the rim along x, as seen along the boresight, in wavelengths.
    focal_length : float
        The focal length of the parent paraboloid, in wavelengths.
    offset : float, optional
        The distance along +x from the paraboloid's axis to the rim's centre, in wavelengths.
    rim : {"circle", "ellipse", "rectangle"}, optional
        The shape of the rim, as seen along the boresight.
    width_y : float, optional
        The full width along y, in wavelengths. An ellipse or a rectangle needs it, and a circle does not take it.
    edge_diffraction : bool, optional
        If True, the default, the rim's fringe currents are added to the currents of physical optics.
    surface_rms : float, optional
        The rms of the surface's random error along the normal, in wavelengths. The power that this error scatters is
        lost from the pattern.
    distortion : Distortion, optional
        A known bend of the surface.

    Attributes
    ----------
    half_angle : float
        Half the angle that the rim subtends at the focus, in radians. It is the mean of those along x and y.

    Raises
    ------
    ValueError
        If a size is not above 0, a length is not finite, `width_y` does not suit the rim, or a type is wrong.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Paraboloid
    >>> dish = Paraboloid(diameter=24, focal_length=12)
    >>> print(f"{np.degrees(dish.half_angle):.1f}")
    53.1
    >>> offset_dish = Paraboloid(40, 24, offset=22, rim="ellipse", width_y=30)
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
        arguments.require_size("diameter", self.diameter)
        arguments.require_size("focal_length", self.focal_length)
        arguments.require_length("offset", self.offset)
        arguments.require_word("rim", self.rim, _RIMS)
        if self.rim == "circle":
            if self.width_y is not None:
                raise arguments.wrong_argument("width_y", self.width_y, "None, unless rim is 'ellipse' or 'rectangle'")
        elif self.width_y is None:
            raise arguments.wrong_argument("width_y", None, f"a number of wavelengths when rim is {self.rim!r}")
        else:
            arguments.require_size("width_y", self.width_y)
        arguments.require_flag("edge_diffraction", self.edge_diffraction)
        arguments.require_not_negative("surface_rms", self.surface_rms, "number of wavelengths")
        if self.distortion is not None and not isinstance(self.distortion, Distortion):
            allowed = "a Distortion, such as Distortion([(2, 2, 0.05)]), or None"
            raise arguments.wrong_argument("distortion", self.distortion, allowed)

    @property
    def widths(self) -> tuple[float, float]:
        """Return the full widths along x and along y."""
        if self.width_y is None:
            return self.diameter, self.diameter
        return self.diameter, self.width_y

    @property
    def radius(self) -> float:
        """Return half of the greater width."""
        return max(self.widths) / 2

    @property
    def area(self) -> float:
        """Return the area of the aperture, in square wavelengths."""
        width_x, width_y = self.widths
        if self.rim == "rectangle":
            return width_x * width_y
        return width_x * width_y * (np.pi / 4)

    @property
    def uniform_gain(self) -> float:
        """Return 4πA/λ², the gain of the uniformly lit aperture, as a ratio."""
        return 4 * np.pi * self.area

    @property
    def focus(self) -> np.ndarray:
        """Return the focal point (3,)."""
        return np.array([0.0, 0.0, self.focal_length])

    @property
    def centre_distance(self) -> float:
        """Return the distance from the focus to the surface above the rim's centre."""
        return self.focal_length + self.offset**2 / (4 * self.focal_length)

    @property
    def facing_tilt(self) -> float:
        """Return the turn about y, in radians, that points a feed at the surface above the rim's centre."""
        return float(2 * np.arctan(self.offset / (2 * self.focal_length)))

    @property
    def half_angles(self) -> tuple[float, float]:
        """Return half the angle that each of the two widths subtends at the focus, in radians."""
        width_x, width_y = self.widths
        return self._half_angle_of(width_x), self._half_angle_of(width_y)

    def _half_angle_of(self, width: float) -> float:
        """Return half the angle that a width about the rim's centre subtends at the focus.

        The focus sees the surface above x at the angle 2 arctan(x / 2f) from the axis.
        """
        edges = self.offset + np.array([-width, width]) / 2
        return float(np.ptp(np.arctan(edges / (2 * self.focal_length))))

    @property
    def half_angle(self) -> float:
        """Return half the angle that the rim subtends at the focus.

        Returns
        -------
        float
            The mean of the half-angles along x and along y, in radians.
        """
        return sum(self.half_angles) / 2

    def scaled(self, factor: float) -> "Paraboloid":
        """Return the same dish at `factor` times the frequency."""
        return replace(
            self,
            diameter=self.diameter * factor,
            focal_length=self.focal_length * factor,
            offset=self.offset * factor,
            width_y=None if self.width_y is None else self.width_y * factor,
            surface_rms=self.surface_rms * factor,
            distortion=None if self.distortion is None else self.distortion.scaled(factor),
        )

    @property
    def unbent(self) -> "Paraboloid":
        """Return this dish without its distortion."""
        if self.distortion is None:
            return self
        return replace(self, distortion=None)

    def _bend(self, x: np.ndarray, y: np.ndarray) -> np.ndarray | float:
        """Return the height that the distortion adds above (x, y)."""
        if self.distortion is None:
            return 0.0
        # On a rectangle, Zernike's ρ is 1 at the corners. Otherwise the coordinates are ±1 at the ends of the widths.
        is_one_at_corners = self.rim == "rectangle" and not self.distortion.legendre
        scale = 2**0.5 if is_one_at_corners else 2
        width_x, width_y = self.widths
        return self.distortion.height(scale * (x - self.offset) / width_x, scale * y / width_y)

    def surface(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the points (3, ...) of the surface above (x, y)."""
        x, y = np.broadcast_arrays(x, y)
        z = (x * x + y * y) / (4 * self.focal_length) + self._bend(x, y)
        return np.stack([x, y, z])

    def normal(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return n dS / (dx dy) above (x, y), with the shape (3, ...).

        It is the normal on the lit side. Its length is the area of the surface above a unit area of the aperture.
        """
        x, y = np.broadcast_arrays(x, y)
        normal = np.stack([-x / (2 * self.focal_length), -y / (2 * self.focal_length), np.ones_like(x)])
        if self.distortion is not None:
            step = _SLOPE_STEP * min(self.widths)
            normal[0] -= (self._bend(x + step, y) - self._bend(x - step, y)) / (2 * step)
            normal[1] -= (self._bend(x, y + step) - self._bend(x, y - step)) / (2 * step)
        return normal

    def coherence(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the share of the reflected amplitude that the random error leaves above (x, y) (Ruze, 1966).

        An error ε along the normal lengthens a ray by 2ε times the cosine of its angle of incidence.
        """
        secant_squared = 1 + (x * x + y * y) / (2 * self.focal_length) ** 2
        return np.exp(-2 * (K * self.surface_rms) ** 2 / secant_squared)

    def ring(self, fraction: float | np.ndarray = 1.0, count: int = 72) -> np.ndarray:
        """Return points (3, ..., count) of the surface, at each `fraction` of the way from the centre to the rim."""
        angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
        x = np.cos(angle)
        y = np.sin(angle)
        reach = np.asarray(fraction)[..., None] / 2
        if self.rim == "rectangle":
            reach = reach / np.maximum(abs(x), abs(y))
        width_x, width_y = self.widths
        return self.surface(self.offset + width_x * reach * x, width_y * reach * y)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return whether each of the points (3, ...) lies on the concave side, from where the whole dish is in view."""
        return points[2] > self.unbent.surface(points[0], points[1])[2]

    def nodes(self, count: int) -> Chords:
        """Return a quadrature rule of count × count nodes over the aperture."""
        half_x, half_y = (width / 2 for width in self.widths)
        if self.rim == "rectangle":
            nodes, weights = gauss_legendre(count)
            top = np.full(count, half_y)
            return along_chords(self.offset + half_x * nodes, half_x * weights, -top, top, count)
        disc = disc_rule(half_x, count, self.offset)
        stretch = half_y / half_x
        return Chords(disc.x, disc.y * stretch, disc.weight * stretch)

    def rim_nodes(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return places (x, y) on the rim, and the anticlockwise steps (dx, dy) that they stand for.

        Each has the shape (x or y, sign of x, sign of y, n), with the plus sign first. The rule is as fine as that of
        `nodes(count)`.
        """
        places, steps = self._quarter_rim(count // 2 + 1)
        signs = np.array([[[1, 1], [-1, -1]], [[1, -1], [1, -1]]])
        places = signs[..., None] * places[:, None, None]
        places[0] += self.offset
        # A mirror reverses the way round the rim. So dx takes the sign of y, and dy takes the sign of x.
        return places, signs[::-1, ..., None] * steps[:, None, None]

    def _quarter_rim(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the places and steps (2, n) on the quarter of the rim toward +x and +y, from the rim's centre.

        A curved rim gets `count` nodes, and a rectangle gets `count` on each of its two sides.
        """
        half_x, half_y = (width / 2 for width in self.widths)
        if self.rim == "rectangle":
            nodes, weights = (part[count:] for part in gauss_legendre(2 * count))
            zeros = np.zeros(count)
            right_side = [half_x + zeros, half_y * nodes]
            top_side = [half_x * nodes, half_y + zeros]
            steps_up = [zeros, half_y * weights]
            steps_left = [-half_x * weights, zeros]
            return np.hstack([right_side, top_side]), np.hstack([steps_up, steps_left])
        angle_step = np.pi / 2 / count
        angle = angle_step * (np.arange(count) + 0.5)
        places = np.array([half_x * np.cos(angle), half_y * np.sin(angle)])
        steps = angle_step * np.array([-half_x * np.sin(angle), half_y * np.cos(angle)])
        return places, steps
