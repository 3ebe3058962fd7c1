"""This module models the Gaussian beam feed of GRASP, which is a Huygens source at a complex point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics import arguments
from dishsweep.optics.elements.element import Element, balanced_field
from dishsweep.optics.fields.directions import cross, dot
from dishsweep.optics.fields.polarization import JONES, Polarization
from dishsweep.optics.fields.waves import K


def huygens_taper_db(angle: float) -> float:
    """Return the level in dB of a plain Huygens source at `angle` radians. No Gaussian feed has a weaker taper."""
    return float(20 * np.log10((1 + np.cos(angle)) / 2))


@dataclass(frozen=True)
class Gaussian(Element):
    """A Gaussian beam feed, which lights the dish with its exact near field.

    Its far field is (1 + cosψ) exp(kb cosψ), where ψ is the angle from its axis. The taper sets the constant kb.

    Parameters
    ----------
    taper_db : float
        The level of the far field at `taper_angle`, in dB relative to its peak, such as -12.
    taper_angle : float
        The angle from the axis, in radians, between 0 and π.

    Raises
    ------
    ValueError
        If the angle is out of range, or if the taper is weaker than that of the factor 1 + cosψ alone.

    Examples
    --------
    This feed is 12 dB down toward the rim of its dish:

    >>> import numpy as np
    >>> from dishsweep.optics import Gaussian, Paraboloid
    >>> feed = Gaussian(taper_db=-12, taper_angle=Paraboloid(24, 12).half_angle)
    >>> print(f"{10 * np.log10(feed.directivity):.1f} dBi")
    11.4 dBi
    """

    taper_db: float
    taper_angle: float

    def __post_init__(self) -> None:
        arguments.require_angle_from_axis("taper_angle", self.taper_angle)
        weakest_db = huygens_taper_db(self.taper_angle)
        if not (arguments.is_real(self.taper_db) and self.taper_db <= weakest_db):
            allowed = f"a finite level of {weakest_db:.4g} dB or less, the weakest taper possible at this taper_angle"
            raise arguments.wrong_argument("taper_db", self.taper_db, allowed)

    @property
    def kb(self) -> float:
        """Return the wavenumber times b, where the source stands at z = -jb."""
        nepers = (self.taper_db - huygens_taper_db(self.taper_angle)) * np.log(10) / 20
        return float(nepers / (np.cos(self.taper_angle) - 1))

    @cached_property
    def directivity(self) -> float:
        """Return 2 / ∫ (1 - t/2)² exp(-2 kb t) dt, where t = 1 - cosψ runs from 0 to 2."""
        end = min(2.0, 20 / max(self.kb, 1e-9))  # Beyond this, the integrand is below exp(-40).
        nodes, weights = np.polynomial.legendre.leggauss(48)
        t = (nodes + 1) * end / 2
        power_pattern = (1 - t / 2) ** 2 * np.exp(-2 * self.kb * t)
        return float(4 / (end * weights @ power_pattern))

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
        return self._huygens(points, -py, px).astype(dtype)  # By duality, H is the E of the source ẑ × p.

    def _huygens(self, points: np.ndarray, px: complex, py: complex) -> np.ndarray:
        """Return E (3, ...) of an electric dipole p and a magnetic dipole ẑ × p, which both stand at z = -jb."""
        from_source = np.stack([points[0], points[1], points[2] + 1j * self.kb / K])
        distance = np.sqrt(dot(from_source, from_source))
        outward = from_source / distance
        over_jkr = 1 / (1j * K * distance)
        shape = (3,) + (1,) * distance.ndim
        electric = np.reshape([px, py, 0], shape)
        magnetic = np.reshape([-py, px, 0], shape)
        field = (
            (1 + over_jkr + over_jkr**2) * electric
            - (1 + 3 * over_jkr + 3 * over_jkr**2) * dot(outward, electric) * outward
            - (1 + over_jkr) * cross(outward, magnetic)
        )
        return field * (self.directivity**0.5 / 2 * np.exp(-1j * K * distance - self.kb) / distance)
