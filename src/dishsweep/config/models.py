"""These models describe the whole config, and its sections for the feed, the sweep and the goal."""

from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    SerializerFunctionWrapHandler,
    Tag,
    WithJsonSchema,
    model_serializer,
    model_validator,
)

from dishsweep.config.amplifier import AmplifierConfig
from dishsweep.config.arrays import ArrayConfig
from dishsweep.config.axes import AngleAxis, FrequencyAxis, LengthAxis, expand
from dishsweep.config.beams import BeamsConfig, MultibeamConfig
from dishsweep.config.cluster import ClusterConfig, LocalConfig
from dishsweep.config.elements import ElementConfig
from dishsweep.config.mask import MaskConfig
from dishsweep.config.methods import LeastSquaresConfig, MethodConfig
from dishsweep.config.orbit import OrbitConfig
from dishsweep.config.receiver import ReceiverConfig
from dishsweep.config.reflector import ReflectorConfig
from dishsweep.config.shaped import area_of
from dishsweep.config.units import ZERO, Decibels, Degrees, Frequency, Number, Section, Word
from dishsweep.metrics.catalogue import GOAL_METRICS, POWER_METRICS
from dishsweep.optics.fields.polarization import Polarization
from dishsweep.synthesis.amplifier import Amplifier

_UNITS_WITH_A_MEAN = ("dBi", "dBW", "dB/K", "m²/K", "m⁴ deg²/K²")
"""A metric in these units is a power that is never zero or infinite, so it has a mean in dB."""


def _metric(name: str) -> str:
    """Return the name if it is a metric's, and otherwise suggest similar names."""
    if name not in GOAL_METRICS:
        nearest = get_close_matches(name, GOAL_METRICS, n=3, cutoff=0.3)
        suggestions = nearest or list(GOAL_METRICS)[:4]
        raise ValueError(f"{name!r} is not a metric; try {', '.join(suggestions)}")
    return name


MetricName = Annotated[str, AfterValidator(_metric), WithJsonSchema({"enum": list(GOAL_METRICS), "title": "metric"})]


PortImpedance = Annotated[
    Annotated[Number, Field(gt=0, le=1e4), Tag("<one>")] | Annotated[Literal["file"], Word, Tag("<word>")],
    Discriminator(lambda value: "<word>" if str(value).strip().lower() == "file" else "<one>"),
]


class FeedConfig(Section):
    """This section describes the array that feeds the dish."""

    element: ElementConfig
    """The radiation pattern of one element. Its `model` is a formula or a file."""
    polarization: Annotated[Polarization, Word] = "y"
    """The polarization of the feed. Each mirror reverses circular polarization, so an `rhcp` feed gives a left-handed
    beam, or a right-handed one with a subreflector.
    """
    ports: Annotated[Literal["single", "dual"], Word] = "single"
    """The number of ports at each position. `dual` gives an x port and then a y port, and the weights combine them to
    make `polarization`.
    """
    array: ArrayConfig
    """The positions of the elements."""
    tilt_deg: Annotated[Degrees, Field(gt=-180, lt=180)] | None = None
    """The angle by which the array is turned about the y axis, in degrees. At 0 it faces -z, and a positive angle turns
    it toward +x. By default it faces the ray that ends on the dish at the centre of the aperture.
    """
    s_parameters: Annotated[str, Field(min_length=1)] | None = None
    """A Touchstone file of the array's S-parameters, with one port for each element. Its path is relative to the
    config file. See [feeds.md](feeds.md#s-parameters).
    """
    port_order: list[Annotated[int, Field(ge=1)]] | None = None
    """For each element, the number of its port in `s_parameters`, counted from 1. By default the ports are matched by
    name, if the Touchstone file and the solver's list of elements both have names, and are otherwise taken in order.
    """
    port_impedance_ohm: PortImpedance | None = None
    """The impedance of the amplifiers, in ohms. The ports must have had the same impedance when the patterns were made.
    The S-parameters are converted to it. By default it is 50, unless embedded patterns clearly agree with the
    Touchstone file's own impedance. `file` takes the file's own, which may differ by port and by frequency.
    """
    amplifier: AmplifierConfig | None = None
    """The transmitting amplifier at each port. By default it gives 1 W, with no back-off and no loss."""

    def build_amplifier(self) -> Amplifier:
        """Return the amplifier that the config gives, or else the default one."""
        return Amplifier() if self.amplifier is None else self.amplifier.build()

    def positions(self, design_frequency: float, feed_y: int = -1) -> np.ndarray:
        """Return the positions of the ports (N, 2), in wavelengths at `design_frequency`, which is in Hz.

        `feed_y` is 1 if the feed's y runs along the reflector's, and -1 if it runs against it.
        """
        ports_at_each_position = 2 if self.ports == "dual" else 1
        return np.repeat(self.array.build(design_frequency, feed_y), ports_at_each_position, axis=0)

    @property
    def turned(self) -> bool:
        """Return whether each position has two ports that share one pattern, which is turned by 90° for one of them."""
        return self.ports == "dual" and not getattr(self.element, "paths", None)


