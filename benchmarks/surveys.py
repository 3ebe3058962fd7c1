"""Whole `dishsweep run` commands: their time and memory, against an earlier release, and how both scale.

python benchmarks/surveys.py [release] [snakemake] [scheduler] [whole] [workers] [planes] [scans] [elements] [huge]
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

from dishsweep.cluster.connection import open_cluster
from dishsweep.cluster.pool import Pool
from dishsweep.cluster.tasks import Task
from dishsweep.config.cluster import LocalConfig
from dishsweep.optics.radiation.solver import converge

CONFIGS = Path(__file__).parents[1] / "config"
RELEASE = "fca379d"
REPEATS = int(os.environ.get("DISHSWEEP_REPEATS", 3))


@dataclass
class Run:
    """Seconds and bytes. `stages` has each stage's time. In `all_processes`, a page that they share counts once."""

    wall: float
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
    """A copy of the last release, which runs with the same libraries."""
    folder = tempfile.mkdtemp(prefix="dishsweep-")
    atexit.register(shutil.rmtree, folder)
    packed = subprocess.run(["git", "archive", RELEASE], cwd=CONFIGS.parent, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=packed, check=True)
    compileall.compile_dir(Path(folder, "src"), quiet=2)
    return Path(folder)


def run(config, cores=2, plots=True, watch_memory=True, source=None, snakemake=False):
    """Time one command, with the dishsweep in the folder `source` or else with this one."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(yaml.safe_dump(config))
        if snakemake:
            snakefile = (source or CONFIGS.parent) / "Snakefile"
            words = ["snakemake", "-s", snakefile, "--configfile", "config.yaml", "--config", "out=out", "-q", "all"]
        else:
            words = ["dishsweep", "run", "config.yaml", "--out", "out", *([] if plots else ["--no-plots"])]
        environment = os.environ | ({"PYTHONPATH": str(source / "src")} if source else {})
        start = time.perf_counter()
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        process = psutil.Popen(
            [sys.executable, "-m", *words, "--cores", str(cores)], env=environment, cwd=folder, **streams
        )
        told = []
        verdict = (time.perf_counter() - start for line in process.stdout if re.match(b"Best|No defocus", line))
        threading.Thread(target=told.extend, args=(verdict,)).start()
        memory = memory_of(process) if watch_memory else (0, 0, 0)
        if process.wait():
            raise SystemExit("the survey failed")
        wall = time.perf_counter() - start
        stages = {}
        for log in Path(folder).glob("out/.dishsweep/logs/*.log"):
            if done := re.search(r"done in ([\d.]+) s", log.read_text()):
                stages[log.stem] = float(done[1])
        return Run(wall, stages, *memory, told[0] if told else np.nan)


def memory_of(process):
    """Watch a process to its end. Return the most memory of one process, of one worker, and of all together."""
    one = worker = total = 0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            children = process.children(recursive=True)
            one = max(one, *map(peak_memory, [process, *children]))
            worker = max([worker, *map(peak_memory, children)])
            total = max(total, sum(member.memory_full_info().pss for member in [process, *children]))
        with contextlib.suppress(psutil.TimeoutExpired):
            process.wait(1)
    return one, worker, total


def report(what, *figures):
    print(f"| {what} | {'; '.join(figures)} |", flush=True)


def released_configs():
    """Return the earlier release's own configs, by name."""
    paper, big = (
        yaml.safe_load((earlier() / "config" / name).read_text("utf-8"))
        for name in ("config.yaml", "examples/large.yaml")
    )
    small = copy.deepcopy(paper) | {"sweep": {"defocus": ["0 lambda", "0.5 lambda"], "scan_theta_deg": [0, 2]}}
    small["feed"]["array"]["size"] = [3, 3]
    small["synthesis"] = paper["synthesis"][:1]
    return {"small": small, "default": paper, "large": big}


def against_release(snakemake=False):
    """Run the release and this checkout in turn, and give the best time of each."""
    for name, config in released_configs().items():
        pairs = [
            [run(config, source=source, snakemake=snakemake) for source in (earlier(), None)] for _ in range(REPEATS)
        ]
        old, new = (min(runs, key=lambda found: found.wall) for runs in zip(*pairs, strict=True))
        report(
            f"{name} survey, by {'snakemake' if snakemake else 'dishsweep run'}",
            f"{old.wall:.1f} s to {new.wall:.1f} s: {new.wall / old.wall:.2f} × as long",
            f"the verdict after {new.verdict:.1f} s",
            f"memory {old.all_processes / 1e6:.0f} MB to {new.all_processes / 1e6:.0f} MB",
        )


def scheduler():
    """Time tasks that do nothing, which is what Dask and the pool add to each."""
    with tempfile.TemporaryDirectory() as folder, open_cluster(LocalConfig(kind="local"), 2, Path(folder)) as cluster:
        pool = Pool(cluster, Path(folder), Path(folder))
        for count in (10, 2000):  # the first few load dishsweep in the workers
            start = time.perf_counter()
            pool.run([Task(abs, (number,)) for number in range(count)], lambda task, result: None)
        report("a task that does nothing", f"{1e3 * (time.perf_counter() - start) / count:.1f} ms")


def whole():
    paper = yaml.safe_load((CONFIGS / "config.yaml").read_text(encoding="utf-8"))
    report("default survey", f"{run(paper).wall:.1f} s")


def workers():
    config = large(sweep__defocus=planes(120), sweep__scan_theta_deg=0, sweep__scan_phi_deg=0)
    one, two = (run(config, cores, plots=False, watch_memory=False).stages["basis"] for cores in (1, 2))
    report("basis stage of 120 planes, one worker and two", f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f} ×")
    case = CASES[-1]
    sampling, _ = converge(case.antenna, np.radians(case.view_deg), ACCURACY_DB)
    one, two = (on_cores(41, fast_path, case, sampling, cores=cores) for cores in (1, 2))
    report("the kernel alone, with no Dask or disk, one process and two", f"{one / two:.2f} ×")


def _tenfold(what, small, big):
    ratio = f"{small.wall:.1f} s to {big.wall:.1f} s: {big.wall / small.wall:.1f} ×"
    memory = f"a worker's memory {small.one_worker / 1e6:.0f} MB to {big.one_worker / 1e6:.0f} MB"
    report(f"ten times the {what}", ratio, memory)


def more_planes():
    _tenfold("planes, 6 to 60", *(run(large(sweep__defocus=planes(count))) for count in (6, 60)))


def more_scans():
    phis = ([360 * i / count for i in range(count)] for count in (14, 140))
    _tenfold("scans, 126 to 1,260", *(run(large(sweep__defocus=planes(4), sweep__scan_phi_deg=p)) for p in phis))


def more_elements():
    small, big = (run(large(feed__array__size=size), plots=False).stages for size in ([10, 10], [40, 25]))
    for name in ("basis", "synthesize"):
        times = f"{small[name]:.1f} s to {big[name]:.1f} s: {big[name] / small[name]:.1f} ×"
        report(f"ten times the elements, 100 to 1,000: {name}", times)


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
    "snakemake": functools.partial(against_release, snakemake=True),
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
