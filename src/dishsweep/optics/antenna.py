"""This module puts the feed array in front of the dish, and gives the currents J = 2 n × H that flow on the dish.

There are two frames. The reflector's has its origin at the vertex and +z along the boresight. The feed's has its
origin on the array and +z toward the mirror that it faces. Lengths are in wavelengths.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.arguments import wrong_argument
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords, Points
from dishsweep.optics.dish.shadow import Shadow
from dishsweep.optics.dish.struts import Strut
from dishsweep.optics.dish.subreflector import Subreflector
from dishsweep.optics.feed.array import FeedArray, Members
from dishsweep.optics.fields.directions import cross, dot, rotate
from dishsweep.optics.fields.polarization import Polarization
from dishsweep.optics.fields.waves import phasor, real_type
from dishsweep.optics.paths.by_subreflector import BySubreflector
from dishsweep.optics.paths.fed import Fineness, NearField
from dishsweep.optics.paths.lit_subreflector import LitSubreflector
from dishsweep.optics.paths.path import FrontFed, OpticalPath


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


def path_of(dish: Paraboloid, subreflector: Subreflector | None) -> OpticalPath:
    """Return the way from the array to a dish."""
    return FrontFed(dish) if subreflector is None else BySubreflector(dish, subreflector)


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
    subreflector : Subreflector, optional
        A second mirror. The array then stands at its second focus and faces it, and a positive defocus is toward it.
    struts : sequence of Strut, optional
        The rods that hold the feed or the subreflector.

    Raises
    ------
    ValueError
        If an argument has the wrong type, if an element lies on or behind the mirror that it faces, or if the
        subreflector does not fit the dish.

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
    _: KW_ONLY
    subreflector: Subreflector | None = None
    struts: Sequence[Strut] = ()
    _fineness: Fineness = field(default=Fineness(-80.0, 1.0), repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.reflector, Paraboloid):
            raise wrong_argument("reflector", self.reflector, "a Paraboloid")
        if not isinstance(self.array, FeedArray):
            raise wrong_argument("array", self.array, "a FeedArray")
        if self.shadow is not None and not isinstance(self.shadow, Shadow):
            raise wrong_argument("shadow", self.shadow, "a DiscShadow, or None")
        if self.subreflector is not None and not isinstance(self.subreflector, Subreflector):
            raise wrong_argument("subreflector", self.subreflector, "a Subreflector, or None")
        if not isinstance(self.struts, list | tuple) or not all(isinstance(strut, Strut) for strut in self.struts):
            raise wrong_argument("struts", self.struts, "a list of Struts")
        object.__setattr__(self, "struts", tuple(self.struts))
        faces_forward = self.path.faces_forward(self._tilt)
        if self.array.faces_forward != faces_forward:
            object.__setattr__(self, "array", self.array.facing(faces_forward))
        in_front = self.path.holds(self.element_points)
        if not in_front.all() and self.subreflector is not None:
            raise ValueError(
                f"array has element {in_front.argmin()} on or behind the subreflector, with defocus "
                f"{self.array.defocus}; it must lie in front, so reduce the defocus or the array's size"
            )
        if not in_front.all():
            raise ValueError(
                f"array has element {in_front.argmin()} on or behind the reflector, with defocus {self.array.defocus} "
                f"and focal_length {self.reflector.focal_length}; it must lie in front, so reduce the defocus or the "
                "array's size, and check that all lengths are in wavelengths"
            )

    @cached_property
    def path(self) -> OpticalPath:
        """Return the way from the array to the dish."""
        return path_of(self.reflector, self.subreflector)

    @cached_property
    def lit_subreflector(self) -> LitSubreflector | None:
        """Return the subreflector with its currents, or None if there is none."""
        return LitSubreflector(self, self.path.conic) if isinstance(self.path, BySubreflector) else None

    @property
    def fineness(self) -> Fineness:
        """Return how finely any subreflector is sampled."""
        return self._fineness

    def with_fineness(self, fineness: Fineness) -> "Antenna":
        """Return this antenna with its subreflector sampled so finely."""
        if self.subreflector is None or self._fineness == fineness:
            return self
        return replace(self, _fineness=fineness)

    @property
    def _tilt(self) -> float:
        return self.path.facing_tilt if self.array.tilt is None else self.array.tilt

    @cached_property
    def frame(self) -> np.ndarray:
        """Return the feed's x, y and z axes in the reflector's frame, as the rows of a matrix (3, 3)."""
        tilt = self._tilt
        frame = np.array([[np.cos(tilt), 0, np.sin(tilt)], [0, -1, 0], [np.sin(tilt), 0, -np.cos(tilt)]])
        if self.array.faces_forward:  # A half turn about its own axis keeps the array's x near the reflector's +x.
            frame[:2] *= -1
        return frame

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
        """Return this antenna with no random error in its surfaces."""
        if not self.is_rough:
            return self
        subreflector = self.subreflector and replace(self.subreflector, surface_rms=0.0)
        return replace(self, reflector=replace(self.reflector, surface_rms=0.0), subreflector=subreflector)

    @property
    def is_rough(self) -> bool:
        """Return whether a mirror has a random error."""
        return bool(self.reflector.surface_rms or (self.subreflector and self.subreflector.surface_rms))

    @property
    def unbent(self) -> "Antenna":
        """Return this antenna with no distortion of its surfaces."""
        subreflector = self.subreflector and replace(self.subreflector, distortion=None)
        return replace(self, reflector=self.reflector.unbent, subreflector=subreflector)

    def reference(self) -> "Antenna":
        """Return the same antenna, fed by one element at its focus."""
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
        currents = cross(twice_n_ds, h)
        if isinstance(nodes, Points) and nodes.mixing is not None:
            mixing = np.einsum("ia,abp,jb->ijp", self.frame, nodes.mixing, self.frame).astype(dtype)
            return dot(mixing.swapaxes(0, 1)[:, :, None], currents)
        return currents

    def direct_field(
        self, directions: np.ndarray, polarization_vectors: np.ndarray, members: Members, centre: np.ndarray
    ) -> np.ndarray:
        """Return the members' own radiation (n, co or cross, P) toward `directions` (3, P), with the subreflector's.

        Its phase refers to the point `centre` (3,). The `polarization_vectors` (2, 3, P) pick the co- and
        cross-polar parts. They are in the feed's frame, and their type sets the precision.
        """
        patterns = self.array.far_fields(self.frame @ directions, members, polarization_vectors.dtype).astype(
            polarization_vectors.dtype
        )
        paths = (self.element_points[:, members].T - centre) @ directions
        dtype = polarization_vectors.dtype
        receivers = polarization_vectors.swapaxes(0, 1)
        fields = dot(receivers, patterns[:, :, None]) * phasor(paths, dtype)[:, None]
        if self.lit_subreflector is not None:
            scattered = self.lit_subreflector.far_field(directions, members, dtype, centre)
            fields += dot(receivers, rotate(self.frame.astype(real_type(dtype)), scattered)[:, :, None])
        return fields
