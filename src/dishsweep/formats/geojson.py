"""Read the polygons of a GeoJSON file (RFC 7946), in longitude and latitude.

The file may hold a geometry, a feature, a collection of either, or a sequence of them with one on each line. It may
name another coordinate system in `crs`, as the format of 2008 allowed. Heights are passed over.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dishsweep.formats.text import UNDECODED, FormatError, naming, read_text

if TYPE_CHECKING:
    from pyproj import Transformer

MOST_BYTES = 100_000_000  # the largest file that is read
_MOST_DEPTH = 20  # of collections within collections
_BETWEEN_TEXTS = re.compile(r"[\s\x1e]*")  # a sequence may start each text with the record separator
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_SAVE_AS = "save it as GeoJSON from a GIS program"

Polygon = list[np.ndarray]
"""A polygon is its outline and then its holes. Each is (n, 2): longitude and latitude in degrees."""


@dataclass(frozen=True)
class Areas:
    """These are a file's `polygons`. `passed_over` counts its points and lines."""

    polygons: list[Polygon]
    passed_over: int


def read_areas(path: Path) -> Areas:
    """Return the polygons of all the file's features."""
    text = read_text(path, MOST_BYTES)
    polygons = []
    passed_over = 0
    with naming(path):
        for document in _documents(text):
            for label, geometry, crs in _geometries(document, "", None, 0):
                if geometry["type"] in _WITHOUT_AREA:
                    passed_over += 1
                else:
                    polygons += _polygons(label, geometry, crs)
        if not polygons:
            fix = "convert its lines to polygons, or buffer its points" if passed_over else "draw the region in it"
            raise FormatError(f"has no polygon; {fix}")
        _check_ranges(np.vstack([ring for polygon in polygons for ring in polygon]))
    return Areas(polygons, passed_over)


def _documents(text: str) -> Iterator[Any]:
    """Yield each JSON text of the file. An ordinary file has one."""
    decoder = json.JSONDecoder(parse_int=float, strict=False)
    position = _after_blanks(text, 0)
    if text[position : position + 1] == "<":
        raise FormatError(f"is XML, such as KML or GML; {_SAVE_AS}")
    while position < len(text):
        try:
            document, end = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            if error.pos >= len(text.rstrip()):
                raise FormatError("ends too early; copy or export it again") from None
            if UNDECODED in text[max(error.pos - 200, 0) : error.pos + 1]:
                raise FormatError(f"line {error.lineno}: has text in an unknown encoding; save it as UTF-8") from None
            raise FormatError(f"line {error.lineno}, column {error.colno}: is not JSON; {_SAVE_AS}") from None
        except RecursionError:
            raise FormatError(f"is nested too deeply; {_SAVE_AS}") from None
        yield document
        position = _after_blanks(text, end)


def _after_blanks(text: str, position: int) -> int:
    blanks = _BETWEEN_TEXTS.match(text, position)
    assert blanks is not None
    return blanks.end()


def _geometries(node: Any, label: str, crs: Any, depth: int) -> Iterator[tuple[str, dict[str, Any], Any]]:
    """Yield each simple geometry within an object, with a label for messages and the `crs` that applies to it."""
    if depth > _MOST_DEPTH:
        raise FormatError(f"is nested too deeply; {_SAVE_AS}")
    if isinstance(node, list):
        for number, member in enumerate(node, 1):
            yield from _geometries(member, label or f"feature {number}: ", crs, depth + 1)
        return
    kind = node.get("type") if isinstance(node, dict) else None
    if kind == "Topology":
        raise FormatError(f"is TopoJSON; {_SAVE_AS}")
    if not isinstance(kind, str):
        raise FormatError(f"{label}has no `type`, so it is not GeoJSON; {_SAVE_AS}")
    crs = node.get("crs") or crs
    if kind in _MEMBERS:
        members = node.get(_MEMBERS[kind])
        if not isinstance(members, list):
            raise FormatError(f"{label}its {kind} has no list of `{_MEMBERS[kind]}`; {_SAVE_AS}")
        yield from _geometries(members, label, crs, depth + 1)
    elif kind == "Feature":
        if node.get("geometry") is not None:  # a feature may have no place
            yield from _geometries(node["geometry"], label, crs, depth + 1)
    elif kind in ("Polygon", "MultiPolygon", *_WITHOUT_AREA):
        yield label, node, crs
    else:
        raise FormatError(f"{label}the type {kind[:40]!r} is not one of GeoJSON's; {_SAVE_AS}")


def _polygons(label: str, geometry: dict[str, Any], crs: Any) -> list[Polygon]:
    """Return the polygons of a Polygon or a MultiPolygon. An empty one is left out."""
    coordinates = geometry.get("coordinates")
    parts = [coordinates] if geometry["type"] == "Polygon" else coordinates
    if not isinstance(parts, list) or not all(isinstance(rings, list) for rings in parts):
        raise FormatError(f"{label}its {geometry['type']} has no list of `coordinates`; {_SAVE_AS}")
    return [[_in_degrees(_ring(label, ring), crs) for ring in rings] for rings in parts if rings and rings != [[]]]


def _ring(label: str, ring: Any) -> np.ndarray:
    try:
        is_numbers = all(isinstance(place, list) and not isinstance(place[0], bool) for place in ring)
        places = np.array([[place[0], place[1]] for place in ring], float)
    except (TypeError, ValueError, LookupError):
        is_numbers = False
    if not is_numbers or places.ndim != 2 or not np.isfinite(places).all():
        example = "a Polygon's coordinates are [[[longitude, latitude], ...]]"
        raise FormatError(f"{label}a ring is not a list of pairs of numbers; {example}")
    if len(places) < 3:
        raise FormatError(f"{label}a ring has fewer than three points; complete or remove it")
    return places


def _in_degrees(places: np.ndarray, crs: Any) -> np.ndarray:
    """Return places (n, 2) as longitude and latitude. GeoJSON has the eastward coordinate first in every system."""
    if crs is None:
        return places
    name = json.dumps(crs)
    code = re.search(r'(?i)EPSG\b[^"]*?[:/](\d{4,6})"|"code": "?(\d{4,6})\b', name)
    if re.search(r"(?i)CRS:?84", name) or (code and "4326" in code.groups()):
        return places
    from pyproj.exceptions import ProjError

    unknown = FormatError(f"its coordinate system {name[:120]} is not known; save it in WGS 84 (EPSG:4326)")
    if code is None:
        raise unknown
    try:
        to_degrees = _transformer(int(code[1] or code[2]))
        return np.column_stack(to_degrees.transform(places[:, 0], places[:, 1], errcheck=True))
    except ProjError:
        raise unknown from None


@lru_cache(maxsize=4)
def _transformer(epsg_code: int) -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(epsg_code, 4326, always_xy=True)


def _check_ranges(places: np.ndarray) -> None:
    longitudes, latitudes = np.abs(places).T
    if longitudes.max() <= 360 and latitudes.max() <= 90 + 1e-6:
        return
    if longitudes.max() <= 90 and latitudes.max() <= 360:
        raise FormatError(
            f"has a latitude of {places[latitudes.argmax(), 1]:g}°, so its coordinates are swapped; "
            "GeoJSON gives the longitude first"
        )
    farthest = places.flat[np.abs(places).argmax()]
    raise FormatError(f"has a coordinate of {farthest:g}, which is not in degrees; save it in WGS 84 (EPSG:4326)")
