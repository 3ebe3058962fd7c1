"""Give the Snakefile what it needs: the paths of a survey's files, the jobs that are due, and a shared cluster.

Snakemake cannot see inside a store, and loses its own records if `.snakemake/` is deleted. So dishsweep decides which
jobs are due, from hashes and checksums, and tells Snakemake through one input file, the request. The request is written
again for each run, so it is a new input to the jobs that are due. The inputs of the other jobs are marked `ancient`.
"""

import atexit
import json
import os
import signal
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, Any

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient

from dishsweep.cluster.batch import import_jobqueue
from dishsweep.cluster.tasks import Runner, Task, Then
from dishsweep.config.cluster import BatchConfig, SchedulerConfig
from dishsweep.design.job_size import JobSize
from dishsweep.design.keys import digest
from dishsweep.errors import DishsweepError, explain_os_error
from dishsweep.pipeline import stages
from dishsweep.pipeline.plan import Plan, is_drawing, read_manifests
from dishsweep.pipeline.prepare import Preparation, forget_results, plan_of
from dishsweep.pipeline.progress import Reporter
from dishsweep.pipeline.run import announce, where_results_are
from dishsweep.pipeline.workers import Work, configured_cluster, in_this_process, local_workers, needs_cluster, work_of
from dishsweep.pipeline.workflow_config import read_workflow_config
from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder, results_folder
from dishsweep.store.lock import FolderInUseError, FolderLock

if TYPE_CHECKING:
    from dishsweep.cluster.connection import Cluster

_OWN_MEMORY = 500e6  # bytes, for the process that runs a rule


