"""Read and write the plan of a run, and the manifests that mark its jobs as done.

A manifest holds the hash of all that its job depends on, and the checksums of the plain files that the job wrote. So
we need neither file times nor Snakemake's own records to know what is up to date.
"""

import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path

from dishsweep.design.design import Design
from dishsweep.store.checksums import checksum
from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder


@dataclass(frozen=True)
class Plan:
    """Says what every job of a run is to do.

    - config: the resolved config, as JSON.
    - study: a study's record of its designs.
    - warnings: the warnings that follow from the config alone.
    - keys: the hash of each job, in the order in which the jobs run.
    - methods: for each synthesis job, the index of its method in the config.
    - figures: for each group of plots, their names.
    """

    config: str
    study: str
    warnings: list[str]
    keys: dict[str, str]
    methods: dict[str, int]
    figures: dict[str, list[str]]

    @property
    def plots(self) -> list[str]:
        """Return the names of the plots in all the groups."""
        return [name for names in self.figures.values() for name in names]

    def write(self, file: Path) -> None:
        write_text(file, json.dumps(asdict(self)))

    @classmethod
    def read(cls, file: Path) -> "Plan":
        return cls(**json.loads(file.read_text(encoding="utf-8")))


def method_jobs(design: Design) -> dict[str, int]:
    """Return a job for each distinct method, with the method's index. A job's name is safe as the name of a file."""
    jobs: dict[str, int] = {}
    keys = [batches.key for batches in design.batches]
    for index, method in enumerate(design.config.synthesis):
        if keys[index] in keys[:index]:  # an earlier method differs from this one only in its name
            continue
        job = "synthesize-" + re.sub(r"[^A-Za-z0-9_-]+", "_", method.label)[:40]
        taken = {name.lower() for name in jobs}  # some file systems ignore case
        while job.lower() in taken:
            job += f"_{index}"
        jobs[job] = index
    return jobs


def is_drawing(job: str) -> bool:
    """Return whether a job makes plots or the page."""
    return job == "report" or job.startswith("plots-")


@dataclass(frozen=True)
class Manifest:
    """Records a finished job. `files` gives the checksum of each file. A manifest that cannot be read has no key."""

    path: Path
    key: str | None
    files: dict[Path, str]

    @property
    def job(self) -> str:
        return self.path.name.partition(".")[0]  # format 2 could add a number to the name

    @property
    def changed(self) -> list[Path]:
        """Return the job's files that are missing or altered."""
        return [file for file, value in self.files.items() if checksum(file) != value]


def read_manifests(folder: ResultsFolder) -> list[Manifest]:
    """Return all the manifests in a results folder."""
    manifests = []
    for path in sorted(folder.manifests.glob("[a-z]*")):
        try:
            data = json.loads(path.read_text(encoding="utf-8"))
            files = {folder.root / name: value for name, value in data["files"].items()}
            manifests.append(Manifest(path, data["key"], files))
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            manifests.append(Manifest(path, None, {}))
    return manifests


def write_manifest(folder: ResultsFolder, job: str, key: str, files: list[Path]) -> None:
    """Mark a job done, in place of any earlier manifest of it."""
    checksums = {file.relative_to(folder.root).as_posix(): checksum(file) for file in files}
    write_text(folder.manifest(job), json.dumps({"key": key, "files": checksums}))
    for numbered in folder.manifests.glob(f"{job}.*"):
        numbered.unlink(missing_ok=True)


def retire_outputs(folder: ResultsFolder, key: str, plots: list[str]) -> None:
    """Remove the table. Also remove the plots and the page, unless their manifests say that they show survey `key`.

    `plots` names the plots that may be there with no manifest.
    """
    manifests = [manifest for manifest in read_manifests(folder) if is_drawing(manifest.job)]
    current = {file for manifest in manifests if manifest.key == key for file in manifest.files}
    drawn = [file for manifest in manifests for file in manifest.files if file.parent == folder.root / "plots"]
    named = [file for name in plots for file in folder.plot_files(name)]
    stale = [manifest.path for manifest in manifests if manifest.key != key]
    for file in [folder.report, folder.table, *drawn, *named, *stale]:
        if file not in current:
            file.unlink(missing_ok=True)
