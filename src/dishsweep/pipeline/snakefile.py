"""What the Snakefile calls, so that `snakemake` and `dishsweep run` share one workflow."""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dishsweep.bundle import bundled
from dishsweep.cluster.lifetime import follow_owner
from dishsweep.errors import DishsweepError, explain_os_error
from dishsweep.pipeline.plan import Plan
from dishsweep.store.folder import ResultsFolder, default_folder

if TYPE_CHECKING:
    from dishsweep.pipeline.prepare import Preparation

PREPARED = "dishsweep_prepared"
"""A `--config` key: `dishsweep run` has prepared the results folder, and we work in its `.dishsweep/`."""


@dataclass(frozen=True)
class Run:
    """The paths and counts that the rules need. `preparation` is there if Snakemake runs on its own."""

    folder: ResultsFolder
    plan: Plan
    preparation: "Preparation | None" = None

    def stamp(self, job: str) -> str:
        return str(self.folder.stamp(job))

    def log(self, job: str) -> str:
        return str(self.folder.work / "logs" / f"{job}.log")

    def plot(self, name: str) -> str:
        return str(self.folder.plot_files(name)[0])

    def script(self, name: str) -> str:
        """The command of a rule. Snakemake's own `script:` fails where Python's path has a space."""
        program = shlex.join([sys.executable, str(bundled(f"workflow/scripts/{name}.py"))])
        return program.replace("{", "{{").replace("}", "}}") + " {output.stamp:q} {log:q} {threads}"

    def threads(self, cores: int) -> int:
        """A stage takes every core for its local workers, and one to drive a cluster elsewhere."""
        return (self.plan.workers or cores) if self.plan.local else 1

    def start(self) -> None:
        if self.preparation is not None:
            with _plain_errors():
                self.preparation.commit()

    def conclude(self) -> None:
        if self.preparation is not None and all(self.folder.stamp(job).exists() for job in self.plan.keys):
            print(conclusion(self.folder), flush=True)


def conclusion(folder: ResultsFolder) -> str:
    """The verdict, and where the results are."""
    where = f"Results are in {folder.root}: report.html, metrics.csv, survey.zarr, plots/"
    return f"{folder.summary.read_text(encoding='utf-8')}\n\n{where}"


def begin(workflow: Any, default_config: Path) -> Run:
    """Validate the config and prepare the folder, unless that has been done for this process."""
    settings = dict(workflow.config_settings.config)
    if settings.pop(PREPARED, None):
        follow_owner(grace=0)
        return Run(ResultsFolder(Path("..")), Plan.read(ResultsFolder(Path(".."))))
    with _plain_errors():
        return _begin_alone(workflow, settings, default_config)


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (DishsweepError, OSError) as problem:
        print(explain_os_error(problem) if isinstance(problem, OSError) else problem, file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would wrap any exception in a traceback of the Snakefile


def _begin_alone(workflow: Any, settings: dict[str, Any], default_config: Path) -> Run:
    from dishsweep.design.checks import refuse_impossible
    from dishsweep.design.design import Design
    from dishsweep.pipeline.prepare import Preparation

    files, out = list(workflow.config_settings.configfiles), settings.pop("out", None)
    if len(files) > 1:
        raise DishsweepError("--configfile: give one file; configs are not merged")
    design = Design.from_file(Path(files[0]) if files else default_config, settings)
    folder = ResultsFolder(Path(str(out)) if out else default_folder(design.config.name))
    if not workflow.is_main_process:
        return Run(folder, Plan.read(folder))
    if set("{}") & set(str(folder.root)):
        raise DishsweepError(
            f"out: Snakemake reads the braces in {folder.root} as wildcards; use `dishsweep run --out`"
        )
    refuse_impossible(design)
    prepared = Preparation(design, folder)
    print(
        *(f"Warning: {text}" for text in prepared.plan.warnings), *prepared.notes, sep="\n", file=sys.stderr, flush=True
    )
    run = Run(folder, prepared.plan, prepared)
    run.conclude()  # with nothing to do, Snakemake skips `onsuccess`
    return run
