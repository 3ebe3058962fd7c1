"""These models describe a region, the zones to keep out of, and the method that shapes a beam to them."""

from math import radians
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, PrivateAttr, Tag, model_validator

from dishsweep.config.hardware import CommonConfig
from dishsweep.config.units import Degrees, Level, Offset, Radius, Section, Word
from dishsweep.ground.regions import Ground
from dishsweep.synthesis import Coverage, KeepOut, Shaped


def _one_or_several(value: Any) -> str:
    """Return whether `polygon_deg` is a list of vertices, or a list of such lists."""
    first = value[0] if isinstance(value, list | tuple) and value else None
    is_nested = isinstance(first, list | tuple) and bool(first) and isinstance(first[0], list | tuple)
    return "<list>" if is_nested else "<one>"


Vertices = Annotated[list[tuple[Offset, Offset]], Field(min_length=3, max_length=1000)]
Polygons = Annotated[
    Annotated[Vertices, Tag("<one>")] | Annotated[list[Vertices], Field(max_length=100), Tag("<list>")],
    Discriminator(_one_or_several),
]
FileName = Annotated[str, Field(min_length=1)]


def _each_polygon(polygons: Any) -> list[list[tuple[float, float]]]:
    return polygons if _one_or_several(polygons) == "<list>" else [polygons]


def _check_polygons(polygons: Polygons | None) -> None:
    if polygons and any(len(set(vertices)) < 3 for vertices in _each_polygon(polygons)):
        raise ValueError("polygon_deg has fewer than three different vertices; add more")


def _coverage_of(polygons: Polygons) -> Coverage:
    """Return the region of one polygon in degrees, or of several."""
    first, *others = (tuple((radians(x), radians(y)) for x, y in vertices) for vertices in _each_polygon(polygons))
    return Coverage(first, others=tuple(map(Coverage, others)))


class KeepOutConfig(Section):
    """Each entry keeps both polarizations of a shaped beam low in one zone. Give either `polygon_deg` or `region`."""

    polygon_deg: Polygons | None = None
    """The zone's vertices, as for the beam's own region."""
    region: FileName | None = None
    """A GeoJSON file of the zone. It needs `orbit`. Any part beyond the satellite's horizon is left out."""
    depth_db: Level
    """The highest level allowed in the zone, in dB relative to the lowest gain in the beam's region."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.region is None) == (self.polygon_deg is None):
            raise ValueError("give either polygon_deg or region")
        _check_polygons(self.polygon_deg)
        return self


class RegionKeys(CommonConfig):
    """A method that shapes a beam takes these keys."""

    radius_deg: Radius | None = None
    """The radius of a circular region about the scan direction, in degrees."""
    polygon_deg: Polygons | None = None
    """The vertices of a polygonal region, in order, or a list of several such polygons. Each vertex is a pair of angles
    from the scan direction, in degrees: toward +u (along x) and toward +v (along y).
    """
    region: FileName | None = None
    """A GeoJSON file whose polygons are the region, in longitude and latitude. It needs `orbit`. Its path is relative
    to the config file.
    """
    keep_out: Annotated[list[KeepOutConfig], Field(max_length=100)] = Field(default=[])
    """The zones in which the beam must stay low, such as a neighbouring country."""
    pointing_error_deg: Annotated[Degrees, Field(ge=0, le=10)] = 0.0
    """The angle by which the whole antenna may point wrongly, in degrees. It widens the region and every zone."""

    _ground: Ground | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _one_region(self) -> Self:
        ways = [way for way in (self.radius_deg, self.polygon_deg, self.region) if way is not None]
        needs_region = self.method == "shaped" or self.keep_out or self.pointing_error_deg
        if len(ways) > 1 or (needs_region and not ways):
            raise ValueError("give exactly one of radius_deg, polygon_deg and region")
        _check_polygons(self.polygon_deg)
        return self

    @property
    def area(self) -> tuple[Any, ...] | None:
        """Return a value that is equal for methods that cover the same area, or None if no region is given."""
        if self.radius_deg is None and self.polygon_deg is None and self.region is None:
            return None
        return self.radius_deg, repr(self.polygon_deg), self.region, self.pointing_error_deg

    @property
    def files(self) -> dict[tuple[str | int, ...], str]:
        """Return the GeoJSON files of the region and the zones, by their keys within the method."""
        files: dict[tuple[str | int, ...], str | None] = {("region",): self.region}
        for index, zone in enumerate(self.keep_out):
            files["keep_out", index, "region"] = zone.region
        return {key: name for key, name in files.items() if name is not None}

    @property
    def ground(self) -> Ground | None:
        """Return what reads the GeoJSON files. A design gives it, with `on`."""
        return self._ground

    def on(self, ground: Ground | None) -> Self:
        """Return a copy that reads its files from `ground`."""
        placed = self.model_copy()
        placed._ground = ground
        return placed


REGION_KEYS = set(RegionKeys.model_fields) - set(CommonConfig.model_fields)


def area_of(method: CommonConfig) -> tuple[Any, ...] | None:
    """Return a value that is equal for methods that cover the same area. It is None for a pencil beam."""
    return method.area if isinstance(method, RegionKeys) else None


class ShapedConfig(RegionKeys):
    """This method maximizes the lowest gain or EIRP in a region. Give one of `radius_deg`, `polygon_deg` and `region`.
    See [coverage.md](coverage.md).
    """

    method: Literal["shaped"]
    objective: Annotated[Literal["gain", "eirp"], Word] = "gain"
    """The quantity to maximize: the region's lowest `gain`, or its lowest `eirp` when no amplifier exceeds its limit
    (`coverage_eirp_dbw`).
    """
    sidelobe_db: Level | None = None
    """The highest lobe or shoulder allowed outside the region, in dB relative to the lowest gain in the region."""
    cross_pol_db: Level | None = None
    """The highest cross-polar level allowed anywhere in the field of view, in dB relative to the lowest gain in the
    region.
    """

    def build(self) -> Shaped:
        if self.radius_deg is None:
            region = self._coverage(self.polygon_deg, self.region, may_be_hidden=False)
        else:
            region = Coverage.circle(radians(self.radius_deg))
        zones = tuple(
            KeepOut(self._coverage(zone.polygon_deg, zone.region, may_be_hidden=True), zone.depth_db)
            for zone in self.keep_out
        )
        pointing_error = radians(self.pointing_error_deg)
        return Shaped(region, self.sidelobe_db, self.cross_pol_db, self.objective, zones, pointing_error)

    def _coverage(self, polygons: Polygons | None, file: str | None, may_be_hidden: bool) -> Coverage:
        if polygons is not None:
            return _coverage_of(polygons)
        assert file is not None and self.ground is not None
        return self.ground.region(file, may_be_hidden).coverage
