"""This module does the radiation integral as a plain sum.

The sum is slow, but it is valid in every direction. The fast path is checked against it.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.antenna import Antenna, surface_elements
from dishsweep.optics.feed.array import Members
from dishsweep.optics.fields.polarization import polarization_vectors
from dishsweep.optics.fields.waves import RADIATION_FACTOR, phasor
from dishsweep.optics.radiation.fringe import Fringe
from dishsweep.optics.radiation.sampling import Sampling, estimate_sampling

_BLOCK = 2**17
"""The sum holds about this many pairs of a node and a direction at once."""

_CURRENTS_AT_ONCE = 2**22
"""`whole_sphere` holds about this many pairs of an element and a node at once."""

_NODE_MARGIN = 1.4
"""`whole_sphere` does not check its sampling, so it takes this many times the estimated nodes along each axis."""


def direct_sum(
    antenna: Antenna,
    sampling: Sampling,
    directions: np.ndarray,
    members: Members = slice(None),
    dtype: DTypeLike = np.complex128,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """Return the fields (members, co or cross, P) toward directions (3, P), with their phase about the vertex.

    The dish gives the part of E = -jk/4π ∬ J exp(jk r̂·r′) dS that is across r̂. The rim's field and the element's own
    are added. Only the nodes of the `sampling` are used, and not its grid. With `weights` (members,), the result is the
    weighted sum of the fields, (1, co or cross, P).
    """
    antenna = sampling.applied_to(antenna)
    reflector_receivers = polarization_vectors(antenna.co_polarization, directions) + 0j
    feed_receivers = np.einsum("ij,kjp->kip", antenna.frame, reflector_receivers)  # the same, in the feed's frame
    own_receivers = feed_receivers if antenna.subreflector is None else feed_receivers.astype(dtype)
    field = antenna.direct_field(directions, own_receivers, members, np.zeros(3)).astype(complex, copy=False)
    if antenna.reflector.edge_diffraction:
        fringe = Fringe.of(antenna, sampling.chords, members, dtype)
        field += _received(reflector_receivers, fringe.field(directions))
    if weights is not None:
        field = np.tensordot(weights[None], field, 1)
    for nodes in sampling.patches(antenna):
        points, _ = surface_elements(antenna.reflector, nodes)
        currents = antenna.currents(nodes, members, dtype)
        if weights is not None:
            currents = weights[None].astype(dtype) @ currents
        directions_at_once = max(16, _BLOCK // points.shape[1])
        for start in range(0, directions.shape[1], directions_at_once):
            block = slice(start, start + directions_at_once)
            integral = currents @ phasor(points.T @ directions[:, block], dtype)
            field[..., block] += RADIATION_FACTOR * _received(feed_receivers[..., block], integral)
    return field


def _received(receiver_vectors: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """Return the polarized parts (n, co or cross, P) of Cartesian fields (3, n, P), for receivers (2, 3, P)."""
    return np.einsum("kcp,cnp->nkp", receiver_vectors, fields)


def whole_sphere(antenna: Antenna, weights: np.ndarray, directions: np.ndarray, accuracy_db: float) -> np.ndarray:
    """Return the field (co or cross, P) of the weights (N,) toward any directions (3, P), even behind the dish.

    Behind the dish, its currents cancel the feed's own field. A shadow, a strut or a rough surface is modelled by
    changing some of the currents, but none really lets the feed's field through. So the rear half leaves them out.
    """
    field = np.zeros((2, directions.shape[1]), complex)
    in_front = directions[2] >= 0
    if in_front.any():
        field[:, in_front] = _weighted_field(antenna, weights, directions[:, in_front], accuracy_db)
    behind = directions[2] < 0
    if behind.any():
        ideal_antenna = replace(antenna.smooth, shadow=None, struts=())
        field[:, behind] = _weighted_field(ideal_antenna, weights, directions[:, behind], accuracy_db)
    return field


def element_fields(antenna: Antenna, directions: np.ndarray, accuracy_db: float) -> np.ndarray:
    """Return each element's field (N, co or cross, P) toward a few directions (3, P) in front of the dish."""
    sampling = _sampling_toward(antenna, directions, accuracy_db)
    groups = _in_groups(np.arange(len(antenna.array)), sampling)
    return np.concatenate([direct_sum(antenna, sampling, directions, members, sampling.dtype) for members in groups])


def _weighted_field(antenna: Antenna, weights: np.ndarray, directions: np.ndarray, accuracy_db: float) -> np.ndarray:
    """Return the field (co or cross, P) of the weights (N,)."""
    sampling = _sampling_toward(antenna, directions, accuracy_db)
    field = np.zeros((2, directions.shape[1]), complex)
    for members in _in_groups(np.flatnonzero(weights), sampling):
        field += direct_sum(antenna, sampling, directions, members, sampling.dtype, weights[members])[0]
    return field


def _sampling_toward(antenna: Antenna, directions: np.ndarray, accuracy_db: float) -> Sampling:
    """Return a sampling that has enough nodes for the widest of the directions (3, P)."""
    widest_angle = float(np.arccos(max(directions[2].min(), -1)))
    view = min(max(widest_angle, 1e-3), 3 * np.pi / 4)
    return estimate_sampling(antenna, view, accuracy_db).finer(nodes=_NODE_MARGIN)


def _in_groups(elements: np.ndarray, sampling: Sampling) -> list[np.ndarray]:
    """Split the indices of some elements into groups whose currents fit in memory."""
    elements_at_once = max(1, _CURRENTS_AT_ONCE // sampling.chords**2)
    return np.split(elements, range(elements_at_once, len(elements), elements_at_once))
