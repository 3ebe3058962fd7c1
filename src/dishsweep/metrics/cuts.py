"""A beam's two principal cuts."""

import numpy as np

from dishsweep.optics.fields.directions import around, direction
from dishsweep.optics.fields.pattern import Pattern, apply_real, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.fields.waves import decibels, squared

CUTS = ("scan", "cross")


def cut_levels(fields: Pattern, theta: np.ndarray, phi: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Gain in dBi (n, ..., cut, angle) of fields (n, ...) scanned to (θ, φ) (n,); NaN outside the field of view.

    In the scan cut the angle is θ in the plane φ. The cross cut is the great circle through the scan
    direction at right angles to it, and its angle counts from that direction.
    """
    grid, count = fields.grid, len(theta)
    # Along a cut the field is no richer than along the grid's axes, so as many samples of the part in view hold it.
    halves = np.stack(
        [np.full(count, grid.field_of_view), np.arccos(np.minimum(np.cos(grid.field_of_view) / np.cos(theta), 1))], 1
    )
    nodes = halves[..., None] * chebyshev_nodes(grid.count + 2)
    across = around(direction(theta, phi), nodes[:, 1], phi[:, None] + np.pi / 2)
    where = np.stack([direction(nodes[:, 0], phi[:, None]), across], 2).reshape(3, count, -1)
    each = len(fields.stack) // count
    samples = fields.own(np.arange(len(fields.stack)), np.repeat(where, each, 1)).reshape(count, each, len(CUTS), -1)
    levels = np.empty((count, each, len(CUTS), len(angles)), np.float32)
    for half in np.unique(halves):
        beam, cut = np.nonzero(halves == half)
        seen = np.abs(angles) <= half * (1 + 1e-10)
        matrix = lagrange_matrix(grid.count + 2, np.where(seen, angles / max(half, 1e-300), 0))
        values = apply_real(matrix, samples[beam, :, cut].reshape(-1, grid.count + 2).T).T.reshape(len(beam), each, -1)
        levels[beam, :, cut] = np.where(seen, decibels(squared(values)), np.nan)
    return levels.reshape(*fields.samples.shape[:-2], len(CUTS), len(angles))
