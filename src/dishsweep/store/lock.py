"""One run to a folder."""

import errno
import json
import os
import socket
from contextlib import suppress
from pathlib import Path

import psutil

from dishsweep.errors import DishsweepError

_HELD = (errno.EAGAIN, errno.EACCES)


class FolderInUseError(DishsweepError):
    """Another run holds the folder's lock."""


class FolderLock:
    """Held until it is released, or its process ends. `work` is the folder of the run's own records.

    It is `flock`. Where the file system has none, it is a file that names its holder.
    """

    def __init__(self, root: Path, work: Path, role: str = "") -> None:
        """Take the lock. `role` tells another run, beside the process's id, who holds it."""
        self._descriptor: int | None = None
        self._marker: Path | None = None
        work.mkdir(parents=True, exist_ok=True)
        taken = self._flock(work / "lock")
        fix = "wait for it to end, or name another folder with --out"
        if taken is None:
            taken = self._mark(work / "held")
            fix = f"wait for it to end or, if it has ended, delete {work / 'held'}"
        holder = work / "holder"
        if not taken:
            who = ""
            with suppress(OSError, ValueError):
                who = f" ({holder.read_text(encoding='utf-8')})"
            raise FolderInUseError(f"{root} is in use by another run{who}; {fix}")
        with suppress(OSError, ValueError):
            who = ", ".join(filter(None, [f"process {os.getpid()} on {socket.gethostname()}", role]))
            holder.write_text(who, encoding="utf-8")

    def _flock(self, path: Path) -> bool | None:
        """Whether it was had; None if there is no such thing here."""
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            import fcntl

            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (ImportError, OSError) as problem:
            self.release()
            return False if getattr(problem, "errno", None) in _HELD else None
        return True

    def _mark(self, path: Path) -> bool:
        """Try to make the file that names the holder. That of a dead process on this machine is removed first."""
        with suppress(OSError, ValueError, TypeError):
            host, pid, born = json.loads(path.read_text())
            if host == socket.gethostname() and not _is_alive(pid, born):
                path.unlink()
        try:
            with path.open("x") as file:
                json.dump([socket.gethostname(), os.getpid(), _birth(os.getpid())], file)
        except FileExistsError:
            return False
        self._marker = path
        return True

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        if self._marker is not None:
            self._marker.unlink(missing_ok=True)
        self._descriptor = self._marker = None

    def __enter__(self) -> "FolderLock":
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    __del__ = release


def _is_alive(pid: int, born: int) -> bool:
    now_born = _birth(pid)
    return now_born is not None and abs(now_born - born) <= 2  # on Windows, the machine's start is known only roughly


def _birth(pid: int) -> int | None:
    """When a living process began, in seconds from the machine's start, which tells it from a later one of its id."""
    with suppress(psutil.NoSuchProcess):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return round(process.create_time() - psutil.boot_time())
    return None
