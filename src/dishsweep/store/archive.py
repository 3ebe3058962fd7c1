"""Pack a finished survey into one zip file."""

import io
import json
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path

from dishsweep.errors import DamagedError, DishsweepError
from dishsweep.formats.tables import write_table
from dishsweep.store.checksums import CHECKSUM_FILE, require_checksums, require_whole, root_attributes
from dishsweep.store.damage import basis_keys, find_damage
from dishsweep.store.files import Place, replacing
from dishsweep.store.location import BESIDE_THE_SURVEY, CONTENTS, Location


def write_archive(location: Location, target: Path, with_basis: bool, table: Iterable[Sequence[object]]) -> None:
    """Pack a survey, with the rows `table` as its metrics.csv. The archive gets its name only once it is checked."""
    require_whole(location.survey)
    location.require_true_inputs()
    added = location.additions().files
    _refuse_reserved_names(location, added)
    stores = _basis_stores(location) if with_basis else {}
    with replacing(target) as draft:
        with zipfile.ZipFile(draft, "w") as archive:
            _pack_store(archive, "", location.survey, added)
            for prefix, store in stores.items():
                _pack_store(archive, prefix, store, [])
            _pack_inputs_and_records(archive, location, with_basis)
            _pack_table(archive, table)
        with closing(Location(draft)) as packed:
            problems = find_damage(packed)
        if problems:
            raise DishsweepError(f"{location.path} changed while it was being packed ({problems[0]}); pack it again")


def _refuse_reserved_names(location: Location, added: list[str]) -> None:
    for name in added:
        first_part = name.partition("/")[0]
        if first_part in BESIDE_THE_SURVEY:
            raise DishsweepError(
                f"{location.survey / first_part} is your own, and an archive needs that name for itself; rename it"
            )


def _basis_stores(location: Location) -> dict[str, Place]:
    """Check the survey's basis stores, and return them by their paths in the archive."""
    stores = {}
    for key in basis_keys(location):
        store = location.basis(key)
        if not store.exists():
            raise DamagedError(f"{store} is missing; `dishsweep run` rebuilds it, or pack with --no-basis")
        require_whole(store)
        stores[f"basis/{key}.zarr/"] = store
    return stores


def _pack_store(archive: zipfile.ZipFile, prefix: str, store: Place, added: list[str]) -> None:
    """Pack a store's own files, its checksums, and the files that the user has `added` to it."""
    checksums = require_checksums(store)
    # xarray may have deleted chunks that were blank.
    own = [name for name in checksums.files if (store / name).exists()]
    for name in [*own, *added]:
        compression = zipfile.ZIP_DEFLATED if name.endswith(".json") else zipfile.ZIP_STORED
        archive.writestr(prefix + name, (store / name).read_bytes(), compression)
    archive.writestr(prefix + CHECKSUM_FILE, checksums.text(), zipfile.ZIP_DEFLATED)


def _pack_inputs_and_records(archive: zipfile.ZipFile, location: Location, with_basis: bool) -> None:
    """Pack the input files, archive.json and config.json."""
    for name in location.input_names:
        archive.writestr(name, (location.root / name).read_bytes(), zipfile.ZIP_DEFLATED)
    attributes = root_attributes(location.survey)
    contents = {
        "format_version": attributes["format_version"],
        "with_basis": with_basis,
        "versions": json.loads(attributes["versions"]),
    }
    archive.writestr(CONTENTS, json.dumps(contents, indent=2), zipfile.ZIP_DEFLATED)
    config = json.loads(attributes["config"])
    archive.writestr("config.json", json.dumps(config, indent=2, ensure_ascii=False), zipfile.ZIP_DEFLATED)


def _pack_table(archive: zipfile.ZipFile, table: Iterable[Sequence[object]]) -> None:
    """Write metrics.csv row by row, so that it need not fit in memory."""
    archive.compression = zipfile.ZIP_DEFLATED
    member = archive.open("metrics.csv", "w", force_zip64=True)
    with io.TextIOWrapper(member, "utf-8", newline="") as file:
        write_table(file, table)
