"""This module lists the settings that the hardware has near some weights, for the search in `rounding.py`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dishsweep.optics.fields.waves import squared
from dishsweep.synthesis.hardware import Hardware

# These values were found by trial. A weak port needs a long move to change the beam at all.
_PHASE_MOVES = np.radians([0.2, 1, 4, 16, 45])
_LEVEL_MOVES_DB = np.array([0.03, 0.12, 0.5, 2, 6])


@dataclass(frozen=True, eq=False)
class Settings:
    """These are the drives (N,) that one beam may have.

    Only the ports that are `on` (N,) are driven. The range of the `hardware` includes any limit on the taper.
    """

    hardware: Hardware
    on: np.ndarray
    fixed_amplitudes: bool = False

    @classmethod
    def of(cls, hardware: Hardware, on: np.ndarray, taper_db: float | None, fixed_amplitudes: bool) -> "Settings":
        """Return the settings whose taper is at most `taper_db`. They take no account of failed elements."""
        ranges_db = [range_db for range_db in (hardware.attenuator_range_db, taper_db) if range_db is not None]
        intact = replace(hardware, failed_elements=(), attenuator_range_db=min(ranges_db, default=None))
        return cls(intact, on, fixed_amplitudes)

    def nearest(self, weights: np.ndarray) -> np.ndarray:
        """Return the drive (N,) that plain rounding gives."""
        return self.hardware.realize(weights) * self.on

    def roundings(self, weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
        """Return drives (count, N) that round the same beam in different ways. The first is the `nearest`.

        A common phase or level does not change a beam, but it does change which way each port is rounded.
        """
        bits = self.hardware.phase_bits
        step_db = self.hardware.attenuator_step_db
        shifts = random.uniform(-0.5, 0.5, (count, 2))
        shifts[0] = 0
        factors = np.ones(count, complex)
        if bits is not None:
            factors *= np.exp(2j * np.pi * shifts[:, 0] / 2**bits)
        if step_db is not None and not self.fixed_amplitudes:
            factors *= 10 ** (step_db * shifts[:, 1] / 20)
        # The hardware rounds relative to the strongest port, so the other ports are shifted against that one.
        shifted = weights * factors[:, None]
        strongest = np.abs(weights).argmax()
        shifted[:, strongest] = weights[strongest]
        return np.array([self.nearest(row) for row in shifted])

    @cached_property
    def moves(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the ports (K,) and the factors (K,) of all the moves. A move multiplies the drive of one port."""
        bits = self.hardware.phase_bits
        phase_step = None if bits is None else 2 * np.pi / 2**bits
        factors = np.exp(1j * _in_steps(_PHASE_MOVES, phase_step))
        if not self.fixed_amplitudes:
            levels_db = _in_steps(_LEVEL_MOVES_DB, self.hardware.attenuator_step_db)
            factors = np.append(factors, 10 ** (levels_db / 20))
        ports = np.flatnonzero(self.on)
        return np.repeat(ports, len(factors)), np.tile(factors, len(ports))

    def are_in_range(self, drives: np.ndarray) -> np.ndarray:
        """Return whether the attenuators' range spans each of the drives (K, N)."""
        range_db = self.hardware.attenuator_range_db
        if range_db is None:
            return np.ones(len(drives), bool)
        power = squared(drives[:, self.on])
        return power.min(1) * (1 + 1e-9) >= power.max(1) * 10 ** (-range_db / 10)


def _in_steps(sizes: np.ndarray, step: float | None) -> np.ndarray:
    """Return the sizes with both signs. If there is a `step`, they become whole numbers of steps."""
    if step is not None:
        sizes = step * np.unique(np.maximum(np.round(sizes / step), 1))
    return np.append(sizes, -sizes)
