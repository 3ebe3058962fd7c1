"""A receiver and its surroundings, and the noise that they put into a beam.

Weights a that radiate aᴴ(κC)a have the system temperature aᴴRa / aᴴ(κC)a. By reciprocity the same weights receive.
"""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from dishsweep.optics.feed.ports import accepted_power
from dishsweep.optics.fields.directions import direction

STANDARD_K = 290.0
Side = Literal["+x", "+y", "-x", "-y"]
_BEARINGS = {"+x": 0, "+y": np.pi / 2, "-x": np.pi, "-y": -np.pi / 2}


def highest_minimum_k(resistance: float, optimum_reflection: complex) -> float:
    """4 T₀ Rₙ G_opt. A higher T_min would need noise sources that are more than fully correlated."""
    return 4 * STANDARD_K * resistance * (1 - abs(optimum_reflection) ** 2) / abs(1 + optimum_reflection) ** 2


@dataclass(frozen=True)
class Receiver:
    """Temperatures are in kelvin. The amplifier has `noise_k`, whatever the array's match; or else noise parameters.

    minimum_k, resistance, optimum_reflection: T_min, Rₙ over the ports' impedance, and Γ. They need S.
    elevation: of the boresight, in radians. up: the side of the dish that is then highest.
    array_k: the temperature of the array's losses. wavelength: in metres, for the effective area.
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
        if self.minimum_k is not None and (
            abs(self.optimum_reflection) >= 1
            or self.minimum_k > highest_minimum_k(self.resistance, self.optimum_reflection) * (1 + 1e-9)
        ):
            raise ValueError("no amplifier has these noise parameters")

    @property
    def zenith(self) -> np.ndarray:
        """In the reflector's frame."""
        return direction(np.pi / 2 - self.elevation, _BEARINGS[self.up])

    def amplifiers(self, scattering: np.ndarray | None, count: int) -> np.ndarray:
        """Their part of R."""
        if self.minimum_k is None:
            return self.noise_k * np.eye(count, dtype=complex)
        if scattering is None:
            raise ValueError("noise parameters need the array's scattering matrix")
        apart = scattering - self.optimum_reflection * np.eye(count)
        steepness = 4 * STANDARD_K * self.resistance / abs(1 + self.optimum_reflection) ** 2
        return self.minimum_k * accepted_power(scattering, count) + steepness * apart.conj().T @ apart


@dataclass(frozen=True, eq=False)
class Noise:
    """The parts of R, each (N, N) in kelvin."""

    ground: np.ndarray
    sky: np.ndarray
    receiver: np.ndarray
    loss: np.ndarray

    @cached_property
    def total(self) -> np.ndarray:
        return self.ground + self.sky + self.receiver + self.loss
