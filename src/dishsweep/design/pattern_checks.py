"""This module checks that pattern files suit the design at every frequency, and measures each pattern.

A pattern's polarization is described by its coherency matrix (2, 2): the mean of E Eᴴ over a cone toward the dish,
scaled to a trace of 1. Its larger eigenvalue is the largest share of the power that any one polarization holds.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dishsweep.config.elements import AXES, FileConfig
from dishsweep.config.source import Problems
from dishsweep.design.antennas import Antennas
from dishsweep.design.cross_check.findings import why_unreadable
from dishsweep.design.design import Design
from dishsweep.design.levels import table_of
from dishsweep.design.patterns import file_axes
from dishsweep.design.sweep import Plane
from dishsweep.errors import DishsweepError
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.elements.tabulated import Tabulated
from dishsweep.optics.estimates import beam_direction, coherency, edge_taper_db, phase_centre, rim_directions
from dishsweep.optics.feed.layouts import places
from dishsweep.optics.fields.directions import direction, polar_angles
from dishsweep.optics.fields.harmonics import degree_of
from dishsweep.optics.fields.polarization import JONES, ORTHOGONAL, Polarization, is_circular
from dishsweep.optics.fields.waves import decibels

# A pattern has a polarization if that holds this share of its power. The share must be well above 0.5, because a
# linear pattern has half of its power in each circular polarization, and the reverse.
_LEAST_SHARE = 0.7
# A pattern faces the dish if a cone toward the dish holds this fraction of the power in an equal cone about its beam.
_LEAST_AHEAD = 0.3
# A pattern with less than this share in the feed's polarization is the other port of a pair.
_OTHER_PORT_SHARE = 0.3
_NEAR_AXIS_DEG = 10  # A message calls a direction by the name of an axis that is this near.


@dataclass(frozen=True)
class PatternFacts:
    """These are the facts that `dishsweep check` tells about one pattern.

    `phase_centre` (3,) is in wavelengths at `frequency`, and `beam` (3,) is the direction of the beam. Both are along
    the file's own axes. `degree` is the highest degree of the pattern's spherical waves, or None if it is a point
    source. `misplacement` is the distance in wavelengths from the element to its phase centre. With spherical waves,
    only the sideways part of that distance counts. `relative_power_db` compares the power that the pattern radiates
    with the mean of all the ports.
    """

    name: str
    directivity_dbi: float
    relative_power_db: float
    edge_taper_db: float
    phase_centre: np.ndarray
    beam: np.ndarray
    frequency: float
    degree: int | None
    misplacement: float

    @property
    def phase_centre_text(self) -> str:
        """Return the phase centre as text, in millimetres."""
        x, y, z = np.round(self.phase_centre * 1e3 * SPEED_OF_LIGHT / self.frequency, 2) + 0.0
        return f"({x:.2f}, {y:.2f}, {z:.2f}) mm"

    @property
    def beam_text(self) -> str:
        """Return the beam's direction as text."""
        return _direction_text(self.beam)


def _whole_degrees(beam: np.ndarray) -> np.ndarray:
    """Return θ and φ of a unit vector (3,), rounded to whole degrees."""
    return np.round(np.degrees(polar_angles(beam))) % 360


def _nearby_axis(beam: np.ndarray) -> str | None:
    """Return the signed name of the axis that a unit vector (3,) is near, such as `+z`, or None."""
    for name, angles in AXES.items():
        if direction(*np.radians(angles)) @ beam > np.cos(np.radians(_NEAR_AXIS_DEG)):
            return name if name.startswith("-") else f"+{name}"
    return None


def _direction_text(beam: np.ndarray) -> str:
    """Return a direction as text, such as `θ = 90°, φ = 0° (+x)`."""
    theta, phi = _whole_degrees(beam)
    text = f"θ = {theta:.0f}°"
    if theta % 180 != 0:
        text += f", φ = {phi:.0f}°"
    axis = _nearby_axis(beam)
    if axis:
        text += f" ({axis})"
    return text


