"""This module holds far fields that are sampled over the field of view, and interpolates between the samples.

The field of sources of a finite size is band-limited in azimuth and in elevation, right up to the horizon. So its
samples on a Chebyshev grid of these two angles give it everywhere. The interpolation is a product with one small
matrix for each angle, which comes from the barycentric form of Lagrange's formula.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.arguments import wrong_shape
from dishsweep.optics.fields.directions import from_az_el, to_az_el
from dishsweep.optics.fields.waves import phasor, real_type

# These are the indices of the two polarizations in a pattern.
CO = 0
CROSS = 1

_VALUES_IN_MEMORY = 2**22
"""`Pattern.sample` holds about this many numbers at once, to limit its memory."""

_VALUES_IN_CACHE = 2**16
"""`Pattern.own` holds about this many numbers in each array, so that they stay in the processor's cache."""

_NUDGE = 3.7e-14
"""Every point is moved by this share of the range, so that a point that was put on a node does not divide by zero."""

_MOST_LOCAL_SHARE = 0.7
"""`Pattern.own_nearby` saves time only if its small grid has at most this share of the nodes along each axis."""

_LARGEST_SUM = 1e12
"""A barycentric sum above this shows an angle on a node. The product of two smaller ones fits in single precision."""


def chebyshev_nodes(count: int) -> np.ndarray:
    """Return the roots of the Chebyshev polynomial of degree `count`, in ascending order."""
    return np.sin(np.pi * (np.arange(count) - (count - 1) / 2) / count)


def _barycentric_weights(count: int) -> np.ndarray:
    """Return the weights (count,) of the barycentric formula for the Chebyshev nodes."""
    return (-1.0) ** np.arange(count) * np.sqrt(1 - chebyshev_nodes(count) ** 2)


def _barycentric(nodes: np.ndarray, weights: np.ndarray, at: np.ndarray, dtype: DTypeLike = float) -> np.ndarray:
    """Return the matrix (..., nodes) that interpolates from the nodes to the points `at` (...).

    Each row is weights / (point - nodes), divided by its sum. The work is done in place, for speed.
    """
    nudged = at + _NUDGE * nodes[-1] + 1e-30
    matrix = np.empty((*at.shape, len(nodes)), dtype)
    np.subtract(nudged[..., None], nodes, out=matrix, casting="same_kind")
    np.divide(weights.astype(dtype), matrix, out=matrix)
    row_sums = matrix @ np.ones(len(nodes), dtype)
    matrix *= 1 / row_sums[..., None]
    return matrix


def lagrange_matrix(count: int, at: np.ndarray) -> np.ndarray:
    """Return the matrix (..., count) that interpolates from `chebyshev_nodes(count)` to the points `at` in [-1, 1]."""
    return _barycentric(chebyshev_nodes(count), _barycentric_weights(count), at)


