"""The radiation integral as a plain sum: slow, valid in every direction, and the fast path's witness."""

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.antenna import Antenna, laid_on
from dishsweep.optics.feed.array import Members
from dishsweep.optics.fields.polarization import receivers
from dishsweep.optics.fields.waves import K, phasor
from dishsweep.optics.radiation.fringe import Fringe
from dishsweep.optics.radiation.sampling import Sampling, estimate_sampling

_BLOCK = 2**17  # node-direction pairs held at once


def direct_sum(
    antenna: Antenna,
    sampling: Sampling,
    directions: np.ndarray,
    members: Members = slice(None),
    dtype: DTypeLike = np.complex128,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """Co- and cross-polar fields (members, 2, P) toward directions (3, P), phased about the vertex.

    E = -jk/4π ∬ J exp(jk r̂·r′) dS, taken across r̂, plus the rim's field and the element's own. Of the
    `sampling`, only the nodes count. With `weights` (members,), the fields are those of their sum: (1, 2, P).
    """
    plain = receivers(antenna.co_polarization, directions) + 0j
    across = np.einsum("ij,kjp->kip", antenna.frame, plain)
    field = antenna.direct_field(directions, across, members, np.zeros(3))
    if antenna.reflector.edge_diffraction:
        field += np.einsum("kcp,cnp->nkp", plain, Fringe.of(antenna, sampling.chords, members, dtype).field(directions))
    if weights is not None:
        field = np.tensordot(weights[None], field, 1)
    for nodes in sampling.patches(antenna):
        points = laid_on(antenna.reflector, nodes)[0]
        currents = antenna.currents(nodes, members, dtype)
        currents = currents if weights is None else weights[None].astype(dtype) @ currents
        step = max(16, _BLOCK // points.shape[1])
        for start in range(0, directions.shape[1], step):
            some = slice(start, start + step)
            integral = currents @ phasor(points.T @ directions[:, some], dtype)
            field[..., some] += -1j * K / (4 * np.pi) * np.einsum("kcp,cnp->nkp", across[..., some], integral)
    return field


def whole_sphere(antenna: Antenna, weights: np.ndarray, directions: np.ndarray, accuracy_db: float) -> np.ndarray:
    """The co- and cross-polar field (2, P) of the weights (N,) toward any directions (3, P).

    Behind the dish its currents cancel the feed's own field. Neither a shadow nor roughness lets that through, so
    the rear half of the sphere is without them.
    """
    field, driven = np.zeros((2, directions.shape[1]), complex), np.flatnonzero(weights)
    for some, own in ((directions[2] >= 0, antenna), (directions[2] < 0, replace(antenna.smooth, shadow=None))):
        if some.any():
            widest = max(float(np.arccos(max(directions[2, some].min(), -1))), 1e-3)
            sampling = estimate_sampling(own, min(widest, 3 * np.pi / 4), accuracy_db).finer(nodes=1.4)
            step = max(1, 2**22 // sampling.chords**2)
            for members in np.split(driven, range(step, len(driven), step)):
                field[:, some] += direct_sum(
                    own, sampling, directions[:, some], members, sampling.dtype, weights[members]
                )[0]
    return field
