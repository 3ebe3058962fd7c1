"""Running surveys: as real processes, or stage by stage in this one."""

import contextlib
import copy
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml

from dishsweep import cli, open_survey
from dishsweep.cluster.tasks import run_here
from dishsweep.design.study import Study
from dishsweep.pipeline.blocks import write_blocks
from dishsweep.pipeline.goal_trial import form_beams
from dishsweep.pipeline.plan import is_drawing
from dishsweep.pipeline.prepare import Preparation
from dishsweep.pipeline.progress import Silent
from dishsweep.pipeline.published import restore_batches, write_pointers
from dishsweep.pipeline.run import perform
from dishsweep.pipeline.stages import Run
from dishsweep.store.folder import ResultsFolder

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
NO_PLOTS = ("--no-plots",)
# The verdict's trial of for_goal stores nothing, and the other tasks only copy beams.
NOT_SOLVING = {form_beams, write_blocks, write_pointers, restore_batches}

SMALL = {
    "name": "small",
    "frequency": "12 GHz",
    "reflector": {"diameter": "12 lambda", "f_over_d": 0.45},
    "feed": {
        "element": {"model": "half_angle", "exponent": 6},
        "polarization": "y",
        "array": {"layout": "square", "size": [3, 3], "spacing": "0.6 lambda"},
    },
    "sweep": {"defocus": ["0 lambda", "0.5 lambda"], "scan_theta_deg": [0, 3], "scan_phi_deg": [0]},
    "field_of_view_deg": 28,
    "synthesis": [{"method": "least_squares"}],
}

# Long enough in each stage for a fault to land in the middle of it.
LONGER = {
    "feed.array.size": [7, 7],
    "reflector.diameter": "40 lambda",
    "field_of_view_deg": 14,
    "sweep.defocus": {"start": "0 lambda", "stop": "2.75 lambda", "step": "0.25 lambda"},
    "sweep.scan_theta_deg": {"start": 0, "stop": 3, "step": 0.5},
    "sweep.scan_phi_deg": [0, 45],
}


# Four designs, refined.
STUDY = {
    "vary": {"feed.array.size": [[3, 3], [4, 4]], "reflector.f_over_d": [0.4, 0.5]},
    "sweep.defocus": ["0 lambda", "0.5 lambda", "1 lambda"],
    "goal": {"refine": True},
}


def config(changes=None):
    """SMALL, with dotted keys replaced, or removed by None."""
    data = copy.deepcopy(SMALL)
    for dotted, value in (changes or {}).items():
        *parents, last = dotted.split(".")
        place = data
        for parent in parents:
            place = place[parent]
        if value is None:
            del place[last]
        else:
            place[last] = copy.deepcopy(value)
    return data


def seeds(quick, count):
    """`range(count)`, with all but the first `quick` left to `make test-slow`."""
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in range(count)]


def write_config(folder, changes=None, name="survey.yaml"):
    path = Path(folder) / name
    path.write_text(yaml.safe_dump(config(changes), allow_unicode=True, sort_keys=False), encoding="utf-8")
    return path


class Inline:
    """The real stages, with their tasks run here in turn. `tasks` lists what was done."""

    def __init__(self, config_file, out, draw=False):
        self.folder = ResultsFolder(Path(out).absolute())
        self.tasks = []
        if self.folder.work.exists():
            self.folder.recover()
        prepared = Preparation(Study.from_file(Path(config_file)), self.folder)
        prepared.commit()
        self.notes = prepared.notes
        self.due = prepared.due
        jobs = [job for job in self.due if draw or not is_drawing(job)]
        perform(Run.of(self.folder, prepared.plan, self._serial, Silent()), jobs)

    def _serial(self, tasks, then):
        def noted(task, result):
            if task.function not in NOT_SOLVING:
                self.tasks.append((task.function.__name__, *task.arguments))
            return then(task, result)

        run_here(tasks, noted)

    def count(self, function):
        return sum(task[0] == function for task in self.tasks)


def survey_of(folder, changes=None):
    """A finished survey in `folder`/out."""
    Path(folder).mkdir(exist_ok=True)
    Inline(write_config(folder, changes), Path(folder) / "out")
    return open_survey(Path(folder) / "out")


def command(*words):
    """Call the command line in this process. Returns 0, or the message or code with which it exits."""
    try:
        cli.main([str(word) for word in words])
    except SystemExit as stop:
        return stop.code or 0
    return 0


@contextlib.contextmanager
def started(*words, **options):
    """A process in a group of its own, which is ended on the way out."""
    process = subprocess.Popen(
        [str(word) for word in words],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        start_new_session=True,
        **options,
    )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stdout.close()


def finished(*words, code=0, timeout=280, **options):
    """The output of a process that must exit with `code`, and show no traceback."""
    with started(*words, **options) as process:
        output = process.communicate(timeout=timeout)[0]
    assert process.returncode == code, output
    assert "Traceback" not in output, output
    return output


def run_words(config_file, out, *more):
    return (BIN / "dishsweep", "run", config_file, "--out", out, "--cores", 2, *more)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def alive(processes):
    living = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def workers(process):
    """The Dask workers that a process has started on this machine. They are children of its fork server."""
    found = []
    with contextlib.suppress(psutil.NoSuchProcess):
        for child in alive(psutil.Process(process.pid).children(recursive=True)):
            if all("forkserver" in " ".join(member.cmdline()) for member in (child, child.parent() or child)):
                found.append(child)
    return found


def assert_identical(one, other):
    """Every stored number and every cell of the table is the same, to the last bit."""
    assert open_survey(one).dataset.identical(open_survey(other).dataset)
    assert (Path(one) / "metrics.csv").read_bytes() == (Path(other) / "metrics.csv").read_bytes()


def assert_same_numbers(one, other):
    a, b = open_survey(one).dataset, open_survey(other).dataset
    assert (a.status == b.status).all()
    np.testing.assert_allclose(a.weight, b.weight, atol=1e-5)
    for name in ("gain_dbi", "sidelobe_db", "cross_pol_db", "eirp_dbw", "spillover_efficiency"):
        np.testing.assert_allclose(a[name], b[name], atol=1e-3)
