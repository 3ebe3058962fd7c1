"""This module gives every element's field beyond the field of view: along a great circle, or over half of the sphere.

The field is that of `direct.whole_sphere`: the feed's own, the dish's and the rim's. As there, the rear half of the
sphere leaves out the shadow and the roughness. So the two halves are sampled apart, each a little past the horizon.

The samples are Cartesian vectors, which are smooth everywhere. The co- and cross-polar parts are taken only after the
interpolation, because Ludwig's axes spin about the direction straight behind the dish.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from dishsweep.optics.antenna import Antenna, surface_elements
from dishsweep.optics.dish.quadrature import Chords, Points, terms_needed
from dishsweep.optics.fields.directions import dot, from_az_el, rotate
from dishsweep.optics.fields.even import HalfTurn
from dishsweep.optics.fields.pattern import Grid
from dishsweep.optics.fields.waves import RADIATION_FACTOR, K, phasor
from dishsweep.optics.radiation.fringe import Fringe
from dishsweep.optics.radiation.plain import operator_for
from dishsweep.optics.radiation.sampling import Sampling, estimate_sampling

FRONT = 1
REAR = -1
"""These are the two halves of the sphere, by the sign of z."""

_ACCURACY_DB = -90.0
"""The sums aim at this error, relative to an element's peak. Far sidelobes may be 70 dB below that peak."""

# These limits are choices. Each allows a minute or two of one core, for one cut or for one half of the sphere.
_MOST_CUT_WORK = 1e8  # the elements times the nodes on the dish
_MOST_SPHERE_WORK = 4e9  # the elements times the cube of the samples along one axis
_MOST_SUBREFLECTOR_WORK = 2e10  # the elements times the nodes on the subreflector times those on the dish
_SHARED_WORK = 4  # what all the elements share takes about as long as this many elements

_ELEMENTS_AT_ONCE = 16
_PATCH_NODES = 48  # a patch of the dish has at most this many nodes along each axis; found by trial
_CUTS_KEPT = 64
_DTYPE = np.complex64


@dataclass(frozen=True)
class _EvenGrid(Grid):
    """This grid has the angles of a `HalfTurn`, so that `RadiationOperator` sums toward them."""

    @cached_property
    def angles(self) -> np.ndarray:
        return HalfTurn(self.resolution).angles


