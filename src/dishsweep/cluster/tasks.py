"""A task, and what runs some."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol


@dataclass(frozen=True)
class Task:
    """`function(*arguments)`. Tasks of a lower `rank` run first, whichever stage they are of."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    rank: int = 0


Then = Callable[[Task, Any], Iterable[Task] | None]
"""Takes a task and its result, and may give more tasks."""


class Runner(Protocol):
    def __call__(self, tasks: Iterable[Task], then: Then) -> None: ...


def run_here(tasks: Iterable[Task], then: Then) -> None:
    """In this process, each in turn."""
    for task in tasks:
        run_here(then(task, task.function(*task.arguments)) or (), then)
