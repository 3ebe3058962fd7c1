"""Try `for_goal` on the beams that decide the verdict, if the survey has no method that solves for its goal."""

from dataclasses import replace

import numpy as np

from dishsweep.advice.goal import Judgement
from dishsweep.advice.goal_trial import GoalTrial, deciding_beams, method_to_try
from dishsweep.cluster.tasks import Runner, Task
from dishsweep.design.recipe import Recipe
from dishsweep.design.sweep import Plane
from dishsweep.metrics.catalogue import METRICS, SURVEY_SPEED
from dishsweep.pipeline.planes import PlaneWork, basis_of, planes_of
from dishsweep.pipeline.results import DesignResults
from dishsweep.synthesis import Beam

# Beyond these sizes the trial could take longer than the survey that the user asked for.
_MOST_ELEMENTS = 300
_MOST_AT_ONCE = 40
_MOST_FREQUENCIES = 12  # for a mean over the band, which needs them all


def try_for_goal(results: DesignResults, run_tasks: Runner) -> GoalTrial | None:
    """Return what `for_goal` gives on the deciding beams, or None if there is nothing to try."""
    design = results.design
    verdict = results.verdict
    method = method_to_try(design.config, verdict.choice)
    if method is None:
        return None
    beams_at_once = 1 if design.multibeam is None else len(design.sweep.scans)
    is_too_large = len(design.antennas.positions) > _MOST_ELEMENTS or beams_at_once > _MOST_AT_ONCE
    is_too_wide = verdict.judgement.takes_mean and len(design.sweep.frequencies) > _MOST_FREQUENCIES
    needs_every_beam = SURVEY_SPEED in design.config.goal.judged_metrics
    if is_too_large or is_too_wide or needs_every_beam:
        return GoalTrial(count=0, merit=None, meets_goal=False)
    recipe = replace(design.recipes[verdict.choice[0]], method=method)
    defocus = float(design.sweep.defocuses[verdict.choice[1]])
    scans_by_frequency: dict[float, list[tuple[float, float]]] = {}
    for frequency, *scan in deciding_beams(verdict.judgement, verdict.choice):
        scans_by_frequency.setdefault(float(design.sweep.frequencies[frequency]), []).append(design.sweep.scan(*scan))

    tasks = []
    for hertz, scans in scans_by_frequency.items():
        planes = [Plane(hertz, defocus), Plane(recipe.anchor(hertz) or hertz, defocus)]
        work, anchor = planes_of(design, results.folder, planes)
        # Beams that are on at once can only be solved together.
        directions = np.array(scans) if design.multibeam is None else design.sweep.scans
        tasks.append(Task(form_beams, (recipe, work, anchor, directions)))
    by_frequency: list[list[Beam]] = []
    run_tasks(tasks, lambda task, formed: by_frequency.append(formed))
    return _judged(results, by_frequency)


def form_beams(recipe: Recipe, work: PlaneWork, anchor: PlaneWork, scans: np.ndarray) -> list[Beam]:
    """Return the beams toward `scans` (n, 2) in the plane `work`, whose weights are solved in the plane `anchor`."""
    solutions, beams = recipe.form(basis_of(anchor), anchor.antennas, anchor.plane.frequency, scans)
    if anchor != work:
        _, beams = recipe.form(basis_of(work), work.antennas, work.plane.frequency, scans, solutions)
    return [replace(beam, weights=None) for beam in beams]  # the weights need not travel


def _judged(results: DesignResults, by_frequency: list[list[Beam]]) -> GoalTrial:
    # Some frequencies have fewer beams than others. They repeat their first beam, which changes no worst value.
    width = max(map(len, by_frequency))
    beams = [beam for formed in by_frequency for beam in formed + formed[:1] * (width - len(formed))]
    shape = (1, len(by_frequency), 1, width, 1)
    values = {name: np.reshape([beam.metrics[name] for beam in beams], shape) for name in METRICS}
    status = np.reshape([beam.status for beam in beams], shape)
    method, _ = results.verdict.choice
    judgement = Judgement.of_one_choice(results.design.config, method, status, values)
    meets_goal = bool(judgement.acceptable[0, 0])
    merit = float(judgement.merit[0, 0]) if meets_goal else None
    return GoalTrial(sum(map(len, by_frequency)), merit, meets_goal)
