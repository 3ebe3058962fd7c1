"""Warn where the feed's files disagree with each other or the config, and where no element is near the axis."""

import os
from collections.abc import Iterator

import numpy as np

from dishsweep.config.elements import FileConfig
from dishsweep.config.models import FeedConfig
from dishsweep.design.cross_check.findings import Finding, cross_check
from dishsweep.design.design import Design
from dishsweep.design.feed_files import export_of_layout, export_of_patterns, order_by_name
from dishsweep.design.levels import table_of
from dishsweep.design.pattern_checks import named_patterns
from dishsweep.formats.array_export import ArrayExport
from dishsweep.optics.feed.layouts import pitch

_SAME_POWER = 0.01  # Two powers count as one if they differ by less than this share.
_SAME_POSITION = 0.02  # wavelengths
_NEAR_AXIS = 1.0  # An element within this many wavelengths of the axis, or within one spacing, is near it.


def first_disagreement(design: Design) -> Finding | None:
    """Return what the cross-check finds at the first frequency of the sweep at which it finds anything."""
    for frequency in design.sweep.frequencies.tolist():
        if finding := cross_check(design.antennas, frequency):
            return finding
    return None


def feed_warnings(design: Design) -> Iterator[str]:
    """Yield the warnings about what the feed's files state, and about where its elements are."""
    given = design.given_config.feed
    of_layout = export_of_layout(given, design.folder)
    of_patterns = export_of_patterns(given, design.folder, of_layout)
    export = of_patterns or of_layout
    if export is not None:
        yield from _other_port_order(design, given, export)
    if of_patterns is not None:
        yield from _other_touchstone(design, given, of_patterns)
    if of_patterns is not None and of_patterns != of_layout:
        yield from _other_positions(design, of_patterns)
    yield from _other_incident_power(design)
    yield from _no_element_near_axis(design)


def _other_port_order(design: Design, given: FeedConfig, export: ArrayExport) -> Iterator[str]:
    touchstone = design.config.feed.s_parameters
    if given.port_order is None or touchstone is None:
        return
    by_name = order_by_name(export, design.folder / touchstone)
    if by_name is not None and by_name != given.port_order:
        yield (
            f"By their names, the elements of {export.name} have the ports {by_name} of {touchstone}, but "
            f"feed.port_order says {given.port_order}. The config is followed. To follow the names, remove that key."
        )


def _other_touchstone(design: Design, given: FeedConfig, export: ArrayExport) -> Iterator[str]:
    if export.touchstone is None:
        return
    named = design.folder / export.touchstone
    if not os.path.isfile(named):
        if given.s_parameters is None:
            yield (
                f"{export.name} names the S-parameters {export.touchstone}, but that file is missing, so the ports are "
                "taken to be matched. Copy it there, or give feed.s_parameters."
            )
    elif given.s_parameters and not named.samefile(design.folder / given.s_parameters):
        yield (
            f"{export.name} comes with the S-parameters {export.touchstone}, but feed.s_parameters says "
            f"{given.s_parameters}. The config is followed."
        )


def _other_positions(design: Design, export: ArrayExport) -> Iterator[str]:
    """Warn if the list that names the patterns has other positions than the layout. A common shift does not count."""
    frequency = design.config.frequency
    in_feed_frame = np.array([[length.wavelengths(frequency) for length in xy] for xy in export.positions])
    differences = in_feed_frame * [1, design.antennas.feed_y] - design.antennas.positions
    distances = np.hypot(*(differences - differences.mean(axis=0)).T)
    worst = int(distances.argmax())
    if distances[worst] > _SAME_POSITION:
        yield (
            f"{export.name} puts {export.port_names[worst]} {distances[worst]:.2g} λ from where feed.array puts it. "
            f"The config is followed. To follow the list, write `array: {{layout: custom, file: {export.name}}}`."
        )


def _other_incident_power(design: Design) -> Iterator[str]:
    element = design.config.feed.element
    if not isinstance(element, FileConfig):
        return
    patterns = named_patterns(design.antennas, float(design.sweep.frequencies[0]))
    stated = {name: table_of(pattern).incident_power for name, pattern in patterns}
    powers = [watts for watts in stated.values() if watts]
    if not powers:
        return
    if len(powers) < len(stated):
        silent = next(name for name, watts in stated.items() if not watts)
        yield f"{silent} does not state its incident power as the other patterns do, so theirs is not used either."
    elif element.incident_power and abs(np.mean(powers) / element.incident_power - 1) > _SAME_POWER:
        yield (
            f"{element.power_file or patterns[0][0]} states an incident power of {np.mean(powers):.3g} W, but "
            f"feed.element.incident_power says {element.incident_power:.3g} W. The config is followed. To follow the "
            "file, remove that key."
        )


def _no_element_near_axis(design: Design) -> Iterator[str]:
    """Warn of an array that leaves the axis empty, unless every scan is so wide that it needs no element there."""
    positions = design.antennas.positions
    near = max(_NEAR_AXIS, pitch(positions))
    nearest = float(np.hypot(*positions.T).min())
    nearest_spot = design.antennas.path().focal_distance * np.tan(np.radians(np.abs(design.sweep.thetas).min()))
    if nearest - nearest_spot <= near:
        return
    text = f"No element is near the array's axis: the nearest is {nearest:.3g} λ from it, so a beam near the boresight"
    text += " has little gain."
    x, y = positions.mean(axis=0)
    if np.hypot(x, y) > near:
        text += (
            f" The middle of the array is at ({x:.3g}, {y:.3g}) λ. To centre it, put `centre: true` under feed.array."
        )
    yield text
