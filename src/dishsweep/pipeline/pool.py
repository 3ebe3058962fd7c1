"""Running tasks on the cluster, and never waiting for ever. Only names and indices travel; arrays go by disk."""

import itertools
import queue
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future, KilledWorker

from dishsweep.errors import DishsweepError
from dishsweep.pipeline.cluster import Health, connect
from dishsweep.pipeline.job import Job
from dishsweep.pipeline.remote import fingerprint, portable_task

_IN_FLIGHT = 4000
_CHECK_EVERY = 1.0  # seconds


@dataclass(frozen=True)
class Task:
    """`function(design, folder, *arguments)`. Tasks of a lower `rank` run first, which keeps a worker on one plane."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    rank: int


def run_tasks(job: Job, tasks: list[Task], then: Callable[[Task, Any], Iterable[Task]]) -> None:
    """Run the tasks, and those that `then` gives for each result. No cluster is started for no work."""
    if not tasks:
        return
    began = time.perf_counter()
    with connect(job) as (client, health):
        started, portable, serial = time.perf_counter(), portable_task(), itertools.count()
        waiting, running, finished = deque(tasks), dict[Any, Task](), queue.SimpleQueue[Any]()
        watch, seconds = _Watch(job, client, health), list[float]()
        while waiting or running:
            while waiting and len(running) < _IN_FLIGHT:
                task = waiting.popleft()
                call = (str(job.folder.root), job.plan.token, task.function.__module__, task.function.__name__)
                key = f"dishsweep_task-{job.plan.token}-{job.name}-{next(serial)}"
                future = client.submit(portable, fingerprint(), *call, task.arguments, key=key, priority=-task.rank)
                running[future] = task
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_CHECK_EVERY)
            except queue.Empty:
                watch.check()
                continue
            task, (result, spent) = running.pop(future), _result(future)
            watch.reset()
            seconds.append(spent)
            waiting.extendleft(reversed(list(then(task, result))))
        job.log(
            f"{len(seconds)} tasks, {sum(seconds):.3f} s of work, the longest {max(seconds):.3f} s, "
            f"in {time.perf_counter() - started:.3f} s after {started - began:.3f} s to connect"
        )


_LOST = "cluster: the connection to the scheduler was lost; start it again, then run the same command to resume"


def _result(future: Future) -> Any:
    try:
        outcome, value = future.result()
    except KilledWorker:
        raise DishsweepError(
            "workers died again and again on one task, most likely for want of memory or walltime; "
            "give them more, then run the same command to resume"
        ) from None
    except (CancelledError, OSError):
        raise DishsweepError(_LOST) from None
    if outcome == "refused":
        raise DishsweepError(value)
    if outcome == "failed":
        raise RuntimeError(value.strip().splitlines()[-1]) from RuntimeError(value)
    return value


class _Watch:
    """Ends the wait once there have been no workers for `timeout_s`."""

    def __init__(self, job: Job, client: Client, health: Health) -> None:
        self.job, self.client, self.health = job, client, health
        self.reset()

    def reset(self) -> None:
        self.seen = time.monotonic()

    def check(self) -> None:
        config = self.job.design.config.cluster
        self.health()
        try:
            workers = self.client.sync(self.client.scheduler.ncores, callback_timeout=max(config.timeout_s, 10))
        except Exception:
            raise DishsweepError(_LOST) from None
        if workers:
            self.reset()
        elif time.monotonic() - self.seen > config.timeout_s:
            fix = {"scheduler": "start `dask worker` processes"}.get(
                config.kind, f"see the logs in {self.job.log_file.parent}"
            )
            raise DishsweepError(
                f"cluster: no workers came within {config.timeout_s:g} s; {fix}, or raise cluster.timeout_s"
            )
