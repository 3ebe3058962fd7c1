"""Find how far the array may be misplaced along its axis, by moving it in fine steps.

Rounding and searches make the metrics jump, so a range cannot be interpolated or found by bisection. The array walks
away from the best plane in both directions, until a step misses the goal or loses more than `WITHIN_DB` at any
frequency. Each step is judged with the best weights held, and with weights that are solved again. The steps' planes are
not stored.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dishsweep.advice.goal import Judgement
from dishsweep.advice.readings import behind_db
from dishsweep.advice.refinement import FARTHEST, STEP, WITHIN_DB, reached_db
from dishsweep.advice.survey_speed import speed_facts
from dishsweep.cluster.tasks import Runner, Task
from dishsweep.config.axes import tidy
from dishsweep.design.sweep import Plane
from dishsweep.metrics.catalogue import METRICS, SURVEY_SPEED
from dishsweep.pipeline.planes import PlaneWork, basis_of, planes_of
from dishsweep.pipeline.results import DesignResults
from dishsweep.pipeline.synthesize import Order, held_solutions, metric_table, orders_of

_STEPS_AT_ONCE = 2  # in each direction, so that several workers have something to do
_SIGNS = (-1, 1)


class Measured(NamedTuple):
    """Some beams have a `status` (scans,) and `metrics` (scans, metrics). A list of beams has a `survey_speed`."""

    status: np.ndarray
    metrics: np.ndarray
    survey_speed: float


class Trial(NamedTuple):
    """The array is moved by a signed number of `steps`, and its weights are `held` or else solved again."""

    steps: int
    held: bool


class Loss(NamedTuple):
    """A trial loses `merit_db` of the goal's merit, and `greatest_db` at the frequency where it loses the most."""

    merit_db: float
    greatest_db: float


_MISSES_THE_GOAL = Loss(np.inf, np.inf)


@dataclass(frozen=True)
class Tolerance:
    """Each range is the lowest and the highest shift that is still good, in wavelengths.

    `better_defocus` is a step within the sweep that beats the best plane by more than `WITHIN_DB`, if there is one.
    """

    held_range: list[float]
    solved_range: list[float]
    better_defocus: float | None


def axial_tolerance(results: DesignResults, run_tasks: Runner) -> Tolerance:
    """Return the tolerance of a design's best choice, which must meet the goal."""
    last_good = {(held, sign): 0 for held in (True, False) for sign in _SIGNS}  # each walk's signed number of steps
    walking = list(last_good)
    losses: dict[Trial, Loss] = {}
    most_steps = round(FARTHEST / STEP)
    for first in range(1, most_steps + 1, _STEPS_AT_ONCE):
        counts = range(first, min(first + _STEPS_AT_ONCE, most_steps + 1))
        trials = [Trial(sign * count, held) for count in counts for held, sign in walking]
        losses |= _losses(results, trials, run_tasks)
        good = {trial for trial in trials if losses[trial].greatest_db <= WITHIN_DB}
        for count in counts:
            walking = [(held, sign) for held, sign in walking if Trial(sign * count, held) in good]
            for held, sign in walking:
                last_good[held, sign] = sign * count
        if not walking:
            break
    return Tolerance(
        held_range=[tidy(STEP * last_good[True, sign]) for sign in _SIGNS],
        solved_range=[tidy(STEP * last_good[False, sign]) for sign in _SIGNS],
        better_defocus=_better_defocus(results, losses),
    )


def _defocus_at(results: DesignResults, steps: int) -> float:
    """Return the defocus that is so many steps from the best."""
    _, best = results.verdict.choice
    return tidy(float(results.design.sweep.defocuses[best]) + STEP * steps)


def _better_defocus(results: DesignResults, losses: dict[Trial, Loss]) -> float | None:
    first, last = results.design.sweep.defocuses[[0, -1]]
    for trial in sorted(losses, key=lambda trial: losses[trial].merit_db):
        defocus = _defocus_at(results, trial.steps)
        if not trial.held and losses[trial].merit_db < -WITHIN_DB and first < defocus < last:
            return defocus
    return None


