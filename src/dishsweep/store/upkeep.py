"""Looking after a finished survey: verifying it, packing it, and pruning what it no longer uses."""

import io
import json
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path

from dishsweep.errors import DamagedError, DishsweepError
from dishsweep.formats.tables import write_table
from dishsweep.store import beam_cache
from dishsweep.store.arrays import Group, take
from dishsweep.store.files import replacing
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import Location
from dishsweep.store.seal import (
    SEAL,
    UNREADABLE,
    Place,
    Seal,
    damage,
    is_true_copy,
    refuse_newer,
    require_whole,
    root_attributes,
)

_CONTENTS = "archive.json"


def basis_keys(location: Location) -> list[str]:
    """Of the stores that the survey keeps."""
    if not json.loads(root_attributes(location.survey)["config"]).get("keep_basis", True):
        return []
    with closing(Group(location.survey)) as group:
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
    if isinstance(location.root, Path):
        folder = ResultsFolder(location.root)
        if lines and not stores:  # a damaged survey cannot say which are its own
            stores = list(folder.stored_planes())
        batches = sorted(folder.batch("*").parent.glob("*.npz"))
        lines += [f"{path} fails its checksum" for path in batches if not beam_cache.is_intact(path)]
    else:
        try:
            stores = stores if json.loads((location.root / _CONTENTS).read_bytes())["with_basis"] else []
            for name in ("config.json", "metrics.csv"):
                (location.root / name).read_bytes()
        except UNREADABLE:
            lines.append(f"{location.path}: {_CONTENTS}, config.json or metrics.csv is missing or fails its checksum")
    for store in stores:
        lines += damage(store) if store.exists() else [f"{store} is missing"]
    return lines


def write_archive(location: Location, target: Path, with_basis: bool, table: Iterable[Sequence[object]]) -> None:
    """Pack a whole survey, with the rows `table` as its metrics.csv, and check the archive before it is named."""
    require_whole(location.survey)
    location.require_true_inputs()
    stores = {"": location.survey}
    for key in basis_keys(location) if with_basis else ():
        if not location.basis(key).exists():
            raise DamagedError(
                f"{location.basis(key)} is missing; `dishsweep run` rebuilds it, or pack with --no-basis"
            )
        require_whole(location.basis(key))
        stores[f"basis/{key}.zarr/"] = location.basis(key)
    attributes = root_attributes(location.survey)
    contents = {"format_version": attributes["format_version"], "with_basis": with_basis}
    with replacing(target) as draft:
        with zipfile.ZipFile(draft, "w") as archive:
            for prefix, store in stores.items():
                seal = Seal.read(store)
                for name in [*(seal.files if seal else ()), SEAL]:
                    packed = zipfile.ZIP_DEFLATED if name.endswith(".json") else zipfile.ZIP_STORED
                    archive.writestr(prefix + name, (store / name).read_bytes(), packed)
            texts: dict[str, str | bytes] = {name: (location.root / name).read_bytes() for name in location.input_names}
            texts[_CONTENTS] = json.dumps(contents | {"versions": json.loads(attributes["versions"])}, indent=2)
            texts["config.json"] = json.dumps(json.loads(attributes["config"]), indent=2, ensure_ascii=False)
            for name, text in texts.items():
                archive.writestr(name, text, zipfile.ZIP_DEFLATED)
            archive.compression = zipfile.ZIP_DEFLATED
            with io.TextIOWrapper(archive.open("metrics.csv", "w", force_zip64=True), "utf-8", newline="") as file:
                write_table(file, table)
        if lines := find_damage(Location(draft)):
            raise DishsweepError(f"{location.path} changed while it was being packed ({lines[0]}); pack it again")


def unused(folder: ResultsFolder, planes: set[str], batches: set[str], inputs: set[str]) -> list[Path]:
    """Our own stores and files that are not among those named."""
    hashed = "[0-9a-f]" * 16
    return [
        *(path for path in folder.stored_planes() if path.stem not in planes and _made_here(path)),
        *(path for path in folder.batch("*").parent.glob(f"{hashed}.npz") if path.stem not in batches),
        *(
            path
            for path in folder.root.glob(f"inputs/{hashed}.*")
            if f"inputs/{path.name}" not in inputs and is_true_copy(path)
        ),
    ]


def _made_here(store: Path) -> bool:
    """Whether a plane's store is provably ours: it says that it is this plane, or has our own list of its files."""
    seal = Seal.read(store)
    listed = seal is not None and "field/zarr.json" in seal.files
    return not store.is_symlink() and (listed or root_attributes(store).get("key") == store.stem)
