"""This model describes one piece of a regulator's mask."""

from math import radians
from typing import Annotated, Self

from pydantic import Field, model_validator

from dishsweep.config.units import Decibels, Degrees, Number, Section
from dishsweep.metrics.mask import MaskPiece, MaskPolarization


class MaskConfig(Section):
    """Each entry is one piece of the mask. It limits the gain over a range of angles from the scan direction.
    The limit in dBi is `level_dbi` + `slope` × log₁₀(the angle in degrees).
    """

    from_deg: Annotated[Degrees, Field(ge=0, lt=180)]
    """The angle from the scan direction at which this piece starts, in degrees."""
    to_deg: Annotated[Degrees, Field(gt=0, le=180)]
    """The angle from the scan direction at which this piece ends, in degrees."""
    level_dbi: Annotated[Decibels, Field(ge=-100, le=100)]
    """The highest gain allowed, in dBi. With a `slope`, it is the value that the formula has at 1°."""
    slope: Annotated[Number, Field(ge=-100, le=100)] = 0.0
    """The change of the limit, in dB, when the angle grows ten times. It is -25 in 29 - 25 log₁₀ θ."""
    plane_deg: Degrees | None = None
    """The angle φ, in degrees, of the one plane in which this piece applies. The plane passes through the scan
    direction, and the piece applies on both sides. By default it applies in all planes.
    """
    polarization: MaskPolarization = "co"
    """The gain that this piece limits: the co-polar one, the cross-polar one, or the total of both."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.from_deg >= self.to_deg:
            raise ValueError("from_deg must be below to_deg")
        if self.slope and not self.from_deg:
            raise ValueError("a slope has no value at 0°, where the logarithm is infinite; set from_deg above 0")
        return self

    def build(self) -> MaskPiece:
        """Return the piece with its angles in radians."""
        plane = None if self.plane_deg is None else radians(self.plane_deg)
        start = radians(self.from_deg)
        return MaskPiece(start, radians(self.to_deg), self.level_dbi, self.slope, plane, self.polarization)
