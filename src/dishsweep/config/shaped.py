"""This model describes the method that shapes a beam to a region."""

from math import radians
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dishsweep.config.hardware import CommonConfig
from dishsweep.config.units import Level, Offset, Radius
from dishsweep.synthesis import Coverage, Shaped


class ShapedConfig(CommonConfig):
    """This method maximizes the lowest gain in a region around the scan direction. Give either `radius_deg` or
    `polygon_deg`.
    """

    method: Literal["shaped"]
    radius_deg: Radius | None = None
    """The radius of a circular region, in degrees."""
    polygon_deg: Annotated[list[tuple[Offset, Offset]], Field(min_length=3, max_length=1000)] | None = None
    """The vertices of a polygonal region, in order. Each is a pair of angles from the scan direction, in degrees:
    toward +u (along x) and toward +v (along y).
    """
    sidelobe_db: Level | None = None
    """The highest lobe or shoulder allowed outside the region, in dB relative to the lowest gain in the region."""
    cross_pol_db: Level | None = None
    """The highest cross-polar level allowed anywhere in the field of view, in dB relative to the lowest gain in the
    region.
    """

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.radius_deg is None) == (self.polygon_deg is None):
            raise ValueError("give either radius_deg or polygon_deg")
        if self.polygon_deg and len(set(self.polygon_deg)) < 3:
            raise ValueError("polygon_deg has fewer than three different vertices; add more")
        return self

    def build(self) -> Shaped:
        return Shaped(self._coverage(), self.sidelobe_db, self.cross_pol_db)

    def _coverage(self) -> Coverage:
        """Return the region in radians. A vertex that repeats the one before it is left out."""
        if self.polygon_deg is None:
            return Coverage.circle(radians(self.radius_deg or 0))
        vertices = [vertex for index, vertex in enumerate(self.polygon_deg) if vertex != self.polygon_deg[index - 1]]
        return Coverage(tuple((radians(x), radians(y)) for x, y in vertices))
