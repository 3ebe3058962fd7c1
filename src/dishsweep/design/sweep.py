"""This module turns the survey's axes into numbers: frequencies, defocuses and scan directions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dishsweep.config.axes import expand
from dishsweep.config.models import SweepConfig
from dishsweep.config.source import Source
from dishsweep.design.beams import BeamList


@dataclass(frozen=True)
class Plane:
    """A plane is one frequency, in Hz, at one defocus, in wavelengths at the design frequency."""

    frequency: float
    defocus: float

    def __str__(self) -> str:
        return f"{self.frequency / 1e9:g} GHz, defocus {self.defocus:g} λ"


@dataclass(frozen=True, eq=False)
class Sweep:
    """These are the values of the survey's axes, each in ascending order.

    `frequencies` are in Hz, `defocuses` in wavelengths at the design frequency, and `thetas` and `phis` in degrees.

    With `beams`, `thetas` and `phis` hold the angles of each beam, in the list's order. Arrays of results then have the
    beams along their θ axis, and their φ axis has length 1.
    """

    frequencies: np.ndarray
    defocuses: np.ndarray
    thetas: np.ndarray
    phis: np.ndarray
    beams: BeamList | None = None

    @classmethod
    def of(cls, config: SweepConfig, frequency: float, source: Source) -> "Sweep":
        """Return the sweep that a config describes. `frequency` is the design frequency in Hz."""

        def axis(key: str, default: float = 0.0, number: Callable[[Any], float] = float) -> np.ndarray:
            given = getattr(config, key)
            with source.naming(("sweep", key)):
                return expand(default if given is None else given, number)

        defocuses = axis("defocus", number=lambda length: length.wavelengths(frequency))
        beams = None
        if config.beams is not None:
            with source.naming(("sweep", "beams")):
                beams = BeamList.of(config.beams)
        frequencies = axis("frequency", default=frequency)
        if beams is None:
            return cls(frequencies, defocuses, axis("scan_theta_deg"), axis("scan_phi_deg"))
        return cls(frequencies, defocuses, beams.scans[:, 0], beams.scans[:, 1], beams)

    @cached_property
    def planes(self) -> list[Plane]:
        """Return every plane, with the defocus running fastest."""
        return [Plane(float(frequency), float(defocus)) for frequency in self.frequencies for defocus in self.defocuses]

    @cached_property
    def scans(self) -> np.ndarray:
        """Return θ and φ of every scan (n, 2), in degrees, with φ running fastest."""
        if self.beams is not None:
            return self.beams.scans
        return np.stack(np.meshgrid(self.thetas, self.phis, indexing="ij"), -1).reshape(-1, 2)

    @property
    def scan_shape(self) -> tuple[int, int]:
        """Return the lengths of the θ axis and the φ axis in arrays of results."""
        if self.beams is not None:
            return len(self.thetas), 1
        return len(self.thetas), len(self.phis)

    def scan(self, row: int, column: int) -> tuple[float, float]:
        """Return θ and φ, in degrees, of the scan at a row and column of `scan_shape`."""
        phi_index = column if self.beams is None else row
        return float(self.thetas[row]), float(self.phis[phi_index])

    @property
    def beam_count(self) -> int:
        """Return the number of beams of one method in all the planes."""
        return len(self.frequencies) * len(self.defocuses) * math.prod(self.scan_shape)
