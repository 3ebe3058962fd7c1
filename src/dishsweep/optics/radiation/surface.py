"""This module does the radiation integral as two matrix products, whose matrices all the elements share.

    F(r̂) = Σ J exp(jk (u x + v y + w z)),   z = (x² + y²) / 4f

A plain sum would pair every node with every direction. But the nodes lie on chords of constant x, and the directions
lie on rows of constant v. So the sum can be done in two steps:

1. The first product sums along each chord, for each row. It applies exp(jk v y).
2. The second product sums across the chords, for each direction. It applies exp(jk (u x + w x² / 4f)).

One factor belongs to both steps: exp(jk w·sag), where the *sag* is y² / 4f plus any distortion. The sag varies along a
chord, and w varies along a row. Step 1 takes this factor at the middle w of each row. What remains turns by a few
cycles at most, so a short interpolation between Chebyshev nodes of the sag holds it. Step 1 shares each node's current
among these *terms*, and step 2 gives each term the phase of its own sag.

Symmetry saves most of the remaining work. Since exp(±jk v y) = cos ± j sin, and likewise in u, the four directions
(±u, ±v) share their matrices. Where the nodes come in pairs ±y, or ±x, the cosine acts only on the even part of J and
the sine only on the odd part. That halves the product again.
"""

from math import lgamma, log

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords
from dishsweep.optics.fields.pattern import Grid, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.fields.waves import K, phasor

MATRIX_BYTES = 2**29
"""Matrices up to this size (512 MiB) are kept. Larger ones are built again for each use, a block of rows at a time."""

_SAME_PLACE = 1e-11
"""Two coordinates that differ by less than this many wavelengths differ only by rounding."""

_Pair = list[np.ndarray]
"""A pair holds the matrix with the cosine, and then the matrix with j times the sine."""


def _sag_terms(grid: Grid, sag: float, accuracy_db: float) -> int:
    """Return how many terms hold exp(jk w·sag) to `accuracy_db`, if the sag spans `sag` wavelengths.

    About their middles, w and the sag each vary by half of their span, so the phase swings by ±s, a quarter of k times
    both spans. With n Chebyshev nodes the error is then at most 2 (s / 2)ⁿ / n!.
    """
    swing = max(K * (1 - np.cos(grid.field_of_view)) * sag / 4, 1e-12)
    log_allowed_error = accuracy_db * log(10) / 20
    terms = 1
    while log(2) + terms * log(swing / 2) - lgamma(terms + 1) > log_allowed_error:
        terms += 1
    return terms


def _are_same(first: np.ndarray, second: np.ndarray) -> bool:
    return np.allclose(first, second, rtol=0, atol=_SAME_PLACE)


