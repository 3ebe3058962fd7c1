"""Say where things are in a results folder, check that the folder is ours, and clear what a killed run left in it."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from dishsweep.errors import DishsweepError
from dishsweep.store.checksums import CHECKSUM_FILE, Checksums, root_attributes
from dishsweep.store.files import PARTIAL, remove
from dishsweep.store.lock import FolderLock

ANY_KEY = "[0-9a-f]" * 16
"""This glob pattern matches a key, which is the hash that names a plane, a batch or a copy of an input file."""

_URL = re.compile(r"[a-z][a-z0-9+.-]+(::[a-z0-9+.-]+)*:[/\\]", re.IGNORECASE)  # "C:/" has one letter, and is no URL

_DRAFT_FOLDERS = (".", "basis", "basis/*.zarr", "plots", "inputs", ".dishsweep", ".dishsweep/beams", ".dishsweep/done")
_ANY_DRAFT = f".*.{'[0-9a-f]' * 12}{PARTIAL}"  # matches the names that `files.partial_name` gives


def refuse_url(path: str | os.PathLike[str]) -> None:
    """Refuse a URL, also one that `Path` has shortened to the form s3:/bucket."""
    text = os.fsdecode(path)
    if _URL.match(text) and not os.path.exists(text):
        url = re.sub(r":[/\\]+", "://", text, count=1)
        raise DishsweepError(f"{url}: URLs are not supported; use a folder or a file on a local or mounted disk")


def results_folder(out: str | os.PathLike[str] | None, name: str) -> "ResultsFolder":
    """Return the folder `out`, or else results/<name>. Characters that do not suit a folder's name are replaced."""
    if out is not None:
        refuse_url(out)
        return ResultsFolder(Path(out))
    safe = "".join(letter if letter.isalnum() or letter in " ._+-" else "_" for letter in name)
    return ResultsFolder(Path("results") / (safe.strip(" .")[:60] or "survey"))


@dataclass(frozen=True)
class ResultsFolder:
    """Gives the paths of all that a run writes under `root`."""

    root: Path

    @property
    def survey(self) -> Path:
        return self.root / "survey.zarr"

    @property
    def table(self) -> Path:
        return self.root / "metrics.csv"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def work(self) -> Path:
        """Return the folder of the run's own records and of the finished batches of beams."""
        return self.root / ".dishsweep"

    @property
    def spare_survey(self) -> Path:
        """Return where the old survey waits while a new one takes its place. See `files.swap_in`."""
        return self.work / "previous.zarr"

    @property
    def summary(self) -> Path:
        return self.work / "summary.txt"

    @property
    def refined(self) -> Path:
        return self.work / "refined.json"

    def plot_files(self, name: str) -> list[Path]:
        return [self.root / "plots" / f"{name}.{kind}" for kind in ("png", "pdf")]

    def basis(self, key: str) -> Path:
        return self.root / "basis" / f"{key}.zarr"

    @cached_property
    def batches(self) -> Path:
        return self.work / "beams"

    def batch(self, key: str) -> Path:
        return self.batches / f"{key}.npz"

    @property
    def scan_lists(self) -> Path:
        return self.work / "scans"

    def hardware(self, key: str) -> Path:
        return self.work / "hardware" / f"{key}.json"

    @property
    def logs(self) -> Path:
        return self.work / "logs"

    @property
    def plan(self) -> Path:
        return self.work / "plan.json"

    @property
    def scheduler_file(self) -> Path:
        return self.work / "scheduler.json"

    @property
    def manifests(self) -> Path:
        return self.work / "done"

    def manifest(self, job: str) -> Path:
        return self.manifests / job

    def log(self, job: str) -> Path:
        return self.logs / f"{job}.log"

    def stored_planes(self) -> list[Path]:
        """Return the basis stores that we made, whether they are in use or not."""
        stores = sorted(self.root.glob(f"basis/{ANY_KEY}.zarr"))
        return [store for store in stores if _is_ours(store, if_unreadable=True)]

    def refuse_foreign(self, outputs: Iterable[Path]) -> None:
        """Raise an error if a run would replace a file that someone else put at one of its `outputs`."""
        if self.root.exists() and not self.root.is_dir():
            raise DishsweepError(f"{self.root} is a file; name a folder with --out")
        has_our_plan = self.plan.exists()
        if self.survey.exists() and not _is_ours(self.survey, if_unreadable=has_our_plan):
            outputs = [self.survey]
        elif has_our_plan or self.survey.exists():
            return  # an earlier run has used this folder, so the outputs are ours
        for path in outputs:
            if os.path.lexists(path):
                raise DishsweepError(
                    f"{path} was not written by dishsweep, and a run would replace it; "
                    "move it, or name another folder with --out"
                )

    def lock(self, role: str = "") -> FolderLock:
        """Take the folder's lock. `role` describes the holder to any other run that wants the lock."""
        return FolderLock(self.root, self.work, role)

    def recover(self) -> None:
        """Clear what a killed run left. Call it only with the lock."""
        if self.spare_survey.exists() and not self.survey.exists():
            self.spare_survey.rename(self.survey)
        for place in _DRAFT_FOLDERS:
            for leftover in self.root.glob(f"{place}/{_ANY_DRAFT}"):
                remove(leftover)
        for leftover in [self.scheduler_file, *self.work.glob("keys-*"), *self.logs.glob("*.token")]:
            remove(leftover)


def _is_ours(store: Path, if_unreadable: bool) -> bool:
    """Return whether we wrote a store. If it is too damaged to tell, return `if_unreadable`."""
    if "dishsweep_version" in root_attributes(store) or Checksums.read(store) is not None:
        return True
    if (store / ".zgroup").exists():  # we never write Zarr version 2
        return False
    if (store / "zarr.json").exists() and not (store / CHECKSUM_FILE).exists():
        return False
    return if_unreadable and store.is_dir()
