"""The survey's axes."""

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
    """One frequency, in Hz, at one defocus, in wavelengths at the design frequency."""

    frequency: float
    defocus: float

    def __str__(self) -> str:
        return f"{self.frequency / 1e9:g} GHz, defocus {self.defocus:g} λ"


@dataclass(frozen=True, eq=False)
class Sweep:
    """Ascending values, in Hz, in wavelengths at the design frequency, and in degrees.

    With `beams`, `thetas` and `phis` are each beam's, in the list's order. In memory the beams then lie along the axis
    of θ, and that of φ has one place.
    """

    frequencies: np.ndarray
    defocuses: np.ndarray
    thetas: np.ndarray
    phis: np.ndarray
    beams: BeamList | None = None

    @classmethod
    def of(cls, config: SweepConfig, frequency: float, source: Source) -> "Sweep":
        def axis(key: str, default: float = 0.0, number: Callable[[Any], float] = float) -> np.ndarray:
            with source.naming(("sweep", key)):
                return expand(default if getattr(config, key) is None else getattr(config, key), number)

        defocuses = axis("defocus", number=lambda length: length.wavelengths(frequency))
        if config.beams is not None:
            with source.naming(("sweep", "beams")):
                beams = BeamList.of(config.beams)
            return cls(axis("frequency", frequency), defocuses, beams.scans[:, 0], beams.scans[:, 1], beams)
        return cls(axis("frequency", frequency), defocuses, axis("scan_theta_deg"), axis("scan_phi_deg"))

    @cached_property
    def planes(self) -> list[Plane]:
        return [Plane(float(frequency), float(defocus)) for frequency in self.frequencies for defocus in self.defocuses]

    @cached_property
    def scans(self) -> np.ndarray:
        """(θ, φ) in degrees, (scans, 2), with φ running fastest."""
        if self.beams is not None:
            return self.beams.scans
        return np.stack(np.meshgrid(self.thetas, self.phis, indexing="ij"), -1).reshape(-1, 2)

    @property
    def scan_shape(self) -> tuple[int, int]:
        return len(self.thetas), 1 if self.beams else len(self.phis)

    def scan(self, row: int, column: int) -> tuple[float, float]:
        """θ and φ at a place in `scan_shape`."""
        return float(self.thetas[row]), float(self.phis[row if self.beams else column])

    @property
    def beam_count(self) -> int:
        """For one method."""
        return len(self.frequencies) * len(self.defocuses) * math.prod(self.scan_shape)
