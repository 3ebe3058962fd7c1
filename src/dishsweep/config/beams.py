"""These models describe a list of beams, and beams that are all on at once."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dishsweep.config.orbit import Latitude, Longitude
from dishsweep.config.units import Decibels, Degrees, Section, Word

MOST_BEAMS = 5_000  # This is a chosen limit on the length of a list of beams.
Label = Annotated[str, Field(min_length=1, max_length=100)]


class BeamConfig(Section):
    """Each entry describes one beam. A CSV file of beams has the same keys as its columns."""

    theta_deg: Annotated[Degrees, Field(ge=-90, le=90)] | None = None
    """The angle θ of the beam's centre from the boresight, in degrees."""
    phi_deg: Degrees = 0.0
    """The angle φ of the beam's centre, from +x toward +y, in degrees."""
    longitude_deg: Longitude | None = None
    """The longitude of the beam's centre, in degrees. With `latitude_deg` and an `orbit`, it replaces θ and φ."""
    latitude_deg: Latitude | None = None
    """The latitude of the beam's centre, in degrees."""
    name: Label | None = None
    """The beam's name in the results. By default it is the beam's number, counted from 0."""
    colour: Label | None = None
    """A word or number that names the beam's frequency-reuse group. With `multibeam`, beams of the same colour
    interfere with each other.
    """
    relative_eirp_db: Annotated[Decibels, Field(ge=-60, le=60)] = 0.0
    """The beam's EIRP relative to that of the other beams, in dB. It applies with `multibeam`."""
    radius_deg: Annotated[Degrees, Field(gt=0, le=45)] | None = None
    """The radius, in degrees, of the circular cell that the beam serves with `multibeam`. By default the cell's size
    follows from the neighbouring beams.
    """

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        has_angles = self.theta_deg is not None and self.longitude_deg is None and self.latitude_deg is None
        has_place = self.theta_deg is None and self.longitude_deg is not None and self.latitude_deg is not None
        if not (has_angles or (has_place and not self.phi_deg)):
            raise ValueError("give either theta_deg (and phi_deg), or longitude_deg and latitude_deg")
        return self


class BeamsConfig(Section):
    """These beams take the place of the grid of scan angles. Give one of `lattice`, `file` and `listed`. See
    [multibeam.md](multibeam.md).
    """

    lattice: Annotated[Literal["hexagonal", "square"], Word] | None = None
    """The shape of a regular lattice of beams. It is centred on the boresight, in the plane (θ cosφ, θ sinφ). Beams
    count from 0 at the centre, and each ring counts from +x toward +y.
    """
    rings: Annotated[int, Field(ge=0, le=34)] | None = None
    """The number of rings around the lattice's centre beam. One ring gives 7 beams on a hexagonal lattice, and 9 on a
    square one.
    """
    spacing_deg: Annotated[Degrees, Field(gt=0, le=90)] | None = None
    """The angle between neighbouring beams of the lattice, in degrees."""
    file: Annotated[str, Field(min_length=1)] | None = None
    """A CSV file with one row for each beam. Its path is relative to the config file."""
    listed: Annotated[list[BeamConfig], Field(min_length=1, max_length=MOST_BEAMS)] | None = None
    """A list with one entry for each beam, such as `[{theta_deg: 1, phi_deg: 90}]`."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = [way for way in (self.lattice, self.file, self.listed) if way is not None]
        if len(given) != 1:
            raise ValueError("give exactly one of lattice, file and listed")
        if self.lattice is None:
            if self.rings is not None or self.spacing_deg is not None:
                raise ValueError("rings and spacing_deg apply only to a lattice; remove them")
        elif self.rings is None or self.spacing_deg is None:
            raise ValueError("a lattice needs rings and spacing_deg; give both")
        return self


class MultibeamConfig(Section):
    """All the beams are on at once, and they share the amplifiers. This section needs `sweep.beams`."""

    colours: Annotated[int, Field(ge=1)] | None = None
    """The number of frequency-reuse groups. Beams of the same colour interfere with each other. A hexagonal lattice
    takes 1, 3, 4 or 7, and a square one 1, 2 or 4. By default listed beams keep their own colours, and otherwise all
    beams have one colour.
    """
