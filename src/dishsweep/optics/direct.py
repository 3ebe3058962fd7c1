"""The radiation integral as a plain sum: slow, valid in every direction, and the fast path's witness."""

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.antenna import Antenna, Members
from dishsweep.optics.polarization import receivers
from dishsweep.optics.quadrature import Chords
from dishsweep.optics.waves import K, phasor

_BLOCK = 2**17  # node-direction pairs held at once


def direct_sum(
    antenna: Antenna,
    patches: list[Chords],
    directions: np.ndarray,
    members: Members = slice(None),
    dtype: DTypeLike = np.complex128,
) -> np.ndarray:
    """Co- and cross-polar fields (members, 2, P) toward directions (3, P), phased about the vertex.

    E = -jk/4π ∬ J exp(jk r̂·r′) dS, taken across r̂, plus the element's own radiation.
    """
    across = np.einsum("ij,kjp->kip", antenna.frame, receivers(antenna.co_polarization, directions) + 0j)
    field = antenna.direct_field(directions, across, members, np.zeros(3))
    for nodes in patches:
        points = antenna.reflector.surface(nodes.x[:, None], nodes.y).reshape(3, -1)
        currents = antenna.currents(nodes, members, dtype)
        step = max(16, _BLOCK // points.shape[1])
        for start in range(0, directions.shape[1], step):
            some = slice(start, start + step)
            integral = currents @ phasor(points.T @ directions[:, some], dtype)
            field[..., some] += -1j * K / (4 * np.pi) * np.einsum("kcp,cnp->nkp", across[..., some], integral)
    return field
