"""Run the refinement stage, which finds the best defocus more exactly than the sweep does.

It works in rounds. Each round solves a few extra planes that `advice.refinement` proposes from the results so far.
A study refines its most promising designs in turn, until no other design could overtake the best.

If the winner meets the goal, two more steps follow. Further planes find the edges of its range of good defocuses.
Then its best weights are held fixed while the array is shifted, to find how far the array may be misplaced.
"""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from dishsweep.advice.goal import Judgement
from dishsweep.advice.refinement import FARTHEST, STEP, WITHIN_DB, edges, merit_db, toward_the_best
from dishsweep.cluster.tasks import Runner, Task
from dishsweep.design.design import Design
from dishsweep.design.study import Study
from dishsweep.metrics.catalogue import METRICS
from dishsweep.pipeline import basis, synthesize
from dishsweep.pipeline.inventory import Inventory, files_of
from dishsweep.pipeline.plan import method_jobs
from dishsweep.pipeline.planes import PlaneWork, basis_of, planes_of
from dishsweep.pipeline.progress import Progress, Reporter, Silent
from dishsweep.pipeline.results import DesignResults
from dishsweep.pipeline.study import Outcome, promises
from dishsweep.pipeline.synthesize import Order, held_solutions, metric_table, orders_of
from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder

_MOST_DESIGNS = 20  # a study refines at most this many: the best on the grid, and those that could overtake it
_FEWEST_DESIGNS = 3  # while no design meets the goal, at least this many are refined
_LEAST_GAIN_DB = 0.01  # a design is refined only if it promises this much more than the best so far
_MOST_ROUNDS = 14  # the search for the best defocus ends after this many rounds
_PATIENT_ROUNDS = 4  # after this many rounds, each round also halves the wider gap beside the best defocus
_EDGE_ROUNDS = 3  # the search for the edges ends after this many rounds
# The held weights are judged at these shifts of the array, in wavelengths.
_SHIFTS = np.append(STEP * np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 35, 50]), FARTHEST)


