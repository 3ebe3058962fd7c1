"""This module holds `synthesize`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.metrics.cells import Multibeam
from dishsweep.metrics.mask import MaskPiece
from dishsweep.metrics.window import in_view
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.directions import direction
from dishsweep.optics.power.noise import Receiver
from dishsweep.synthesis.beams import Beam, Beamformer
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.method import Method

IDEAL = Hardware()


def synthesize(
    basis: Basis,
    method: Method,
    theta: ArrayLike,
    phi: ArrayLike = 0.0,
    hardware: Hardware = IDEAL,
    *,
    receiver: Receiver | None = None,
    mask: Sequence[MaskPiece] = (),
    multibeam: Multibeam | None = None,
) -> list[Beam]:
    """One beam for each scan (θ, φ), in radians; the two broadcast against each other."""
    thetas, phis = (np.ravel(angles).astype(float) for angles in np.broadcast_arrays(theta, phi))
    if not in_view(basis.grid, direction(thetas, phis)).all():
        raise ValueError("a scan lies outside the basis's field of view (angles are in radians)")
    if multibeam is not None and not len(multibeam.cells) == len(multibeam.colours) == len(multibeam.levels) == len(
        phis
    ):
        raise ValueError("multibeam needs a cell and a colour for each scan")
    for centre, cell in zip(thetas * np.exp(1j * phis), multibeam.cells if multibeam else (), strict=False):
        if np.abs(centre + cell).max() > basis.grid.field_of_view:
            raise ValueError("a cell reaches outside the basis's field of view (angles are in radians)")
    beamformer = Beamformer.of(basis, hardware, receiver, tuple(mask), multibeam)
    return beamformer.finish(method, thetas, phis, beamformer.solve(method, thetas, phis))
