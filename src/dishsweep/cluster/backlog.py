"""Hold the tasks that wait to be submitted, and hand them out in groups that keep the scheduler ahead of the workers.

The scheduler takes some milliseconds for each submission, and takes them one after another. If the tasks are short and
the workers are many, the workers would wait for it. One submission then carries several tasks, which a worker runs in
turn. A task does the same in a group as it does alone.
"""

import itertools
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from typing import Any

from dishsweep.cluster.tasks import Task

# A group should last this long for each worker of the cluster. That is about ten times the cost of a submission.
_SECONDS_FOR_EACH_WORKER = 0.1
_GROUPS_LEFT_FOR_EACH_WORKER = 2  # groups shrink toward the end, so that the workers finish together
_MOST_SHRINKING = 6  # a group that shrank by a larger factor would end before the scheduler had served the others
_LARGEST_GROUP = 100


class Backlog:
    """Holds the tasks of one run of a pool. It draws them from `tasks` only as it needs them."""

    def __init__(self, tasks: Iterable[Task]) -> None:
        self._undrawn = iter(tasks)
        self._drawn = deque[Task]()
        self._follow_ups = deque[Task]()
        self._seconds = defaultdict[Callable[..., Any], float](float)
        self._handed_out = Counter[Callable[..., Any]]()
        self._finished = Counter[Callable[..., Any]]()

    def add_follow_ups(self, tasks: Iterable[Task]) -> None:
        """Add tasks that go before those that the run began with."""
        self._follow_ups.extend(tasks)

    def record(self, group: list[Task], seconds: float) -> None:
        """Record the time that a worker took for a group."""
        function = group[0].function
        self._seconds[function] += seconds
        self._finished[function] += len(group)

    def next_group(self, workers: int) -> list[Task]:
        """Remove and return the next tasks, which all have one function. The list is empty if no task waits."""
        self._draw(1)
        waiting = self._follow_ups or self._drawn
        if not waiting:
            return []
        function = waiting[0].function
        size = self._group_size(function, waiting, workers)
        group = [waiting.popleft()]
        while len(group) < size and waiting and waiting[0].function is function:
            group.append(waiting.popleft())
        self._handed_out[function] += len(group)
        return group

    def _group_size(self, function: Callable[..., Any], waiting: deque[Task], workers: int) -> int:
        """Return the size of the next group, which is taken from the tasks in `waiting`."""
        wanted = self._wanted_size(function, workers)
        if wanted <= 1:
            return 1
        groups = _GROUPS_LEFT_FOR_EACH_WORKER * workers
        self._draw(wanted * groups)
        share_of_the_rest = len(waiting) // groups
        share_of_all = (len(waiting) + self._handed_out[function]) // groups
        smallest = min(wanted // _MOST_SHRINKING, share_of_all)
        return min(wanted, max(share_of_the_rest, smallest))

    def _wanted_size(self, function: Callable[..., Any], workers: int) -> int:
        """Return how many tasks of a function last as long as a group should. It is 1 until one has been timed."""
        if self._seconds[function] <= 0:
            return 1
        mean_seconds = self._seconds[function] / self._finished[function]
        return min(int(_SECONDS_FOR_EACH_WORKER * workers / mean_seconds), _LARGEST_GROUP)

    def _draw(self, count: int) -> None:
        """Draw tasks until `count` of them wait, or there are no more."""
        missing = max(count - len(self._drawn), 0)
        self._drawn.extend(itertools.islice(self._undrawn, missing))
