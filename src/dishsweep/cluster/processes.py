"""Start local worker processes from any script, quickly, and leave the script's own process as it was."""

import multiprocessing
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec

from dishsweep.cluster.remote import ONE_THREAD

# The fork server imports these modules once, for all the workers.
_NEEDED_BY_WORKERS = ["dishsweep.cluster.worker_setup", "distributed", "pandas", "zarr", "dishsweep.pipeline.stages"]
_NEEDED_FOR_DRAWING = ["dishsweep.report.page", "matplotlib.backends.backend_pdf"]


def start_method(drawing: bool = False) -> str:
    """Return how Dask is to start its workers, and start the fork server if that is the way.

    On Linux, Python's fork server imports the libraries once for all workers. Elsewhere each worker imports its own.
    Call this before importing Dask, so that the fork server's imports run at the same time as ours.
    With `drawing`, the fork server also imports what the plots need.
    """
    if sys.platform != "linux" or not hasattr(os, "fork"):
        return "spawn"
    from multiprocessing import forkserver

    modules = _NEEDED_BY_WORKERS + _NEEDED_FOR_DRAWING if drawing else _NEEDED_BY_WORKERS
    multiprocessing.set_forkserver_preload(modules)
    with keeping_environment():
        os.environ.update(ONE_THREAD, PYTHONPATH=os.pathsep.join(sys.path))
        try:
            forkserver.ensure_running()
        except OSError:  # the temporary folder's path is too long for a socket
            return "spawn"
    return "forkserver"


@contextmanager
def keeping_environment() -> Iterator[None]:
    """Put the environment variables back afterwards. Dask sets some in the process that starts a cluster."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def without_main_script() -> Iterator[None]:
    """Keep new processes from running the user's script again, so that it needs no `if __name__ == "__main__":`.

    Python skips a main module that is known by the name `__main__`. Our workers need nothing from it.
    """
    main = sys.modules["__main__"]
    own_spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = own_spec
