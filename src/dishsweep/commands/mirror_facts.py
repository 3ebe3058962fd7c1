"""`dishsweep check` describes the subreflector and the struts."""

from collections.abc import Callable, Iterator

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.paths.clearances import clearances


def mirror_facts(antenna: Antenna, length: Callable[[float], str]) -> Iterator[tuple[str, str]]:
    """Yield a label and a text for each line. `length` puts a number of wavelengths into words."""
    if antenna.lit_subreflector is not None:
        yield from _subreflector(antenna, length)
    if antenna.struts:
        diameters = sorted({strut.diameter for strut in antenna.struts})
        across = length(diameters[0]) if len(diameters) == 1 else f"{length(diameters[0])} to {length(diameters[-1])}"
        yield "Struts", f"{len(antenna.struts)}, with a diameter of {across}"


def _subreflector(antenna: Antenna, length: Callable[[float], str]) -> Iterator[tuple[str, str]]:
    assert antenna.lit_subreflector is not None
    conic = antenna.lit_subreflector.conic
    shape = conic.subreflector
    kind = "Gregorian" if shape.is_gregorian else "Cassegrain"
    conic_text = f"{kind}, eccentricity {shape.eccentricity:.6g}, foci {length(shape.foci_distance)} apart"
    yield "Subreflector", f"{conic_text}, axis tilted by {np.degrees(conic.axis_tilt):.3f}°"

    rim = conic.ring(count=2)
    across = f"{length(float(np.linalg.norm(rim[:, 0] - rim[:, 1])))} by {length(conic.outline[2])}"
    yield "Its size", f"{across}; half-angle {np.degrees(conic.half_angle):.3f}° from the array"
    if shape.distortion is not None or shape.surface_rms:
        degree = f"a distortion up to degree {shape.distortion.degree}" if shape.distortion else "no distortion"
        yield "Its surface", f"{degree}, and a random error of {length(shape.surface_rms)} rms"

    f_over_d = 1 / (4 * np.tan(max(antenna.path.half_angles) / 2))
    yield "Magnification", f"{shape.magnification:.4g}; the array sees the dish as one of f/D = {f_over_d:.4g}"
    x, _, z = antenna.path.focus + 0.0
    yield "Second focus", f"x = {length(x)}, z = {length(z)}"

    gaps = clearances(antenna)
    parts = [_gap("the subreflector", gaps.subreflector, "the beam", length)]
    if np.isinf(gaps.array):
        parts.append("the array is behind the dish's surface")
    else:
        parts.append(_gap("the array", gaps.array, "the beam", length))
        parts.append(_gap("it", gaps.array_from_rays, "the rays to the dish", length))
    yield "Clearances", "; ".join(parts)


def _gap(obstacle: str, gap: float, rays: str, length: Callable[[float], str]) -> str:
    if gap < 0:
        return f"{obstacle} is in the way of {rays}"
    return f"{obstacle} is {length(float(f'{gap:.3g}'))} from {rays}"