def _halved(coordinates: np.ndarray) -> np.ndarray:
    """Return the upper half of coordinates (..., n) that come in pairs ±. If they do not, return all of them."""
    if _are_same(coordinates, -coordinates[..., ::-1]):
        return coordinates[..., coordinates.shape[-1] // 2 :]
    return coordinates


def _even_and_odd(sources: np.ndarray, axis: int, count: int) -> list[np.ndarray]:
    """Return the even and the odd part of the sources along an axis, of which `_halved` left `count` coordinates.

    If the axis was not halved, the list holds only the sources themselves, and both the cosine and the sine act on it.
    """
    whole_count = sources.shape[axis]
    if count == whole_count:
        return [sources]

    def upper_half(values: np.ndarray) -> np.ndarray:
        return values.swapaxes(0, axis)[whole_count // 2 :].swapaxes(0, axis)

    upper = upper_half(sources)
    lower = upper_half(np.flip(sources, axis))
    even = upper + lower
    if whole_count % 2 == 1:
        even.swapaxes(0, axis)[0] /= 2  # the middle node is its own mirror image, and was counted twice
    return [even, upper - lower]


class RadiationOperator:
    """This operator turns sources at the nodes of a paraboloid into their far field on a grid.

    The field has its phase about the grid's centre. In the shapes below, a *column* is one set of sources on all the
    nodes, such as one Cartesian part of one element's current.
    """

    def __init__(self, nodes: Chords, dish: Paraboloid, grid: Grid, accuracy_db: float, dtype: DTypeLike) -> None:
        self.nodes = nodes
        self.focal_length = dish.focal_length
        self.grid = grid
        self.dtype = np.dtype(dtype)

        self._x = nodes.x
        self._y = nodes.y
        if dish.distortion is None:  # a distortion need not be symmetric
            if grid.centre[0] == 0 and _are_same(nodes.y, nodes.y[::-1]):
                self._x = _halved(nodes.x)
            self._y = _halved(nodes.y)[-len(self._x) :]

        sag = dish.surface(self._x[:, None], self._y)[2] - self._x[:, None] ** 2 / (4 * self.focal_length)
        self._least_sag = float(sag.min())
        self._sag = sag - self._least_sag
        self._terms = _sag_terms(grid, float(self._sag.max()), accuracy_db)

        bytes_per_row = self._terms * len(self._x) * (2 * self._y.shape[1] + grid.count) * self.dtype.itemsize
        self._rows_at_once = max(1, MATRIX_BYTES // 16 // bytes_per_row)
        self._keeps_matrices = bytes_per_row * grid.count / 2 < MATRIX_BYTES
        self._kept: dict[int, tuple[_Pair, _Pair]] = {}

    def __call__(self, sources: np.ndarray) -> np.ndarray:
        """Sum sources (..., nodes) into fields (..., elevation, azimuth)."""
        count = self.grid.count
        on_chords = sources.reshape(-1, *self.nodes.y.shape)  # (column, chord, node)
        columns = len(on_chords)
        parts_in_x = _even_and_odd(on_chords, 1, len(self._x))
        parts_in_y = _even_and_odd(np.concatenate(parts_in_x), 2, self._y.shape[1])
        fields = np.empty((columns, count, count), self.dtype)
        mirrored_fields = fields[:, ::-1]
        for start in range(count // 2, count, self._rows_at_once):
            rows = slice(start, start + self._rows_at_once)
            (cosine_along, sine_along), across = self._cached_matrices(rows)
            even_in_v = self._two_products(parts_in_y[0], cosine_along, across, columns)
            odd_in_v = self._two_products(parts_in_y[-1], sine_along, across, columns)
            np.add(even_in_v, odd_in_v, out=fields[:, rows])
            np.subtract(even_in_v, odd_in_v, out=mirrored_fields[:, rows])
        return fields.reshape(*sources.shape[:-1], count, count)

    def _two_products(self, sources: np.ndarray, along: np.ndarray, across: _Pair, columns: int) -> np.ndarray:
        """Sum sources along the chords and then across them, and return the field (column, row, azimuth).

        `sources` is (column, chord, node). If the chords are halved, it has all the columns' even parts in x first, and
        then all their odd parts.
        """
        count = self.grid.count
        chords = len(self._x)
        chord_sums = np.empty((along.shape[1], chords, len(sources)), self.dtype)
        np.matmul(along, sources.transpose(1, 2, 0), out=chord_sums.transpose(1, 0, 2))
        by_row = chord_sums.reshape(-1, self._terms * chords, len(sources)).transpose(0, 2, 1)

        cosine_across, sine_across = across
        even_in_u = by_row[:, :columns] @ cosine_across
        odd_in_u = by_row[:, -columns:] @ sine_across
        field = np.empty((len(by_row), columns, count), self.dtype)
        mirrored_field = field[..., ::-1]
        np.add(even_in_u, odd_in_u, out=field[..., count // 2 :])
        np.subtract(even_in_u, odd_in_u, out=mirrored_field[..., count // 2 :])
        return field.transpose(1, 0, 2)

    def _cached_matrices(self, rows: slice) -> tuple[_Pair, _Pair]:
        """Return the matrices that sum along the chords, and those that sum across them, for a block of rows."""
        if rows.start in self._kept:
            return self._kept[rows.start]
        u, v, w = self.grid.directions[:, rows, self.grid.count // 2 :]
        middle_w = (w.max(1) + w.min(1)) / 2
        half_sag = max(self._sag.max() / 2, 1e-300)
        matrices = (self._along_chords(v[:, 0], middle_w, half_sag), self._across_chords(u, w, middle_w, half_sag))
        if self._keeps_matrices:
            self._kept[rows.start] = matrices
        return matrices

    def _along_chords(self, v: np.ndarray, middle_w: np.ndarray, half_sag: float) -> _Pair:
        """Return the first product's matrices (chord, row × term, node). `v` and `middle_w` are (rows,)."""
        shares = lagrange_matrix(self._terms, self._sag / half_sag - 1)
        shares = shares.transpose(0, 2, 1).astype(self.dtype, "C")  # (chord, term, node)
        y_paths = v[:, None] * self._y[:, None]
        sag_paths = middle_w[:, None] * self._sag[:, None]
        pair = self._cosine_and_sine(y_paths, sag_paths, shares[:, None], term_axis=2)
        chords, nodes = self._y.shape
        return [matrix.reshape(chords, -1, nodes) for matrix in pair]

    def _across_chords(self, u: np.ndarray, w: np.ndarray, middle_w: np.ndarray, half_sag: float) -> _Pair:
        """Return the second product's matrices (row, term × chord, azimuth). `u` and `w` are (row, azimuth)."""
        centre_x, _, centre_z = self.grid.centre
        term_sags = half_sag * (1 + chebyshev_nodes(self._terms))
        term_phasors = phasor((w - middle_w[:, None])[:, None] * term_sags[:, None], self.dtype)
        heights = self._x**2 / (4 * self.focal_length) + self._least_sag - centre_z
        x_paths = u[:, None] * (self._x - centre_x)[:, None]
        height_paths = w[:, None] * heights[:, None]
        pair = self._cosine_and_sine(x_paths, height_paths, term_phasors[:, :, None], term_axis=1)
        rows, azimuths = u.shape
        return [matrix.reshape(rows, -1, azimuths) for matrix in pair]

    def _cosine_and_sine(self, paths: np.ndarray, z_paths: np.ndarray, terms: np.ndarray, term_axis: int) -> _Pair:
        """Return cos(k·paths) and j sin(k·paths), each times exp(jk·z_paths) and, along a new axis, each term."""
        wave = phasor(paths, self.dtype)
        z_wave = phasor(z_paths, self.dtype)
        return [np.expand_dims(z_wave * part, term_axis) * terms for part in (wave.real, 1j * wave.imag)]
