"""This module treats ports that stand in one place, and are driven together, as one element."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.elements.element import Element
from dishsweep.optics.fields.directions import BORESIGHT
from dishsweep.optics.fields.polarization import JONES, Polarization

_ENOUGH_POWER = 0.7
"""A port serves alone if this share of its power on the axis is in the wanted polarization."""

_UNLIKE = 0.7
"""Two ports are unlike if the determinant of their unit Jones vectors exceeds this. It is about sin 45°."""


@dataclass(frozen=True)
class Combined(Element):
    """This element's field is the sum of the fields of its `ports`, each multiplied by its weight."""

    ports: tuple[Element, ...]
    weights: tuple[complex, ...]

    @property
    def directivity(self) -> float:
        return max(port.directivity for port in self.ports)

    @property
    def coverage(self) -> float:
        return max(port.coverage for port in self.ports)

    @property
    def stated_level(self) -> float | None:
        return self.ports[0].stated_level

    def lighting(self, points: np.ndarray) -> Element:
        return replace(self, ports=tuple(port.lighting(points) for port in self.ports))

    def _sum(self, name: str, *arguments: object) -> np.ndarray:
        """Return the weighted sum of the ports' fields, from their method `name`."""
        parts = [
            getattr(port, name)(*arguments) * weight for port, weight in zip(self.ports, self.weights, strict=True)
        ]
        return np.sum(parts, 0)

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        return self._sum("far_field", directions, polarization)

    def electric_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._sum("electric_field", points, polarization, dtype)

    def magnetic_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._sum("magnetic_field", points, polarization, dtype)


def in_polarization(ports: list[Element], polarization: Polarization) -> Element:
    """Return an element in the wanted polarization, made from the ports.

    That is the first port, if it has this polarization. Otherwise it is a sum of the first port and the next one whose
    polarization is unlike it. If there is no such port, it is the first port all the same.
    """
    wanted = np.array(JONES[polarization], complex)
    first = _jones_on_axis(ports[0], polarization)
    if abs(np.vdot(wanted, first)) ** 2 < _ENOUGH_POWER:
        for port in ports[1:]:
            pair = np.column_stack([first, _jones_on_axis(port, polarization)])
            if abs(np.linalg.det(pair)) > _UNLIKE:
                weights = np.linalg.solve(pair, wanted)
                weights = weights / np.linalg.norm(weights)
                return Combined((ports[0], port), tuple(weights.tolist()))
    return ports[0]


def _jones_on_axis(port: Element, polarization: Polarization) -> np.ndarray:
    """Return (Ex, Ey) of the port's far field on its axis, scaled to a length of 1."""
    field = port.far_field(BORESIGHT[:, None], polarization)[:2, 0]
    return field / (np.linalg.norm(field) + 1e-300)
