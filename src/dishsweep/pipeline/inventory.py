"""Find the stored planes and batches that a run can use. Each stored file is checked here, once in a run."""

from dataclasses import dataclass, field
from pathlib import Path

from dishsweep.cluster.tasks import Runner, Task, run_here
from dishsweep.design.design import Design
from dishsweep.store import basis_store, beam_cache
from dishsweep.store.beam_pointers import address_in
from dishsweep.store.checksums import CHECKSUM_FILE, Checksums
from dishsweep.store.folder import ResultsFolder

_CHECKED_HERE = 3e8  # bytes; more than this is worth starting the workers for


@dataclass
class Inventory:
    """Lists the stores and batches that a results folder holds.

    Those in `whole` can be used as they are. `broken` has the others, each with its damaged files and what is wrong
    with them. A batch, or a store that is only unfinished, lists no files. `size` is the bytes of data in them all.
    """

    whole: set[Path] = field(default_factory=set)
    broken: dict[Path, dict[str, str]] = field(default_factory=dict)
    size: int = 0

    @classmethod
    def of(
        cls, planes: dict[Path, list[Path]], on_workers: Runner | None = None, survey: str | None = None
    ) -> "Inventory":
        """Check each plane's store and its batches. If they are large, `on_workers` does the checking.

        `survey` is the identity of the folder's survey, if that is whole. A pointer to it is as good as its batch.
        """
        tasks = []
        inventory = cls()
        for store, batches in planes.items():
            existing = [path for path in (store, *batches) if path.exists()]
            if existing:
                inventory.size += sum(_size(path) for path in existing)
                tasks.append(Task(check, (existing, survey)))

        def collect(task: Task, found: "Inventory") -> None:
            inventory.whole |= found.whole
            inventory.broken |= found.broken

        if on_workers is not None and inventory.size > _CHECKED_HERE:
            on_workers(tasks, collect)
        else:
            run_here(tasks, collect)
        return inventory

    @property
    def notes(self) -> list[str]:
        """Return a line for each damaged store, which names its first damaged file."""
        lines = []
        for store, files in self.broken.items():
            if files:
                name, problem = next(iter(files.items()))
                lines.append(f"{store / name} {problem}; it will be computed again.")
        return lines

    def discard_broken(self) -> None:
        """Remove what is damaged, so that the stages compute it again."""
        for path, files in self.broken.items():
            if path.suffix == ".zarr":
                basis_store.mend(path, files)
            else:
                path.unlink(missing_ok=True)


def files_of(design: Design, folder: ResultsFolder) -> dict[Path, list[Path]]:
    """Return the path of each plane's store, with the paths of that plane's batches."""
    files = {}
    for plane in design.sweep.planes:
        plane_key = design.keys.plane(plane)
        batch_keys = [key for batches in design.batches for key in batches.keys(plane_key)]
        files[folder.basis(plane_key)] = [folder.batch(key) for key in batch_keys]
    return files


def _size(path: Path) -> int:
    """Return the bytes in a batch, or in the chunks of a store's field and overlap."""
    if not path.is_dir():
        return path.stat().st_size
    chunks = [*path.glob("field/c.*[0-9]"), *path.glob("overlap/c.*[0-9]")]
    return sum(chunk.stat().st_size for chunk in chunks)


def check(paths: list[Path], survey: str | None) -> Inventory:
    """Check some stores and batches against their checksums."""
    inventory = Inventory()
    for path in paths:
        if path.suffix == ".zarr":
            is_whole, damaged_files = _check_store(path)
        else:
            is_whole = beam_cache.is_whole(path) or _is_whole_pointer(path, survey)
            damaged_files = {}
        if is_whole:
            inventory.whole.add(path)
        else:
            inventory.broken[path] = damaged_files
    return inventory


def _is_whole_pointer(path: Path, survey: str | None) -> bool:
    return address_in(survey, path) is not None and beam_cache.is_intact(path)


def _check_store(store: Path) -> tuple[bool, dict[str, str]]:
    """Return whether a plane's store is whole, and its damaged files."""
    checksums = Checksums.read(store)
    if checksums is None:
        return False, {CHECKSUM_FILE: "is missing or damaged"}
    damaged_files = checksums.broken(store)
    return checksums.complete and not damaged_files, damaged_files
