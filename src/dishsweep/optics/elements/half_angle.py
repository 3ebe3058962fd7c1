"""The element of Gao and Liu (2011), their equation 3."""

from dataclasses import dataclass

import numpy as np

from dishsweep.optics.elements.element import Element, balanced_field
from dishsweep.optics.fields.polarization import Polarization


@dataclass(frozen=True)
class HalfAngle(Element):
    """The field pattern cosᵇ(ψ/2), with b = `exponent`."""

    exponent: float

    @classmethod
    def from_taper(cls, taper_db: float, angle: float) -> "HalfAngle":
        """The element whose pattern is at `taper_db` (negative) at `angle` radians from its axis."""
        return cls(float(taper_db / (20 * np.log10(np.cos(angle / 2)))))

    @property
    def directivity(self) -> float:
        return self.exponent + 1

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        half_cosine_squared = np.maximum((1 + directions[2]) / 2, 0)
        level = self.directivity**0.5 * half_cosine_squared ** (self.exponent / 2)
        return balanced_field(directions, polarization, level)
