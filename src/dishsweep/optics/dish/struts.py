"""This module describes struts: round metal rods that the waves pass on their way.

A rod's field is that of the currents in its shadow, times its *induced field ratio* (Rusch, 1976). That ratio is -1 for
a wide rod. For a thin one it depends on whether the electric field lies along the rod or across it. A strut has two
shadows on the dish: one in the wave that leaves the dish, and one in the wave that lights it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dishsweep.optics import arguments
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Points, gauss_count, gauss_legendre
from dishsweep.optics.dish.shadow import Shadow, is_lit
from dishsweep.optics.fields.directions import BORESIGHT, cross, dot
from dishsweep.optics.fields.waves import K
from dishsweep.optics.paths.path import OpticalPath

_SAMPLES = 400  # A strut is searched at this many points for the parts whose shadow is on the lit dish.
_BISECTIONS = 30
_LEAST_SINE = 1e-3  # A part of a strut that lies this nearly along the rays casts no shadow.
_WEAKER_DB = 15  # The struts' field is at least this far below the peak, so their rule may be that much less accurate.
_STEP = 1e-6  # A derivative is a central difference, whose step is this share of the range.

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Strut:
    """A straight, round, metal strut.

    Parameters
    ----------
    start, end : three floats
        The ends (x, y, z) of its axis, in wavelengths. The origin is the dish's vertex, and +z is the boresight.
    diameter : float
        The strut's diameter, in wavelengths.

    Raises
    ------
    ValueError
        If an end is not three finite numbers, if the ends are the same, or if the diameter is not above 0.

    Examples
    --------
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, Strut
    >>> struts = [Strut((0, y, 3.6), (0, 0, 10), diameter=0.5) for y in (-12, 12)]
    >>> antenna = Antenna(Paraboloid(24, 10), FeedArray(HalfAngle(6), [[0, 0]]), struts=struts)
    >>> antenna.struts[0].end
    (0.0, 0.0, 10.0)
    """

    start: Point
    end: Point
    diameter: float

    def __post_init__(self) -> None:
        for name in ("start", "end"):
            point = arguments.number_array(name, getattr(self, name), real=True)
            if point.shape != (3,):
                raise arguments.wrong_shape(name, point.shape, "(3,), for x, y and z")
            arguments.require_finite(name, point)
            object.__setattr__(self, name, tuple(point.astype(float).tolist()))
        if self.start == self.end:
            raise arguments.wrong_argument("end", self.end, "another point than start")
        arguments.require_size("diameter", self.diameter)

    def scaled(self, factor: float) -> "Strut":
        """Return the same strut at `factor` times the frequency."""
        start, end = ((x * factor, y * factor, z * factor) for x, y, z in (self.start, self.end))
        return Strut(start, end, self.diameter * factor)


def induced_field_ratios(size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a round rod's ratios for E along it and for E across it. `size` (n,) is k × radius × cos α."""
    from scipy.special import h2vp, hankel2, jv, jvp

    highest = int(size.max() + 4 * size.max() ** (1 / 3)) + 4
    orders = np.arange(highest + 1)[:, None]
    counts = np.where(orders == 0, 1, 2)  # The orders ±n give the same terms.
    with np.errstate(all="ignore"):  # For a small size, the high orders are zero over infinity.
        along = np.nansum(counts * jv(orders, size) / hankel2(orders, size), axis=0)
        across = np.nansum(counts * jvp(orders, size) / h2vp(orders, size), axis=0)
    return -along / size, -across / size


