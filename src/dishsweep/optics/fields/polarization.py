"""Polarization of the feed, and the co- and cross-polarization of the beam (Ludwig's third definition)."""

from typing import Literal

import numpy as np

from dishsweep.optics.fields.directions import ludwig_axes

Polarization = Literal["x", "y", "rhcp", "lhcp"]

_HALF = 0.5**0.5
JONES: dict[Polarization, tuple[complex, complex]] = {
    "x": (1.0, 0.0),
    "y": (0.0, 1.0),
    "rhcp": (_HALF, -1j * _HALF),
    "lhcp": (_HALF, 1j * _HALF),
}
"""The (x, y) components of a wave that travels along +z. The hands are IEEE's."""

ORTHOGONAL: dict[Polarization, Polarization] = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}


def is_circular(polarization: Polarization) -> bool:
    return polarization in ("rhcp", "lhcp")


def reflected(feed: Polarization) -> Polarization:
    """The beam's co-polarization: a reflection swaps the hand of a circular wave."""
    return ORTHOGONAL[feed] if is_circular(feed) else feed


def receivers(co: Polarization, directions: np.ndarray) -> np.ndarray:
    """Vectors (2, 3, ...) whose plain products with a field are its co- and cross-polar parts."""
    along_x, along_y = ludwig_axes(directions)
    pair = (JONES[co], JONES[ORTHOGONAL[co]])
    return np.stack([np.conj(x) * along_x + np.conj(y) * along_y for x, y in pair])