class WideFields:
    """The fields of an antenna's N elements in any direction. Each part is computed when it is first needed, and kept.

    All vectors are in the reflector's frame, and their phase refers to the point `centre` (3,).
    """

    def __init__(self, antenna: Antenna) -> None:
        self.antenna = antenna
        dish_points = antenna.reflector.ring(np.linspace(0, 1, 9), 48).reshape(3, -1)
        points = np.hstack([dish_points, antenna.path.first_mirror(count=48), antenna.element_points])
        self.centre = (points.max(1) + points.min(1)) / 2
        self.centre[1] = 0  # a `Grid` has its centre on this plane
        # An element with the directivity D has a radius of about √D / 2π. Twice that leaves some room.
        element_radius = math.sqrt(max(model.directivity for model in antenna.array.models)) / np.pi
        reach = float(np.linalg.norm(points.T - self.centre, axis=1).max()) + element_radius
        self.axis = HalfTurn(1 / (2 * reach))
        self._halves: dict[int, np.ndarray] = {}
        self._cuts: dict[bytes, dict[int, np.ndarray]] = {}

    @cached_property
    def _sampling(self) -> Sampling:
        """Return a sampling with enough nodes for every direction."""
        return estimate_sampling(self.antenna, 3 * np.pi / 4, _ACCURACY_DB)

    @property
    def affords_cut(self) -> bool:
        """Return whether the fields along one great circle take a reasonable time."""
        work = (len(self.antenna.array) + _SHARED_WORK) * self._sampling.chords**2
        return work <= _MOST_CUT_WORK and self._affords_subreflector

    @property
    def affords_sphere(self) -> bool:
        """Return whether the fields over the sphere take a reasonable time and memory."""
        work = (len(self.antenna.array) + _SHARED_WORK) * len(self.axis.angles) ** 3
        return work <= _MOST_SPHERE_WORK and self._affords_subreflector

    @property
    def _affords_subreflector(self) -> bool:
        """Return whether a subreflector can light so many nodes of the dish in a reasonable time."""
        lit = self.antenna.lit_subreflector
        if lit is None:
            return True
        pairs = math.prod(lit.counts_for_dish) * self._sampling.chords**2
        return (len(self.antenna.array) + _SHARED_WORK) * pairs <= _MOST_SUBREFLECTOR_WORK

    @cached_property
    def _antennas(self) -> dict[int, Antenna]:
        """Return the antenna whose currents give the field in each half of the sphere."""
        rear = self.antenna.smooth
        if rear.shadow is not None or rear.struts:
            rear = replace(rear, shadow=None, struts=())
        return {FRONT: self.antenna, REAR: rear}

    def _groups(self) -> list[slice]:
        starts = range(0, len(self.antenna.array), _ELEMENTS_AT_ONCE)
        return [slice(start, start + _ELEMENTS_AT_ONCE) for start in starts]

    def half(self, side: int) -> np.ndarray:
        """Return the fields (elevation, azimuth, 3, N) toward `side` times the directions of the angles of `axis`."""
        if side not in self._halves:
            self._halves[side] = self._over_half(side)
        return self._halves[side]

    def _over_half(self, side: int) -> np.ndarray:
        antenna = self._antennas[side]
        angles = self.axis.angles
        count = len(angles)
        grid = _EvenGrid(float(angles[-1]), count, tuple(self.centre), self.axis.resolution)
        directions = side * from_az_el(angles[None, :], angles[:, None]).reshape(3, -1)
        operators = [
            operator_for(nodes, antenna.reflector, grid, _ACCURACY_DB, _DTYPE)
            for nodes in self._sampling.patches(antenna)
        ]
        samples = np.empty((count**2, 3, len(antenna.array)), _DTYPE)
        for members in self._groups():
            fields = self._of_feed_and_rim(antenna, members, directions)
            for operator in operators:
                currents = _radiating_currents(antenna, operator.nodes, members)
                if side == FRONT:
                    fields += operator(currents).reshape(fields.shape)
                else:  # toward the opposite direction, every path has the opposite sign
                    fields += operator(currents.conj()).conj().reshape(fields.shape)
            samples[..., members] = fields.transpose(2, 0, 1)
        return samples.reshape(count, count, 3, -1)

    def cut(self, top: np.ndarray, level: np.ndarray) -> dict[int, np.ndarray]:
        """Return the fields (angle, 3, N) along a great circle, for each side.

        The directions are side × (`top` × cos(angle) + `level` × sin(angle)), for the angles of `axis`. `top` (3,) is
        the circle's direction that is nearest to the boresight, and `level` (3,) is where it meets the horizon.
        """
        key = (np.round([top, level], 9) + 0.0).tobytes()
        if key not in self._cuts:
            if len(self._cuts) == _CUTS_KEPT:
                del self._cuts[next(iter(self._cuts))]
            # The rounded vectors are used, so that the result does not depend on which beam asked first.
            self._cuts[key] = self._along_circle(np.frombuffer(key).reshape(2, 3).T)
        return self._cuts[key]

    def _along_circle(self, plane: np.ndarray) -> dict[int, np.ndarray]:
        angles = self.axis.angles
        harmonics = {}
        samples = {}
        for side, antenna in self._antennas.items():
            if antenna not in harmonics:
                harmonics[antenna] = self._harmonics_of_dish(antenna, plane)
            turned = angles if side == FRONT else angles + np.pi
            count = harmonics[antenna].shape[-1]
            orders = np.fft.fftfreq(count, 1 / count)
            fields = harmonics[antenna] @ phasor(np.outer(orders, turned) / K, _DTYPE)
            for members in self._groups():
                fields[:, members] += self._of_feed_and_rim(antenna, members, plane @ _on_circle(turned))
            samples[side] = np.ascontiguousarray(fields.transpose(2, 0, 1))
        return samples

    def _harmonics_of_dish(self, antenna: Antenna, plane: np.ndarray) -> np.ndarray:
        """Return the Fourier series (3, N, order) of the dish's field round the great circle in a `plane` (3, 2).

        A small patch of the dish has a smooth pattern about its own middle. So each patch is summed toward a few
        directions only, and its pattern is then interpolated to all of them.
        """
        count = _circle_count(1 / (2 * self.axis.resolution))
        circle = _on_circle(K * np.arange(count) / count)
        fields = np.zeros((3, len(antenna.array), count), _DTYPE)
        for nodes in _small_patches(self._sampling.patches(antenna)):
            points, _ = surface_elements(antenna.reflector, nodes)
            places = (points.T - self.centre) @ plane
            middle = (places.max(0) + places.min(0)) / 2
            few = min(_circle_count(float(np.hypot(*(places - middle).T).max())), count)
            waves = phasor((places - middle) @ _on_circle(K * np.arange(few) / few), _DTYPE)
            shift = phasor(middle @ circle, _DTYPE)
            for members in self._groups():
                fields[:, members] += _resampled(_radiating_currents(antenna, nodes, members) @ waves, count) * shift
        return np.fft.fft(fields, norm="forward")

    def _of_feed_and_rim(self, antenna: Antenna, members: slice, directions: np.ndarray) -> np.ndarray:
        """Return the members' own field plus that of their currents on the rim, (3, n, P), toward directions (3, P)."""
        cartesian_axes = antenna.frame.T[..., None].astype(_DTYPE)
        fields = antenna.direct_field(directions, cartesian_axes, members, self.centre).swapaxes(0, 1)
        if antenna.reflector.edge_diffraction:
            fringe = Fringe.of(antenna, self._sampling.chords, members, _DTYPE)
            of_rim = fringe.field(directions) * phasor(-self.centre @ directions, _DTYPE)
            # The part along the direction does not radiate. It has a pole at a grazing ray, so it must not be sampled.
            outward = directions[:, None].astype(np.float32)
            fields += of_rim - outward * dot(outward, of_rim)
        return fields


