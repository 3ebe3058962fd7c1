"""Run tasks on a Dask cluster, and never wait for ever. Tasks carry only names and indices; arrays go by disk."""

import asyncio
import itertools
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import Future, KilledWorker

from dishsweep.cluster.backlog import Backlog
from dishsweep.cluster.connection import Cluster
from dishsweep.cluster.remote import fingerprint, portable_task
from dishsweep.cluster.tasks import Task, Then
from dishsweep.errors import DishsweepError

_MOST_SUBMITTED = 2000  # the scheduler has at most this many groups of tasks at once, which limits its memory
_GROWTH_IN_A_SECOND = 50  # the scheduler is given this many more groups each second, up to that limit
_CHECK_EVERY_S = 1.0  # the pool looks for trouble this often while it waits
_COUNT_EVERY_S = 5.0  # the pool counts the workers this often, to choose the size of a group
_LOST = "cluster: the connection to the scheduler was lost; start it again, then run the same command to resume"

Finished = queue.SimpleQueue[tuple[Future, Any]]
"""This queue holds each finished group's future, with its outcome or its exception."""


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
        self._workers = 0
        self._next_count = time.monotonic()
        self._last_progress = time.monotonic()

    def run(self, tasks: Iterable[Task], then: Then) -> None:
        """Run the tasks, and those that `then` gives for each result."""
        token = uuid.uuid4().hex
        proof = self._logs / f"{token}.token"
        proof.write_text(token)
        running: dict[Future, list[Task]] = {}
        try:
            self._run(Backlog(tasks), then, proof, running)
        finally:
            proof.unlink(missing_ok=True)
            for future in running:  # the cluster may be someone else's, and must not go on with our tasks
                future.release()

    def _run(self, backlog: Backlog, then: Then, proof: Path, running: dict[Future, list[Task]]) -> None:
        started = time.monotonic()
        self._last_progress = started
        keys = (f"dishsweep_task-{proof.stem}-{number}" for number in itertools.count())
        finished = Finished()
        while True:
            self._count_workers()
            most_running = _most_running(self._workers, time.monotonic() - started)
            while len(running) < most_running and finished.empty():
                group = backlog.next_group(self._workers)
                if not group:
                    break
                future = self._submit(group, next(keys), proof, finished)
                running[future] = group
            if not running:
                return
            done = self._wait(finished)
            if done is None:
                continue
            future, outcome = done
            group = running.pop(future)
            results, seconds = _result(outcome)
            backlog.record(group, seconds)
            for task, result in zip(group, results, strict=True):
                backlog.add_follow_ups(then(task, result) or ())

    def _count_workers(self) -> None:
        """Count the workers again, unless that was done a short time ago."""
        if time.monotonic() >= self._next_count:
            self._workers = len(self._worker_states())
            self._next_count = time.monotonic() + _COUNT_EVERY_S

    def _submit(self, group: list[Task], key: str, proof: Path, finished: Finished) -> Future:
        """Submit a group of tasks. Its outcome will be put in the queue `finished`."""
        client = self._cluster.client
        calls = [(task.function, task.arguments) for task in group]
        pickled_calls = pickle.dumps(calls)  # so that the scheduler need not have dishsweep
        arguments = (fingerprint(), str(self._folder), str(proof), pickled_calls)
        try:
            future = client.submit(self._function, *arguments, key=key, priority=-group[0].rank)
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

    def _wait(self, finished: Finished) -> tuple[Future, Any] | None:
        """Return the next group that has finished, with its outcome. Return None if none finishes soon."""
        self._check()
        if self._cluster.trouble is not None:
            raise self._cluster.trouble
        with suppress(queue.Empty):
            done = finished.get(timeout=_CHECK_EVERY_S)
            self._last_progress = time.monotonic()
            return done
        self._require_workers()
        return None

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
            raise self._cluster.trouble or DishsweepError(_LOST) from None


def _most_running(workers: int, seconds: float) -> int:
    """Return how many groups the scheduler may have, some `seconds` after a run of the pool began.

    At first it has just enough to keep the `workers` busy, because tasks cannot be grouped until one has been timed.
    The number then grows, because a cluster that adds workers judges its need by the tasks that wait.
    """
    if workers == 0:
        return _MOST_SUBMITTED
    return min(2 * workers + int(_GROWTH_IN_A_SECOND * seconds) + 1, _MOST_SUBMITTED)


def _result(outcome: Any) -> Any:
    """Return a group's results with the seconds that they took, or raise the error that its outcome stands for."""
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
