"""Run tasks on a Dask cluster, and never wait for ever. Only names and indices travel; arrays go by disk."""

import asyncio
import itertools
import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import Future, KilledWorker

from dishsweep.cluster.connection import Cluster
from dishsweep.cluster.remote import fingerprint, portable_task
from dishsweep.cluster.tasks import Task, Then
from dishsweep.errors import DishsweepError

_MOST_SUBMITTED = 2000  # tasks at once, which bounds the scheduler's memory
_CHECK_EVERY_S = 1.0
_LOST = "cluster: the connection to the scheduler was lost; start it again, then run the same command to resume"

Finished = queue.SimpleQueue[tuple[Future, Any]]


class Pool:
    """The workers of a cluster. Each must see the results `folder`, and proves it by reading a file in `logs`.

    `check` is called while the pool waits, and may raise an error to end the wait.
    """

    def __init__(self, cluster: Cluster, folder: Path, logs: Path, check: Callable[[], None] = lambda: None) -> None:
        self._cluster = cluster
        self._folder = folder
        self._logs = logs
        self._check = check
        self._function = portable_task()
        self._last_progress = time.monotonic()

    def run(self, tasks: Iterable[Task], then: Then) -> None:
        """Run the tasks, and those that `then` gives for each result."""
        token = uuid.uuid4().hex
        proof = self._logs / f"{token}.token"
        proof.write_text(token)
        running: dict[Future, Task] = {}
        try:
            self._run(iter(tasks), then, proof, running)
        finally:
            proof.unlink(missing_ok=True)
            for future in running:  # the cluster may be someone else's, and must not go on with our tasks
                future.release()

    def _run(self, tasks: Iterator[Task], then: Then, proof: Path, running: dict[Future, Task]) -> None:
        self._last_progress = time.monotonic()
        keys = (f"dishsweep_task-{proof.stem}-{number}" for number in itertools.count())
        follow_ups = deque[Task]()
        finished = Finished()
        while True:
            while len(running) < _MOST_SUBMITTED and finished.empty():
                task = follow_ups.popleft() if follow_ups else next(tasks, None)
                if task is None:
                    break
                running[self._submit(task, next(keys), proof, finished)] = task
            if not running:
                return
            future, outcome = self._wait(finished)
            task = running.pop(future)
            follow_ups.extend(then(task, _result(outcome)) or ())

    def _submit(self, task: Task, key: str, proof: Path, finished: Finished) -> Future:
        client = self._cluster.client
        call = pickle.dumps((task.function, task.arguments))  # so that the scheduler need not have dishsweep
        arguments = (fingerprint(), str(self._folder), str(proof), call)
        try:
            future = client.submit(self._function, *arguments, key=key, priority=-task.rank)
        except Exception:
            raise self._cluster.trouble or DishsweepError(_LOST) from None

        async def deliver() -> None:  # on the client's own loop: `result()` would block if the worker died just now
            try:
                finished.put((future, await future))
            except (Exception, asyncio.CancelledError) as problem:
                finished.put((future, problem))

        assert client.loop is not None
        client.loop.add_callback(deliver)
        return future

    def _wait(self, finished: Finished) -> tuple[Future, Any]:
        """Return the next task that has finished, with its outcome."""
        while True:
            self._check()
            if self._cluster.trouble is not None:
                raise self._cluster.trouble
            with suppress(queue.Empty):
                done = finished.get(timeout=_CHECK_EVERY_S)
                self._last_progress = time.monotonic()
                return done
            self._require_workers()

    def _require_workers(self) -> None:
        """Raise an error once no worker has been able to work for `timeout_s`."""
        timeout_s = self._cluster.timeout_s
        states = self._worker_states()
        paused = states.count("paused")
        if "busy" in states or (states and not paused):
            self._last_progress = time.monotonic()
        if time.monotonic() - self._last_progress <= timeout_s:
            return
        if paused:
            raise DishsweepError(
                f"cluster: {paused} worker(s) have been paused for want of memory for {timeout_s:g} s; "
                "start them with --memory-limit 0 or a higher one, then run the same command to resume"
            )
        raise DishsweepError(
            f"cluster: no workers came within {timeout_s:g} s; {self._cluster.advice}, or raise cluster.timeout_s"
        )

    def _worker_states(self) -> list[str]:
        """Return a word for each worker: "busy", or Dask's own status."""

        def states(dask_scheduler: Any) -> list[str]:  # nested, so that it travels by value
            workers = dask_scheduler.workers.values()
            return [
                "busy" if worker.metrics.get("task_counts", {}).get("executing") else worker.status.name
                for worker in workers
            ]

        client = self._cluster.client
        try:
            return client.sync(client.run_on_scheduler, states, callback_timeout=max(self._cluster.timeout_s, 10))
        except Exception:
            raise DishsweepError(_LOST) from None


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