@dataclass(frozen=True)
class Refined:
    """Records what the refinement found, for the results that have the hash `key`.

    `extra` gives the added defocuses of each design, by its number as text. `held_range` is the lowest and the highest
    shift of the array at which the winner's weights are still good. All are in wavelengths.
    """

    key: str
    extra: dict[str, list[float]] = field(default_factory=dict)
    held_range: list[float] | None = None

    @classmethod
    def read(cls, folder: ResultsFolder, key: str) -> "Refined":
        """Read the folder's record. Return an empty one if it is missing, damaged or made for another key."""
        try:
            found = cls(**json.loads(folder.refined.read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls(key)
        return found if found.key == key else cls(key)

    def designs(self, study: Study) -> list[Design]:
        """Return the study's designs with their extra defocuses. A design that has none is the same object."""
        designs = []
        for number, design in enumerate(study.designs):
            extra = self.extra.get(str(number))
            if extra:
                designs.append(design.at_defocuses([*design.sweep.defocuses, *extra]))
            else:
                designs.append(design)
        return designs


def run(study: Study, folder: ResultsFolder, key: str, run_tasks: Runner, reporter: Reporter) -> list[Path]:
    """Refine the study, and record what was found for the results `key`. Return the files that were written."""
    promised_db = promises(study.designs, folder, run_tasks) if study.varied else {0: np.inf}
    candidates = list(promised_db)[:_MOST_DESIGNS]
    progress = Progress(reporter, "Refinement", len(candidates) + 1)

    refined: dict[int, DesignResults] = {}
    best_db = -np.inf  # the best merit of a design that meets the goal
    for number in candidates:
        cannot_overtake = promised_db[number] <= best_db + _LEAST_GAIN_DB
        tried_enough = np.isfinite(best_db) or len(refined) >= _FEWEST_DESIGNS
        if tried_enough and cannot_overtake:
            break
        swept = DesignResults(study.designs[number], folder)
        refined[number] = _add_planes(swept, _MOST_ROUNDS, _near_the_best, run_tasks)
        verdict = refined[number].verdict
        if verdict.met:
            best_db = max(best_db, merit_db(verdict.judgement)[verdict.choice])
        progress.advance()

    winner = min(refined, key=lambda number: (Outcome.of(refined[number]).standing, number))
    held_range = None
    if refined[winner].verdict.met:
        refined[winner] = _add_planes(refined[winner], _EDGE_ROUNDS, _near_the_edges, run_tasks)
        held_range = _held_range(refined[winner], run_tasks)

    extra = {}
    for number, results in refined.items():
        added = np.setdiff1d(results.design.sweep.defocuses, study.designs[number].sweep.defocuses)
        extra[str(number)] = added.tolist()
    write_text(folder.refined, json.dumps(asdict(Refined(key, extra, held_range))))
    progress.advance(progress.total - progress.done)
    return [folder.refined]


def _add_planes(
    results: DesignResults, rounds: int, propose: Callable[[Judgement, int], list[float]], run_tasks: Runner
) -> DesignResults:
    """Solve the defocuses that `propose` gives in each round, until it gives no new one. Return the grown results."""
    for round_number in range(rounds):
        design = results.design
        proposed = propose(results.verdict.judgement, round_number)
        extra = set(proposed) - set(design.sweep.defocuses)
        if not extra:
            break
        _solve(design.at_defocuses(extra), results.folder, run_tasks)
        results = DesignResults(design.at_defocuses([*design.sweep.defocuses, *extra]), results.folder)
    return results


def _near_the_best(judgement: Judgement, round_number: int) -> list[float]:
    impatient = round_number >= _PATIENT_ROUNDS
    return toward_the_best(judgement, impatient)


def _near_the_edges(judgement: Judgement, round_number: int) -> list[float]:
    return [defocus for _, defocus in edges(judgement, judgement.best()) if defocus is not None]


def _solve(design: Design, folder: ResultsFolder, run_tasks: Runner) -> None:
    """Compute whatever is missing of a design's planes and beams."""
    Inventory.of(files_of(design, folder)).discard_broken()
    if design.config.keep_basis:
        basis.run(planes_of(design, folder), run_tasks, Silent())
    else:
        synthesize.run_unkept([design], folder, run_tasks, Silent())
    synthesize.run([design], method_jobs(design).values(), folder, run_tasks, Silent())


def _held_range(results: DesignResults, run_tasks: Runner) -> list[float]:
    """Return the lowest and the highest shift (wavelengths) at which the best weights are still good.

    A bisection over `_SHIFTS` finds each. The two run side by side, so that the workers can share their tasks.
    """
    signs = (-1, 1)
    last_good = dict.fromkeys(signs, -1)  # for each sign, an index into _SHIFTS; -1 stands for no shift
    first_bad = dict.fromkeys(signs, len(_SHIFTS))
    while True:
        unsettled = [sign for sign in signs if first_bad[sign] - last_good[sign] > 1]
        if not unsettled:
            break
        middle = {sign: (last_good[sign] + first_bad[sign]) // 2 for sign in unsettled}
        shifts = [sign * _SHIFTS[middle[sign]] for sign in unsettled]
        for sign, is_good in zip(unsettled, _still_good(results, shifts, run_tasks), strict=True):
            if is_good:
                last_good[sign] = middle[sign]
            else:
                first_bad[sign] = middle[sign]
    return [float(sign * _SHIFTS[index]) if index >= 0 else 0.0 for sign, index in last_good.items()]


def _still_good(results: DesignResults, shifts: list[float], run_tasks: Runner) -> list[bool]:
    """Return, for each shift (wavelengths), whether the best weights stay acceptable and lose at most `WITHIN_DB`."""
    design = results.design
    judgement = results.verdict.judgement
    method, best = results.verdict.choice
    best_planes = [work for work in planes_of(design, results.folder) if work.plane.defocus == judgement.defocus[best]]
    tasks: list[Task] = []
    for shift in shifts:
        for work in best_planes:  # there is one for each frequency
            shifted_plane = replace(work.plane, defocus=work.plane.defocus + shift)
            shifted = replace(work, plane=shifted_plane, kept=False)
            for order in orders_of(design, method, work):
                tasks.append(Task(judge_held, (shifted, order), rank=len(tasks)))
    status, metrics = _judge_in_order(tasks, run_tasks)

    # The shifts take the place of the methods, so that each is judged as a choice of its own.
    shape = (len(shifts), len(best_planes), 1, *design.sweep.scan_shape)
    values = dict(zip(METRICS, metrics.T.reshape(-1, *shape), strict=True))
    held = replace(judgement, values=values, status=status.reshape(shape), defocus=np.zeros(1))
    loss_db = merit_db(judgement)[method, best] - merit_db(held)
    return (held.acceptable & (loss_db <= WITHIN_DB)).ravel().tolist()


def _judge_in_order(tasks: list[Task], run_tasks: Runner) -> tuple[np.ndarray, np.ndarray]:
    """Run tasks of `judge_held`, and join their statuses and their metrics in the order of the tasks."""
    statuses = {}
    metrics = {}

    def collect(task: Task, result: tuple[np.ndarray, np.ndarray]) -> None:
        statuses[task.rank], metrics[task.rank] = result

    run_tasks(tasks, collect)
    ranks = [task.rank for task in tasks]
    return np.concatenate([statuses[rank] for rank in ranks]), np.concatenate([metrics[rank] for rank in ranks])


def judge_held(work: PlaneWork, order: Order) -> tuple[np.ndarray, np.ndarray]:
    """Return the status (scans,) and the metrics (scans, metrics) of a finished batch's weights in another plane."""
    try:
        work.antennas.skeleton(work.plane)
    except ValueError:  # the array would be in the dish
        return np.full(len(order.scans), "beam_lost"), np.full((len(order.scans), len(METRICS)), np.nan)
    held = held_solutions(order.path)
    _, beams = order.recipe.form(basis_of(work), work.antennas, work.plane.frequency, order.scans, held)
    return np.array([beam.status for beam in beams]), metric_table(beams)
