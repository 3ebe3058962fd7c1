"""This module describes a subreflector: a conic of revolution, with one focus at the dish's and the array at the other.

Its rim is where a circular cone from the second focus meets it. A place on it is given by the angle from that cone's
axis, and by the bearing round the axis. The bearing 0 is toward +x, and a quarter turn is toward +y.
"""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from dishsweep.optics import arguments
from dishsweep.optics.dish.distortion import Distortion
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.fields.directions import cross, direction, dot, rotate

_RIM_POINTS = 720  # The least cone is fitted to this many points of the dish's rim. They include a rectangle's corners.
_STEP = 1e-5  # A tangent is a central difference, whose step is this share of the range of an angle.


@dataclass(frozen=True)
class Subreflector:
    """A Cassegrain or Gregorian subreflector. One of its foci is the dish's, and the array stands at the other.

    Parameters
    ----------
    eccentricity : float
        The conic's eccentricity: below 1 for a Gregorian ellipsoid, and above 1 for a Cassegrain hyperboloid.
    foci_distance : float
        The distance between the two foci, in wavelengths.
    axis_tilt : float, optional
        The angle β, in radians, that puts the second focus at the dish's focus + `foci_distance` × (sin β, 0, -cos β).
        By default it cancels the cross-polarization of an offset dish (Mizuguchi's condition).
    half_angle : float, optional
        The half-angle of the rim's cone from the second focus, in radians. By default the cone is the least that
        holds the image of the dish's rim.
    surface_rms : float, optional
        The rms of the surface's random error along the normal, in wavelengths.
    distortion : Distortion, optional
        A known bend, which is added to the surface's z. Its unit disc is the rim as seen along the boresight.

    Raises
    ------
    ValueError
        If a value is out of range or has the wrong type.

    Examples
    --------
    >>> from dishsweep.optics import Antenna, FeedArray, Gaussian, Paraboloid, Subreflector
    >>> array = FeedArray(Gaussian(-12, 0.85), [[0, 0]], polarization="x")
    >>> antenna = Antenna(Paraboloid(45, 18.3, offset=22.5), array, subreflector=Subreflector(0.2917, 4.75))
    >>> print(f"{antenna.subreflector.magnification:.3f}")
    1.824
    """

    eccentricity: float
    foci_distance: float
    _: KW_ONLY
    axis_tilt: float | None = None
    half_angle: float | None = None
    surface_rms: float = 0.0
    distortion: Distortion | None = None

    def __post_init__(self) -> None:
        eccentricity = self.eccentricity
        if not (arguments.is_real(eccentricity) and eccentricity > 0 and eccentricity != 1):
            raise arguments.wrong_argument("eccentricity", eccentricity, "a finite number above 0, and not 1")
        arguments.require_size("foci_distance", self.foci_distance)
        if self.axis_tilt is not None and not (arguments.is_real(self.axis_tilt) and abs(self.axis_tilt) <= np.pi):
            allowed = f"None or an angle in radians, from -π to π; {arguments.USE_RADIANS}"
            raise arguments.wrong_argument("axis_tilt", self.axis_tilt, allowed)
        if self.half_angle is not None and not (arguments.is_real(self.half_angle) and 0 < self.half_angle < np.pi / 2):
            allowed = f"None or an angle in radians, between 0 and π/2; {arguments.USE_RADIANS}"
            raise arguments.wrong_argument("half_angle", self.half_angle, allowed)
        arguments.require_not_negative("surface_rms", self.surface_rms, "number of wavelengths")
        if self.distortion is not None and not isinstance(self.distortion, Distortion):
            raise arguments.wrong_argument("distortion", self.distortion, "a Distortion, or None")

    @property
    def is_gregorian(self) -> bool:
        """Return whether the conic is an ellipsoid, which lies beyond the dish's focus."""
        return self.eccentricity < 1

    @property
    def magnification(self) -> float:
        """Return (1 + e) / |1 - e|. On the axis, it is the equivalent focal length over that of the dish."""
        return (1 + self.eccentricity) / abs(1 - self.eccentricity)

    def scaled(self, factor: float) -> "Subreflector":
        """Return the same subreflector at `factor` times the frequency."""
        return replace(
            self,
            foci_distance=self.foci_distance * factor,
            surface_rms=self.surface_rms * factor,
            distortion=None if self.distortion is None else self.distortion.scaled(factor),
        )


