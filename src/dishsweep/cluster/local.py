"""Workers on this machine, forked from a process that has already imported what they need.

Dask's own nanny would have each worker, or a fork server, import it all again, which takes longer than a small survey.
"""

import asyncio
import gc
import json
import os
import select
import signal
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from distributed import Worker

LOOPBACK = "127.0.0.1"
ANY_PORT = f"{LOOPBACK}:0"
_MOST_DEATHS = 100


class Nursery:
    """A process that forks the workers, and another for each that dies. Make it before any thread is started.

    It ends them, and itself, when its pipe is closed, as it is when our process ends in any way.
    """

    def __init__(self, count: int, log: Path) -> None:
        self.count, (theirs, self._pipe) = count, os.pipe()
        gc.freeze()  # the collector would touch, and so copy, every page that the workers could share
        self._pid = os.fork()
        if self._pid == 0:
            _nurse(theirs, count, log)
        os.close(theirs)

    def start(self, address: str) -> None:
        os.write(self._pipe, json.dumps(address).encode())

    def close(self) -> None:
        os.close(self._pipe)
        os.waitpid(self._pid, 0)


def _nurse(pipe: int, count: int, log: Path) -> NoReturn:
    workers: set[int] = set()
    try:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN)
        os.dup2(pipe, 0)
        os.closerange(3, os.sysconf("SC_OPEN_MAX"))  # the folder's lock among them
        output = os.open(os.devnull, os.O_WRONLY)
        with suppress(OSError):
            output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        os.dup2(output, 1)
        os.dup2(output, 2)
        address, born = json.loads(os.read(0, 4096)), 0
        with tempfile.TemporaryDirectory(prefix="dishsweep-", ignore_cleanup_errors=True) as scratch:
            while not select.select([0], [], [], 0.1 * bool(born))[0]:
                workers = {pid for pid in workers if not os.waitpid(pid, os.WNOHANG)[0]}
                while len(workers) < count and born < count * _MOST_DEATHS:
                    born += 1
                    workers.add(os.fork() or _work(address, scratch))
            for pid in workers:
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
    finally:
        os._exit(0)


def _work(address: str, scratch: str) -> NoReturn:
    async def serve() -> None:
        # A worker's memory is the plane in hand, which Dask could not spill, so it is given no limit.
        options = {"host": LOOPBACK, "dashboard_address": ANY_PORT, "memory_limit": 0, "death_timeout": 60}
        async with Worker(address, nthreads=1, local_directory=scratch, **options) as worker:  # type: ignore[arg-type]
            await worker.finished()

    try:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        asyncio.run(serve())
    finally:
        os._exit(0)
