"""How the time and memory of whole `dishsweep run` commands grow with the size of the survey.

python benchmarks/scaling.py [scheduler] [workers] [planes] [scans] [elements] [designs] [huge]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from kernel import ACCURACY_DB, CASES, fast_path, on_cores
from many_workers import study_of
from surveys import large, report, run

from dishsweep.cluster.connection import open_cluster
from dishsweep.cluster.pool import Pool
from dishsweep.cluster.tasks import Task
from dishsweep.config.cluster import LocalConfig
from dishsweep.optics.radiation.solver import converge


def planes(count):
    return {"start": "0 lambda", "stop": "4 lambda", "step": f"{4 / (count - 1)} lambda"}


def scheduler():
    """Time tasks that do nothing, which is what Dask and the pool add to each. The pool puts them in groups."""
    with tempfile.TemporaryDirectory() as folder, open_cluster(LocalConfig(kind="local"), 2, Path(folder)) as cluster:
        pool = Pool(cluster, Path(folder), Path(folder))
        for count in (10, 2000):  # the first few load dishsweep in the workers
            start = time.perf_counter()
            pool.run([Task(abs, (number,)) for number in range(count)], lambda task, result: None)
        report("a task that does nothing, in groups", f"{1e6 * (time.perf_counter() - start) / count:.0f} µs")


def workers():
    config = large(sweep__defocus=planes(120), sweep__scan_theta_deg=0, sweep__scan_phi_deg=0)
    one, two = (run(config, cores, plots=False, watch_memory=False).stages["basis"] for cores in (1, 2))
    report("basis stage of 120 planes, one worker and two", f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f} ×")
    case = CASES[-1]
    sampling, _ = converge(case.antenna, np.radians(case.view_deg), ACCURACY_DB)
    one, two = (on_cores(41, fast_path, case, sampling, cores=cores) for cores in (1, 2))
    report("the kernel alone, with no Dask or disk, one process and two", f"{one / two:.2f} ×")


def grown(small, big, unit, scale=1.0):
    return f"{small / scale:,.0f} {unit} to {big / scale:,.0f} {unit}: {big / small:.1f} ×"


def tenfold(what, small_config, big_config):
    """Run two surveys without their plots, whose time hardly grows, and compare their time and memory."""
    small = run(small_config, plots=False)
    big = run(big_config, plots=False)
    report(
        f"ten times the {what}",
        f"time {grown(small.wall, big.wall, 's')}",
        f"the largest process {grown(small.one_process, big.one_process, 'MB', 1e6)}",
        f"all processes {grown(small.all_processes, big.all_processes, 'MB', 1e6)}",
    )


def more_planes():
    tenfold("planes, 20 to 200", large(sweep__defocus=planes(20)), large(sweep__defocus=planes(200)))


def with_scans(count):
    """Return the large survey with `count` values of φ for each of its nine values of θ."""
    return large(sweep__scan_phi_deg=[360 * number / count for number in range(count)])


def more_scans():
    tenfold("scans, 180 to 1,800", with_scans(20), with_scans(200))


def more_elements():
    tenfold("elements, 100 to 1,000", large(feed__array__size=[10, 10]), large(feed__array__size=[40, 25]))


def small_designs(count):
    """Return a study whose designs have 9 or 16 elements, 3 planes and 4 scans."""
    config = study_of("least_squares", count)
    config["vary"]["feed.array.size"] = [[3, 3], [4, 4]]
    config["sweep"] = {"defocus": ["0 lambda", "0.5 lambda", "1 lambda"], "scan_theta_deg": [0, 1, 2, 3]}
    return config


def more_designs():
    tenfold("designs, 100 to 1,000", small_designs(100), small_designs(1000))


def huge():
    sweep = {"defocus": "4 lambda", "scan_theta_deg": [i / 10 for i in range(1, 11)]}
    sweep["scan_phi_deg"] = list(range(0, 360, 36))
    config = large(reflector={"diameter": "1000 lambda", "focal_length": "400 lambda"}, feed__array__size=[40, 25])
    config |= {"sweep": sweep, "synthesis": [{"method": "least_squares", "regularization": 0.001}]}
    del config["field_of_view_deg"]
    found = run(config)
    report("1,000 λ, 1,000 elements, 100 beams", f"{found.wall:.0f} s", f"{found.all_processes / 1e9:.1f} GB in all")


BENCHMARKS = {
    "scheduler": scheduler,
    "workers": workers,
    "planes": more_planes,
    "scans": more_scans,
    "elements": more_elements,
    "designs": more_designs,
    "huge": huge,
}

if __name__ == "__main__":
    print("| what | measured |\n| --- | --- |")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
