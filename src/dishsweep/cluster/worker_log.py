"""Dask loads this module into each local worker, so that a worker that dies leaves its traceback in a log."""

import faulthandler
import os
import signal
from contextlib import suppress


def dask_setup(worker: object) -> None:
    """Send all that the worker prints to the log. Leave Ctrl-C to the run, which stops the workers itself."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError), open(os.environ["DISHSWEEP_WORKER_LOG"], "ab") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    faulthandler.enable(2)
