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
from dishsweep.store.files import UNREADABLE, Place, is_litter, replacing
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import BESIDE_THE_SURVEY, CONTENTS, Location
from dishsweep.store.seal import (
    SEAL,
    Seal,
    checksum,
    damage,
    is_true_copy,
    refuse_newer,
    require_seal,
    require_whole,
    root_attributes,
)


def basis_keys(location: Location) -> list[str]:
    """Of the stores that the survey keeps."""
    if not json.loads(root_attributes(location.survey)["config"]).get("keep_basis", True):
        return []
    root = require_seal(location.survey).sealed_root(location.survey)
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
        batches = [path for path in sorted(folder.batch("*").parent.glob("*.npz")) if not is_litter(path.name)]
        lines += [f"{path} fails its checksum" for path in batches if not beam_cache.is_intact(path)]
    elif (table := location.root / "metrics.csv").exists() and checksum(table) is None:
        lines.append(f"{table} fails its checksum")
    for store in stores:
        lines += damage(store) if store.exists() else [f"{store} is missing"]
    return lines


def write_archive(location: Location, target: Path, with_basis: bool, table: Iterable[Sequence[object]]) -> None:
    """Pack a whole survey, with the rows `table` as its metrics.csv, and check the archive before it is named."""
    require_whole(location.survey)
    location.require_true_inputs()
    added = location.additions().files
    for name in added:
        if (top := name.partition("/")[0]) in BESIDE_THE_SURVEY:
            raise DishsweepError(
                f"{location.survey / top} is your own, and an archive needs that name for itself; rename it"
            )
    stores = {}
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
            _pack(archive, "", location.survey, added)
            for prefix, store in stores.items():
                _pack(archive, prefix, store, [])
            texts: dict[str, str | bytes] = {name: (location.root / name).read_bytes() for name in location.input_names}
            texts[CONTENTS] = json.dumps(contents | {"versions": json.loads(attributes["versions"])}, indent=2)
            texts["config.json"] = json.dumps(json.loads(attributes["config"]), indent=2, ensure_ascii=False)
            for name, text in texts.items():
                archive.writestr(name, text, zipfile.ZIP_DEFLATED)
            archive.compression = zipfile.ZIP_DEFLATED
            with io.TextIOWrapper(archive.open("metrics.csv", "w", force_zip64=True), "utf-8", newline="") as file:
                write_table(file, table)
        with closing(Location(draft)) as packed:
            lines = find_damage(packed)
        if lines:
            raise DishsweepError(f"{location.path} changed while it was being packed ({lines[0]}); pack it again")


def _pack(archive: zipfile.ZipFile, prefix: str, store: Place, added: list[str]) -> None:
    """Pack a store's own files, its seal, and the files that the user has `added` to it."""
    seal = require_seal(store)
    own = [name for name in seal.files if (store / name).exists()]  # xarray may have deleted chunks that were blank
    for name in [*own, *added]:
        compression = zipfile.ZIP_DEFLATED if name.endswith(".json") else zipfile.ZIP_STORED
        archive.writestr(prefix + name, (store / name).read_bytes(), compression)
    archive.writestr(prefix + SEAL, seal.text(), zipfile.ZIP_DEFLATED)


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
