"""Judge and write a study's designs, a few to a task, so that no process holds all their beams."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dishsweep.advice.refinement import promise
from dishsweep.advice.study import StudyVerdict
from dishsweep.cluster.tasks import Runner, Task
from dishsweep.design.design import Design
from dishsweep.design.study import Varied
from dishsweep.formats.tables import study_rows, write_table
from dishsweep.metrics.catalogue import GOAL_METRICS
from dishsweep.pipeline.results import DesignResults
from dishsweep.store.arrays import NewGroup
from dishsweep.store.files import replacing
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.study_store import ArraySpec, Memory, StudyWriter
from dishsweep.store.survey_store import SurveyAxes

_JUDGED_TOGETHER = 20  # one task judges this many designs


@dataclass(frozen=True)
class Outcome:
    """Describes a design's best choice of method and defocus. The best design has the lowest `standing`.

    The other fields are stored. `study_store.OUTCOMES` says what they mean.
    """

    standing: tuple[float, ...]
    meets_goal: int
    element_count: int
    best_synthesis: str
    best_defocus: float
    best_merit: float
    may_meet_goal: int
    band_merit: tuple[float, ...]

    @classmethod
    def of(cls, results: DesignResults) -> "Outcome":
        verdict = results.verdict
        judgement = verdict.judgement
        method, defocus = verdict.choice
        element_count = len(results.design.antennas.positions)
        # Between designs that do equally well, fewer elements count before a smaller defocus.
        *performance, distance_from_focus = judgement.standing(verdict.choice)
        return cls(
            standing=(*performance, element_count, distance_from_focus),
            meets_goal=int(verdict.met),
            element_count=element_count,
            best_synthesis=verdict.labels[method],
            best_defocus=float(judgement.defocus[defocus]),
            best_merit=float(judgement.merit[verdict.choice]),
            may_meet_goal=int(not verdict.met and promise(judgement) > -np.inf),
            band_merit=tuple(judgement.band[method, :, defocus].tolist()),
        )


def _results(folder: ResultsFolder, config: str) -> DesignResults:
    return DesignResults(Design.from_resolved(config, folder.root), folder)


def _configs_in_groups(designs: list[Design], size: int) -> Iterator[list[str]]:
    """Yield the resolved configs of the designs, `size` at a time."""
    for first in range(0, len(designs), size):
        yield [design.resolved() for design in designs[first : first + size]]


class Prospect(NamedTuple):
    """A design has this `outcome` on the swept planes, and refinement might bring its merit to `promise_db`."""

    promise_db: float
    outcome: Outcome


def judge_designs(folder: ResultsFolder, first: int, configs: list[str]) -> dict[int, Prospect]:
    """Return the prospects of some designs, by their numbers, which count from `first`."""
    judged = {}
    for number, config in enumerate(configs, first):
        results = _results(folder, config)
        judged[number] = Prospect(promise(results.verdict.judgement), Outcome.of(results))
    return judged


def prospects(designs: list[Design], folder: ResultsFolder, run_tasks: Runner) -> dict[int, Prospect]:
    """Return each design's prospect by its number.

    The best design so far comes first. The others follow, from the highest promise to the lowest.
    """
    judged: dict[int, Prospect] = {}
    groups = enumerate(_configs_in_groups(designs, _JUDGED_TOGETHER))
    tasks = (Task(judge_designs, (folder, group * _JUDGED_TOGETHER, configs)) for group, configs in groups)
    run_tasks(tasks, lambda task, result: judged.update(result))
    best, *others = sorted(judged, key=lambda number: (judged[number].outcome.standing, number))
    others.sort(key=lambda number: -judged[number].promise_db)
    return {number: judged[number] for number in [best, *others]}


def write_designs(
    folder: ResultsFolder, writer: StudyWriter, chunk: int, configs: list[str], varied: Varied, parts: Path
) -> tuple[dict[int, Outcome], dict[str, ArraySpec], Memory]:
    """Write one chunk of each variable, and write these designs' rows of the table to a file in `parts`.

    Return the designs' outcomes, followed by what `StudyWriter.write` returns.
    """
    outcomes = {}
    designs = []
    with replacing(parts / str(chunk)) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for number, config in enumerate(configs, chunk * writer.designs_in_a_chunk):
            results = _results(folder, config)
            designs.append(_variables_of(results))
            judgement = results.verdict.judgement
            rows = results.survey_axes.rows(judgement.status, judgement.values)
            write_table(file, study_rows(varied, number, rows))
            outcomes[number] = Outcome.of(results)
    specs, shared = writer.write(chunk, designs)
    return outcomes, specs, shared


def _variables_of(results: DesignResults) -> Memory:
    """Return the variables of a design's survey, with those that only a study has."""
    memory = Memory()
    results.write(memory)
    judgement = results.verdict.judgement
    choices = ("synthesis", "defocus")
    worst = np.stack([judgement.traded(metric) for metric in judgement.leading], -1)
    memory.put("leading", ("leading",), judgement.leading, "1", "the metrics that the goal trades")
    memory.put("worst", (*choices, "leading"), worst, "1", "each leading metric, on the worst scan")
    memory.put("failed_beams", choices, judgement.failed, "1", "beams that are not ok")
    return memory


def write_study(
    designs: list[Design], varied: Varied, folder: ResultsFolder, draft: Path, parts: Path, run_tasks: Runner
) -> tuple[NewGroup, StudyVerdict]:
    """Write the store's arrays at `draft`, and the table as numbered files in the folder `parts`."""
    writer = StudyWriter.of(draft, [SurveyAxes.of(design) for design in designs])
    outcomes: dict[int, Outcome] = {}
    specs: dict[str, ArraySpec] = {}
    shared = Memory()

    def collect(task: Task, result: Any) -> None:
        chunk_outcomes, chunk_specs, chunk_shared = result
        outcomes.update(chunk_outcomes)
        specs.update(chunk_specs)
        shared.update(chunk_shared)

    groups = enumerate(_configs_in_groups(designs, writer.designs_in_a_chunk))
    tasks = (Task(write_designs, (folder, writer, chunk, configs, varied, parts)) for chunk, configs in groups)
    run_tasks(tasks, collect)
    columns = _columns_of([outcomes[number] for number in range(len(designs))])
    goal = designs[0].config.goal
    group = writer.finish(dict(sorted(specs.items())), shared, varied, columns, GOAL_METRICS[goal.metric].units)
    return group, StudyVerdict(varied, goal, columns | {"frequency": designs[0].sweep.frequencies})


def _columns_of(outcomes: list[Outcome]) -> dict[str, np.ndarray]:
    """Return the variables of `study_store.OUTCOMES`, each with a value for each design."""
    columns = {}
    for field in fields(Outcome):
        if field.name != "standing":
            columns[field.name] = np.array([getattr(outcome, field.name) for outcome in outcomes])
    best_first = sorted(range(len(outcomes)), key=lambda number: outcomes[number].standing)
    columns["design_rank"] = np.argsort(best_first)
    return columns
