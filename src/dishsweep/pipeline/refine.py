"""The refinement stage: extra planes about the best defocus, and how far the best weights may be moved from it."""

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

_DESIGNS = 20  # of a study, at most: the best on the grid, and those that could overtake it
_CLOSEST = 3  # or these, while none meets the goal
_ROUNDS, _PATIENT_ROUNDS, _EDGE_ROUNDS = 14, 4, 3
_SHIFTS = np.append(STEP * np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 35, 50]), FARTHEST)


@dataclass(frozen=True)
class Refined:
    """For the results `key`: each design's extra defocuses, and the shifts that the winner's weights can stand."""

    key: str
    extra: dict[str, list[float]] = field(default_factory=dict)
    held_range: list[float] | None = None

    @classmethod
    def read(cls, folder: ResultsFolder, key: str) -> "Refined":
        """Nothing, unless it was found for this key."""
        try:
            found = cls(**json.loads(folder.refined.read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls(key)
        return found if found.key == key else cls(key)

    def designs(self, study: Study) -> list[Design]:
        return [
            design.at_defocuses([*design.sweep.defocuses, *extra]) if (extra := self.extra.get(str(number))) else design
            for number, design in enumerate(study.designs)
        ]


def run(study: Study, folder: ResultsFolder, key: str, run_tasks: Runner, reporter: Reporter) -> list[Path]:
    hopes, reached = promises(study.designs, folder, run_tasks) if study.varied else {0: np.inf}, -np.inf
    numbers = list(hopes)[:_DESIGNS]
    progress, found = Progress(reporter, "Refinement", len(numbers) + 1), dict[int, DesignResults]()

    def grown(results: DesignResults, rounds: int, wanted: Callable[[Judgement, int], list[float]]) -> DesignResults:
        for count in range(rounds):
            design = results.design
            if not (extra := set(wanted(results.verdict.judgement, count)) - set(design.sweep.defocuses)):
                break
            _survey(design.at_defocuses(extra), folder, run_tasks)
            results = DesignResults(design.at_defocuses([*design.sweep.defocuses, *extra]), folder)
        return results

    for tried, number in enumerate(numbers):
        if found and hopes[number] <= reached + 0.01 and (np.isfinite(reached) or tried >= _CLOSEST):
            break
        start = DesignResults(study.designs[number], folder)
        found[number] = grown(
            start, _ROUNDS, lambda judgement, count: toward_the_best(judgement, count >= _PATIENT_ROUNDS)
        )
        verdict = found[number].verdict
        reached = max(reached, merit_db(verdict.judgement)[verdict.choice] if verdict.met else -np.inf)
        progress.advance()
    winner, held = min(found, key=lambda number: (Outcome.of(found[number]).standing, number)), None
    if found[winner].verdict.met:
        found[winner] = grown(found[winner], _EDGE_ROUNDS, _toward_the_edges)
        held = _held_range(found[winner], run_tasks)
    extra = {
        str(n): np.setdiff1d(f.design.sweep.defocuses, study.designs[n].sweep.defocuses).tolist()
        for n, f in found.items()
    }
    write_text(folder.refined, json.dumps(asdict(Refined(key, extra, held))))
    progress.advance(len(numbers) + 1 - len(found))
    return [folder.refined]


def _toward_the_edges(judgement: Judgement, count: int) -> list[float]:
    return [defocus for _, defocus in edges(judgement, judgement.best()) if defocus is not None]


def _survey(design: Design, folder: ResultsFolder, run_tasks: Runner) -> None:
    Inventory.of(files_of(design, folder)).discard_broken()
    if design.config.keep_basis:
        basis.run(planes_of(design, folder), run_tasks, Silent())
    else:
        synthesize.run_unkept([design], folder, run_tasks, Silent())
    synthesize.run([design], method_jobs(design).values(), folder, run_tasks, Silent())


def _held_range(results: DesignResults, run_tasks: Runner) -> list[float]:
    """The shifts each way up to which the best weights stay acceptable and within 0.1 dB, by bisection."""
    bounds = {way: (-1, len(_SHIFTS)) for way in (-1, 1)}
    while tried := {way: (good + bad) // 2 for way, (good, bad) in bounds.items() if bad - good > 1}:
        holds = _still_good(results, [way * _SHIFTS[index] for way, index in tried.items()], run_tasks)
        for (way, index), good in zip(tried.items(), holds, strict=True):
            bounds[way] = (index, bounds[way][1]) if good else (bounds[way][0], index)
    return [float(way * _SHIFTS[good]) if good >= 0 else 0.0 for way, (good, _) in bounds.items()]


def _still_good(results: DesignResults, shifts: list[float], run_tasks: Runner) -> list[bool]:
    design, judgement, (method, best) = results.design, results.verdict.judgement, results.verdict.choice
    works = [work for work in planes_of(design, results.folder) if work.plane.defocus == judgement.defocus[best]]
    tasks, outcomes = list[Task](), dict[int, tuple[np.ndarray, np.ndarray]]()
    for shift in shifts:
        for work in works:
            moved = replace(work, plane=replace(work.plane, defocus=work.plane.defocus + shift), kept=False)
            tasks += [
                Task(judge_held, (moved, order), len(tasks) + i)
                for i, order in enumerate(orders_of(design, method, work))
            ]
    run_tasks(tasks, lambda task, result: outcomes.update({task.rank: result}))
    shape = (len(shifts), len(works), 1, *design.sweep.scan_shape)
    status, metrics = (np.concatenate([outcomes[rank][part] for rank in range(len(tasks))]) for part in (0, 1))
    values = dict(zip(METRICS, metrics.T.reshape(-1, *shape), strict=True))
    held = replace(judgement, values=values, status=status.reshape(shape), defocus=np.zeros(1))
    loss = merit_db(judgement)[method, best] - merit_db(held)
    return (held.acceptable & (loss <= WITHIN_DB)).ravel().tolist()


def judge_held(work: PlaneWork, order: Order) -> tuple[np.ndarray, np.ndarray]:
    """The status and metrics that a finished batch's weights have in another plane."""
    try:
        work.antennas.skeleton(work.plane)
    except ValueError:  # the array would be in the dish
        return np.full(len(order.scans), "beam_lost"), np.full((len(order.scans), len(METRICS)), np.nan)
    held = held_solutions(order.path)
    beams = order.recipe.form(basis_of(work), work.antennas, work.plane.frequency, order.scans, held)[1]
    return np.array([beam.status for beam in beams]), metric_table(beams)
