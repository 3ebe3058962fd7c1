"""`dishsweep check` describes the geometry that follows from a config, and the size of the job."""

from collections.abc import Iterator

import numpy as np

from dishsweep.advice.amplifier import amplifier_words
from dishsweep.advice.element_noise import study_noise_warnings
from dishsweep.advice.goal import Bound
from dishsweep.advice.warnings import design_warnings
from dishsweep.advice.wording import limit, listed, name
from dishsweep.commands.ground import ground_facts
from dishsweep.commands.mirror_facts import mirror_facts
from dishsweep.commands.pattern_lines import pattern_lines
from dishsweep.config.for_goal import solver_for
from dishsweep.design.design import Design
from dishsweep.design.job_size import JobSize, size
from dishsweep.design.pattern_checks import pattern_facts
from dishsweep.design.port_checks import power_facts, s_parameter_facts
from dishsweep.design.sheet_notes import sheet_warnings
from dishsweep.design.study import Study, words
from dishsweep.design.sweep import Plane
from dishsweep.optics.antenna import Antenna
from dishsweep.optics.estimates import bend_rms, scan_reach
from dishsweep.optics.feed.layouts import pitch
from dishsweep.optics.fields.waves import decibels

_MOST_POSITIONS = 64  # A custom layout of up to this many elements is listed even without --positions.
_MOST_AZIMUTHS = 8  # The scan reach is given for at most this many values of φ.

_Facts = Iterator[tuple[str, str]]
"""Each fact is a label and a text, and is printed as one line."""


def describe(study: Study, job_size: JobSize, all_positions: bool) -> Iterator[str]:
    """Yield the lines to print. For a study, they describe the whole study and then its first design."""
    design = study.designs[0]
    if study.varied:
        yield from _aligned(_study(study, job_size))
        yield ""
        job_size = JobSize.of(design)
    yield from _aligned(_design(design, job_size, all_positions))
    for text in [
        *design_warnings(design),
        *study.skipped,
        *study_noise_warnings(study),
        *sheet_warnings(study.designs),
    ]:
        yield f"Warning: {text}"


def _study(study: Study, job_size: JobSize) -> _Facts:
    planes = {design.keys.plane(plane) for design in study.designs for plane in design.sweep.planes}
    beam_count = sum(design.beam_count for design in study.designs)
    work = f"{_counted(len(planes), 'plane')}, {_counted(beam_count, 'beam')}"
    yield "Study", f"{_counted(len(study.designs), 'design')}, and {len(study.skipped):,} skipped: {work}"
    varied = [f"{key} ({_counted(len(set(values)), 'value')})" for key, values in study.varied.items()]
    yield "Varied", ", ".join(varied)
    yield "Needs", _needs(job_size)
    yield "Time", f"roughly {_duration(job_size.seconds())} on one core of this machine; more workers share that time"
    yield "First design", words({key: values[0] for key, values in study.varied.items()})


def _design(design: Design, job_size: JobSize, all_positions: bool) -> _Facts:
    at_focus = design.antennas.skeleton(Plane(design.config.frequency, 0.0))
    yield "Survey", design.config.name
    yield "Frequency", f"{design.config.frequency / 1e9:g} GHz, λ = {design.antennas.wavelength * 1e3:.6g} mm"
    yield from _dish(design, at_focus)
    yield from _surface(design)
    yield from mirror_facts(at_focus, lambda wavelengths: _length(design, wavelengths))
    yield from _array(design, at_focus)
    yield from _beamformer(design)
    yield "Scan reach", _scan_reach(design, at_focus)
    yield from _sweep(design)
    yield from _job(design, job_size)
    yield from _patterns_and_power(design, all_positions)
    yield from _positions(design, all_positions)


