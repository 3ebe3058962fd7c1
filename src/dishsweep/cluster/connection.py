"""Starting or joining the Dask cluster that the config names, once for a whole run."""

import json
import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import dask
import distributed.versions
from distributed import Client, Scheduler, Security, SpecCluster

from dishsweep.cluster.batch import BatchJobs, import_jobqueue
from dishsweep.cluster.local import ANY_PORT, LOOPBACK, Nursery
from dishsweep.config.cluster import BatchConfig, LocalConfig, SchedulerConfig, TlsConfig
from dishsweep.errors import DishsweepError, explain_os_error

_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],
    "distributed.scheduler.http.routes": [],
    "distributed.scheduler.allowed-failures": 5,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.default-task-durations": {"dishsweep_task": "2s"},
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
}


class Connection:
    """Make it before any thread is started. Nothing is started or joined until `client` is called.

    `trouble` is set once the cluster is known to be beyond help.
    """

    def __init__(self, config: LocalConfig | SchedulerConfig | BatchConfig, local_workers: int, logs: Path) -> None:
        self.config, self.logs, self.tasks = config, logs, 0
        self.trouble: DishsweepError | None = None
        self._stack, self._lock, self._closing = ExitStack(), threading.Lock(), threading.Event()
        self._client: Client | None = None
        self._jobs: BatchJobs | None = None
        self._stack.enter_context(dask.config.set(_SETTINGS))
        distributed.versions.optional_packages.clear()  # Dask would import pandas to compare its versions
        _log_to(logs / "cluster.log")
        if isinstance(config, BatchConfig):
            import_jobqueue()
        self._nursery = Nursery(local_workers, logs / "workers.log") if isinstance(config, LocalConfig) else None

    @property
    def at_hand(self) -> bool:
        """Whether there are workers to be had without a wait in a queue, or for someone else."""
        return self._nursery is not None or self._client is not None

    @property
    def last_failure(self) -> str:
        return self._jobs.trouble if self._jobs else ""

    def client(self) -> Client:
        with self._lock:
            if self._client is None and self.trouble is None:
                try:
                    self._client = self._connect()
                except DishsweepError as problem:
                    self.trouble = problem
            if self._client is None:
                raise self.trouble or DishsweepError("the run has ended")
            return self._client

    def _connect(self) -> Client:
        config = self.config
        if isinstance(config, SchedulerConfig):
            client = _join(config)
            self._stack.callback(_quietly, client.close)
            return client
        where: dict[str, Any] = {"host": LOOPBACK}
        if isinstance(config, BatchConfig):
            self._jobs, tls = BatchJobs(config, self.logs), _security(config.tls)
            where = {"host": config.host, "interface": config.interface, "security": tls, "protocol": tls and "tls"}
        try:
            options = {"port": 0, "dashboard": False, "dashboard_address": ANY_PORT, **where}
            cluster = SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=where.get("security"))
        except (ValueError, RuntimeError, OSError) as problem:
            raise DishsweepError(
                f"cluster: cannot start: {problem.__cause__ or problem}; check the cluster's keys"
            ) from None
        self._stack.callback(_quietly, cluster.close)
        if self._nursery is not None:
            self._nursery.start(cluster.scheduler_address)
        client = Client(cluster, set_as_default=False)
        self._stack.callback(_quietly, client.close)
        if self._jobs is not None:
            self._keeper = threading.Thread(target=self._keep, args=(self._jobs, cluster.scheduler), daemon=True)
            self._keeper.start()
        return client

    def _keep(self, jobs: BatchJobs, scheduler: Scheduler) -> None:
        while not self._closing.wait(0.25):
            workers = {str(worker.name): bool(worker.processing) for worker in scheduler.workers.copy().values()}
            try:
                jobs.keep(scheduler.address, workers, self.tasks)
            except (DishsweepError, OSError) as problem:
                self.trouble = DishsweepError(explain_os_error(problem) if isinstance(problem, OSError) else problem)
                return

    def close(self) -> None:
        """Stop whatever was started. Someone else's cluster is left running."""
        self._closing.set()
        self.trouble = self.trouble or DishsweepError("the run has ended")
        locked = self._lock.acquire(timeout=5)  # a connection that is being made
        if self._jobs is not None:
            if self._client is not None:
                self._keeper.join()
            self._jobs.close()
        if self._nursery is not None:
            self._nursery.close()
        self._stack.close()
        if locked:
            self._lock.release()


def _quietly(close: Callable[..., Any]) -> None:
    with suppress(Exception):
        close(timeout=15)


def _log_to(file: Path) -> None:
    """Keep the libraries' logs and warnings off the terminal."""
    handler = logging.FileHandler(file, delay=True)
    handler.setLevel(logging.WARNING)
    for name in ("", "distributed", "tornado", "tornado.application", "asyncio"):
        logging.getLogger(name).handlers, logging.getLogger(name).propagate = [handler], False
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # the disk may be full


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
