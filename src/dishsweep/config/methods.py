"""The config of the synthesis methods. A new method gets a class here, and a place in `MethodConfig`."""

from math import radians
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dishsweep.config.units import Decibels, Degrees, Frequency, Number, Section, Word
from dishsweep.synthesis import (
    Constrained,
    Coverage,
    Fixed,
    Hardware,
    LeastSquares,
    MaxGain,
    MaxSensitivity,
    Null,
    PhaseOnly,
    RandomErrors,
    Shaped,
    SharedPower,
)

Level = Annotated[Decibels, Field(lt=0, ge=-120)]
Radius = Annotated[Degrees, Field(gt=0, le=90)]
Offset = Annotated[Degrees, Field(ge=-90, le=90)]
Seed = Annotated[int, Field(ge=0)]


def _radians(degrees: float | None) -> float | None:
    return None if degrees is None else radians(degrees)


class MonteCarloConfig(Section):
    """Independent normal errors at each element, which give the percentile columns."""

    amplitude_error_db: Annotated[Decibels, Field(ge=0, le=20)] = 0.0
    """Standard deviation of the amplitude."""
    phase_error_deg: Annotated[Degrees, Field(ge=0, le=180)] = 0.0
    """Standard deviation of the phase."""
    trials: Annotated[int, Field(ge=2, le=100_000)] = 100
    """Trials for each beam."""
    seed: Seed = 0
    """Seeds the errors."""


class CommonConfig(Section):
    """Keys that every method takes. The metrics describe the weights as the hardware sets them."""

    method: str
    name: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """The label in the results; by default the method's."""
    phase_bits: Annotated[int, Field(ge=1, le=24)] | None = None
    """Resolution of the phase shifters."""
    attenuator_step_db: Annotated[Decibels, Field(ge=0.001, le=100)] | None = None
    """Resolution of the attenuators."""
    attenuator_range_db: Annotated[Decibels, Field(ge=0, le=300)] | None = None
    """The most attenuation. A weaker weight is raised to it."""
    failed_elements: list[Annotated[int, Field(ge=0)]] = Field(default=[])
    """Dead elements, counted from 0."""
    solve_again: bool = False
    """Whether the method knows of the failures and works round them."""
    monte_carlo: MonteCarloConfig | None = None
    """Random errors."""
    max_elements: Annotated[int, Field(ge=1)] | None = None
    """The most elements, or channels, that one beam may use. The others are switched off."""
    solve_at: Frequency | None = None
    """The frequency whose weights are held across the band. By default each frequency is solved afresh."""

    @property
    def label(self) -> str:
        return self.name or self.method

    def hardware(self) -> Hardware:
        errors = None
        if (random := self.monte_carlo) is not None:
            errors = RandomErrors(
                random.amplitude_error_db, radians(random.phase_error_deg), random.trials, random.seed
            )
        return Hardware(
            self.phase_bits,
            self.attenuator_step_db,
            self.attenuator_range_db,
            tuple(sorted(set(self.failed_elements))),
            self.solve_again,
            errors,
            self.max_elements,
        )


class LeastSquaresConfig(CommonConfig):
    """Fit the steered beam of one element at the focus."""

    method: Literal["least_squares"]
    sampling: Annotated[Literal["disc", "principal_cuts"], Word] = "disc"
    """`disc` fits the whole field of view. `principal_cuts` fits φ = 0° and 90° alone, and leaves lobes between."""
    regularization: Annotated[Number, Field(ge=0, le=1e6)] = 0.0
    """A penalty on Σ|a|², relative to the square of the fit's largest singular value. Try 1e-3."""
    cut_half_width_deg: Radius | None = None
    """How far the principal cuts reach; by default half the field of view."""
    cut_points: Annotated[int, Field(ge=3, le=10_000)] | None = None
    """Samples in each principal cut; by default 81, or four to a beamwidth if that is more."""
    target_taper_db: Annotated[Decibels, Field(lt=0, ge=-40)] | None = None
    """Fit the beam of an ideal feed with this edge taper instead: about -12, if the elements are small."""

    def build(self) -> LeastSquares:
        return LeastSquares(
            self.sampling, self.regularization, _radians(self.cut_half_width_deg), self.cut_points, self.target_taper_db
        )


class MaxGainConfig(CommonConfig):
    """The most gain that any weights can give."""

    method: Literal["max_gain"]

    def build(self) -> MaxGain:
        return MaxGain()


class MaxSensitivityConfig(CommonConfig):
    """The most G/T that any weights can give. It needs a `receiver`."""

    method: Literal["max_sensitivity"]

    def build(self) -> MaxSensitivity:
        return MaxSensitivity()


class SharedPowerConfig(CommonConfig):
    """All the beams together, for the most shared EIRP. It needs `multibeam`."""

    method: Literal["shared_power"]
    c_over_i_db: Annotated[Decibels, Field(ge=-30, le=100)] | None = None
    """The least C/I, to hold over every cell."""

    def build(self) -> SharedPower:
        return SharedPower(self.c_over_i_db)


