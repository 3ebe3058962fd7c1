"""Removing the planes and beams that a results folder no longer uses."""

import json
from pathlib import Path

from dishsweep.design.design import Design
from dishsweep.errors import DamagedError
from dishsweep.store.files import remove
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import Location
from dishsweep.store.seal import require_whole, root_attributes
from dishsweep.store.upkeep import basis_keys, unused


def prune(path: Path, dry: bool) -> dict[Path, int]:
    """Remove what neither the finished survey nor the latest run needs. Returns each thing's size in bytes."""
    location = Location(path)
    folder = ResultsFolder(Path(str(location.root)))
    require_whole(location.survey)
    lock = folder.lock()
    try:
        configs = {root_attributes(location.survey)["config"], *_planned_config(folder)}
        planes, batches, inputs = set(basis_keys(location)), set[str](), set[str]()
        for design in (Design.from_resolved(config, folder.root) for config in configs):
            planes |= (own := {design.keys.plane(plane) for plane in design.sweep.planes})
            batches |= {key for method in design.batches for plane in own for key in method.keys(plane)}
            inputs |= set(design.inputs.values())
        sizes = {
            thing: sum(file.stat().st_size for file in [thing, *thing.rglob("*")] if file.is_file())
            for thing in unused(folder, planes, batches, inputs)
        }
        for thing in () if dry else sizes:
            remove(thing)
        return sizes
    finally:
        lock.release()


def _planned_config(folder: ResultsFolder) -> list[str]:
    """That of the latest run, of any release, which may not have finished."""
    try:
        config = json.loads(folder.plan.read_bytes())["config"]
        return [config] if json.loads(config) else []
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError):
        raise DamagedError(
            f"{folder.plan} is damaged, so what the latest run needs is not known; run it again, or delete that file"
        ) from None
