"""Judge each choice of a method and a defocus against the goal, by its worst beam.

Every sentence, table and picture of a verdict reads its values from a `Judgement`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dishsweep.advice.questions import Question, questions_of
from dishsweep.advice.readings import BEAM_AXES, Choice, Readings, behind_db, extreme, in_decibels, lowest
from dishsweep.config.methods import ConstrainedConfig, MethodConfig
from dishsweep.config.models import Config
from dishsweep.metrics.catalogue import REGION_METRICS

TRADE = ("gain_dbi", "sidelobe_db", "taper_db", "eirp_dbw")
"""These metrics are usually traded against each other in a transmitter with one beam at a time."""

_REGION_TRADE = ("coverage_gain_dbi", "ripple_db", "sidelobe_db", "cross_pol_db")

ROUNDING = 1e-9
"""A limit is met if it is missed by no more than this."""

_SAME_MERIT_DB = 0.02  # a solver that makes its beams equal leaves them this far apart
_NO_RIVAL = 10**9  # this outweighs any count of beams, so a method that is no rival is ranked last
_TIE_DIGITS = 6  # the ranking rounds to so many decimals, so that it is the same on every machine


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


def mask_margin_of(method: MethodConfig) -> float:
    """Return how many dB below the mask a method must stay, or NaN if it does not hold the mask."""
    if isinstance(method, ConstrainedConfig) and method.hold_mask:
        return method.mask_margin_db
    return np.nan


@dataclass(frozen=True)
class Bound:
    """The `metric` must be at least `value` if `sense` is +1, or at most `value` if `sense` is -1."""

    metric: str
    sense: int
    value: float


@dataclass(frozen=True, eq=False)
class Judgement(Readings):
    """A survey is judged against a goal: the best `metric`, in the direction `sense`, within the `bounds`.

    `values` and `status` have the axes (synthesis, frequency, defocus, θ, φ). Results have (synthesis, defocus).
    A choice is acceptable if all its beams are `ok` and within the bounds. `asked_sidelobe`, `asked_ratio` and
    `asked_margin` hold each method's own limits on the sidelobes, on C/I and on the mask margin, or NaN.
    If there are `questions`, only the methods of the first are rivals. No choice of another method is acceptable.
    """

    bounds: tuple[Bound, ...]
    asked_sidelobe: tuple[float, ...] | float = np.nan
    trade: tuple[str, ...] = TRADE
    asked_ratio: tuple[float, ...] | float = np.nan
    asked_margin: tuple[float, ...] | float = np.nan
    questions: tuple[Question, ...] = ()

    @classmethod
    def of(
        cls,
        config: Config,
        defocus: np.ndarray,
        status: np.ndarray,
        values: Mapping[str, np.ndarray],
        survey_speed: np.ndarray | None = None,
    ) -> Self:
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
        return cls(
            values,
            status,
            defocus,
            goal.metric,
            goal.sense,
            tuple(bounds),
            asked_sidelobe=asked("sidelobe_db"),
            trade=_REGION_TRADE if goal.metric in REGION_METRICS else trade_of(config),
            asked_ratio=asked("c_over_i_db"),
            asked_margin=tuple(map(mask_margin_of, config.synthesis)),
            questions=questions_of(config),
            takes_mean=goal.over_band == "mean" and status.shape[1] > 1,
            survey_speed=survey_speed,
        )

    @classmethod
    def of_one_choice(
        cls,
        config: Config,
        method: int,
        status: np.ndarray,
        values: Mapping[str, np.ndarray],
        survey_speed: np.ndarray | None = None,
    ) -> Self:
        """Judge the beams of one method in one plane. The axes of the method and the defocus have the length 1."""
        with_one_method = config.model_copy(update={"synthesis": [config.synthesis[method]]})
        return cls.of(with_one_method, np.zeros(1), status, values, survey_speed)

    @cached_property
    def is_rival(self) -> np.ndarray:
        """This is true for each method that answers the goal's question."""
        methods = np.arange(len(self.status))
        return np.isin(methods, self.questions[0].methods if self.questions else methods)

    def for_method(self, method: int) -> Self:
        """Return the judgement of the question that a method answers. For a rival, that is this one."""
        if self.is_rival[method]:
            return self
        question = next(question for question in self.questions if method in question.methods)
        others = [other for other in self.questions if other != question]
        own = replace(self, questions=(question, *others))
        if question.pencil_metric is None:
            return own
        bounds = tuple(bound for bound in self.bounds if bound.metric not in REGION_METRICS)
        return replace(own, metric=question.pencil_metric, sense=1, bounds=bounds)

    def deciding_beam(self, choice: Choice) -> tuple[int, ...]:
        """Return the indices (frequency, θ, φ) of the choice's worst beam of all.

        That is a failed beam if there is one, or else a beam that cannot be judged, or else the one that misses a
        bound by the most, or else the worst by the goal's metric.
        """
        beams = np.s_[choice[0], :, choice[1]]
        if self.failed[choice]:
            return self._worst_failure(choice)
        for metric in (self.metric, *(bound.metric for bound in self.bounds)):
            known = ~np.isnan(self.judged(metric)[beams])
            if not known.all():
                return lowest(known)
        missed = [bound for bound in self.bounds if self.shortfall(bound)[choice] > ROUNDING]
        if missed:
            bound = max(missed, key=lambda bound: self._miss_db(bound)[choice])
            return self.worst_beam(choice, bound.metric, bound.sense)
        return self._worst_by_merit(choice)

    def _worst_by_merit(self, choice: Choice) -> tuple[int, ...]:
        """Return the worst beam by the goal's metric. Beams that are on at once may tie; the sidelobes then decide."""
        beams = np.s_[choice[0], :, choice[1]]
        merit_db = self.sense * in_decibels(self.metric, self.judged(self.metric)[beams])
        ties = behind_db(merit_db, merit_db.min()) <= _SAME_MERIT_DB
        sidelobes_db = np.nan_to_num(self.judged("sidelobe_db")[beams], nan=-1e9).round(_TIE_DIGITS // 2)
        return lowest(np.where(ties, -sidelobes_db, np.inf))

    def _worst_failure(self, choice: Choice) -> tuple[int, ...]:
        """Return the beam that is farthest from its method's limits. One whose distance is unknown comes first."""
        beams = np.s_[choice[0], :, choice[1]]
        miss_db = self._own_shortfall[beams]
        merit = self.sense * self.judged(self.metric)[beams]
        keys = (
            np.nan_to_num(merit, nan=-np.inf),
            np.where(miss_db > 0, -miss_db, -np.inf),
            self.has_weights[beams],
            self.status[beams] == "ok",
        )
        first = np.lexsort([key.ravel() for key in keys])[0]  # the last key matters most
        return tuple(map(int, np.unravel_index(first, merit.shape)))

    @cached_property
    def failed(self) -> np.ndarray:
        """This counts the beams of each choice that are not `ok`."""
        return (self.status != "ok").sum(BEAM_AXES)

    def unjudged(self, metric: str) -> np.ndarray:
        """Count the beams of each choice that are `ok`, but whose value of a metric is unknown."""
        return (np.isnan(self.judged(metric)) & (self.status == "ok")).sum(BEAM_AXES)

    def shortfall(self, bound: Bound) -> np.ndarray:
        """Return by how much the worst beam misses a bound. It is NaN if a beam that is `ok` has no such value."""
        miss = bound.sense * (bound.value - extreme(self.judged(bound.metric), bound.sense))
        return np.where(self.unjudged(bound.metric), np.nan, miss)

    def _miss_db(self, bound: Bound) -> np.ndarray:
        """Return the decibels by which each choice's worst known value misses a bound."""
        worst = extreme(self.judged(bound.metric), bound.sense)
        return bound.sense * (in_decibels(bound.metric, bound.value) - in_decibels(bound.metric, worst))

    @cached_property
    def acceptable(self) -> np.ndarray:
        """This is true for each choice that meets the goal's limits, with every beam `ok` and its merit known."""
        acceptable = (self.failed == 0) & ~np.isnan(self.merit) & self.is_rival[:, None]
        for bound in self.bounds:
            acceptable &= self.shortfall(bound) <= ROUNDING
        return acceptable

    @cached_property
    def _own_misses(self) -> dict[tuple[str, int], np.ndarray]:
        """This has the dB by which each failed beam misses each limit of its method, by the metric and the sense."""
        over_a_limit = (self.status == "infeasible") | (self.status == "limit_missed")
        limits = {
            ("sidelobe_db", -1): self.asked_sidelobe,
            ("c_over_i_db", 1): self.asked_ratio,
            ("mask_margin_db", 1): self.asked_margin,
        }
        misses = {}
        for (metric, sense), asked in limits.items():
            miss = sense * (np.reshape(asked, (-1, 1, 1, 1, 1)) - self.judged(metric))
            misses[metric, sense] = np.where(over_a_limit, miss, np.nan)
        return misses

    @cached_property
    def _own_shortfall(self) -> np.ndarray:
        """This has the most dB by which each beam misses a limit of its method, or NaN if that is not known."""
        return np.fmax.reduce(list(self._own_misses.values()))

    @cached_property
    def _distance(self) -> tuple[np.ndarray, np.ndarray]:
        """This says how far each choice is from being acceptable.

        The first part counts the beams whose distance is unknown. The second sums the dB by which the rest miss.
        """
        unknown = ((self.status != "ok") & ~(self._own_shortfall > 0)).sum(BEAM_AXES)
        unknown = unknown + ((self.unjudged(self.metric) > 0) & (self.failed == 0))
        misses = {key: np.fmax(extreme(miss, -1), 0) for key, miss in self._own_misses.items()}
        for bound in self.bounds:
            key = (bound.metric, bound.sense)
            # If the method and the goal limit the same metric, only the larger miss counts.
            misses[key] = np.fmax(self._miss_db(bound), misses.get(key, 0))
            unknown = unknown + (np.isnan(self.shortfall(bound)) & (self.failed == 0))
        return unknown, np.round(np.sum(list(misses.values()), axis=0), _TIE_DIGITS)

    @cached_property
    def _ranking_keys(self) -> tuple[np.ndarray, ...]:
        """Choices are sorted by these arrays. The first matters most, and lower is better."""
        unknown, missed = self._distance
        score = np.round(-self.sense * self.merit_known, _TIE_DIGITS)
        return (
            ~self.acceptable,
            np.where(self.acceptable, 0, unknown) + np.where(self.is_rival, 0, _NO_RIVAL)[:, None],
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
        if method is not None and not self.is_rival[method]:
            return self.for_method(method).best(method)
        return next(choice for choice in self._ranking if method in (None, choice[0]))

    def standing(self, choice: Choice) -> tuple[float, ...]:
        """Return what a choice is ranked by. Lower is better, and choices of different designs can be compared."""
        return tuple(float(key[choice]) for key in self._ranking_keys)

    def loss_db(self, choice: Choice) -> np.ndarray:
        """Return how far each choice is behind this one in the goal's metric. Equal infinite merits differ by zero."""
        merit = self.sense * in_decibels(self.metric, self.merit)
        return behind_db(merit[choice], merit)

    def plateau(self, choice: Choice, within_db: float) -> tuple[int, int]:
        """Return the indices of the ends of the acceptable run of planes that are `within_db` of a choice.

        They must be so at every frequency.
        """
        method, defocus = choice
        is_good = self.acceptable[method] & (self.greatest_loss_db(choice)[method] <= within_db)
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

    def traded(self, metric: str) -> np.ndarray:
        """Return each choice's `merit` if this is the goal's metric, and otherwise its worst value."""
        return self.merit if metric == self.metric else self.worst(metric)

    @property
    def non_dominated(self) -> np.ndarray:
        """This marks each choice whose beams are all `ok`, and that no such choice beats in all `leading` metrics."""
        merit = np.stack([self.sense_of(metric) * self.traded(metric) for metric in self.leading], -1)
        whole = (self.failed == 0) & self.is_rival[:, None]
        rivals = np.round(np.nan_to_num(merit[whole], nan=-1e9, posinf=1e9, neginf=-1e9), 3)

        def is_beaten(one: np.ndarray) -> bool:
            return bool(((rivals >= one).all(1) & (rivals > one).any(1)).any())

        front = np.zeros_like(whole)
        front[whole] = [not is_beaten(one) for one in rivals]
        return front
