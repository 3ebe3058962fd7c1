"""Running tasks on the cluster, and never waiting for ever. Only names and indices travel; arrays go by disk."""

import asyncio
import itertools
import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker

from dishsweep.cluster.connection import Connection
from dishsweep.cluster.remote import fingerprint, portable_task
from dishsweep.cluster.tasks import Task, Then
from dishsweep.errors import DishsweepError

_IN_FLIGHT = 2000
_CHECK_EVERY = 1.0  # seconds
_LOST = "cluster: the connection to the scheduler was lost; start it again, then run the same command to resume"


class Pool:
    """Several threads may run tasks at once. Workers must see the results `folder`, which a file in `logs` proves."""

    def __init__(self, connection: Connection, folder: Path) -> None:
        self.connection, self._token, self._serial = connection, uuid.uuid4().hex, itertools.count()
        self._mark, self._folder = connection.logs / f"{self._token}.token", folder
        self._mark.write_text(self._token)
        self._portable, self._progress, self._running = portable_task(), time.monotonic(), dict[int, int]()

    def run(self, tasks: Iterable[Task], then: Then, log: Callable[[str], None]) -> None:
        """Run the tasks, and those that `then` gives for each result. No cluster is started for no work."""
        waiting, rest = deque[Task](), iter(tasks)
        waiting.extend(itertools.islice(rest, 1))
        if not waiting:
            return
        began, client = time.perf_counter(), self.connection.client()
        started, seconds, self._progress = time.perf_counter(), list[float](), time.monotonic()
        running, finished = dict[Future, Task](), queue.SimpleQueue[tuple[Future, Any]]()
        try:
            while True:
                while (
                    len(running) < _IN_FLIGHT
                    and finished.empty()
                    and (task := waiting.popleft() if waiting else next(rest, None))
                ):
                    running[self._submit(client, task, finished)] = task
                self._count(id(running), len(running))
                if not running:
                    break
                try:
                    future, outcome = finished.get(timeout=_CHECK_EVERY)
                except queue.Empty:
                    self._watch(client)
                    continue
                if self.connection.trouble is not None:
                    raise self.connection.trouble
                (result, spent), self._progress = _result(outcome), time.monotonic()
                seconds.append(spent)
                waiting.extend(then(running.pop(future), result) or ())
                if not running and not waiting:
                    waiting.extend(itertools.islice(rest, 1))
        finally:
            self._count(id(running), 0)
        log(
            f"{len(seconds)} tasks, {sum(seconds):.3f} s of work, the longest {max(seconds):.3f} s, "
            f"in {time.perf_counter() - started:.3f} s after {started - began:.3f} s to connect"
        )

    def _count(self, caller: int, tasks: int) -> None:
        self._running[caller] = tasks
        self.connection.tasks = sum(self._running.copy().values())

    def _submit(self, client: Client, task: Task, finished: "queue.SimpleQueue[tuple[Future, Any]]") -> Future:
        call = pickle.dumps((task.function, task.arguments))  # so that the scheduler need not have dishsweep
        arguments = (fingerprint(), str(self._folder), str(self._mark), self._token, call)
        key = f"dishsweep_task-{self._token}-{next(self._serial)}"
        try:
            future = client.submit(self._portable, *arguments, key=key, priority=-task.rank)
        except Exception:
            raise self.connection.trouble or DishsweepError(_LOST) from None

        async def deliver() -> None:  # on the client's own loop, since a result may be lost before it is fetched
            try:
                finished.put((future, await future))
            except (Exception, asyncio.CancelledError) as problem:
                finished.put((future, problem))

        assert client.loop is not None
        client.loop.add_callback(deliver)
        return future

    def _watch(self, client: Client) -> None:
        """End the wait once no worker has been able to work for `timeout_s`."""
        config = self.connection.config
        if self.connection.trouble is not None:
            raise self.connection.trouble
        try:
            told = client.sync(client.scheduler.identity, n_workers=-1, callback_timeout=max(config.timeout_s, 10))
        except Exception:
            raise DishsweepError(_LOST) from None
        workers = told["workers"].values()
        paused = [worker for worker in workers if worker.get("status") == "paused"]
        busy = any(worker.get("metrics", {}).get("task_counts", {}).get("executing") for worker in workers)
        if busy or (workers and not paused):
            self._progress = time.monotonic()
        elif time.monotonic() - self._progress > config.timeout_s + 2 * bool(paused):
            if paused:
                raise DishsweepError(
                    f"cluster: {len(paused)} worker(s) have been paused for want of memory for {config.timeout_s:g} s; "
                    "start them with --memory-limit 0 or a higher one, then run the same command to resume"
                )
            fix = (
                "start `dask worker` processes"
                if config.kind == "scheduler"
                else f"see the logs in {self.connection.logs}"
            )
            fix = self.connection.last_failure or fix
            raise DishsweepError(
                f"cluster: no workers came within {config.timeout_s:g} s; {fix}, or raise cluster.timeout_s"
            )

    def close(self) -> None:
        self.connection.close()
        self._mark.unlink(missing_ok=True)


def _result(outcome: Any) -> Any:
    if isinstance(outcome, KilledWorker):
        raise DishsweepError(
            "workers died again and again on one task, most likely for want of memory or walltime; "
            "give them more, then run the same command to resume"
        )
    if isinstance(outcome, CancelledError | asyncio.CancelledError | OSError):
        raise DishsweepError(_LOST)
    if isinstance(outcome, BaseException):
        raise outcome
    kind, value = outcome
    if kind == "refused":
        raise DishsweepError(value)
    if kind == "failed":
        raise RuntimeError(value.strip().splitlines()[-1]) from RuntimeError(value)
    return value
