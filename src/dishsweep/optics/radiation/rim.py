"""This module finds the field of the fringe currents on a grid, by matrix products that all the elements share.

The field is a sum over the rim's nodes, of a strength times the phase factor exp(jk (u x + v y + w z)). The phase
changes fast with direction, but is the same for every element. The strength differs between elements, but changes
slowly with direction. So the two are separated:

1. Take each node's strength toward only a few directions: `terms` × `terms` Chebyshev nodes of azimuth and elevation.
2. Along the azimuth, turn these values into the coefficients of Chebyshev polynomials.
3. The first product interpolates the strength to each row of the grid, and applies exp(jk v y), which is constant
   along a row. It adds up the two nodes at ±y, which have the same x and z. Such a pair is called a *site* here.
4. The second product applies each polynomial times exp(jk (u x + w z)), and sums over the sites and the polynomials.

As in `surface`, the directions come in fours (±u, ±v), so the matrices cover only a quarter of the grid. The second
product gives the parts of the field that are even and odd in azimuth, and their sum and difference are the two halves.
On a centred dish the nodes also pair up in ±x, so a site has four nodes, and there are half as many sites.

A distortion would break these symmetries. Its phase changes slowly with direction, so it is counted in the strength.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import DTypeLike

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.fields.directions import BORESIGHT, from_az_el
from dishsweep.optics.fields.pattern import Grid, apply_real, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.fields.polarization import Polarization, polarization_vectors
from dishsweep.optics.fields.waves import K, phasor, real_type
from dishsweep.optics.radiation.fringe import Fringe
from dishsweep.optics.radiation.surface import MATRIX_BYTES

MOST_TERMS = 24
"""If this many terms are needed, a grazing ray is in view or close to it. The field is then found by a plain sum."""

_IN_CACHE = 2**18
"""A block of rows holds about this many numbers, so that they stay in the processor's cache."""


def terms_for(fringe: Fringe, field_of_view: float, allowed: np.ndarray, bend: float) -> int:
    """Return how many terms along each axis keep each element's error in the field below `allowed` (n,).

    `field_of_view` is in radians. `bend` is the most, in wavelengths, by which the rim departs from the paraboloid.

    The strength is singular toward a grazing ray, where σ is zero. If the nearest such ray is d times as far from the
    boresight as the edge of the view, each Chebyshev term is smaller than the last by the factor d + √(d² - 1).
    """
    grazing_factor, along_factor = fringe.factors(BORESIGHT[:, None])
    strength = np.linalg.norm(fringe.grazing * grazing_factor + fringe.along * along_factor, axis=0).sum(1)
    fall_needed = max(float((strength / allowed).max()), 1)
    nearest_ray = float(np.arccos(fringe.rays[2].max()))
    distance = max(nearest_ray / field_of_view, 1.02)  # the formula needs d above 1, even if a ray is in view
    fall_per_term = distance + np.sqrt(distance**2 - 1)
    terms_for_strength = np.log(fall_needed) / np.log(fall_per_term)
    terms_for_bend = K * bend * (1 - np.cos(field_of_view))
    return int(np.clip(np.ceil(terms_for_strength + terms_for_bend), 1, MOST_TERMS))


class RimSum:
    """This class gives the same field as `RimOperator`, by the plain sum. It is slower, but needs no expansion."""

    def __init__(self, grid: Grid, co: Polarization) -> None:
        self._directions = grid.directions.reshape(3, -1)
        self._receivers = polarization_vectors(co, self._directions) * grid.shift(self._directions).conj()

    def add(self, fringe: Fringe, out: np.ndarray) -> None:
        """Add the field to `out` (n, co or cross, samples)."""
        out += np.einsum("kcp,cnp->nkp", self._receivers, fringe.field(self._directions))


