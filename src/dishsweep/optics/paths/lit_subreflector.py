"""This module gives the currents that the array drives on a subreflector, and the field that they radiate.

The nodes lie on rings about the axis of the rim's cone. How many are needed follows from how fast the path from an
element, by a node, to a target changes across the mirror. The counts are rounded up, so that neighbouring planes of a
sweep have the same nodes, and share their matrices.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.quadrature import gauss_count, gauss_legendre, terms_needed
from dishsweep.optics.dish.subreflector import Conic
from dishsweep.optics.feed.array import Members
from dishsweep.optics.feed.layouts import outermost
from dishsweep.optics.fields.directions import cross, dot, rotate
from dishsweep.optics.fields.waves import K, phasor, real_type
from dishsweep.optics.paths.fed import FedDish, NearField
from dishsweep.optics.paths.scatter import Field, field_of_currents, field_of_fringe, field_of_round_fringe
from dishsweep.optics.paths.sums import Sources
from dishsweep.optics.radiation.fringe import Fringe, Rim

# Above this width in wavelengths, a subreflector on the axis is summed ring by ring. Found by trial.
_RINGS_FROM = 25.0
_COUNT_STEP = 1.08  # Each count is rounded up to a power of this.
_MOST_TARGETS = 200  # This many targets stand for all, when the nodes are counted.
_GRAZING = 0.1  # radians; if a grazing ray is this near to a target, the rim gets more nodes
_MORE_IF_GRAZED = 5
_SPARE_ORDERS = 5  # The Cartesian components and their moments have this many more orders round a ring than the phase.
_STRENGTHS = {"far_field": 3, "magnetic_field": 6, "electric_field": 19}  # Each field sums this many for an element.
_NUMBERS_AT_ONCE = 2**23  # The strengths and their sums take about this many numbers at once.


def uses_rings(conic: Conic) -> bool:
    """Return whether the sums use the symmetry about the boresight."""
    return conic.is_on_axis and conic.outline[1] > _RINGS_FROM


@dataclass(frozen=True, eq=False)
class Nodes:
    """A rule on a subreflector. Its points are measured from the conic's `centre`.

    `n_ds` (3, nodes) is n dS, times the share of the reflected amplitude that stays in phase.
    """

    sources: Sources
    n_ds: np.ndarray

    @property
    def points(self) -> np.ndarray:
        return self.sources.points.reshape(3, -1)


def _bearings(count: int) -> np.ndarray:
    """Return an even `count` of bearings. None is at y = 0, so they come in pairs ±y."""
    return 2 * np.pi * (np.arange(count) + 0.5) / count


@lru_cache(maxsize=8)
def nodes_on(conic: Conic, rings: int, count: int) -> Nodes:
    """Return a rule of Gauss's `rings`, each with `count` nodes."""
    nodes, weights = gauss_legendre(rings)
    angles = conic.half_angle * (nodes[:, None] + 1) / 2
    points = conic.surface(angles, _bearings(count))
    normals = conic.normal(angles, _bearings(count))
    n_ds = normals * coherence(conic, points, normals) * weights[:, None] * conic.half_angle * np.pi / count
    points -= conic.centre[:, None, None]
    if uses_rings(conic):
        sources = Sources(points, "rings")
    else:
        sources = Sources(points, "mirror" if conic.subreflector.distortion is None else "none")
    return Nodes(sources, n_ds.reshape(3, -1))


@lru_cache(maxsize=8)
def _rim_of(conic: Conic, count: int) -> Rim:
    """Return `count` nodes on the rim, measured from the conic's `centre`."""
    edge = np.array(conic.half_angle)
    points = conic.surface(edge, _bearings(count))
    normals = conic.normal(edge, _bearings(count))
    _, round_axis = conic.tangents(edge, _bearings(count))
    steps = -2 * np.pi / count * round_axis  # Seen from the lit side, the bearings run clockwise.
    return Rim.of(points - conic.centre[:, None], steps, normals, coherence(conic, points, normals))


