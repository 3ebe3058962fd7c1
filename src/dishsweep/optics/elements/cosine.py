"""This module models the cosine element of the textbooks."""

from dataclasses import dataclass

import numpy as np

from dishsweep.optics import arguments
from dishsweep.optics.elements.element import Element, balanced_field
from dishsweep.optics.fields.polarization import JONES, Polarization


@dataclass(frozen=True)
class Cosine(Element):
    """An element with the field pattern cos^q(ψ) in front and no field behind, where ψ is the angle from its axis.

    If its two exponents differ, it has cross-polarization between the E-plane and the H-plane.

    Parameters
    ----------
    exponent_e : float
        The exponent q in the E-plane, which is 0 or more.
    exponent_h : float
        The exponent q in the H-plane, which is 0 or more.

    Raises
    ------
    ValueError
        If an exponent is negative, or is not a finite number.

    Examples
    --------
    >>> from dishsweep.optics import Cosine
    >>> round(Cosine(1, 1).directivity, 2)
    6.0
    """

    exponent_e: float
    exponent_h: float

    def __post_init__(self) -> None:
        arguments.require_not_negative("exponent_e", self.exponent_e)
        arguments.require_not_negative("exponent_h", self.exponent_h)

    @property
    def directivity(self) -> float:
        return 4 / (1 / (2 * self.exponent_e + 1) + 1 / (2 * self.exponent_h + 1))

    @property
    def coverage(self) -> float:
        return np.pi / 2

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        x, y, z = directions
        cosine = np.maximum(z, 0)
        peak = self.directivity**0.5 * (z > 0).astype(z.dtype)  # It is zero behind the element.
        h_plane = peak * cosine**self.exponent_h
        field = balanced_field(directions, polarization, h_plane)
        if self.exponent_e == self.exponent_h:
            return field
        # Add what the E-plane has more than the H-plane. That part lies along θ̂ = (z x, z y, -sin²ψ) / sinψ.
        px, py = JONES[polarization]
        excess = (peak * cosine**self.exponent_e - h_plane) * (px * x + py * y)
        transverse = excess * z / np.maximum(x * x + y * y, 1e-30)
        return field + np.stack([transverse * x, transverse * y, -excess])
