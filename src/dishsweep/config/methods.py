"""These models describe the synthesis methods. A new method needs a class here, and a place in `MethodConfig`."""

from math import radians
from typing import Annotated, Literal, NoReturn, Self

from pydantic import Field, model_validator

from dishsweep.config.hardware import CommonConfig, Seed
from dishsweep.config.shaped import RegionKeys, ShapedConfig
from dishsweep.config.units import Decibels, Degrees, Level, Number, Offset, Radius, Section, Word
from dishsweep.synthesis import Constrained, Fixed, LeastSquares, MaxGain, MaxSensitivity, Null, PhaseOnly, SharedPower


def _radians(degrees: float | None) -> float | None:
    return None if degrees is None else radians(degrees)


class LeastSquaresConfig(CommonConfig):
    """This method fits the array's beam to a target. The target is the beam of one element at the focus, moved to the
    scan direction.
    """

    method: Literal["least_squares"]
    sampling: Annotated[Literal["disc", "principal_cuts"], Word] = "disc"
    """The directions in which the beam is fitted. `disc` uses the whole field of view. `principal_cuts` uses only the
    planes φ = 0° and φ = 90°, so lobes may grow between them.
    """
    regularization: Annotated[Number, Field(ge=0, le=1e6)] = 0.0
    """The strength of a penalty on large weights; try 1e-3. The penalty is on the weights' total power Σ|a|², relative
    to the square of the fit's largest singular value.
    """
    cut_half_width_deg: Radius | None = None
    """The half-width of each cut that `principal_cuts` fits, in degrees. By default it is half of `field_of_view_deg`.
    """
    cut_points: Annotated[int, Field(ge=3, le=10_000)] | None = None
    """The number of samples in each cut that `principal_cuts` fits. By default it is 81, or four for each beamwidth if
    that is more.
    """
    target_taper_db: Annotated[Decibels, Field(lt=0, ge=-40)] | None = None
    """The edge taper, in dB, of an ideal feed whose beam becomes the target. Try -12 if the elements are small. By
    default the target is the beam of one of the array's own elements.
    """

    def build(self) -> LeastSquares:
        return LeastSquares(
            self.sampling, self.regularization, _radians(self.cut_half_width_deg), self.cut_points, self.target_taper_db
        )


class MaxGainConfig(CommonConfig):
    """This method finds the weights that give the highest gain in the scan direction."""

    method: Literal["max_gain"]

    def build(self) -> MaxGain:
        return MaxGain()


class MaxSensitivityConfig(CommonConfig):
    """This method finds the weights that give the highest G/T in the scan direction. It needs a `receiver`."""

    method: Literal["max_sensitivity"]

    def build(self) -> MaxSensitivity:
        return MaxSensitivity()


class SharedPowerConfig(CommonConfig):
    """This method finds the weights of all the beams together, for the highest EIRP when they share the amplifiers. It
    needs `multibeam`.
    """

    method: Literal["shared_power"]
    c_over_i_db: Annotated[Decibels, Field(ge=-30, le=100)] | None = None
    """The lowest carrier-to-interference ratio (C/I) allowed anywhere in each beam's cell, in dB."""
    objective: Annotated[Literal["centre", "edge"], Word] = "centre"
    """Where the EIRP is maximized: at the beams' `centre` (`shared_eirp_dbw`), or at the `edge`, which is the weakest
    place of any cell (`edge_eirp_dbw`).
    """

    def build(self) -> SharedPower:
        return SharedPower(self.c_over_i_db, self.objective)


class FixedConfig(CommonConfig):
    """This method evaluates the weights that you give, the same for every scan. Give either `file` or `weights`."""

    method: Literal["fixed"]
    file: Annotated[str, Field(min_length=1)] | None = None
    """A CSV file of weights, such as `dishsweep export` writes. It has the columns `real` and `imag`, or `amplitude_db`
    and `phase_deg`. Its path is relative to the config file.
    """
    weights: Annotated[list[tuple[Number, Number]], Field(min_length=1)] | None = None
    """The complex weight of each element, as [real part, imaginary part]."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.file is None) == (self.weights is None):
            raise ValueError("give either file or weights")
        if self.max_elements or self.solve_at or self.solve_again:
            raise ValueError("fixed weights are not solved for; remove max_elements, solve_at and solve_again")
        return self

    def build(self) -> Fixed:
        return Fixed(tuple(complex(real, imaginary) for real, imaginary in self.weights or ()))


class NullConfig(Section):
    """Each entry keeps the beam low in one region. The region is fixed, and does not move with the scan."""

    theta_deg: Offset
    """The angle θ of the null's centre from the boresight, in degrees."""
    phi_deg: Degrees = 0.0
    """The angle φ of the null's centre, from +x toward +y, in degrees."""
    radius_deg: Annotated[Degrees, Field(ge=0, le=90)] = 0.0
    """The radius of the null, in degrees. A radius of 0 gives a single direction."""
    depth_db: Level
    """The highest co-polar level allowed in the null, in dB relative to the scan direction."""

    def build(self) -> Null:
        return Null(radians(self.theta_deg), radians(self.phi_deg), radians(self.radius_deg), self.depth_db)


