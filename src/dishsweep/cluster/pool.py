"""Run tasks on a Dask cluster, and never wait for ever. Tasks carry only names and indices; arrays go by disk."""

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

_MOST_SUBMITTED = 2000  # the scheduler has at most this many tasks at once, which limits its memory
_CHECK_EVERY_S = 1.0  # the pool looks for trouble this often while it waits
_LOST = "cluster: the connection to the scheduler was lost; start it again, then run the same command to resume"

Finished = queue.SimpleQueue[tuple[Future, Any]]
"""This queue holds each finished task's future, with its outcome or its exception."""


class Pool:
    """Runs tasks on a cluster's workers. Each must see the results `folder`, and proves it by reading a file in `logs`.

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
                future = self._submit(task, next(keys), proof, finished)
                running[future] = task
            if not running:
                return
            future, outcome = self._wait(finished)
            task = running.pop(future)
            more_tasks = then(task, _result(outcome))
            if more_tasks is not None:
                follow_ups.extend(more_tasks)

    def _submit(self, task: Task, key: str, proof: Path, finished: Finished) -> Future:
        """Submit a task. Its outcome will be put in the queue `finished`."""
        client = self._cluster.client
        call = pickle.dumps((task.function, task.arguments))  # so that the scheduler need not have dishsweep
        arguments = (fingerprint(), str(self._folder), str(proof), call)
        try:
            future = client.submit(self._function, *arguments, key=key, priority=-task.rank)
        except Exception:
            raise self._cluster.trouble or DishsweepError(_LOST) from None

        # This runs on the client's own event loop, because `future.result()` would block if the worker had just died.
        async def deliver() -> None:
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
        all_can_work = len(states) > 0 and paused == 0
        if "busy" in states or all_can_work:
            self._last_progress = time.monotonic()
        if time.monotonic() - self._last_progress <= timeout_s:
            return
        if paused:
            raise DishsweepError(
                f"cluster: {paused} worker(s) have been paused for lack of memory for {timeout_s:g} s; "
                "start them with --memory-limit 0 or a higher one, then run the same command to resume"
            )
        raise DishsweepError(
            f"cluster: no workers came within {timeout_s:g} s; {self._cluster.advice}, or raise cluster.timeout_s"
        )

    def _worker_states(self) -> list[str]:
        """Return a word for each worker: "busy", or Dask's own status."""

        # Dask sends the code of a nested function, and not just its name, so the scheduler need not have dishsweep.
        def states(dask_scheduler: Any) -> list[str]:
            words = []
            for worker in dask_scheduler.workers.values():
                executing = worker.metrics.get("task_counts", {}).get("executing")
                words.append("busy" if executing else worker.status.name)
            return words

        client = self._cluster.client
        try:
            return client.sync(client.run_on_scheduler, states, callback_timeout=max(self._cluster.timeout_s, 10))
        except Exception:
            raise DishsweepError(_LOST) from None


def _result(outcome: Any) -> Any:
    """Return a task's result, or raise the error that its outcome stands for."""
    if isinstance(outcome, KilledWorker):
        raise DishsweepError(
            "workers died again and again on one task, most likely for lack of memory or walltime; "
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
        last_line = value.strip().splitlines()[-1]  # `value` is the worker's traceback
        raise RuntimeError(last_line) from RuntimeError(value)
    return value
