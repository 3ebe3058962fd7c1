"""Write the checksums of a new survey. The workers read the chunks of a large one."""

import math
from pathlib import Path

from dishsweep.cluster.tasks import Runner, Task
from dishsweep.store.checksums import checksum, write_checksums
from dishsweep.store.files import files_in

_BYTES_IN_A_TASK = 50e6  # a survey that is smaller than this is read by the run itself


def seal(store: Path, run_tasks: Runner) -> None:
    """Mark a store as complete, with the checksum of each of its files."""
    # The run has just replaced some metadata, and a network file system may still show a worker the old text. So the
    # workers read only chunks.
    names = files_in(store)
    chunks = [name for name in names if "/c." in name]
    size = sum((store / name).stat().st_size for name in chunks)
    task_count = min(math.ceil(size / _BYTES_IN_A_TASK), len(chunks))
    known: dict[str, str | None] = {}
    if task_count > 1:
        tasks = (Task(checksums_of, (store, chunks[first::task_count])) for first in range(task_count))
        run_tasks(tasks, lambda task, result: known.update(result))
    write_checksums(store, complete=True, known=known)


def checksums_of(store: Path, names: list[str]) -> dict[str, str | None]:
    """Return the checksum of some of a store's files. It is None for a file that cannot be read."""
    return {name: checksum(store / name) for name in names}
