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
    checksums = require_checksums(store)
    own = [
        name for name in checksums.files if (store / name).exists()
    ]  # xarray may have deleted chunks that were blank
    for name in [*own, *added]:
        compression = zipfile.ZIP_DEFLATED if name.endswith(".json") else zipfile.ZIP_STORED
        archive.writestr(prefix + name, (store / name).read_bytes(), compression)
    archive.writestr(prefix + CHECKSUM_FILE, checksums.text(), zipfile.ZIP_DEFLATED)
