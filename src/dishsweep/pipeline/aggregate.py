"""The aggregation stage: from batches of beams to the verdict, survey.zarr and metrics.csv."""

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
from dishsweep.design.study import Study
from dishsweep.formats.tables import write_table
from dishsweep.optics.radiation.solver import SOLVER_VERSION
from dishsweep.pipeline.progress import Reporter
from dishsweep.pipeline.refine import Refined
from dishsweep.pipeline.results import DesignResults
from dishsweep.pipeline.study import write_study
from dishsweep.store.additions import set_aside
from dishsweep.store.arrays import NewGroup
from dishsweep.store.checksums import write_checksums
from dishsweep.store.files import partial_name, remove, replacing, swap_in, write_text
from dishsweep.store.folder import ResultsFolder
from dishsweep.synthesis.method import SYNTHESIS_VERSION

_LIBRARIES = ("numpy", "scipy", "clarabel", "zarr", "dask", "distributed", "snakemake")


@dataclass(frozen=True)
class Record:
    """What a survey says of itself. `key` is the hash of all that its results depend on."""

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
    """`retire` removes the outputs of the survey before, which must never stand beside the new one."""
    refined = Refined.read(folder, record.key)
    designs, draft, parts = (
        refined.designs(study),
        partial_name(folder.work / "survey.zarr"),
        partial_name(folder.work / "rows"),
    )
    more: dict[str, Any] = {} if refined.held_range is None else {"held_range": list(map(repr, refined.held_range))}
    try:
        parts.mkdir()
        if study.varied:
            group, overall = write_study(designs, study.varied, folder, draft, parts, run_tasks)
            best, more["study"] = DesignResults(designs[overall.best], folder, refined.held_range), study.record()
            warnings = design_warnings(best.design) + best.warnings
            lines = [overall.headline(), *overall.notes(), "", *best.verdict.lines()]
        else:
            group, best = NewGroup(draft), DesignResults(designs[0], folder, refined.held_range)
            warnings, lines = best.warnings, best.verdict.lines()
        reporter.verdict(summary := "\n".join([*(f"Warning: {text}" for text in warnings), "", *lines]))
        if not study.varied:
            best.write(group)
            with (parts / "0").open("w", encoding="utf-8", newline="") as file:
                write_table(file, best.survey_axes.rows(best.verdict.judgement.status, best.verdict.judgement.values))
        group.finish(draft, record.attributes(warnings) | more)
        write_checksums(draft, complete=True)
        _publish(folder, draft, sorted(parts.glob("[0-9]*"), key=lambda part: int(part.name)), retire, reporter)
    finally:
        remove(draft)
        remove(parts)
    write_text(folder.summary, summary)
    for design in () if study.config.keep_basis else designs:
        for plane in design.sweep.planes:  # as an earlier config kept them
            remove(folder.basis(design.keys.plane(plane)))
    return [folder.table, folder.summary]


def _publish(
    folder: ResultsFolder, draft: Path, parts: list[Path], retire: Callable[[], None], reporter: Reporter
) -> None:
    with replacing(folder.table) as table:
        with table.open("wb") as file:
            for part in parts:
                with part.open("rb") as rows:
                    shutil.copyfileobj(rows, file)
        retire()
        if note := set_aside(folder.survey, draft):
            reporter.note(note)
        swap_in(draft, folder.survey, folder.spare_survey)
