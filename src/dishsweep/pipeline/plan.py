"""The record that tells every job of a run what to do, and the stamps by which a job is known to be done.

Snakemake sees only the stamps. A stamp holds the hash of all that its job depends on, and the checksums of the plain
files that it wrote. A job that is due is given a stamp's name that does not exist yet. So nothing rests on file times
or on `.snakemake/`, and planning need not change a thing.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.seal import checksum


@dataclass(frozen=True)
class Plan:
    """config: resolved JSON. keys, stamps: each job's hash, and its stamp's name. due: the jobs that must run.

    methods: for each synthesis job, its method's place in the config. figures: for each group of plots, its names.
    study: a study's record of its designs.
    """

    config: str
    warnings: list[str]
    keys: dict[str, str]
    stamps: dict[str, str]
    due: list[str]
    methods: dict[str, int]
    figures: dict[str, list[str]]
    study: str = ""

    def write(self, file: Path) -> None:
        write_text(file, json.dumps(asdict(self)))

    @classmethod
    def read(cls, file: Path) -> "Plan":
        return cls(**json.loads(file.read_text(encoding="utf-8")))

    def finished(self, folder: ResultsFolder) -> bool:
        return all(folder.stamp(name).exists() for name in self.stamps.values())


@dataclass(frozen=True)
class Stamp:
    """`files` have their checksums. One that cannot be read has no key."""

    path: Path
    key: str | None
    files: dict[Path, str]

    @property
    def job(self) -> str:
        return self.path.name.partition(".")[0]

    @property
    def changed(self) -> list[Path]:
        return [file for file, value in self.files.items() if checksum(file) != value]


def read_stamps(folder: ResultsFolder) -> list[Stamp]:
    stamps = []
    for path in sorted(folder.stamp("*").parent.glob("[a-z]*")):
        try:
            data = json.loads(path.read_text(encoding="utf-8"))
            stamps.append(
                Stamp(path, data["key"], {folder.root / name: value for name, value in data["files"].items()})
            )
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            stamps.append(Stamp(path, None, {}))
    return stamps


def write_stamp(folder: ResultsFolder, plan: Plan, job: str, files: list[Path]) -> None:
    """Mark a job done, in place of any earlier stamp of it."""
    sums = {file.relative_to(folder.root).as_posix(): checksum(file) for file in files}
    write_text(own := folder.stamp(plan.stamps[job]), json.dumps({"key": plan.keys[job], "files": sums}))
    for stamp in read_stamps(folder):
        if stamp.job == job and stamp.path != own:
            stamp.path.unlink(missing_ok=True)


def retire_outputs(folder: ResultsFolder, key: str, plots: list[str]) -> None:
    """Remove the table, and the plots and the page unless they are known to be of the survey `key`.

    `plots` are names that may be there with no stamp.
    """
    stamps = [stamp for stamp in read_stamps(folder) if stamp.job == "report" or stamp.job.startswith("plots-")]
    known = {file for stamp in stamps if stamp.key == key for file in stamp.files}
    drawn = [file for stamp in stamps for file in stamp.files if file.parent == folder.root / "plots"]
    named = [file for name in plots for file in folder.plot_files(name)]
    stale = [stamp.path for stamp in stamps if stamp.key != key]
    for file in [folder.report, folder.table, *drawn, *named, *stale]:
        if file not in known:
            file.unlink(missing_ok=True)
