"""The radiation integral as two matrix products, shared by every element.

    F(r̂) = Σ J exp(jk (u x + v y + w z)),   z = (x² + y²) / 4f

The nodes lie on chords of constant x and the directions on rows of constant v. The first product sums along
each chord for each row; the second sums across the chords for each direction. One term alone ties the two:
w varies along a row, and multiplies the sag y²/4f along a chord. It is a few cycles at most, so a short
Chebyshev interpolation in the sag separates it.
"""

from functools import cached_property
from math import lgamma, log

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.pattern import Grid, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.quadrature import Chords
from dishsweep.optics.waves import K, phasor, real_type

MATRIX_BYTES = 2**27
"""Larger matrices are not kept, but built again a block of rows at a time."""


def sag_terms(grid: Grid, sag: float, accuracy_db: float) -> int:
    """The terms that separate exp(jk w·sag) to `accuracy_db`, for a `sag` that spans so many wavelengths."""
    swing = max(K * (1 - np.cos(grid.field_of_view)) * sag / 4, 1e-12)
    terms = 1
    while log(2) + terms * log(swing / 2) - lgamma(terms + 1) > accuracy_db * log(10) / 20:
        terms += 1
    return terms


class RadiationOperator:
    """From sources at the nodes of a paraboloid to their far field on a grid, phased about its centre."""

    def __init__(
        self, nodes: Chords, focal_length: float, grid: Grid, accuracy_db: float, dtype: DTypeLike
    ) -> None:
        self.nodes, self.focal_length, self.grid, self.dtype = nodes, focal_length, grid, np.dtype(dtype)
        self._sag = nodes.y**2 / (4 * focal_length)
        self._terms = sag_terms(grid, float(self._sag.max()), accuracy_db)
        per_row = self._terms * len(nodes.x) * (nodes.y.shape[1] + grid.count) * self.dtype.itemsize
        self._rows_at_once = max(1, MATRIX_BYTES // per_row)

    def __call__(self, sources: np.ndarray) -> np.ndarray:
        """Sum sources (..., nodes) into fields (..., elevation, azimuth)."""
        count, chords = self.grid.count, len(self.nodes.x)
        by_chord = sources.reshape(-1, *self.nodes.y.shape).transpose(1, 2, 0)
        columns = by_chord.shape[2]
        fields = np.empty((columns, count, count), self.dtype)
        for start in range(0, count, self._rows_at_once):
            rows = slice(start, start + self._rows_at_once)
            along, across = self._whole if self._rows_at_once >= count else self._matrices(rows)
            partial = np.empty((along.shape[1], chords, columns), self.dtype)
            np.matmul(along, by_chord, out=partial.transpose(1, 0, 2))
            by_row = partial.reshape(len(across), -1, columns).transpose(0, 2, 1)
            np.matmul(by_row, across, out=fields[:, rows].transpose(1, 0, 2))
        return fields.reshape(*sources.shape[:-1], count, count)

    @cached_property
    def _whole(self) -> tuple[np.ndarray, np.ndarray]:
        return self._matrices(slice(None))

    def _matrices(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """(chord, row × term, node on the chord) and (row, term × chord, azimuth)."""
        u, v, w = self.grid.directions[:, rows]
        middle = (w.max(1) + w.min(1)) / 2
        x, y, half_sag = self.nodes.x, self.nodes.y, max(self._sag.max() / 2, 1e-300)
        x0, y0, z0 = self.grid.centre

        path = v[:, :1] * (y - y0)[:, None] + middle[:, None] * self._sag[:, None]
        share = lagrange_matrix(self._terms, self._sag / half_sag - 1).astype(real_type(self.dtype))
        along = phasor(path, self.dtype)[:, :, None] * share.transpose(0, 2, 1)[:, None].astype(
            self.dtype, "C"
        )

        path = u[:, None] * (x - x0)[:, None] + w[:, None] * (x**2 / (4 * self.focal_length) - z0)[:, None]
        sags = half_sag * (1 + chebyshev_nodes(self._terms))
        rest = phasor((w - middle[:, None])[:, None] * sags[:, None], self.dtype)
        across = phasor(path, self.dtype)[:, None] * rest[:, :, None]
        return along.reshape(len(x), -1, y.shape[1]), across.reshape(len(u), -1, u.shape[1])
