"""Start or join the Dask cluster that the config names.

Every cluster that we start uses TLS. Without it, anyone who can reach the scheduler's port could run code as our user.
"""

import json
import logging
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, Scheduler, Security, SpecCluster

from dishsweep.cluster.batch import LOOPBACK, BatchJobs
from dishsweep.cluster.processes import keeping_environment, start_method, without_main_script
from dishsweep.config.cluster import BatchConfig, LocalConfig, SchedulerConfig, TlsConfig
from dishsweep.errors import DishsweepError, explain_os_error

_ANY_PORT = f"{LOOPBACK}:0"  # the system chooses a free port
# Every cluster that we start has these Dask settings.
_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],  # TLS does not guard Dask's web pages, so there are none
    "distributed.scheduler.http.routes": [],
    "distributed.scheduler.allowed-failures": 5,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.default-task-durations": {"dishsweep_task": "2s"},
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
}


@dataclass
class Cluster:
    """Holds a Dask client, and what a run must know while it waits for the workers.

    `timeout_s` is how long to wait when there are no workers, and `advice` is what the user can do then.
    `trouble` is set once the cluster is known to have failed. `tls` holds the keys of a cluster that we started.
    """

    client: Client
    timeout_s: float = 120.0
    advice: str = "start `dask worker` processes"
    tls: TlsConfig | None = None
    trouble: DishsweepError | None = None


@contextmanager
def open_cluster(
    config: LocalConfig | SchedulerConfig | BatchConfig, local_workers: int, logs: Path
) -> Iterator[Cluster]:
    """Start or join a cluster, with its logs in the folder `logs`. Someone else's cluster is left running."""
    with ExitStack() as stack:
        stack.enter_context(_logging_to(logs / "cluster.log"))
        stack.enter_context(keeping_environment())
        if isinstance(config, SchedulerConfig):
            cluster = Cluster(_join(config), config.timeout_s)
            stack.callback(_close_quietly, cluster.client.close)
        elif isinstance(config, BatchConfig):
            cluster = _start_batch(config, logs, stack)
        else:
            cluster = _start_local(config, local_workers, logs, stack)
        yield cluster


def write_scheduler_file(cluster: Cluster, file: Path) -> None:
    """Write a file by which any Dask client can join a cluster that we started. It also names the TLS keys."""
    assert cluster.tls is not None and cluster.client.scheduler is not None
    content = {"address": cluster.client.scheduler.address, "tls": cluster.tls.model_dump()}
    file.write_text(json.dumps(content), encoding="utf-8")


@contextmanager
def join_shared(file: Path, timeout_s: float, logs: Path) -> Iterator[Cluster]:
    """Join the cluster of a file from `write_scheduler_file`."""
    tls = TlsConfig(**json.loads(file.read_bytes())["tls"])
    config = SchedulerConfig(kind="scheduler", scheduler_file=str(file), tls=tls, timeout_s=max(timeout_s, 30))
    with open_cluster(config, 0, logs) as cluster:
        yield Cluster(cluster.client, timeout_s, f"see the logs in {logs}")


def _start_local(config: LocalConfig, workers: int, logs: Path, stack: ExitStack) -> Cluster:
    scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="dishsweep-", ignore_cleanup_errors=True))
    tls = _throwaway_keys(Path(scratch))
    own_settings = {"temporary-directory": scratch, "distributed.worker.multiprocessing-method": start_method()}
    stack.enter_context(dask.config.set(_SETTINGS | own_settings))
    stack.enter_context(without_main_script())
    with _starting(logs):
        dask_cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=0,  # a worker's memory holds its current plane, which Dask could not move to disk
            host=LOOPBACK,
            security=_security(tls),
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": _ANY_PORT},  # or Dask opens port 8787 to the network
            preload=["dishsweep.cluster.worker_setup"],
            env={"DISHSWEEP_WORKER_LOG": str(logs / "workers.log")},
        )
    return Cluster(_connect(dask_cluster, stack), config.timeout_s, f"see the logs in {logs}", tls)


def _start_batch(config: BatchConfig, logs: Path, stack: ExitStack) -> Cluster:
    tls = config.tls
    if tls is None:  # the nodes see the results folder, so the keys lie there, in a folder that only we can read
        private = tempfile.TemporaryDirectory(prefix="keys-", dir=logs.parent, ignore_cleanup_errors=True)
        tls = _throwaway_keys(Path(stack.enter_context(private)))
    stack.enter_context(dask.config.set(_SETTINGS))
    jobs = BatchJobs(config, tls, logs)
    stack.callback(jobs.close)
    with _starting(logs):
        security = _security(tls)
        options = {
            "host": config.host,
            "interface": config.interface,
            "port": 0,
            "protocol": "tls",
            "security": security,
            "dashboard": False,
            "dashboard_address": _ANY_PORT,
        }
        dask_cluster = SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=security)
    cluster = Cluster(_connect(dask_cluster, stack), config.timeout_s, f"see the logs in {logs}", tls)
    closing = threading.Event()
    keeper = threading.Thread(target=_keep_jobs, args=(jobs, dask_cluster.scheduler, cluster, closing), daemon=True)
    keeper.start()
    stack.callback(keeper.join)
    stack.callback(closing.set)
    return cluster


