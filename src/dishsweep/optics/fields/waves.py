"""The wavenumber, and travelling waves in either precision. Time dependence is exp(+jωt)."""

import numpy as np
from numpy.typing import DTypeLike

K = 2 * np.pi
"""The wavenumber: every length in `dishsweep.optics` is in wavelengths."""


def phasor(path: np.ndarray, dtype: DTypeLike = np.complex128) -> np.ndarray:
    """exp(+jk·path). Whole wavelengths are dropped before rounding, so single precision keeps the phase."""
    wave = np.empty(np.shape(path), dtype)
    angle = (path - np.rint(path)).astype(wave.real.dtype)
    angle *= K
    wave.real, wave.imag = np.cos(angle), np.sin(angle)
    return wave


def real_type(dtype: DTypeLike) -> np.dtype:
    """The real type of the same precision as a complex one."""
    return np.empty(0, dtype).real.dtype


def decibels(power: np.ndarray | float) -> np.ndarray:
    """10 log₁₀ of a power ratio, with a floor of -300 dB."""
    return 10 * np.log10(np.maximum(power, 1e-30, dtype=float))


def level_db(field: np.ndarray | complex) -> np.ndarray:
    """20 log₁₀ of a field's magnitude, with a floor of -300 dB."""
    return decibels(np.abs(field) ** 2)


def amplitude(db: float) -> float:
    """The field ratio of a level in decibels."""
    return 10 ** (db / 20)


def squared(field: np.ndarray) -> np.ndarray:
    """|field|², without the square root that `abs` would take."""
    power = field.real**2
    power += field.imag**2
    return power
