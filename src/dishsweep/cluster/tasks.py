"""Define a task, and run tasks in this process."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol


@dataclass(frozen=True)
class Task:
    """Stands for the call `function(*arguments)`. On a cluster, tasks of a lower `rank` run first."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    rank: int = 0


Then = Callable[[Task, Any], Iterable[Task] | None]
"""Such a function takes a finished task and its result, and may return more tasks."""


class Runner(Protocol):
    """Runs tasks, calls `then` with each result, and runs the tasks that `then` returns too."""

    def __call__(self, tasks: Iterable[Task], then: Then) -> None: ...


def run_here(tasks: Iterable[Task], then: Then) -> None:
    """Run the tasks in this process, one after another."""
    for task in tasks:
        more_tasks = then(task, task.function(*task.arguments))
        if more_tasks is not None:
            run_here(more_tasks, then)