def apply_real(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return `matrix @ values` for a real matrix and complex values, at half the cost of a complex product."""
    if values.strides[-1] != values.itemsize:
        values = np.ascontiguousarray(values)
    real = real_type(values.dtype)
    return (matrix.astype(real, copy=False) @ values.view(real)).view(values.dtype)


def _runs(owner: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Yield each value of an ascending array, with the start and the end of its run."""
    if len(owner):
        starts = [0, *(np.flatnonzero(owner[1:] != owner[:-1]) + 1).tolist()]
        yield from zip(owner[starts].tolist(), starts, [*starts[1:], len(owner)], strict=True)


@dataclass(frozen=True)
class Grid:
    """A grid has count × count directions, which cover a cone about the boresight.

    Attributes
    ----------
    field_of_view
        The half-angle of the cone, in radians.
    count
        The number of azimuths, which is also the number of elevations.
    centre
        The point on the plane y = 0, in wavelengths, about which the phases of the fields vary most slowly.
    resolution
        The width of the narrowest lobe, in radians. It is about λ/D.
    """

    field_of_view: float
    count: int
    centre: tuple[float, float, float]
    resolution: float

    @cached_property
    def angles(self) -> np.ndarray:
        """Return the sampled azimuths (count,), in radians. They are also the sampled elevations."""
        return self.field_of_view * chebyshev_nodes(self.count)

    @cached_property
    def directions(self) -> np.ndarray:
        """Return the sampled directions (3, elevation, azimuth)."""
        return from_az_el(self.angles[None, :], self.angles[:, None])

    @cached_property
    def _weights(self) -> np.ndarray:
        return _barycentric_weights(self.count)

    def count_over(self, length: float) -> int:
        """Return how many Chebyshev nodes hold a field along a line of `length` radians, to about -80 dB.

        The grid's own count bounds how far the field's phase can turn. The second term is the usual excess bandwidth.
        """
        phase = self.count * length / (2 * self.field_of_view)
        return int(phase + 3.5 * phase ** (1 / 3)) + 1

    def interpolator(self, angles: np.ndarray, dtype: DTypeLike = float) -> np.ndarray:
        """Return the matrix (..., count) that interpolates from the samples along either axis to the angles (...)."""
        return _barycentric(self.angles, self._weights, angles, dtype)

    def barycentric_terms(self, angles: np.ndarray, dtype: DTypeLike) -> tuple[np.ndarray, np.ndarray]:
        """Return terms (count, P) and their sums (P,). Divided by its sum, each column is an angle's `interpolator`.

        This is quicker for many angles, because NumPy's loops run along them, and the division is left for the result.
        """
        # One matrix product gives every (angle - node) / weight.
        differences = self._difference_rows.astype(dtype) @ np.stack([angles, np.ones_like(angles)], dtype=dtype)
        with np.errstate(all="ignore"):
            terms = np.reciprocal(differences, out=differences)
            sums = np.ones(self.count, dtype) @ terms
        on_node = ~(np.abs(sums) < _LARGEST_SUM)  # this form also catches NaN
        if on_node.any():
            terms[:, on_node] = self.interpolator(angles[on_node]).T
            sums[on_node] = 1
        return terms, sums

    @cached_property
    def _difference_rows(self) -> np.ndarray:
        return np.column_stack([1 / self._weights, -self.angles / self._weights])

    def shift(self, directions: np.ndarray, dtype: DTypeLike = np.complex128) -> np.ndarray:
        """Return the factor (...) that moves a field's phase reference from the grid's centre to the vertex."""
        x, y, z = self.centre
        return phasor(x * directions[0] + y * directions[1] + z * directions[2], dtype)


@dataclass(frozen=True, eq=False)
class Pattern:
    """A pattern holds fields on a grid. Its `samples` are (..., elevation, azimuth), and |field|² is gain.

    The phase of the samples refers to the grid's centre. The leading axis of a beam is (co or cross), and the leading
    axes of a basis are (element, co or cross).
    """

    grid: Grid
    samples: np.ndarray

    def __getitem__(self, index: int | slice | tuple | np.ndarray) -> "Pattern":
        return Pattern(self.grid, self.samples[index])

    def at(self, directions: np.ndarray) -> np.ndarray:
        """Return the fields toward any directions in the field of view.

        Parameters
        ----------
        directions : array_like, shape (3, *shape)
            Unit vectors in the reflector's frame, as `direction` makes them.

        Returns
        -------
        ndarray, shape (..., *shape)
            The complex fields, whose phase refers to the vertex. They are NaN beyond the sampled square of azimuth
            and elevation.

        Raises
        ------
        ValueError
            If the first axis of `directions` does not have the length 3.
        """
        shape = np.shape(directions)
        if shape[:1] != (3,):
            raise wrong_shape("directions", shape, "(3, ...), as direction(theta, phi) gives it")
        flat = np.reshape(directions, (3, -1))
        azimuth, elevation = to_az_el(flat)
        edge = self.grid.field_of_view
        inside = np.maximum(np.abs(azimuth), np.abs(elevation)) <= edge * (1 + 1e-9)
        values = self.sample(np.where(inside, azimuth, 0), np.where(inside, elevation, 0))
        values = values * np.where(inside, self.grid.shift(flat), np.nan)
        return values.reshape(self.samples.shape[:-2] + shape[1:])

    def sample(self, azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        """Return the fields (..., P) at P pairs of angles. Their phase refers to the grid's centre."""
        real = real_type(self.samples.dtype)
        step = max(1, _VALUES_IN_MEMORY * self.grid.count // max(self.samples.size, 1))
        parts = []
        for start in range(0, max(len(azimuth), 1), step):
            block = slice(start, start + step)
            rows = apply_real(self.grid.interpolator(elevation[block], real), self.samples)
            to_azimuth = self.grid.interpolator(azimuth[block], real)
            parts.append(np.vecdot(to_azimuth.astype(rows.dtype), rows))
        return np.concatenate(parts, -1)

    @cached_property
    def stack(self) -> np.ndarray:
        """Return the samples with one leading axis, as (fields, elevation, azimuth)."""
        return np.ascontiguousarray(self.samples).reshape(-1, self.grid.count, self.grid.count)

    @cached_property
    def planar(self) -> np.ndarray:
        """Return the `stack` with its real and imaginary parts apart, as (fields, 2, elevation, azimuth)."""
        return np.stack([self.samples.real, self.samples.imag], -3).reshape(-1, 2, self.grid.count, self.grid.count)

    @cached_property
    def precise(self) -> "Pattern":
        """Return the `stack` as a pattern in double precision, for differences between close directions."""
        return Pattern(self.grid, self.stack.astype(complex, copy=False))

    def own_rows(self, owner: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return `rows[i] @ stack[owner[i]]` for every i, with the shape (P, k, count).

        `rows` (P, k, count) holds interpolators to elevations. `owner` (P,) says which field of the stack each one is
        for. The owners must ascend, so that each field needs only one matrix product.
        """
        real = rows.dtype
        stack = self.stack.view(real)
        result = np.empty((*rows.shape[:2], 2 * self.grid.count), real)
        flat_rows = rows.reshape(-1, self.grid.count)
        flat_result = result.reshape(-1, 2 * self.grid.count)
        for field, start, end in _runs(owner):
            run = slice(start * rows.shape[1], end * rows.shape[1])
            np.dot(flat_rows[run], stack[field], out=flat_result[run])
        return result.view(self.samples.dtype)

    def own(self, owner: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return the field `stack[owner[i]]` toward `directions[:, i]` for every i, with the shape (P, ...).

        `directions` is (3, P, ...), and the owners (P,) must ascend. The phase refers to the grid's centre. A
        direction beyond the sampled square is moved to its edge.
        """
        return self._own_at(owner, self._angles_of(directions)).reshape(directions.shape[1:])

    def own_nearby(self, owner: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return what `own` does, for many directions (3, P, ...) that lie close together for each owner.

        Each field is first resampled on a small grid that covers only its own directions. That needs fewer nodes.
        """
        angles = self._angles_of(directions)
        low = angles.min(-1, keepdims=True)
        high = angles.max(-1, keepdims=True)
        middle = (high + low) / 2
        half_width = np.maximum(high - middle, 1e-9)
        count = self.grid.count_over(2 * float(half_width.max()))
        if count > _MOST_LOCAL_SHARE * self.grid.count:
            return self._own_at(owner, angles).reshape(directions.shape[1:])
        local_grid = replace(self.grid, field_of_view=1.0, count=count)
        real = real_type(self.samples.dtype)
        to_azimuths, to_elevations = self.grid.interpolator(middle + half_width * local_grid.angles, real)
        at_elevations = apply_real(to_elevations, self.stack[owner])
        local = Pattern(local_grid, apply_real(to_azimuths, at_elevations.swapaxes(1, 2)).swapaxes(1, 2))
        return local._own_at(np.arange(len(owner)), (angles - middle) / half_width).reshape(directions.shape[1:])

    def _angles_of(self, directions: np.ndarray) -> np.ndarray:
        """Return the azimuths and elevations (2, P, k) of directions (3, P, ...), within the sampled square."""
        edge = self.grid.field_of_view
        flat = directions.reshape(3, directions.shape[1], math.prod(directions.shape[2:]))
        return np.clip(to_az_el(flat), -edge, edge)

    def _own_at(self, owner: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """Return the field `stack[owner[i]]` at the azimuths and elevations `angles[:, i]`, as a flat array."""
        count = self.grid.count
        per_owner = angles.shape[2]
        angles = angles.reshape(2, -1)
        planar = self.planar.reshape(-1, 2 * count, count)
        parts = np.empty((2, angles.shape[1]), planar.dtype)
        owners_at_once = max(1, _VALUES_IN_CACHE // (count * max(per_owner, 1)))
        for first in range(0, len(owner), owners_at_once):
            owners = owner[first : first + owners_at_once]
            block = slice(first * per_owner, (first + len(owners)) * per_owner)
            to_azimuth, azimuth_sums = self.grid.barycentric_terms(angles[0, block], planar.dtype)
            to_elevation, elevation_sums = self.grid.barycentric_terms(angles[1, block], planar.dtype)
            at_azimuths = np.empty((2 * count, to_azimuth.shape[1]), planar.dtype)
            for field, start, end in _runs(owners):
                run = slice(start * per_owner, end * per_owner)
                np.matmul(planar[field], to_azimuth[:, run], out=at_azimuths[:, run])
            np.einsum("kep,ep->kp", at_azimuths.reshape(2, count, -1), to_elevation, out=parts[:, block])
            parts[:, block] /= azimuth_sums * elevation_sums
        return parts.T.copy().view(self.samples.dtype).ravel()

    def on_rows(self, azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        """Return the fields (..., R, P) on R rows, each of one `elevation` (R,) and its own `azimuth` (R, P).

        Their phase refers to the grid's centre.
        """
        count = self.grid.count
        rows = apply_real(self.grid.interpolator(elevation), self.samples.reshape(-1, count, count))
        values = apply_real(self.grid.interpolator(azimuth, real_type(rows.dtype)), rows.transpose(1, 2, 0))
        return values.transpose(2, 0, 1).reshape(self.samples.shape[:-2] + azimuth.shape)

    def on_mesh(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the fields (..., elevation, azimuth) on a mesh. Their phase refers to the grid's centre.

        `columns` is the `Grid.interpolator` of the mesh's azimuths, and `rows` is that of its elevations.
        """
        at_azimuths = apply_real(columns, self.samples.swapaxes(-1, -2))
        return apply_real(rows, at_azimuths.swapaxes(-1, -2))

    def power_on_mesh(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return |field|² (fields, elevation, azimuth) of the `stack`, on the mesh of `on_mesh`."""
        planar = self.planar
        columns = columns.T.astype(planar.dtype, order="C")
        rows = rows.astype(planar.dtype)
        count = self.grid.count
        power = np.empty((len(planar), len(rows), columns.shape[1]), planar.dtype)
        at_once = max(1, _VALUES_IN_CACHE // (len(rows) * columns.shape[1]))
        for start in range(0, len(planar), at_once):
            block = slice(start, start + at_once)
            at_azimuths = planar[block].reshape(-1, count) @ columns
            parts = rows @ at_azimuths.reshape(-1, 2, count, columns.shape[1])
            np.square(parts, out=parts)
            np.add(parts[:, 0], parts[:, 1], out=power[block])
        return power
