"""`dishsweep prune` removes the planes and beams that a results folder no longer uses."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dishsweep.design.design import Design
from dishsweep.design.study import Study
from dishsweep.errors import DamagedError, DishsweepError
from dishsweep.pipeline.refine import Refined
from dishsweep.store.checksums import require_whole, root_attributes
from dishsweep.store.damage import basis_keys
from dishsweep.store.files import remove
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import Location
from dishsweep.store.unused import unused


class _Run(NamedTuple):
    """What a run has stored about itself: its resolved config, its study's record, and its refinement's key."""

    config: str
    study: str
    key: str


def prune(path: Path, dry_run: bool) -> dict[Path, int]:
    """Remove what neither the finished survey nor the latest run needs. A dry run removes nothing.

    Return the size in bytes of each unused file or store.
    """
    location = Location(path)
    if not isinstance(location.root, Path):
        raise DishsweepError(f"{path} is an archive, and only a results folder can be pruned")
    folder = ResultsFolder(Path(str(location.root)))
    require_whole(location.survey)
    lock = folder.lock()
    try:
        planes, batches, inputs = _keys_in_use(location, folder)
        sizes = {unused_path: _bytes_in(unused_path) for unused_path in unused(folder, planes, batches, inputs)}
        if not dry_run:
            for unused_path in sizes:
                remove(unused_path)
        return sizes
    finally:
        lock.release()


def _bytes_in(path: Path) -> int:
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())


def _keys_in_use(location: Location, folder: ResultsFolder) -> tuple[set[str], set[str], set[str]]:
    """Return the keys of the planes, of the batches of beams, and of the input files that must be kept."""
    planes = set(basis_keys(location))
    batches: set[str] = set()
    inputs: set[str] = set()
    for design in _designs_in_use(location, folder):
        design_planes = {design.keys.plane(plane) for plane in design.sweep.planes}
        if design.config.keep_basis:
            planes |= design_planes
        batches |= {key for method in design.batches for plane in design_planes for key in method.keys(plane)}
        inputs |= set(design.inputs.values())
    return planes, batches, inputs


def _designs_in_use(location: Location, folder: ResultsFolder) -> Iterator[Design]:
    """Yield the designs of the finished survey and of the latest run, with their refined planes."""
    attributes = root_attributes(location.survey)
    runs = {_Run(attributes["config"], attributes.get("study", ""), attributes.get("results_key", ""))}
    latest = _latest_run(folder)
    if latest is not None:
        runs.add(latest)
    for run in runs:
        refined = Refined.read(folder, run.key)
        yield from refined.designs(Study.from_resolved(run.config, run.study, folder.root))


def _latest_run(folder: ResultsFolder) -> _Run | None:
    """Return the run in the folder's plan, if there is one. It may be unfinished, and of any release of dishsweep."""
    try:
        plan = json.loads(folder.plan.read_bytes())
        if not json.loads(plan["config"]):
            return None
        return _Run(plan["config"], plan.get("study", ""), plan["keys"].get("refine", ""))
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError):
        raise DamagedError(
            f"{folder.plan} is damaged, so the needs of the latest run are not known; repeat that run, or delete "
            "this file"
        ) from None
