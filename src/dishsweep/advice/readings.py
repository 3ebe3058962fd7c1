"""Read the worst values of a survey's choices, over their scans and frequencies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dishsweep.advice import empty_values
from dishsweep.metrics.catalogue import GOAL_METRICS, SURVEY_SPEED
from dishsweep.optics.fields.waves import decibels

BEAM_AXES = (1, 3, 4)  # the frequency, θ and φ of (synthesis, frequency, defocus, θ, φ)
SCAN_AXES = (3, 4)

Choice = tuple[int, int]
"""A choice is the index of a method and the index of a defocus."""


@dataclass(frozen=True)
class Reading:
    """This is the worst `value` of a metric among those of a choice's beams that have one.

    `beam` has the indices (frequency, θ, φ) of the beam with that value. If `missing` is not zero, so many beams have
    no value, and the true worst is not known. If `stands_in` is true, the beam has no weights, and the value is the
    level that it could reach.
    """

    value: float
    beam: tuple[int, ...]
    missing: int
    stands_in: bool


def extreme(values: np.ndarray, sense: int, axes: tuple[int, ...] = BEAM_AXES) -> np.ndarray:
    """Return the worst value over `axes`. `sense` is +1 if more is better. Beams with no value are passed over."""
    worse = np.fmin if sense > 0 else np.fmax
    return worse.reduce(values, axis=axes)


def lowest(values: np.ndarray) -> tuple[int, ...]:
    """Return the indices of the first of the lowest values."""
    return tuple(map(int, np.unravel_index(values.argmin(), values.shape)))


def behind_db(best_db: np.ndarray | float, merits_db: np.ndarray) -> np.ndarray:
    """Return how far some merits are behind the best. An infinite merit is not behind another."""
    is_behind = merits_db != best_db
    return np.subtract(best_db, merits_db, out=np.zeros(np.shape(is_behind)), where=is_behind)


def is_in_decibels(metric: str) -> bool:
    """Return whether a metric's unit is a kind of decibel."""
    return GOAL_METRICS[metric].units.startswith("dB")


def in_decibels(metric: str, values: np.ndarray | float) -> np.ndarray:
    """Return the values in dB. Those of a metric that is not in dB are taken as powers."""
    if is_in_decibels(metric):
        return np.asarray(values)
    return decibels(values)


@dataclass(frozen=True, eq=False)
class Readings:
    """These are a survey's values, as a goal sees them that wants the best `metric` in the direction `sense`.

    `values` and `status` have the axes (synthesis, frequency, defocus, θ, φ). Results have (synthesis, defocus).
    If `takes_mean` is true, a choice's merit is the mean over the frequencies, in dB, and not the worst of them.
    A `survey_speed` has the axes (synthesis, frequency, defocus). It counts as the value of each beam of its plane.
    """

    values: Mapping[str, np.ndarray]
    status: np.ndarray
    defocus: np.ndarray
    metric: str
    sense: int
    takes_mean: bool = field(default=False, kw_only=True)
    survey_speed: np.ndarray | None = field(default=None, kw_only=True)

    def column(self, metric: str) -> np.ndarray:
        """Return a metric's values as they are stored. They are NaN if the survey is older than the metric."""
        if metric == SURVEY_SPEED and self.survey_speed is not None:
            return np.broadcast_to(self.survey_speed[..., None, None], self.status.shape)
        return empty_values.column(self.values, self.status, metric)

    @cached_property
    def has_weights(self) -> np.ndarray:
        """This is true for each beam that has weights."""
        return empty_values.has_weights(self.values, self.status)

    def judged(self, metric: str) -> np.ndarray:
        """Return the values that the goal sees. `empty_values` says what they are where none is stored."""
        if metric == SURVEY_SPEED:
            return self.column(metric)
        return empty_values.filled(self.values, self.status, self.has_weights, metric)

    def sense_of(self, metric: str) -> int:
        """Return +1 if more of a metric is better, or -1 if less is."""
        return self.sense if metric == self.metric else GOAL_METRICS[metric].better

    def worst(self, metric: str, axes: tuple[int, ...] = BEAM_AXES) -> np.ndarray:
        """Return each choice's worst value of a metric. It is NaN if the value of any beam is unknown."""
        values = self.judged(metric)
        return values.min(axes) if self.sense_of(metric) > 0 else values.max(axes)

    def worst_known(self, metric: str) -> np.ndarray:
        """Return each choice's worst value among the beams that have one. Where `worst` is NaN, this is partial."""
        return extreme(self.judged(metric), self.sense_of(metric))

    @property
    def is_band(self) -> bool:
        """This is true if there are several frequencies."""
        return self.status.shape[1] > 1

    @cached_property
    def band(self) -> np.ndarray:
        """This is the goal's metric on the worst scan at each frequency, as (synthesis, frequency, defocus)."""
        return self.worst(self.metric, SCAN_AXES)

    @cached_property
    def merit(self) -> np.ndarray:
        """This is the value of the goal's metric by which each choice is ranked. It is NaN if any beam has none."""
        if self.takes_mean:
            return self._mean_over_band(self.band)
        return self.worst(self.metric)

    @cached_property
    def merit_known(self) -> np.ndarray:
        """This is the `merit` of those beams that have a value."""
        if self.takes_mean:
            return self._mean_over_band(extreme(self.judged(self.metric), self.sense, SCAN_AXES))
        return self.worst_known(self.metric)

    def _mean_over_band(self, band: np.ndarray) -> np.ndarray:
        """Return the mean in dB of (synthesis, frequency, defocus) over the frequencies, in the metric's own unit."""
        mean_db = in_decibels(self.metric, band).mean(1)
        return mean_db if is_in_decibels(self.metric) else 10 ** (mean_db / 10)

    @cached_property
    def band_db(self) -> np.ndarray:
        """This is `band` in dB, with the sign that makes more better."""
        return self.sense * in_decibels(self.metric, self.band)

    def greatest_loss_db(self, choice: Choice) -> np.ndarray:
        """Return how far each choice is behind this one, at the frequency where it is farthest behind."""
        method, defocus = choice
        return behind_db(self.band_db[method, :, defocus, None], self.band_db).max(1)

    def reading(self, choice: Choice, metric: str, sense: int | None = None) -> Reading:
        """Return a choice's worst known value of a metric, with all that must be said beside it."""
        beams = np.s_[choice[0], :, choice[1]]
        values = self.judged(metric)[beams]
        merit = (sense or self.sense_of(metric)) * values
        beam = lowest(np.nan_to_num(merit, nan=np.inf))  # this makes the infinite merits finite, so they come first
        if metric == SURVEY_SPEED:  # all the beams of a frequency share it, so the least sensitive one is named
            frequency = beam[0]
            beam = (frequency, *lowest(self.column("sensitivity_m2_k")[beams][frequency]))
        stands_in = metric in empty_values.STAND_INS and not self.has_weights[beams][beam]
        return Reading(float(values[beam]), beam, int(np.isnan(values).sum()), stands_in)

    def worst_beam(self, choice: Choice, metric: str, sense: int) -> tuple[int, ...]:
        """Return the indices (frequency, θ, φ) of the choice's beam with the worst known value of a metric."""
        return self.reading(choice, metric, sense).beam
