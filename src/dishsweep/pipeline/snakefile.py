"""What the Snakefile calls, so that `snakemake` and `dishsweep run` share one workflow."""

import atexit
import hashlib
import os
import select
import shlex
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dishsweep.bundle import bundled
from dishsweep.cluster.lifetime import follow_owner
from dishsweep.errors import DishsweepError, explain_os_error
from dishsweep.pipeline.habits import only_looks, study_of
from dishsweep.pipeline.host import listen
from dishsweep.pipeline.plan import Plan
from dishsweep.store.folder import ResultsFolder, default_folder

if TYPE_CHECKING:
    from dishsweep.pipeline.prepare import Preparation

PREPARED = "dishsweep_prepared"
"""A `--config` key: `dishsweep run` has written plan.json where we work, for the results folder that it gives."""

HOST = "DISHSWEEP_HOST"
"""The environment's variable that leads a rule to the host."""

_HOST_COMMAND = (sys.executable, "-m", "dishsweep.pipeline.host")


class Run:
    """The paths and commands that the rules need."""

    def __init__(self, workflow: Any, folder: ResultsFolder, plan: Plan, variable: str = HOST) -> None:
        self.workflow, self.folder, self.plan, self.variable = workflow, folder, plan, variable

    def stamp(self, job: str) -> str:
        return str(self.folder.stamp(self.plan.stamps.get(job, job)))

    def log(self, job: str) -> str:
        return str(self.folder.logs / f"{self.plan.stamps.get(job, job)}.log")

    def plot(self, name: str) -> str:
        return str(self.folder.plot_files(name)[0])

    def threads(self, wildcards: Any) -> int:
        """Of every rule: none here, where it only waits for the host; but a batch job must have one."""
        return int(not (self.workflow.is_main_process and self.workflow.local_exec))

    @property
    def command(self) -> str:
        """Of every rule. Snakemake's own `script:` fails where Python's path has a space."""
        thin = [sys.executable, "-IS", str(bundled("workflow/scripts/ask.py")), self.variable]
        program = shlex.join(thin if self.workflow.is_main_process else _HOST_COMMAND)
        return (
            program.replace("{", "{{").replace("}", "}}")
            + " {output.stamp:q}"
            + " {threads}" * (not self.workflow.is_main_process)
        )

    def start(self) -> None:
        """Before the first job: remove what the rules that are forced to run have stored."""
        settings = self.workflow.dag_settings
        named = {str(word) for word in settings.forcerun} | {str(t) for t in settings.targets if settings.forcetargets}
        rules = {job: "compute_basis" if job == "basis" else "synthesize" for job in ("basis", *self.plan.methods)}
        jobs = [
            job
            for job, rule in rules.items()
            if settings.forceall or any(w.endswith((rule, self.stamp(job))) for w in named)
        ]
        if jobs:
            from dishsweep.pipeline.prepare import forget_results

            forget_results(self.folder, self.plan, jobs)

    def conclude(self) -> None:
        """After the last."""


class _RunAlone(Run):
    """Snakemake on its own: it takes the folder, and starts the host, only once a job is to run."""

    def __init__(self, workflow: Any, prepared: "Preparation") -> None:
        variable = f"{HOST}_{hashlib.sha256(os.fsencode(prepared.folder.root)).hexdigest()[:8]}"
        super().__init__(workflow, prepared.folder, prepared.plan, variable)
        self._prepared, self._lock, self._started = prepared, threading.Lock(), False
        self._listener: socket.socket = listen(variable)
        threading.Thread(target=self._start_when_asked, daemon=True).start()

    def _start_when_asked(self) -> None:
        """A workflow that uses ours as a module does not call our `onstart`."""
        select.select([self._listener], [], [])
        self.start()

    def start(self) -> None:
        with self._lock, _plain_errors():
            if self._started:
                return
            self._started = True
            self._prepared.commit()
            super().start()
            if self.workflow.local_exec:
                descriptor, cores = self._listener.fileno(), self.workflow.resource_settings.cores or os.cpu_count()
                command = [*_HOST_COMMAND, self.stamp("basis"), str(cores), str(descriptor), self.variable]
                host = subprocess.Popen(command, pass_fds=[descriptor], stdin=subprocess.DEVNULL)
                self._listener.close()
                atexit.register(host.wait)
                atexit.register(host.terminate)  # which comes first

    def conclude(self) -> None:
        if self.plan.finished(self.folder):
            print(conclusion(self.folder, told="aggregate" in self.plan.due and self.workflow.local_exec), flush=True)


def conclusion(folder: ResultsFolder, told: bool) -> str:
    """Where the results are; before that the verdict, unless it has been `told`."""
    where = f"Results are in {folder.root}: report.html, metrics.csv, survey.zarr, plots/"
    return where if told else f"{folder.summary.read_text(encoding='utf-8')}\n\n{where}"


def begin(workflow: Any, config: dict[str, Any], default_config: Path) -> Run:
    """Validate the config and plan the run, unless that has been done for this process."""
    if PREPARED in config:
        follow_owner()
        return Run(workflow, ResultsFolder(Path(config[PREPARED])), Plan.read(Path("plan.json")))
    with _plain_errors():
        return _begin_alone(workflow, dict(config), default_config)


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (DishsweepError, OSError) as problem:
        print(explain_os_error(problem) if isinstance(problem, OSError) else problem, file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would wrap any exception in a traceback of the Snakefile


def _begin_alone(workflow: Any, config: dict[str, Any], default_config: Path) -> Run:
    from dishsweep.pipeline.prepare import Preparation

    out, own = config.pop("out", None), workflow.modifier.is_main_snakefile()
    study = study_of(workflow, config, default_config)
    root = Path(str(out)) if out else default_folder(study.config.name)
    folder = ResultsFolder(root if own else root.absolute())  # a module's `prefix` would move a relative path
    if not workflow.is_main_process:
        return Run(workflow, folder, Plan.read(folder.plan))
    if set("{}") & set(str(folder.root)):
        raise DishsweepError(
            f"out: Snakemake reads the braces in {folder.root} as wildcards; use `dishsweep run --out`"
        )
    prepared = Preparation(study, folder, exclusive=False)
    run = _RunAlone(workflow, prepared)
    if not only_looks(sys.argv[1:]):
        print(*(f"Warning: {text}" for text in prepared.plan.warnings), *prepared.notes, sep="\n", file=sys.stderr)
        if own and not prepared.plan.due:
            run.conclude()  # with nothing to do, Snakemake skips `onsuccess`
    return run
