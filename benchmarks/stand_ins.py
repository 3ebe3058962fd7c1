"""Stand-ins for the tasks of a study, for many_workers.py.

A rehearsal runs a few real tasks of each kind, and keeps their times, results and files as samples. A stand-in sleeps
for a sample's time, and links the sample's files to where the real task would have written its own. The later stages
therefore find files of the right number and size. The numbers in those files are those of other designs.
"""

import os
import sys
import time
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dishsweep.cluster.remote import tune_process
from dishsweep.cluster.tasks import Task
from dishsweep.pipeline.draw import draw_plot, write_page
from dishsweep.pipeline.sealing import checksums_of
from dishsweep.pipeline.study import write_designs
from dishsweep.pipeline.synthesize import solve_plane

PLANES_TIMED = 4  # for each number of elements


@dataclass(frozen=True)
class Sample:
    """Holds what one real task took and gave. `files` has a copy of each file that it wrote, by a name.

    Among many workers, each drawing is the first on its worker. It then takes `start_seconds` more, to import
    matplotlib and to open the survey.
    """

    seconds: float
    result: Any
    files: dict[str, Path] = field(default_factory=dict)
    start_seconds: float = 0.0


def kind_of(task):
    """Return a name that the tasks of about the same cost share."""
    if task.function is solve_plane:
        work, _ = task.arguments[0][0]
        return f"plane of {work.elements} elements"
    figure = task.arguments[2] if task.function is draw_plot else ""
    return f"{task.function.__name__} {figure}".strip()


def place_of(task, name):
    """Return where a task writes its file of this name. A plane's files are named by their numbers."""
    if task.function is solve_plane:
        _, order = task.arguments[0][int(name)]
        return order.path
    _, writer, chunk, _, _, parts = task.arguments
    if name == "rows":
        return parts / str(chunk)
    return writer.path / name.replace("/c.0", f"/c.{chunk}")


def names_written(task):
    """Return the names of the files that a finished task wrote, if a later stage reads them."""
    if task.function is solve_plane:
        return [str(number) for number in range(len(task.arguments[0]))]
    if task.function is write_designs:
        store = task.arguments[1].path
        return ["rows", *(file.relative_to(store).as_posix() for file in store.glob("*/c.0*"))]
    return []


def link(source, target):
    """Link a file. The usual case is one call, because hundreds of stand-ins share two processors."""
    try:
        os.link(source, target)
    except (FileNotFoundError, FileExistsError):
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        os.link(source, target)


def stand_in(task, sample):
    """Take as long as the sample did, and leave its files and its result in place of the task's own."""
    end = time.monotonic() + sample.start_seconds + sample.seconds
    for name, file in sample.files.items():
        link(file, place_of(task, name))
    result = sample.result
    if task.function is write_designs:
        _, writer, chunk, configs, _, _ = task.arguments
        outcomes, *others = result
        first = chunk * writer.designs_in_a_chunk
        result = ({first + number: outcomes[number] for number in range(len(configs))}, *others)
    if task.function is checksums_of:
        _, names = task.arguments
        result = dict.fromkeys(names, "not computed")
    time.sleep(max(end - time.monotonic(), 0))
    return result


def timed(task):
    """Run a task as a worker does. Return the processor's seconds, and the result."""
    tune_process()
    start = time.process_time()
    result = task.function(*task.arguments)
    return time.process_time() - start, result


class Rehearsal:
    """Collects samples of each kind of task, and keeps their files in `folder`."""

    def __init__(self, folder):
        self.folder = folder
        self.samples = defaultdict(list)
        self.samples_given = defaultdict(int)
        self.drawing_start = None

    def forget_the_method(self):
        """Forget all but the drawings, which take as long for another method and are slow to time."""
        self.samples = defaultdict(list, {kind: kept for kind, kept in self.samples.items() if kept[0].start_seconds})

    def run(self, tasks, then):
        """Run some tasks for real, and let stand-ins do the others at once."""
        tasks = list(tasks)
        self._time_planes([task for task in tasks if task.function is solve_plane])
        for task in tasks:
            if kind_of(task) not in self.samples:
                self._time_one(task)
            result = stand_in(task, replace(self.sample_for(task), seconds=0, start_seconds=0))
            self.run(then(task, result) or (), then)

    def sample_for(self, task):
        """Return the samples of the task's kind in turn."""
        kind = kind_of(task)
        self.samples_given[kind] += 1
        return self.samples[kind][self.samples_given[kind] % len(self.samples[kind])]

    def _time_planes(self, tasks):
        """Time planes that are spread evenly over the designs and over the defocuses."""
        if tasks:
            timed(tasks[0])  # a worker computes many planes, and only its first pays for the imports
        for kind in dict.fromkeys(map(kind_of, tasks)):
            alike = [task for task in tasks if kind_of(task) == kind]
            alike.sort(key=lambda task: task.arguments[0][0][0].plane.defocus)
            for number in range(PLANES_TIMED):
                task = alike[int((number + 0.5) / PLANES_TIMED * len(alike))]
                self._keep(task, *timed(task))

    def _time_one(self, task):
        if task.function not in (draw_plot, write_page):
            self._keep(task, *timed(task))
            return
        seconds, result = timed(task)
        if self.drawing_start is None:
            first_seconds = seconds
            seconds, result = timed(task)
            self.drawing_start = first_seconds - seconds
        self._keep(task, seconds, result, self.drawing_start)

    def _keep(self, task, seconds, result, start_seconds=0.0):
        samples = self.samples[kind_of(task)]
        files = {}
        for name in names_written(task):
            files[name] = self.folder / kind_of(task) / str(len(samples)) / name
            link(place_of(task, name), files[name])
        samples.append(Sample(seconds, result, files, start_seconds))
        print(f"{kind_of(task)}: {seconds:.2f} s, after a start of {start_seconds:.2f} s", file=sys.stderr)


class Sleepers:
    """Hands a stand-in for each task to `run_tasks`.

    `slept` adds up the seconds that the tasks would take on one worker. `waited` is the time in `run_tasks`.
    """

    def __init__(self, rehearsal, run_tasks):
        self.rehearsal = rehearsal
        self.run_tasks = run_tasks
        self.slept = 0.0
        self.waited = 0.0

    def run(self, tasks, then):
        def after_stand_in(sleeper, result):
            task, _ = sleeper.arguments
            return map(self._sleeper, then(task, result) or ())

        start = time.perf_counter()
        self.run_tasks(map(self._sleeper, tasks), after_stand_in)
        self.waited += time.perf_counter() - start

    def _sleeper(self, task):
        sample = self.rehearsal.sample_for(task)
        self.slept += sample.seconds
        return Task(stand_in, (task, sample), task.rank)
