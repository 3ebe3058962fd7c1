"""This module defines the feed's polarization, and the beam's co- and cross-polarization.

The beam's polarizations follow Ludwig's third definition.
"""

from typing import Literal

import numpy as np

from dishsweep.optics.fields.directions import ludwig_axes

Polarization = Literal["x", "y", "rhcp", "lhcp"]

_ROOT_HALF = 0.5**0.5
JONES: dict[Polarization, tuple[complex, complex]] = {
    "x": (1.0, 0.0),
    "y": (0.0, 1.0),
    "rhcp": (_ROOT_HALF, -1j * _ROOT_HALF),
    "lhcp": (_ROOT_HALF, 1j * _ROOT_HALF),
}
"""These are the (x, y) components of a wave that travels along +z. Right and left hand are as the IEEE defines them."""

ORTHOGONAL: dict[Polarization, Polarization] = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}


def is_circular(polarization: Polarization) -> bool:
    """Return whether a polarization is circular."""
    return polarization in ("rhcp", "lhcp")


def reflected(feed: Polarization) -> Polarization:
    """Return the beam's co-polarization for a feed's polarization. A reflection changes a circular wave's hand."""
    return ORTHOGONAL[feed] if is_circular(feed) else feed


def polarization_vectors(co: Polarization, directions: np.ndarray) -> np.ndarray:
    """Return the vectors (co or cross, 3, ...) that pick the two polarizations out of a field toward `directions`.

    The directions are (3, ...). The vectors are already conjugated, so a plain scalar product with the field is enough.
    """
    along_x, along_y = ludwig_axes(directions)
    co_and_cross = (JONES[co], JONES[ORTHOGONAL[co]])
    return np.stack([np.conj(x) * along_x + np.conj(y) * along_y for x, y in co_and_cross])
