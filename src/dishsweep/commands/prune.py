"""Removing the planes and beams that a results folder no longer uses."""

from pathlib import Path

from dishsweep.design.batches import distinct_batches
from dishsweep.design.design import Design
from dishsweep.pipeline.plan import Plan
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
        configs = {root_attributes(location.survey)["config"]}
        if (folder.work / "plan.json").exists():
            configs.add(Plan.read(folder).config)
        planes, batches, inputs = set(basis_keys(location)), set[str](), set[str]()
        for design in (Design.from_resolved(config, folder.root) for config in configs):
            planes |= {design.keys.plane(plane) for plane in design.sweep.planes}
            batches |= {
                key
                for method in distinct_batches(design).values()
                for p in design.sweep.planes
                for key in method.keys(p)
            }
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
