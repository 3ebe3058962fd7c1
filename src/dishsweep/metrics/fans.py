"""This module gives the power along many rays from a beam's peak, from few samples of the field.

A *fan* takes the field on a small polar mesh about the peak. The field is band-limited, so it is a polynomial along
each spoke and a Fourier series round each ring. Two small matrices then give it at every step of any ray.
"""

from functools import lru_cache

import numpy as np

from dishsweep.optics.fields.directions import around
from dishsweep.optics.fields.pattern import Grid, Pattern, apply_real, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.fields.waves import squared

BEARING_COUNT = 720
"""A ray's bearing is a whole number of steps, and this many steps make a full turn."""

COARSE_STEPS = 6
"""The first rays of a search are this many steps of bearing apart."""


def mesh_shape(grid: Grid, distances: np.ndarray) -> tuple[int, int]:
    """Return how many rings and spokes hold a field between the first and the last of the `distances`, in radians."""
    # The grid's sampling bounds how far the field's phase can turn over an angle. Half of that many Chebyshev nodes
    # hold the field along a ray, and twice as many samples hold it round a ring. Five more are a margin.
    phase_rate = grid.count / grid.field_of_view
    rings = int(phase_rate * (distances[-1] - distances[0]) / 2) + 5
    spokes = 2 * int(phase_rate * distances[-1]) + 5
    return rings, spokes


class Fans:
    """These are the fans of the beams `owners` (n,) of a stack, whose peaks are toward `peaks` (3, beams).

    They cover the even `distances` (k,) from the peaks, in radians, and must lie wholly in view. The owners ascend.
    """

    def __init__(self, co: Pattern, peaks: np.ndarray, owners: np.ndarray, distances: np.ndarray) -> None:
        rings, spokes = mesh_shape(co.grid, distances)
        radii = np.interp(chebyshev_nodes(rings), [-1, 1], distances[[0, -1]])
        bearings = 2 * np.pi * np.arange(spokes) / spokes
        directions = around(peaks[:, owners], radii[None, :, None], bearings)
        self._samples = co.own_nearby(owners, directions)  # (n, rings, spokes)
        self._to_bearings = _to_bearings(spokes)
        self._to_distances = lagrange_matrix(rings, np.linspace(-1, 1, len(distances)))
        self._row_of = np.full(peaks.shape[1], -1)
        self._row_of[owners] = np.arange(len(owners))

    def covers(self, owner: np.ndarray) -> np.ndarray:
        """Return whether each of some beams (m,) has a fan here."""
        return self._row_of[owner] >= 0

    def power(self, owner: np.ndarray, bearing: np.ndarray) -> np.ndarray:
        """Return the power (m, k) along the rays that have these owners and bearings (m,)."""
        row = self._row_of[owner]
        coarse, offset = np.divmod(bearing, COARSE_STEPS)
        if offset.any():
            to_bearings = self._to_bearings[bearing % BEARING_COUNT].astype(self._samples.dtype)
            on_rings = np.vecdot(to_bearings[:, None], self._samples[row])
            return squared(apply_real(self._to_distances, on_rings.T)).T
        # Most of the coarse rays are wanted, and two products give them all.
        on_spokes = apply_real(self._to_distances, self._samples)
        power = squared(apply_real(self._to_bearings[::COARSE_STEPS], on_spokes.swapaxes(1, 2)))
        return power.reshape(-1, power.shape[-1]).take(row * power.shape[1] + coarse, 0)


@lru_cache(maxsize=16)
def _to_bearings(spokes: int) -> np.ndarray:
    """Return the matrix (BEARING_COUNT, spokes) that interpolates round a ring. `spokes` must be odd."""
    turns = np.arange(BEARING_COUNT)[:, None] / BEARING_COUNT - np.arange(spokes) / spokes
    harmonics = np.arange(1, spokes // 2 + 1)
    dirichlet_kernel = 1 + 2 * np.cos(2 * np.pi * turns[..., None] * harmonics).sum(-1)
    return dirichlet_kernel / spokes
