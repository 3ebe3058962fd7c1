"""This module has the wavenumber, the phase of a travelling wave, and conversions to and from decibels.

The time dependence is exp(+jωt).
"""

import numpy as np
from numpy.typing import DTypeLike

K = 2 * np.pi
"""The wavenumber is 2π, because every length in `dishsweep.optics` is in wavelengths."""

RADIATION_FACTOR = -1j * K / (4 * np.pi)
"""This turns the integral of a current, with its phase toward a direction, into its far field."""


def phasor(path: np.ndarray, dtype: DTypeLike = np.complex128) -> np.ndarray:
    """Return exp(+jk·path) for a path in wavelengths, of any shape.

    Whole wavelengths are dropped before the path is rounded to `dtype`, so single precision keeps the phase.
    """
    wave = np.empty(np.shape(path), dtype)
    angle = (path - np.rint(path)).astype(wave.real.dtype)
    angle *= K
    wave.real = np.cos(angle)
    wave.imag = np.sin(angle)
    return wave


def real_type(dtype: DTypeLike) -> np.dtype:
    """Return the real type that has the same precision as a complex type."""
    return np.empty(0, dtype).real.dtype


def decibels(power: np.ndarray | float) -> np.ndarray:
    """Return 10 log₁₀ of a power ratio. The result is never below -300 dB."""
    return 10 * np.log10(np.maximum(power, 1e-30, dtype=float))


def level_db(field: np.ndarray | complex) -> np.ndarray:
    """Return 20 log₁₀ of a field's magnitude. The result is never below -300 dB."""
    return decibels(np.abs(field) ** 2)


def amplitude(db: float) -> float:
    """Return the field ratio that a level in decibels stands for."""
    return 10 ** (db / 20)


def squared(field: np.ndarray) -> np.ndarray:
    """Return |field|², without the square root that `abs` would take."""
    power = field.real**2
    power += field.imag**2
    return power
