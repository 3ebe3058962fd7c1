"""The textbook cosine element."""

from dataclasses import dataclass

import numpy as np

from dishsweep.optics.elements.element import Element, balanced_field
from dishsweep.optics.fields.polarization import JONES, Polarization


@dataclass(frozen=True)
class Cosine(Element):
    """The field pattern cos^q(ψ), zero behind, with one exponent in the E-plane and one in the H-plane."""

    exponent_e: float
    exponent_h: float

    @property
    def directivity(self) -> float:
        return 4 / (1 / (2 * self.exponent_e + 1) + 1 / (2 * self.exponent_h + 1))

    @property
    def coverage(self) -> float:
        return np.pi / 2

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        x, y, z = directions
        ahead, peak = np.maximum(z, 0), self.directivity**0.5 * (z > 0).astype(z.dtype)
        h_plane = peak * ahead**self.exponent_h
        field = balanced_field(directions, polarization, h_plane)
        if self.exponent_e == self.exponent_h:
            return field
        # The E-plane's excess is along θ̂ = (z x, z y, -sin²ψ) / sinψ.
        px, py = JONES[polarization]
        excess = (peak * ahead**self.exponent_e - h_plane) * (px * x + py * y)
        slant = excess * z / np.maximum(x * x + y * y, 1e-30)
        return field + np.stack([slant * x, slant * y, -excess])
