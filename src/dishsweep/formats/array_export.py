"""Read a solver's list of an array's ports, and find the files that it names.

It is HFSS's list of elements (see element_list.py), or PyAEDT's metadata (see pyaedt.py).
"""

import os
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from dishsweep.formats import pyaedt
from dishsweep.formats.element_list import is_element_list, read_names, read_rows
from dishsweep.formats.positions import MOST_BYTES, read_positions
from dishsweep.formats.quantities import Distance
from dishsweep.formats.text import naming, read_text


@dataclass(frozen=True)
class ArrayExport:
    """This is what a list says of each port. Its file names, and its own `name`, start from the config's folder.

    `touchstone` is None if the list has no Touchstone file. That file may not exist.
    """

    name: str
    port_names: list[str]
    pattern_files: list[str]
    positions: list[tuple[Distance, Distance]]
    states_power: bool = False
    touchstone: str | None = None


def read_export(folder: Path, name: str) -> ArrayExport | None:
    """Return what the file `name` says of the array, or None if it is not such a list."""
    path = folder / name
    if path.suffix.lower() in pyaedt.ENDINGS:
        return _from_metadata(folder, name)
    if path.suffix.lower() != ".txt" or not path.is_file() or path.stat().st_size > MOST_BYTES:
        return None
    text = read_text(path, MOST_BYTES)
    if not is_element_list(text):
        return None
    with naming(path):
        stems = [cells[0].removesuffix(".ffd") for _, cells in read_rows(text)]
    files = [str(Path(name).parent / f"{stem}.ffd") for stem in stems]
    return ArrayExport(name, read_names(text), files, read_positions(path, None))


def _from_metadata(folder: Path, name: str) -> ArrayExport:
    metadata = pyaedt.read_metadata(folder / name)
    sources = metadata.sources
    within = Path(name).parent
    if metadata.touchstone:
        touchstone: str | None = _found(folder, within, metadata.touchstone)
    else:
        touchstone = _only_touchstone(folder, within, len(sources))
    return ArrayExport(
        name,
        port_names=[source.name for source in sources],
        pattern_files=[_found(folder, within, source.file) for source in sources],
        positions=[source.location[:2] for source in sources],
        states_power=any(source.incident_powers for source in sources),
        touchstone=touchstone,
    )


def _found(folder: Path, within: Path, written: str) -> str:
    """Return the name of a file that the metadata in the subfolder `within` names.

    The export may have been moved, so the start of a path is dropped until the rest is found. HFSS may also put the
    patterns into a folder of their own, which it does not name. A file that is not found keeps only its own name.
    """
    parts = [part for part in PurePosixPath(written).parts if part != "/"]
    for start in range(len(parts)):
        candidate = within.joinpath(*parts[start:])
        if os.path.isfile(folder / candidate):
            return str(candidate)
    own_name = parts[-1] if parts else written
    in_subfolders = [within / child.name / own_name for child in (folder / within).iterdir()]
    matches = [candidate for candidate in in_subfolders if os.path.isfile(folder / candidate)]
    return str(matches[0] if len(matches) == 1 else within / own_name)


def _only_touchstone(folder: Path, within: Path, port_count: int) -> str | None:
    """Return the one Touchstone file with so many ports beside the metadata, which is where PyAEDT takes it from."""
    names = [child.name for child in (folder / within).iterdir() if child.suffix.lower() == f".s{port_count}p"]
    visible = [name for name in names if not name.startswith(".")]
    return str(within / visible[0]) if len(visible) == 1 else None
