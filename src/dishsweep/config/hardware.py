"""These models describe the keys that every synthesis method takes, most of which concern the hardware."""

from math import radians
from typing import Annotated, Self

from pydantic import Field, model_validator

from dishsweep.config.units import Decibels, Degrees, Frequency, Number, Section
from dishsweep.synthesis import Hardware, RandomErrors
from dishsweep.synthesis.hardware import least_trials

Seed = Annotated[int, Field(ge=0)]


class MonteCarloConfig(Section):
    """Each trial adds independent, normally distributed errors to every element's weight. The trials give the
    percentile columns of the results.
    """

    amplitude_error_db: Annotated[Decibels, Field(ge=0, le=20)] = 0.0
    """The standard deviation of the amplitude error, in dB."""
    phase_error_deg: Annotated[Degrees, Field(ge=0, le=180)] = 0.0
    """The standard deviation of the phase error, in degrees."""
    trials: Annotated[int, Field(ge=2, le=100_000)] = 100
    """The number of trials for each beam."""
    seed: Seed = 0
    """The seed of the random errors. The same seed gives the same errors."""
    hold_share: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The share of the trials, such as 0.9, in which the method's limits must hold. The weights are fitted to other
    trials. A beam whose `held_share` is lower has the status `limit_missed`. By default the errors are only measured.
    """

    @model_validator(mode="after")
    def _enough_trials(self) -> Self:
        if self.hold_share is not None and self.trials < least_trials(self.hold_share):
            raise ValueError(
                f"{self.trials} trials cannot show a hold_share of {self.hold_share:g}; "
                f"raise trials to at least {least_trials(self.hold_share)}"
            )
        return self


class CommonConfig(Section):
    """Each entry chooses a `method` that finds the elements' weights. Every method takes the keys below. The metrics
    describe the weights as the hardware sets them, with its steps and failures. A method with limits plans for the
    steps.
    """

    method: str
    name: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """The name of this entry in the results. By default it is the method's name."""
    phase_bits: Annotated[int, Field(ge=1, le=24)] | None = None
    """The number of bits of the phase shifters. By default any phase can be set."""
    attenuator_step_db: Annotated[Decibels, Field(ge=0.001, le=100)] | None = None
    """The step of the attenuators, in dB. By default any amplitude can be set."""
    attenuator_range_db: Annotated[Decibels, Field(ge=0, le=300)] | None = None
    """The largest attenuation that the attenuators can set, in dB. A weight that needs more attenuation gets
    this much.
    """
    failed_elements: list[Annotated[int, Field(ge=0)]] = Field(default=[])
    """The numbers of the elements that have failed, counted from 0."""
    solve_again: bool = False
    """If true, the method knows the `failed_elements` and finds weights without them. If false, the weights are found
    for the whole array, and those elements then fail.
    """
    monte_carlo: MonteCarloConfig | None = None
    """Random errors in the weights, to see how much they change the metrics."""
    max_elements: Annotated[int, Field(ge=1)] | None = None
    """The largest number of elements, or of channels, that one beam may use. The others are switched off."""
    solve_at: Frequency | None = None
    """The one frequency at which the weights are found. They are then used at every frequency of the sweep. By default
    each frequency has its own weights.
    """

    @property
    def label(self) -> str:
        """Return the name of this entry in the results."""
        return self.name or self.method

    def hardware(self) -> Hardware:
        """Return the beamformer's hardware, with its steps, failures and random errors."""
        errors = None
        if self.monte_carlo is not None:
            given = self.monte_carlo
            phase = radians(given.phase_error_deg)
            errors = RandomErrors(given.amplitude_error_db, phase, given.trials, given.seed, given.hold_share)
        failed_elements = tuple(sorted(set(self.failed_elements)))
        return Hardware(
            self.phase_bits,
            self.attenuator_step_db,
            self.attenuator_range_db,
            failed_elements,
            self.solve_again,
            errors,
            self.max_elements,
        )
