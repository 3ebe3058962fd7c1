"""This module finds how many cores and how much memory this process may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_GROUPS = Path("/sys/fs/cgroup")  # Linux shows the limits of its control groups under this folder.
_OWN_GROUPS = Path("/proc/self/cgroup")  # This file lists the control groups of this process.


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def available_memory() -> float:
    """Return the free memory in bytes, within the limit of this process's container or batch job."""
    limits = [float(psutil.virtual_memory().available)]
    for file in _limit_files():
        with suppress(OSError, ValueError):  # The file may be missing, or may say `max`.
            limits.append(float(file.read_text()))
    with suppress(KeyError, ValueError):  # SLURM may limit a job's memory without a control group.
        limits.append(_slurm_mebibytes() * 2**20)
    return min(limit for limit in limits if limit > 0)


def _slurm_mebibytes() -> float:
    """Return the memory of this SLURM job on this node, in MiB. Outside a job, this raises a KeyError."""
    per_node = os.environ.get("SLURM_MEM_PER_NODE")
    if per_node:
        return float(per_node)
    return float(os.environ["SLURM_MEM_PER_CPU"]) * float(os.environ["SLURM_CPUS_ON_NODE"])


def _limit_files() -> Iterator[Path]:
    """Yield the files that may hold the memory limit of this process's control group, or of a group above it."""
    # Each line is `number:controllers:path`. These two stand for the root groups of versions 2 and 1.
    lines = ["0::/", "0:memory:/"]
    with suppress(OSError):
        lines += _OWN_GROUPS.read_text().splitlines()
    for line in lines:
        if line.count(":") < 2:
            continue
        _, controllers, path = line.split(":", 2)
        own_group = Path(path.lstrip("/"))
        for group in (own_group, *own_group.parents):
            if not controllers:  # Version 2 names no controllers.
                yield _GROUPS / group / "memory.max"
            elif "memory" in controllers.split(","):
                yield _GROUPS / "memory" / group / "memory.limit_in_bytes"
