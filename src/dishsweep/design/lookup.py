"""Finding what a user names among a survey's own values. What is not there raises a ValueError that lists what is."""

from collections.abc import Iterable

import numpy as np

from dishsweep.design.sweep import Sweep

_MOST_LISTED = 30


def some_of(values: Iterable[str | float]) -> str:
    words = [value if isinstance(value, str) else f"{value:.7g}" for value in values]
    return ", ".join(words[:_MOST_LISTED]) + ", ..." * (len(words) > _MOST_LISTED)


def index_of(axis: str, values: np.ndarray, value: str | float | None, default: int = 0) -> int:
    if value is None:
        return default
    # A defocus given in millimetres is printed to four figures in wavelengths, and may be typed back so.
    tolerance = (5e-4 if axis == "defocus" else 1e-7, 1e-5)
    found = np.flatnonzero(values == value if axis == "synthesis" else np.isclose(values, value, *tolerance))
    if not len(found):
        raise ValueError(f"has no {axis} {value}; choose one of {some_of(values)}")
    return int(found[0] if axis == "synthesis" else np.abs(values - value).argmin())


def scan_of(sweep: Sweep, theta_deg: float | None, phi_deg: float | None, beam: int | str | None) -> tuple[int, int]:
    """Its place in the sweep's `scan_shape`; by default that of the least θ."""
    least, beams = int(np.abs(sweep.thetas).argmin()), sweep.beams
    if beams is None:
        if beam is not None:
            raise ValueError("has a grid of scans, not a list of beams; give θ and φ")
        return index_of("scan_theta", sweep.thetas, theta_deg, least), index_of("scan_phi", sweep.phis, phi_deg)
    if beam is None and theta_deg is None:
        return least, 0
    if beam is None:
        apart = np.abs(beams.places - (theta_deg or 0) * np.exp(1j * np.radians(phi_deg or 0)))
        found = [int(apart.argmin())] * bool(apart.min() < 1e-4)
    elif isinstance(beam, str) and beam in beams.names:
        found = [beams.names.index(beam)]
    else:
        found = [number for number in range(len(beams.names)) if str(number) == str(beam)]
    if not found:
        asked = f"at θ = {theta_deg:g}°, φ = {phi_deg or 0:g}°" if beam is None else repr(beam)
        raise ValueError(f"has no beam {asked}; give its number from 0, or one of {some_of(beams.names)}")
    return found[0], 0
