"""This module describes the region about the scan direction that a shaped beam must cover."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.metrics.arguments import check_number, check_radians, finite_array
from dishsweep.optics.fields.directions import around, offsets_from

_CIRCLE_SIDES = 240
"""A polygon with this many sides stays within 1 - cos(π/240) of its circle, which is under 0.01 % of the radius."""

_SHARP_TURN = 0.03
"""A vertex is sharp if the outline turns there by more radians than this. A circle's polygon turns by 0.026."""


@dataclass(frozen=True)
class Coverage:
    """The region that a shaped beam must cover: a polygon about the scan direction.

    Parameters
    ----------
    vertices : tuple of (float, float), shape (n, 2)
        The corners (x, y) in order, as angles in radians from the scan direction. x is toward +u, and y is toward +v.
        At least three must differ. They may go either way round, and the polygon need not be convex.

    Attributes
    ----------
    reach : float
        The angle in radians from the scan direction to the farthest vertex.

    Methods
    -------
    circle(radius)
        Return a circular region.

    Raises
    ------
    ValueError
        If the vertices are not finite pairs of numbers, if fewer than three differ, or if one is more than π radians
        from the scan direction.

    Examples
    --------
    A strip is 6° long and 2° wide:

    >>> import numpy as np
    >>> from dishsweep.synthesis import Coverage
    >>> x, y = np.radians(3), np.radians(1)
    >>> strip = Coverage(((-x, -y), (x, -y), (x, y), (-x, y)))
    >>> print(f"{np.degrees(strip.reach):.2f}")
    3.16
    """

    vertices: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        vertices = finite_array("vertices", self.vertices, "pairs (x, y) of angles in radians")
        if vertices.ndim != 2 or vertices.shape[1] != 2:
            raise ValueError(f"vertices must be pairs (x, y), with the shape (n, 2), but its shape is {vertices.shape}")
        different = len({(x, y) for x, y in vertices.tolist()})
        if different < 3:
            raise ValueError(f"vertices must hold at least three different points, but it holds {different}")
        check_radians("vertices", float(np.hypot(*vertices.T).max()))

    @classmethod
    def circle(cls, radius: float) -> "Coverage":
        """Return a circular region about the scan direction.

        Parameters
        ----------
        radius : float
            The circle's radius in radians, above 0 and at most π.

        Returns
        -------
        Coverage
            A polygon that stays within 0.01 % of the circle.

        Raises
        ------
        ValueError
            If the radius is outside its range.

        Examples
        --------
        >>> import numpy as np
        >>> from dishsweep.synthesis import Coverage
        >>> print(f"{np.degrees(Coverage.circle(np.radians(2)).reach):.2f}")
        2.00
        """
        check_number("radius", radius)
        if radius <= 0:
            raise ValueError(f"radius must be above 0 radians, but it is {radius:g}")
        check_radians("radius", radius)
        angles = np.linspace(0, 2 * np.pi, _CIRCLE_SIDES, endpoint=False)
        return cls(tuple((radius * np.cos(angle), radius * np.sin(angle)) for angle in angles))

    @cached_property
    def corners(self) -> np.ndarray:
        """Return the vertices (n,) as x + jy."""
        return np.array(self.vertices) @ [1, 1j]

    @property
    def reach(self) -> float:
        """Return the angle in radians from the scan direction to the farthest vertex."""
        return float(np.abs(self.corners).max())

    def points(self, aim: np.ndarray, spacing: float, outline_spacing: float | None = None) -> np.ndarray:
        """Return directions (3, n) that fill the region about `aim` (3,) and trace its outline.

        They are at most `spacing` radians apart, and at most `outline_spacing` on the outline if that is given.
        """
        spacing = min(spacing, self.reach / 4)
        outline_spacing = min(outline_spacing, spacing) if outline_spacing else spacing

        closed = np.append(self.corners, self.corners[0])
        sides = np.diff(closed)
        travelled = np.append(0, np.cumsum(np.abs(sides)))
        on_outline = np.interp(np.arange(0, travelled[-1], outline_spacing), travelled, closed)
        turns = np.abs(np.angle(sides * np.roll(sides, 1).conj()))
        sharp_corners = self.corners[turns > _SHARP_TURN]

        steps = int(self.reach / spacing)
        axis = spacing * np.arange(-steps, steps + 1)
        mesh = (axis + 1j * axis[:, None]).ravel()
        inside = mesh[self._encloses(mesh)]

        offsets = np.concatenate([sharp_corners, on_outline, inside])
        return around(aim, np.abs(offsets), np.angle(offsets))

    def fine_points(self, aim: np.ndarray, resolution: float) -> np.ndarray:
        """Return directions (3, n) that are close enough to find the region's lowest gain within about 0.02 dB.

        `resolution` is the width of the narrowest lobe, in radians.
        """
        return self.points(aim, resolution / 16, resolution / 32)

    def holds(self, aim: np.ndarray, directions: np.ndarray, margin: float) -> np.ndarray:
        """Return whether each of the directions (3, n) is in the region, or within `margin` radians of it."""
        offsets = offsets_from(aim, directions)
        held = self._encloses(offsets)
        may_be_near = np.flatnonzero(~held & (np.abs(offsets) <= self.reach + margin))
        held[may_be_near] = self._distance_to_outline(offsets[may_be_near]) <= margin
        return held

    def _distance_to_outline(self, offsets: np.ndarray) -> np.ndarray:
        """Return the distance (n,) from each of the offsets x + jy (n,) to the nearest side."""
        sides = np.roll(self.corners, -1) - self.corners
        from_corners = offsets[:, None] - self.corners
        squared_lengths = np.maximum(np.abs(sides) ** 2, 1e-300)
        share_of_side = np.clip((from_corners * sides.conj()).real / squared_lengths, 0, 1)
        return np.abs(from_corners - share_of_side * sides).min(1)

    def _encloses(self, offsets: np.ndarray) -> np.ndarray:
        """Return whether each of the offsets x + jy (n,) is inside the polygon.

        A point is inside if a ray from it toward +x crosses an odd number of sides.
        """
        starts = self.corners
        ends = np.roll(self.corners, -1)
        y = offsets.imag
        point, side = np.nonzero((starts.imag > y[:, None]) != (ends.imag > y[:, None]))  # the side spans the point's y
        start = starts[side]
        end = ends[side]
        crossing_x = start.real + (y[point] - start.imag) * (end.real - start.real) / (end.imag - start.imag)
        crossings = np.bincount(point[offsets.real[point] < crossing_x], minlength=len(y))
        return crossings % 2 == 1
