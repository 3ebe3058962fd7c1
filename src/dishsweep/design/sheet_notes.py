"""This module gathers what the user should know of a config's CSV files, such as the columns that are passed over."""

from collections.abc import Iterable, Iterator

import numpy as np

from dishsweep.config.arrays import CustomConfig
from dishsweep.config.methods import FixedConfig
from dishsweep.design.design import Design
from dishsweep.design.dish import map_notes
from dishsweep.formats import pyaedt
from dishsweep.formats.beam_list import read_beams
from dishsweep.formats.positions import read_layout
from dishsweep.formats.surface_map import read_surface_map
from dishsweep.formats.weights import GivenWeights, read_weights

_SAME_PLACE = 0.05  # Positions this close, in wavelengths, are the same. It allows for rounding.


def sheet_warnings(designs: Iterable[Design]) -> list[str]:
    """Return the warnings about the files of the user's own designs, each once."""
    warnings = []
    seen = set()
    for design in designs:
        config = design.given_config
        has_map = config.reflector.distortion or config.reflector.subreflector
        inputs = repr((config.reflector if has_map else None, config.feed.array))
        if inputs not in seen:  # Many designs of a study differ in nothing that the files depend on.
            seen.add(inputs)
            warnings += [f"{name} {note}" for name, notes in _notes(design) for note in notes]
    return list(dict.fromkeys(warnings))


def _notes(design: Design) -> Iterator[tuple[str, list[str]]]:
    """Yield the name of each file, with its notes."""
    config = design.given_config
    distortion = config.reflector.distortion
    if distortion and distortion.file:
        path = design.folder / distortion.file
        yield distortion.file, map_notes(design.antennas.reflector(), path, distortion.unit, config.frequency)
    distortion = config.reflector.subreflector.distortion if config.reflector.subreflector else None
    if distortion and distortion.file:
        path = design.folder / distortion.file
        yield distortion.file, list(read_surface_map(path, distortion.unit, config.frequency).notes)
    array = config.feed.array
    if isinstance(array, CustomConfig) and array.file and not array.file.lower().endswith(pyaedt.ENDINGS):
        yield array.file, read_layout(design.folder / array.file, array.unit).notes
    beams = config.sweep.beams
    if beams and beams.file:
        yield beams.file, read_beams(design.folder / beams.file).notes
    for method in config.synthesis:
        if isinstance(method, FixedConfig) and method.file:
            given = read_weights(design.folder / method.file)
            yield method.file, given.notes + _other_positions_notes(given, design)


def _other_positions_notes(given: GivenWeights, design: Design) -> list[str]:
    """Return a note if a file of weights puts its elements at other places than the array does."""
    if given.positions is None:
        return []
    stated = np.array([[design.antennas.wavelengths(length) for length in point] for point in given.positions])
    as_given = design.config.feed.array.as_given(design.config.frequency)
    if any(np.abs(stated - positions).max() <= _SAME_PLACE for positions in (design.antennas.positions, as_given)):
        return []
    return [
        "has x and y that are not the positions of the array's elements. They are passed over, and the weights go to "
        "the elements in their order. Check that order with `dishsweep check --positions`."
    ]
