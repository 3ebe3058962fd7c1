"""The radiation integral as two matrix products, shared by every element.

    F(r̂) = Σ J exp(jk (u x + v y + w z)),   z = (x² + y²) / 4f

The nodes lie on chords of constant x and the directions on rows of constant v. The first product sums along
each chord for each row; the second sums across the chords for each direction. One term alone ties the two:
w varies along a row, and multiplies the sag y²/4f along a chord. It is a few cycles at most, so a short
Chebyshev interpolation in the sag separates it. A distortion is part of the sag.

The directions come in fours (±u, ±v) that share their matrices, since exp(±jk v y) = cos ± j sin, and likewise in
u. Where the nodes come in pairs ±y, or ±x, the cosine sees only the even part of J and the sine only the odd, which
halves that product.
"""

from math import lgamma, log

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords
from dishsweep.optics.fields.pattern import Grid, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.fields.waves import K, phasor

MATRIX_BYTES = 2**29
"""Larger matrices are not kept, but built again, a block of rows at a time, whenever they are needed."""

_Matrices = tuple[list[np.ndarray], list[np.ndarray]]
"""Cosine and j·sine along the chords (chord, row × term, node), and across them (row, term × chord, azimuth)."""


def sag_terms(grid: Grid, sag: float, accuracy_db: float) -> int:
    """The terms that separate exp(jk w·sag) to `accuracy_db`, for a `sag` that spans so many wavelengths."""
    swing = max(K * (1 - np.cos(grid.field_of_view)) * sag / 4, 1e-12)
    terms = 1
    while log(2) + terms * log(swing / 2) - lgamma(terms + 1) > accuracy_db * log(10) / 20:
        terms += 1
    return terms


def _halved(at: np.ndarray) -> np.ndarray:
    """The upper half of coordinates (..., n) that come in pairs ±, or all of them if they do not."""
    return at[..., at.shape[-1] // 2 :] if np.allclose(at, -at[..., ::-1], rtol=0, atol=1e-11) else at


def _even_and_odd(sources: np.ndarray, axis: int, count: int) -> list[np.ndarray]:
    """What the cosine and the sine act on at `count` halved coordinates: one array for both, if none were halved."""
    whole = sources.shape[axis]
    if count == whole:
        return [sources]
    upper, lower = (
        side.swapaxes(0, axis)[whole // 2 :].swapaxes(0, axis) for side in (sources, np.flip(sources, axis))
    )
    even = upper + lower
    if whole % 2:
        even.swapaxes(0, axis)[0] /= 2
    return [even, upper - lower]


class RadiationOperator:
    """From sources at the nodes of a paraboloid to their far field on a grid, phased about its centre."""

    def __init__(self, nodes: Chords, dish: Paraboloid, grid: Grid, accuracy_db: float, dtype: DTypeLike) -> None:
        self.nodes, self.focal_length, self.grid, self.dtype = nodes, dish.focal_length, grid, np.dtype(dtype)
        even = dish.distortion is None
        mirrored = even and grid.centre[0] == 0 and np.allclose(nodes.y, nodes.y[::-1], rtol=0, atol=1e-11)
        self._x = _halved(nodes.x) if mirrored else nodes.x
        self._y = (_halved(nodes.y) if even else nodes.y)[-len(self._x) :]
        sag = dish.surface(self._x[:, None], self._y)[2] - self._x[:, None] ** 2 / (4 * self.focal_length)
        self._floor = float(sag.min())
        self._sag = sag - self._floor
        self._terms = sag_terms(grid, float(self._sag.max()), accuracy_db)
        per_row = self._terms * len(self._x) * (2 * self._y.shape[1] + grid.count) * self.dtype.itemsize
        self._rows_at_once = max(1, MATRIX_BYTES // 16 // per_row)
        self._kept: dict[int, _Matrices] | None = {} if per_row * grid.count / 2 < MATRIX_BYTES else None

    def __call__(self, sources: np.ndarray) -> np.ndarray:
        """Sum sources (..., nodes) into fields (..., elevation, azimuth)."""
        count, first, chords = self.grid.count, self.grid.count // 2, len(self._x)
        listed = sources.reshape(-1, *self.nodes.y.shape)
        by_x = _even_and_odd(listed, 1, chords)
        by_y = _even_and_odd(np.concatenate(by_x), 2, self._y.shape[1])
        columns = len(listed)
        fields = np.empty((columns, count, count), self.dtype)
        for start in range(first, count, self._rows_at_once):
            rows = slice(start, start + self._rows_at_once)
            along, across = self._block(rows)
            sides = []
            for matrix, part in zip(along, (by_y[0], by_y[-1]), strict=True):
                partial = np.empty((matrix.shape[1], chords, len(part)), self.dtype)
                np.matmul(matrix, part.transpose(1, 2, 0), out=partial.transpose(1, 0, 2))
                by_row = partial.reshape(-1, self._terms * chords, len(part)).transpose(0, 2, 1)
                cosine, sine = by_row[:, :columns] @ across[0], by_row[:, -columns:] @ across[1]
                side = np.empty((*cosine.shape[:2], count), self.dtype)
                np.add(cosine, sine, out=side[..., first:])
                np.subtract(cosine, sine, out=side[..., ::-1][..., first:])
                sides.append(side.transpose(1, 0, 2))
            np.add(sides[0], sides[1], out=fields[:, rows])
            np.subtract(sides[0], sides[1], out=fields[:, ::-1][:, rows])
        return fields.reshape(*sources.shape[:-1], count, count)

    def _block(self, rows: slice) -> _Matrices:
        if self._kept is None:
            return self._matrices(rows)
        if rows.start not in self._kept:
            self._kept[rows.start] = self._matrices(rows)
        return self._kept[rows.start]

    def _matrices(self, rows: slice) -> _Matrices:
        u, v, w = self.grid.directions[:, rows, self.grid.count // 2 :]
        middle = (w.max(1) + w.min(1)) / 2
        x, y, half_sag = self._x, self._y, max(self._sag.max() / 2, 1e-300)
        x0, _, z0 = self.grid.centre

        def pair(path: np.ndarray, height: np.ndarray, terms: np.ndarray, axis: int) -> list[np.ndarray]:
            wave, lifted = phasor(path, self.dtype), phasor(height, self.dtype)
            return [np.expand_dims(lifted * part, axis) * terms for part in (wave.real, 1j * wave.imag)]

        share = lagrange_matrix(self._terms, self._sag / half_sag - 1).transpose(0, 2, 1).astype(self.dtype, "C")
        along = pair(v[:, :1] * y[:, None], middle[:, None] * self._sag[:, None], share[:, None], 2)

        sags, heights = half_sag * (1 + chebyshev_nodes(self._terms)), x**2 / (4 * self.focal_length) + self._floor - z0
        rest = phasor((w - middle[:, None])[:, None] * sags[:, None], self.dtype)
        across = pair(u[:, None] * (x - x0)[:, None], w[:, None] * heights[:, None], rest[:, :, None], 1)
        return [m.reshape(len(x), -1, y.shape[1]) for m in along], [m.reshape(len(u), -1, u.shape[1]) for m in across]
