"""Whole `dishsweep run` commands: their time and memory, against an earlier release, and how both scale.

python benchmarks/surveys.py [release] [scheduler] [whole] [workers] [planes] [scans] [elements] [huge]
"""

import atexit
import compileall
import contextlib
import copy
import functools
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import yaml
from kernel import ACCURACY_DB, CASES, fast_path, on_cores

from dishsweep.optics.solver import converge

CONFIGS = Path(__file__).parents[1] / "config"
RELEASE = "b1b2cb4"
LOG_LINE = re.compile(r"(\d+) tasks, ([\d.]+) s of work, the longest ([\d.]+) s, in ([\d.]+) s after ([\d.]+) s")


@dataclass
class Stage:
    tasks: float
    work: float
    longest: float
    tasks_wall: float
    connect: float


@dataclass
class Run:
    """Seconds and bytes. `basis` is that stage's time. In `all_processes`, a page that they share counts once."""

    wall: float
    basis: float
    stages: dict
    one_process: float
    one_worker: float
    all_processes: float
    verdict: float


def large(**changes):
    config = yaml.safe_load((CONFIGS / "examples/large.yaml").read_text(encoding="utf-8"))
    for dotted, value in changes.items():
        *parents, last = dotted.split("__")
        place = config
        for parent in parents:
            place = place[parent]
        place[last] = value
    return config


def planes(count):
    return {"start": "0 lambda", "stop": "4 lambda", "step": f"{4 / (count - 1)} lambda"}


def peak_memory(process):
    """The most that a process has ever held, where the system records it."""
    with contextlib.suppress(OSError, TypeError):
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])
    return process.memory_info().rss


@functools.cache
def earlier():
    """A copy of the first release, which runs with the same libraries."""
    folder = tempfile.mkdtemp(prefix="dishsweep-")
    atexit.register(shutil.rmtree, folder)
    packed = subprocess.run(["git", "archive", RELEASE], cwd=CONFIGS.parent, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=packed, check=True)
    compileall.compile_dir(Path(folder, "src"), quiet=2)
    return Path(folder)


def run(config, cores=2, until=None, watch_memory=True, source=None):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "config.yaml")).write_text(yaml.safe_dump(config))
        out, options = Path(folder, "out"), ["--", "--until", until] if until else []
        command = [sys.executable, "-m", "dishsweep", "run", file, "--out", out, "--cores", str(cores), *options]
        environment = os.environ | ({"PYTHONPATH": str(source / "src")} if source else {})
        start, one, worker, total, told = time.perf_counter(), 0, 0, 0, []
        process = psutil.Popen(command, stdout=subprocess.PIPE, env=environment)
        verdict = (time.perf_counter() - start for line in process.stdout if re.match(b"Best|No defocus", line))
        threading.Thread(target=told.extend, args=(verdict,)).start()
        while watch_memory and process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                forked = [m for m in family[1:] if m.cmdline() == process.cmdline() or "forkserver" in str(m.cmdline())]
                one, worker = max(one, *map(peak_memory, family)), max([worker, *map(peak_memory, forked)])
                total = max(total, sum(member.memory_full_info().pss for member in family))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(1)
        if process.wait():
            raise SystemExit("the survey failed")
        wall, work, stages = time.perf_counter() - start, out / ".dishsweep", {}
        for log in work.glob("logs/*.log"):
            if match := LOG_LINE.search(log.read_text()):
                stages[log.stem.partition("-")[0]] = Stage(*map(float, match.groups()))
        basis = float(re.search(r"done in ([\d.]+) s", (work / "logs/basis.log").read_text())[1])
        return Run(wall, basis, stages, one, worker, total, told[0] if told else np.nan)


def report(what, *figures):
    print(f"| {what} | {'; '.join(figures)} |", flush=True)


