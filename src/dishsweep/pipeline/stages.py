"""Define the stages of a run. `dishsweep.run` calls them in turn, and each Snakemake rule calls one.

A stage does only what is missing, hands its tasks to `run.run_tasks`, and ends by writing its manifest.
"""

import time
import traceback
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dishsweep.cluster.tasks import Runner
from dishsweep.design.study import Study
from dishsweep.errors import DishsweepError, explain_os_error
from dishsweep.pipeline import aggregate as aggregation
from dishsweep.pipeline import basis, draw
from dishsweep.pipeline import refine as refinement
from dishsweep.pipeline import synthesize as synthesis
from dishsweep.pipeline.plan import Plan, retire_outputs, write_manifest
from dishsweep.pipeline.planes import planes_of
from dishsweep.pipeline.progress import Reporter
from dishsweep.store.folder import ResultsFolder


@dataclass(frozen=True)
class Run:
    """Holds what every stage needs. `study` reads its input files from their copies in the `folder`."""

    folder: ResultsFolder
    plan: Plan
    study: Study
    run_tasks: Runner
    reporter: Reporter

    @classmethod
    def of(cls, folder: ResultsFolder, plan: Plan, run_tasks: Runner, reporter: Reporter) -> "Run":
        return cls(folder, plan, Study.from_resolved(plan.config, plan.study, folder.root), run_tasks, reporter)

    def mark_done(self, job: str, files: Collection[Path] = ()) -> None:
        """Write a job's manifest, with the checksums of the plain `files` that it wrote."""
        write_manifest(self.folder, job, self.plan.keys[job], list(files))


def compute_basis(run: Run) -> None:
    """Compute every element's pattern in every plane. If the patterns are not kept, solve their beams at once."""
    designs = run.study.designs
    if run.study.config.keep_basis:
        planes = {work.key: work for design in designs for work in planes_of(design, run.folder)}
        basis.run(list(planes.values()), run.run_tasks, run.reporter)
    else:
        synthesis.run_unkept(designs, run.folder, run.run_tasks, run.reporter)
    run.mark_done("basis")


def synthesize(run: Run, methods: list[str]) -> None:
    """Solve the beams of some methods. Each is named as in its job, `synthesize-<method>`."""
    jobs = [f"synthesize-{method}" for method in methods]
    indices = [run.plan.methods[job] for job in jobs]
    synthesis.run(run.study.designs, indices, run.folder, run.run_tasks, run.reporter)
    for job in jobs:
        run.mark_done(job)


def refine(run: Run) -> None:
    """Add planes near the best defocus."""
    files = refinement.run(run.study, run.folder, run.plan.keys["refine"], run.run_tasks, run.reporter)
    run.mark_done("refine", files)


def aggregate(run: Run) -> None:
    """Give the verdict, and write survey.zarr and metrics.csv."""
    key = run.plan.keys["aggregate"]
    record = aggregation.Record(run.study.config.name, run.study.resolved(), run.plan.warnings, key)
    retire = partial(retire_outputs, run.folder, key, run.plan.plots)
    files = aggregation.run(run.study, run.folder, record, retire, run.run_tasks, run.reporter)
    run.mark_done("aggregate", files)


def draw_results(run: Run, groups: Collection[str] = (), page: bool = False) -> None:
    """Draw some groups of plots and, with `page`, write report.html."""
    figures = {group: run.plan.figures[group] for group in groups}
    draw.run(run.folder, run.plan.keys["aggregate"], figures, page, run.run_tasks, run.reporter)
    for group, names in figures.items():
        run.mark_done(f"plots-{group}", [file for name in names for file in run.folder.plot_files(name)])
    if page:
        run.mark_done("report", [run.folder.report])


@contextmanager
def logged(log: Path) -> Iterator[None]:
    """Write a stage's times and any traceback to its log. Whatever goes wrong is raised as a `DishsweepError`."""
    started = time.perf_counter()
    _append(log, "started")
    try:
        yield
    except Exception as problem:
        _append(log, traceback.format_exc())
        if isinstance(problem, DishsweepError):
            raise
        if isinstance(problem, OSError):
            raise DishsweepError(explain_os_error(problem)) from None
        if isinstance(problem, MemoryError):
            raise DishsweepError("the run is out of memory; free some, then run the same command to resume") from None
        raise DishsweepError(
            f"{log.stem} failed with {problem!r}. This is a bug in dishsweep; {log} has the details"
        ) from problem
    _append(log, f"done in {time.perf_counter() - started:.1f} s")


def _append(log: Path, text: str) -> None:
    with suppress(OSError), log.open("a", encoding="utf-8") as file:
        file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}\n")
