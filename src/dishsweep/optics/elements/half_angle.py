"""This module models the element of Gao and Liu (2011), which is their equation 3."""

from dataclasses import dataclass

import numpy as np

from dishsweep.optics import arguments
from dishsweep.optics.elements.element import Element, balanced_field
from dishsweep.optics.fields.polarization import Polarization


@dataclass(frozen=True)
class HalfAngle(Element):
    """An element with the field pattern cosᵇ(ψ/2), where ψ is the angle from its axis.

    It has no cross-polarization, and its directivity is b + 1.

    Parameters
    ----------
    exponent : float
        The exponent b, which is 0 or more. A larger exponent gives a narrower beam.

    Methods
    -------
    from_taper(taper_db, angle)
        Return the element that has a given level at a given angle.

    Raises
    ------
    ValueError
        If the exponent is negative, or is not a finite number.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import HalfAngle
    >>> HalfAngle(6).directivity
    7
    >>> round(HalfAngle.from_taper(-10, np.radians(60)).exponent, 2)
    8.0
    """

    exponent: float

    def __post_init__(self) -> None:
        arguments.require_not_negative("exponent", self.exponent)

    @classmethod
    def from_taper(cls, taper_db: float, angle: float) -> "HalfAngle":
        """Return the element that has a given level at a given angle.

        Parameters
        ----------
        taper_db : float
            The level of the pattern in dB relative to its peak, such as -10.
        angle : float
            The angle from the axis at which the pattern has that level, in radians, between 0 and π.

        Returns
        -------
        HalfAngle
            The element with that taper.

        Raises
        ------
        ValueError
            If the level is above 0 dB, or if the angle is out of range.
        """
        if not (arguments.is_real(taper_db) and taper_db <= 0):
            raise arguments.wrong_argument("taper_db", taper_db, "a finite level of 0 dB or less, such as -10")
        arguments.require_angle_from_axis("angle", angle)
        return cls(float(taper_db / (20 * np.log10(np.cos(angle / 2)))))

    @property
    def directivity(self) -> float:
        return self.exponent + 1

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        half_cosine_squared = np.maximum((1 + directions[2]) / 2, 0)
        level = self.directivity**0.5 * half_cosine_squared ** (self.exponent / 2)
        return balanced_field(directions, polarization, level)