def _losses(results: DesignResults, trials: list[Trial], run_tasks: Runner) -> dict[Trial, Loss]:
    """Return what each trial loses against the best choice."""
    tasks_of: dict[Trial, list[Task]] = {}
    for steps in sorted({trial.steps for trial in trials}):
        cases = tuple(trial.held for trial in trials if trial.steps == steps)
        tasks = _tasks_at(results, steps, cases)
        for held in cases:
            tasks_of[Trial(steps, held)] = tasks
    measured: dict[Task, dict[bool, Measured]] = {}
    all_tasks = dict.fromkeys(task for tasks in tasks_of.values() for task in tasks)
    run_tasks(list(all_tasks), measured.__setitem__)
    return {trial: _loss(results, [measured[task][trial.held] for task in tasks]) for trial, tasks in tasks_of.items()}


def _tasks_at(results: DesignResults, steps: int, cases: tuple[bool, ...]) -> list[Task]:
    """Return a task for each frequency and batch of a shifted array. There are none if it would be in the dish."""
    design = results.design
    method, best = results.verdict.choice
    defocus = _defocus_at(results, steps)

    def shifted(frequency: float) -> PlaneWork:
        (work,) = planes_of(design, results.folder, [Plane(frequency, defocus)])
        return replace(work, kept=False)

    best_planes = [plane for plane in design.sweep.planes if plane.defocus == design.sweep.defocuses[best]]
    try:
        for plane in best_planes:
            design.antennas.skeleton(Plane(plane.frequency, defocus))
    except ValueError:
        return []
    tasks = []
    for work in planes_of(design, results.folder, best_planes):
        frequency = work.plane.frequency
        for order in orders_of(design, method, work):
            anchor = order.recipe.anchor(frequency)
            anchor_work = None if anchor is None else shifted(anchor)
            tasks.append(Task(judge_shifted, (shifted(frequency), order, anchor_work, cases), rank=steps))
    return tasks


def _loss(results: DesignResults, batches: list[Measured]) -> Loss:
    """Return what the batches of one defocus lose against the best choice."""
    if not batches:
        return _MISSES_THE_GOAL
    sweep = results.design.sweep
    shape = (1, len(sweep.frequencies), 1, *sweep.scan_shape)
    status = np.concatenate([batch.status for batch in batches]).reshape(shape)
    metrics = np.concatenate([batch.metrics for batch in batches])
    values = dict(zip(METRICS, metrics.T.reshape(-1, *shape), strict=True))
    of_lists = np.reshape([batch.survey_speed for batch in batches], (*shape[:3], -1))[..., 0]
    speeds = speed_facts(results.design, values, of_lists).get(SURVEY_SPEED)
    method, defocus = results.verdict.choice
    best = results.verdict.judgement
    shifted = Judgement.of_one_choice(results.design.config, method, status, values, speeds)
    if not shifted.acceptable[0, 0]:
        return _MISSES_THE_GOAL
    merit_db = behind_db(reached_db(best), np.array(reached_db(shifted)))
    by_frequency_db = behind_db(best.band_db[method, :, defocus], shifted.band_db[0, :, 0])
    return Loss(float(merit_db), float(by_frequency_db.max()))


def judge_shifted(
    work: PlaneWork, order: Order, anchor: PlaneWork | None, cases: tuple[bool, ...]
) -> dict[bool, Measured]:
    """Measure the beams of a finished batch in the shifted plane `work`, for each of the `cases`.

    In the case True, the batch's weights are held. In the case False, they are solved again: in the shifted plane
    `anchor` if the method has `solve_at`, or else here.
    """
    recipe = order.recipe
    solved_at_anchor = None
    if anchor is not None and False in cases:
        solved_at_anchor, _ = recipe.form(basis_of(anchor), anchor.antennas, anchor.plane.frequency, order.scans, None)
    measured = {}
    for held in cases:
        solutions = held_solutions(order.path) if held else solved_at_anchor
        basis = basis_of(work)
        _, beams = recipe.form(basis, work.antennas, work.plane.frequency, order.scans, solutions)
        speed = recipe.survey_speed(basis, work.plane.frequency, beams)
        measured[held] = Measured(np.array([beam.status for beam in beams]), metric_table(beams), speed)
    return measured
