"""Run the workers as batch jobs. Submit as many jobs as the work needs, and replace each job that ends.

dask-jobqueue writes the job scripts. We do not use its `adapt`, which does not replace a job that held several workers,
and which only logs what goes wrong. Each script creates a marker file beside its log when it starts, and another when
it ends. So we can follow a job in the same way on every batch system.
"""

import math
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dishsweep.config.cluster import BatchConfig, TlsConfig
from dishsweep.errors import DishsweepError

LOOPBACK = "127.0.0.1"
_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
_COMMAND_TIMEOUT_S = 120  # a command such as sbatch must answer within this time
_LOST_AFTER_S = 10  # a job counts as lost when its workers have been gone for this long
_START_TIMEOUT_S = 300  # a job's first worker must connect within this time after the job starts
_IDLE_TIMEOUT_S = 60  # a job is cancelled when it has not been needed for this long
_LONGEST_PAUSE_S = 60  # the pause before the next submission doubles after each failure, up to this
_MOST_FAILURES = 3  # once some job has worked, this many failures in a row end the run; before that, one does


@dataclass
class _Job:
    """Records what we know of a submitted job. The times are those of `time.monotonic`."""

    id: str
    log: Path
    last_needed: float
    started: float | None = None
    workers_last_seen: float | None = None

    def has_marker(self, event: str) -> bool:
        """Return whether the job's script has created its marker for "started" or "ended"."""
        return self.log.with_suffix(f".{event}").exists()

    def is_silent(self, now: float) -> bool:
        """Return whether the job has had no workers for too long. A job may wait in the queue for any time."""
        if self.workers_last_seen is not None:
            return now - self.workers_last_seen > _LOST_AFTER_S
        if self.started is not None:
            return now - self.started > _START_TIMEOUT_S
        return False


