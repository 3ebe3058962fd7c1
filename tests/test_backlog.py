"""Short tasks go to many workers in groups, and each still runs once and gives its own result."""

import pytest

from dishsweep.cluster.backlog import Backlog
from dishsweep.cluster.connection import open_cluster
from dishsweep.cluster.pool import Pool
from dishsweep.cluster.tasks import Task
from dishsweep.config.cluster import LocalConfig


def tasks_of(function, count):
    return [Task(function, (number,)) for number in range(count)]


def groups_of(tasks, workers, seconds):
    """Return all the groups, if each task takes `seconds`."""
    backlog = Backlog(tasks)
    groups = []
    while group := backlog.next_group(workers):
        groups.append(group)
        backlog.record(group, seconds * len(group))
    return groups


def test_short_tasks_are_grouped_in_their_order_and_the_groups_shrink():
    tasks = tasks_of(abs, 50_000)
    groups = groups_of(tasks, workers=256, seconds=0.2)
    assert [task for group in groups for task in group] == tasks
    first, *sizes = map(len, groups)
    assert first == 1
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-2] <= sizes[0] / 4
    assert len(groups) < len(tasks) / 10


@pytest.mark.parametrize(
    ("count", "workers", "seconds"), [(5000, 256, 60), (5000, 2, 0.3), (500, 256, 0.001), (500, 0, 0.001)]
)
def test_tasks_stay_alone_if_they_are_long_or_few_or_the_workers_are_few(count, workers, seconds):
    assert len(groups_of(tasks_of(abs, count), workers, seconds)) == count


def test_a_group_has_only_one_function():
    groups = groups_of((tasks_of(abs, 7) + tasks_of(str, 5)) * 50, workers=4, seconds=0.001)
    assert max(map(len, groups)) == 7
    assert all(len({task.function for task in group}) == 1 for group in groups)


def test_follow_ups_go_first_and_other_tasks_are_drawn_only_when_needed():
    tasks = iter(tasks_of(abs, 10))
    backlog = Backlog(tasks)
    backlog.add_follow_ups(tasks_of(str, 1))
    assert backlog.next_group(4) == tasks_of(str, 1)
    assert backlog.next_group(4) == tasks_of(abs, 1)
    assert len(list(tasks)) == 9


@pytest.mark.slow
def test_each_task_of_a_group_gives_its_own_result_and_its_follow_ups(tmp_path):
    results = []

    def then(task, result):
        results.append((task.function.__name__, *task.arguments, result))
        return [Task(str, task.arguments)] if task.function is hex else None

    with open_cluster(LocalConfig(kind="local"), 1, tmp_path) as cluster:
        Pool(cluster, tmp_path, tmp_path).run(tasks_of(hex, 2000), then)
        submissions = cluster.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    expected = [(function.__name__, number, function(number)) for function in (hex, str) for number in range(2000)]
    assert sorted(results) == expected
    assert 0 < submissions < len(results) / 2
