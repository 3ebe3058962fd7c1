"""The two ports of a dual-polarized element: one pattern, and the same turned by a right angle."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.elements.element import Element
from dishsweep.optics.fields.polarization import Polarization


def _turned(vectors: np.ndarray, quarters: int) -> np.ndarray:
    return np.stack([-quarters * vectors[1], quarters * vectors[0], vectors[2]]) if quarters else vectors


@dataclass(frozen=True)
class Port(Element):
    """`element` in its `native` polarization, whatever the array's, turned from x toward y by -1, 0 or 1 `quarters`."""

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

    def _own(self, name: str, where: np.ndarray, *precision: DTypeLike) -> np.ndarray:
        field = getattr(self.element, name)(_turned(where, -self.quarters), self.native, *precision)
        return _turned(field, self.quarters)

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        return self._own("far_field", directions)

    def electric_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._own("electric_field", points, dtype)

    def magnetic_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._own("magnetic_field", points, dtype)


def dual_ports(element: Element, native: Polarization) -> tuple[Element, Element]:
    """The x port and the y port."""
    first = 0 if native == "x" else -1
    return Port(element, native, first), Port(element, native, first + 1)
