"""This module describes a receiver and its surroundings, and the noise that they put into a beam.

Weights a that radiate aᴴ(κC)a have the system temperature aᴴRa / aᴴ(κC)a. By reciprocity, the same weights receive.
"""

import numbers
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from dishsweep.optics import arguments
from dishsweep.optics.feed.ports import accepted_power
from dishsweep.optics.fields.directions import direction

STANDARD_K = 290.0
"""The standard temperature T₀ in kelvin, to which noise parameters refer."""

Side = Literal["+x", "+y", "-x", "-y"]
_SIDE_PHI = {"+x": 0, "+y": np.pi / 2, "-x": np.pi, "-y": -np.pi / 2}


def highest_minimum_k(resistance: float, optimum_reflection: complex) -> float:
    """Return 4 T₀ Rₙ G_opt in kelvin, which is the highest T_min that an amplifier can have.

    A higher T_min would need noise sources that are more than fully correlated. `resistance` is Rₙ/Z₀.
    """
    return 4 * STANDARD_K * resistance * (1 - abs(optimum_reflection) ** 2) / abs(1 + optimum_reflection) ** 2


@dataclass(frozen=True)
class Receiver:
    """The amplifiers behind the elements, and the temperatures round the antenna.

    Give either `noise_k`, or the noise parameters `minimum_k`, `resistance` and `optimum_reflection`. The noise
    parameters need an array with a scattering matrix.

    Parameters
    ----------
    noise_k : float, optional
        The noise temperature of each amplifier in kelvin, which does not depend on the array's match.
    minimum_k : float, optional
        The amplifier's lowest noise temperature T_min, in kelvin.
    resistance : float, optional
        The noise resistance Rₙ divided by the ports' impedance. For 4 Ω at ports of 50 Ω, it is 0.08.
    optimum_reflection : complex, optional
        The source reflection coefficient Γ_opt at which the amplifier has T_min. Its magnitude is below 1.
    ground_k : float, optional
        The brightness temperature below the horizon, in kelvin.
    sky_k : float, optional
        The brightness temperature above the horizon, in kelvin.
    array_k : float, optional
        The physical temperature of the array's losses, in kelvin.
    elevation : float, optional
        The angle of the boresight above the horizon, in radians, from 0 to π. The default is the zenith, π/2.
    up : {"+x", "+y", "-x", "-y"}, optional
        The side of the dish that is highest when the elevation is below π/2.
    wavelength : float, optional
        The wavelength in metres. Only the effective area needs it, and is NaN without it.

    Raises
    ------
    ValueError
        If an argument has the wrong type or is out of range, if both kinds of amplifier noise are given, or if no
        amplifier can have the noise parameters.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, Receiver, compute_basis
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5), FeedArray(HalfAngle(16), [[0, 0]])), np.radians(10))
    >>> noise = basis.noise(Receiver(noise_k=30, elevation=np.radians(45)))
    >>> system_k = noise.total[0, 0] / (basis.kappa * basis.overlap[0, 0])
    >>> print(f"{system_k.real:.0f} K")
    36 K
    """

    noise_k: float = 0.0
    _: KW_ONLY
    minimum_k: float | None = None
    resistance: float = 0.0
    optimum_reflection: complex = 0.0
    ground_k: float = 290.0
    sky_k: float = 5.0
    array_k: float = 290.0
    elevation: float = np.pi / 2
    up: Side = "+x"
    wavelength: float = np.nan

    def __post_init__(self) -> None:
        for name in ("noise_k", "ground_k", "sky_k", "array_k"):
            arguments.require_not_negative(name, getattr(self, name), "temperature in kelvin")
        if not (arguments.is_real(self.elevation) and 0 <= self.elevation <= np.pi):
            allowed = f"an angle in radians, from 0 to π; {arguments.USE_RADIANS}"
            raise arguments.wrong_argument("elevation", self.elevation, allowed)
        arguments.require_word("up", self.up, _SIDE_PHI)
        has_no_wavelength = isinstance(self.wavelength, float) and np.isnan(self.wavelength)
        if not has_no_wavelength and not (arguments.is_real(self.wavelength) and self.wavelength > 0):
            raise arguments.wrong_argument("wavelength", self.wavelength, "a finite number of metres above 0")
        self._check_noise_parameters()

    def _check_noise_parameters(self) -> None:
        """Refuse noise parameters that are impossible, and values that would be ignored."""
        arguments.require_not_negative("resistance", self.resistance, "ratio Rₙ/Z₀")
        reflection = self.optimum_reflection
        is_number = isinstance(reflection, numbers.Complex) or arguments.is_real(reflection)
        if not (is_number and abs(reflection) < 1):
            raise arguments.wrong_argument("optimum_reflection", reflection, "a complex number of magnitude below 1")
        if self.minimum_k is None:
            if self.resistance or reflection:
                allowed = "a temperature in kelvin when resistance or optimum_reflection is given"
                raise arguments.wrong_argument("minimum_k", None, allowed)
            return
        arguments.require_not_negative("minimum_k", self.minimum_k, "temperature in kelvin")
        if self.noise_k:
            raise arguments.wrong_argument("noise_k", self.noise_k, "left out when minimum_k is given")
        highest = highest_minimum_k(self.resistance, reflection)
        if self.minimum_k > highest * (1 + 1e-9):
            allowed = (
                f"at most {highest:.4g} K with resistance {self.resistance} and optimum_reflection {reflection}, "
                "because no amplifier has these noise parameters"
            )
            raise arguments.wrong_argument("minimum_k", self.minimum_k, allowed)

    @property
    def zenith(self) -> np.ndarray:
        """Return the direction (3,) of the zenith, in the reflector's frame."""
        return direction(np.pi / 2 - self.elevation, _SIDE_PHI[self.up])

    def amplifiers(self, scattering: np.ndarray | None, count: int) -> np.ndarray:
        """Return the amplifiers' part of R, as a matrix (count, count) in kelvin.

        With noise parameters it is T_min (I - SᴴS) + 4 T₀ (Rₙ/Z₀) (S - ΓI)ᴴ(S - ΓI) / |1 + Γ|².
        """
        if self.minimum_k is None:
            return self.noise_k * np.eye(count, dtype=complex)
        if scattering is None:
            raise ValueError(
                "noise parameters need the array's scattering matrix; give FeedArray(..., scattering=S), "
                "or use Receiver(noise_k=...)"
            )
        mismatch = scattering - self.optimum_reflection * np.eye(count)
        mismatch_k = 4 * STANDARD_K * self.resistance / abs(1 + self.optimum_reflection) ** 2
        return self.minimum_k * accepted_power(scattering, count) + mismatch_k * mismatch.conj().T @ mismatch


@dataclass(frozen=True, eq=False)
class Noise:
    """This holds the parts of the noise matrix R. Each is (N, N), in kelvin."""

    ground: np.ndarray
    sky: np.ndarray
    receiver: np.ndarray
    loss: np.ndarray

    @cached_property
    def total(self) -> np.ndarray:
        """Return R, the sum of the parts."""
        return self.ground + self.sky + self.receiver + self.loss
