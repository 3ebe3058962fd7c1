"""Let only one run at a time write to a results folder."""

import errno
import json
import os
import socket
from contextlib import suppress
from pathlib import Path

import psutil

from dishsweep.errors import DishsweepError

_HELD_BY_ANOTHER = (errno.EAGAIN, errno.EACCES)  # any other error means that the file system has no flock
_START_TOLERANCE_S = 2  # on Windows, the time at which the machine started is known only roughly


class FolderInUseError(DishsweepError):
    """Another run holds the folder's lock."""


class FolderLock:
    """Holds a folder's lock until it is released, or its process ends. `work` is the folder of the run's own records.

    The lock is an `flock`. Where the file system has none, the lock is a marker file that names its holder.
    """

    def __init__(self, root: Path, work: Path, role: str = "") -> None:
        """Take the lock. `role` tells another run, beside the process's id, who holds it."""
        self._descriptor: int | None = None
        self._marker: Path | None = None
        work.mkdir(parents=True, exist_ok=True)
        taken = self._flock(work / "lock")
        fix = "wait for it to end, or name another folder with --out"
        if taken is None:
            taken = self._create_marker(work / "held")
            fix = f"wait for it to end or, if it has ended, delete {work / 'held'}"
        holder = work / "holder"
        if not taken:
            who = ""
            with suppress(OSError, ValueError):
                who = f" ({holder.read_text(encoding='utf-8')})"
            raise FolderInUseError(f"{root} is in use by another run{who}; {fix}")
        with suppress(OSError, ValueError):
            who = f"process {os.getpid()} on {socket.gethostname()}"
            if role:
                who += f", {role}"
            holder.write_text(who, encoding="utf-8")

    def _flock(self, path: Path) -> bool | None:
        """Try to take the flock, and return whether that worked. Return None if the file system has no flock."""
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            import fcntl

            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (ImportError, OSError) as problem:
            self.release()
            return False if getattr(problem, "errno", None) in _HELD_BY_ANOTHER else None
        return True

    def _create_marker(self, path: Path) -> bool:
        """Try to create the marker file. A marker that a dead process on this machine left is removed first."""
        with suppress(OSError, ValueError, TypeError):
            host, pid, started = json.loads(path.read_text())
            if host == socket.gethostname() and not _is_alive(pid, started):
                path.unlink()
        try:
            with path.open("x") as file:
                json.dump([socket.gethostname(), os.getpid(), _start_time(os.getpid())], file)
        except FileExistsError:
            return False
        self._marker = path
        return True

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        if self._marker is not None:
            self._marker.unlink(missing_ok=True)
        self._descriptor = None
        self._marker = None

    def __enter__(self) -> "FolderLock":
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    __del__ = release


def _is_alive(pid: int, started: int) -> bool:
    """Return whether a process still runs. Its start time tells it from a later process that has the same id."""
    found = _start_time(pid)
    return found is not None and abs(found - started) <= _START_TOLERANCE_S


def _start_time(pid: int) -> int | None:
    """Return when a process began, in seconds after the machine started. Return None if it has ended."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            return round(process.create_time() - psutil.boot_time())
    return None
