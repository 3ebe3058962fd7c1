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
    """Return the keys of the basis stores that a survey keeps."""
    config = json.loads(root_attributes(location.survey)["config"])
    if not config.get("keep_basis", True):
        return []
    root = require_checksums(location.survey).original_root(location.survey)
    with closing(Group(location.survey, root)) as group:
        keys = take(group["basis_key"])
    distinct = dict.fromkeys(str(key) for key in keys.flat)
    return [key for key in distinct if key]  # in a study, a plane that a design does not have has an empty key


def find_damage(location: Location) -> list[str]:
    """Return a line for each file of the survey, its inputs and its basis that is missing or altered."""
    refuse_newer(location.survey)
    lines = damage(location.survey)
    stores: list[Place] = []
    if not lines:
        lines += location.damaged_inputs()
        stores = [location.basis(key) for key in basis_keys(location)]
    if location.is_archive:
        try:
            contents = json.loads((location.root / CONTENTS).read_bytes())
            if not contents["with_basis"]:
                stores = []
            for name in ("config.json", "metrics.csv"):
                (location.root / name).read_bytes()  # reading from a zip file checks the CRC
        except UNREADABLE:
            lines.append(f"{location.path}: {CONTENTS}, config.json or metrics.csv is missing or fails its checksum")
    elif isinstance(location.root, Path):  # a results folder on disk
        folder = ResultsFolder(location.root)
        if lines and not stores:  # a damaged survey cannot say which stores are its own, so all are checked
            stores = list(folder.stored_planes())
        lines += _damaged_batches(folder)
    else:  # a results folder in a zip file
        table = location.root / "metrics.csv"
        if table.exists() and checksum(table) is None:
            lines.append(f"{table} fails its checksum")
    for store in stores:
        lines += damage(store) if store.exists() else [f"{store} is missing"]
    return lines


def _damaged_batches(folder: ResultsFolder) -> list[str]:
    batches = [path for path in sorted(folder.batches.glob("*.npz")) if not is_litter(path.name)]
    return [f"{path} fails its checksum" for path in batches if not beam_cache.is_intact(path)]
