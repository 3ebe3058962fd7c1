"""Tying a run's processes to the one that holds the folder's lock, so that none outlives it."""

import os
import signal
import socket
import threading
import time
from types import FrameType

import psutil

_OWNER = "DISHSWEEP_OWNER"


def own_run() -> None:
    """Make this process the one that its descendants follow."""
    os.environ[_OWNER] = f"{socket.gethostname()} {os.getpid()}"


def interrupt_once() -> None:
    """Turn the first SIGINT, SIGTERM or SIGHUP into KeyboardInterrupt, and let no later one break the clean-up."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def interrupt(number: int, frame: FrameType | None) -> None:
        for each in numbers:
            signal.signal(each, lambda number, frame: None)
        raise KeyboardInterrupt

    for number in numbers:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, interrupt)


def follow_owner() -> None:
    """If the owner dies, end this process."""
    host, _, pid = os.environ.get(_OWNER, "").partition(" ")
    if host != socket.gethostname() or int(pid) == os.getpid():
        return

    def watch() -> None:
        try:
            owner = psutil.Process(int(pid))
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.1)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