class _StrutShadow:
    """This is the shadow of one strut in one wave. `rays` gives that wave's directions at points (3, P), or NaN.

    A place on the strut is (along, across): from 0 to 1 along it, and from -1 to 1 across it as the wave sees it.
    """

    def __init__(self, strut: Strut, dish: Paraboloid, rays: Callable[[np.ndarray], np.ndarray] | None) -> None:
        self.strut = strut
        self.dish = dish
        self._rays = rays
        self._start = np.array(strut.start)[:, None]
        self._span = np.array(strut.end)[:, None] - self._start
        self._tangent = self._span / np.linalg.norm(self._span)

    def _on_axis(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return points (3, P) of the strut's axis, the rays through them, and the rays' cross products with it."""
        points = self._start + self._span * along
        rays = np.broadcast_to(BORESIGHT[:, None], points.shape) if self._rays is None else self._rays(points)
        return points, rays, cross(self._tangent, rays)

    def place(self, along: np.ndarray, across: np.ndarray | float) -> np.ndarray:
        """Return where (x or y, P) the shadow of places on the strut falls."""
        points, rays, sideways = self._on_axis(along)
        sideways = sideways / np.maximum(np.linalg.norm(sideways, axis=0), 1e-12)
        if self._rays is None:
            return (points + sideways * across * self.strut.diameter / 2)[:2]
        from_focus = dot(points - self.dish.focus[:, None], rays)
        half_angle = self.strut.diameter / 2 / np.maximum(np.abs(from_focus), self.strut.diameter)
        turned = rays * np.cos(half_angle * across) + sideways * np.sin(half_angle * across)
        return turned[:2] * 2 * self.dish.focal_length / np.maximum(1 - turned[2], 1e-12)

    def lit_parts(self, shadow: Shadow | None) -> Iterator[tuple[float, float]]:
        """Yield each range along the strut whose shadow falls on the part of the dish that has currents."""

        def counts(along: np.ndarray) -> np.ndarray:
            points, _, sideways = self._on_axis(along)
            casts_shadow = np.linalg.norm(sideways, axis=0) > _LEAST_SINE
            x, y = np.nan_to_num(self.place(along, 0.0))
            return casts_shadow & self.dish.holds(points) & is_lit(self.dish, shadow, x, y)

        along = (np.arange(-1, _SAMPLES + 1) + 0.5) / _SAMPLES
        inside = np.concatenate([[False], counts(along[1:-1]), [False]])
        changes = np.flatnonzero(inside[1:] != inside[:-1])
        low, high = np.clip(along[changes], 0, 1), np.clip(along[changes + 1], 0, 1)
        for _ in range(_BISECTIONS if len(changes) else 0):
            middle = (low + high) / 2
            is_as_low = counts(middle) == inside[changes]
            low, high = np.where(is_as_low, middle, low), np.where(is_as_low, high, middle)
        # Each end is taken on its inner side, and far enough in for a derivative.
        for start, end in zip(high[::2] + 2 * _STEP, low[1::2] - 2 * _STEP, strict=True):
            if end > start:
                yield float(start), float(end)

    def _derivatives(self, along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        by_along = self.place(along + _STEP, across) - self.place(along - _STEP, across)
        by_across = self.place(along, across + _STEP) - self.place(along, across - _STEP)
        return by_along / (2 * _STEP), by_across / (2 * _STEP)

    def nodes(self, start: float, end: float, slope: float, accuracy_db: float) -> tuple[np.ndarray, ...]:
        """Return places (x or y, P), areas (P,), and the matrices (3, 3, P) that turn the currents into the strut's."""
        half_range = (end - start) / 2
        rates = np.linalg.norm(self._derivatives(np.linspace(start, end, 17), np.zeros(17)), axis=1).max(1)
        along_nodes, along_weights = gauss_legendre(gauss_count(slope * rates[0] * half_range, accuracy_db) + 2)
        across_nodes, across_weights = gauss_legendre(gauss_count(slope * rates[1], accuracy_db + 40))
        on_axis = start + half_range * (along_nodes + 1)
        along = np.repeat(on_axis, len(across_nodes))
        across = np.tile(across_nodes, len(along_nodes))
        by_along, by_across = self._derivatives(along, across)
        areas = np.abs(by_along[0] * by_across[1] - by_along[1] * by_across[0])
        areas *= half_range * np.outer(along_weights, across_weights).ravel()
        places = self.place(along, across)

        _, rays, sideways = self._on_axis(along)
        sines = np.linalg.norm(sideways[:, :: len(across_nodes)], axis=0)
        ratios = np.repeat(induced_field_ratios(K * self.strut.diameter / 2 * sines), len(across_nodes), axis=1)
        # A wave whose E lies along the rod has its H across it, and drives the current n × H.
        normals = self.dish.normal(*places)
        currents = np.stack([cross(normals, sideways), cross(normals, cross(rays, sideways))], axis=1)
        currents = currents.transpose(2, 0, 1)  # (P, 3, along or across)
        mixing = (currents * ratios.T[:, None]) @ np.linalg.pinv(currents)
        return places, areas, mixing.transpose(1, 2, 0)


@lru_cache(maxsize=8)
def strut_rule(
    struts: tuple[Strut, ...], path: OpticalPath, shadow: Shadow | None, slope: float, accuracy_db: float
) -> Points | None:
    """Return the nodes whose currents radiate the struts' field, or None if no shadow falls on the dish.

    `slope` is the integrand's largest phase gradient, in radians per wavelength.
    """
    parts = []
    for strut in struts:
        for rays in (None, path.rays_through):
            cast = _StrutShadow(strut, path.dish, rays)
            parts += [cast.nodes(*part, slope, min(accuracy_db + _WEAKER_DB, -50)) for part in cast.lit_parts(shadow)]
    if not parts:
        return None
    places, areas, mixing = (np.concatenate(values, axis=-1) for values in zip(*parts, strict=True))
    return Points(places[0], places[1][:, None], areas[:, None], mixing)