def beam_axis_value(beam: np.ndarray) -> str:
    """Return a direction as it would be written for the key `beam_axis`."""
    theta, phi = _whole_degrees(beam)
    return _nearby_axis(beam) or f"[{theta:.0f}, {phi:.0f}]"


def named_patterns(antennas: Antennas, frequency: float) -> list[tuple[str, Element]]:
    """Return each pattern that the config gives, with the name of its file or its model."""
    config = antennas.feed.element
    names = config.files if isinstance(config, FileConfig) else [config.model]
    given = antennas.given_element(frequency)
    elements = given if isinstance(given, tuple) else (given,)
    return list(zip(names, elements, strict=True))


def _share(matrix: np.ndarray, polarization: Polarization) -> float:
    """Return the share of the power that one polarization holds, given the coherency matrix."""
    return float(np.vdot(JONES[polarization], matrix @ JONES[polarization]).real)


def pattern_facts(design: Design, frequency: float) -> Iterator[PatternFacts]:
    """Yield the facts of each pattern at a frequency in Hz."""
    skeleton = design.antennas.skeleton(Plane(frequency, 0.0))
    config = design.config.feed.element
    to_file_axes = file_axes(config).T if isinstance(config, FileConfig) else np.eye(3)
    wanted = skeleton.array.polarization
    for name, element in named_patterns(design.antennas, frequency):
        cone = min(skeleton.path.half_angle, element.coverage)
        polarization = wanted
        if isinstance(config, FileConfig) and _share(coherency(element, min(cone, 1.0)), wanted) < _OTHER_PORT_SHARE:
            polarization = ORTHOGONAL[wanted]
        centre = phase_centre(element, polarization, cone)
        beam, _ = beam_direction(element, wanted, 1.0)
        degree = degree_of(element.electric) if isinstance(element, Expanded) else None
        # A true near field is right wherever its centre lies, but a centre beside its element is probably a mistake.
        displacement = centre if degree is None else centre[:2]
        relative_power = _relative_power(element) if getattr(config, "paths", None) else 1.0
        yield PatternFacts(
            name,
            directivity_dbi=float(decibels(element.directivity / relative_power)),
            relative_power_db=float(decibels(relative_power)),
            edge_taper_db=edge_taper_db(skeleton, element),
            phase_centre=to_file_axes @ centre,
            beam=to_file_axes @ beam,
            frequency=frequency,
            degree=degree,
            misplacement=float(np.linalg.norm(displacement)),
        )


def _relative_power(element: Element) -> float:
    """Return the power that an embedded pattern radiates, where the mean of all the ports is 1."""
    assert isinstance(element, Tabulated | Expanded)
    return element.sampled_power() / table_of(element).power + element.unseen_power


def pattern_problems(design: Design) -> Problems:
    """Yield the problems of the pattern files at the highest frequency at which they have any."""
    config = design.config.feed.element
    antennas = design.antennas
    if not isinstance(config, FileConfig):
        return
    if config.paths and len(config.paths) != len(antennas.positions):
        problem = f"names {len(config.paths)} files for {len(antennas.positions)} elements"
        yield ("feed", "element", "paths"), f"{problem}; give one for each element"
        return
    defocuses = (0.0, design.sweep.defocuses[0], design.sweep.defocuses[-1])
    skeletons = [antennas.skeleton(Plane(antennas.frequency, defocus)) for defocus in defocuses]
    widest_rim_angle = np.arccos(np.min([rim_directions(skeleton)[2] for skeleton in skeletons]))
    cone = min(skeletons[0].path.half_angle, 1.0)
    for frequency in reversed(design.frequencies):
        try:
            problems = list(_problems_at(antennas, config, frequency, widest_rim_angle, cone))
        except DishsweepError:
            finding = why_unreadable(antennas, frequency)
            if finding is None:
                raise
            yield ("feed", "element"), f"{finding.symptom}. {finding.advice}"
            return
        if problems:
            prefix = f"at {frequency / 1e9:g} GHz, " if len(design.sweep.frequencies) > 1 else ""
            for problem in dict.fromkeys(problems):
                yield ("feed", "element"), prefix + problem
            return


