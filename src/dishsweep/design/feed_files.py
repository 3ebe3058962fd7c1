"""This module spells out the files of a feed: it lists the positions, and names the pattern file of each port."""

import glob
import os
import re
from pathlib import Path

from dishsweep.config.arrays import CustomConfig
from dishsweep.config.elements import FileConfig
from dishsweep.config.models import FeedConfig
from dishsweep.config.source import Source
from dishsweep.formats.element_list import is_element_list, read_rows
from dishsweep.formats.positions import MOST_BYTES
from dishsweep.formats.text import naming, read_text


def spelled_out_feed(feed: FeedConfig, frequency: float, folder: Path, source: Source) -> FeedConfig:
    array = feed.array
    element = feed.element
    hfss_files = None
    if isinstance(array, CustomConfig):
        if array.file:
            hfss_files = _files_in_hfss_list(folder, array.file)
        has_embedded_patterns = isinstance(element, FileConfig) and not element.path
        if hfss_files is not None and has_embedded_patterns and "frame" not in array.model_fields_set:
            # HFSS's list and its patterns share their axes.
            array = array.model_copy(update={"frame": "feed"})
        with source.naming(("feed", "array")):
            array = array.inlined(folder)
    if isinstance(element, FileConfig):
        with source.naming(("feed", "element")):
            port_count = len(array.build(frequency))
            if feed.ports == "dual":
                port_count *= 2
            element = _spelled_out_element(element, folder, port_count, hfss_files)
    return feed.model_copy(update={"array": array, "element": element})


def _files_in_hfss_list(folder: Path, name: str) -> list[str] | None:
    """Return the pattern files that HFSS's list of elements names, or None if the file is not such a list."""
    path = folder / name
    if path.suffix.lower() != ".txt" or not path.is_file() or path.stat().st_size > MOST_BYTES:
        return None
    text = read_text(path, MOST_BYTES)
    if not is_element_list(text):
        return None
    with naming(path):
        stems = [cells[0].removesuffix(".ffd") for _, cells in read_rows(text)]
    return [str(Path(name).parent / f"{stem}.ffd") for stem in stems]


def _spelled_out_element(
    element: FileConfig, folder: Path, port_count: int, files_of_layout: list[str] | None
) -> FileConfig:
    """Return a copy of the element's config that names each of its files.

    `files_of_layout` are the patterns in HFSS's list, if the positions come from one. They are used if the element
    names no file itself. A group is the files of one pattern, such as one file for each frequency.
    """
    groups = _expanded_groups(element, folder)
    if element.path:
        return element.model_copy(update={"path": _name_or_list(groups[0])})

    hfss_files = None
    if not groups:
        if files_of_layout is None:
            raise ValueError("give either path, or paths with a file for each element")
        hfss_files = files_of_layout
    elif len(groups) == 1 and len(groups[0]) == 1:
        hfss_files = _files_in_hfss_list(folder, groups[0][0])
    if hfss_files is None and element.phase_reference is None:
        raise ValueError(
            "with paths, you must say what their phase refers to; "
            "add `phase_reference: element` or `phase_reference: array`"
        )

    is_grouped_by_user = isinstance(element.paths, list) and any(isinstance(entry, list) for entry in element.paths)
    if hfss_files is not None or (len(groups) != port_count and not is_grouped_by_user):
        # Each file is the pattern of one port.
        names = hfss_files or [name for group in groups for name in group]
        groups = [[name] for name in names]
    if len(groups) == 1 and port_count > 1 and _has_block_for_each_port(folder / groups[0][0]):
        groups *= port_count
    paths = [_name_or_list(group) for group in groups]
    return element.model_copy(update={"paths": paths, "phase_reference": element.phase_reference or "element"})


def _expanded_groups(element: FileConfig, folder: Path) -> list[list[str]]:
    """Return each pattern's files with their wildcards expanded. There are none if the element names no file."""
    groups = []
    for group in element.groups:
        if group != [""]:
            groups.append([match for name in group for match in _matches(folder, name)])
    return groups


def _name_or_list(group: list[str]) -> str | list[str]:
    return group if len(group) > 1 else group[0]


def _has_block_for_each_port(path: Path) -> bool:
    """Return whether a file has several blocks at one frequency, which are then taken to be those of the ports."""
    from dishsweep.formats.patterns import read_far_fields

    frequencies = [field.frequency for field in read_far_fields(path)]
    return len(set(frequencies)) < len(frequencies)


def _matches(folder: Path, name: str) -> list[str]:
    """Return the file of this name if there is one, and otherwise the files that its wildcards match."""
    has_wildcards = re.search(r"[*?\[]", name)
    if not has_wildcards or os.path.lexists(folder / name):
        return [name]
    # CST writes brackets into its file names, so brackets are first tried as ordinary characters.
    found = glob.glob(name.replace("[", "[[]"), root_dir=folder)
    if not found:
        found = glob.glob(name, root_dir=folder)
    if not found:
        raise ValueError(f"no file matches {name!r} in {folder}; check the path")
    return sorted(found, key=_natural_order)


def _natural_order(name: str) -> tuple[list[int | str], str]:
    """Return a sort key that compares digits as numbers, so that port_2 comes before port_10."""
    parts = re.split(r"(\d+)", name)  # The parts at odd indices are the numbers.
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(parts)], name
