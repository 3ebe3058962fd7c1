"""What a results folder holds that a run can use. Each stored file is checked here, once in a run."""

from dataclasses import dataclass, field
from pathlib import Path

from dishsweep.cluster.tasks import Runner, Task, run_here
from dishsweep.design.design import Design
from dishsweep.store import basis_store, beam_cache
from dishsweep.store.checksums import CHECKSUM_FILE, Checksums
from dishsweep.store.folder import ResultsFolder

_CHECKED_HERE = 3e8  # bytes; more than this is worth starting the workers for


@dataclass
class Inventory:
    """whole: stores and batches that can be used as they are. broken: the others, each with its damaged files."""

    whole: set[Path] = field(default_factory=set)
    broken: dict[Path, dict[str, str]] = field(default_factory=dict)
    size: int = 0

    @classmethod
    def of(cls, planes: dict[Path, list[Path]], on_workers: Runner | None = None) -> "Inventory":
        """Of each plane's store and its batches."""
        there = [[path for path in (store, *batches) if path.exists()] for store, batches in planes.items()]
        size = sum(_size(path) for paths in there for path in paths)
        inventory = cls(size=size)

        def then(task: Task, found: "Inventory") -> None:
            inventory.whole |= found.whole
            inventory.broken |= found.broken

        run = on_workers if on_workers is not None and size > _CHECKED_HERE else run_here
        run([Task(check, (paths,)) for paths in there if paths], then)
        return inventory

    @property
    def notes(self) -> list[str]:
        """A line for each damaged store."""
        stores = {path: next(iter(files.items())) for path, files in self.broken.items() if files}
        return [f"{path / name} {problem}; it will be computed again." for path, (name, problem) in stores.items()]

    def discard_broken(self) -> None:
        for path, files in self.broken.items():
            if path.suffix == ".zarr":
                basis_store.mend(path, files)
            else:
                path.unlink(missing_ok=True)


def files_of(design: Design, folder: ResultsFolder) -> dict[Path, list[Path]]:
    """Each plane's store, with its batches."""
    planes = map(design.keys.plane, design.sweep.planes)
    return {
        folder.basis(p): [folder.batch(key) for batches in design.batches for key in batches.keys(p)] for p in planes
    }


def _size(path: Path) -> int:
    return sum(file.stat().st_size for file in (path.glob("[fo]*/c.*[0-9]") if path.is_dir() else [path]))


def check(paths: list[Path]) -> Inventory:
    inventory = Inventory()
    for path in paths:
        if path.suffix != ".zarr":
            whole, broken = beam_cache.is_whole(path), dict[str, str]()
        else:
            checksums = Checksums.read(path)
            broken = {CHECKSUM_FILE: "is missing or damaged"} if checksums is None else checksums.broken(path)
            whole = checksums is not None and checksums.complete and not broken
        if whole:
            inventory.whole.add(path)
        else:
            inventory.broken[path] = broken
    return inventory
