"""`dishsweep check`: the derived geometry and the size of the job."""

from collections.abc import Iterator

import numpy as np

from dishsweep.advice.warnings import design_warnings
from dishsweep.design.design import Design
from dishsweep.design.job_size import JobSize, size
from dishsweep.design.pattern_checks import pattern_facts
from dishsweep.design.port_checks import power_facts
from dishsweep.design.study import Study, words
from dishsweep.design.sweep import Plane
from dishsweep.optics.estimates import bend_rms, scan_reach
from dishsweep.optics.feed.layouts import pitch
from dishsweep.optics.fields.waves import decibels

_MOST_POSITIONS = 64


def _span(values: np.ndarray, unit: str) -> str:
    return f"{values[0]:g}{unit}" if len(values) == 1 else f"{len(values):,} from {values[0]:g} to {values[-1]:g}{unit}"


def _length(design: Design, wavelengths: float) -> str:
    return f"{wavelengths:.6g} λ ({wavelengths * design.antennas.wavelength * 1e3:.6g} mm)"


def _surface(design: Design) -> dict[str, str]:
    dish, facts = design.antennas.reflector(), {}
    if dish.distortion is not None:
        facts["Distortion"] = f"{_length(design, bend_rms(dish))} rms, in terms up to degree {dish.distortion.degree}"
    if dish.surface_rms:
        mapped = ", with what the map's fit leaves" * bool(getattr(design.config.reflector.distortion, "file", None))
        facts["Random error"] = f"{_length(design, dish.surface_rms)} rms{mapped}"
    return facts


def _beamformer(design: Design) -> dict[str, str]:
    facts, first = {}, design.frequencies[0]
    if channels := design.config.feed.array.channels:
        alone = len(design.antennas.positions) - sum(map(len, channels))
        facts["Channels"] = f"{len(channels)} as listed, and {alone} element(s) with an amplifier of their own"
    if (config := design.config.receiver) is not None:
        receiver = config.build(first, design.antennas.port_ohms)
        matched = receiver.amplifiers(np.zeros((1, 1)), 1)[0, 0].real
        facts["Receiver"] = (
            f"{matched:.1f} K on a matched port at {first / 1e9:g} GHz; ground {receiver.ground_k:g} K, "
            f"sky {receiver.sky_k:g} K, elevation {config.elevation_deg:g}°"
        )
    return facts


def _geometry(design: Design) -> dict[str, str]:
    config, dish, count = design.config, design.antennas.reflector(), len(design.antennas.positions)
    antenna = design.antennas.skeleton(Plane(config.frequency, 0.0))
    tilt = np.degrees(np.arctan2(antenna.frame[2, 0], -antenna.frame[2, 2]))
    widths = dish.widths[: 1 if dish.rim == "circle" else 2]
    lobes = " by ".join(f"{np.degrees(1 / width):.3g}°" for width in widths)
    limit = f"uniform gain {decibels(dish.uniform_gain):.2f} dBi; λ/D = {lobes}"
    angles = " by ".join(f"{np.degrees(angle):.2f}°" for angle in dish.half_angles[: len(widths)])
    across = " by ".join(_length(design, width) for width in widths)
    edge = f"{'with' if dish.edge_diffraction else 'no'} edge diffraction"
    phis = np.array([0.0, 90.0]) if design.sweep.beams else design.sweep.phis[:8]
    reach = zip(np.degrees(scan_reach(antenna, np.radians(phis))) + 0.0, phis, strict=True)
    return {
        "StoredSurvey": config.name,
        "Frequency": f"{config.frequency / 1e9:g} GHz, λ = {design.antennas.wavelength * 1e3:.6g} mm",
        "Diameter" if dish.rim == "circle" else dish.rim.title(): f"{across}; {limit}",
        "Focal length": f"{_length(design, dish.focal_length)}; f/D = {dish.focal_length / max(widths):.4g}",
        "Offset": f"{_length(design, dish.offset)}; the array is turned by {tilt:.2f}°",
        "Rim": f"half-angle {angles} from the focus; blockage {config.reflector.blockage}; {edge}",
        **_surface(design),
        "Array": f"{count:,} element(s)" + f", {_length(design, pitch(design.antennas.positions))} apart" * (count > 1),
        "Polarization": f"feed {config.feed.polarization}, beam {antenna.co_polarization}"
        + "; even elements are x ports, and odd ones y" * config.feed.turned,
        **_beamformer(design),
        "Scan reach": "about " + ", ".join(f"{theta:.2f}° at φ = {phi:g}°" for theta, phi in reach),
    }