def against_release():
    """With that release's own configs."""
    paper, big = (
        yaml.safe_load((earlier() / "config" / name).read_text("utf-8"))
        for name in ("config.yaml", "examples/large.yaml")
    )
    small = copy.deepcopy(paper) | {"sweep": {"defocus": ["0 lambda", "0.5 lambda"], "scan_theta_deg": [0, 2]}}
    small["feed"]["array"]["size"], small["synthesis"] = [3, 3], paper["synthesis"][:1]
    for name, config in (("small", small), ("default", paper), ("large", big)):
        old, new = run(config, source=earlier()), run(config)
        times = (
            f"{old.wall:.1f} s to {new.wall:.1f} s: {old.wall / new.wall:.2f} ×",
            f"the verdict after {new.verdict:.1f} s",
        )
        report(f"{name} survey", *times, f"memory {old.all_processes / 1e6:.0f} MB to {new.all_processes / 1e6:.0f} MB")


def scheduler():
    """The time for which a worker is not at work, for each task."""
    config = large(sweep__defocus=planes(40))
    stages = [run(config, 2, "compute_basis", False, source).stages["basis"] for source in (earlier(), None)]
    old, new = (1e3 * (2 * stage.tasks_wall - stage.work) / stage.tasks for stage in stages)
    report("the scheduler's share of a task", f"{old:.1f} ms to {new:.1f} ms: {new / old:.2f} ×")


def whole():
    paper = yaml.safe_load((CONFIGS / "config.yaml").read_text(encoding="utf-8"))
    report("default survey", f"{run(paper).wall:.1f} s")


def workers():
    one, two = (
        run(large(sweep__defocus=planes(120)), cores, "compute_basis", watch_memory=False).basis for cores in (1, 2)
    )
    report("basis stage of 120 planes, one worker and two", f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f} ×")
    case = CASES[-1]
    sampling, _ = converge(case.antenna, np.radians(case.view_deg), ACCURACY_DB)
    one, two = (on_cores(41, fast_path, case, sampling, cores=cores) for cores in (1, 2))
    report("the kernel alone, with no Dask or disk, one process and two", f"{one / two:.2f} ×")


def _tenfold(what, small, big):
    ratio = f"{small.wall:.1f} s to {big.wall:.1f} s: {big.wall / small.wall:.1f} ×"
    work = [sum(stage.work for stage in found.stages.values()) for found in (small, big)]
    memory = f"a worker's memory {small.one_worker / 1e6:.0f} MB to {big.one_worker / 1e6:.0f} MB"
    report(f"ten times the {what}", ratio, f"the workers' time {work[1] / work[0]:.1f} ×", memory)


def more_planes():
    _tenfold("planes, 6 to 60", *(run(large(sweep__defocus=planes(count))) for count in (6, 60)))


def more_scans():
    phis = ([360 * i / count for i in range(count)] for count in (14, 140))
    _tenfold("scans, 126 to 1,260", *(run(large(sweep__defocus=planes(4), sweep__scan_phi_deg=p)) for p in phis))


def more_elements():
    small, big = (run(large(feed__array__size=size), until="aggregate") for size in ([10, 10], [40, 25]))
    for name, a, b in ((name, small.stages[name], big.stages[name]) for name in ("basis", "synthesize")):
        work = f"the workers' time {a.work:.1f} s to {b.work:.1f} s: {b.work / a.work:.1f} ×"
        job = [f"the job {small.basis:.1f} s to {big.basis:.1f} s: {big.basis / small.basis:.1f} ×"] * (name == "basis")
        report(f"ten times the elements, 100 to 1,000: {name}", *job, work)


def huge():
    sweep = {"defocus": "4 lambda", "scan_theta_deg": [i / 10 for i in range(1, 11)]}
    sweep["scan_phi_deg"] = list(range(0, 360, 36))
    config = large(reflector={"diameter": "1000 lambda", "focal_length": "400 lambda"}, feed__array__size=[40, 25])
    config |= {"sweep": sweep, "synthesis": [{"method": "least_squares", "regularization": 0.001}]}
    del config["field_of_view_deg"]
    found = run(config)
    report("1,000 λ, 1,000 elements, 100 beams", f"{found.wall:.0f} s", f"{found.all_processes / 1e9:.1f} GB in all")


BENCHMARKS = {
    "release": against_release,
    "scheduler": scheduler,
    "whole": whole,
    "workers": workers,
    "planes": more_planes,
    "scans": more_scans,
    "elements": more_elements,
    "huge": huge,
}

if __name__ == "__main__":
    print("| what | measured |\n| --- | --- |")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
