"""The feed array: its elements, where they stand, and their fields in the feed's frame."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.elements.combined import in_polarization
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.port import dual_ports
from dishsweep.optics.fields.polarization import JONES, Polarization

Members = slice | np.ndarray
"""Some of an array's elements."""


@dataclass(frozen=True, eq=False)
class FeedArray:
    """A flat array that faces the dish.

    element: one model for all positions, or one for each.
    positions: (N, 2) wavelengths, along the reflector's +x and +y.
    defocus: wavelengths from the focus toward the dish, along the array's axis.
    tilt: radians from -z toward +x; by default the array faces the surface above the rim's centre.
    scattering: S (N, N), if it is known.
    channels: groups of elements that share one amplifier and one weight.
    """

    element: Element | tuple[Element, ...]
    positions: np.ndarray
    polarization: Polarization = "y"
    defocus: float = 0.0
    tilt: float | None = None
    scattering: np.ndarray | None = None
    channels: tuple[tuple[int, ...], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "positions", np.array(self.positions, float, ndmin=2))
        if self.positions.shape[1:] != (2,) or not np.isfinite(self.positions).all():
            raise ValueError("positions must be finite, with the shape (elements, 2)")
        if isinstance(self.element, tuple) and len(self.element) != len(self):
            raise ValueError(f"{len(self.element)} element models for {len(self)} positions")
        if self.polarization not in JONES:
            raise ValueError(f"polarization must be one of {', '.join(JONES)}")
        if self.scattering is not None:
            object.__setattr__(self, "scattering", np.asarray(self.scattering, complex))
            if self.scattering.shape != (len(self), len(self)) or not np.isfinite(self.scattering).all():
                raise ValueError("scattering must be finite, with the shape (elements, elements)")

    def dual(self, native: Polarization = "x") -> "FeedArray":
        """The same with an x port and then a y port at every position. The element is polarized along `native`."""
        if isinstance(self.element, tuple) or self.scattering is not None or self.channels:
            raise ValueError("make the ports dual first, from one element for all positions")
        ports = dual_ports(self.element, native) * len(self)
        return replace(self, element=ports, positions=np.repeat(self.positions, 2, 0))

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def models(self) -> tuple[Element, ...]:
        """The distinct element models."""
        return self.element if isinstance(self.element, tuple) else (self.element,)

    @cached_property
    def centre_model(self) -> Element:
        """The model of the element nearest the array's axis, in the array's polarization."""
        if isinstance(self.element, tuple):
            nearest = np.argsort(np.hypot(*self.positions.T), kind="stable")
            return in_polarization([self.element[i] for i in nearest], self.polarization)
        return self.element

    @cached_property
    def sites(self) -> np.ndarray:
        """Element positions (3, N) in the feed's frame, whose y runs against the reflector's."""
        return np.stack([self.positions[:, 0], -self.positions[:, 1], np.zeros(len(self))])

    def _own_models(self, members: Members) -> list[Element]:
        return [self.models[i] for i in np.arange(len(self))[members]]

    def far_fields(self, directions: np.ndarray, members: Members, dtype: DTypeLike = np.complex128) -> np.ndarray:
        """Patterns (3, n, P) about each element's own position; n is 1 if all share one. Feed's frame."""
        models = self._own_models(members) if isinstance(self.element, tuple) else self.models
        toward = np.broadcast_to(directions[:, None], (3, len(models), directions.shape[1]))
        return models[0].fields_of(models, "far_field", toward, self.polarization, dtype)

    def near_fields(
        self,
        name: Literal["electric_field", "magnetic_field"],
        points: np.ndarray,
        members: Members,
        dtype: DTypeLike = np.complex128,
    ) -> np.ndarray:
        """Each member's `electric_field` or `magnetic_field` (3, n, P) at points (3, P). Feed's frame."""
        apart = points[:, None, :] - self.sites[:, members, None]
        if isinstance(self.element, tuple):
            models = self._own_models(members)
            return models[0].fields_of(models, name, apart, self.polarization, dtype)
        return getattr(self.element, name)(apart, self.polarization, dtype)