def _dish(design: Design, at_focus: Antenna) -> _Facts:
    dish = design.antennas.reflector()
    is_round = dish.rim == "circle"
    widths = dish.widths[:1] if is_round else dish.widths
    across = " by ".join(_length(design, width) for width in widths)
    lobe_widths = " by ".join(f"{np.degrees(1 / width):.3g}°" for width in widths)
    gain = f"{decibels(dish.uniform_gain):.2f} dBi with uniform illumination"
    label = "Diameter" if is_round else dish.rim.title()
    yield label, f"{across}; λ/D = {lobe_widths}; {gain}"
    yield "Focal length", f"{_length(design, dish.focal_length)}; f/D = {dish.focal_length / max(widths):.4g}"

    tilt_deg = np.degrees(np.arctan2(at_focus.frame[2, 0], -at_focus.frame[2, 2]))
    yield "Offset", f"{_length(design, dish.offset)}; the array is tilted by {tilt_deg:.2f}°"

    half_angles = " by ".join(f"{np.degrees(angle):.2f}°" for angle in dish.half_angles[: len(widths)])
    diffraction = "included" if dish.edge_diffraction else "left out"
    yield "Rim", f"half-angle {half_angles} from the focus; edge diffraction is {diffraction}"
    yield "Blockage", _blockage(design)


def _blockage(design: Design) -> str:
    blockage = design.config.reflector.blockage
    if blockage == "none":
        return "left out"
    if blockage in ("array", "subreflector"):
        return f"the shadow of the {blockage}"
    return f"a round shadow with a diameter of {blockage}"


def _surface(design: Design) -> _Facts:
    dish = design.antennas.reflector()
    if dish.distortion is not None:
        rms = _length(design, bend_rms(dish))
        yield "Distortion", f"{rms} rms, in polynomials up to degree {dish.distortion.degree}"
    if dish.surface_rms:
        text = f"{_length(design, dish.surface_rms)} rms"
        if getattr(design.config.reflector.distortion, "file", None):
            text += ", including the part of the surface map that the polynomials do not fit"
        yield "Random error", text


def _array(design: Design, at_focus: Antenna) -> _Facts:
    positions = design.antennas.positions
    elements = _counted(len(positions), "element")
    if len(positions) > 1:
        elements += f", {_length(design, pitch(positions))} apart"
    yield "Array", elements

    feed = design.config.feed
    polarization = f"{feed.polarization} at the feed, {at_focus.co_polarization} in the beam"
    if feed.turned:
        polarization += "; even elements are x ports, and odd elements are y ports"
    yield "Polarization", polarization


def _beamformer(design: Design) -> _Facts:
    channels = design.config.feed.array.channels
    if channels:
        unlisted = len(design.antennas.positions) - sum(map(len, channels))
        yield "Channels", f"{len(channels)} as listed, and {_counted(unlisted, 'element')} with an amplifier each"

    if design.config.feed.amplifier is not None:
        amplifier = design.config.feed.amplifier.build()
        yield "Amplifiers", f"{amplifier_words(amplifier)}; {amplifier.port_power_dbw:.2f} dBW reaches the busiest port"

    config = design.config.receiver
    if config is not None:
        frequency = design.frequencies[0]
        receiver = config.build(frequency, design.antennas.port_ohms)
        matched_k = receiver.amplifiers(np.zeros((1, 1)), 1)[0, 0].real
        noise = f"noise temperature {matched_k:.1f} K on a matched port at {frequency / 1e9:g} GHz"
        scene = f"ground {receiver.ground_k:g} K, sky {receiver.sky_k:g} K, elevation {config.elevation_deg:g}°"
        yield "Receiver", f"{noise}; {scene}"


def _scan_reach(design: Design, at_focus: Antenna) -> str:
    phis = np.array([0.0, 90.0]) if design.sweep.beams else design.sweep.phis[:_MOST_AZIMUTHS]
    thetas = np.degrees(scan_reach(at_focus, np.radians(phis))) + 0.0  # adding 0.0 turns -0.0 into 0.0
    reaches = [f"{theta:.2f}° at φ = {phi:g}°" for theta, phi in zip(thetas, phis, strict=True)]
    return "the array can scan to about θ = " + ", ".join(reaches)


