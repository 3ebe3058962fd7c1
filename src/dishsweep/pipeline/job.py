"""What every rule's script does around its stage."""

import gc
import multiprocessing
import os
import sys
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from multiprocessing import forkserver
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from dishsweep.cluster.lifetime import follow_owner, interrupt_once
from dishsweep.errors import DishsweepError, explain_os_error
from dishsweep.pipeline import events
from dishsweep.pipeline.plan import Plan, write_stamp
from dishsweep.store.folder import ResultsFolder

if TYPE_CHECKING:
    from dishsweep.design.design import Design


@dataclass(frozen=True)
class Job:
    """`name` is the rule's, followed by its wildcard if it has one: `basis`, `plots-maps`."""

    name: str
    folder: ResultsFolder
    plan: Plan
    cores: int
    log_file: Path

    @property
    def wildcard(self) -> str:
        return self.name.partition("-")[2]

    @cached_property
    def design(self) -> "Design":
        from dishsweep.design.design import Design

        return Design.from_resolved(self.plan.config, self.folder.root)

    def log(self, text: str) -> None:
        with suppress(OSError), self.log_file.open("a", encoding="utf-8") as file:
            file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}\n")


def _warm_up(module: str) -> None:
    """Have one process import a stage while we do. Local workers are then forked from it."""
    multiprocessing.set_forkserver_preload([module])
    forkserver.ensure_running()


def run_job(stage: str, function: str = "run", fans_out: bool = False) -> None:
    """Call a function of the module `stage`, which returns the plain files that it wrote, and stamp the job done.

    The command line gives the stamp, the log and the number of cores.
    """
    os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))
    gc.set_threshold(100_000)  # collecting during the imports only slows a short job
    interrupt_once()
    stamp, log = (Path(word).absolute() for word in sys.argv[1:3])
    folder = ResultsFolder(stamp.parents[2].resolve())
    job = Job(stamp.name, folder, Plan.read(folder), int(sys.argv[3]), log)
    follow_owner(grace=0 if job.plan.local else 20)  # batch jobs take a moment to cancel
    try:
        job.log("started")
        module = f"dishsweep.pipeline.{stage}"
        if fans_out and job.plan.local:
            _warm_up(module)
        write_stamp(folder, job.name, job.plan.keys[job.name], getattr(import_module(module), function)(job))
        job.log(f"done in {time.time() - psutil.Process().create_time():.1f} s")
        gc.freeze()  # nor is a last collection worth its time
    except KeyboardInterrupt:
        job.log("interrupted")
        sys.exit(130)
    except Exception as problem:
        job.log(traceback.format_exc())
        if isinstance(problem, DishsweepError):
            events.error(str(problem))
        elif isinstance(problem, OSError):
            events.error(explain_os_error(problem))
        else:
            events.error(
                f"{job.name} failed with {problem!r}. This is a bug in dishsweep; {job.log_file} has the details"
            )
        os._exit(1)  # a Dask client that never connected would hang, then complain, in its finalizer
