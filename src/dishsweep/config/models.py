"""The config as a whole."""

from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, WithJsonSchema, model_validator

from dishsweep.config.arrays import ArrayConfig
from dishsweep.config.axes import AngleAxis, FrequencyAxis, LengthAxis
from dishsweep.config.beams import BeamsConfig, MaskConfig, MultibeamConfig
from dishsweep.config.cluster import ClusterConfig, LocalConfig
from dishsweep.config.elements import ElementConfig
from dishsweep.config.methods import LeastSquaresConfig, MethodConfig
from dishsweep.config.receiver import ReceiverConfig
from dishsweep.config.reflector import ReflectorConfig
from dishsweep.config.units import ZERO, Decibels, Degrees, Frequency, Number, Section, Word
from dishsweep.metrics.catalogue import METRICS, POWER_METRICS
from dishsweep.optics.fields.polarization import Polarization


def _metric(name: str) -> str:
    if name not in METRICS:
        nearest = get_close_matches(name, METRICS, 3, 0.3)
        raise ValueError(f"{name!r} is not a metric; try {', '.join(nearest or list(METRICS)[:4])}")
    return name


MetricName = Annotated[str, AfterValidator(_metric), WithJsonSchema({"enum": list(METRICS), "title": "metric"})]


class FeedConfig(Section):
    """The array."""

    element: ElementConfig
    """The pattern of an element."""
    polarization: Annotated[Polarization, Word] = "y"
    """Of the feed. A circular beam has the other hand."""
    ports: Annotated[Literal["single", "dual"], Word] = "single"
    """`dual` puts an x port and then a y port at every position; `polarization` is then what the beams aim for."""
    array: ArrayConfig
    """Where the elements are."""
    tilt_deg: Annotated[Degrees, Field(gt=-180, lt=180)] | None = None
    """The array's turn about y, from -z toward +x; by default it faces the surface above the rim's centre."""
    s_parameters: Annotated[str, Field(min_length=1)] | None = None
    """A Touchstone file, with its ports in the order of the positions. See [feeds.md](feeds.md#s-parameters)."""
    port_impedance_ohm: Annotated[Number, Field(gt=0, le=1e4)] | None = None
    """Of the amplifiers, and of the ports when the patterns were made; by default 50. S is converted to it."""

    def positions(self, design_frequency: float) -> np.ndarray:
        """Of the ports (N, 2), in wavelengths."""
        return np.repeat(self.array.build(design_frequency), 2 if self.ports == "dual" else 1, 0)

    @property
    def turned(self) -> bool:
        """Whether the two ports are one pattern, turned."""
        return self.ports == "dual" and not getattr(self.element, "paths", None)


class SweepConfig(Section):
    """The survey's axes. Each is one value, a list, or `{start, stop, step}` with the stop included."""

    defocus: LengthAxis = ZERO
    """From the focus toward the dish, along the array's axis."""
    scan_theta_deg: AngleAxis = 0.0
    """From the boresight. A negative θ means φ + 180°."""
    scan_phi_deg: AngleAxis = 0.0
    """From +x toward +y."""
    frequency: FrequencyAxis | None = None
    """By default the design frequency alone. The hardware keeps its size in metres."""
    beams: BeamsConfig | None = None
    """A lattice or a list of beams, in place of the two scan axes."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.beams and (self.scan_theta_deg or self.scan_phi_deg):
            raise ValueError("give either beams, or scan_theta_deg and scan_phi_deg")
        return self


class LimitConfig(Section):
    """Bounds on a metric."""

    min: Decibels | None = None
    """The lowest value allowed."""
    max: Decibels | None = None
    """The highest value allowed."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min or max")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min exceeds max")
        return self


class GoalConfig(Section):
    """How the best defocus is chosen. Each is judged on its worst scan and frequency."""

    maximize: MetricName | None = None
    """The metric to raise; by default G/T with a receiver, the shared EIRP with multibeam, or else `eirp_dbw`."""
    minimize: MetricName | None = None
    """Or the metric to lower."""
    limits: dict[MetricName, LimitConfig] = Field(default={})
    """Such as `{sidelobe_db: {max: -17}}`."""
    refine: bool = False
    """Find the best defocus between the sweep's, to 0.02 λ, and how far the array may be from it."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.maximize and self.minimize:
            raise ValueError("give either maximize or minimize")
        return self

    @property
    def metric(self) -> str:
        return self.minimize or self.maximize or "eirp_dbw"

    @property
    def sense(self) -> Literal[1, -1]:
        return -1 if self.minimize else 1


class Config(Section):
    """A dishsweep survey."""

    name: Annotated[str, Field(min_length=1, max_length=200)] = "survey"
    """Results go to `results/<name>` unless `--out` names a folder. By default the config file's name."""
    frequency: Frequency
    """The design frequency: `lambda` is the wavelength here."""
    reflector: ReflectorConfig
    """The dish."""
    feed: FeedConfig
    """The array."""
    receiver: ReceiverConfig | None = None
    """The amplifiers' noise and the surroundings, for G/T."""
    sweep: SweepConfig = SweepConfig()
    """The survey's axes."""
    multibeam: MultibeamConfig | None = None
    """Puts all the beams on at once."""
    mask: Annotated[list[MaskConfig], Field(min_length=1, max_length=50)] | None = None
    """An absolute limit on the gain about each beam, in pieces."""
    field_of_view_deg: Annotated[Degrees, Field(ge=0.001, le=90)] | None = None
    """Half-angle about the boresight; by default wide enough for every element's beam and several sidelobes."""
    accuracy_db: Annotated[Decibels, Field(le=-30, ge=-180)] = -80.0
    """The largest error of an element's field, relative to its peak."""
    synthesis: Annotated[list[MethodConfig], Field(min_length=1, max_length=100)] = Field(
        default=[LeastSquaresConfig(method="least_squares")]
    )
    """The methods to compare; by default `least_squares` alone."""
    vary: dict[str, Any] | None = None
    """Makes a [study](studies.md): keys under reflector, feed or receiver, each with a list or a range."""
    keep_basis: bool = True
    """`false` stores no element patterns. They are computed again whenever they are needed."""
    goal: GoalConfig = GoalConfig()
    """How the best defocus is chosen."""
    cluster: ClusterConfig = LocalConfig(kind="local")
    """Where the work runs; by default on this machine."""

    @model_validator(mode="after")
    def _default_goal(self) -> Self:
        if (self.receiver or self.multibeam) and not (self.goal.maximize or self.goal.minimize):
            metric = "g_over_t_dbk" if self.receiver else "shared_eirp_dbw"
            self.__dict__["goal"] = self.goal.model_copy(update={"maximize": metric})
        return self

    @property
    def receiving(self) -> bool:
        """Whether the advice is for a receiver alone."""
        return self.receiver is not None and not {self.goal.metric, *self.goal.limits} & set(POWER_METRICS)
