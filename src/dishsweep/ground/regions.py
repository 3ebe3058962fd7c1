"""This module turns the polygons of a GeoJSON file into a region about the boresight, and shapes back into GeoJSON."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dishsweep.errors import DishsweepError
from dishsweep.formats.geojson import MOST_BYTES, Polygon, read_areas
from dishsweep.formats.text import check_size
from dishsweep.ground.orbit import Orbit
from dishsweep.metrics.cells import directions_of
from dishsweep.metrics.coverage import Coverage, polygons_in
from dishsweep.optics.fields.directions import BORESIGHT, offsets_from

if TYPE_CHECKING:
    from shapely import Geometry

# These are choices.
_LONGEST_SIDE_DEG = 0.25  # a side is straight on the map and bent in the sky, so it is cut into pieces this long
_LONGEST_SIDE_IN_SKY = 2e-4  # radians; the same holds the other way, for a contour
_DETAIL = 5e-5  # an outline loses what is finer than this share of the region's size
_DECIMALS = 5  # of a degree in a file that is written, which is about a metre


@dataclass(frozen=True)
class GroundRegion:
    """This is a file's region as the satellite sees it, with what `check` and the warnings say of the file."""

    coverage: Coverage
    passed_over: int
    looks_swapped: bool


@dataclass(frozen=True)
class Ground:
    """This reads the regions of one config, whose paths start from `folder`."""

    folder: Path
    orbit: Orbit

    def region(self, name: str, may_be_hidden: bool = False) -> GroundRegion:
        """Return a file's region. If it `may_be_hidden` in part, the part beyond the horizon is left out."""
        path = self.folder / name
        check_size(path, MOST_BYTES)
        state = path.stat()
        return _region(path, (state.st_mtime_ns, state.st_size), self.orbit, may_be_hidden)


@lru_cache(maxsize=128)
def _region(path: Path, version: tuple[int, int], orbit: Orbit, may_be_hidden: bool) -> GroundRegion:
    """Read a region. `version` makes the cache notice a file that has changed."""
    import shapely

    areas = read_areas(path)
    outlines = np.vstack([polygon[0] for polygon in areas.polygons])
    on_map = shapely.union_all([_on_map(polygon, orbit) for polygon in areas.polygons])
    if may_be_hidden:
        on_map = on_map.intersection(shapely.Polygon(np.column_stack(orbit.places(orbit.horizon))))
    if not may_be_hidden or on_map.is_empty:
        try:
            orbit.require_in_sight(*outlines.T)
        except ValueError as problem:
            raise DishsweepError(f"{path}: {problem}") from None

    def to_offsets(places: np.ndarray) -> np.ndarray:
        offsets = offsets_from(BORESIGHT, orbit.directions(*places.T))
        return np.column_stack([offsets.real, offsets.imag])

    in_sky = shapely.MultiPolygon(polygons_in(on_map)).segmentize(_LONGEST_SIDE_DEG)
    in_sky = _mapped(in_sky, to_offsets)
    if not in_sky.area:
        raise DishsweepError(f"{path}: its polygons enclose no area; draw the region again")
    west, north, east, south = in_sky.bounds
    simpler = in_sky.simplify(_DETAIL * np.hypot(east - west, south - north))
    return GroundRegion(Coverage.of(_without_empty_holes(simpler)), areas.passed_over, orbit.looks_swapped(*outlines.T))


def _without_empty_holes(shape: "Geometry") -> "Geometry":
    """Return a shape's polygons without the holes that rounding has shrunk to a point or a line."""
    import shapely

    polygons = []
    for polygon in polygons_in(shape):
        holes = [ring for ring in polygon.interiors if len(set(ring.coords)) >= 3]
        polygons.append(shapely.Polygon(polygon.exterior, holes))
    return shapely.MultiPolygon(polygons)


def _mapped(shape: "Geometry", function: Callable[[np.ndarray], np.ndarray]) -> "Geometry":
    """Apply a function to a shape's points (n, 2). A ring's two ends are mapped once, or rounding could part them."""
    import shapely

    def each_once(points: np.ndarray) -> np.ndarray:
        distinct, index = np.unique(points, axis=0, return_inverse=True)
        return function(distinct)[index.ravel()]

    return shapely.transform(shape, each_once)


def _on_map(polygon: Polygon, orbit: Orbit) -> "Geometry":
    """Return a polygon as a valid shape, with its longitudes within 180° of the satellite's."""
    import shapely

    half_turn = shapely.box(orbit.longitude_deg - 180, -90, orbit.longitude_deg + 180, 90)
    shapes = []
    for ring in polygon:
        unwrapped = _unwrapped(ring)
        west, east = unwrapped[:, 0].min(), unwrapped[:, 0].max()
        turns = range(int(np.ceil((half_turn.bounds[0] - east) / 360)), int((half_turn.bounds[2] - west) // 360) + 1)
        copies = [shapely.make_valid(shapely.Polygon(unwrapped + np.array([360 * turn, 0]))) for turn in turns]
        shapes.append(shapely.union_all(copies).intersection(half_turn))
    outline, *holes = (shapely.MultiPolygon(polygons_in(shape)) for shape in shapes)
    return outline.difference(shapely.union_all(holes)) if holes else outline


def _unwrapped(ring: np.ndarray) -> np.ndarray:
    """Return a ring (n, 2) whose sides take the short way over the antimeridian, so that it may pass ±180°.

    A side from -180° to 180° is the edge of the map, as in a polygon round a pole. It stays as it is.
    """
    steps = np.diff(ring[:, 0], prepend=ring[0, 0])
    crosses = (np.abs(steps) > 180) & (np.abs(np.abs(steps) - 360) > 1e-9)
    is_seam = (np.abs(np.abs(steps) - 360) <= 1e-9) & crosses.any()  # a ring that crosses may name 180° in both ways
    turns = np.cumsum(np.where(crosses | is_seam, np.sign(steps), 0))
    return np.column_stack([ring[:, 0] - 360 * turns, ring[:, 1]])


def on_ground(shape: "Geometry", orbit: Orbit) -> "Geometry":
    """Return the part of a shape of offsets from the boresight that is on the Earth, in longitude and latitude.

    Its longitudes are within 90° of the satellite's.
    """
    import shapely

    def to_places(offsets: np.ndarray) -> np.ndarray:
        return np.column_stack(orbit.places(directions_of(offsets @ [1, 1j])))

    horizon = offsets_from(BORESIGHT, orbit.horizon)
    on_earth = shape.intersection(shapely.Polygon(np.column_stack([horizon.real, horizon.imag])))
    in_short_sides = shapely.MultiPolygon(polygons_in(on_earth)).segmentize(_LONGEST_SIDE_IN_SKY)
    return shapely.MultiPolygon(polygons_in(shapely.make_valid(_mapped(in_short_sides, to_places))))


def as_geometry(on_map: "Geometry") -> dict[str, Any]:
    """Return a shape as GeoJSON's MultiPolygon: cut at the antimeridian, and with its outlines anticlockwise."""
    import shapely
    from shapely.affinity import translate
    from shapely.geometry.polygon import orient

    whole_map = shapely.box(-180, -90, 180, 90)
    coordinates = []
    for shift in (-360, 0, 360):
        part = shapely.set_precision(translate(on_map, shift).intersection(whole_map), 10**-_DECIMALS)
        for polygon in polygons_in(part):
            rings = shapely.get_rings(orient(polygon))
            coordinates.append([shapely.get_coordinates(ring).round(_DECIMALS).tolist() for ring in rings])
    return {"type": "MultiPolygon", "coordinates": coordinates}