def _sweep(design: Design) -> _Facts:
    sweep = design.sweep
    yield "Field of view", _field_of_view(design)
    yield "Defocus", _values(sweep.defocuses, " λ")
    if sweep.beams is None:
        yield "Scans", f"θ: {_values(sweep.thetas, '°')}; φ: {_values(sweep.phis, '°')}"
    else:
        beams = f"{len(sweep.thetas):,}, out to θ = {np.abs(sweep.thetas).max():g}°"
        if design.multibeam is not None:
            beams += f"; all on at once, in {_counted(len(design.multibeam.groups), 'colour')}"
        yield "Beams", beams

    mask = design.config.mask
    if mask:
        start_deg = min(piece.from_deg for piece in mask)
        end_deg = max(piece.to_deg for piece in mask)
        yield "Mask", f"{_counted(len(mask), 'piece')}, from {start_deg:g}° to {end_deg:g}°"
    yield "Frequencies", _values(sweep.frequencies / 1e9, " GHz")
    yield "Methods", ", ".join(method.label for method in design.config.synthesis)
    yield from ground_facts(design)
    for index in design.for_goal:
        yield "For the goal", _for_goal(design, index)


def _for_goal(design: Design, index: int) -> str:
    method = design.config.synthesis[index]
    goal = design.config.goal
    held = solver_for(goal, method, method.label).held
    holds: list[str] = []
    judged: list[str] = []
    for metric, limits in goal.limits.items():
        for side, sense, value in (("min", 1, limits.min), ("max", -1, limits.max)):
            if value is not None:
                group = holds if (metric, side) in held else judged
                group.append(limit(Bound(metric, sense, value)))
    text = f'"{method.label}" is {method.method}, for the highest {name(goal.metric)}'
    if holds:
        text += f"; it holds {listed(holds)}"
    if judged:
        text += f"; it cannot hold {listed(judged)}, which is only judged afterwards"
    return text


def _field_of_view(design: Design) -> str:
    views_deg = [
        design.view.of(Plane(frequency, defocus))
        for frequency in design.sweep.frequencies[[0, -1]]
        for defocus in design.sweep.defocuses[[0, -1]]
    ]
    narrowest, widest = min(views_deg), max(views_deg)
    if narrowest == widest:
        return f"{widest:g}° from the boresight"
    return f"{narrowest:g}° to {widest:g}° from the boresight, depending on the frequency and the defocus"


def _job(design: Design, job_size: JobSize) -> _Facts:
    plane_count = len(design.sweep.planes)
    planes = f"{_counted(plane_count, 'plane')} (one for each frequency and defocus)"
    patterns = _counted(plane_count * len(design.antennas.positions), "element pattern")
    yield "Job", f"{planes}, {patterns}, {_counted(design.beam_count, 'beam')}"

    sampling = job_size.sampling
    points = f"{sampling.chords} × {sampling.chords} points on the dish"
    directions = f"{sampling.grid.count} × {sampling.grid.count} directions"
    yield "Sampling", f"about {points} and {directions}, for errors below {sampling.accuracy_db:g} dB"
    yield "Needs", _needs(job_size)


def _patterns_and_power(design: Design, every_pattern: bool) -> _Facts:
    """Yield the power at each frequency, and the patterns: a file's at each frequency, a formula's at the first."""
    for text in s_parameter_facts(design):
        yield "S-parameters", text
    has_files = design.config.feed.element.model == "file"
    for index, frequency in enumerate(map(float, design.sweep.frequencies)):
        if has_files or index == 0:
            yield from pattern_lines(list(pattern_facts(design, frequency)), every_pattern)
        for text in power_facts(design, frequency):
            yield "Power", text


def _positions(design: Design, all_positions: bool) -> _Facts:
    positions = design.antennas.positions
    is_custom = design.config.feed.array.layout == "custom"
    if all_positions or (is_custom and len(positions) <= _MOST_POSITIONS):
        for index, (x, y) in enumerate(positions):
            yield f"Element {index}", f"x = {_length(design, x)}, y = {_length(design, y)}"


def _aligned(facts: _Facts) -> Iterator[str]:
    for label, text in facts:
        yield f"{label:<14}{text}"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _values(values: np.ndarray, unit: str) -> str:
    if len(values) == 1:
        return f"{values[0]:g}{unit}"
    return f"{len(values):,} values from {values[0]:g} to {values[-1]:g}{unit}"


def _length(design: Design, wavelengths: float) -> str:
    return f"{wavelengths:.6g} λ ({wavelengths * design.antennas.wavelength * 1e3:.6g} mm)"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} h"


def _needs(job_size: JobSize) -> str:
    disk = size(job_size.basis + job_size.beams)
    return f"about {disk} of disk, and {size(job_size.worker)} of memory for each worker"
