"""A survey may lack a method that solves for its goal. This module says what `for_goal` would gain there.

The run solves the beams that decide the verdict once more, with `for_goal`, at the recommended defocus.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np

from dishsweep.advice.goal import Judgement
from dishsweep.advice.places import Places
from dishsweep.advice.readings import Choice, lowest
from dishsweep.advice.wording import format_change, format_value, merit_name
from dishsweep.config.for_goal import objective_of, solver_for
from dishsweep.config.methods import MethodConfig
from dishsweep.config.models import Config
from dishsweep.config.shaped import area_of
from dishsweep.metrics.catalogue import REGION_METRICS
from dishsweep.optics.fields.waves import decibels

_MOST_BEAMS = 4  # that are solved again; each costs as much as a beam of `constrained`
_WORTH_SAYING_DB = 0.05
_ADVICE = "add `{method: for_goal}` under `synthesis`"


@dataclass(frozen=True)
class GoalTrial:
    """`for_goal` was tried on `count` beams. `merit` is the goal's merit among them, or None.

    `meets_goal` says whether those beams are all `ok` and within the goal's limits. A `count` of 0 means that the
    trial would have taken too long.
    """

    count: int
    merit: float | None
    meets_goal: bool

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "GoalTrial":
        return cls(**json.loads(text))


def method_to_try(config: Config, choice: Choice) -> MethodConfig | None:
    """Return `for_goal` with the hardware of the recommended method, or None if there is nothing to try."""
    recommended = config.synthesis[choice[0]]
    if objective_of(config.goal) is None or recommended.method in ("fixed", "phase_only"):
        return None  # those two have hardware that cannot set other weights
    is_over_region = config.goal.metric in REGION_METRICS
    if is_over_region != (recommended.method == "shaped"):
        return None  # the goal and the method answer different questions
    for method in config.synthesis:
        if is_over_region and area_of(method) != area_of(recommended):
            continue
        if solver_for(config.goal, method, method.label).method == method.model_copy(update={"name": method.label}):
            return None
    return solver_for(config.goal, recommended, "for_goal").method


def deciding_beams(judgement: Judgement, choice: Choice) -> list[tuple[int, ...]]:
    """Return the indices (frequency, θ, φ) of a few beams: one that failed, those nearest the limits, and the worst."""
    method, defocus = choice
    merits = judgement.sense * judgement.judged(judgement.metric)[method, :, defocus]
    worst_first = np.argsort(np.nan_to_num(merits, nan=-np.inf), axis=None, kind="stable")
    by_merit = [tuple(map(int, np.unravel_index(place, merits.shape))) for place in worst_first[:_MOST_BEAMS]]
    by_limit = [judgement.worst_beam(choice, bound.metric, bound.sense) for bound in judgement.bounds]
    if judgement.takes_mean:  # the mean needs the worst beam of every frequency
        known = np.nan_to_num(merits, nan=-np.inf)
        by_frequency = [(frequency, *lowest(scans)) for frequency, scans in enumerate(known)]
        return list(dict.fromkeys([*by_frequency, *by_limit]))
    return list(dict.fromkeys([*by_merit[:2], *by_limit, *by_merit]))[:_MOST_BEAMS]


def _has_own_limits(method: MethodConfig) -> bool:
    """Return whether a method has limits that `for_goal` does not take over. It does take over a region's zones."""
    if method.method == "shaped":
        return method.sidelobe_db is not None or method.cross_pol_db is not None
    return method.build().has_limits


def trial_notes(judgement: Judgement, places: Places, choice: Choice, trial: GoalTrial | None) -> Iterator[str]:
    """Yield what the trial found, unless `for_goal` would gain nothing."""
    if trial is None:
        return
    if trial.count == 0:
        yield f"No method here solves for the goal itself, so a better answer may exist. To look for it, {_ADVICE}."
        return
    is_whole = trial.count == judgement.status[0, :, 0].size
    beams = "at this defocus" if is_whole else f"on {trial.count} deciding beams at this defocus"
    if not trial.meets_goal or trial.merit is None:
        if not judgement.acceptable[choice]:
            yield f"Solving for the goal itself, with `for_goal`, does not meet it {beams} either."
        return
    metric = judgement.metric
    subject = merit_name(metric, judgement.takes_mean)
    merit = f"{subject} of {format_value(metric, trial.merit)}"
    advice = f"To survey that, {_ADVICE}."
    if _has_own_limits(places.config.synthesis[choice[0]]):
        method = places.method(choice[0])
        advice = f"It holds only the goal's limits, so add to the goal any limit of {method} that you need. {advice}"
    if not judgement.acceptable[choice]:
        worst = "" if judgement.takes_mean else "worst "
        yield f"Solving for the goal itself meets it {beams}, with a {worst}{merit}. {advice}"
        return
    present = float(judgement.merit[choice])
    gain_db = trial.merit - present if metric.endswith(("_dbi", "_dbw", "_dbk")) else decibels(trial.merit / present)
    if gain_db > _WORTH_SAYING_DB:
        more = format_change(metric, trial.merit, present, signed=False)
        if not is_whole:
            more = f"up to {more}"  # a beam that was not tried may be worse
        yield f"Solving for the goal itself gives {more} more {subject} {beams}. {advice}"