def coherence(conic: Conic, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Return the share (...) of the amplitude that the random error leaves at points (3, ...) (Ruze, 1966)."""
    rays = np.moveaxis(np.moveaxis(points, 0, -1) - conic.second_focus, -1, 0)
    cosine_squared = dot(rays, normals) ** 2 / (dot(rays, rays) * dot(normals, normals))
    return np.exp(-2 * (K * conic.subreflector.surface_rms) ** 2 * cosine_squared)


class LitSubreflector:
    """This is the subreflector of an `antenna`, with the fields that its array drives it to radiate."""

    def __init__(self, antenna: FedDish, conic: Conic) -> None:
        self.antenna = antenna
        self.conic = conic
        self._angles = conic.half_angle * np.linspace(0.01, 1, 9)[:, None]
        self._bearings = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        self._points = conic.surface(self._angles, self._bearings).reshape(3, -1)
        self._tangents = np.reshape(conic.tangents(self._angles, self._bearings), (2, 3, -1))
        elements = antenna.element_points[:, outermost(antenna.array.positions)]
        self._incoming = self._rates(self._points[:, None] - elements[..., None])
        dish_points = antenna.reflector.ring(np.linspace(0, 1, 4), 24).reshape(3, -1)
        self.counts_for_dish = self._counts(self._rates(self._points[:, None] - dish_points[..., None]))

    def _rates(self, rays: np.ndarray) -> np.ndarray:
        """Return how fast the lengths of rays (3, n, P) to the sample points grow, by (angle or bearing, n, P)."""
        return np.einsum("cnp,kcp->knp", rays / np.sqrt(dot(rays, rays)), self._tangents)

    @property
    def _detail(self) -> float:
        """Return a phase in radians that stands for the detail of the elements' patterns, and of a distortion."""
        directivity = max(model.directivity for model in self.antenna.array.models)
        distortion = self.conic.subreflector.distortion
        return np.sqrt(directivity) * self.conic.half_angle + (distortion.degree if distortion else 0)

    @property
    def highest_order(self) -> float:
        """Return the highest Fourier order, round the cone's axis, of the currents."""
        phase = K * np.abs(self._incoming[1]).max() + self._detail
        return terms_needed(phase, self.antenna.fineness.accuracy_db) + _SPARE_ORDERS

    def _counts(self, outgoing: np.ndarray) -> tuple[int, int]:
        """Return how many rings, and nodes on each, the rays whose lengths grow at the rates `outgoing` call for."""
        accuracy_db, density = self.antenna.fineness
        highest = self._incoming.max(1) + outgoing.max(1)
        lowest = self._incoming.min(1) + outgoing.min(1)
        outward, round_axis = K * np.maximum(highest, -lowest).max(1)
        rings = gauss_count(outward * self.conic.half_angle / 2 + self._detail, accuracy_db) + 1
        if uses_rings(self.conic):
            pairs = self.highest_order + 1
        else:
            pairs = (terms_needed(round_axis + self._detail, accuracy_db) + _SPARE_ORDERS) / 2
        return _rounded(rings * density), 2 * _rounded(pairs * density)

    def near_field(self, name: NearField, points: np.ndarray, members: Members, dtype: DTypeLike) -> np.ndarray:
        """Return the members' E or H (3, n, P) at points (3, P) of the dish, in the reflector's frame."""
        nodes = nodes_on(self.conic, *self.counts_for_dish)
        return self._field(name, nodes, points - self.conic.centre[:, None], members, dtype)

    def far_field(self, directions: np.ndarray, members: Members, dtype: DTypeLike, centre: np.ndarray) -> np.ndarray:
        """Return the far field (3, n, P) toward directions (3, P), with its phase about `centre` (3,)."""
        nodes = nodes_on(self.conic, *self._counts(-np.einsum("cn,kcp->knp", _spread(directions), self._tangents)))
        field = self._field("far_field", nodes, directions, members, dtype)
        outward = directions[:, None].astype(real_type(dtype))
        return (field - outward * dot(outward, field)) * phasor((self.conic.centre - centre) @ directions, dtype)

    def _field(self, name: Field, nodes: Nodes, targets: np.ndarray, members: Members, dtype: DTypeLike) -> np.ndarray:
        indices = np.arange(len(self.antenna.array))[members]
        numbers_of_each = _STRENGTHS[name] * (nodes.points.shape[1] + targets.shape[1])
        group_count = math.ceil(len(indices) * numbers_of_each / _NUMBERS_AT_ONCE)
        groups = np.array_split(indices, min(group_count, len(indices)))
        return np.concatenate([self._of_group(name, nodes, targets, group, dtype) for group in groups], axis=1)

    def _of_group(
        self, name: Field, nodes: Nodes, targets: np.ndarray, members: np.ndarray, dtype: DTypeLike
    ) -> np.ndarray:
        key = (tuple(members.tolist()), np.dtype(dtype))
        field = field_of_currents(name, nodes.sources, _currents(self, nodes, *key), targets)
        if not self.antenna.reflector.edge_diffraction:
            return field
        count = nodes.sources.points.shape[2]
        rim = _rim_of(self.conic, count)
        fringe = _fringe(self, rim, *key)
        if uses_rings(self.conic):
            more_terms = int(self.antenna.fineness.density > 1)
            return field + field_of_round_fringe(name, rim, fringe, targets, more_terms)
        if _is_grazed(name, fringe, targets):
            rim = _rim_of(self.conic, _MORE_IF_GRAZED * count)
            fringe = _fringe(self, rim, *key)
        return field + field_of_fringe(name, rim, fringe, targets)

    def incident(self, name: NearField, points: np.ndarray, members: Members, dtype: DTypeLike) -> np.ndarray:
        """Return the array's E or H (3, n, P), in the reflector's frame, at points (3, P) from the conic's centre."""
        antenna = self.antenna
        seen = antenna.seen_from_feed(points + self.conic.centre[:, None])
        return rotate(antenna.frame.T.astype(real_type(dtype)), antenna.sources.near_fields(name, seen, members, dtype))


def _is_grazed(name: Field, fringe: Fringe, targets: np.ndarray) -> bool:
    """Return whether a ray that grazes the subreflector passes near a target. The fringe current has a step there."""
    some = _spread(targets)[..., None]
    rays = some if name == "far_field" else some - fringe.points[:, None]
    cosines = np.einsum("cts,cns->tns", rays / np.sqrt(dot(rays, rays)), fringe.rays[:, :: len(fringe.gamma) // 4 + 1])
    return bool(cosines.max() > np.cos(_GRAZING))


def _spread(targets: np.ndarray) -> np.ndarray:
    """Return some of the targets (3, T) that stand for all."""
    extremes = [*targets.argmin(1), *targets.argmax(1)]
    return targets[:, np.unique([*extremes, *np.linspace(0, targets.shape[1] - 1, _MOST_TARGETS).astype(int)])]


# The dish's surface, its rim and its shadows each ask for the field of the same sources, so the latest are kept.
@lru_cache(maxsize=3)
def _currents(lit: LitSubreflector, nodes: Nodes, members: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Return the currents J dS (3, n, nodes) of some elements."""
    h = lit.incident("magnetic_field", nodes.points, np.array(members), dtype)
    return cross(2 * nodes.n_ds[:, None].astype(real_type(dtype)), h)


@lru_cache(maxsize=3)
def _fringe(lit: LitSubreflector, rim: Rim, members: tuple[int, ...], dtype: np.dtype) -> Fringe:
    e = lit.incident("electric_field", rim.points, np.array(members), dtype)
    h = lit.incident("magnetic_field", rim.points, np.array(members), dtype)
    return Fringe.driven(rim, e, h)


def _rounded(count: float) -> int:
    return math.ceil(_COUNT_STEP ** math.ceil(math.log(count, _COUNT_STEP)))
