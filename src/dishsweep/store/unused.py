"""Find the planes, beams and input files that a results folder no longer uses."""

from pathlib import Path

from dishsweep.store.checksums import Checksums, is_true_copy, root_attributes
from dishsweep.store.folder import ANY_KEY, ResultsFolder


def unused(folder: ResultsFolder, planes: set[str], batches: set[str], inputs: set[str]) -> list[Path]:
    """Our own stores and files that are not among those named."""
    return [
        *(path for path in folder.stored_planes() if path.stem not in planes and _made_here(path)),
        *(path for path in folder.batches.glob(f"{ANY_KEY}.npz") if path.stem not in batches),
        *(
            path
            for path in folder.root.glob(f"inputs/{ANY_KEY}.*")
            if f"inputs/{path.name}" not in inputs and is_true_copy(path)
        ),
    ]


def _made_here(store: Path) -> bool:
    """Whether a plane's store is provably ours: it says that it is this plane, or has our own list of its files."""
    checksums = Checksums.read(store)
    listed = checksums is not None and "field/zarr.json" in checksums.files
    return not store.is_symlink() and (listed or root_attributes(store).get("key") == store.stem)
