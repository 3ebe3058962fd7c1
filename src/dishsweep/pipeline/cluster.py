"""Starting or joining the Dask cluster that the config names, for the length of one stage."""

import json
import logging
import os
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, Security

from dishsweep.config.cluster import BatchConfig, SchedulerConfig, TlsConfig
from dishsweep.design.machine import memory_at_hand
from dishsweep.errors import DishsweepError
from dishsweep.pipeline.job import Job

_LOOPBACK = "127.0.0.1"
_ANY_PORT = f"{_LOOPBACK}:0"
_BATCH_CLUSTERS = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
_SETTINGS = {
    "distributed.worker.multiprocessing-method": "forkserver",
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.allowed-failures": 5,
    "distributed.scheduler.default-task-durations": {"dishsweep_task": "2s"},
    "distributed.deploy.lost-worker-timeout": "5s",
}

Health = Callable[[], None]
"""Raises a DishsweepError if the cluster is known to be beyond help."""


@contextmanager
def connect(job: Job) -> Iterator[tuple[Client, Health]]:
    """A client of the job's cluster. Whatever was started for it is stopped on the way out."""
    config = job.design.config.cluster
    _log_to(job.log_file)
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_SETTINGS))
        if isinstance(config, SchedulerConfig):
            yield stack.enter_context(_join(config)), lambda: None
            return
        cluster, health = _batch(job, config) if isinstance(config, BatchConfig) else (_local(job, stack), lambda: None)
        stack.callback(_close, cluster)
        client = Client(cluster, set_as_default=False)
        stack.callback(_close, client)
        yield client, health


def _log_to(file: Path) -> None:
    """Keep the libraries' logs and warnings off the terminal."""
    handler = logging.FileHandler(file)
    handler.setLevel(logging.WARNING)
    for name in ("", "distributed", "tornado", "tornado.application", "asyncio"):
        logging.getLogger(name).handlers, logging.getLogger(name).propagate = [handler], False
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # the disk may be full


def _close(thing: Any) -> None:
    with suppress(Exception):
        thing.close(timeout=15)


def _local(job: Job, stack: ExitStack) -> Any:
    workers = max(1, min(job.cores, int(memory_at_hand() // job.plan.worker_bytes)))
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        scheduler_port=0,
        dashboard_address=_ANY_PORT,
        worker_dashboard_address=_ANY_PORT,
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,  # a worker's memory is the plane in hand, which Dask could not spill
        local_directory=stack.enter_context(
            tempfile.TemporaryDirectory(prefix="dishsweep-", ignore_cleanup_errors=True)
        ),
        silence_logs=logging.CRITICAL,
    )


def _security(tls: TlsConfig | None) -> Any:
    if tls is None:
        return None
    files = {
        f"tls_{role}_{part}": getattr(tls, part)
        for role in ("client", "scheduler", "worker")
        for part in ("cert", "key")
    }
    return Security(require_encryption=True, tls_ca_file=tls.ca_file, **files)


def _join(config: SchedulerConfig) -> Client:
    address, deadline = config.address, time.monotonic() + config.timeout_s
    while address is None:  # Dask itself would wait for the file for ever
        with suppress(OSError, ValueError, KeyError, TypeError):
            address = json.loads(Path(config.scheduler_file or "").read_text())["address"]
            break
        if time.monotonic() > deadline:
            raise DishsweepError(
                f"cluster.scheduler_file: {config.scheduler_file} did not name a scheduler within "
                f"{config.timeout_s:g} s; start `dask scheduler --scheduler-file` with that path"
            )
        time.sleep(0.2)
    try:
        return Client(address, security=_security(config.tls), timeout=config.timeout_s, set_as_default=False)
    except Exception as problem:
        raise DishsweepError(
            f"cluster: cannot reach the scheduler at {address} ({problem.__cause__ or problem}); "
            "check that it is running, and the address and cluster.tls"
        ) from None


def _batch(job: Job, config: BatchConfig) -> tuple[Any, Health]:
    import dask_jobqueue

    cluster_class, refusals = getattr(dask_jobqueue, _BATCH_CLUSTERS[config.kind]), list[str]()
    submit = shlex.split(cluster_class.job_cls.submit_command)[0]
    if shutil.which(submit) is None:
        raise DishsweepError(
            f"cluster.kind is {config.kind}, but `{submit}` is not on the PATH; run where jobs are submitted"
        )

    class ReportingJob(cluster_class.job_cls):  # type: ignore[name-defined]
        """dask-jobqueue only logs a refused submission."""

        async def _submit_job(self, script: str) -> str:
            try:
                return await super()._submit_job(script)
            except RuntimeError as problem:
                refusals.append(" ".join(str(problem).rpartition("stderr:")[2].split()) or "no reason was passed on")
                raise

    def health() -> None:
        if (
            refusals
            and not cluster.scheduler_info.get("workers")
            and not any(w.job_id for w in list(cluster.workers.values()))
        ):
            raise DishsweepError(
                f"cluster: {submit} rejected the job: {refusals[0]}; check queue, account, memory and walltime"
            )

    os.chdir(job.log_file.parent)  # the jobs' own logs land here; a path in their header could not be quoted
    where = {"host": config.host} if config.host else {}
    try:
        cluster = cluster_class(
            job_cls=ReportingJob,
            job_name="dishsweep",
            queue=config.queue,
            **{"account" if config.kind in ("slurm", "pbs") else "project": config.account},
            cores=config.cores,
            processes=config.cores,
            memory=config.memory,
            walltime=config.walltime,
            interface=config.interface,
            job_extra_directives=config.directives,
            job_script_prologue=config.prologue,
            python=shlex.quote(config.python or sys.executable),
            worker_extra_args=["--no-dashboard", *(["--host", _LOOPBACK] if config.host == _LOOPBACK else [])],
            log_directory=".",
            security=_security(config.tls),
            scheduler_options={"dashboard": False, "dashboard_address": _ANY_PORT, **where},
        )
    except (ValueError, RuntimeError, OSError) as problem:
        raise DishsweepError(
            f"cluster: cannot start: {problem.__cause__ or problem}; check the cluster's keys"
        ) from None
    cluster.adapt(minimum_jobs=config.min_jobs, maximum_jobs=config.max_jobs)
    return cluster, health
