"""`dishsweep check`: the derived geometry and the size of the job."""

from collections.abc import Iterator

import numpy as np

from dishsweep.config.checks import design_warnings
from dishsweep.config.design import Design, Plane
from dishsweep.config.footprint import Footprint, size
from dishsweep.config.pattern_checks import pattern_facts
from dishsweep.optics.estimates import scan_reach
from dishsweep.optics.layouts import pitch
from dishsweep.optics.waves import decibels

_MOST_POSITIONS = 64


def _span(values: np.ndarray, unit: str) -> str:
    return (
        f"{values[0]:g}{unit}"
        if len(values) == 1
        else f"{len(values):,} from {values[0]:g} to {values[-1]:g}{unit}"
    )


def describe(design: Design, footprint: Footprint, all_positions: bool) -> Iterator[str]:
    config, dish, millimetres = design.config, design.reflector(), design.wavelength * 1e3
    antenna, count = design.skeleton(Plane(config.frequency, 0.0)), len(design.positions)

    def length(wavelengths: float) -> str:
        return f"{wavelengths:.6g} λ ({wavelengths * millimetres:.6g} mm)"

    reach = np.degrees(scan_reach(antenna, np.radians(design.phis)))
    views = np.unique(
        [
            design.field_of_view_deg(Plane(f, d))
            for f in design.frequencies[[0, -1]]
            for d in design.defocuses[[0, -1]]
        ]
    )
    rows = {
        "Survey": config.name,
        "Frequency": f"{config.frequency / 1e9:g} GHz, λ = {millimetres:.6g} mm",
        "Diameter": f"{length(dish.diameter)}; uniform gain {decibels(dish.uniform_gain):.2f} dBi; λ/D = {np.degrees(1 / dish.diameter):.3g}°",
        "Focal length": f"{length(dish.focal_length)}; f/D = {dish.focal_length / dish.diameter:.4g}",
        "Offset": f"{length(dish.offset)}; the array is turned by {np.degrees(np.arctan2(antenna.frame[2, 0], -antenna.frame[2, 2])):.2f}°",
        "Rim": f"half-angle {np.degrees(dish.half_angle):.2f}° from the focus; blockage {config.reflector.blockage}",
        "Array": f"{count:,} element(s)"
        + (f", {length(pitch(design.positions))} apart" if count > 1 else ""),
        "Polarization": f"feed {config.feed.polarization}, beam {antenna.co_polarization}",
        "Scan reach": "about "
        + ", ".join(f"{r + 0:.2f}° at φ = {p:g}°" for r, p in list(zip(reach, design.phis, strict=True))[:8]),
        "Field of view": " to ".join(f"{view:g}°" for view in dict.fromkeys(views[[0, -1]])),
        "Defocus": _span(design.defocuses, " λ"),
        "Scans": f"θ: {_span(design.thetas, '°')}; φ: {_span(design.phis, '°')}",
        "Frequencies": _span(design.frequencies / 1e9, " GHz"),
        "Methods": ", ".join(method.label for method in config.synthesis),
        "Job": f"{len(design.planes):,} planes, {len(design.planes) * count:,} element patterns, {design.beam_count:,} beams",
        "Sampling": f"up to about {footprint.sampling.chords}² nodes and {footprint.sampling.grid.count}² directions, for {config.accuracy_db:g} dB",
        "Needs": f"about {size(footprint.basis + footprint.beams)} of disk, and {size(footprint.worker)} of memory for each worker",
    }
    yield from (f"{name:<14}{text}" for name, text in rows.items())
    for frequency in design.frequencies if config.feed.element.model == "file" else design.frequencies[:1]:
        for facts in pattern_facts(design, float(frequency)):
            x, y, z = np.round(facts.phase_centre * millimetres * config.frequency / frequency, 2) + 0.0
            yield (
                f"{'Pattern':<14}{facts.name} at {frequency / 1e9:g} GHz: directivity {facts.directivity_dbi:.3f} dBi, "
                f"edge taper {facts.edge_taper_db:.2f} dB, phase centre ({x:.2f}, {y:.2f}, {z:.2f}) mm"
            )
    if all_positions or (config.feed.array.layout == "custom" and count <= _MOST_POSITIONS):
        yield from (
            f"{f'Element {i}':<14}x = {length(x)}, y = {length(y)}"
            for i, (x, y) in enumerate(design.positions)
        )
    yield from (f"Warning: {text}" for text in design_warnings(design))
