"""Find the planes, beams and input files that a results folder no longer uses."""

from pathlib import Path

from dishsweep.store.checksums import Checksums, is_true_copy, root_attributes
from dishsweep.store.folder import ANY_KEY, ResultsFolder


def unused(folder: ResultsFolder, planes: set[str], batches: set[str], inputs: set[str]) -> list[Path]:
    """Return our own stores and files that are not in use.

    `planes` and `batches` are the keys that are in use, and `inputs` are the relative paths that are.
    """
    stores = [path for path in folder.stored_planes() if path.stem not in planes and _made_here(path)]
    beams = [path for path in folder.batches.glob(f"{ANY_KEY}.npz") if path.stem not in batches]
    all_copies = folder.root.glob(f"inputs/{ANY_KEY}.*")
    copies = [path for path in all_copies if f"inputs/{path.name}" not in inputs and is_true_copy(path)]
    return stores + beams + copies


def _made_here(store: Path) -> bool:
    """Return whether a plane's store is certainly ours: it has our checksums, or it names its own key."""
    if store.is_symlink():
        return False
    checksums = Checksums.read(store)
    if checksums is not None and "field/zarr.json" in checksums.files:
        return True
    return root_attributes(store).get("key") == store.stem
