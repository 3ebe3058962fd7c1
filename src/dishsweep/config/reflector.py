"""The config of the dish."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from dishsweep.config.units import ZERO, Length, LengthUnit, Number, Section, Size, Word
from dishsweep.formats.quantities import Distance, parse_length
from dishsweep.optics.dish.distortion import HIGHEST_DEGREE
from dishsweep.optics.dish.paraboloid import Rim


def _blockage(value: Any) -> str:
    word = str(value).strip().lower()
    if word in ("none", "array"):
        return word
    try:
        if (diameter := parse_length(value)).value >= 0:
            return str(diameter) if diameter.value else "none"
    except ValueError:
        pass
    raise ValueError(f"{value!r} is not `none`, `array`, or a diameter with its unit, such as `80 mm`")


def _not_negative(length: Distance) -> Distance:
    if length.value < 0:
        raise ValueError("must not be below zero")
    return length


class ZernikeConfig(Section):
    """`amplitude` × Rₙᵐ(ρ) × cos mφ, or sin \\|m\\|φ for a negative m. See [dish.md](dish.md#distortion)."""

    n: Annotated[int, Field(ge=0, le=HIGHEST_DEGREE)]
    """The radial order."""
    m: int
    """The order round the rim."""
    amplitude: Length
    """At the rim, where R is 1."""

    @model_validator(mode="after")
    def _exists(self) -> Self:
        if abs(self.m) > self.n or (self.n - self.m) % 2:
            raise ValueError(f"with n = {self.n}, m is one of {', '.join(map(str, range(-self.n, self.n + 1, 2)))}")
        return self


class DistortionConfig(Section):
    """Added to the surface's z. Give `zernike` or `file`."""

    zernike: Annotated[list[ZernikeConfig], Field(min_length=1, max_length=500)] | None = None
    """Its terms."""
    file: Annotated[str, Field(min_length=1)] | None = None
    """A CSV file with the columns x, y and dz, in the reflector's frame."""
    unit: LengthUnit | None = None
    """The unit of the file's numbers, where it names none."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.zernike is None) == (self.file is None):
            raise ValueError("give either zernike or file")
        return self


class ReflectorConfig(Section):
    """The dish. Give `focal_length` or `f_over_d`."""

    rim: Annotated[Rim, Word] = "circle"
    """As seen along the boresight. A circle takes `diameter`, and the others `size`."""
    diameter: Size | None = None
    """Of a round rim."""
    size: tuple[Size, Size] | None = None
    """The full widths along x and y."""
    focal_length: Size | None = None
    """Of the parent paraboloid."""
    f_over_d: Annotated[Number, Field(gt=0, le=100)] | None = None
    """The focal length over the diameter, or over the greater width."""
    offset: Length = ZERO
    """From the paraboloid's axis to the rim's centre, along +x."""
    blockage: Annotated[str, BeforeValidator(_blockage)] = "none"
    """`none`, `array` for the array's outline, or the diameter of a round shadow under the array."""
    edge_diffraction: bool = True
    """`false` is plain physical optics."""
    surface_rms: Annotated[Length, AfterValidator(_not_negative)] = ZERO
    """The random error of the surface, along its normal."""
    distortion: DistortionConfig | None = None
    """A known bend of the surface."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.rim == "circle" and (self.diameter is None or self.size):
            raise ValueError("give a diameter; or, with rim: ellipse or rectangle, a size")
        if self.rim != "circle" and (self.size is None or self.diameter):
            raise ValueError(f"rim: {self.rim} takes a size, such as [1.6 m, 0.8 m], and no diameter")
        if (self.focal_length is None) == (self.f_over_d is None):
            raise ValueError("give either focal_length or f_over_d")
        return self
