"""How the time and memory of whole `dishsweep run` commands grow with the size of the survey.

python benchmarks/scaling.py [scheduler] [workers] [planes] [scans] [elements] [huge]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from kernel import ACCURACY_DB, CASES, fast_path, on_cores
from surveys import large, report, run

from dishsweep.cluster.connection import open_cluster
from dishsweep.cluster.pool import Pool
from dishsweep.cluster.tasks import Task
from dishsweep.config.cluster import LocalConfig
from dishsweep.optics.radiation.solver import converge


def planes(count):
    return {"start": "0 lambda", "stop": "4 lambda", "step": f"{4 / (count - 1)} lambda"}


def scheduler():
    """Time tasks that do nothing, which is what Dask and the pool add to each."""
    with tempfile.TemporaryDirectory() as folder, open_cluster(LocalConfig(kind="local"), 2, Path(folder)) as cluster:
        pool = Pool(cluster, Path(folder), Path(folder))
        for count in (10, 2000):  # the first few load dishsweep in the workers
            start = time.perf_counter()
            pool.run([Task(abs, (number,)) for number in range(count)], lambda task, result: None)
        report("a task that does nothing", f"{1e3 * (time.perf_counter() - start) / count:.1f} ms")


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
    "scheduler": scheduler,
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