def _keep_jobs(jobs: BatchJobs, scheduler: Scheduler, cluster: Cluster, closing: threading.Event) -> None:
    """Submit and cancel jobs as the scheduler's work calls for them."""
    while not closing.wait(0.25):
        busy = {str(worker.name): bool(worker.processing) for worker in scheduler.workers.copy().values()}
        try:
            jobs.keep(scheduler.address, busy, len(scheduler.tasks))
        except OSError as problem:
            cluster.trouble = DishsweepError(explain_os_error(problem))
            return
        except DishsweepError as problem:
            cluster.trouble = problem
            return
        if jobs.trouble:
            cluster.advice = jobs.trouble


def _connect(dask_cluster: SpecCluster, stack: ExitStack) -> Client:
    """Return a client of a cluster that we started. The `stack` closes both."""
    stack.callback(_close_quietly, dask_cluster.close)
    client = Client(dask_cluster, set_as_default=False)
    stack.callback(_close_quietly, client.close)
    return client


@contextmanager
def _starting(logs: Path) -> Iterator[None]:
    """Turn an error from Dask's start into a message for the user."""
    try:
        yield
    except (ValueError, RuntimeError, OSError) as problem:
        logging.getLogger("distributed").exception("The cluster did not start.")
        cause = problem.__cause__ or problem
        raise DishsweepError(
            f"cluster: it cannot start: {cause}; check the keys under `cluster`, and the logs in {logs}"
        ) from None


def _close_quietly(close: Callable[..., Any]) -> None:
    """Call Dask's `close`, and ignore its errors, which must not hide the run's own outcome."""
    with suppress(Exception):
        close(timeout=15)


@contextmanager
def _logging_to(file: Path) -> Iterator[None]:
    """Send the logs of Dask and its libraries to a file, in place of the terminal."""
    handler = logging.FileHandler(file, encoding="utf-8", delay=True)
    handler.setLevel(logging.WARNING)
    handler.handleError = lambda record: None  # type: ignore[method-assign]  # the disk may be full
    with ExitStack() as stack:
        stack.callback(_close_log, handler)
        for name in ("distributed", "tornado", "tornado.application", "asyncio"):
            logger = logging.getLogger(name)
            stack.callback(setattr, logger, "handlers", logger.handlers)
            stack.callback(setattr, logger, "propagate", logger.propagate)
            logger.handlers = [handler]
            logger.propagate = False
        yield


def _close_log(handler: logging.Handler) -> None:
    with suppress(OSError):
        handler.close()


def _throwaway_keys(private_folder: Path) -> TlsConfig:
    """Make a new key and a certificate that signs itself. Only those who can read the folder can join the cluster."""
    made = Security.temporary()
    certificate = private_folder / "certificate.pem"
    certificate.write_text(made.tls_client_cert)
    key = private_folder / "key.pem"
    key.touch(mode=0o600)
    key.write_text(made.tls_client_key)
    return TlsConfig(ca_file=str(certificate), cert=str(certificate), key=str(key))


def _security(tls: TlsConfig | None) -> Any:
    """Return Dask's `Security` for these keys, or None if there are none."""
    if tls is None:
        return None
    files: dict[str, Any] = {}
    for role in ("client", "scheduler", "worker"):
        files[f"tls_{role}_cert"] = tls.cert
        files[f"tls_{role}_key"] = tls.key
    return Security(require_encryption=True, tls_ca_file=tls.ca_file, **files)


def _join(config: SchedulerConfig) -> Client:
    """Connect to a scheduler that is running already."""
    address = config.address or _address_in_file(config)
    # A client that fails to connect must be closed too, or it hangs when Python ends. So it is made in two steps.
    client = Client.__new__(Client)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")  # the scheduler need not have our libraries
            options = {"security": _security(config.tls), "timeout": config.timeout_s, "set_as_default": False}
            Client.__init__(client, address, **options)
    except Exception as problem:
        _close_quietly(client.close)
        raise DishsweepError(
            f"cluster: cannot reach the scheduler at {address} ({problem.__cause__ or problem}); "
            "check that it is running, and the address and cluster.tls"
        ) from None
    return client


def _address_in_file(config: SchedulerConfig) -> str:
    """Wait for the scheduler file, and return the address in it. Dask itself would wait for ever."""
    deadline = time.monotonic() + config.timeout_s
    while time.monotonic() < deadline:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return json.loads(Path(config.scheduler_file or "").read_bytes())["address"]
        time.sleep(0.2)
    raise DishsweepError(
        f"cluster.scheduler_file: {config.scheduler_file} did not name a scheduler within "
        f"{config.timeout_s:g} s; start `dask scheduler --scheduler-file` with that path"
    )
