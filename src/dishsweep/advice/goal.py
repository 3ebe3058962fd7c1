"""Judging each method and defocus on its worst beam."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.config.models import Config
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics.fields.waves import decibels

TRADE = ("gain_dbi", "sidelobe_db", "taper_db", "eirp_dbw")
_BEAM_AXES = (1, 3, 4)  # of (synthesis, frequency, defocus, θ, φ)

Choice = tuple[int, int]
"""Indices of a method and of a defocus."""


def trade_of(config: Config) -> tuple[str, ...]:
    """The four metrics that are usually traded in a survey of this kind."""
    trade = ("g_over_t_dbk", "gain_dbi", "system_temperature_k", "sidelobe_db") if config.receiving else TRADE
    if config.multibeam:
        trade = (trade[0] if config.receiving else "shared_eirp_dbw", "edge_gain_dbi", "c_over_i_db", "sidelobe_db")
    return ("mask_margin_db", *(metric for metric in trade if metric != "taper_db"))[:4] if config.mask else trade


@dataclass(frozen=True)
class Bound:
    """`metric` is at least (`sense` +1) or at most (-1) `value`."""

    metric: str
    sense: int
    value: float


def extreme(values: np.ndarray, sense: int, axes: tuple[int, ...] = _BEAM_AXES) -> np.ndarray:
    """The worst over `axes` when `sense` says which way is better. Beams with no figure are passed over."""
    return (np.fmin if sense > 0 else np.fmax).reduce(values, axis=axes)


def in_decibels(metric: str, values: np.ndarray | float) -> np.ndarray:
    """Any metric on a scale on which 0.1 dB means about the same."""
    return np.asarray(values) if METRICS[metric].units.startswith("dB") else decibels(values)


@dataclass(frozen=True, eq=False)
class Judgement:
    """A survey against a goal. `values` and `status` are (synthesis, frequency, defocus, θ, φ).

    Results are (synthesis, defocus). A choice is acceptable if all its beams are `ok` and within the bounds.
    asked: each method's own sidelobe limit, or NaN. asked_ratio: the same of C/I.
    """

    values: Mapping[str, np.ndarray]
    status: np.ndarray
    defocus: np.ndarray
    metric: str
    sense: int
    bounds: tuple[Bound, ...]
    asked: tuple[float, ...] | float = np.nan
    trade: tuple[str, ...] = TRADE
    asked_ratio: tuple[float, ...] | float = np.nan

    def column(self, metric: str) -> np.ndarray:
        """A metric's values; NaN if the survey is older than the metric."""
        return self.values[metric] if metric in self.values else np.full(self.status.shape, np.nan)

    def judged(self, metric: str) -> np.ndarray:
        """The values that the goal sees: a shoulder counts as a sidelobe."""
        values = self.column(metric)
        return np.fmax(values, self.column("shoulder_db")) if metric == "sidelobe_db" else values

    def worst(self, metric: str) -> np.ndarray:
        return extreme(self.judged(metric), self.sense if metric == self.metric else METRICS[metric].better)

    @cached_property
    def failed(self) -> np.ndarray:
        """How many beams are not `ok`."""
        return (self.status != "ok").sum(_BEAM_AXES)

    def shortfall(self, bound: Bound) -> np.ndarray:
        """By how much the worst beam misses a bound; NaN if a beam that is `ok` has no such figure."""
        values = self.judged(bound.metric)
        if bound.metric == "shoulder_db":  # a beam with no shoulder has none that is too high
            values = np.nan_to_num(values, nan=-np.inf)
        if bound.metric == "c_over_i_db":  # nor has one that is alone in its colour any interference
            values = np.where(np.isnan(values) & np.isfinite(self.column("edge_gain_dbi")), np.inf, values)
        unknown = (np.isnan(values) & (self.status == "ok")).any(_BEAM_AXES)
        return np.where(unknown, np.nan, bound.sense * (bound.value - extreme(values, bound.sense)))

    @cached_property
    def acceptable(self) -> np.ndarray:
        within = [self.shortfall(bound) <= 1e-9 for bound in self.bounds]
        return np.all([self.failed == 0, np.isfinite(self.worst(self.metric)), *within], axis=0)

    @cached_property
    def _distance(self) -> tuple[np.ndarray, np.ndarray]:
        """From being acceptable: the beams whose distance cannot be told, and the decibels by which the rest miss."""
        asked = np.reshape(self.asked, (-1, 1, 1, 1, 1))
        lobes = np.fmax(self.judged("sidelobe_db"), self.column("best_sidelobe_db"))
        short = np.where(np.isin(self.status, ["infeasible", "limit_missed"]), lobes - asked, np.nan)
        short = np.fmax(short, np.reshape(self.asked_ratio, (-1, 1, 1, 1, 1)) - self.column("best_c_over_i_db"))
        short = np.fmax(short, -self.column("best_mask_margin_db"))
        untold = ((self.status != "ok") & ~(short > 0)).sum(_BEAM_AXES)
        misses = {("sidelobe_db", -1): np.fmax(extreme(short, -1), 0)}
        for bound in self.bounds:
            worst = extreme(lobes if bound.metric == "sidelobe_db" else self.column(bound.metric), bound.sense)
            miss = bound.sense * (in_decibels(bound.metric, bound.value) - in_decibels(bound.metric, worst))
            misses[bound.metric, bound.sense] = np.fmax(miss, misses.get((bound.metric, bound.sense), 0))
            untold = untold + np.isnan(self.shortfall(bound)) * (self.failed == 0)
        return untold, np.round(np.sum(list(misses.values()), axis=0), 6)

    def best(self, method: int | None = None) -> Choice:
        """The best acceptable choice or, if there is none, the one that comes closest. Ties go toward the focus."""
        return next(choice for choice in self._ranking if method in (None, choice[0]))

    def standing(self, choice: Choice) -> tuple[float, ...]:
        """What choices are ranked by, the lowest first. It also ranks those of different designs."""
        return tuple(float(key[choice]) for key in self._keys[::-1])

    @cached_property
    def _ranking(self) -> list[Choice]:
        order = np.unravel_index(np.lexsort([key.ravel() for key in self._keys]), self.failed.shape)
        return [(int(m), int(d)) for m, d in zip(*order, strict=True)]

    @cached_property
    def _keys(self) -> tuple[np.ndarray, ...]:
        score = np.nan_to_num(np.round(-self.sense * self.worst(self.metric), 6), nan=np.inf)
        untold, missed = (part * ~self.acceptable for part in self._distance)
        return (
            np.broadcast_to(np.abs(self.defocus), score.shape),
            score,
            self.failed,
            missed,
            untold,
            ~self.acceptable,
        )

    def loss_db(self, choice: Choice) -> np.ndarray:
        """How far each choice is behind this one in the goal's metric."""
        merit = self.sense * in_decibels(self.metric, self.worst(self.metric))
        return merit[choice] - merit

    def plateau(self, choice: Choice, within_db: float) -> tuple[int, int]:
        """The first and last defocus of the unbroken acceptable run about a choice that is `within_db` of it."""
        outside = np.flatnonzero(~(self.acceptable & (self.loss_db(choice) <= within_db))[choice[0]])
        return int(outside[outside < choice[1]].max(initial=-1)) + 1, int(
            outside[outside > choice[1]].min(initial=len(self.defocus))
        ) - 1

    @property
    def leading(self) -> tuple[str, ...]:
        """The metrics to show: the goal's own and its limits, then the usual trade, four or six in all."""
        own = dict.fromkeys([self.metric, *(bound.metric for bound in self.bounds), "sidelobe_db"])
        return tuple(dict.fromkeys([*own, *self.trade, "cross_pol_db", "effective_elements"]))[
            : 4 if len(own) <= 4 else 6
        ]

    @property
    def non_dominated(self) -> np.ndarray:
        """Choices with every beam `ok` that no other such choice beats in all of the `leading` metrics."""
        senses = {metric: METRICS[metric].better for metric in self.leading} | {self.metric: self.sense}
        merit = np.stack([sense * self.worst(metric) for metric, sense in senses.items()], -1)
        whole = self.failed == 0
        rivals = np.round(np.nan_to_num(merit[whole], nan=-1e9), 3)
        front = np.zeros_like(whole)
        front[whole] = [not ((rivals >= one).all(1) & (rivals > one).any(1)).any() for one in rivals]
        return front
