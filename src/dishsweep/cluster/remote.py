"""Run a task on a worker, after checking that the worker has the right code and can see the results folder."""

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

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
"""These environment variables limit the numerical libraries to one thread."""

# These are options of glibc's mallopt.
_M_TRIM_THRESHOLD = -1  # free memory above this size goes back to the kernel
_M_MMAP_THRESHOLD = -3  # a block above this size comes straight from the kernel, and goes back when it is freed
_MEBIBYTE = 2**20
_FILE_DELAY_S = 5.0  # we give a network file system this long to show a new file

Outcome = tuple[str, Any]
"""An outcome is ("done", (results, seconds)), ("refused", message for the user) or ("failed", traceback)."""


@cache
def fingerprint() -> str:
    """Return the version with a hash of the source, because two installs from git can share a version number."""
    package = Path(dishsweep.__file__).parent
    source_hash = hashlib.sha256()
    for file in sorted(package.rglob("*")):
        if file.suffix in (".py", ".html", ".js", ".css") and "bundled" not in file.relative_to(package).parts:
            source_hash.update(file.read_bytes())
    return f"{dishsweep.__version__} ({source_hash.hexdigest()[:8]})"


def portable_task() -> Callable[..., Outcome]:
    """Return the function that Dask runs for each group of our tasks.

    Dask sends the code of a nested function, and not just its name. So the scheduler need not have dishsweep, and a
    worker that has no dishsweep, or another version, can still say so. The function must use no name of this module.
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
            message = (
                f"a worker on {socket.gethostname()} has {found}, but this run uses version {expected}; "
                "install the same version for the workers, and restart them"
            )
            return "refused", message
        return remote.perform(*arguments)

    return dishsweep_task


def perform(folder: str, proof: str, pickled_calls: bytes) -> Outcome:
    """Make some calls in turn, if this worker sees the file `proof`, which the run has put in the results `folder`."""
    try:
        _require_shared_folder(folder, proof)
        calls = pickle.loads(pickled_calls)
        tune_process()
        started = time.perf_counter()
        results = [function(*arguments) for function, arguments in calls]
        return "done", (results, time.perf_counter() - started)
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
    """Limit each library to one thread, because Dask runs tasks in parallel. Also keep freed memory for reuse.

    By default, glibc gives every large temporary array back to the kernel, and getting the pages again is slow.
    """
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    os.environ.update(ONE_THREAD)  # this reaches the libraries that are loaded later
    with suppress(AttributeError, TypeError):  # not every system has mallopt
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * _MEBIBYTE)
        mallopt(_M_TRIM_THRESHOLD, 48 * _MEBIBYTE)


@lru_cache(maxsize=1)
def _require_shared_folder(folder: str, proof: str) -> None:
    """Raise an error unless this worker can read the file `proof`, whose text is the stem of its own name."""
    deadline = time.monotonic() + _FILE_DELAY_S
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
    """Give freed memory back to the system. Call this between stages, which need blocks of different sizes."""
    with suppress(AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
