"""Whole `dishsweep run` commands: their time and memory, against an earlier release.

python benchmarks/surveys.py [release] [limited] [quick] [million] [snakemake] [whole]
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
import pandas as pd
import psutil
import yaml

CONFIGS = Path(__file__).parents[1] / "config"
RELEASE = "fca379d"
REPEATS = int(os.environ.get("DISHSWEEP_REPEATS", 3))


@dataclass
class Run:
    """Seconds and bytes. `stages` has each stage's time. In `all_processes`, a page that they share counts once.

    `verdict` is the time until the verdict was printed, and `drawing` that from metrics.csv to the last plot or page.
    `disk` is the size of the results folder. It includes `basis_disk` for the element patterns, which does not grow
    with the scans, and `page_disk` for report.html. `table` is metrics.csv if the caller asked for it.
    """

    wall: float
    stages: dict
    one_process: float
    one_worker: float
    all_processes: float
    verdict: float
    drawing: float
    disk: float
    basis_disk: float
    page_disk: float
    table: pd.DataFrame | None


def large(**changes):
    config = yaml.safe_load((CONFIGS / "examples/large.yaml").read_text(encoding="utf-8"))
    for dotted, value in changes.items():
        *parents, last = dotted.split("__")
        place = config
        for parent in parents:
            place = place[parent]
        place[last] = value
    return config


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


def run(config, cores=2, plots=True, watch_memory=True, source=None, snakemake=False, keep_table=False):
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
        out = Path(folder, "out")
        disk = [size_of(out, pattern) for pattern in ("**/*", "basis/**/*", "report.html")]
        table = pd.read_csv(out / "metrics.csv") if keep_table else None
        return Run(wall, stages, *memory, told[0] if told else np.nan, drawing_time(out), *disk, table)


def size_of(out, pattern):
    """Return the bytes of the files in a results folder that match a pattern."""
    return sum(file.stat().st_size for file in out.glob(pattern) if file.is_file())


def drawing_time(out):
    """Return the seconds from the writing of metrics.csv to that of the last plot or of the page."""
    drawn = [file.stat().st_mtime for file in [*out.glob("plots/*"), *out.glob("report.html")]]
    return max(drawn, default=np.nan) - (out / "metrics.csv").stat().st_mtime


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
            f"plots and page {old.drawing:.1f} s to {new.drawing:.1f} s: {new.drawing / old.drawing:.2f} × as long",
            f"memory {old.all_processes / 1e6:.0f} MB to {new.all_processes / 1e6:.0f} MB",
        )


def limited():
    """Solve only the `constrained` beams of the release's default survey, and compare their best times and optima."""
    config = released_configs()["default"]
    config["synthesis"] = [method for method in config["synthesis"] if method["method"] == "constrained"]
    before = now = np.inf
    for _ in range(REPEATS):
        old = run(config, source=earlier(), watch_memory=False, keep_table=True)
        new = run(config, watch_memory=False, keep_table=True)
        before = min(before, old.stages["synthesize-constrained"])
        now = min(now, new.stages["synthesize"])
    change_db = new.table["eirp_dbw"] - old.table["eirp_dbw"]
    level_change_db = new.table["best_sidelobe_db"] - old.table["best_sidelobe_db"]
    report(
        f"{len(new.table)} limited beams, {(new.table['status'] != 'ok').sum()} of them not ok",
        f"{before:.1f} s to {now:.1f} s: {before / now:.2f} × as fast",
        f"{(new.table['status'] != old.table['status']).sum()} have another status",
        f"EIRP changes by {change_db.min():+.4f} to {change_db.max():+.4f} dB",
        f"{(change_db.abs() > 0.01).sum()} by over 0.01 dB",
        f"best_sidelobe_db changes by {level_change_db.min():+.2f} to {level_change_db.max():+.2f} dB",
    )


def many_beams(planes):
    """Return the release's default antenna with least squares, and 1,000 scans in each plane."""
    config = released_configs()["default"]
    config["synthesis"] = [{"method": "least_squares"}]
    config["sweep"] = {
        "defocus": [f"{3 * plane / planes} lambda" for plane in range(planes)],
        "scan_theta_deg": {"start": 0.18, "stop": 4.5, "step": 0.18},
        "scan_phi_deg": {"start": 0, "stop": 351, "step": 9},
    }
    return config


def report_many_beams(what, found, beams, *more):
    memory = f"{found.all_processes / 1e6:.0f} MB of memory"
    disk = f"{(found.disk - found.basis_disk) / beams:,.0f} bytes of disk for a beam"
    basis_disk = f"{found.basis_disk / 1e6:.0f} MB for the element patterns"
    page = f"a page of {found.page_disk / 1e6:.1f} MB"
    report(what, f"{found.wall:.0f} s", *more, memory, disk, basis_disk, page)


def quick():
    """Run 100,000 beams with the release, and with and without cuts here. Give the best time of each."""
    config = many_beams(100)
    rounds = [
        [run(config, source=earlier()), run(config | {"keep_cuts": True}), run(config | {"keep_cuts": False})]
        for _ in range(REPEATS)
    ]
    old, with_cuts, without_cuts = (min(runs, key=lambda found: found.wall) for runs in zip(*rounds, strict=True))
    report_many_beams("100,000 beams, by the release", old, 1e5)
    for what, new in (("with cuts", with_cuts), ("without cuts", without_cuts)):
        report_many_beams(f"100,000 beams, {what}", new, 1e5, f"{old.wall / new.wall:.2f} × as fast")


def million():
    found = run(many_beams(1000) | {"keep_cuts": False})
    stages = ", ".join(f"{stage} {seconds:.0f} s" for stage, seconds in found.stages.items())
    report_many_beams("1,000,000 beams, keep_cuts: False", found, 1e6, stages)


def whole():
    paper = yaml.safe_load((CONFIGS / "config.yaml").read_text(encoding="utf-8"))
    report("default survey", f"{run(paper).wall:.1f} s")


BENCHMARKS = {
    "release": against_release,
    "limited": limited,
    "quick": quick,
    "million": million,
    "snakemake": functools.partial(against_release, snakemake=True),
    "whole": whole,
}

if __name__ == "__main__":
    print("| what | measured |\n| --- | --- |")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
