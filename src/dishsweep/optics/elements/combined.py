"""Ports at one place that are driven together, as one element."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.elements.element import Element
from dishsweep.optics.fields.directions import BORESIGHT
from dishsweep.optics.fields.polarization import JONES, Polarization


@dataclass(frozen=True)
class Combined(Element):
    """The sum of `ports`, each times its weight."""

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
    """The first port or, if that is of another polarization, its sum with the first that is unlike it."""

    def on_axis(port: Element) -> np.ndarray:
        field = port.far_field(BORESIGHT[:, None], polarization)[:2, 0]
        return field / (np.linalg.norm(field) + 1e-300)

    first, wanted = on_axis(ports[0]), np.array(JONES[polarization], complex)
    if abs(np.vdot(wanted, first)) ** 2 < 0.7:
        for port in ports[1:]:
            if abs(np.linalg.det(pair := np.column_stack([first, on_axis(port)]))) > 0.7:
                weights = np.linalg.solve(pair, wanted)
                return Combined((ports[0], port), tuple((weights / np.linalg.norm(weights)).tolist()))
    return ports[0]
