"""What this machine has."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def cores_at_hand() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory_at_hand() -> float:
    """Free memory, within the limit of this process's container or batch job."""
    limits = [float(psutil.virtual_memory().available)]
    for file in _limit_files():
        with suppress(OSError, ValueError):
            limits.append(float(file.read_text()))
    with suppress(KeyError, ValueError):  # where SLURM holds a job to its memory by other means
        each = os.environ.get("SLURM_MEM_PER_NODE") or float(os.environ["SLURM_MEM_PER_CPU"]) * float(
            os.environ["SLURM_CPUS_ON_NODE"]
        )
        limits.append(float(each) * 2**20)
    return min(limit for limit in limits if limit > 0)


def _limit_files() -> Iterator[Path]:
    """Of our own control group and of each above it, in either version."""
    lines = ["0::/", "0:memory:/"]
    with suppress(OSError):
        lines += _OWN_GROUPS.read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines if line.count(":") >= 2):
        if not controllers or "memory" in controllers.split(","):
            root, name = (_GROUPS / "memory", "memory.limit_in_bytes") if controllers else (_GROUPS, "memory.max")
            own = Path(path.lstrip("/"))
            yield from (root / group / name for group in (own, *own.parents))
