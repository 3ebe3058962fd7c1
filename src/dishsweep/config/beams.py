"""The config of a list of beams, of their being on at once, and of a mask."""

from math import radians
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dishsweep.config.units import Decibels, Degrees, Number, Section, Word
from dishsweep.metrics.mask import MaskPiece

MOST_BEAMS = 5_000
Label = Annotated[str, Field(min_length=1, max_length=100)]


class BeamConfig(Section):
    """One beam. These are also the columns of a file."""

    theta_deg: Annotated[Degrees, Field(ge=-90, le=90)]
    """θ of its centre."""
    phi_deg: Degrees = 0.0
    """φ of its centre."""
    name: Label | None = None
    """By default its number, from 0."""
    colour: Label | None = None
    """Any word or number. Beams of one colour interfere."""
    relative_eirp_db: Annotated[Decibels, Field(ge=-60, le=60)] = 0.0
    """Its EIRP against the others'."""
    radius_deg: Annotated[Degrees, Field(gt=0, le=45)] | None = None
    """Makes its cell a circle."""


class BeamsConfig(Section):
    """Beams in place of the θ × φ grid. Give `lattice`, `file` or `listed`. See [multibeam.md](multibeam.md)."""

    lattice: Annotated[Literal["hexagonal", "square"], Word] | None = None
    """About the boresight, in the plane (θ cosφ, θ sinφ). Each ring counts from +x toward +y."""
    rings: Annotated[int, Field(ge=0, le=34)] | None = None
    """Of the lattice: 1 gives 7 beams, or 9 if it is square."""
    spacing_deg: Annotated[Degrees, Field(gt=0, le=90)] | None = None
    """Between the lattice's neighbours."""
    file: Annotated[str, Field(min_length=1)] | None = None
    """A CSV file with a row for each beam."""
    listed: Annotated[list[BeamConfig], Field(min_length=1, max_length=MOST_BEAMS)] | None = None
    """The same, written out."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.lattice, self.file, self.listed)) != 1:
            raise ValueError("give one of lattice, file and listed")
        if any((part is None) != (self.lattice is None) for part in (self.rings, self.spacing_deg)):
            raise ValueError("a lattice takes rings and spacing_deg, and nothing else does")
        return self


class MultibeamConfig(Section):
    """All the beams are on at once, from the same amplifiers. It needs `sweep.beams`."""

    colours: Annotated[int, Field(ge=1)] | None = None
    """1, 3, 4 or 7 on a hexagonal lattice; 1, 2 or 4 on a square one. By default the list's own, or 1."""


class MaskConfig(Section):
    """The co-polar gain in dBi is at most `level_dbi` + `slope` × log₁₀ of the angle from the scan, in degrees."""

    from_deg: Annotated[Degrees, Field(ge=0, lt=180)]
    """Where this piece starts."""
    to_deg: Annotated[Degrees, Field(gt=0, le=180)]
    """Where it ends."""
    level_dbi: Annotated[Decibels, Field(ge=-100, le=100)]
    """At 1°."""
    slope: Annotated[Number, Field(ge=-100, le=100)] = 0.0
    """In dB for each decade."""
    plane_deg: Degrees | None = None
    """The φ of the one plane through the scan direction in which it applies, on both sides. By default, all round."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.from_deg >= self.to_deg:
            raise ValueError("from_deg must be below to_deg")
        if self.slope and not self.from_deg:
            raise ValueError("a slope has no value at 0°; start from_deg above it")
        return self

    def build(self) -> MaskPiece:
        plane = None if self.plane_deg is None else radians(self.plane_deg)
        return MaskPiece(radians(self.from_deg), radians(self.to_deg), self.level_dbi, self.slope, plane)
