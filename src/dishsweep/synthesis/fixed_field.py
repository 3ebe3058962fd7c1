"""This module describes all the weights that have one fixed, real field toward the aim.

They are written as `fixed + free @ x` for any real x, so a solver can search among them with no equation to hold.
"""

import numpy as np

from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.directions import around
from dishsweep.synthesis.cones import InfeasibleError
from dishsweep.synthesis.method import Objective, WeightSpace

_STEPS_PER_BEAMWIDTH = 200  # the slope is a central difference, over this fraction of a beamwidth to each side

# These two were found by trial. Both are slopes, in units of the field toward the aim per beamwidth.
_LEAST_TILT = 1e-5  # weights that tilt the beam by less than this count as unable to tilt it
_MOST_SLOPE = 1e-3  # a larger slope does not count as zero


def with_fixed_field(
    space: WeightSpace, fields: np.ndarray, objective: Objective, guarded: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return `fixed` (N,), `free` (N, n) and the field, for the ports' `fields` (N,) toward the aim.

    For the most gain, the weights radiate the power 1 + |x|². For the most sensitivity, they receive that much
    noise. For the most EIRP, the field is that of all the amplifiers in phase at unit drive, and the weights include
    the superdirective ones unless they are `guarded`.
    """
    if objective == "gain":
        modes = space.whitening
    elif objective == "sensitivity":
        modes = space.noise_whitening
    else:
        modes = space.modes if guarded else space.ports
    row = fields @ modes
    # The first column of this rotation gives all of the field toward the aim, and the others give none.
    rotation = np.linalg.qr(row.conj()[:, None], mode="complete")[0]
    field = float(np.abs(fields[space.live]).sum() if objective == "eirp" else np.linalg.norm(row))
    fixed = modes @ rotation[:, 0] * field / (row @ rotation[:, 0])
    free = modes @ rotation[:, 1:]
    return fixed, np.hstack([free, 1j * free]), field


def slope_rows(basis: Basis, aim: np.ndarray, field: float) -> np.ndarray:
    """Return the rows (2, N) whose real part, for any weights, is the beam's slope at the aim along two axes.

    The field F is real at the aim, so the slope of |F|² is proportional to that of Re F. Its unit is `field` for each
    beamwidth.
    """
    bearings = np.arange(4) * np.pi / 2
    sides = basis.toward(around(aim, basis.grid.resolution / _STEPS_PER_BEAMWIDTH, bearings))
    return _STEPS_PER_BEAMWIDTH / 2 * (sides[:2] - sides[2:]) / field


def with_zero_slope(
    basis: Basis, aim: np.ndarray, fixed: np.ndarray, free: np.ndarray, field: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a new `fixed` and `free`, which keep only the weights whose power has no slope at the aim."""
    slopes = slope_rows(basis, aim, field)
    matrix = (slopes @ free).real
    offset = (slopes @ fixed).real
    left, singular_values, right = np.linalg.svd(matrix)
    rank = int((singular_values > _LEAST_TILT).sum())  # a line of elements cannot tilt the beam across itself
    x = -right[:rank].T @ (offset @ left[:, :rank] / singular_values[:rank])
    if np.abs(offset + matrix @ x).max() > _MOST_SLOPE:
        raise InfeasibleError
    return fixed + free @ x, free @ right[rank:].T
