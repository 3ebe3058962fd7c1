"""This module puts the feed array in front of the dish, and gives the currents J = 2 n × H that flow on the dish.

There are two frames. The reflector's has its origin at the vertex and +z along the boresight. The feed's has its
origin on the array and +z toward the dish. Lengths are in wavelengths.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.arguments import wrong_argument
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords
from dishsweep.optics.dish.shadow import Shadow
from dishsweep.optics.feed.array import FeedArray, Members
from dishsweep.optics.fields.directions import cross, dot, rotate
from dishsweep.optics.fields.polarization import Polarization
from dishsweep.optics.fields.waves import phasor, real_type
from dishsweep.optics.paths.path import FrontFed, NearField, OpticalPath


@lru_cache(maxsize=4)
def surface_elements(dish: Paraboloid, nodes: Chords) -> tuple[np.ndarray, np.ndarray]:
    """Return the points of the dish above the nodes, and n dS at those points. Each is (3, nodes).

    On a rough dish, n dS is multiplied by the share of the reflected amplitude that stays in phase.
    """
    x = nodes.x[:, None]
    y = nodes.y
    weight = nodes.weight
    if dish.surface_rms:
        weight = weight * dish.coherence(x, y)
    points = dish.surface(x, y).reshape(3, -1)
    n_ds = (dish.normal(x, y) * weight).reshape(3, -1)
    return points, n_ds


@dataclass(frozen=True, eq=False)
class Antenna:
    """A dish and its feed array, at one frequency.

    Parameters
    ----------
    reflector : Paraboloid
        The dish.
    array : FeedArray
        The array that lights the dish.
    shadow : DiscShadow, optional
        The part of the aperture that the feed blocks. No current flows there. By default nothing is blocked.

    Raises
    ------
    ValueError
        If an argument has the wrong type, or if an element lies on or behind the dish.

    Examples
    --------
    >>> from dishsweep.optics import Antenna, DiscShadow, FeedArray, HalfAngle, Paraboloid, square_layout
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6), defocus=1.0)
    >>> antenna = Antenna(Paraboloid(24, 10), array, shadow=DiscShadow(2.5))
    >>> antenna.reflector.diameter, len(antenna.array)
    (24, 9)
    """

    reflector: Paraboloid
    array: FeedArray
    shadow: Shadow | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.reflector, Paraboloid):
            raise wrong_argument("reflector", self.reflector, "a Paraboloid")
        if not isinstance(self.array, FeedArray):
            raise wrong_argument("array", self.array, "a FeedArray")
        if self.shadow is not None and not isinstance(self.shadow, Shadow):
            raise wrong_argument("shadow", self.shadow, "a DiscShadow, or None")
        in_front = self.path.holds(self.element_points)
        if not in_front.all():
            raise ValueError(
                f"array has element {in_front.argmin()} on or behind the reflector, with defocus {self.array.defocus} "
                f"and focal_length {self.reflector.focal_length}; it must lie in front, so reduce the defocus or the "
                "array's size, and check that all lengths are in wavelengths"
            )

    @cached_property
    def path(self) -> OpticalPath:
        """Return the way from the array to the dish."""
        return FrontFed(self.reflector)

    @cached_property
    def frame(self) -> np.ndarray:
        """Return the feed's x, y and z axes in the reflector's frame, as the rows of a matrix (3, 3)."""
        tilt = self.path.facing_tilt if self.array.tilt is None else self.array.tilt
        return np.array([[np.cos(tilt), 0, np.sin(tilt)], [0, -1, 0], [np.sin(tilt), 0, -np.cos(tilt)]])

    @property
    def origin(self) -> np.ndarray:
        """Return the point (3,) where the array's axis meets the array, in the reflector's frame."""
        return self.path.focus + self.array.defocus * self.frame[2]

    @cached_property
    def element_points(self) -> np.ndarray:
        """Return the element positions (3, N) in the reflector's frame."""
        return self.origin[:, None] + self.frame.T @ self.array.sites

    @property
    def co_polarization(self) -> Polarization:
        """Return the polarization of the beam. Each reflection changes the hand of a circular one."""
        return self.path.co_polarization(self.array.polarization)

    def seen_from_feed(self, points: np.ndarray) -> np.ndarray:
        """Turn points (3, ...) of the reflector's frame into a flat list (3, P) in the feed's frame."""
        return self.frame @ (points.reshape(3, -1) - self.origin[:, None])

    @cached_property
    def sources(self) -> FeedArray:
        """Return the array with element models whose near fields are valid on the mirror that it faces."""
        array = self.array
        mirror_points = self.seen_from_feed(self.path.first_mirror(np.linspace(0, 1, 13), 24))
        if isinstance(array.element, tuple):
            pairs = zip(array.element, array.sites.T, strict=True)
            models = tuple(model.lighting(mirror_points - site[:, None]) for model, site in pairs)
            return replace(array, element=models)
        from_every_element = (mirror_points[:, None] - array.sites[..., None]).reshape(3, -1)
        return replace(array, element=array.element.lighting(from_every_element))

    @cached_property
    def smooth(self) -> "Antenna":
        """Return this antenna with no random error in its surface."""
        if not self.reflector.surface_rms:
            return self
        return replace(self, reflector=replace(self.reflector, surface_rms=0.0))

    def reference(self) -> "Antenna":
        """Return the same dish, fed by one element at its focus."""
        single = FeedArray(self.array.centre_model, np.zeros((1, 2)), self.array.polarization, tilt=self.array.tilt)
        return replace(self, array=single)

    def incident(self, name: NearField, points: np.ndarray, members: Members, dtype: DTypeLike) -> np.ndarray:
        """Return the members' E or H (3, n, P) at points (3, ...) of the dish. The vectors are in the feed's frame."""
        return self.path.incident(self, name, points.reshape(3, -1), members, dtype)

    def currents(self, nodes: Chords, members: Members, dtype: DTypeLike = np.complex128) -> np.ndarray:
        """Return the physical-optics currents J = 2 n × H, times dS, as (3, members, nodes) in the feed's frame.

        On a rough dish, they are the part of the currents that stays in phase.
        """
        points, n_ds = surface_elements(self.reflector, nodes)
        h = self.incident("magnetic_field", points, members, dtype)
        twice_n_ds = rotate(2 * self.frame, n_ds[:, None]).astype(real_type(dtype))
        return cross(twice_n_ds, h)

    def direct_field(
        self, directions: np.ndarray, polarization_vectors: np.ndarray, members: Members, centre: np.ndarray
    ) -> np.ndarray:
        """Return the members' own radiation (n, co or cross, P) toward `directions` (3, P).

        Its phase refers to the point `centre` (3,). The `polarization_vectors` (2, 3, P) pick the co- and
        cross-polar parts. They are in the feed's frame, and their type sets the precision.
        """
        patterns = self.array.far_fields(self.frame @ directions, members, polarization_vectors.dtype).astype(
            polarization_vectors.dtype
        )
        paths = (self.element_points[:, members].T - centre) @ directions
        return (
            dot(polarization_vectors.swapaxes(0, 1), patterns[:, :, None])
            * phasor(paths, polarization_vectors.dtype)[:, None]
        )
