"""The feed array, the dish that it lights, and the currents that flow there."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords
from dishsweep.optics.dish.shadow import Shadow
from dishsweep.optics.elements.combined import in_polarization
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.port import dual_ports
from dishsweep.optics.fields.directions import cross, dot, rotate
from dishsweep.optics.fields.polarization import JONES, Polarization, reflected
from dishsweep.optics.fields.waves import phasor, real_type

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


@lru_cache(maxsize=4)
def laid_on(dish: Paraboloid, nodes: Chords) -> tuple[np.ndarray, np.ndarray]:
    """The nodes' points, and n dS there times the surface's coherence: each (3, nodes)."""
    x, y = nodes.x[:, None], nodes.y
    weight = nodes.weight * dish.coherence(x, y) if dish.surface_rms else nodes.weight
    return dish.surface(x, y).reshape(3, -1), (dish.normal(x, y) * weight).reshape(3, -1)


@dataclass(frozen=True, eq=False)
class Antenna:
    """A dish and its array at one frequency. No current flows under the `shadow`."""

    reflector: Paraboloid
    array: FeedArray
    shadow: Shadow | None = None

    def __post_init__(self) -> None:
        if not self.reflector.holds(self.element_points).all():
            raise ValueError("part of the array lies on or behind the reflector")

    @cached_property
    def frame(self) -> np.ndarray:
        """Rows: the feed's x, y and z axes in the reflector's frame. Its z looks at the dish."""
        tilt = self.reflector.facing_tilt if self.array.tilt is None else self.array.tilt
        return np.array([[np.cos(tilt), 0, np.sin(tilt)], [0, -1, 0], [np.sin(tilt), 0, -np.cos(tilt)]])

    @property
    def origin(self) -> np.ndarray:
        """The point where the array's axis meets the array."""
        return self.reflector.focus + self.array.defocus * self.frame[2]

    @cached_property
    def element_points(self) -> np.ndarray:
        """Element positions (3, N) in the reflector's frame."""
        return self.origin[:, None] + self.frame.T @ self.array.sites

    @property
    def co_polarization(self) -> Polarization:
        return reflected(self.array.polarization)

    def seen_from_feed(self, points: np.ndarray) -> np.ndarray:
        """Points (3, ...) of the reflector's frame as a list (3, P) in the feed's."""
        return self.frame @ (points.reshape(3, -1) - self.origin[:, None])

    @cached_property
    def sources(self) -> FeedArray:
        """The array, with the models whose near fields hold as close as the dish is."""
        array, points = self.array, self.seen_from_feed(self.reflector.ring(np.linspace(0, 1, 13), 24))
        if isinstance(array.element, tuple):
            own = zip(array.element, array.sites.T, strict=True)
            return replace(array, element=tuple(model.lighting(points - site[:, None]) for model, site in own))
        return replace(array, element=array.element.lighting((points[:, None] - array.sites[..., None]).reshape(3, -1)))

    @cached_property
    def smooth(self) -> "Antenna":
        """The same with no random error in its surface."""
        return replace(self, reflector=replace(self.reflector, surface_rms=0.0)) if self.reflector.surface_rms else self

    def reference(self) -> "Antenna":
        """The same dish with one element at its focus."""
        alone = FeedArray(self.array.centre_model, np.zeros((1, 2)), self.array.polarization, tilt=self.array.tilt)
        return replace(self, array=alone)

    def currents(self, nodes: Chords, members: Members, dtype: DTypeLike = np.complex128) -> np.ndarray:
        """The physical-optics currents J = 2 n × H, times dS: (3, members, nodes), in the feed's frame.

        Of a rough dish they are the part that stays in phase.
        """
        points, n_ds = laid_on(self.reflector, nodes)
        h = self.sources.near_fields("magnetic_field", self.seen_from_feed(points), members, dtype)
        return cross(rotate(2 * self.frame, n_ds[:, None]).astype(real_type(dtype)), h)

    def direct_field(
        self, directions: np.ndarray, receivers: np.ndarray, members: Members, centre: np.ndarray
    ) -> np.ndarray:
        """The members' own radiation (n, 2, P) toward `directions` (3, P), with its phase about `centre`.

        `receivers` (2, 3, P) are in the feed's frame, and set the precision.
        """
        patterns = self.array.far_fields(self.frame @ directions, members, receivers.dtype).astype(receivers.dtype)
        paths = (self.element_points[:, members].T - centre) @ directions
        return dot(receivers.swapaxes(0, 1), patterns[:, :, None]) * phasor(paths, receivers.dtype)[:, None]