class FixedConfig(CommonConfig):
    """Judge given weights, the same for every scan. Give `file` or `weights`."""

    method: Literal["fixed"]
    file: Annotated[str, Field(min_length=1)] | None = None
    """A CSV file as `dishsweep export` writes: `real` and `imag`, or `amplitude_db` and `phase_deg`."""
    weights: Annotated[list[tuple[Number, Number]], Field(min_length=1)] | None = None
    """[real, imaginary] for each element."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.file is None) == (self.weights is None):
            raise ValueError("give either file or weights")
        if self.max_elements or self.solve_at or self.solve_again:
            raise ValueError("fixed weights are not solved, so they take no max_elements, solve_at or solve_again")
        return self

    def build(self) -> Fixed:
        return Fixed(tuple(complex(*parts) for parts in self.weights or ()))


class NullConfig(Section):
    """A null in a fixed direction, which does not move with the scan."""

    theta_deg: Offset
    """θ of its centre."""
    phi_deg: Degrees = 0.0
    """φ of its centre."""
    radius_deg: Annotated[Degrees, Field(ge=0, le=90)] = 0.0
    """Its radius; 0 for a single direction."""
    depth_db: Level
    """The highest co-polar level in it."""


class ConstrainedConfig(CommonConfig):
    """The most gain, EIRP or G/T within limits. Levels are relative to the field in the scan direction."""

    method: Literal["constrained"]
    sidelobe_db: Level | None = None
    """The highest co-polar level outside the main beam."""
    cross_pol_db: Level | None = None
    """The highest cross-polar level anywhere."""
    main_beam_radius_deg: Radius | None = None
    """Where the sidelobe limit starts. By default it follows the beam's shape, and spares no lobe or shoulder."""
    nulls: Annotated[list[NullConfig], Field(max_length=100)] = Field(default=[])
    """Directions to keep quiet."""
    zero_slope: bool = False
    """Put the top of the beam exactly on the scan direction."""
    objective: Annotated[Literal["gain", "eirp", "sensitivity"], Word] = "gain"
    """`eirp` maximizes `eirp_dbw`, with every amplifier within its 1 W; `sensitivity`, G/T."""
    reflected_db: Level | None = None
    """The most power that may return to any amplifier, relative to the strongest. It needs `feed.s_parameters`."""
    hold_mask: bool = False
    """Keep under the `mask`."""

    def build(self) -> Constrained:
        nulls = tuple(
            Null(radians(n.theta_deg), radians(n.phi_deg), radians(n.radius_deg), n.depth_db) for n in self.nulls
        )
        radius = _radians(self.main_beam_radius_deg)
        return Constrained(
            self.sidelobe_db,
            self.cross_pol_db,
            radius,
            nulls,
            self.zero_slope,
            self.objective,
            self.reflected_db,
            self.hold_mask,
        )


class PhaseOnlyConfig(CommonConfig):
    """The most gain or EIRP at fixed amplitudes."""

    method: Literal["phase_only"]
    amplitudes_db: list[Annotated[Decibels, Field(ge=-100, le=100)]] | None = None
    """A fixed taper: one level for each element, or channel. By default all are equal."""
    sidelobe_db: Level | None = None
    """A goal for the sidelobes. A beam that misses it has the status `limit_missed`."""
    main_beam_radius_deg: Radius | None = None
    """As for `constrained`."""
    starts: Annotated[int, Field(ge=1, le=10_000)] = 200
    """Random starts of the search."""
    seed: Seed = 0
    """Seeds the starts."""
    objective: Annotated[Literal["gain", "eirp"], Word] = "gain"
    """`eirp` maximizes `eirp_dbw`, by putting every element's field in phase."""

    def build(self) -> PhaseOnly:
        taper = None if self.amplitudes_db is None else tuple(self.amplitudes_db)
        return PhaseOnly(
            taper, self.sidelobe_db, _radians(self.main_beam_radius_deg), self.starts, self.seed, self.objective
        )


class ShapedConfig(CommonConfig):
    """Raise the lowest gain over a region about the scan direction. Give `radius_deg` or `polygon_deg`."""

    method: Literal["shaped"]
    radius_deg: Radius | None = None
    """A circle."""
    polygon_deg: Annotated[list[tuple[Offset, Offset]], Field(min_length=3, max_length=1000)] | None = None
    """Vertices in order, as angles from the scan direction toward +u and +v."""
    sidelobe_db: Level | None = None
    """The highest lobe or shoulder outside the region, relative to the lowest gain in it."""
    cross_pol_db: Level | None = None
    """The highest cross-polar level anywhere, relative to the same."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.radius_deg is None) == (self.polygon_deg is None):
            raise ValueError("give either radius_deg or polygon_deg")
        if self.polygon_deg and len(set(self.polygon_deg)) < 3:
            raise ValueError("polygon_deg needs three different vertices")
        return self

    def build(self) -> Shaped:
        if self.polygon_deg is None:
            return Shaped(Coverage.circle(radians(self.radius_deg or 0)), self.sidelobe_db, self.cross_pol_db)
        before = self.polygon_deg[-1:] + self.polygon_deg[:-1]
        vertices = [xy for xy, previous in zip(self.polygon_deg, before, strict=True) if xy != previous]
        return Shaped(
            Coverage(tuple((radians(x), radians(y)) for x, y in vertices)), self.sidelobe_db, self.cross_pol_db
        )


MethodConfig = Annotated[
    LeastSquaresConfig
    | MaxGainConfig
    | ConstrainedConfig
    | PhaseOnlyConfig
    | ShapedConfig
    | MaxSensitivityConfig
    | FixedConfig
    | SharedPowerConfig,
    Field(discriminator="method"),
]