class SurveyWorkflow:
    """Runs one survey under Snakemake. Making this object changes nothing in the results folder, so a dry run is safe.

    `folder` has the paths as the rules declare them. `home` is the folder of dishsweep's Snakefile.
    """

    def __init__(self, workflow: Any, config: dict[str, Any], home: object) -> None:
        self._workflow = workflow
        self._stack = ExitStack()
        self._cluster: Cluster | None = None
        self._interrupted = False
        self._errors: list[str] = []
        with _plain_errors():
            is_main = Path(workflow.main_snakefile).parent.resolve() == Path(str(home)).resolve()
            default = Path(str(home), "config", "config.yaml") if is_main else None
            self._study, out = read_workflow_config(workflow, config, default)
            # Messages show the folder as the user named it. The work uses its resolved path.
            self._named = results_folder(out, self._study.config.name)
            self._resolved = ResultsFolder(self._named.root.resolve())
            self._records = Path(".snakemake", "dishsweep", digest(str(self._resolved.root))).absolute()
            self._request = self._records / "request.json"
            self._started = self._records / "started"
            self.folder = self._as_declared(is_main)
            if workflow.is_main_process:
                self._prepared = Preparation(self._study, self._resolved)
                self._job_size = self._prepared.job_size
                self.plan = self._prepared.plan
            else:  # Snakemake reads the Snakefile again for each job that it runs in another process
                self._job_size = JobSize.of_study(self._study)
                self.plan = plan_of(self._study, self._resolved)
        if isinstance(self._study.config.cluster, BatchConfig):
            import_jobqueue()  # a rule may run in a thread, where the first import fails
        self.methods = [job.removeprefix("synthesize-") for job in self.plan.methods]

    def _as_declared(self, is_main: bool) -> ResultsFolder:
        """Return the results folder by a path that is safe to use in a rule."""
        root = self._named.root
        if not is_main:  # a module's `prefix` would move a relative path
            root = root.absolute()
        if "{" not in str(root) and "}" not in str(root):
            return ResultsFolder(root)
        link = self._records / "out"  # Snakemake would read the braces as wildcards
        if not link.is_symlink():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(self._resolved.root, target_is_directory=True)
        return ResultsFolder(link.relative_to(Path.cwd()))

    @cached_property
    def _due(self) -> list[str]:
        """Write the request, and return the jobs that must run. Call it only once Snakemake builds its graph."""
        if not self._workflow.is_main_process:
            return []
        forced = self._forced_jobs()
        due = self._prepared.due + forced
        if any(not is_drawing(job) for job in forced):  # the survey is written again, and drawn again
            due += [job for job in self.plan.keys if job == "aggregate" or is_drawing(job)]
        self._write_request(forced)
        return due

    def _write_request(self, forced: list[str]) -> None:
        """Write the request, and make sure that it is newer than every output."""
        work = {job: work_of(self._prepared, [job], from_scratch=job in forced) for job in self.plan.keys}
        write_text(self._request, json.dumps({"forced": forced, "work": work, "id": uuid.uuid4().hex}))
        folder = self._resolved
        outputs = [folder.table, folder.report, *folder.manifests.glob("*")]
        outputs += [file for name in self.plan.plots for file in folder.plot_files(name)]
        newest = max((file.stat().st_mtime for file in outputs if file.exists()), default=0)
        if newest >= self._request.stat().st_mtime:  # a file server's clock may be ahead of ours
            os.utime(self._request, (newest + 0.01, newest + 0.01))

    def _forced_jobs(self) -> list[str]:
        """Return the jobs that the user forces to run. A module may have put a prefix to a rule's name."""
        settings = self._workflow.dag_settings
        named = [str(word) for word in settings.forcerun]
        if settings.forcetargets:
            named += map(str, settings.targets)
        rules = {job: _stage(job) for job in self.plan.keys}
        rules |= {"basis": "compute_basis", "report": "write_report"}
        rules |= {f"plots-{group}": f"plot_{group}" for group in self.plan.figures}
        return [
            job
            for job, rule in rules.items()
            if settings.forceall or any(word.endswith((rule, self.manifest(job))) for word in named)
        ]

    def request(self, job: str) -> Callable[[Any], list[str]]:
        """Return the input function that gives a job its request. The job's name may hold a wildcard."""
        return self._input_function(job, [os.path.relpath(self._request)])

    def manifests_before(self, job: str) -> Callable[[Any], list[str]]:
        """Return the input function that gives a job the manifests of all the stages before its own.

        It needs them all: once a job is to run, Snakemake judges each later job only by its direct inputs.
        """
        stages_before = takewhile(lambda other: _stage(other) != _stage(job), self.plan.keys)
        earlier = [other for other in stages_before if other != "plots-trade"]  # the page does not wait for those
        return self._input_function(job, list(map(self.manifest, earlier)))

    def _input_function(self, job: str, files: list[str]) -> Callable[[Any], list[str]]:
        def files_for(wildcards: Any) -> list[str]:
            is_due = job.format(**dict(wildcards.items())) in self._due
            return files if is_due else list(map(ancient, files))

        return files_for

    def manifest(self, job: str) -> str:
        return str(self.folder.manifest(job))

    def plot(self, name: str, ending: str) -> str:
        return str(self.folder.plot_files(name)[0].with_suffix(f".{ending}"))

    def log(self, job: str) -> str:
        return str(self.folder.log(job))

    def memory_mb(self, threads: int) -> int:
        """Return the memory of a rule, with its workers if they are on the same machine."""
        workers = threads if self._study.config.cluster.kind == "local" else 1
        return round((_OWN_MEMORY + workers * self._job_size.worker) / 1e6)

    def start(self) -> None:
        """Take the results folder, and start the cluster that the rules share. Call it before the first job."""
        atexit.register(self._stack.close)
        with _plain_errors():
            self._stack.enter_context(self._resolved.lock())
            self._prepared.commit()
            announce(self._prepared, Reporter())
            write_text(self._started, "")
            self._stack.callback(self._started.unlink, missing_ok=True)
            self._stop_on_interrupt()
            if self._workflow.local_exec:  # a rule that is sent to another node starts its own
                self._share_cluster()

    def _stop_on_interrupt(self) -> None:
        """Let the rules that run in threads of this process see Ctrl-C. Snakemake only waits for them."""

        def interrupt(number: int, frame: FrameType | None) -> None:
            self._interrupted = True
            raise KeyboardInterrupt

        earlier_handler = signal.signal(signal.SIGINT, interrupt)
        self._stack.callback(signal.signal, signal.SIGINT, earlier_handler)

    def _share_cluster(self) -> None:
        """Start one cluster for all the rules, if the work needs one, and write the file by which they join it."""
        config = self._study.designs[0].cluster
        if isinstance(config, SchedulerConfig):  # each rule joins that scheduler by itself
            return
        count = local_workers(config, self._job_size, self._workflow.cores)
        work = work_of(self._prepared, self._due, from_scratch=bool(self._forced_jobs()))
        if needs_cluster(work, config, count):
            cluster = configured_cluster(self._study, self._job_size, count, self._resolved.logs, work.drawing > 0)
            self._cluster = self._stack.enter_context(cluster)
            from dishsweep.cluster.connection import write_scheduler_file

            write_scheduler_file(self._cluster, self._resolved.scheduler_file)
            self._stack.callback(self._resolved.scheduler_file.unlink, missing_ok=True)

    def finish(self) -> None:
        """Stop the cluster and release the folder. Print what went wrong, or else the verdict if there is one."""
        self._stack.close()
        if self._interrupted:
            print("Interrupted. Run the same command to resume.", file=sys.stderr, flush=True)
        elif self._errors:
            print(self._errors[0], file=sys.stderr, flush=True)
        elif any(manifest.job == "aggregate" for manifest in read_manifests(self._resolved)):
            Reporter().verdict(self._resolved.summary.read_text(encoding="utf-8"))
            Reporter().note(where_results_are(self._named))

    @contextmanager
    def job(self, name: str, log: Iterable[str], threads: int) -> Iterator[stages.Run]:
        """Yield what a rule's stage needs, with the rule's `log` and its number of `threads`."""
        try:
            with ExitStack() as stack, stages.logged(Path(*log)):
                shared = self._started.exists()
                plan = self._shared_plan() if shared else self._take_folder(stack)
                request = json.loads(self._request.read_bytes())
                if name in request["forced"]:
                    forget_results(self._study, self._resolved, name)
                run_tasks = self._runner(Work(*request["work"][name]), threads, stack)
                reporter = _VerdictLater() if shared else Reporter()
                yield stages.Run.of(self._resolved, plan, run_tasks, reporter)
        except DishsweepError as problem:
            self._errors.append(str(problem))
            raise WorkflowError(str(problem)) from None

    def _shared_plan(self) -> Plan:
        """Read the plan that `start` wrote, and check that it is still this process's plan."""
        plan = Plan.read(self._resolved.plan)
        if plan.keys != self.plan.keys:
            raise DishsweepError("the config or dishsweep was changed while the workflow ran; run the command again")
        return plan

    def _take_folder(self, stack: ExitStack) -> Plan:
        """Prepare the folder for one job. That is needed where `start` was not called, as in a module."""
        stack.enter_context(self._lock_after_other_rules())
        prepared = Preparation(self._study, self._resolved)
        prepared.commit()
        return prepared.plan

    def _lock_after_other_rules(self) -> FolderLock:
        """Take the folder's lock. Wait if another rule of this workflow holds it, but not if another run does."""
        holder = f"a rule of Snakemake in {Path.cwd()}"
        while True:
            try:
                return self._resolved.lock(holder)
            except FolderInUseError as problem:
                if holder not in str(problem):
                    raise
            time.sleep(1)

    def _runner(self, work: Work, threads: int, stack: ExitStack) -> Runner:
        """Return what runs a job's tasks: the shared cluster, a cluster of the job's own, or this process."""
        config = self._study.designs[0].cluster
        count = local_workers(config, self._job_size, threads)
        is_shared = self._resolved.scheduler_file.exists()
        if not is_shared and not needs_cluster(work, config, count):
            return self._checked(stack.enter_context(in_this_process()))
        from dishsweep.cluster.connection import join_shared
        from dishsweep.cluster.pool import Pool

        if is_shared:
            cluster = stack.enter_context(
                join_shared(self._resolved.scheduler_file, config.timeout_s, self._resolved.logs)
            )
        else:
            cluster = stack.enter_context(configured_cluster(self._study, self._job_size, count, self._resolved.logs))
        return Pool(cluster, self._resolved.root, self._resolved.logs, self._check).run

    def _check(self) -> None:
        """Raise an error if the user has pressed Ctrl-C, or the shared cluster has failed."""
        if self._interrupted:
            raise DishsweepError("the run was interrupted")
        if self._cluster is not None and self._cluster.trouble is not None:
            raise self._cluster.trouble

    def _checked(self, run_tasks: Runner) -> Runner:
        """Return a runner that calls `_check` after each task."""

        def run_checked(tasks: Iterable[Task], then: Then) -> None:
            def then_checked(task: Task, result: object) -> Iterable[Task] | None:
                self._check()
                return then(task, result)

            run_tasks(tasks, then_checked)

        return run_checked


def _stage(job: str) -> str:
    """Return a job's stage, such as "synthesize" for "synthesize-max_gain"."""
    return job.partition("-")[0]


class _VerdictLater(Reporter):
    """Does not print the verdict. The workflow prints it at its end, below Snakemake's own lines."""

    def verdict(self, text: str) -> None:
        pass


@contextmanager
def _plain_errors() -> Iterator[None]:
    """End Snakemake with the message alone. It would wrap any other exception in a traceback of the Snakefile."""
    try:
        yield
    except DishsweepError as problem:
        sys.exit(str(problem))
    except OSError as problem:
        sys.exit(explain_os_error(problem))
