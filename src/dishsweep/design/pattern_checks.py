"""Whether pattern files suit the design, at every frequency, and what `dishsweep check` tells of each pattern."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dishsweep.config.elements import AXES, FileConfig
from dishsweep.config.source import Problems
from dishsweep.design.antennas import Antennas
from dishsweep.design.design import Design
from dishsweep.design.patterns import file_axes
from dishsweep.design.sweep import Plane
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.estimates import beam_direction, coherency, edge_taper_db, phase_centre, rim_directions
from dishsweep.optics.feed.layouts import places
from dishsweep.optics.fields.directions import direction, polar_angles
from dishsweep.optics.fields.harmonics import degree_of
from dishsweep.optics.fields.polarization import JONES, ORTHOGONAL, Polarization, is_circular
from dishsweep.optics.fields.waves import decibels

_LEAST_SHARE = 0.7  # a linear feed holds 0.5 of a circular polarization, and the reverse
_LEAST_AHEAD = 0.3  # of the power about the beam's own direction, what the same cone toward the dish must hold


@dataclass(frozen=True)
class PatternFacts:
    """Along the file's own axes: phase_centre (3,), in wavelengths at `frequency`, and the `beam`'s direction (3,).

    degree: of its spherical waves. misplacement: how far its phase centre is off, as far as that matters.
    """

    name: str
    directivity_dbi: float
    edge_taper_db: float
    phase_centre: np.ndarray
    beam: np.ndarray
    frequency: float
    degree: int | None
    misplacement: float

    @property
    def phase_centre_text(self) -> str:
        x, y, z = np.round(self.phase_centre * 1e3 * SPEED_OF_LIGHT / self.frequency, 2) + 0.0
        return f"({x:.2f}, {y:.2f}, {z:.2f}) mm"

    @property
    def beam_text(self) -> str:
        return _toward(self.beam)[0]


def _toward(beam: np.ndarray) -> tuple[str, str]:
    """A direction in words, and as a value of `beam_axis`."""
    theta, phi = np.round(np.degrees(polar_angles(beam))) % 360
    words = f"θ = {theta:.0f}°" + f", φ = {phi:.0f}°" * bool(theta % 180)
    near = [name for name, angles in AXES.items() if direction(*np.radians(angles)) @ beam > np.cos(np.radians(10))]
    return (
        (words + f" ({near[0].rjust(2, '+')})", near[0].rjust(2, "+")) if near else (words, f"[{theta:.0f}, {phi:.0f}]")
    )


def named_patterns(antennas: Antennas, frequency: float) -> list[tuple[str, Element]]:
    config, element = antennas.feed.element, antennas.given_element(frequency)
    names = config.files if isinstance(config, FileConfig) else [config.model]
    return list(zip(names, element if isinstance(element, tuple) else (element,), strict=True))


def _share(matrix: np.ndarray, polarization: Polarization) -> float:
    return float(np.vdot(JONES[polarization], matrix @ JONES[polarization]).real)


def pattern_facts(design: Design, frequency: float) -> Iterator[PatternFacts]:
    bare, config = design.antennas.skeleton(Plane(frequency, 0.0)), design.config.feed.element
    back, wanted = file_axes(config).T if isinstance(config, FileConfig) else np.eye(3), bare.array.polarization
    for name, element in named_patterns(design.antennas, frequency):
        cone, own = min(bare.reflector.half_angle, element.coverage), wanted
        if isinstance(config, FileConfig) and _share(coherency(element, min(cone, 1.0)), wanted) < 0.3:
            own = ORTHOGONAL[wanted]  # the other port of a pair
        centre, beam = phase_centre(element, own, cone), beam_direction(element, wanted, 1.0)[0]
        degree = degree_of(element.electric) if isinstance(element, Expanded) else None
        # A true near field is right wherever its centre lies, but one beside its element is likely misplaced.
        off = float(np.linalg.norm(centre[: 3 if degree is None else 2]))
        levels = float(decibels(element.directivity)), edge_taper_db(bare, element)
        yield PatternFacts(name, *levels, back @ centre, back @ beam, frequency, degree, off)


def pattern_problems(design: Design) -> Problems:
    config, antennas = design.config.feed.element, design.antennas
    if not isinstance(config, FileConfig):
        return
    if config.paths and len(config.paths) != len(antennas.positions):
        yield (("feed", "element", "paths"), f"names {len(config.paths)} files for {len(antennas.positions)} elements")
        return
    extremes = [antennas.skeleton(Plane(antennas.frequency, d)) for d in (0.0, *design.sweep.defocuses[[0, -1]])]
    needed = np.arccos(np.min([rim_directions(bare)[2] for bare in extremes]))
    for frequency in design.frequencies[::-1]:
        at = f"at {frequency / 1e9:g} GHz, " * (len(design.sweep.frequencies) > 1)
        if problems := list(_problems(antennas, config, frequency, needed, min(extremes[0].reflector.half_angle, 1.0))):
            yield from ((("feed", "element"), at + problem) for problem in dict.fromkeys(problems))
            return


def _problems(antennas: Antennas, config: FileConfig, frequency: float, needed: float, cone: float) -> Iterator[str]:
    named, wanted = named_patterns(antennas, frequency), antennas.feed.polarization
    matrices = np.array([coherency(element, min(cone, element.coverage)) for _, element in named])
    # Ports of two polarizations, each in a fair share of the files, can make any between them.
    two_kinds = len(named) > 1 and np.linalg.eigvalsh(matrices.mean(0))[0] > 0.25
    first = places(antennas.positions)
    for i, ((name, element), matrix) in enumerate(zip(named, matrices, strict=True)):
        beam, ahead = beam_direction(element, wanted, max(cone, 0.8))
        purity = np.linalg.eigvalsh(matrix)[1]
        if element.coverage < needed - 1e-9:
            covered, wide = np.degrees([element.coverage, needed])
            yield f"{name} does not cover the dish: it ends at θ = {covered:g}°; export it to {np.ceil(wide):g}°"
        elif ahead < _LEAST_AHEAD:
            words, value = _toward(file_axes(config).T @ beam)
            yield f"{name} points away from the dish: its beam is toward {words}; turn it with beam_axis: {value}"
        elif purity < _LEAST_SHARE:
            yield f"{name} has no one polarization toward the dish (at most {purity:.0%} of its power); check beam_axis"
        elif first[i] != i and np.trace(matrix @ matrices[first[i]]).real > _LEAST_SHARE:
            yield f"elements {first[i]} and {i} (from 0) are in one place and of one polarization; move or remove one"
        elif antennas.feed.turned:
            if max(_share(matrix, "x"), _share(matrix, "y")) < _LEAST_SHARE:
                yield f"{name} must be polarized along x or y for ports: dual; turn it, or give each port's as paths"
        elif not two_kinds and _share(matrix, wanted) < _LEAST_SHARE:
            yield f"{name} has the wrong polarization: {_mismatch(matrix, wanted, config)}"


def _mismatch(matrix: np.ndarray, wanted: Polarization, config: FileConfig) -> str:
    shares = {name: _share(matrix, name) for name in JONES}
    actual, told = max(shares, key=shares.__getitem__), f"{shares[wanted]:.0%} of its power toward the dish is {wanted}"
    fixes = []
    if shares[actual] >= _LEAST_SHARE:
        told, fixes = f"{told} and {shares[actual]:.0%} is {actual}", [f"set feed.polarization: {actual}"]
    if not is_circular(wanted) and np.linalg.eigvalsh(matrix.real)[1] >= _LEAST_SHARE:
        slant = np.degrees(np.arctan2(2 * matrix[0, 1].real, (matrix[0, 0] - matrix[1, 1]).real)) / 2
        turn = 90 - (90 - round(config.rotation_deg + 90 * (wanted == "y") - slant)) % 180
        fixes += [f"turn it with rotation_deg: {turn:g}"] * (config.phase_reference != "array")
    return f"{told}; {', or '.join(fixes) or 'export it in the polarization of the feed'}"
