"""Workers as batch jobs: as many as the work calls for, with a new one for each that ends.

dask-jobqueue writes the scripts. Its `adapt` does not replace a job that held several workers, and it only logs
what goes wrong, so the jobs are kept here. Each script marks its own start and end beside its log, which tells the
same on every batch system.
"""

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
_COMMAND_S = 120  # for the batch system's own commands
_GONE_S = 10  # without workers, for a job that had some
_START_S = 300  # from a job's start to its first worker
_IDLE_S = 60  # before a job that is not needed is given back
_FAILURES = 3  # in a row, once some job has worked


@dataclass
class _Job:
    id: str
    log: Path
    needed: float
    started: float | None = None
    seen: float | None = None

    def marked(self, word: str) -> bool:
        return self.log.with_suffix(f".{word}").exists()


def import_jobqueue() -> Any:
    """Import dask-jobqueue, and take off the handler for Ctrl-C that it sets. Only the main thread can be the first."""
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
    """The jobs of one run. Their logs go to the folder `logs`."""

    def __init__(self, config: BatchConfig, tls: TlsConfig, logs: Path) -> None:
        self.config = config
        self._tls = tls
        self._logs = logs
        self._class = getattr(import_jobqueue(), _CLASSES[config.kind]).job_cls
        self._submit, self._cancel = shlex.split(self._class.submit_command), shlex.split(self._class.cancel_command)
        if shutil.which(self._submit[0]) is None:
            missing = f"`{self._submit[0]}` is not on the PATH"
            raise DishsweepError(f"cluster.kind is {config.kind}, but {missing}; run where jobs are submitted")
        self._jobs: dict[str, _Job] = {}
        self._failures, self._worked, self._retry, self.trouble = 0, False, 0.0, ""
        # If we are killed, the pipe closes, and this cancels every job that it was told of.
        self._janitor = subprocess.Popen(
            ["sh", "-c", 'for id in $(cat); do "$@" "$id"; done', "sh", *self._cancel],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            text=True,
        )

    def keep(self, address: str, workers: Mapping[str, bool], tasks: int) -> None:
        """Follow the work. `workers` tells, by name, whether each is busy. Raises if no job can work."""
        config, now = self.config, time.monotonic()
        wanted = min(max(-(-tasks // config.cores), config.min_jobs), config.max_jobs)
        for name, job in list(self._jobs.items()):
            own = [busy for worker, busy in workers.items() if worker.startswith(name)]
            job.started = job.started or (now if own or job.marked("started") else None)
            if own:
                job.seen, self._worked, self._failures = now, True, 0
            if any(own) or len(self._jobs) <= wanted:
                job.needed = now
            silent = now - (job.seen or job.started or now) > (_GONE_S if job.seen else _START_S)
            if job.marked("ended") or silent:
                self._end(name)
                if job.seen is None:
                    self._failed(f"a job's workers did not start: {_last_words(job.log)}; see {job.log}", bool(workers))
            elif now - job.needed > _IDLE_S:
                self._end(name)
        if len(self._jobs) < wanted and now >= self._retry:
            self._add(address, bool(workers))

    def _failed(self, trouble: str, others: bool) -> None:
        self._failures, self.trouble = self._failures + 1, trouble
        self._retry = time.monotonic() + min(2**self._failures, 60)
        if not others and self._failures >= (_FAILURES if self._worked else 1):
            raise DishsweepError(f"cluster: {trouble}")

    def _add(self, address: str, others: bool) -> None:
        name = f"dishsweep-{uuid.uuid4().hex[:8]}"
        script = self._logs / f"{name}.sh"
        script.write_text(self._script(address, name), encoding="utf-8")
        with script.open() as text:  # LSF reads the header only from its standard input
            done = self._call(self._submit + [script.name] * (self.config.kind != "lsf"), text)
        found = re.search(self._class.job_id_regexp, done.stdout)
        if done.returncode or found is None:
            reason = " ".join(f"{done.stderr} {done.stdout}".split()) or "no reason was given"
            fix = "check queue, account, memory and walltime"
            self._failed(f"{self._submit[0]} rejected the job: {reason}; {fix}", others or bool(self._jobs))
            return
        self._jobs[name] = _Job(found["job_id"], script.with_suffix(".log"), time.monotonic())
        with suppress(OSError):
            print(found["job_id"], file=self._janitor.stdin, flush=True)

    def _script(self, address: str, name: str) -> str:
        config, stem = self.config, shlex.quote(str(self._logs / name))
        marks = [f"exec >>{stem}.log 2>&1", f": >{stem}.started", f"ended={stem}.ended"]
        marks += ["trap ': >\"$ended\"' EXIT", "trap 'exit 143' TERM"]
        # With a limit, a worker near it would pause for good. Without, the batch system ends it, and that is seen.
        options = ["--no-dashboard", "--memory-limit", "0", *["--host", LOOPBACK] * (config.host == LOOPBACK)]
        tls = self._tls
        options += ["--tls-ca-file", tls.ca_file, "--tls-cert", tls.cert, "--tls-key", tls.key or tls.cert]
        directives = list(config.directives)
        if config.kind == "sge" and config.cores > 1 and not any(line.startswith("-pe") for line in directives):
            directives.append(f"-pe {config.parallel_environment} {config.cores}")
        job: Any = self._class(
            address,
            name=name,
            job_name="dishsweep",
            queue=config.queue,
            **{"account" if config.kind in ("slurm", "pbs") else "project": config.account},
            cores=config.cores,
            processes=config.cores,
            memory=config.memory,
            walltime=config.own_walltime,
            interface=config.interface,
            job_extra_directives=directives,
            job_script_prologue=[*marks, *config.prologue],
            python=shlex.quote(config.python or sys.executable),
            worker_extra_args=[shlex.quote(option) for option in options],
            log_directory=".",  # where it is submitted from; a path in the header could not be quoted
        )
        return job.job_script()

    def _call(self, command: list[str], stdin: Any = subprocess.DEVNULL) -> "subprocess.CompletedProcess[str]":
        try:
            return subprocess.run(
                command,
                stdin=stdin,
                capture_output=True,
                errors="replace",
                cwd=self._logs,
                timeout=_COMMAND_S,
                start_new_session=True,
            )
        except (OSError, subprocess.TimeoutExpired) as problem:
            return subprocess.CompletedProcess(command, 1, "", str(problem))

    def _end(self, *names: str) -> None:
        if names:
            self._call([*self._cancel, *(self._jobs.pop(name).id for name in names)])

    def close(self) -> None:
        self._end(*self._jobs)
        self._janitor.kill()
        self._janitor.communicate()


def _last_words(log: Path) -> str:
    """What a log says of its end: its last error, or else its last line."""
    try:
        lines = [line.strip() for line in log.read_text(errors="replace").splitlines() if line.strip()]
    except OSError:
        lines = []
    errors = [line for line in lines if re.match(r"[\w.]*(Error|Exception)\b", line)]
    return (errors or lines or ["its log is empty"])[-1][:300]
