"""These models describe the dish: its rim, its focal length and its surface, and any subreflector and struts."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, create_model, model_validator

from dishsweep.config.units import ZERO, Degrees, Length, LengthUnit, Number, Section, Size, Word
from dishsweep.formats.quantities import Distance, parse_length
from dishsweep.optics.dish.distortion import HIGHEST_DEGREE
from dishsweep.optics.dish.paraboloid import Rim

BLOCKAGE_WORDS = ("none", "array", "subreflector")
_MOST_STRUTS = 64  # This is a chosen limit.


def _blockage(value: Any) -> str:
    """Return `none`, `array`, `subreflector`, or a diameter with its unit. A diameter of zero becomes `none`."""
    word = str(value).strip().lower()
    if word in BLOCKAGE_WORDS:
        return word
    with suppress(ValueError):
        diameter = parse_length(value)
        if diameter.value == 0:
            return "none"
        if diameter.value > 0:
            return str(diameter)
    choices = "`none`, `array`, `subreflector`, or a diameter with its unit, such as `80 mm`"
    raise ValueError(f"{value!r} is not a blockage; use {choices}")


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


class SubreflectorConfig(Section):
    """A subreflector makes the antenna a Cassegrain or a Gregorian. Give two of these three: its `eccentricity` or
    `magnification`; its `foci_distance` or `feed_position`; and its `diameter`. See
    [subreflectors.md](subreflectors.md).
    """

    eccentricity: Annotated[Number, Field(gt=0, le=100)] | None = None
    """The conic's eccentricity: below 1 for a Gregorian, and above 1 for a Cassegrain."""
    kind: Annotated[Literal["cassegrain", "gregorian"], Word] | None = None
    """The kind of subreflector. It is required without `eccentricity`."""
    magnification: Annotated[Number, Field(gt=1, le=500)] | None = None
    """The conic's magnification, (1 + e) / \\|1 - e\\|, where e is the eccentricity."""
    foci_distance: Size | None = None
    """The distance from the dish's focus to the second focus, where the array stands."""
    feed_position: tuple[Length, Length] | None = None
    """The second focus [x, z], measured from the dish's vertex. It takes the place of `foci_distance` and
    `axis_tilt_deg`.
    """
    diameter: Size | None = None
    """The subreflector's full width along y."""
    axis_tilt_deg: Annotated[Degrees, Field(ge=-180, le=180)] | None = None
    """The angle β, in degrees, that puts the second focus at the dish's focus + `foci_distance` × (sin β, 0, -cos β).
    By default it cancels the cross-polarization of an offset dish.
    """
    half_angle_deg: Annotated[Degrees, Field(gt=0, lt=90)] | None = None
    """The half-angle of the rim's cone from the second focus, in degrees. By default the cone is the least that holds
    the image of the dish's rim.
    """
    surface_rms: Annotated[Length, AfterValidator(_not_negative)] = ZERO
    """The root-mean-square random error of the subreflector's surface, measured along its normal."""
    distortion: DistortionConfig | None = None
    """A known error in the subreflector's shape. It is added to its z, over its rim as seen along the boresight."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.eccentricity and self.magnification:
            raise ValueError("give either eccentricity or magnification")
        if self.feed_position and (self.foci_distance or self.axis_tilt_deg is not None):
            raise ValueError("feed_position sets foci_distance and axis_tilt_deg; remove it, or remove those")
        given = [self.eccentricity or self.magnification, self.foci_distance or self.feed_position, self.diameter]
        if sum(value is not None for value in given) != 2:
            raise ValueError(
                "give two of these three: eccentricity or magnification; foci_distance or feed_position; diameter"
            )
        if self.eccentricity is None and self.kind is None:
            raise ValueError("without an eccentricity, give `kind: cassegrain` or `kind: gregorian`")
        if self.eccentricity == 1:
            raise ValueError(
                "an eccentricity of 1 has no second focus; use less for a Gregorian, or more for a Cassegrain"
            )
        if self.eccentricity and self.kind and (self.eccentricity < 1) != (self.kind == "gregorian"):
            raise ValueError(f"an eccentricity of {self.eccentricity:g} is not that of a {self.kind}; remove kind")
        return self


class StrutsConfig(Section):
    """These are equal struts, evenly spaced round the dish. Each runs from the dish to its focus or, if there is a
    subreflector, to that one's rim. See [subreflectors.md](subreflectors.md#struts).
    """

    count: Annotated[int, Field(ge=1, le=_MOST_STRUTS)]
    """The number of struts."""
    diameter: Size
    """The diameter of each strut."""
    foot_radius: Size
    """The distance of each foot from the centre of the dish's rim, as seen along the boresight."""
    first_deg: Degrees = 0.0
    """The angle φ of the first strut, from +x toward +y, in degrees."""


# A class cannot have a field called `from`, which is a word of Python's.
_STRUT_KEYS: dict[str, Any] = {
    "from": (tuple[Length, Length, Length], Field(description="One end [x, y, z], measured from the dish's vertex.")),
    "to": (tuple[Length, Length, Length], Field(description="The other end [x, y, z].")),
    "diameter": (Size, Field(description="The diameter of the strut.")),
}
StrutConfig = create_model(
    "StrutConfig",
    __base__=Section,
    __doc__="Each entry is one straight, round strut.",
    __module__=__name__,
    **_STRUT_KEYS,
)
StrutList = Annotated[list[StrutConfig], Field(min_length=1, max_length=_MOST_STRUTS)]
Struts = Annotated[
    Annotated[StrutsConfig, Tag("<one>")] | Annotated[StrutList, Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<one>"),
]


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
    """The shadow that the feed casts on the dish. Give `none`, `array` or `subreflector` for their outline, or the
    diameter of a round shadow under the subreflector or else the array, such as `80 mm`.
    """
    edge_diffraction: bool = True
    """If true, diffraction at each rim is included. If false, the mirrors are computed by physical optics alone."""
    surface_rms: Annotated[Length, AfterValidator(_not_negative)] = ZERO
    """The root-mean-square random error of the surface, measured along its normal."""
    distortion: DistortionConfig | None = None
    """A known error in the dish's shape, given as Zernike terms or as a measured map."""
    subreflector: SubreflectorConfig | None = None
    """A second mirror, which the array faces. By default the array lights the dish from its focus."""
    struts: Struts | None = None
    """The rods that hold the feed or the subreflector: equal ones round the dish, or a list of single ones."""

    @property
    def mirror_name(self) -> str:
        """Return what a message calls the mirror that the array faces."""
        return "dish" if self.subreflector is None else "subreflector"

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.blockage == "subreflector" and self.subreflector is None:
            raise ValueError("`blockage: subreflector` needs a subreflector; add one, or use `blockage: array`")
        if self.rim == "circle" and (self.diameter is None or self.size):
            raise ValueError(
                "a circular rim takes a diameter and no size; use size only with rim: ellipse or rectangle"
            )
        if self.rim != "circle" and (self.size is None or self.diameter):
            raise ValueError(f"rim: {self.rim} takes a size, such as [1.6 m, 0.8 m], and no diameter")
        if (self.focal_length is None) == (self.f_over_d is None):
            raise ValueError("give either focal_length or f_over_d")
        return self
