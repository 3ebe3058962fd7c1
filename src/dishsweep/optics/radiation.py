"""The radiation integral as two matrix products, shared by every element.

    F(r̂) = Σ J exp(jk (u x + v y + w z)),   z = (x² + y²) / 4f

The nodes lie on chords of constant x and the directions on rows of constant v. The first product sums along
each chord for each row; the second sums across the chords for each direction. One term alone ties the two:
w varies along a row, and multiplies the sag y²/4f along a chord. It is a few cycles at most, so a short
Chebyshev interpolation in the sag separates it.

The rows come in pairs ±v, which share their matrices: exp(±jk v y) = cos ± j sin. On a chord whose nodes come
in pairs ±y, the cosine sees only the even part of J and the sine only the odd, which halves the first product.
"""

from math import lgamma, log

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.pattern import Grid, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.quadrature import Chords
from dishsweep.optics.waves import K, phasor

MATRIX_BYTES = 2**29
"""Larger matrices are not kept, but built again, a block of rows at a time, whenever they are needed."""


def sag_terms(grid: Grid, sag: float, accuracy_db: float) -> int:
    """The terms that separate exp(jk w·sag) to `accuracy_db`, for a `sag` that spans so many wavelengths."""
    swing = max(K * (1 - np.cos(grid.field_of_view)) * sag / 4, 1e-12)
    terms = 1
    while log(2) + terms * log(swing / 2) - lgamma(terms + 1) > accuracy_db * log(10) / 20:
        terms += 1
    return terms


class RadiationOperator:
    """From sources at the nodes of a paraboloid to their far field on a grid, phased about its centre."""

    def __init__(self, nodes: Chords, focal_length: float, grid: Grid, accuracy_db: float, dtype: DTypeLike) -> None:
        self.nodes, self.focal_length, self.grid, self.dtype = nodes, focal_length, grid, np.dtype(dtype)
        self._mirrored = nodes.y.shape[1] > 1 and np.allclose(nodes.y, -nodes.y[:, ::-1], rtol=0, atol=1e-12)
        self._y = nodes.y[:, nodes.y.shape[1] // 2 :] if self._mirrored else nodes.y
        self._sag = self._y**2 / (4 * focal_length)
        self._terms = sag_terms(grid, float(self._sag.max()), accuracy_db)
        per_row = self._terms * len(nodes.x) * (2 * self._y.shape[1] + grid.count) * self.dtype.itemsize
        self._rows_at_once = max(1, MATRIX_BYTES // 16 // per_row)
        self._kept: dict[int, tuple[np.ndarray, ...]] | None = {} if per_row * grid.count / 2 < MATRIX_BYTES else None

    def __call__(self, sources: np.ndarray) -> np.ndarray:
        """Sum sources (..., nodes) into fields (..., elevation, azimuth)."""
        count, first = self.grid.count, self.grid.count // 2
        parts = self._even_and_odd(sources.reshape(-1, *self.nodes.y.shape))
        columns, chords = parts[0].shape[:2]
        fields = np.empty((columns, count, count), self.dtype)
        for start in range(first, count, self._rows_at_once):
            rows = slice(start, start + self._rows_at_once)
            *along, across = self._block(rows)
            partial = np.empty((along[0].shape[1], chords, 2, columns), self.dtype)
            for index, (matrix, part) in enumerate(zip(along, parts, strict=True)):
                np.matmul(matrix, part.transpose(1, 2, 0), out=partial[:, :, index].transpose(1, 0, 2))
            both = partial.reshape(len(across), -1, 2 * columns).transpose(0, 2, 1) @ across
            even, odd = both[:, :columns].transpose(1, 0, 2), both[:, columns:].transpose(1, 0, 2)
            np.add(even, odd, out=fields[:, rows])
            np.subtract(even, odd, out=fields[:, ::-1][:, rows])
        return fields.reshape(*sources.shape[:-1], count, count)

    def _even_and_odd(self, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the cosine and the sine act on, at the nodes `_y`."""
        if not self._mirrored:
            return sources, sources
        middle = sources.shape[-1] // 2
        upper, lower = sources[..., middle:], sources[..., ::-1][..., middle:]
        even = upper + lower
        if sources.shape[-1] % 2:
            even[..., 0] /= 2
        return even, upper - lower

    def _block(self, rows: slice) -> tuple[np.ndarray, ...]:
        if self._kept is None:
            return self._matrices(rows)
        if rows.start not in self._kept:
            self._kept[rows.start] = self._matrices(rows)
        return self._kept[rows.start]

    def _matrices(self, rows: slice) -> tuple[np.ndarray, ...]:
        """Cosine and j·sine, (chord, row × term, node on the chord); and (row, term × chord, azimuth)."""
        u, v, w = self.grid.directions[:, rows]
        middle = (w.max(1) + w.min(1)) / 2
        x, y, half_sag = self.nodes.x, self._y, max(self._sag.max() / 2, 1e-300)
        x0, _, z0 = self.grid.centre

        share = lagrange_matrix(self._terms, self._sag / half_sag - 1).transpose(0, 2, 1).astype(self.dtype, "C")
        sagged, wave = (
            phasor(rate * at[:, None], self.dtype) for rate, at in ((middle[:, None], self._sag), (v[:, :1], y))
        )
        along = [(sagged * part)[:, :, None] * share[:, None] for part in (wave.real, 1j * wave.imag)]

        path = u[:, None] * (x - x0)[:, None] + w[:, None] * (x**2 / (4 * self.focal_length) - z0)[:, None]
        sags = half_sag * (1 + chebyshev_nodes(self._terms))
        rest = phasor((w - middle[:, None])[:, None] * sags[:, None], self.dtype)
        across = phasor(path, self.dtype)[:, None] * rest[:, :, None]
        return *(matrix.reshape(len(x), -1, y.shape[1]) for matrix in along), across.reshape(len(u), -1, u.shape[1])
