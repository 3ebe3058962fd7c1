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


class FolderLock:
    """Held until it is released, or its process ends. `work` is the folder of the run's own records.

    It is `flock`. Where the file system has none, it is a file that names its holder.
    """

    def __init__(self, root: Path, work: Path) -> None:
        self._descriptor: int | None = None
        self._marker: Path | None = None
        work.mkdir(parents=True, exist_ok=True)
        holder, in_use = work / "holder", f"{root} is in use by another run"
        if (held := self._flock(work / "lock")) is None:
            self._mark(work / "held", in_use)
        elif not held:
            who = ""
            with suppress(OSError):
                who = f" ({holder.read_text()})"
            raise DishsweepError(f"{in_use}{who}; wait for it to end, or name another folder with --out")
        with suppress(OSError):
            holder.write_text(f"process {os.getpid()} on {socket.gethostname()}")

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

    def _mark(self, path: Path, in_use: str) -> None:
        who = ""
        with suppress(OSError, ValueError, TypeError):
            host, pid, born = json.loads(path.read_text())
            who = f" (process {pid} on {host})"
            if host == socket.gethostname() and _birth(pid) != born:
                path.unlink()
        try:
            with path.open("x") as file:
                json.dump([socket.gethostname(), os.getpid(), _birth(os.getpid())], file)
        except FileExistsError:
            raise DishsweepError(f"{in_use}{who}; wait for it to end or, if it has ended, delete {path}") from None
        self._marker = path

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        if self._marker is not None:
            self._marker.unlink(missing_ok=True)
        self._descriptor = self._marker = None

    __del__ = release


def _birth(pid: int) -> int | None:
    """When a living process began, in seconds from the machine's start, which tells it from a later one of its id."""
    with suppress(psutil.NoSuchProcess):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return round(process.create_time() - psutil.boot_time())
    return None