def _problems_at(
    antennas: Antennas, config: FileConfig, frequency: float, widest_rim_angle: float, cone: float
) -> Iterator[str]:
    """Yield the first problem of each pattern at one frequency.

    A pattern must reach `widest_rim_angle`, and its polarization is judged within `cone`. Both are in radians.
    """
    patterns = named_patterns(antennas, frequency)
    wanted = antennas.feed.polarization
    matrices = np.array([coherency(element, min(cone, element.coverage)) for _, element in patterns])
    # Ports of two polarizations, each in a fair share of the files, can together make any polarization.
    has_two_polarizations = len(patterns) > 1 and np.linalg.eigvalsh(matrices.mean(axis=0))[0] > 0.25
    first_in_place = places(antennas.positions)
    for index, (name, element) in enumerate(patterns):
        matrix = matrices[index]
        partner = first_in_place[index]
        beam, share_ahead = beam_direction(element, wanted, max(cone, 0.8))
        purity = np.linalg.eigvalsh(matrix)[1]
        if element.coverage < widest_rim_angle - 1e-9:
            problem = f"{name} does not cover the dish: it ends at θ = {np.degrees(element.coverage):g}°"
            yield f"{problem}; export it to {np.ceil(np.degrees(widest_rim_angle)):g}°"
        elif share_ahead < _LEAST_AHEAD:
            beam_in_file = file_axes(config).T @ beam
            problem = f"{name} points away from the dish: its beam is toward {_direction_text(beam_in_file)}"
            yield f"{problem}; turn it with beam_axis: {beam_axis_value(beam_in_file)}"
        elif purity < _LEAST_SHARE:
            problem = f"{name} has no clear polarization toward the dish: the strongest has {purity:.0%} of the power"
            yield f"{problem}; check beam_axis"
        elif partner != index and np.trace(matrix @ matrices[partner]).real > _LEAST_SHARE:
            problem = f"elements {partner} and {index} (counted from 0) are in one place and of one polarization"
            yield f"{problem}; move or remove one"
        elif antennas.feed.turned:
            if max(_share(matrix, "x"), _share(matrix, "y")) < _LEAST_SHARE:
                problem = f"{name} must be polarized along x or y for ports: dual"
                yield f"{problem}; turn it with rotation_deg, or give a file for each port in paths"
        elif not has_two_polarizations and _share(matrix, wanted) < _LEAST_SHARE:
            yield f"{name} has the wrong polarization: {_describe_mismatch(matrix, wanted, config)}"


def _describe_mismatch(matrix: np.ndarray, wanted: Polarization, config: FileConfig) -> str:
    """Say which polarization a pattern has in place of the `wanted` one, and how to make them agree."""
    shares = {name: _share(matrix, name) for name in JONES}
    strongest = max(shares, key=lambda name: shares[name])
    problem = f"{shares[wanted]:.0%} of its power toward the dish is {wanted}"
    fixes = []
    if shares[strongest] >= _LEAST_SHARE:
        problem += f" and {shares[strongest]:.0%} is {strongest}"
        fixes.append(f"set feed.polarization: {strongest}")
    is_linear = np.linalg.eigvalsh(matrix.real)[1] >= _LEAST_SHARE
    if is_linear and not is_circular(wanted) and config.phase_reference != "array":
        fixes.append(f"turn it with rotation_deg: {_aligning_rotation_deg(matrix, wanted, config):g}")
    if not fixes:
        fixes.append("export it in the polarization of the feed")
    return f"{problem}; {', or '.join(fixes)}"


def _aligning_rotation_deg(matrix: np.ndarray, wanted: Polarization, config: FileConfig) -> int:
    """Return the `rotation_deg`, above -90 and up to 90, that turns a linear pattern to the `wanted` axis."""
    slant_deg = np.degrees(np.arctan2(2 * matrix[0, 1].real, (matrix[0, 0] - matrix[1, 1]).real)) / 2
    wanted_deg = 90 if wanted == "y" else 0
    rotation_deg = round(config.rotation_deg + wanted_deg - slant_deg)
    return 90 - (90 - rotation_deg) % 180
