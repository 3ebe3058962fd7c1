"""Removing the planes and beams that a results folder no longer uses."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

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


def prune(path: Path, dry: bool) -> dict[Path, int]:
    """Remove what neither the finished survey nor the latest run needs. Returns each thing's size in bytes."""
    location = Location(path)
    if not isinstance(location.root, Path):
        raise DishsweepError(f"{path} is an archive, and only a results folder can be pruned")
    folder = ResultsFolder(Path(str(location.root)))
    require_whole(location.survey)
    lock = folder.lock()
    try:
        planes, batches, inputs = set(basis_keys(location)), set[str](), set[str]()
        for design in _designs(folder, root_attributes(location.survey)):
            own = {design.keys.plane(plane) for plane in design.sweep.planes}
            planes |= own if design.config.keep_basis else set()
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


def _designs(folder: ResultsFolder, attributes: dict[str, Any]) -> Iterator[Design]:
    """Of the survey and of the latest run, with their refined planes."""
    for config, record, key in {
        (attributes["config"], attributes.get("study", ""), attributes.get("results_key", "")),
        *_planned(folder),
    }:
        yield from Refined.read(folder, key).designs(Study.from_resolved(config, record, folder.root))


def _planned(folder: ResultsFolder) -> list[tuple[str, str, str]]:
    """The config, the study and the key of the latest run, of any release, which may not have finished."""
    try:
        plan = json.loads(folder.plan.read_bytes())
        return (
            [(plan["config"], plan.get("study", ""), plan["keys"].get("refine", ""))]
            if json.loads(plan["config"])
            else []
        )
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError):
        raise DamagedError(
            f"{folder.plan} is damaged, so what the latest run needs is not known; run it again, or delete that file"
        ) from None