class SweepConfig(Section):
    """The survey covers every combination of these axes. An axis is one value, a list, or a range `{start, stop, step}`
    that includes its stop.
    """

    defocus: LengthAxis = ZERO
    """The distance by which the array is moved from the focus, along its own axis. A positive distance is toward the
    dish or, if there is one, the subreflector.
    """
    scan_theta_deg: AngleAxis = 0.0
    """The angle θ of the scan direction from the boresight, in degrees. A negative θ scans to the opposite side, at φ +
    180°.
    """
    scan_phi_deg: AngleAxis = 0.0
    """The angle φ of the scan direction, from +x toward +y, in degrees."""
    frequency: FrequencyAxis | None = None
    """The frequencies to survey. By default there is only the design frequency. The hardware keeps its size in metres
    at every frequency.
    """
    beams: BeamsConfig | None = None
    """A lattice or a list of beams. It takes the place of `scan_theta_deg` and `scan_phi_deg`."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.beams and (self.scan_theta_deg or self.scan_phi_deg):
            raise ValueError("give either beams, or scan_theta_deg and scan_phi_deg")
        return self

    @property
    def is_band(self) -> bool:
        """Return whether there are several frequencies."""
        try:
            return self.frequency is not None and len(expand(self.frequency)) > 1
        except ValueError:  # the design reports a faulty axis, with its line
            return False


class LimitConfig(Section):
    """Each entry gives the acceptable values of one metric. Give `min`, `max` or both."""

    min: Decibels | None = None
    """The lowest acceptable value, in the metric's own unit."""
    max: Decibels | None = None
    """The highest acceptable value, in the metric's own unit."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min or max")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min exceeds max; lower min, or raise max")
        return self


class GoalConfig(Section):
    """The goal chooses the best defocus. Each defocus is judged by its worst scan."""

    maximize: MetricName | None = None
    """The metric that should be as high as possible. With a `receiver`, the default is `g_over_t_dbk` at one frequency,
    and `sensitivity_m2_k` over several. Otherwise it is `edge_eirp_dbw` with `multibeam`, or else `eirp_dbw`.
    With a shaped beam and no `multibeam`, it is `coverage_eirp_dbw`, or `coverage_g_over_t_dbk` with a `receiver`.
    A receiver's goal may also be [`survey_speed`](receiving.md#survey-speed).
    """
    minimize: MetricName | None = None
    """The metric that should be as low as possible. Give it in place of `maximize`."""
    over_band: Annotated[Literal["worst", "mean"], Word] | None = None
    """How the metric's values at several frequencies are combined: the `worst` of them, or their `mean` in dB. The
    default is `worst` for a metric that the goal names, and for `sensitivity_m2_k`. Otherwise it is `mean`. Limits
    always apply at every frequency. See [bands.md](bands.md).
    """
    limits: dict[MetricName, LimitConfig] = Field(default={})
    """The limits that an acceptable defocus must meet, by metric, such as `{sidelobe_db: {max: -17}}`."""
    refine: bool = False
    """If true, the run also searches between the sweep's defocuses. It finds the best defocus to 0.02 λ, and how far
    the array may be from it.
    """

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.maximize and self.minimize:
            raise ValueError("give either maximize or minimize, not both")
        return self

    @model_validator(mode="after")
    def _has_a_mean(self) -> Self:
        if self.over_band == "mean" and (self.minimize or GOAL_METRICS[self.metric].units not in _UNITS_WITH_A_MEAN):
            raise ValueError(
                "`over_band: mean` applies only if a gain, an EIRP, a sensitivity or the survey speed is "
                f"maximized; remove it to judge {self.metric} at its worst frequency"
            )
        return self

    @property
    def metric(self) -> str:
        """Return the name of the metric that is optimized."""
        return self.minimize or self.maximize or "eirp_dbw"

    @property
    def judged_metrics(self) -> set[str]:
        """Return the names of the metric that is optimized and of those that have limits."""
        return {self.metric, *self.limits}

    @property
    def sense(self) -> Literal[1, -1]:
        """Return 1 if a higher value of the metric is better, and -1 if a lower value is better."""
        return -1 if self.minimize else 1


class Config(Section):
    """A config describes one survey: the antenna, the values to sweep, and the methods to compare."""

    name: Annotated[str, Field(min_length=1, max_length=200)] = "survey"
    """The survey's name. Results go to `results/<name>`, unless `--out` names a folder. A config file that gives no
    name uses its own file name.
    """
    frequency: Frequency
    """The design frequency. The unit `lambda` is the wavelength at this frequency."""
    reflector: ReflectorConfig
    """The shape and the surface of the dish."""
    feed: FeedConfig
    """The array that feeds the dish."""
    receiver: ReceiverConfig | None = None
    """The noise of the amplifiers and of the surroundings. Give it to compute G/T."""
    orbit: OrbitConfig | None = None
    """The place of a geostationary satellite. With it, regions and beams may be given on the ground."""
    sweep: SweepConfig = SweepConfig()
    """The defocuses, scan directions and frequencies to survey."""
    multibeam: MultibeamConfig | None = None
    """The settings for beams that are all on at once. Without it, each beam has the amplifiers to itself."""
    mask: Annotated[list[MaskConfig], Field(min_length=1, max_length=50)] | None = None
    """A regulator's limit on the gain around each beam, in dBi. It is a list of pieces, each for a range of angles."""
    field_of_view_deg: Annotated[Degrees, Field(ge=0.001, le=90)] | None = None
    """The largest angle from the boresight at which patterns are computed, in degrees. By default it is wide enough for
    every element's beam and several sidelobes.
    """
    accuracy_db: Annotated[Decibels, Field(le=-30, ge=-180)] = -80.0
    """The largest numerical error allowed in an element's computed field, in dB relative to its peak."""
    synthesis: Annotated[list[MethodConfig], Field(min_length=1, max_length=100)] = Field(
        default=[LeastSquaresConfig(method="least_squares")]
    )
    """The methods that find the weights, which the survey compares. By default there is only `least_squares`."""
    vary: dict[str, Any] | None = None
    """The keys to vary in a [study](studies.md) of many designs. Each is a key under `reflector`, `feed` or `receiver`,
    with a list or a range: `{reflector.f_over_d: [0.4, 0.5]}`.
    """
    keep_basis: bool = True
    """If true, the far field of each element through the dish (the basis) is stored. If false, it takes no disk space,
    and is computed again whenever it is needed.
    """
    keep_cuts: bool = True
    """If true, the two principal cuts of every beam are stored. They are most of a survey's size. If false, the plots
    and the page compute the cuts that they show from the weights.
    """
    goal: GoalConfig = GoalConfig()
    """The metric and the limits by which the best defocus is chosen."""
    cluster: ClusterConfig = LocalConfig(kind="local")
    """The computers that do the work. By default it runs on this machine."""

    @model_validator(mode="after")
    def _default_goal(self) -> Self:
        """Spell out the goal's defaults, so that a stored config says how its survey was judged."""
        goal = self.goal
        states_a_metric = bool(goal.maximize or goal.minimize)
        defaults = {}
        if not states_a_metric:
            defaults["maximize"] = self._default_metric()
        if self.sweep.is_band and goal.over_band is None:
            # EIRP and G/T grow with frequency, so a worst value would leave the decision to the band's lower edge.
            is_area_over_t = defaults.get("maximize") == "sensitivity_m2_k"
            defaults["over_band"] = "worst" if states_a_metric or is_area_over_t else "mean"
        # The model is frozen, so a plain assignment would be refused.
        self.__dict__["goal"] = goal.model_copy(update=defaults)
        return self

    @model_serializer(mode="wrap")
    def _without_kept_cuts(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out `keep_cuts: true`, so that the releases that lack this key can read such a survey."""
        data = serialize(self)
        if self.keep_cuts:
            data.pop("keep_cuts", None)
        return data

    def _default_metric(self) -> str:
        """Return the metric to maximize if the goal names none."""
        if not self.multibeam and any(map(area_of, self.synthesis)):
            return "coverage_g_over_t_dbk" if self.receiver else "coverage_eirp_dbw"
        return self.pencil_metric

    @property
    def pencil_metric(self) -> str:
        """Return the default metric of beams that have no region."""
        if self.receiver:
            # G/T grows as the square of the frequency, and A/T does not.
            return "sensitivity_m2_k" if self.sweep.is_band else "g_over_t_dbk"
        if self.multibeam:
            return "edge_eirp_dbw"
        return "eirp_dbw"

    @property
    def receiving(self) -> bool:
        """Return whether the antenna only receives: it has a receiver, and its goal names no transmitted power."""
        return self.receiver is not None and self.goal.judged_metrics.isdisjoint(POWER_METRICS)
