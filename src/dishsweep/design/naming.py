"""From the files as a config names them, by globs and through HFSS's list of elements, to plain lists."""

import glob
import os
import re
from pathlib import Path

from dishsweep.config.arrays import CustomConfig
from dishsweep.config.elements import FileConfig
from dishsweep.config.methods import FixedConfig
from dishsweep.config.models import Config, FeedConfig
from dishsweep.config.source import Source
from dishsweep.design.beams import inlined
from dishsweep.errors import DishsweepError
from dishsweep.formats.element_list import is_element_list, read_rows
from dishsweep.formats.positions import MOST_BYTES
from dishsweep.formats.text import naming, read_text
from dishsweep.formats.weights import read_weights


def spelled_out(config: Config, folder: Path, source: Source) -> Config:
    """The same with its positions, beams and weights written in, and each pattern file named."""
    feed, methods = _feed(config.feed, config.frequency, folder, source), list(config.synthesis)
    for index, method in enumerate(methods):
        if isinstance(method, FixedConfig) and method.file:
            weights = read_weights(folder / method.file)
            if len(weights) != (count := len(feed.positions(config.frequency))):
                problem = f"{method.file} has {len(weights)} weights; give one for each of the {count} elements"
                raise DishsweepError(source.describe(("synthesis", index, "file"), problem))
            pairs = [(weight.real, weight.imag) for weight in weights.tolist()]
            methods[index] = method.model_copy(update={"file": None, "weights": pairs})
    sweep = config.sweep.model_copy(update={"beams": config.sweep.beams and inlined(config.sweep.beams, folder)})
    return config.model_copy(update={"feed": feed, "synthesis": methods, "sweep": sweep})


def _feed(feed: FeedConfig, frequency: float, folder: Path, source: Source) -> FeedConfig:
    array, element = feed.array, feed.element
    listed = _listed(folder, array.file) if isinstance(array, CustomConfig) and array.file else None
    if isinstance(array, CustomConfig):
        own = listed is not None and isinstance(element, FileConfig) and not element.path
        if own and "frame" not in array.model_fields_set:  # the list and the patterns share their axes
            array = array.model_copy(update={"frame": "feed"})
        with source.naming(("feed", "array")):
            array = array.inlined(folder)
    if isinstance(element, FileConfig):
        with source.naming(("feed", "element")):
            element = _files_of(element, folder, len(array.build(frequency)) * (1 + (feed.ports == "dual")), listed)
    return feed.model_copy(update={"array": array, "element": element})


def _listed(folder: Path, name: str) -> list[str] | None:
    """The pattern files that an HFSS list of elements names; None if the file is not one."""
    path = folder / name
    if path.suffix.lower() != ".txt" or not path.is_file() or path.stat().st_size > MOST_BYTES:
        return None
    if not is_element_list(text := read_text(path, MOST_BYTES)):
        return None
    with naming(path):
        return [str(Path(name).parent / (cells[0].removesuffix(".ffd") + ".ffd")) for _, cells in read_rows(text)]


def _files_of(element: FileConfig, folder: Path, count: int, listed: list[str] | None) -> FileConfig:
    groups = [
        [found for name in group for found in _matches(folder, name)] for group in element.groups if group != [""]
    ]
    if element.path:
        return element.model_copy(update={"path": groups[0] if len(groups[0]) > 1 else groups[0][0]})
    named = _listed(folder, groups[0][0]) if [len(group) for group in groups] == [1] else None if groups else listed
    if named is None and not groups:
        raise ValueError("give either path, or paths with a file for each element")
    if named is None and element.phase_reference is None:
        raise ValueError("with paths, say what their phase refers to: phase_reference: element, or array")
    nested = isinstance(element.paths, list) and any(isinstance(entry, list) for entry in element.paths)
    if named is not None or (len(groups) != count and not nested):
        groups = [[name] for name in named or (name for group in groups for name in group)]
    if len(groups) == 1 and _has_several_blocks(folder, groups[0]):
        groups *= count
    paths = [group if len(group) > 1 else group[0] for group in groups]
    return element.model_copy(update={"paths": paths, "phase_reference": element.phase_reference or "element"})


def _has_several_blocks(folder: Path, names: list[str]) -> bool:
    """For one frequency, as a file with a block for each port has."""
    from dishsweep.formats.patterns import read_far_fields

    frequencies = [field.frequency for field in read_far_fields(folder / names[0])]
    return len(set(frequencies)) < len(frequencies)


def _matches(folder: Path, name: str) -> list[str]:
    """The file of that name if there is one; or else those that it matches, with port_2 before port_10."""
    if not re.search(r"[*?\[]", name) or os.path.lexists(folder / name):
        return [name]
    # CST writes brackets into its names, so they are taken as they stand if that finds any.
    found = glob.glob(name.replace("[", "[[]"), root_dir=folder) or glob.glob(name, root_dir=folder)
    if not found:
        raise ValueError(f"no file matches {name!r} in {folder}; check the path")
    return sorted(
        found,
        key=lambda path: (
            [int(part) if i % 2 else part.lower() for i, part in enumerate(re.split(r"(\d+)", path))],
            path,
        ),
    )
