"""This module makes the two ports of a dual-polarized element: one pattern, and that pattern turned by 90°."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.elements.element import Element
from dishsweep.optics.fields.polarization import Polarization


def _turned(vectors: np.ndarray, quarters: int) -> np.ndarray:
    """Return vectors (3, ...) turned about z, from x toward y, by -1, 0 or 1 quarter turns."""
    if quarters == 0:
        return vectors
    return np.stack([-quarters * vectors[1], quarters * vectors[0], vectors[2]])


@dataclass(frozen=True)
class Port(Element):
    """A port is an `element` that is turned from x toward y by -1, 0 or 1 `quarters` of a turn.

    The element keeps its `native` polarization, whatever the polarization of the array is.
    """

    element: Element
    native: Polarization
    quarters: int

    @property
    def directivity(self) -> float:
        return self.element.directivity

    @property
    def coverage(self) -> float:
        return self.element.coverage

    @property
    def unseen_power(self) -> float:
        return self.element.unseen_power

    @property
    def stated_level(self) -> float | None:
        return self.element.stated_level

    @property
    def degree(self) -> int:
        return self.element.degree

    def lighting(self, points: np.ndarray) -> Element:
        return replace(self, element=self.element.lighting(_turned(points, -self.quarters)))

    def _turned_field(self, name: str, where: np.ndarray, *precision: DTypeLike) -> np.ndarray:
        """Return the field (3, ...) of the turned element, from its method `name`."""
        field = getattr(self.element, name)(_turned(where, -self.quarters), self.native, *precision)
        return _turned(field, self.quarters)

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        return self._turned_field("far_field", directions)

    def electric_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._turned_field("electric_field", points, dtype)

    def magnetic_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._turned_field("magnetic_field", points, dtype)


def dual_ports(element: Element, native: Polarization) -> tuple[Element, Element]:
    """Return the x port and the y port of an element that is polarized along `native`."""
    if native == "x":
        return Port(element, native, 0), Port(element, native, 1)
    return Port(element, native, -1), Port(element, native, 0)
