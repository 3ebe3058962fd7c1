"""The aggregation stage turns the batches of beams into the verdict, survey.zarr and metrics.csv."""

import json
import platform
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dishsweep import __version__
from dishsweep.advice.warnings import design_warnings
from dishsweep.cluster.tasks import Runner
from dishsweep.design.design import Design
from dishsweep.design.study import Study
from dishsweep.optics.radiation.solver import SOLVER_VERSION
from dishsweep.pipeline import published
from dishsweep.pipeline.blocks import write_on_workers
from dishsweep.pipeline.goal_trial import try_for_goal
from dishsweep.pipeline.progress import Reporter
from dishsweep.pipeline.refine import Refined
from dishsweep.pipeline.results import DesignResults
from dishsweep.pipeline.sealing import seal
from dishsweep.pipeline.study import write_study
from dishsweep.store import FORMAT_VERSION
from dishsweep.store.additions import set_aside
from dishsweep.store.arrays import NewGroup
from dishsweep.store.files import partial_name, remove, replacing, swap_in, write_text
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.survey_store import SurveyWriter
from dishsweep.synthesis.method import SYNTHESIS_VERSION

_LIBRARIES = ("numpy", "scipy", "clarabel", "zarr", "dask", "distributed", "snakemake")


@dataclass(frozen=True)
class Record:
    """A survey keeps this record of itself. `key` is the hash of all that its results depend on."""

    name: str
    config: str
    warnings: list[str]
    key: str

    def attributes(self, more_warnings: list[str]) -> dict[str, str]:
        versions = {
            "dishsweep": __version__,
            "python": platform.python_version(),
            **{n: version(n) for n in _LIBRARIES},
        }
        return {
            "name": self.name,
            "config": self.config,
            "versions": json.dumps(versions | {"solver": SOLVER_VERSION, "synthesis": SYNTHESIS_VERSION}),
            "warnings": json.dumps([*self.warnings, *more_warnings], ensure_ascii=False),
            "results_key": self.key,
        }


def run(
    study: Study,
    folder: ResultsFolder,
    record: Record,
    retire: Callable[[], None],
    run_tasks: Runner,
    reporter: Reporter,
) -> list[Path]:
    """Give the verdict, and write the survey and its table. Return the plain files that were written.

    `retire` removes the outputs of the earlier survey, which must never stand beside the new one.
    """
    published.restore(folder, run_tasks)
    refined = Refined.read(folder, record.key)
    designs = refined.designs(study)
    draft = partial_name(folder.work / "survey.zarr")
    parts = partial_name(folder.work / "rows")
    attributes: dict[str, Any] = {}
    for name, shifts in refined.ranges.items():
        attributes[name] = list(map(repr, shifts))
    if not study.config.keep_cuts:
        attributes["format_version"] = FORMAT_VERSION
    try:
        parts.mkdir()
        if study.varied:
            group, overall = write_study(designs, study.varied, folder, draft, parts, run_tasks)
            attributes["study"] = study.record()
            best = DesignResults(designs[overall.best], folder, refined.facts(study.designs[overall.best]))
            best.verdict.trial = try_for_goal(best, run_tasks)
            warnings = design_warnings(best.design) + best.warnings
            best.verdict.warnings = warnings
            summary = _summary(warnings, [*overall.lines(), "", *best.verdict.lines()])
            reporter.verdict(summary)
        else:
            best = DesignResults(designs[0], folder, refined.facts(study.designs[0]))
            best.verdict.trial = try_for_goal(best, run_tasks)
            warnings = best.warnings
            best.verdict.warnings = record.warnings
            summary = _summary(warnings, best.verdict.lines())
            reporter.verdict(summary)  # before the writing, which takes a while for a large survey
            group = _write_one_design(best, draft, parts, run_tasks)
        if best.verdict.trial is not None:
            attributes["goal_trial"] = best.verdict.trial.to_json()
        group.finish(draft, record.attributes(warnings) | attributes)
        seal(draft, run_tasks)
        in_order = sorted(parts.glob("[0-9]*"), key=lambda part: int(part.name))
        _publish(folder, draft, in_order, retire, reporter)
    finally:
        remove(draft)
        remove(parts)
    write_text(folder.summary, summary)
    published.release(designs, bool(study.varied), folder, run_tasks)
    if not study.config.keep_basis:
        _remove_planes(designs, folder)
    return [folder.table, folder.summary]


def _summary(warnings: list[str], verdict: list[str]) -> str:
    return "\n".join([*(f"Warning: {text}" for text in warnings), "", *verdict])


def _write_one_design(results: DesignResults, draft: Path, parts: Path, run_tasks: Runner) -> NewGroup:
    write_on_workers(results.design, results.folder, draft, parts, run_tasks)
    group = NewGroup(draft)
    results.write_whole_variables(SurveyWriter(group, results.survey_axes))
    return group


def _remove_planes(designs: list[Design], folder: ResultsFolder) -> None:
    """Remove the stores that an earlier run of these designs kept."""
    for design in designs:
        for plane in design.sweep.planes:
            remove(folder.basis(design.keys.plane(plane)))


def _publish(
    folder: ResultsFolder, draft: Path, parts: list[Path], retire: Callable[[], None], reporter: Reporter
) -> None:
    with replacing(folder.table) as table:
        with table.open("wb") as file:
            for part in parts:
                with part.open("rb") as rows:
                    shutil.copyfileobj(rows, file, 2**20)
        retire()
        if note := set_aside(folder.survey, draft):
            reporter.note(note)
        swap_in(draft, folder.survey, folder.spare_survey)
