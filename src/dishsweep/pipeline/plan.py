"""The record that tells every job of a run what to do, and the stamps by which a job is known to be done.

Snakemake sees only the stamps. A stamp holds the hash of all that its job depends on, and is removed before a
run if that has changed or the job's results are damaged. So nothing rests on file times or on `.snakemake/`.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.seal import checksum


@dataclass(frozen=True)
class Plan:
    """config: resolved JSON. keys: each job's hash. figures: for each group of plots, its names.

    token: new for each run; a worker that reads it sees the real results folder.
    """

    config: str
    warnings: list[str]
    keys: dict[str, str]
    methods: list[str]
    figures: dict[str, list[str]]
    local: bool
    workers: int | None
    worker_bytes: float
    token: str

    def write(self, folder: ResultsFolder) -> None:
        write_text(folder.work / "plan.json", json.dumps(asdict(self)))

    @classmethod
    def read(cls, folder: ResultsFolder) -> "Plan":
        return cls(**json.loads((folder.work / "plan.json").read_text(encoding="utf-8")))


def write_stamp(folder: ResultsFolder, job: str, key: str, files: list[Path]) -> None:
    """Mark a job done, with the checksums of the plain files that it wrote."""
    sums = {file.relative_to(folder.root).as_posix(): checksum(file) for file in files}
    write_text(folder.stamp(job), json.dumps({"key": key, "files": sums}))


def read_stamp(folder: ResultsFolder, job: str) -> tuple[str | None, dict[Path, bool]]:
    """The key under which a job was done, and for each of its files whether it is as the job left it."""
    try:
        stamp = json.loads(folder.stamp(job).read_text(encoding="utf-8"))
        files = {folder.root / name: value for name, value in stamp["files"].items()}
        return stamp["key"], {file: checksum(file) == value for file, value in files.items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None, {}
