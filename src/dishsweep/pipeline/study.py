"""A study's designs, judged and written a few to a task, so that no process holds all their beams."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.advice.refinement import promise
from dishsweep.advice.study import StudyVerdict
from dishsweep.cluster.tasks import Runner, Task
from dishsweep.design.design import Design
from dishsweep.design.study import Varied
from dishsweep.formats.tables import in_study, write_table
from dishsweep.metrics.catalogue import METRICS
from dishsweep.pipeline.results import DesignResults
from dishsweep.store.arrays import NewGroup
from dishsweep.store.files import replacing
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.study_store import Kinds, Memory, StudyWriter
from dishsweep.store.survey_store import SurveyAxes

_JUDGED_TOGETHER = 20


@dataclass(frozen=True)
class Outcome:
    """A design's best choice. The lowest `standing` is the best design's."""

    standing: tuple[float, ...]
    meets_goal: int
    element_count: int
    best_synthesis: str
    best_defocus: float
    best_merit: float

    @classmethod
    def of(cls, results: DesignResults) -> "Outcome":
        verdict, count = results.verdict, len(results.design.antennas.positions)
        judgement, (method, defocus) = verdict.judgement, verdict.choice
        merit, (*keys, from_focus) = (
            float(judgement.worst(judgement.metric)[verdict.choice]),
            judgement.standing(verdict.choice),
        )
        place = verdict.labels[method], float(judgement.defocus[defocus])
        return cls((*keys, count, from_focus), int(verdict.met), count, *place, merit)


def _results(folder: ResultsFolder, config: str) -> DesignResults:
    return DesignResults(Design.from_resolved(config, folder.root), folder)


def _configs_in_groups(designs: list[Design], size: int) -> Iterator[list[str]]:
    """Yield the resolved configs of the designs, `size` at a time."""
    for first in range(0, len(designs), size):
        yield [design.resolved() for design in designs[first : first + size]]


def judge_designs(folder: ResultsFolder, first: int, configs: list[str]) -> dict[int, tuple[float, Outcome]]:
    found = {}
    for number, config in enumerate(configs, first):
        judgement = (results := _results(folder, config)).verdict.judgement
        found[number] = max(promise(judgement, method) for method in range(len(judgement.status))), Outcome.of(results)
    return found


def promises(designs: list[Design], folder: ResultsFolder, run_tasks: Runner) -> dict[int, float]:
    """The merit that refinement could give each design, by its number: the best design first, then the most."""
    found, step = dict[int, tuple[float, Outcome]](), _JUDGED_TOGETHER
    groups = _configs_in_groups(designs, step)
    tasks = (Task(judge_designs, (folder, number * step, configs)) for number, configs in enumerate(groups))
    run_tasks(tasks, lambda task, some: found.update(some))
    best, *others = sorted(found, key=lambda number: (found[number][1].standing, number))
    return {number: found[number][0] for number in [best, *sorted(others, key=lambda number: -found[number][0])]}


def write_designs(
    folder: ResultsFolder, writer: StudyWriter, chunk: int, configs: list[str], varied: Varied, parts: Path
) -> tuple[dict[int, Outcome], Kinds, Memory]:
    """Write one chunk of each variable, and these designs' rows of the table."""
    outcomes, designs = {}, []
    with replacing(parts / str(chunk)) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for number, config in enumerate(configs, chunk * writer.together):
            results = _results(folder, config)
            results.write(memory := Memory())
            judgement, choices = results.verdict.judgement, ("synthesis", "defocus")
            worst = np.stack([judgement.worst(metric) for metric in judgement.leading], -1)
            memory.put("leading", ("leading",), judgement.leading, "1", "the metrics that the goal trades")
            memory.put("worst", (*choices, "leading"), worst, "1", "each leading metric, on the worst scan")
            memory.put("failed_beams", choices, judgement.failed, "1", "beams that are not ok")
            write_table(file, in_study(varied, number, results.survey_axes.rows(judgement.status, judgement.values)))
            outcomes[number] = Outcome.of(results)
            designs.append(memory)
    return outcomes, *writer.write(chunk, designs)


def write_study(
    designs: list[Design], varied: Varied, folder: ResultsFolder, draft: Path, parts: Path, run_tasks: Runner
) -> tuple[NewGroup, StudyVerdict]:
    """The store's arrays at `draft`, and the table in numbered `parts`."""
    writer, goal = StudyWriter.of(draft, list(map(SurveyAxes.of, designs))), designs[0].config.goal
    outcomes, kinds, common = dict[int, Outcome](), Kinds(), Memory()

    def then(task: Task, result: Any) -> None:
        outcomes.update(result[0])
        kinds.update(result[1])
        common.update(result[2])

    configs = _configs_in_groups(designs, writer.together)
    run_tasks(
        (Task(write_designs, (folder, writer, chunk, few, varied, parts)) for chunk, few in enumerate(configs)), then
    )
    numbers = range(len(designs))
    columns = {name: np.array([getattr(outcomes[n], name) for n in numbers]) for name in list(vars(outcomes[0]))[1:]}
    columns["design_rank"] = np.argsort(sorted(numbers, key=lambda number: outcomes[number].standing))
    group = writer.finish(dict(sorted(kinds.items())), common, varied, columns, METRICS[goal.metric].units)
    return group, StudyVerdict(varied, goal, columns)
