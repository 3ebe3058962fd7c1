"""The worker's side of a task: make sure that it is the right code and the right folder, then work."""

import ctypes
import hashlib
import os
import pickle
import socket
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import dishsweep
from dishsweep.errors import DishsweepError, explain_os_error

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_PATIENCE = 5.0  # seconds for a network file system to show a new file

Outcome = tuple[str, Any]
"""("done", result), ("refused", message for the user) or ("failed", traceback)."""


@cache
def fingerprint() -> str:
    """The version, with a hash of the source: two installs from git can share a version number."""
    root, source = Path(dishsweep.__file__).parent, hashlib.sha256()
    for file in sorted(root.rglob("*")):
        if file.suffix in (".py", ".html", ".js", ".css") and "bundled" not in file.relative_to(root).parts:
            source.update(file.read_bytes())
    return f"{dishsweep.__version__} ({source.hexdigest()[:8]})"


def portable_task() -> Callable[..., Outcome]:
    """The function that Dask is given.

    It is nested, so it travels by value: the scheduler need not have dishsweep, and a worker that has none,
    or another, can still say so.
    """

    def dishsweep_task(expected: str, *arguments: object) -> tuple[str, object]:
        import importlib
        import socket

        found = "no dishsweep"
        try:
            found = "dishsweep " + importlib.import_module("dishsweep").__version__
            remote = importlib.import_module("dishsweep.cluster.remote")
            found = "dishsweep " + remote.fingerprint()
        except (ImportError, AttributeError):
            pass
        if found != "dishsweep " + expected:
            return "refused", (
                f"a worker on {socket.gethostname()} has {found}, but this run uses version {expected}; "
                "install the same version for the workers, and restart them"
            )
        return remote.perform(*arguments)

    return dishsweep_task


def perform(folder: str, proof: str, call: bytes) -> Outcome:
    """Make a pickled call, if this worker sees the file `proof`, which the run has just put in the results `folder`."""
    try:
        _require_sight(folder, proof)
        function, arguments = pickle.loads(call)
        tune_process()
        return "done", function(*arguments)
    except DishsweepError as problem:
        return "refused", str(problem)
    except OSError as problem:
        return "refused", explain_os_error(problem)
    except MemoryError:
        return "refused", "a worker ran out of memory; give it more, or use fewer workers on each machine"
    except Exception:
        return "failed", traceback.format_exc()


@cache
def tune_process() -> None:
    """One thread for each library, since Dask supplies the parallelism; and keep freed memory for reuse.

    glibc would hand every large temporary back to the kernel, and fault its pages in again for the next.
    """
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    os.environ.update(ONE_THREAD)  # for those that are loaded later
    with suppress(AttributeError, TypeError):
        for option, size in ((_M_MMAP_THRESHOLD, 32 << 20), (_M_TRIM_THRESHOLD, 48 << 20)):
            ctypes.CDLL(None).mallopt(option, size)


@lru_cache(maxsize=1)
def _require_sight(folder: str, proof: str) -> None:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        with suppress(OSError, ValueError):
            if Path(proof).read_text() == Path(proof).stem:
                return
        time.sleep(0.25)
    raise DishsweepError(
        f"a worker on {socket.gethostname()} cannot see the results folder {folder}; "
        "put it on a file system that the workers share, under the same path, with --out"
    )


def give_memory_back() -> None:
    """Between stages, whose needs are unlike."""
    with suppress(AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
