"""This module describes the weights that have a fixed field toward the aim."""

import numpy as np

from dishsweep.synthesis.cones import InfeasibleError


def with_zero_slope(slopes: np.ndarray, fixed: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the weights fixed + free @ x, those with Re(slopes @ a) = 0, in the same form."""
    matrix, offset = (slopes @ free).real, (slopes @ fixed).real
    left, sizes, right = np.linalg.svd(matrix)
    rank = int((sizes > 1e-5).sum())  # a line of elements cannot tilt the beam across itself
    x = -right[:rank].T @ (offset @ left[:, :rank] / sizes[:rank])
    if np.abs(offset + matrix @ x).max() > 1e-3:
        raise InfeasibleError
    return fixed + free @ x, free @ right[rank:].T
