"""These models describe a geostationary satellite, and places on the Earth."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from dishsweep.config.units import Degrees, Section
from dishsweep.ground.orbit import Orbit


def _latitude(degrees: float) -> float:
    if abs(degrees) > 90:
        raise ValueError(f"{degrees:g}° is no latitude; longitude and latitude may be swapped, so check their order")
    return degrees


Longitude = Annotated[Degrees, Field(ge=-180, le=360)]
Latitude = Annotated[Degrees, AfterValidator(_latitude)]


class PlaceConfig(Section):
    """This is a place on the WGS 84 ellipsoid."""

    longitude_deg: Longitude
    """The longitude in degrees. East is positive."""
    latitude_deg: Latitude
    """The geodetic latitude in degrees. North is positive."""


class OrbitConfig(Section):
    """The antenna is on a geostationary satellite. Its +x is east, and its +y is south. See
    [coverage.md](coverage.md#from-orbit).
    """

    longitude_deg: Longitude
    """The satellite's longitude in degrees. East is positive."""
    aim: PlaceConfig | None = None
    """The place at which the boresight points. By default it is the point below the satellite."""

    @model_validator(mode="after")
    def _aim_is_in_sight(self) -> Self:
        orbit = self.build()
        try:
            orbit.require_in_sight(*orbit.aim)
        except ValueError as problem:
            raise ValueError(f"aim: {problem}") from None
        return self

    def build(self) -> Orbit:
        longitude_deg = (self.longitude_deg + 180) % 360 - 180
        if self.aim is None:
            return Orbit(longitude_deg, (longitude_deg, 0.0))
        return Orbit(longitude_deg, (self.aim.longitude_deg, self.aim.latitude_deg))
