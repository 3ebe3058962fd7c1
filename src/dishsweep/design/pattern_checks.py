"""Whether pattern files suit the design, and what `dishsweep check` tells of each pattern."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dishsweep.config.elements import FileConfig
from dishsweep.config.source import Key
from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.estimates import edge_taper_db, phase_centre, polarization_shares, rim_directions
from dishsweep.optics.harmonics import degree_of
from dishsweep.optics.waves import decibels

_LEAST_SHARE = 0.7  # a linear feed holds 0.5 of a circular polarization, and the reverse
_OFF_CENTRE = 0.3  # wavelengths


@dataclass(frozen=True)
class PatternFacts:
    """phase_centre: (3,) in wavelengths at `frequency`, in the feed's frame. degree: of its spherical waves."""

    name: str
    directivity_dbi: float
    edge_taper_db: float
    phase_centre: np.ndarray
    frequency: float
    degree: int | None

    @property
    def misplacement(self) -> float:
        """A true near field is right wherever its centre lies, but one beside its element is likely misplaced."""
        return float(np.linalg.norm(self.phase_centre[: 3 if self.degree is None else 2]))

    @property
    def phase_centre_text(self) -> str:
        x, y, z = np.round(self.phase_centre * 1e3 * SPEED_OF_LIGHT / self.frequency, 2) + 0.0
        return f"({x:.2f}, {y:.2f}, {z:.2f}) mm"


def _named(design: Design, frequency: float) -> list[tuple[str, Element]]:
    config, element = design.config.feed.element, design.antennas.element(frequency)
    names = config.files if isinstance(config, FileConfig) else [config.model]
    return list(zip(names, element if isinstance(element, tuple) else (element,), strict=True))


def pattern_facts(design: Design, frequency: float) -> list[PatternFacts]:
    bare = design.antennas.skeleton(Plane(frequency, 0.0))
    return [
        PatternFacts(
            name,
            float(decibels(element.directivity)),
            edge_taper_db(bare, element),
            phase_centre(element, bare.array.polarization, min(bare.reflector.half_angle, element.coverage)),
            frequency,
            degree_of(element.electric) if isinstance(element, Expanded) else None,
        )
        for name, element in _named(design, frequency)
    ]


def pattern_problems(design: Design) -> Iterator[tuple[Key, str]]:
    config, wanted = design.config.feed.element, design.config.feed.polarization
    if not isinstance(config, FileConfig):
        return
    if config.paths and len(config.paths) != len(design.antennas.positions):
        yield (
            ("feed", "element", "paths"),
            f"names {len(config.paths)} files for {len(design.antennas.positions)} elements",
        )
        return
    extremes = [
        design.antennas.skeleton(Plane(design.config.frequency, d)) for d in (0.0, *design.sweep.defocuses[[0, -1]])
    ]
    needed = np.arccos(np.min([rim_directions(bare)[2] for bare in extremes]))
    for frequency in design.sweep.frequencies[::-1]:
        found = False
        for name, element in _named(design, float(frequency)):
            shares = polarization_shares(element, min(extremes[0].reflector.half_angle, element.coverage, 1.0))
            if element.coverage < needed - 1e-9:
                covered, wide = np.degrees([element.coverage, needed])
                problem = (
                    f"{name} does not cover the dish: it ends at θ = {covered:g}°; export it to {np.ceil(wide):g}°"
                )
            elif max(shares.values()) < _LEAST_SHARE:
                problem = (
                    f"{name} has no one polarization toward +z, where the dish is ({shares[wanted]:.0%} of the power "
                    f"there is {wanted}); export it with the beam along +z"
                )
            elif shares[wanted] < _LEAST_SHARE:
                actual = max(shares, key=shares.__getitem__)
                problem = (
                    f"{name} has the wrong polarization: {shares[wanted]:.0%} of its power toward the dish is {wanted} "
                    f"and {shares[actual]:.0%} is {actual}; change feed.polarization, or turn it with rotation_deg"
                )
            else:
                continue
            found = True
            yield ("feed", "element"), problem
        if found:
            return


def pattern_warnings(design: Design) -> list[str]:
    config, frequency, warnings = design.config.feed.element, float(design.sweep.frequencies[0]), []
    if not isinstance(config, FileConfig):
        return []
    farthest = max(pattern_facts(design, frequency), key=lambda facts: facts.misplacement)
    if farthest.misplacement > _OFF_CENTRE:
        warnings.append(
            f"The phase centre of {farthest.name} is about {farthest.phase_centre_text} from the element's "
            "position, which moves or defocuses its beam. Check phase_centre and phase_reference."
        )
    for name, element in _named(design, frequency):
        if element.coverage < np.pi and not element.unseen_power:
            warnings.append(
                f"{name} ends at θ = {np.degrees(element.coverage):g}°, and is taken to radiate nothing beyond. "
                "If it does, the gain is too high: export the whole sphere, or see gain_normalized."
            )
            break
    if len(design.sweep.frequencies) > 1 and not config.block_frequencies and _serves_all(design):
        warnings.append("One block of the pattern file serves every frequency of the sweep.")
    return warnings + _near_field_warnings(design, config)


def _near_field_warnings(design: Design, config: FileConfig) -> list[str]:
    reasons: dict[str, str] = {}
    for frequency in map(float, design.sweep.frequencies if config.near_field else ()):
        for name, element in _named(design, frequency):
            if reason := getattr(element, "unexpanded", ""):
                reasons.setdefault(name, f"{name} {reason}")
        for defocus in design.sweep.defocuses[[0, -1]]:
            antenna = design.antennas.antenna(Plane(frequency, float(defocus)))
            for name, own, used in zip(config.files, antenna.array.models, antenna.sources.models, strict=True):
                if isinstance(own, Expanded) and not isinstance(used, Expanded):
                    reasons.setdefault(
                        name, f"At defocus {defocus:g} λ the dish is within the sphere of the sources of {name}"
                    )
    if not reasons:
        return []
    more = f" (and {len(reasons) - 1} more files)" * (len(reasons) > 1)
    return [
        f"{next(iter(reasons.values()))}{more}, so its near field is not known. The dish is lit by its spherical wave "
        "from the element's position, which must then be its phase centre."
    ]


def _serves_all(design: Design) -> bool:
    lowest, highest = (_named(design, float(f))[0][1].directivity for f in design.sweep.frequencies[[0, -1]])
    return bool(np.isclose(lowest, highest, rtol=1e-9))