class ConstrainedConfig(CommonConfig):
    """This method finds the highest gain, EIRP or G/T that meets the constraints below."""

    method: Literal["constrained"]
    sidelobe_db: Level | None = None
    """The highest co-polar level allowed outside the main beam, in dB relative to the scan direction."""
    cross_pol_db: Level | None = None
    """The highest cross-polar level allowed anywhere in the field of view, in dB relative to the co-polar level in the
    scan direction.
    """
    main_beam_radius_deg: Radius | None = None
    """The angle from the scan direction at which `sidelobe_db` starts to apply, in degrees. By default it follows the
    beam's shape, so that the limit applies to every lobe and shoulder.
    """
    nulls: Annotated[list[NullConfig], Field(max_length=100)] = Field(default=[])
    """The directions in which the beam must stay low, such as that of an interferer."""
    zero_slope: bool = False
    """If true, the peak of the beam must lie exactly in the scan direction."""
    objective: Annotated[Literal["gain", "eirp", "sensitivity"], Word] = "gain"
    """The quantity to maximize. `gain` is the gain, `eirp` is the EIRP when no amplifier exceeds its limit
    (`eirp_dbw`), and `sensitivity` is G/T.
    """
    reflected_db: Level | None = None
    """The highest power that may return from any port, in dB relative to the power into the strongest port. It needs
    `feed.s_parameters`.
    """
    hold_mask: bool = False
    """If true, the beam must stay under the config's `mask`. Unless the mask has cross-polar pieces, the cross-polar
    field must stay under it too.
    """
    mask_margin_db: Annotated[Decibels, Field(ge=-100, le=100)] = 0.0
    """With `hold_mask`, the beam must stay this many dB below the mask."""
    taper_db: Annotated[Decibels, Field(ge=0.1, le=120)] | None = None
    """The largest ratio of the strongest weight's amplitude to the weakest's, in dB."""
    pointing_error_deg: Radius | None = None
    """The largest angle from the scan direction to the peak of the beam, in degrees."""

    @model_validator(mode="after")
    def _margin_needs_mask(self) -> Self:
        if self.mask_margin_db and not self.hold_mask:
            raise ValueError("mask_margin_db has no effect alone; add `hold_mask: true`")
        return self

    def build(self) -> Constrained:
        nulls = tuple(null.build() for null in self.nulls)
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
            self.taper_db,
            _radians(self.pointing_error_deg),
            self.mask_margin_db,
        )


class PhaseOnlyConfig(CommonConfig):
    """This method keeps the amplitudes fixed, and finds the phases that give the highest gain or EIRP."""

    method: Literal["phase_only"]
    amplitudes_db: list[Annotated[Decibels, Field(ge=-100, le=100)]] | None = None
    """The fixed amplitude of each element, or of each channel, in dB. By default all are equal."""
    sidelobe_db: Level | None = None
    """The highest sidelobe level to aim for, in dB relative to the scan direction. A beam that misses it has the status
    `limit_missed`.
    """
    main_beam_radius_deg: Radius | None = None
    """The angle from the scan direction at which `sidelobe_db` starts to apply, in degrees. By default it follows the
    beam's shape.
    """
    starts: Annotated[int, Field(ge=1, le=10_000)] = 200
    """The number of random sets of phases from which the search starts."""
    seed: Seed = 0
    """The seed of the random starts. The same seed gives the same weights."""
    objective: Annotated[Literal["gain", "eirp"], Word] = "gain"
    """The quantity to maximize: the `gain`, or the `eirp` (`eirp_dbw`). The EIRP is highest when the fields of all the
    elements are in phase.
    """

    def build(self) -> PhaseOnly:
        taper = None if self.amplitudes_db is None else tuple(self.amplitudes_db)
        return PhaseOnly(
            taper, self.sidelobe_db, _radians(self.main_beam_radius_deg), self.starts, self.seed, self.objective
        )


class ForGoalConfig(RegionKeys):
    """This method solves for the `goal` itself: its metric, under its limits. It stands for `constrained`,
    `shaped`, `shared_power`, `max_gain` or `max_sensitivity`. `dishsweep check` says which, and which limits it holds.
    For a goal over a region, it takes the region keys of `shaped`. By default it has those of the first shaped method.
    """

    method: Literal["for_goal"]

    def build(self) -> NoReturn:
        raise TypeError("a design replaces for_goal with the method that it stands for")


MethodConfig = Annotated[
    LeastSquaresConfig
    | MaxGainConfig
    | ConstrainedConfig
    | PhaseOnlyConfig
    | ShapedConfig
    | MaxSensitivityConfig
    | FixedConfig
    | SharedPowerConfig
    | ForGoalConfig,
    Field(discriminator="method"),
]
