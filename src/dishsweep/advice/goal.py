"""Judge each choice of a method and a defocus against the goal, by its worst beam."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.config.models import Config
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics.fields.waves import decibels

TRADE = ("gain_dbi", "sidelobe_db", "taper_db", "eirp_dbw")
"""These metrics are usually traded against each other in a transmitter with one beam at a time."""

ROUNDING = 1e-9
"""A limit is met if it is missed by no more than this."""

_BEAM_AXES = (1, 3, 4)  # the frequency, θ and φ of (synthesis, frequency, defocus, θ, φ)
_TIE_DIGITS = 6  # the ranking rounds to so many decimals, so that it is the same on every machine

Choice = tuple[int, int]
"""A choice is the index of a method and the index of a defocus."""


def trade_of(config: Config) -> tuple[str, ...]:
    """Return the four metrics that are usually traded in a survey of this kind."""
    if config.multibeam:
        first = "g_over_t_dbk" if config.receiving else "shared_eirp_dbw"
        trade: tuple[str, ...] = (first, "edge_gain_dbi", "c_over_i_db", "sidelobe_db")
    elif config.receiving:
        trade = ("g_over_t_dbk", "gain_dbi", "system_temperature_k", "sidelobe_db")
    else:
        trade = TRADE
    if config.mask:
        others = [metric for metric in trade if metric != "taper_db"]
        return ("mask_margin_db", *others[:3])
    return trade


@dataclass(frozen=True)
class Bound:
    """The `metric` must be at least `value` if `sense` is +1, or at most `value` if `sense` is -1."""

    metric: str
    sense: int
    value: float


def extreme(values: np.ndarray, sense: int, axes: tuple[int, ...] = _BEAM_AXES) -> np.ndarray:
    """Return the worst value over `axes`. `sense` is +1 if more is better. Beams with no value are passed over."""
    worse = np.fmin if sense > 0 else np.fmax
    return worse.reduce(values, axis=axes)


def in_decibels(metric: str, values: np.ndarray | float) -> np.ndarray:
    """Return the values in dB. Those of a metric that is not in dB are taken as powers."""
    if METRICS[metric].units.startswith("dB"):
        return np.asarray(values)
    return decibels(values)


@dataclass(frozen=True, eq=False)
class Judgement:
    """A survey is judged against a goal: the best `metric`, in the direction `sense`, within the `bounds`.

    `values` and `status` have the axes (synthesis, frequency, defocus, θ, φ). Results have (synthesis, defocus).
    A choice is acceptable if all its beams are `ok` and within the bounds. `asked_sidelobe` and `asked_ratio` hold
    each method's own limits on the sidelobes and on C/I, or NaN.
    """

    values: Mapping[str, np.ndarray]
    status: np.ndarray
    defocus: np.ndarray
    metric: str
    sense: int
    bounds: tuple[Bound, ...]
    asked_sidelobe: tuple[float, ...] | float = np.nan
    trade: tuple[str, ...] = TRADE
    asked_ratio: tuple[float, ...] | float = np.nan

    @classmethod
    def of(
        cls, config: Config, defocus: np.ndarray, status: np.ndarray, values: Mapping[str, np.ndarray]
    ) -> "Judgement":
        """Judge a survey by its config's goal."""
        bounds = []
        for metric, limits in config.goal.limits.items():
            if limits.min is not None:
                bounds.append(Bound(metric, 1, limits.min))
            if limits.max is not None:
                bounds.append(Bound(metric, -1, limits.max))

        def asked(key: str) -> tuple[float, ...]:
            return tuple(np.array([getattr(method, key, None) for method in config.synthesis], float))

        goal = config.goal
        own_limits = {"asked_sidelobe": asked("sidelobe_db"), "asked_ratio": asked("c_over_i_db")}
        return cls(
            values, status, defocus, goal.metric, goal.sense, tuple(bounds), trade=trade_of(config), **own_limits
        )

    def column(self, metric: str) -> np.ndarray:
        """Return a metric's values. They are NaN if the survey is older than the metric."""
        if metric in self.values:
            return self.values[metric]
        return np.full(self.status.shape, np.nan)

    def judged(self, metric: str) -> np.ndarray:
        """Return the values that the goal sees, in which a shoulder counts as a sidelobe."""
        if metric == "sidelobe_db":
            return np.fmax(self.column(metric), self.column("shoulder_db"))
        return self.column(metric)

    def sense_of(self, metric: str) -> int:
        """Return +1 if more of a metric is better, or -1 if less is."""
        return self.sense if metric == self.metric else METRICS[metric].better

    def worst(self, metric: str) -> np.ndarray:
        """Return each choice's worst value of a metric."""
        return extreme(self.judged(metric), self.sense_of(metric))

    def worst_beam(self, choice: Choice, metric: str, sense: int) -> tuple[int, ...]:
        """Return the indices (frequency, θ, φ) of the choice's beam with the worst value of a metric."""
        merit = sense * self.judged(metric)[choice[0], :, choice[1]]
        position = np.nan_to_num(merit, nan=np.inf).argmin()
        return tuple(map(int, np.unravel_index(position, merit.shape)))

    @cached_property
    def failed(self) -> np.ndarray:
        """This counts the beams of each choice that are not `ok`."""
        return (self.status != "ok").sum(_BEAM_AXES)

    def shortfall(self, bound: Bound) -> np.ndarray:
        """Return by how much the worst beam misses a bound. It is NaN if a beam that is `ok` has no such value."""
        values = self.judged(bound.metric)
        if bound.metric == "shoulder_db":  # a beam with no shoulder has none that is too high
            values = np.nan_to_num(values, nan=-np.inf)
        if bound.metric == "c_over_i_db":  # a beam that is alone in its colour has no interference
            alone = np.isnan(values) & np.isfinite(self.column("edge_gain_dbi"))
            values = np.where(alone, np.inf, values)
        unknown = (np.isnan(values) & (self.status == "ok")).any(_BEAM_AXES)
        miss = bound.sense * (bound.value - extreme(values, bound.sense))
        return np.where(unknown, np.nan, miss)

    @cached_property
    def acceptable(self) -> np.ndarray:
        """This is true for each choice that meets the goal's limits, with every beam `ok`."""
        acceptable = (self.failed == 0) & np.isfinite(self.worst(self.metric))
        for bound in self.bounds:
            acceptable &= self.shortfall(bound) <= ROUNDING
        return acceptable

    def _own_shortfall(self, sidelobes: np.ndarray) -> np.ndarray:
        """Return the decibels by which each beam misses its method's own limits, or NaN if that is not known."""
        per_method = (-1, 1, 1, 1, 1)
        over_a_limit = np.isin(self.status, ["infeasible", "limit_missed"])
        by_sidelobes = np.where(over_a_limit, sidelobes - np.reshape(self.asked_sidelobe, per_method), np.nan)
        by_ratio = np.reshape(self.asked_ratio, per_method) - self.column("best_c_over_i_db")
        by_mask = -self.column("best_mask_margin_db")
        return np.fmax(np.fmax(by_sidelobes, by_ratio), by_mask)

    @cached_property
    def _distance(self) -> tuple[np.ndarray, np.ndarray]:
        """This says how far each choice is from being acceptable.

        The first part counts the beams whose distance is unknown. The second sums the dB by which the rest miss.
        """
        sidelobes = np.fmax(self.judged("sidelobe_db"), self.column("best_sidelobe_db"))
        own = self._own_shortfall(sidelobes)
        unknown = ((self.status != "ok") & ~(own > 0)).sum(_BEAM_AXES)
        # A method's own miss (of sidelobes, C/I or mask) may be the goal's sidelobe miss, so only the larger counts.
        misses = {("sidelobe_db", -1): np.fmax(extreme(own, -1), 0)}
        for bound in self.bounds:
            values = sidelobes if bound.metric == "sidelobe_db" else self.column(bound.metric)
            worst = extreme(values, bound.sense)
            miss = bound.sense * (in_decibels(bound.metric, bound.value) - in_decibels(bound.metric, worst))
            key = (bound.metric, bound.sense)
            misses[key] = np.fmax(miss, misses.get(key, 0))
            unknown = unknown + (np.isnan(self.shortfall(bound)) & (self.failed == 0))
        return unknown, np.round(np.sum(list(misses.values()), axis=0), _TIE_DIGITS)

    @cached_property
    def _ranking_keys(self) -> tuple[np.ndarray, ...]:
        """Choices are sorted by these arrays. The first matters most, and lower is better."""
        unknown, missed = self._distance
        score = np.round(-self.sense * self.worst(self.metric), _TIE_DIGITS)
        return (
            ~self.acceptable,
            np.where(self.acceptable, 0, unknown),
            np.where(self.acceptable, 0, missed),
            self.failed,
            np.nan_to_num(score, nan=np.inf),
            np.broadcast_to(np.abs(self.defocus), score.shape),
        )

    @cached_property
    def _ranking(self) -> list[Choice]:
        order = np.lexsort([key.ravel() for key in reversed(self._ranking_keys)])
        methods, defocuses = np.unravel_index(order, self.failed.shape)
        return list(zip(methods.tolist(), defocuses.tolist(), strict=True))

    def best(self, method: int | None = None) -> Choice:
        """Return the best acceptable choice or, if there is none, the closest. Ties go toward the focus."""
        return next(choice for choice in self._ranking if method in (None, choice[0]))

    def standing(self, choice: Choice) -> tuple[float, ...]:
        """Return what a choice is ranked by. Lower is better, and choices of different designs can be compared."""
        return tuple(float(key[choice]) for key in self._ranking_keys)

    def loss_db(self, choice: Choice) -> np.ndarray:
        """Return how far each choice is behind this one in the goal's metric."""
        merit = self.sense * in_decibels(self.metric, self.worst(self.metric))
        return merit[choice] - merit

    def plateau(self, choice: Choice, within_db: float) -> tuple[int, int]:
        """Return the indices of the ends of the acceptable run of planes that are `within_db` of a choice."""
        method, defocus = choice
        is_good = self.acceptable[method] & (self.loss_db(choice)[method] <= within_db)
        outside = np.flatnonzero(~is_good)
        before = outside[outside < defocus].max(initial=-1)
        after = outside[outside > defocus].min(initial=len(self.defocus))
        return int(before) + 1, int(after) - 1

    @property
    def leading(self) -> tuple[str, ...]:
        """These are the metrics to plot: the goal's own and its limits, then the usual trade. There are four or six."""
        own = dict.fromkeys([self.metric, *(bound.metric for bound in self.bounds), "sidelobe_db"])
        count = 4 if len(own) <= 4 else 6
        # One idle element sets `taper_db`, so the spread of the drive is shown by the effective number of elements.
        trade = ["effective_elements" if metric == "taper_db" else metric for metric in self.trade]
        in_order = dict.fromkeys([*own, *trade, "cross_pol_db", "effective_elements", "taper_db"])
        return tuple(in_order)[:count]

    @property
    def non_dominated(self) -> np.ndarray:
        """This marks each choice whose beams are all `ok`, and that no such choice beats in all `leading` metrics."""
        merit = np.stack([self.sense_of(metric) * self.worst(metric) for metric in self.leading], -1)
        whole = self.failed == 0
        rivals = np.round(np.nan_to_num(merit[whole], nan=-1e9), 3)

        def is_beaten(one: np.ndarray) -> bool:
            return bool(((rivals >= one).all(1) & (rivals > one).any(1)).any())

        front = np.zeros_like(whole)
        front[whole] = [not is_beaten(one) for one in rivals]
        return front
