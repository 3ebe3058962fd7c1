"""The feed array, the dish that it lights, and the currents that flow there."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords
from dishsweep.optics.dish.shadow import Shadow
from dishsweep.optics.feed.array import FeedArray, Members
from dishsweep.optics.fields.directions import cross, dot, rotate
from dishsweep.optics.fields.polarization import Polarization, reflected
from dishsweep.optics.fields.waves import phasor, real_type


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
