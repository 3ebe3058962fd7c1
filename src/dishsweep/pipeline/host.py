"""The process that holds a run's one cluster, and does the stages that Snakemake's rules ask for.

A rule's command is workflow/scripts/ask.py, which imports next to nothing: it names its job over a socket on
127.0.0.1, with a secret from its environment, and waits for the answer. Under `dishsweep run` the host is that
command's own process. Under Snakemake alone, and in a stage that is a batch job of its own, it is this module.
"""

import gc
import hmac
import os
import secrets
import socket
import sys
import threading
import time
import traceback
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from dishsweep.cluster.lifetime import follow_owner, interrupt_once
from dishsweep.cluster.remote import ONE_THREAD, fingerprint
from dishsweep.cluster.tasks import Task, Then, run_here
from dishsweep.errors import DishsweepError, explain_os_error
from dishsweep.pipeline.events import Reporter
from dishsweep.pipeline.plan import Plan
from dishsweep.store.folder import ResultsFolder

if TYPE_CHECKING:
    from dishsweep.cluster.pool import Pool
    from dishsweep.design.study import Study


def listen(variable: str) -> socket.socket:
    """A socket for the rules, whose port and secret go into the environment under `variable`."""
    listener = socket.create_server(("127.0.0.1", 0), backlog=256)
    os.environ[variable] = f"{listener.getsockname()[1]} {secrets.token_hex(16)}"
    return listener


def open_pool(study: "Study", folder: ResultsFolder, cores: int) -> "Pool":
    """Call it before any thread is started."""
    import dishsweep.pipeline.stages  # noqa: F401  (local workers are forked with it)
    from dishsweep.cluster.connection import Connection
    from dishsweep.cluster.pool import Pool
    from dishsweep.design.footprint import Footprint
    from dishsweep.design.machine import memory_at_hand

    config, _ = study.designs[0].cluster, fingerprint()
    workers = min(
        getattr(config, "workers", None) or cores, cores, int(memory_at_hand() // Footprint.of_study(study).worker)
    )
    folder.logs.mkdir(parents=True, exist_ok=True)
    return Pool(Connection(config, max(workers, 1), folder.logs), folder.root)


class Host:
    """`errors` holds what went wrong, for the user."""

    def __init__(self, folder: ResultsFolder, plan: Plan, pool: "Pool", reporter: Reporter) -> None:
        from dishsweep.pipeline.stages import Stages

        self.folder, self.pool, self.errors = folder, pool, list[str]()
        self.stages = Stages(folder, plan, reporter)

    def warm_up(self) -> None:
        """Start the cluster while Snakemake starts, if there is work for it."""
        due = [job for job in self.stages.plan.due if job.startswith(("basis", "synthesize"))]

        def connect() -> None:
            with suppress(DishsweepError):  # the first job that needs it will say
                self.pool.connection.client()

        if due or self.pool.connection.at_hand:
            threading.Thread(target=connect, daemon=True).start()

    def serve(self, listener: socket.socket, secret: str) -> None:
        """Answer each rule in a thread of its own, until the socket is closed."""
        with suppress(OSError):
            while True:
                threading.Thread(target=self._answer, args=(listener.accept()[0], secret), daemon=True).start()

    def _answer(self, connection: socket.socket, secret: str) -> None:
        with suppress(OSError), connection:
            connection.settimeout(30)
            given, _, job = connection.makefile("rb").readline(500).strip().partition(b" ")
            if hmac.compare_digest(given, secret.encode()):
                connection.sendall((self.perform(job.decode().partition(".")[0]) or "done").encode(errors="replace"))

    def perform(self, job: str) -> str:
        """Returns nothing, or what went wrong. After one failure the other jobs stop too."""
        log, started = partial(self._log, job), time.perf_counter()

        def run_tasks(tasks: Iterable[Task], then: Then) -> None:
            if job.startswith(("plots", "report")) and not self.pool.connection.at_hand:
                run_here(tasks, then)  # drawing alone is not worth a wait in the queue
            else:
                self.pool.run(tasks, then, log)

        try:
            log("started")
            self.stages.perform(job, run_tasks)
            log(f"done in {time.perf_counter() - started:.1f} s")
            return ""
        except Exception as problem:
            log(traceback.format_exc())
            if isinstance(problem, DishsweepError | OSError):
                text = explain_os_error(problem) if isinstance(problem, OSError) else str(problem)
            else:
                text = (
                    f"{job} failed with {problem!r}. This is a bug in dishsweep; {self._log_file(job)} has the details"
                )
            self.errors.append(text)
            self.pool.connection.trouble = self.pool.connection.trouble or DishsweepError(text)
            return text

    def _log_file(self, job: str) -> Path:
        return self.folder.logs / f"{self.stages.plan.stamps.get(job, 'host')}.log"

    def _log(self, job: str, text: str) -> None:
        with suppress(OSError), self._log_file(job).open("a", encoding="utf-8") as file:
            file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}\n")


def main(stamp: str, cores: str, descriptor: str = "", variable: str = "") -> None:
    """Do the one job whose stamp is given or, with a listening socket, serve all of that folder's until stopped."""
    os.environ.update(ONE_THREAD)
    gc.set_threshold(100_000)  # collecting during the imports only slows a short run
    interrupt_once()
    from dishsweep.design.study import Study

    folder = ResultsFolder(Path(stamp).absolute().parents[2].resolve())
    plan = Plan.read(folder.plan)
    pool, problem = (
        open_pool(Study.from_resolved(plan.config, plan.study, folder.root), folder, int(cores)),
        "interrupted",
    )
    try:
        follow_owner()
        host = Host(folder, plan, pool, Reporter())
        if descriptor:
            problem = ""
            host.warm_up()
            host.serve(socket.socket(fileno=int(descriptor)), os.environ[variable].split()[1])
        else:
            problem = host.perform(Path(stamp).name.partition(".")[0])
    except KeyboardInterrupt:
        pass
    finally:
        pool.close()
    print(problem, end="\n" * bool(problem), file=sys.stderr, flush=True)
    os._exit(bool(problem))  # a Dask client that never connected would hang, then complain, in its finalizer


if __name__ == "__main__":
    main(*sys.argv[1:])
