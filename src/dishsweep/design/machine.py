"""What this machine has."""

from pathlib import Path

import psutil


def memory_at_hand() -> float:
    """Free memory, within the limit of this process's container or batch job."""
    free = float(psutil.virtual_memory().available)
    for name in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            free = min(free, float(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return free
