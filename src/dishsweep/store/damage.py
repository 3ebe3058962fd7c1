"""Find the files of a finished survey that are missing or altered."""

import json
from contextlib import closing
from pathlib import Path

from dishsweep.store import beam_cache
from dishsweep.store.arrays import Group, take
from dishsweep.store.checksums import checksum, damage, refuse_newer, require_checksums, root_attributes
from dishsweep.store.files import UNREADABLE, Place, is_litter
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import CONTENTS, Location


def basis_keys(location: Location) -> list[str]:
    """Of the stores that the survey keeps."""
    if not json.loads(root_attributes(location.survey)["config"]).get("keep_basis", True):
        return []
    root = require_checksums(location.survey).original_root(location.survey)
    with closing(Group(location.survey, root)) as group:
        keys = take(group["basis_key"])
    return [key for key in dict.fromkeys(map(str, keys.flat)) if key]


def find_damage(location: Location) -> list[str]:
    """A line for each file of the survey, its inputs and its basis that is missing or altered."""
    refuse_newer(location.survey)
    lines = damage(location.survey)
    stores: list[Place] = []
    if not lines:
        lines += location.damaged_inputs()
        stores = [location.basis(key) for key in basis_keys(location)]
    if location.is_archive:
        try:
            stores = stores if json.loads((location.root / CONTENTS).read_bytes())["with_basis"] else []
            for name in ("config.json", "metrics.csv"):
                (location.root / name).read_bytes()
        except UNREADABLE:
            lines.append(f"{location.path}: {CONTENTS}, config.json or metrics.csv is missing or fails its checksum")
    elif isinstance(location.root, Path):
        folder = ResultsFolder(location.root)
        if lines and not stores:  # a damaged survey cannot say which are its own
            stores = list(folder.stored_planes())
        batches = [path for path in sorted(folder.batches.glob("*.npz")) if not is_litter(path.name)]
        lines += [f"{path} fails its checksum" for path in batches if not beam_cache.is_intact(path)]
    elif (table := location.root / "metrics.csv").exists() and checksum(table) is None:
        lines.append(f"{table} fails its checksum")
    for store in stores:
        lines += damage(store) if store.exists() else [f"{store} is missing"]
    return lines