class RimOperator:
    """This operator turns a `Fringe` at the nodes `dish.rim_nodes(count)` into its co- and cross-polar field on a grid.

    The field has its phase about the grid's centre. In the shapes below, a *column* is one polarization of one element.
    """

    def __init__(
        self, dish: Paraboloid, count: int, grid: Grid, terms: int, co: Polarization, dtype: DTypeLike
    ) -> None:
        self.grid = grid
        self.dtype = np.dtype(dtype)
        self._terms = terms
        self._is_centred = dish.offset == 0

        angles = grid.field_of_view * chebyshev_nodes(terms)
        self._few_directions = from_az_el(angles[:, None], angles[None, :]).reshape(3, -1)
        self._receivers = polarization_vectors(co, self._few_directions).transpose(2, 0, 1).reshape(-1, 3).astype(dtype)

        (x, y), _ = dish.rim_nodes(count)
        unbent = dish.unbent.surface(x, y)  # (3, sign of x, sign of y, nodes in a quarter of the rim)
        bend = (dish.surface(x, y) - unbent)[2].ravel()
        self._bend_phasors = None
        if bend.any():
            self._bend_phasors = phasor(self._few_directions[2][:, None, None, None] * bend, dtype)
        signs_of_x = 1 if self._is_centred else 2
        sites = unbent[:, :signs_of_x, 0].reshape(3, -1)
        self._x, self._y, self._z = sites - np.array(grid.centre)[:, None]

        even_then_odd = np.concatenate([np.arange(0, terms, 2), np.arange(1, terms, 2)])
        self._is_odd = even_then_odd % 2 == 1
        self._to_coefficients = np.linalg.inv(chebvander(chebyshev_nodes(terms), terms - 1))[even_then_odd]
        positive_azimuths = chebyshev_nodes(grid.count)[grid.count // 2 :]
        self._polynomials = chebvander(positive_azimuths, terms - 1).T[even_then_odd]

        matrix_bytes = terms * len(self._x) * grid.count**2 * self.dtype.itemsize / 2
        self._keeps_matrices = matrix_bytes < MATRIX_BYTES / 2
        self._kept: dict[tuple[int, int], list[np.ndarray]] = {}

    def add(self, fringe: Fringe, out: np.ndarray) -> None:
        """Add the field to `out` (n, co or cross, samples)."""
        count = self.grid.count
        first_row = count // 2
        columns = 2 * len(out)
        sources = self._sources(fringe)
        fields = out.reshape(columns, count, count)
        mirrored_fields = fields[:, ::-1]
        numbers_per_row = columns * max(count, 2 * self._terms * len(self._x))
        rows_at_once = max(1, _IN_CACHE // numbers_per_row)
        for start in range(first_row, count, rows_at_once):
            end = min(start + rows_at_once, count)
            above, below = self._field_on_rows(sources, start, end, columns)
            fields[:, start:end] += above.swapaxes(0, 1)
            # The middle row of an odd grid is its own mirror image, and must be added only once.
            skipped = 1 if count % 2 == 1 and start == first_row else 0
            mirrored_fields[:, start + skipped : end] += below[skipped:].swapaxes(0, 1)

    def _field_on_rows(self, sources: list[np.ndarray], start: int, end: int, columns: int) -> np.ndarray:
        """Return the field (±v, row, column, azimuth) on the rows from `start` to `end` and on their mirror images."""
        count = self.grid.count
        rows = end - start
        to_rows, *to_azimuths = self._cached_matrices(start, end)
        even_and_odd = []
        for matrix, source in zip(to_azimuths, sources, strict=True):
            on_rows = np.empty((2 * rows, len(self._x), self._terms * columns), self.dtype)
            np.matmul(to_rows, source, out=on_rows.transpose(1, 0, 2))
            even_and_odd.append(on_rows.reshape(2, rows, -1, columns).swapaxes(2, 3) @ matrix)
        even, odd = even_and_odd
        field = np.empty((2, rows, columns, count), self.dtype)
        mirrored_field = field[..., ::-1]
        np.add(even, odd, out=field[..., count // 2 :])
        np.subtract(even, odd, out=mirrored_field[..., count // 2 :])
        return field

    def _sources(self, fringe: Fringe) -> list[np.ndarray]:
        """Return the expanded strengths that make the parts of the field that are even and odd in azimuth.

        Each is (site, sign of y × node of the elevation, polynomial × column).
        """
        terms = self._terms
        _, elements, nodes = fringe.along.shape
        strengths = np.zeros((terms**2, 2, elements, nodes), self.dtype)
        for factor, source in zip(fringe.factors(self._few_directions), (fringe.grazing, fringe.along), strict=True):
            strengths += (self._receivers @ source.reshape(3, -1)).reshape(strengths.shape) * factor[:, None]
        if self._bend_phasors is not None:
            strengths *= self._bend_phasors

        expanded = apply_real(self._to_coefficients, strengths.reshape(terms, -1))
        # The axes are (polynomial, elevation, co or cross, element, sign of x, sign of y, node in a quarter).
        expanded = expanded.reshape(terms, terms, 2, elements, 2, 2, -1)
        # They become (sign of x, node in a quarter, sign of y, elevation, polynomial, element, co or cross).
        expanded = expanded.transpose(4, 6, 5, 1, 0, 3, 2)
        shape = (len(self._x), 2 * terms, -1)
        if not self._is_centred:
            unpaired = expanded.reshape(shape)
            return [unpaired, unpaired]
        plus_x, minus_x = expanded
        parity = np.where(self._is_odd, -1, 1).astype(np.float32)[:, None, None]
        return [(plus_x + sign * parity * minus_x).reshape(shape) for sign in (1, -1)]

    def _cached_matrices(self, start: int, end: int) -> list[np.ndarray]:
        """Return the first product's matrix for these rows, and then the second product's even and odd matrices."""
        if (start, end) in self._kept:
            return self._kept[start, end]
        rows = slice(start, end)
        matrices = [self._row_matrix(rows), *self._azimuth_matrices(rows)]
        if self._keeps_matrices:
            self._kept[start, end] = matrices
        return matrices

    def _row_matrix(self, rows: slice) -> np.ndarray:
        """Return the first product's matrix (site, ±v × row, sign of y × node of the elevation)."""
        v = self.grid.directions[1, rows, self.grid.count // 2]
        wave = phasor(self._y[:, None] * np.concatenate([v, -v]), self.dtype)
        both_signs_of_y = np.stack([wave, wave.conj()], 2)
        upper_rows = chebyshev_nodes(self.grid.count)[rows]
        all_rows = np.concatenate([upper_rows, -upper_rows])
        interpolator = lagrange_matrix(self._terms, all_rows).astype(real_type(self.dtype))
        matrix = both_signs_of_y[..., None] * interpolator[:, None]
        return matrix.reshape(len(self._x), len(all_rows), -1)

    def _azimuth_matrices(self, rows: slice) -> np.ndarray:
        """Return the second product's matrices (even or odd in azimuth, row, site × polynomial, azimuth)."""
        u, _, w = self.grid.directions[:, rows, self.grid.count // 2 :]
        row_count, azimuth_count = u.shape
        x_wave = phasor(u[:, None] * self._x[:, None], self.dtype)
        z_wave = phasor(w[:, None] * self._z[:, None], self.dtype)
        even_wave = z_wave * x_wave.real
        odd_wave = z_wave * (1j * x_wave.imag)
        matrices = np.empty((2, row_count, len(self._x), self._terms, azimuth_count), self.dtype)
        for term, polynomial in enumerate(self._polynomials.astype(real_type(self.dtype))):
            # An odd polynomial times the odd wave is even, and times the even wave is odd.
            gives_even, gives_odd = (odd_wave, even_wave) if self._is_odd[term] else (even_wave, odd_wave)
            np.multiply(gives_even, polynomial, out=matrices[0, :, :, term])
            np.multiply(gives_odd, polynomial, out=matrices[1, :, :, term])
        return matrices.reshape(2, row_count, -1, azimuth_count)
