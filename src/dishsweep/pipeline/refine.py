"""Run the refinement stage, which finds the best defocus more exactly than the sweep does.

It works in rounds. Each round solves a few extra planes that `advice.refinement` proposes from the results so far.
A study refines its most promising designs in turn, until no other design could overtake the best. It then refines the
smaller arrays that might meet the goal between their planes.

If the winner meets the goal, `pipeline.shifts` finds how far its array may be misplaced.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from dishsweep.advice.refinement import WORTH_TRYING_DB, focal_choice, promise, reached_db, toward_the_best
from dishsweep.cluster.tasks import Runner
from dishsweep.design.design import Design
from dishsweep.design.study import Study
from dishsweep.pipeline import basis, published, synthesize
from dishsweep.pipeline.inventory import Inventory, files_of
from dishsweep.pipeline.plan import method_jobs
from dishsweep.pipeline.planes import planes_of
from dishsweep.pipeline.progress import Progress, Reporter, Silent
from dishsweep.pipeline.results import DesignResults
from dishsweep.pipeline.shifts import axial_tolerance
from dishsweep.pipeline.study import Outcome, Prospect, prospects
from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder

_MOST_DESIGNS = 20  # a study refines at most this many to find the best, and as many again to find the smallest
_FEWEST_DESIGNS = 3  # while no design meets the goal, at least this many are refined
_MOST_ROUNDS = 14  # the search for the best defocus ends after this many rounds
_PATIENT_ROUNDS = 4  # after this many rounds, each round also halves the wider gap beside the best defocus
_FEWEST_ROUNDS = 2  # after this many rounds, the search ends if it promises no real gain over the focal plane


@dataclass(frozen=True)
class Refined:
    """Records what the refinement found, for the results that have the hash `key`.

    `extra` gives the added defocuses of each design, by its number as text. `held_range` is the lowest and the highest
    shift of the array at which the winner's weights are still good. `solved_range` is the same for weights that are
    solved again. All are in wavelengths.
    """

    key: str
    extra: dict[str, list[float]] = field(default_factory=dict)
    held_range: list[float] | None = None
    solved_range: list[float] | None = None

    @property
    def ranges(self) -> dict[str, list[float]]:
        """Return the ranges that were found, by the names of their attributes in the survey."""
        ranges = {"held_range": self.held_range, "solved_range": self.solved_range}
        return {name: shifts for name, shifts in ranges.items() if shifts is not None}

    def facts(self, winner: Design) -> dict[str, list[float]]:
        """Return what the winner's verdict needs: the ranges, and the defocuses that its config has."""
        return self.ranges | {"swept": winner.sweep.defocuses.tolist()}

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
    published.restore(folder, run_tasks)
    candidates = prospects(study.designs, folder, run_tasks)
    progress = Progress(reporter, "Refinement", min(len(candidates), 2 * _MOST_DESIGNS) + 1)
    refined: dict[int, DesignResults] = {}

    def refine(number: int) -> float:
        refined[number] = _refine(DesignResults(study.designs[number], folder), run_tasks)
        progress.advance()
        return reached_db(refined[number].verdict.judgement)

    reached = _seek_the_best(candidates, refine)
    _seek_the_smallest(candidates, reached, refine)

    winner = min(refined, key=lambda number: (Outcome.of(refined[number]).standing, number))
    held_range = None
    solved_range = None
    if refined[winner].verdict.met:
        tolerance = axial_tolerance(refined[winner], run_tasks)
        if tolerance.better_defocus is not None:  # the fine steps came upon a jump that the search had missed
            refined[winner] = _refine(_with_planes(refined[winner], [tolerance.better_defocus], run_tasks), run_tasks)
            tolerance = axial_tolerance(refined[winner], run_tasks)
        held_range = tolerance.held_range
        solved_range = tolerance.solved_range

    extra = {}
    for number, results in refined.items():
        added = np.setdiff1d(results.design.sweep.defocuses, study.designs[number].sweep.defocuses)
        extra[str(number)] = added.tolist()
    write_text(folder.refined, json.dumps(asdict(Refined(key, extra, held_range, solved_range))))
    progress.advance(progress.total - progress.done)
    return [folder.refined]


def _seek_the_best(candidates: dict[int, Prospect], refine: Callable[[int], float]) -> dict[int, float]:
    """Refine the designs that could become the best, and return the merit (dB) that each reached.

    `refine` takes a design's number, and returns that merit, or -inf if the design misses the goal.
    """
    reached: dict[int, float] = {}
    for number in list(candidates)[:_MOST_DESIGNS]:
        best_db = max(reached.values(), default=-np.inf)
        tried_enough = best_db > -np.inf or len(reached) >= _FEWEST_DESIGNS
        if tried_enough and candidates[number].promise_db <= best_db + WORTH_TRYING_DB:
            break
        reached[number] = refine(number)
    return reached


def _seek_the_smallest(
    candidates: dict[int, Prospect], reached: dict[int, float], refine: Callable[[int], float]
) -> None:
    """Refine the designs that could become the smallest to meet the goal. Those in `reached` are refined already."""
    counts = {number: prospect.outcome.element_count for number, prospect in candidates.items()}
    meeting = [number for number, prospect in candidates.items() if prospect.outcome.meets_goal]
    meeting += [number for number, merit in reached.items() if merit > -np.inf]
    fewest = min((counts[number] for number in meeting), default=np.inf)
    hopeful = [number for number in candidates if candidates[number].outcome.may_meet_goal and number not in reached]
    for number in sorted(hopeful, key=lambda number: counts[number])[:_MOST_DESIGNS]:
        if counts[number] >= fewest or refine(number) > -np.inf:
            return


def _refine(given: DesignResults, run_tasks: Runner) -> DesignResults:
    """Return the results with the planes that the search for the best defocus adds.

    If the focal plane is as good as the best of them, they are left out, so that no one moves the array for nothing.
    """
    results = given
    for round_number in range(_MOST_ROUNDS):
        judgement = results.verdict.judgement
        if round_number >= _FEWEST_ROUNDS and focal_choice(judgement, promise(judgement)) is not None:
            break
        extra = toward_the_best(judgement, impatient=round_number >= _PATIENT_ROUNDS)
        if not extra:
            break
        results = _with_planes(results, extra, run_tasks)
    judgement = results.verdict.judgement
    return results if focal_choice(judgement, reached_db(judgement)) is None else given


def _with_planes(results: DesignResults, defocuses: Iterable[float], run_tasks: Runner) -> DesignResults:
    """Solve some more defocuses, and return the grown results."""
    design = results.design
    extra = set(defocuses)
    _solve(design.at_defocuses(extra), results.folder, run_tasks)
    return DesignResults(design.at_defocuses([*design.sweep.defocuses, *extra]), results.folder)


def _solve(design: Design, folder: ResultsFolder, run_tasks: Runner) -> None:
    """Compute whatever is missing of a design's planes and beams."""
    Inventory.of(files_of(design, folder)).discard_broken()
    if design.config.keep_basis:
        basis.run(planes_of(design, folder), run_tasks, Silent())
    else:
        synthesize.run_unkept([design], folder, run_tasks, Silent())
    synthesize.run([design], method_jobs(design).values(), folder, run_tasks, Silent())
