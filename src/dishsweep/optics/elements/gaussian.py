"""The Gaussian beam feed of GRASP: a Huygens source at a complex point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.elements.element import Element, balanced_field
from dishsweep.optics.fields.directions import cross, dot
from dishsweep.optics.fields.polarization import JONES, Polarization
from dishsweep.optics.fields.waves import K


def huygens_taper_db(angle: float) -> float:
    """The level of a plain Huygens source at `angle`: the weakest taper that a Gaussian feed can have."""
    return float(20 * np.log10((1 + np.cos(angle)) / 2))


@dataclass(frozen=True)
class Gaussian(Element):
    """The far field (1 + cosψ) exp(kb cosψ), at `taper_db` (negative) at `taper_angle` radians.

    The dish is lit by the source's exact near field.
    """

    taper_db: float
    taper_angle: float

    @property
    def kb(self) -> float:
        nepers = (self.taper_db - huygens_taper_db(self.taper_angle)) * np.log(10) / 20
        return float(nepers / (np.cos(self.taper_angle) - 1))

    @cached_property
    def directivity(self) -> float:
        # ∫ (1 - t/2)² exp(-2 kb t) dt over t = 1 - cosψ, as far as the integrand matters.
        end = min(2.0, 20 / max(self.kb, 1e-9))
        nodes, weights = np.polynomial.legendre.leggauss(48)
        t = (nodes + 1) * end / 2
        return float(4 / (end * weights @ ((1 - t / 2) ** 2 * np.exp(-2 * self.kb * t))))

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        z = directions[2]
        level = self.directivity**0.5 * (1 + z) / 2 * np.exp(self.kb * (z - 1))
        return balanced_field(directions, polarization, level)

    def electric_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._huygens(points, *JONES[polarization]).astype(dtype)

    def magnetic_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        px, py = JONES[polarization]
        return self._huygens(points, -py, px).astype(dtype)  # by duality, H is the E of the source ẑ × p

    def _huygens(self, points: np.ndarray, px: complex, py: complex) -> np.ndarray:
        """E of an electric dipole p and a magnetic dipole ẑ × p, both at z = -jb."""
        apart = np.stack([points[0], points[1], points[2] + 1j * self.kb / K])
        distance = np.sqrt(dot(apart, apart))
        outward, near = apart / distance, 1 / (1j * K * distance)
        shape = (3,) + (1,) * distance.ndim
        electric, magnetic = np.reshape([px, py, 0], shape), np.reshape([-py, px, 0], shape)
        field = (
            (1 + near + near**2) * electric
            - (1 + 3 * near + 3 * near**2) * dot(outward, electric) * outward
            - (1 + near) * cross(outward, magnetic)
        )
        return field * (self.directivity**0.5 / 2 * np.exp(-1j * K * distance - self.kb) / distance)