def _radiating_currents(antenna: Antenna, nodes: Chords, members: slice) -> np.ndarray:
    """Return the currents (3, n, nodes) in the reflector's frame, times the factor of the radiation integral."""
    return rotate((RADIATION_FACTOR * antenna.frame.T).astype(_DTYPE), antenna.currents(nodes, members, _DTYPE))


def _small_patches(rules: list[Chords]) -> Iterator[Chords]:
    """Split quadrature rules into blocks of neighbouring nodes."""
    for rule in rules:
        if isinstance(rule, Points):
            yield rule
            continue
        chord_groups, node_groups = (
            np.array_split(np.arange(count), math.ceil(count / _PATCH_NODES)) for count in rule.y.shape
        )
        for chords in chord_groups:
            for nodes in node_groups:
                block = np.ix_(chords, nodes)
                yield Chords(rule.x[chords], rule.y[block], rule.weight[block])


def _on_circle(angles: np.ndarray) -> np.ndarray:
    return np.stack([np.cos(angles), np.sin(angles)])


def _circle_count(radius: float) -> int:
    """Return an even number of directions round a circle that hold the field of sources within `radius` wavelengths."""
    from scipy.fft import next_fast_len

    return 2 * next_fast_len(math.ceil(terms_needed(K * radius, _ACCURACY_DB)) + 1)


def _resampled(fields: np.ndarray, count: int) -> np.ndarray:
    """Return periodic fields (..., an even number) at `count` evenly spaced angles."""
    half = fields.shape[-1] // 2
    harmonics = np.fft.fft(fields, norm="forward")
    padded = np.zeros((*fields.shape[:-1], count), fields.dtype)
    padded[..., :half] = harmonics[..., :half]
    padded[..., -half:] = harmonics[..., half:]
    return np.fft.ifft(padded, norm="forward")


@lru_cache(maxsize=1)
def wide_fields(antenna: Antenna) -> WideFields:
    """Return the wide fields of an antenna. The last are kept, so that they serve every beam of a plane."""
    return WideFields(antenna)