def mizuguchi_tilt(dish: Paraboloid, magnification: float) -> float:
    """Return the lesser axis tilt β that cancels the cross-polarization of an offset dish.

    The condition is tan(β/2) = tan((β - θ)/2) / M², where θ is the angle at which the focus sees the rim's centre
    (Rusch, Prata, Rahmat-Samii and Shore, 1990). It is a quadratic in tan(β/2).
    """
    ratio = magnification**-2
    slope = dish.offset / (2 * dish.focal_length)
    discriminant = (1 - ratio) ** 2 - 4 * ratio * slope**2
    if discriminant < 0:
        least = abs(slope) + np.hypot(slope, 1)
        raise ValueError(
            f"no tilt of the subreflector's axis cancels cross-polarization with a magnification below {least:.3g}; "
            "raise the magnification, or give the tilt"
        )
    return float(2 * np.arctan(-2 * ratio * slope / (1 - ratio + np.sqrt(discriminant)))) + 0.0


@dataclass(frozen=True)
class Conic:
    """This is a `subreflector` in its place before a `dish`. Points are in the reflector's frame, in wavelengths."""

    subreflector: Subreflector
    dish: Paraboloid

    @cached_property
    def axis_tilt(self) -> float:
        """Return β in radians."""
        given = self.subreflector.axis_tilt
        return mizuguchi_tilt(self.dish, self.subreflector.magnification) if given is None else given

    @cached_property
    def _axis(self) -> np.ndarray:
        """Return the unit vector (3,) from the second focus toward the first."""
        return np.array([-np.sin(self.axis_tilt), 0.0, np.cos(self.axis_tilt)])

    @property
    def second_focus(self) -> np.ndarray:
        """Return the point (3,) where the array stands."""
        return self.dish.focus - self.subreflector.foci_distance * self._axis

    @property
    def _semi_latus_rectum(self) -> float:
        """Return a(1 - e²), which is negative for a hyperboloid."""
        eccentricity = self.subreflector.eccentricity
        return self.subreflector.foci_distance / (2 * eccentricity) * (1 - eccentricity**2)

    def from_first_focus(self, rays: np.ndarray) -> np.ndarray:
        """Return where the conic reflects the rays (3, ...) that leave the first focus, as signed distances along them.

        The distance is negative for a Gregorian, and NaN if no point of the conic reflects that ray.
        """
        denominator = 1 - self.subreflector.eccentricity * dot(self._axis, rays)
        return -self._semi_latus_rectum / np.where(denominator > 0, denominator, np.nan)

    def image_of(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the points (3, ...) of the unbent conic that reflect the rays that end on the dish above (x, y)."""
        points = self.dish.unbent.surface(x, y)
        focus = _like(self.dish.focus, points)
        rays = _unit(points - focus)
        return focus + rays * self.from_first_focus(rays)

    def rays_to(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the directions (3, ...) from the second focus of the rays that end on the dish above (x, y)."""
        images = self.image_of(x, y)
        return _unit(images - _like(self.second_focus, images))

    @cached_property
    def _least_cone(self) -> tuple[float, float]:
        """Return the tilt from +z toward +x, and the half-angle, of the least cone round the rim's image."""
        x, y, _ = self.dish.ring(count=_RIM_POINTS)
        rays = self.rays_to(x, y)
        if not np.isfinite(rays).all():
            raise ValueError("the subreflector cannot reflect rays to all of the dish; tilt its axis less")
        middle = self.rays_to(np.array(self.dish.offset), np.array(0.0))
        start = float(np.arctan2(middle[0], middle[2]))

        def half_angle(tilt: float) -> float:
            return float(np.arccos(min((direction(tilt, 0.0) @ rays).min(), 1)))

        if self.dish.offset == 0 and self.axis_tilt == 0:
            return 0.0, half_angle(0.0)
        low, high = start - half_angle(start), start + half_angle(start)
        for _ in range(60):  # The half-angle has one minimum, so the worse third of the range can be dropped each time.
            third = (high - low) / 3
            if half_angle(low + third) < half_angle(high - third):
                high -= third
            else:
                low += third
        return (low + high) / 2, half_angle((low + high) / 2)

    @property
    def half_angle(self) -> float:
        """Return the half-angle of the rim's cone, in radians."""
        return self.subreflector.half_angle or self._least_cone[1]

    @cached_property
    def cone_axes(self) -> np.ndarray:
        """Return the cone's x, y and z axes as the columns of a matrix (3, 3)."""
        tilt = self._least_cone[0]
        return np.array([[np.cos(tilt), 0, np.sin(tilt)], [0, 1, 0], [-np.sin(tilt), 0, np.cos(tilt)]])

    def _unbent_surface(self, angle: np.ndarray, bearing: np.ndarray) -> np.ndarray:
        rays = rotate(self.cone_axes, direction(angle, bearing))
        distance = self._semi_latus_rectum / (1 - self.subreflector.eccentricity * dot(self._axis, rays))
        return _like(self.second_focus, rays) + rays * distance

    @cached_property
    def outline(self) -> tuple[float, float, float]:
        """Return the x of the rim's centre, and its widths along x and y. From the front, it is an ellipse."""
        bearings = np.linspace(0, np.pi, _RIM_POINTS // 2 + 1)
        x, y, _ = self._unbent_surface(np.array(self.half_angle), bearings)
        centre = (x[0] + x[-1]) / 2
        half_x = max(abs(x[0] - x[-1]) / 2, 1e-9)
        widest = int(y.argmax())
        half_y = y[widest] / np.sqrt(max(1 - ((x[widest] - centre) / half_x) ** 2, 0.5))
        return float(centre), float(2 * half_x), float(2 * half_y)

    def surface(self, angle: np.ndarray, bearing: np.ndarray) -> np.ndarray:
        """Return the points (3, ...) at an `angle` from the cone's axis and on a `bearing` round it, in radians."""
        points = self._unbent_surface(angle, bearing)
        distortion = self.subreflector.distortion
        if distortion is not None:
            centre, width_x, width_y = self.outline
            points[2] += distortion.height(2 * (points[0] - centre) / width_x, 2 * points[1] / width_y)
        return points

    def tangents(self, angle: np.ndarray, bearing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the derivatives (3, ...) of `surface` by the angle and by the bearing."""
        step = _STEP * self.half_angle
        outward = (self.surface(angle + step, bearing) - self.surface(angle - step, bearing)) / (2 * step)
        round_axis = (self.surface(angle, bearing + _STEP) - self.surface(angle, bearing - _STEP)) / (2 * _STEP)
        return outward, round_axis

    def normal(self, angle: np.ndarray, bearing: np.ndarray) -> np.ndarray:
        """Return n dS / (d angle × d bearing) (3, ...), on the lit side."""
        outward, round_axis = self.tangents(angle, bearing)
        return cross(round_axis, outward)

    def ring(self, fraction: float | np.ndarray = 1.0, count: int = 72) -> np.ndarray:
        """Return points (3, ..., count) of the surface, at each `fraction` of the cone's half-angle."""
        bearings = np.linspace(0, 2 * np.pi, count, endpoint=False)
        return self.surface(self.half_angle * np.asarray(fraction)[..., None], bearings)

    @cached_property
    def centre(self) -> np.ndarray:
        """Return the point (3,) of the unbent surface on the cone's axis."""
        return self._unbent_surface(np.array(0.0), np.array(0.0))

    @cached_property
    def is_on_axis(self) -> bool:
        """Return whether both mirrors are round, and are symmetric about the boresight."""
        is_round = self.dish.rim == "circle" and self.dish.distortion is None and self.subreflector.distortion is None
        return is_round and self.dish.offset == 0 and self.axis_tilt == 0

    def refuse_impossible(self) -> None:
        """Raise a ValueError if no mirror can have this shape and place."""
        if self.half_angle >= np.pi / 2:
            raise ValueError(
                f"the subreflector's rim is {np.degrees(self.half_angle):.0f}° from its centre as the array sees it, "
                "which is behind the array; raise the magnification, or tilt its axis less"
            )
        if not self.subreflector.is_gregorian:
            asymptote = np.arccos(1 / self.subreflector.eccentricity)
            off_axis = np.arccos(min(self.cone_axes[:, 2] @ self._axis, 1))
            if off_axis + self.half_angle >= asymptote:
                widest_deg = np.degrees(asymptote - off_axis)
                raise ValueError(
                    f"the hyperboloid has no end beyond {widest_deg:.3g}° of its rim's cone; narrow the cone"
                )
        if not self.dish.holds(self.ring(np.linspace(0, 1, 5), 24)).all():
            raise ValueError("the subreflector reaches behind the dish; bring its foci closer together")


@lru_cache(maxsize=16)
def placed(subreflector: Subreflector, dish: Paraboloid) -> Conic:
    """Return the subreflector in its place, or raise a ValueError if that is impossible."""
    conic = Conic(subreflector, dish)
    conic.refuse_impossible()
    return conic


def _like(vector: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return one vector (3,) in a shape that broadcasts against vectors (3, ...)."""
    return vector.reshape(3, *[1] * (vectors.ndim - 1))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(dot(vectors, vectors))
