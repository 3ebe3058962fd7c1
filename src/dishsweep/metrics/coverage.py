"""This module describes a region about the scan direction, which a shaped beam must cover or keep out of.

A point of a region is an *offset* x + jy from the scan direction, in radians. The geometry is done by shapely, which is
imported only when a region is used.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dishsweep.metrics.arguments import check_number, check_radians, finite_array
from dishsweep.optics.fields.directions import around, offsets_from

if TYPE_CHECKING:
    from shapely import Geometry

Ring = tuple[tuple[float, float], ...]

_CIRCLE_SIDES = 240
"""A polygon with this many sides stays within 1 - cos(π/240) of its circle, which is under 0.01 % of the radius."""

_QUARTER_SIDES = 32
"""A widened corner has this many sides in a quarter turn, and stays within 0.03 % of its arc."""

_CORNER_SHARE = 1 / 16
"""A corner is sampled if it stands out from the outline by more than this share of the samples' spacing."""


@dataclass(frozen=True)
class Coverage:
    """The region that a shaped beam must cover: a polygon about the scan direction, or several.

    Parameters
    ----------
    vertices : tuple of (float, float), shape (n, 2)
        The corners (x, y) in order, as angles in radians from the scan direction. x is toward +u, and y is toward +v.
        At least three must differ. They may go either way round, and the polygon need not be convex.
    holes : sequence of polygons, optional
        The parts of that polygon that are left out. Each is given like `vertices`.
    others : sequence of Coverage, optional
        More regions that belong to this one, such as islands. They may overlap it.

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

    vertices: Ring
    holes: tuple[Ring, ...] = ()
    others: tuple["Coverage", ...] = ()

    def __post_init__(self) -> None:
        _check_ring("vertices", self.vertices)
        for index, hole in enumerate(self.holes):
            _check_ring(f"holes[{index}]", hole)
        if not all(isinstance(other, Coverage) for other in self.others):
            raise ValueError("others must hold only regions; make each with Coverage(vertices)")
        if (self.holes or self.others) and self.shape.is_empty:
            raise ValueError("holes leave nothing of the region; make them smaller")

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

    @classmethod
    def of(cls, shape: "Geometry") -> "Coverage":
        """Return the region of the polygons in a shape of shapely, whose coordinates are offsets in radians."""
        regions = [cls(_ring(polygon.exterior), tuple(map(_ring, polygon.interiors))) for polygon in polygons_in(shape)]
        return cls(regions[0].vertices, regions[0].holes, tuple(regions[1:]))

    @cached_property
    def shape(self) -> "Geometry":
        """Return the region as a shape of shapely. An outline that crosses itself encloses each of its loops."""
        import shapely

        shape = shapely.make_valid(shapely.Polygon(self.vertices))
        if self.holes:
            holes = [shapely.make_valid(shapely.Polygon(hole)) for hole in self.holes]
            shape = shapely.difference(shape, shapely.union_all(holes))
        if self.others:
            shape = shapely.union_all([shape, *(other.shape for other in self.others)])
        return shape

    def widened(self, margin: float) -> "Coverage":
        """Return the region together with all that is within `margin` radians of it."""
        if not margin:
            return self
        if ("region", margin) not in self._kept:
            self._kept["region", margin] = Coverage.of(self._widened_shape(margin))
        return self._kept["region", margin]

    @cached_property
    def corners(self) -> np.ndarray:
        """Return the corners (n,) of the region's convex hull, as offsets."""
        return _offsets(self.shape.convex_hull)

    @property
    def reach(self) -> float:
        """Return the angle in radians from the scan direction to the farthest vertex."""
        return float(np.abs(self.corners).max())

    @cached_property
    def outlines(self) -> list[np.ndarray]:
        """Return the offsets (n,) along each border of the region, those of its holes too."""
        import shapely

        lines = []
        for part in _simple_parts(self.shape):
            lines += list(shapely.get_rings(part)) or [part]  # a polygon that has no width is a line
        return [_offsets(line) for line in lines]

    def points(self, aim: np.ndarray, spacing: float, outline_spacing: float | None = None) -> np.ndarray:
        """Return directions (3, n) that fill the region about `aim` (3,) and trace its outline.

        They are at most `spacing` radians apart, and about `outline_spacing` on the outline if that is given.
        """
        size = float(np.abs(self.corners - self.corners[0]).max())
        spacing = min(spacing, size / 8)
        outline_spacing = min(outline_spacing, spacing) if outline_spacing else spacing
        return _directions(aim, np.append(self._on_outline(outline_spacing), self._inside(spacing)))

    def outline_points(self, aim: np.ndarray, spacing: float) -> np.ndarray:
        """Return directions (3, n) on the outline of the region about `aim` (3,), about `spacing` radians apart."""
        return _directions(aim, self._on_outline(spacing))

    def fine_points(self, aim: np.ndarray, resolution: float) -> np.ndarray:
        """Return directions (3, n) that are close enough to find the region's lowest gain within about 0.02 dB.

        `resolution` is the width of the narrowest lobe, in radians.
        """
        return self.points(aim, resolution / 16, resolution / 32)

    def holds(self, aim: np.ndarray, directions: np.ndarray, margin: float) -> np.ndarray:
        """Return whether each of the directions (3, n) is in the region, or within `margin` radians of it."""
        import shapely

        offsets = offsets_from(aim, directions)
        return shapely.intersects_xy(self._widened_shape(margin), offsets.real, offsets.imag)

    def nearest(self, aim: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return the point (3, n) of the region that is nearest to each of the directions (3, n)."""
        import shapely

        offsets = offsets_from(aim, directions)
        lines = shapely.shortest_line(self._widened_shape(0), shapely.points(offsets.real, offsets.imag))
        return _directions(aim, _offsets(lines)[::2])

    @cached_property
    def _kept(self) -> dict:
        """This keeps the shapes and the samples that were worked out, because a search asks for them many times."""
        return {}

    def _widened_shape(self, margin: float) -> "Geometry":
        import shapely

        if ("shape", margin) not in self._kept:
            self._kept["shape", margin] = self.shape.buffer(margin, _QUARTER_SIDES) if margin else self.shape
        shape = self._kept["shape", margin]
        shapely.prepare(shape)  # this index makes tests of points quick; it does not survive pickling
        return shape

    def _on_outline(self, spacing: float) -> np.ndarray:
        if ("outline", spacing) not in self._kept:
            self._kept["outline", spacing] = _along(self.outlines, spacing)
        return self._kept["outline", spacing]

    def _inside(self, spacing: float) -> np.ndarray:
        """Return the offsets (n,) of a square mesh that are in the region."""
        import shapely

        if ("inside", spacing) not in self._kept:
            west, south, east, north = np.array(self.shape.bounds) / spacing
            columns = np.arange(np.ceil(west), east)
            rows = np.arange(np.ceil(south), north)
            mesh = spacing * (columns + 1j * rows[:, None]).ravel()
            self._kept["inside", spacing] = mesh[shapely.contains_xy(self._widened_shape(0), mesh.real, mesh.imag)]
        return self._kept["inside", spacing]


def _check_ring(name: str, ring: Ring) -> None:
    vertices = finite_array(name, ring, "pairs (x, y) of angles in radians")
    if vertices.ndim != 2 or vertices.shape[1] != 2:
        raise ValueError(f"{name} must be pairs (x, y), with the shape (n, 2), but its shape is {vertices.shape}")
    different = len({(x, y) for x, y in vertices.tolist()})
    if different < 3:
        raise ValueError(f"{name} must hold at least three different points, but it holds {different}")
    check_radians(name, float(np.hypot(*vertices.T).max()))


def _simple_parts(shape: "Geometry") -> list["Geometry"]:
    """Return the single polygons and lines of a shape, however deep its collections are."""
    if hasattr(shape, "geoms"):
        return [part for member in shape.geoms for part in _simple_parts(member)]
    return [] if shape.is_empty else [shape]


def polygons_in(shape: "Geometry") -> list["Geometry"]:
    """Return the single polygons of a shape, without its points and lines."""
    return [part for part in _simple_parts(shape) if part.area]


def _ring(line: "Geometry") -> Ring:
    """Return the vertices of a closed line, without the last, which repeats the first."""
    return tuple(line.coords)[:-1]


def _offsets(shape: "Geometry") -> np.ndarray:
    import shapely

    return shapely.get_coordinates(shape) @ [1, 1j]


def _directions(aim: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the directions (3, n) at offsets (n,) from one aim (3,), or each from its own (3, n)."""
    return around(aim, np.abs(offsets), np.angle(offsets))


def _along(outlines: list[np.ndarray], spacing: float) -> np.ndarray:
    """Return offsets (n,) on the outlines: their corners, and even steps of `spacing` between them.

    A coast with thousands of vertices and islands folds back on itself, so samples that nearly coincide are dropped.
    """
    import shapely

    corners = []
    steps = []
    for outline in outlines:
        line = shapely.linestrings(outline.real, outline.imag)
        corners.append(_offsets(shapely.simplify(line, _CORNER_SHARE * spacing, preserve_topology=False)))
        travelled = np.append(0, np.cumsum(np.abs(np.diff(outline))))
        steps.append(np.interp(np.arange(0, travelled[-1], spacing), travelled, outline))
    offsets = np.concatenate([*corners, *steps])
    _, first_in_cell = np.unique(np.round(offsets / (spacing / 4)), return_index=True)
    return offsets[np.sort(first_in_cell)]
