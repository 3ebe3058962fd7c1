"""Set up a local worker, so that it leaves its traceback in a log if it dies.

Only the local workers and their fork server load this module.
"""

import faulthandler
import gc
import os
import signal
from contextlib import suppress

gc.set_threshold(100_000)  # collecting garbage during the imports only slows the start


def dask_setup(worker: object) -> None:
    """Send all that the worker prints to the log. Leave Ctrl-C to the run, which stops the workers itself."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError), open(os.environ["DISHSWEEP_WORKER_LOG"], "ab") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    faulthandler.enable(2)
    gc.freeze()  # the collector would touch, and so copy, every page that the workers share