def import_jobqueue() -> Any:
    """Import dask-jobqueue, and remove the handler for Ctrl-C that it sets. Its first import needs the main thread."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ValueError:
        raise DishsweepError(
            "cluster: dask-jobqueue can be imported only in the main thread; add `import dask_jobqueue` there"
        ) from None
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)
    return dask_jobqueue


class BatchJobs:
    """Submits and cancels the jobs of one run. Their scripts and logs go to the folder `logs`.

    `trouble` describes the latest failure of a job, and is empty if there has been none.
    """

    def __init__(self, config: BatchConfig, tls: TlsConfig, logs: Path) -> None:
        self.config = config
        self.trouble = ""
        self._tls = tls
        self._logs = logs
        self._job_class = getattr(import_jobqueue(), _CLASSES[config.kind]).job_cls
        self._submit_command = shlex.split(self._job_class.submit_command)
        self._cancel_command = shlex.split(self._job_class.cancel_command)
        program = self._submit_command[0]
        if shutil.which(program) is None:
            raise DishsweepError(
                f"cluster.kind is {config.kind}, but `{program}` is not on the PATH; run where jobs are submitted"
            )
        self._jobs: dict[str, _Job] = {}
        self._failures_in_a_row = 0
        self._some_job_has_worked = False
        self._next_submission = 0.0
        self._watchdog = _start_watchdog(self._cancel_command)

    def keep(self, address: str, workers: Mapping[str, bool], tasks: int) -> None:
        """Fit the jobs to the number of `tasks` that the scheduler at `address` has. Call this again and again.

        `workers` tells, by name, whether each connected worker is busy. Raise an error if no job can work.
        """
        now = time.monotonic()
        wanted = math.ceil(tasks / self.config.cores)
        wanted = min(max(wanted, self.config.min_jobs), self.config.max_jobs)
        for name, job in list(self._jobs.items()):
            busy = [is_busy for worker, is_busy in workers.items() if worker.startswith(name)]
            self._observe(job, busy, wanted, now)
            if job.has_marker("ended") or job.is_silent(now):
                self._cancel(name)
                if job.workers_last_seen is None:
                    trouble = f"a job's workers did not start: {_last_error(job.log)}; see {job.log}"
                    self._note_failure(trouble, others_remain=bool(workers))
            elif now - job.last_needed > _IDLE_TIMEOUT_S:
                self._cancel(name)
        if len(self._jobs) < wanted and now >= self._next_submission:
            self._submit(address, has_workers=bool(workers))

    def _observe(self, job: _Job, busy: list[bool], wanted: int, now: float) -> None:
        """Bring a job's times up to date. `busy` has an entry for each of its connected workers."""
        has_workers = len(busy) > 0
        if job.started is None and (has_workers or job.has_marker("started")):
            job.started = now
        if has_workers:
            job.workers_last_seen = now
            self._some_job_has_worked = True
            self._failures_in_a_row = 0
        if any(busy) or len(self._jobs) <= wanted:
            job.last_needed = now

    def _note_failure(self, trouble: str, others_remain: bool) -> None:
        """Delay the next submission. Raise an error after too many failures, unless other jobs can do the work."""
        self.trouble = trouble
        self._failures_in_a_row += 1
        self._next_submission = time.monotonic() + min(2**self._failures_in_a_row, _LONGEST_PAUSE_S)
        most_failures = _MOST_FAILURES if self._some_job_has_worked else 1
        if not others_remain and self._failures_in_a_row >= most_failures:
            raise DishsweepError(f"cluster: {trouble}")

    def _submit(self, address: str, has_workers: bool) -> None:
        """Submit one more job."""
        name = f"dishsweep-{uuid.uuid4().hex[:8]}"
        script = self._logs / f"{name}.sh"
        script.write_text(self._script(address, name), encoding="utf-8")
        command = list(self._submit_command)
        if self.config.kind != "lsf":  # LSF reads the header only from its standard input
            command.append(script.name)
        with script.open() as text:
            answer = self._call(command, text)
        found = re.search(self._job_class.job_id_regexp, answer.stdout)
        if answer.returncode or found is None:
            reason = " ".join(f"{answer.stderr} {answer.stdout}".split()) or "no reason was given"
            trouble = f"{command[0]} rejected the job: {reason}; check queue, account, memory and walltime"
            self._note_failure(trouble, others_remain=has_workers or bool(self._jobs))
            return
        self._jobs[name] = _Job(found["job_id"], script.with_suffix(".log"), last_needed=time.monotonic())
        with suppress(OSError):
            print(found["job_id"], file=self._watchdog.stdin, flush=True)

    def _script(self, address: str, name: str) -> str:
        """Return the script of a job whose workers connect to `address`."""
        config = self.config
        account_argument = "account" if config.kind in ("slurm", "pbs") else "project"
        job: Any = self._job_class(
            address,
            name=name,
            job_name="dishsweep",
            queue=config.queue,
            **{account_argument: config.account},
            cores=config.cores,
            processes=config.cores,
            memory=config.memory,
            walltime=config.own_walltime,
            interface=config.interface,
            job_extra_directives=self._directives(),
            job_script_prologue=[*_log_and_marker_lines(self._logs / name), *config.prologue],
            python=shlex.quote(config.python or sys.executable),
            worker_extra_args=[shlex.quote(option) for option in self._worker_options()],
            log_directory=".",  # the job is submitted from the logs folder; a path in the header could not be quoted
        )
        return job.job_script()

    def _directives(self) -> list[str]:
        """Return the extra lines of the script's header."""
        config = self.config
        directives = list(config.directives)
        asks_for_slots = any(line.startswith("-pe") for line in directives)
        if config.kind == "sge" and config.cores > 1 and not asks_for_slots:  # dask-jobqueue asks SGE for one slot
            directives.append(f"-pe {config.parallel_environment} {config.cores}")
        return directives

    def _worker_options(self) -> list[str]:
        # Near a memory limit of its own, a worker would pause for ever. With no limit, the batch system ends a job
        # that takes too much memory, and we can see that.
        options = ["--no-dashboard", "--memory-limit", "0"]
        if self.config.host == LOOPBACK:
            options += ["--host", LOOPBACK]
        tls = self._tls
        options += ["--tls-ca-file", tls.ca_file, "--tls-cert", tls.cert, "--tls-key", tls.key or tls.cert]
        return options

    def _call(self, command: list[str], stdin: Any = subprocess.DEVNULL) -> "subprocess.CompletedProcess[str]":
        """Run a command of the batch system. One that cannot start, or takes too long, counts as failed."""
        try:
            return subprocess.run(
                command,
                stdin=stdin,
                capture_output=True,
                errors="replace",
                cwd=self._logs,
                timeout=_COMMAND_TIMEOUT_S,
                start_new_session=True,
            )
        except (OSError, subprocess.TimeoutExpired) as problem:
            return subprocess.CompletedProcess(command, returncode=1, stdout="", stderr=str(problem))

    def _cancel(self, *names: str) -> None:
        """Cancel some jobs, and forget them."""
        ids = [self._jobs.pop(name).id for name in names]
        if ids:
            self._call([*self._cancel_command, *ids])

    def close(self) -> None:
        """Cancel every job, and stop the watchdog."""
        self._cancel(*self._jobs)
        self._watchdog.kill()
        self._watchdog.communicate()


def _start_watchdog(cancel_command: list[str]) -> "subprocess.Popen[str]":
    """Start a process that cancels our jobs if we are killed.

    We write the id of each job to its standard input. When we die, that pipe closes, and it cancels all those ids.
    """
    return subprocess.Popen(
        ["sh", "-c", 'for id in $(cat); do "$@" "$id"; done', "sh", *cancel_command],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        text=True,
    )


def _log_and_marker_lines(stem: Path) -> list[str]:
    """Return the shell lines by which a job writes `stem`.log, and creates `stem`.started and `stem`.ended."""
    quoted = shlex.quote(str(stem))
    return [
        f"exec >>{quoted}.log 2>&1",
        f": >{quoted}.started",
        f"ended={quoted}.ended",
        "trap ': >\"$ended\"' EXIT",
        "trap 'exit 143' TERM",  # so that a cancelled job creates its marker too
    ]


def _last_error(log: Path) -> str:
    """Return the last error in a job's log, or else its last line."""
    try:
        lines = [line.strip() for line in log.read_text(errors="replace").splitlines() if line.strip()]
    except OSError:
        lines = []
    if not lines:
        return "its log is empty"
    errors = [line for line in lines if re.match(r"[\w.]*(Error|Exception)\b", line)]
    last = errors[-1] if errors else lines[-1]
    return last[:300]
