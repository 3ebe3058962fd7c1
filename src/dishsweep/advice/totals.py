"""Some surveys have facts that belong to no single beam: the amplifiers' load, and a bend's cost."""

from collections.abc import Iterator, Mapping

import numpy as np

from dishsweep.advice.amplifier import watts
from dishsweep.advice.readings import Choice
from dishsweep.advice.recovery import distortion_facts
from dishsweep.config.models import FeedConfig
from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane


def facts_of(design: Design, values: Mapping[str, np.ndarray], loads: np.ndarray) -> dict[str, np.ndarray]:
    """Return the facts that this design has. `loads` has a row for each beam, with the watts of each amplifier."""
    facts = {}
    if design.multibeam is not None:
        by_beam = loads.reshape(*values["gain_dbi"].shape[:4], -1)
        facts["amplifier_load"] = by_beam.sum(3)
    reflector = design.config.reflector
    if reflector.distortion or (reflector.subreflector and reflector.subreflector.distortion):
        at_the_focus = [design.antennas.antenna(Plane(frequency, 0.0)) for frequency in design.sweep.frequencies]
        facts |= distortion_facts(at_the_focus)
    return facts


def total_notes(feed: FeedConfig, choice: Choice, facts: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Yield a note on the amplifiers' load, if the choice has one."""
    frequencies = np.s_[choice[0], :, choice[1]]
    if "amplifier_load" in facts:
        loads = facts["amplifier_load"][frequencies]
        if np.isfinite(loads).all():
            yield _load_note(feed, loads)


def _load_note(feed: FeedConfig, loads: np.ndarray) -> str:
    """Return the note on the mean load. `loads` (frequencies, elements) has the watts of each element's amplifier."""
    # The elements of a channel all show the load of its one amplifier, which must count only once.
    repeats = [element for channel in feed.array.channels or () for element in channel[1:]]
    mean_load = np.delete(loads, repeats, axis=-1).mean()
    amplifier = feed.build_amplifier()
    mean = f"{mean_load:.2f} W" if mean_load >= 0.1 else watts(mean_load)
    text = f"With all the beams on, the amplifiers give {mean} on average, of their {watts(amplifier.power)}."
    if amplifier.back_off_db:
        text += f" The back-off holds the busiest to {watts(amplifier.output_power)}."
    return text
