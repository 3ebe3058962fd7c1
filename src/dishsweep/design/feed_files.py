"""This module spells out the files of a feed: it lists the positions, and names the pattern file of each port.

A solver's list of the array may also give the ports' drive, the Touchstone file, and the order of that file's ports.
"""

import glob
import os
import re
from pathlib import Path
from typing import Any

from dishsweep.config.arrays import CustomConfig
from dishsweep.config.elements import FileConfig
from dishsweep.config.models import FeedConfig
from dishsweep.config.source import Source
from dishsweep.formats import pyaedt
from dishsweep.formats.array_export import ArrayExport, read_export
from dishsweep.formats.touchstone import read_port_names


def spelled_out_feed(feed: FeedConfig, frequency: float, folder: Path, source: Source) -> FeedConfig:
    """Return a copy of the feed's config that states what its list of elements, and its wildcards, stand for."""
    of_layout = export_of_layout(feed, folder)
    array = feed.array
    if isinstance(array, CustomConfig):
        has_embedded_patterns = isinstance(feed.element, FileConfig) and not feed.element.path
        with source.naming(("feed", "array")):
            array = _spelled_out_array(array, folder, of_layout, has_embedded_patterns)
    spelled = feed.model_copy(update={"array": array})

    of_patterns = export_of_patterns(feed, folder, of_layout)
    changes: dict[str, Any] = {}
    if isinstance(feed.element, FileConfig):
        with source.naming(("feed", "element")):
            port_count = len(spelled.positions(frequency))
            changes["element"] = _spelled_out_element(feed.element, folder, port_count, of_patterns)
    s_parameters = feed.s_parameters
    touchstone = of_patterns.touchstone if of_patterns else None
    if s_parameters is None and touchstone and os.path.isfile(folder / touchstone):
        s_parameters = changes["s_parameters"] = touchstone
    export = of_patterns or of_layout
    if export and s_parameters and feed.port_order is None:
        order = order_by_name(export, folder / s_parameters)
        if order and order != sorted(order):
            changes["port_order"] = order
    return spelled.model_copy(update=changes)


def export_of_layout(feed: FeedConfig, folder: Path) -> ArrayExport | None:
    """Return the solver's list that gives the positions, if there is one."""
    if isinstance(feed.array, CustomConfig) and feed.array.file:
        return read_export(folder, feed.array.file)
    return None


def export_of_patterns(feed: FeedConfig, folder: Path, of_layout: ArrayExport | None) -> ArrayExport | None:
    """Return the solver's list that names the patterns. It is `paths` or, if no file is named, `of_layout`."""
    element = feed.element
    if not isinstance(element, FileConfig) or element.path:
        return None
    if element.groups == [[""]]:
        return of_layout
    names = [match for group in element.groups for name in group for match in _found_files(folder, name)]
    return read_export(folder, names[0]) if len(names) == 1 else None


def order_by_name(export: ArrayExport, touchstone: Path) -> list[int] | None:
    """Return the number of each element's port in a Touchstone file, or None if their names do not all match."""
    port_names = read_port_names(touchstone) or []
    # HFSS adds the number of a port's mode, `:1`, in one file and may leave it out in the other.
    numbers = {_plain_name(name): number for number, name in enumerate(port_names, 1)}
    order = [numbers.get(_plain_name(name), 0) for name in export.port_names]
    return order if sorted(order) == list(range(1, len(port_names) + 1)) else None


def _plain_name(name: str) -> str:
    """Return a name without its spaces, its case, and the letters that two files may encode differently."""
    return re.sub(r"[^!-~]", "", name).lower().removesuffix(":1")


def _spelled_out_array(
    array: CustomConfig, folder: Path, export: ArrayExport | None, has_embedded_patterns: bool
) -> CustomConfig:
    if export is not None and has_embedded_patterns and "frame" not in array.model_fields_set:
        array = array.model_copy(update={"frame": "feed"})  # The solver's list and its patterns share their axes.
    if export is None or Path(export.name).suffix.lower() not in pyaedt.ENDINGS:
        return array.inlined(folder)
    if array.unit not in (None, "m"):
        raise ValueError(f"{export.name} is in metres, but the config says unit: {array.unit}; remove unit")
    return array.with_positions(export.positions)


def _spelled_out_element(element: FileConfig, folder: Path, port_count: int, export: ArrayExport | None) -> FileConfig:
    """Return a copy of the element's config that names each of its files.

    `export` is the solver's list that names the patterns, if there is one. A group is the files of one pattern, such
    as one file for each frequency.
    """
    groups = _expanded_groups(element, folder)
    if element.path:
        return element.model_copy(update={"path": _name_or_list(groups[0])})
    if export is None and not groups:
        raise ValueError("give either path, or paths with a file for each element")
    if export is None and element.phase_reference is None:
        raise ValueError(
            "with paths, you must say what their phase refers to; "
            "add `phase_reference: element` or `phase_reference: array`"
        )
    if export is not None and export.states_power and element.power_file is None:
        element = element.model_copy(update={"power_file": export.name})

    is_grouped_by_user = isinstance(element.paths, list) and any(isinstance(entry, list) for entry in element.paths)
    if export is not None:
        groups = [[name] for name in export.pattern_files]
    elif len(groups) != port_count and not is_grouped_by_user:
        groups = [[name] for group in groups for name in group]  # Each file is the pattern of one port.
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
    """Return what `_found_files` does, or raise ValueError if that is nothing."""
    found = _found_files(folder, name)
    if not found:
        raise ValueError(f"no file matches {name!r} in {folder}; check the path")
    return found


def _found_files(folder: Path, name: str) -> list[str]:
    """Return the file of this name if there is one, and otherwise the files that its wildcards match."""
    has_wildcards = re.search(r"[*?\[]", name)
    if not has_wildcards or os.path.lexists(folder / name):
        return [name]
    # CST writes brackets into its file names, so brackets are first tried as ordinary characters.
    found = glob.glob(name.replace("[", "[[]"), root_dir=folder)
    if not found:
        found = glob.glob(name, root_dir=folder)
    return sorted(found, key=_natural_order)


def _natural_order(name: str) -> tuple[list[int | str], str]:
    """Return a sort key that compares digits as numbers, so that port_2 comes before port_10."""
    parts = re.split(r"(\d+)", name)  # The parts at odd indices are the numbers.
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(parts)], name
