"""A simulation of a study on many workers: the planner, the stages, the pool and Dask are real, and the tasks sleep.

python benchmarks/many_workers.py [--methods for_goal least_squares] [--scans 30] [--sizes 16:40 64:160 256:1000]

A size is workers:designs. Each design has 13 planes, with `keep_basis: false`. The times of the tasks are measured
first, on the largest study (see stand_ins.py). The workers are Dask's own, on 127.0.0.1 with TLS, and they
share two processes. The wall time runs from reading the config to the finished report. It leaves out the start of
Python and of the workers, a batch queue, and the delays of a network and of a shared file system.

The efficiency is the time on one worker, divided by the number of workers and by the wall time. The time on one worker
is the sum of the tasks' times and of the time in which the run had no tasks out.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from shared_workers import WORKER_PROCESSES, cluster_of
from stand_ins import Rehearsal, Sleepers

from dishsweep.cluster.pool import Pool
from dishsweep.design.study import Study
from dishsweep.pipeline.plan import is_drawing
from dishsweep.pipeline.prepare import Preparation
from dishsweep.pipeline.progress import Silent
from dishsweep.pipeline.run import perform
from dishsweep.pipeline.stages import Run
from dishsweep.store.folder import ResultsFolder

PAPER = Path(__file__).parents[1] / "config/config.yaml"
DESIGNS_FOR_A_DISH = 10
THETAS = 10  # The paper's config has this many values of θ.
STEPS = ("planning", "planes and beams", "aggregation", "plots and page")


def study_of(method, designs, scans=30):
    """Return the paper's config, with five spacings and two sizes of its array for each of many f/D."""
    config = yaml.safe_load(PAPER.read_text(encoding="utf-8"))
    config["sweep"]["scan_phi_deg"] = np.linspace(0, 90, scans // THETAS).round(6).tolist()
    dishes = designs // DESIGNS_FOR_A_DISH
    vary = {
        "reflector.f_over_d": [round(0.4 + 0.2 * number / dishes, 6) for number in range(dishes)],
        "feed.array.spacing": [f"{spacing} lambda" for spacing in (0.5, 0.55, 0.6, 0.65, 0.7)],
        "feed.array.size": [[4, 4], [5, 5]],
    }
    return config | {"synthesis": [{"method": method}], "vary": vary, "keep_basis": False}


def step_of(job):
    if is_drawing(job):
        return "plots and page"
    return "aggregation" if job == "aggregate" else "planes and beams"


def run_study(config, place, run_tasks):
    """Do what `dishsweep.run` does, in the folder `place`. Return the seconds of each of the `STEPS`."""
    file = place / "config.yaml"
    file.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    folder = ResultsFolder(place)
    start = time.perf_counter()
    prepared = Preparation(Study.from_file(file), folder)
    with folder.lock():
        prepared.commit()
        run = Run.of(folder, prepared.plan, run_tasks, Silent())
        seconds = [time.perf_counter() - start]
        for step in STEPS[1:]:
            start = time.perf_counter()
            perform(run, [job for job in prepared.due if step_of(job) == step])
            seconds.append(time.perf_counter() - start)
    return seconds


def simulate(method, scans, workers, designs, rehearsal):
    """Print one row of the table."""
    with tempfile.TemporaryDirectory(dir=rehearsal.folder) as name, cluster_of(workers, Path(name)) as cluster:
        place = Path(name)
        sleepers = Sleepers(rehearsal, Pool(cluster, place, place).run)
        busy_before = time.process_time()
        steps = run_study(study_of(method, designs, scans), place, sleepers.run)
        busy = time.process_time() - busy_before
    wall = sum(steps)
    on_one_worker = sleepers.slept + wall - sleepers.waited
    cells = [method, f"{designs:,}", scans, workers, f"{on_one_worker:,.0f}", f"{wall:.1f}"]
    cells += [f"{on_one_worker / wall:.0f} ×", f"{100 * on_one_worker / (workers * wall):.0f} %"]
    cells += [f"{seconds:.1f}" for seconds in [*steps, busy]]
    print_row(cells)


def print_row(cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def size(text):
    workers, designs = map(int, text.split(":"))
    if workers < WORKER_PROCESSES or designs < 2 * DESIGNS_FOR_A_DISH or designs % DESIGNS_FOR_A_DISH:
        raise argparse.ArgumentTypeError("give at least 2 workers, and 20 or more designs in a multiple of 10")
    return workers, designs


def scan_count(text):
    count = int(text)
    if count < THETAS or count % THETAS:
        raise argparse.ArgumentTypeError(f"give the scans in a multiple of {THETAS}")
    return count


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--methods", nargs="+", default=["for_goal", "least_squares"])
    parser.add_argument("--scans", type=scan_count, default=30)
    parser.add_argument("--sizes", nargs="+", type=size, default=[(16, 40), (64, 160), (256, 1000)])
    arguments = parser.parse_args()
    heads = ["method", "designs", "scans", "workers", "one worker, s", "wall, s", "gain", "efficiency"]
    heads += [f"{step}, s" for step in [*STEPS, "CPU of the run and its scheduler"]]
    print_row(heads)
    print_row(["---"] * len(heads))
    most_designs = max(designs for _, designs in arguments.sizes)
    with tempfile.TemporaryDirectory() as name:
        rehearsal = Rehearsal(Path(name))
        for method in arguments.methods:
            with tempfile.TemporaryDirectory(dir=name) as place:
                run_study(study_of(method, most_designs, arguments.scans), Path(place), rehearsal.run)
            for workers, designs in arguments.sizes:
                simulate(method, arguments.scans, workers, designs, rehearsal)
            rehearsal.forget_the_method()


if __name__ == "__main__":
    main()
