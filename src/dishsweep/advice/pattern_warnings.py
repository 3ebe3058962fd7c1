"""What a user should know of the pattern files."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from dishsweep.config.elements import FileConfig
from dishsweep.design.design import Design
from dishsweep.design.pattern_checks import named_patterns, pattern_facts
from dishsweep.design.sweep import Plane
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.elements.port import Port
from dishsweep.optics.elements.tabulated import Tabulated
from dishsweep.optics.fields.waves import decibels

_OFF_CENTRE = 0.3  # wavelengths
_NO_NEAR_FIELD = (
    ", so its near field is not known. The dish is lit by its spherical wave from the element's position, "
    "which must then be its phase centre."
)


def pattern_warnings(design: Design) -> list[str]:
    """Each kind once, for the first file and frequency that show it."""
    config, found = design.config.feed.element, dict[str, str]()
    for frequency in map(float, design.sweep.frequencies if isinstance(config, FileConfig) else ()):
        assert isinstance(config, FileConfig)
        for kind, text in _at(design, config, frequency):
            at = f"At {frequency / 1e9:g} GHz: " * (len(design.sweep.frequencies) > 1 and kind != "block")
            found.setdefault(kind, at + text)
    return list(found.values())


def _at(design: Design, config: FileConfig, frequency: float) -> Iterator[tuple[str, str]]:
    farthest = max(pattern_facts(design, frequency), key=lambda facts: facts.misplacement)
    if farthest.misplacement > _OFF_CENTRE:
        told = f"The phase centre of {farthest.name} is about {farthest.phase_centre_text} from the element's position"
        yield "centre", f"{told}, which moves or defocuses its beam. Check phase_centre and phase_reference."
    for name, element in named_patterns(design.antennas, frequency):
        table = element.table if isinstance(element, Expanded) else element
        assert isinstance(table, Tabulated)
        ends = f"{name} ends at θ = {np.degrees(table.coverage):g}°"
        if (loss := float(decibels(1 + table.taken_as_loss))) > 0.05:
            told = f"{ends}, and its gain lacks {loss:.2f} dB, where loss and radiation beyond cannot be told apart"
            yield (
                "end",
                f"{told}. It is taken as loss; if it is not, the gain is that much too high. Export the whole sphere.",
            )
        elif table.coverage < np.pi and not table.unseen_power:
            fix = "export the whole sphere, or see gain_normalized"
            yield "end", f"{ends}, and is taken to radiate nothing beyond. If it does, the gain is too high: {fix}."
        if abs((own := table.frequency or design.config.frequency) / frequency - 1) > 1e-3:
            made = (
                f"is for {own / 1e9:g} GHz"
                if table.frequency
                else f"names no frequency, and is taken to be for {own / 1e9:g} GHz"
            )
            yield "block", f"One block of the pattern file serves every frequency of the sweep: that of {name} {made}."
        if table.unexpanded:
            yield "near", f"{name} {table.unexpanded}{_NO_NEAR_FIELD}"
    for defocus in design.sweep.defocuses[[0, -1]]:
        antenna = design.antennas.antenna(Plane(frequency, float(defocus)))
        for name, *models in zip(cycle(config.files), antenna.array.models, antenna.sources.models):
            whole, used = (model.element if isinstance(model, Port) else model for model in models)
            if isinstance(whole, Expanded) and not isinstance(used, Expanded):
                yield (
                    "sphere",
                    f"At defocus {defocus:g} λ the dish is within the sphere of the sources of {name}{_NO_NEAR_FIELD}",
                )