def _scans(design: Design) -> dict[str, str]:
    sweep, mask = design.sweep, design.config.mask
    facts = {"Scans": f"θ: {_span(sweep.thetas, '°')}; φ: {_span(sweep.phis, '°')}"}
    if sweep.beams is not None:
        facts = {"Beams": f"{len(sweep.thetas):,}, out to θ = {np.abs(sweep.thetas).max():g}°"}
    if design.multibeam is not None:
        facts["Beams"] += f"; all on at once, in {len(design.multibeam.groups)} colour(s)"
    if mask:
        span = f"from {min(piece.from_deg for piece in mask):g}° to {max(piece.to_deg for piece in mask):g}°"
        facts["Mask"] = f"{len(mask)} piece(s), {span}"
    return facts


def _job(design: Design, job_size: JobSize) -> dict[str, str]:
    corners = [Plane(f, d) for f in design.sweep.frequencies[[0, -1]] for d in design.sweep.defocuses[[0, -1]]]
    views = sorted(map(design.view.of, corners))
    planes, sampling = len(design.sweep.planes), job_size.sampling
    patterns = planes * len(design.antennas.positions)
    return {
        "Field of view": " to ".join(f"{view:g}°" for view in dict.fromkeys([views[0], views[-1]])),
        "Defocus": _span(design.sweep.defocuses, " λ"),
        **_scans(design),
        "Frequencies": _span(design.sweep.frequencies / 1e9, " GHz"),
        "Methods": ", ".join(method.label for method in design.config.synthesis),
        "Job": f"{planes:,} planes, {patterns:,} element patterns, {design.beam_count:,} beams",
        "Sampling": f"about {sampling.chords}² nodes, {sampling.grid.count}² directions, {sampling.accuracy_db:g} dB",
        "Needs": _needs(job_size),
    }


def _study(study: Study, job_size: JobSize) -> dict[str, str]:
    planes = {design.keys.plane(plane) for design in study.designs for plane in design.sweep.planes}
    beams, seconds = sum(design.beam_count for design in study.designs), job_size.seconds()
    time = (
        f"{seconds:.0f} s"
        if seconds < 100
        else f"{seconds / 60:.0f} min"
        if seconds < 6000
        else f"{seconds / 3600:,.1f} h"
    )
    work = f"{len(planes):,} planes, {beams:,} beams"
    counts = ", ".join(f"{key} ({len(set(values))})" for key, values in study.varied.items())
    return {
        "Study": f"{len(study.designs):,} designs, and {len(study.skipped):,} skipped: {work}",
        "Varied": counts,
        "Needs": _needs(job_size),
        "Time": f"roughly {time} of one core like this one, shared among the workers",
        "First design": words({key: values[0] for key, values in study.varied.items()}),
    }


def _needs(job_size: JobSize) -> str:
    disk, memory = size(job_size.basis + job_size.beams), size(job_size.worker)
    return f"about {disk} of disk, and {memory} of memory for each worker"


def describe(study: Study, job_size: JobSize, all_positions: bool) -> Iterator[str]:
    if study.varied:
        yield from (f"{name:<14}{text}" for name, text in _study(study, job_size).items())
        yield ""
        job_size = JobSize.of(study.designs[0])
    yield from _describe(study.designs[0], job_size, all_positions)
    yield from (f"Warning: {text}" for text in study.skipped)


def _describe(design: Design, job_size: JobSize, all_positions: bool) -> Iterator[str]:
    feed = design.config.feed
    yield from (f"{name:<14}{text}" for name, text in (_geometry(design) | _job(design, job_size)).items())
    for frequency in design.sweep.frequencies:
        told = feed.element.model != "file" and frequency > design.sweep.frequencies[0]
        for facts in [] if told else pattern_facts(design, float(frequency)):
            yield (
                f"{'Pattern':<14}{facts.name} at {frequency / 1e9:g} GHz: directivity {facts.directivity_dbi:.3f} dBi, "
                f"edge taper {facts.edge_taper_db:.2f} dB, phase centre {facts.phase_centre_text}, "
                f"beam toward {facts.beam_text}" + f", near field to degree {facts.degree}" * (facts.degree is not None)
            )
        yield from (f"{'Power':<14}{text}" for text in power_facts(design, float(frequency)))
    if all_positions or (feed.array.layout == "custom" and len(design.antennas.positions) <= _MOST_POSITIONS):
        for index, (x, y) in enumerate(design.antennas.positions):
            yield f"{f'Element {index}':<14}x = {_length(design, x)}, y = {_length(design, y)}"
    yield from (f"Warning: {text}" for text in design_warnings(design))
