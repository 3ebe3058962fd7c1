"""Warn of what a user should know about the feed's pattern files."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from dishsweep.config.elements import FileConfig
from dishsweep.design.design import Design
from dishsweep.design.levels import table_of
from dishsweep.design.pattern_checks import PatternFacts, beam_axis_value, named_patterns, pattern_facts
from dishsweep.design.patterns import file_axes
from dishsweep.design.sweep import Plane
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.elements.port import Port
from dishsweep.optics.elements.tabulated import Tabulated
from dishsweep.optics.estimates import rim_directions
from dishsweep.optics.fields.waves import decibels
from dishsweep.optics.power.radiated import gain_of

_MOST_MISPLACEMENT = 0.3  # A phase centre may be this many wavelengths from its element without a warning.
_MOST_LOSS_TOWARD_DISH_DB = 1.0  # A broad beam may point past the rim, and still light the dish this well.
_NO_NEAR_FIELD = (
    "so its near field is not known. The dish is lit by a spherical wave from the element's position, "
    "which must then be its phase centre."
)

_Warnings = Iterator[tuple[str, str]]
"""Each warning is its kind and its text."""


def pattern_warnings(design: Design, phase_is_explained: bool = False) -> list[str]:
    """Return one warning of each kind, about the first file and frequency that have that problem.

    If `phase_is_explained`, another warning already says why the phase centres are not at the elements.
    """
    config = design.config.feed.element
    if not isinstance(config, FileConfig):
        return []
    frequencies = design.sweep.frequencies
    by_kind: dict[str, str] = {}
    for frequency in frequencies:
        for kind, text in _warnings_at(design, config, float(frequency)):
            if len(frequencies) > 1 and kind != "other frequency":  # that kind is about the whole sweep
                text = f"At {frequency / 1e9:g} GHz: {text}"
            by_kind.setdefault(kind, text)
    if phase_is_explained:
        by_kind.pop("phase centre", None)
    return list(by_kind.values())


def _warnings_at(design: Design, config: FileConfig, frequency: float) -> _Warnings:
    facts = list(pattern_facts(design, frequency))
    yield from _beam_misses_dish(design, config, frequency, facts)
    yield from _misplaced_phase_centre(facts)
    for name, element in named_patterns(design.antennas, frequency):
        table = table_of(element)
        yield from _partial_sphere(name, table)
        yield from _block_of_other_frequency(name, table, frequency, design.config.frequency)
        for note in table.notes:
            first_words = " ".join(note.split()[:3])  # Notes of one kind start with the same words.
            yield first_words, f"{name} {note}"
        if table.unexpanded:
            yield "no expansion", f"{name} {table.unexpanded}, {_NO_NEAR_FIELD}"
    yield from _dish_too_close(design, config, frequency)


def _beam_misses_dish(design: Design, config: FileConfig, frequency: float, facts: list[PatternFacts]) -> _Warnings:
    """Warn if the patterns' mean beam passes outside the rim, and the dish's centre gets much less than the peak."""
    skeleton = design.antennas.skeleton(Plane(frequency, 0.0))
    toward_dish = rim_directions(skeleton.reference())[:, 0].mean(axis=1)
    toward_dish /= np.linalg.norm(toward_dish)
    beam_in_file = np.mean([pattern.beam for pattern in facts], axis=0)
    beam_in_file /= np.linalg.norm(beam_in_file)
    beam = file_axes(config) @ beam_in_file
    angle = np.arccos(np.clip(beam @ toward_dish, -1, 1))
    rim_angle = max(skeleton.path.half_angles)
    if angle <= rim_angle:
        return
    elements = [element for _, element in named_patterns(design.antennas, frequency)]
    gains = np.mean([gain_of(element.far_field(np.stack([beam, toward_dish], 1), "x")) for element in elements], axis=0)
    loss_db = float(decibels(gains[0] / max(gains[1], 1e-30)))
    if loss_db < _MOST_LOSS_TOWARD_DISH_DB:
        return
    subject = f"The beam of {facts[0].name}" if len(facts) == 1 else "The patterns' mean beam"
    text = (
        f"{subject} misses the dish: it is {np.degrees(angle):.0f}° from the dish's centre, and the rim is "
        f"{np.degrees(rim_angle):.0f}°. The centre gets {loss_db:.1f} dB less than the beam."
    )
    if beam[2] < np.cos(rim_angle):
        text += f" To point it at the dish, put `beam_axis: {beam_axis_value(beam_in_file)}` under feed.element."
    else:
        text += " Check feed.tilt_deg."
    yield "beam misses", text


def _misplaced_phase_centre(facts: list[PatternFacts]) -> _Warnings:
    worst = max(facts, key=lambda pattern: pattern.misplacement)
    if worst.misplacement > _MOST_MISPLACEMENT:
        text = (
            f"The phase centre of {worst.name} is about {worst.phase_centre_text} from the element's position, "
            "which moves or defocuses its beam. Check phase_centre and phase_reference."
        )
        yield "phase centre", text


def _partial_sphere(name: str, table: Tabulated) -> _Warnings:
    ends = f"{name} ends at θ = {np.degrees(table.coverage):g}°"
    loss_db = float(decibels(1 + table.taken_as_loss))
    if loss_db > 0.05:
        text = (
            f"{ends}, and its gain leaves {loss_db:.2f} dB of its power unexplained. That power may be lost, or "
            "radiated beyond that angle. It is taken to be lost; if it is radiated, the gain is that much too high. "
            "Export the whole sphere."
        )
        yield "partial sphere", text
    elif table.coverage < np.pi and not table.unseen_power:
        text = (
            f"{ends}, and is taken to radiate nothing beyond. If it does radiate there, the gain is too high. "
            "Export the whole sphere, or set gain_normalized if the file's squared field is gain."
        )
        yield "partial sphere", text


def _block_of_other_frequency(name: str, table: Tabulated, frequency: float, design_frequency: float) -> _Warnings:
    block_frequency = table.frequency or design_frequency
    if abs(block_frequency / frequency - 1) <= 1e-3:
        return
    if table.frequency:
        origin = f"is for {block_frequency / 1e9:g} GHz"
    else:
        origin = f"names no frequency, and is taken to be for {block_frequency / 1e9:g} GHz"
    text = f"One block of the pattern file serves every frequency of the sweep. The block of {name} {origin}."
    yield "other frequency", text


def _dish_too_close(design: Design, config: FileConfig, frequency: float) -> _Warnings:
    """Warn where an element has spherical waves, but they cannot be used at an end of the sweep of defocus."""
    for defocus in design.sweep.defocuses[[0, -1]]:
        antenna = design.antennas.antenna(Plane(frequency, float(defocus)))
        for name, given, used in zip(cycle(config.files), antenna.array.models, antenna.sources.models):
            if _has_near_field(given) and not _has_near_field(used):
                problem = f"At defocus {defocus:g} λ the dish is within the sphere of the sources of {name}"
                yield "dish too close", f"{problem}, {_NO_NEAR_FIELD}"


def _has_near_field(model: Element) -> bool:
    element = model.element if isinstance(model, Port) else model
    return isinstance(element, Expanded)
