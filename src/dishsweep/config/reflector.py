"""These models describe the dish: its rim, its focal length and its surface."""

from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from dishsweep.config.units import ZERO, Length, LengthUnit, Number, Section, Size, Word
from dishsweep.formats.quantities import Distance, parse_length
from dishsweep.optics.dish.distortion import HIGHEST_DEGREE
from dishsweep.optics.dish.paraboloid import Rim


def _blockage(value: Any) -> str:
    """Return `none`, `array`, or a diameter with its unit. A diameter of zero becomes `none`."""
    word = str(value).strip().lower()
    if word in ("none", "array"):
        return word
    with suppress(ValueError):
        diameter = parse_length(value)
        if diameter.value == 0:
            return "none"
        if diameter.value > 0:
            return str(diameter)
    raise ValueError(f"{value!r} is not a blockage; use `none`, `array`, or a diameter with its unit, such as `80 mm`")


def _not_negative(length: Distance) -> Distance:
    if length.value < 0:
        raise ValueError("must not be below zero")
    return length


class ZernikeConfig(Section):
    """Each entry is one Zernike term of the distortion. It adds `amplitude` × Rₙᵐ(ρ) × cos mφ to the surface's z. A
    negative m uses sin \\|m\\|φ in place of the cosine. See [dish.md](dish.md#distortion).
    """

    n: Annotated[int, Field(ge=0, le=HIGHEST_DEGREE)]
    """The radial order of the term."""
    m: int
    """The azimuthal order of the term. It goes from -n to n in steps of 2."""
    amplitude: Length
    """The term's largest height. It is reached at the rim, or at the corners of a rectangular rim."""

    @model_validator(mode="after")
    def _exists(self) -> Self:
        if abs(self.m) > self.n or (self.n - self.m) % 2:
            orders = ", ".join(str(m) for m in range(-self.n, self.n + 1, 2))
            raise ValueError(f"no Zernike term has m = {self.m}; with n = {self.n}, m is one of {orders}")
        return self


class DistortionConfig(Section):
    """A distortion is a known error in the dish's shape. It is added to the surface's z. Give either `zernike` or
    `file`.
    """

    zernike: Annotated[list[ZernikeConfig], Field(min_length=1, max_length=500)] | None = None
    """The distortion as a list of Zernike terms, which are added together."""
    file: Annotated[str, Field(min_length=1)] | None = None
    """A CSV map of the distortion, with the columns x, y and dz. x and y are measured from the paraboloid's axis. Its
    path is relative to the config file.
    """
    unit: LengthUnit | None = None
    """The unit of length of the numbers in `file`, such as `mm`. It is needed if the file names no unit."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.zernike is None) == (self.file is None):
            raise ValueError("give either zernike or file")
        return self


class ReflectorConfig(Section):
    """This section describes the parabolic dish. Give either `focal_length` or `f_over_d`."""

    rim: Annotated[Rim, Word] = "circle"
    """The shape of the rim, as seen along the boresight. A circle needs `diameter`, and the other shapes need `size`.
    """
    diameter: Size | None = None
    """The diameter of a circular rim."""
    size: tuple[Size, Size] | None = None
    """The full widths of an elliptical or rectangular rim along x and y, such as `[1.6 m, 0.8 m]`."""
    focal_length: Size | None = None
    """The focal length of the paraboloid from which the dish is cut."""
    f_over_d: Annotated[Number, Field(gt=0, le=100)] | None = None
    """The focal length divided by the diameter. If the rim is not a circle, its greater width takes the place of the
    diameter.
    """
    offset: Length = ZERO
    """The distance from the paraboloid's axis to the centre of the rim, along +x. It is zero for a centre-fed dish."""
    blockage: Annotated[str, BeforeValidator(_blockage)] = "none"
    """The shadow that the feed casts on the dish. Give `none`, `array` for the array's outline, or the diameter of a
    round shadow under the array, such as `80 mm`.
    """
    edge_diffraction: bool = True
    """If true, diffraction at the rim is included. If false, the dish is computed by physical optics alone."""
    surface_rms: Annotated[Length, AfterValidator(_not_negative)] = ZERO
    """The root-mean-square random error of the surface, measured along its normal."""
    distortion: DistortionConfig | None = None
    """A known error in the dish's shape, given as Zernike terms or as a measured map."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.rim == "circle" and (self.diameter is None or self.size):
            raise ValueError(
                "a circular rim takes a diameter and no size; use size only with rim: ellipse or rectangle"
            )
        if self.rim != "circle" and (self.size is None or self.diameter):
            raise ValueError(f"rim: {self.rim} takes a size, such as [1.6 m, 0.8 m], and no diameter")
        if (self.focal_length is None) == (self.f_over_d is None):
            raise ValueError("give either focal_length or f_over_d")
        return self
