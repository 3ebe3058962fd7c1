"""Far fields sampled over the field of view, and their values between the samples.

A field of bounded sources is band-limited in azimuth and elevation, right up to the horizon. Its samples on a
Chebyshev grid of these angles therefore give it everywhere, through two small matrices.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.fields.directions import from_az_el, to_az_el
from dishsweep.optics.fields.waves import phasor, real_type

CO, CROSS = 0, 1
_BLOCK = 2**22  # numbers held at once while interpolating
_IN_CACHE = 2**16
_ASIDE = 3.7e-14  # of the range: keeps a point that was put on a node from dividing by zero


def chebyshev_nodes(count: int) -> np.ndarray:
    """The ascending roots of the Chebyshev polynomial of degree `count`."""
    return np.sin(np.pi * (np.arange(count) - (count - 1) / 2) / count)


def _barycentric_weights(count: int) -> np.ndarray:
    return (-1.0) ** np.arange(count) * np.sqrt(1 - chebyshev_nodes(count) ** 2)


def _barycentric(nodes: np.ndarray, weights: np.ndarray, at: np.ndarray, dtype: DTypeLike = float) -> np.ndarray:
    apart = np.empty((*at.shape, len(nodes)), dtype)
    np.subtract((at + _ASIDE * nodes[-1] + 1e-30)[..., None], nodes, out=apart, casting="same_kind")
    matrix = np.divide(weights.astype(dtype), apart, out=apart)
    matrix *= 1 / (matrix @ np.ones(len(nodes), dtype))[..., None]
    return matrix


def lagrange_matrix(count: int, at: np.ndarray) -> np.ndarray:
    """The matrix (..., count) from values at `chebyshev_nodes(count)` to values `at` points of [-1, 1]."""
    return _barycentric(chebyshev_nodes(count), _barycentric_weights(count), at)


def apply_real(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`matrix @ values` for a real matrix and complex values, at half the cost of a complex product."""
    if values.strides[-1] != values.itemsize:
        values = np.ascontiguousarray(values)
    real = real_type(values.dtype)
    return (matrix.astype(real, copy=False) @ values.view(real)).view(values.dtype)


@dataclass(frozen=True)
class Grid:
    """count × count directions that cover a cone of half-angle `field_of_view` about the boresight.

    centre: the point on the plane y = 0, in wavelengths, about which the fields vary most slowly.
    resolution: the width in radians of the narrowest lobe, about λ/D.
    """

    field_of_view: float
    count: int
    centre: tuple[float, float, float]
    resolution: float

    @cached_property
    def angles(self) -> np.ndarray:
        """The sampled azimuths, which are also the sampled elevations."""
        return self.field_of_view * chebyshev_nodes(self.count)

    @cached_property
    def directions(self) -> np.ndarray:
        """(3, elevation, azimuth)."""
        return from_az_el(self.angles[None, :], self.angles[:, None])

    @cached_property
    def _weights(self) -> np.ndarray:
        return _barycentric_weights(self.count)

    def interpolator(self, angles: np.ndarray, dtype: DTypeLike = float) -> np.ndarray:
        """The matrix (..., count) from the samples along either axis to the given angles."""
        return _barycentric(self.angles, self._weights, angles, dtype)

    def shift(self, directions: np.ndarray, dtype: DTypeLike = np.complex128) -> np.ndarray:
        """The factor that moves a field's phase reference from the grid's centre to the vertex."""
        x, y, z = self.centre
        return phasor(x * directions[0] + y * directions[1] + z * directions[2], dtype)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Fields on a grid: samples (..., elevation, azimuth), with their phase about the grid's centre.

    A beam has the leading axis (co, cross), and a basis has (element, co or cross). |field|² is gain.
    """

    grid: Grid
    samples: np.ndarray

    def __getitem__(self, index: int | slice | tuple | np.ndarray) -> "Pattern":
        return Pattern(self.grid, self.samples[index])

    def at(self, directions: np.ndarray) -> np.ndarray:
        """The fields (..., *shape) toward directions (3, *shape), with their phase about the vertex.

        Directions beyond the sampled square give NaN.
        """
        flat = np.reshape(directions, (3, -1))
        azimuth, elevation = to_az_el(flat)
        edge = self.grid.field_of_view
        inside = np.maximum(np.abs(azimuth), np.abs(elevation)) <= edge * (1 + 1e-9)
        values = self.sample(np.where(inside, azimuth, 0), np.where(inside, elevation, 0))
        values = values * np.where(inside, self.grid.shift(flat), np.nan)
        return values.reshape(self.samples.shape[:-2] + np.shape(directions)[1:])

    def sample(self, azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        """Fields (..., P) at scattered angles (P,). The phase is about the grid's centre."""
        real = real_type(self.samples.dtype)
        step = max(1, _BLOCK * self.grid.count // max(self.samples.size, 1))
        parts = []
        for start in range(0, max(len(azimuth), 1), step):
            rows = apply_real(self.grid.interpolator(elevation[start : start + step], real), self.samples)
            across = self.grid.interpolator(azimuth[start : start + step], real)
            parts.append(np.vecdot(across.astype(rows.dtype), rows))
        return np.concatenate(parts, -1)

    @cached_property
    def stack(self) -> np.ndarray:
        """The samples as (fields, elevation, azimuth)."""
        return np.ascontiguousarray(self.samples).reshape(-1, self.grid.count, self.grid.count)

    @cached_property
    def precise(self) -> "Pattern":
        """The same in double precision, for differences between close directions."""
        return Pattern(self.grid, self.stack.astype(complex, copy=False))

    def own_rows(self, owner: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """`rows[i] @ stack[owner[i]]` for interpolators (P, k, count) and ascending owners (P,)."""
        real = rows.dtype
        stack, lines = self.stack.view(real), np.empty((*rows.shape[:2], 2 * self.grid.count), real)
        starts = [0, *(np.flatnonzero(owner[1:] != owner[:-1]) + 1), len(owner)] if len(owner) else []
        for start, end in pairwise(starts):
            np.dot(
                rows[start:end].reshape(-1, rows.shape[2]),
                stack[owner[start]],
                lines[start:end].reshape(-1, lines.shape[2]),
            )
        return lines.view(self.samples.dtype)

    def own(self, owner: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Of the `stack`, field `owner[i]` toward `directions[:, i]` (3, P, ...), phased about the grid's centre.

        The owners ascend. Directions beyond the sampled square are taken to its edge.
        """
        real, edge, count = real_type(self.samples.dtype), self.grid.field_of_view, self.grid.count
        angles = np.clip(to_az_el(directions.reshape(3, len(owner), math.prod(directions.shape[2:]))), -edge, edge)
        values, step = np.empty(angles.shape[1:], self.samples.dtype), max(1, _IN_CACHE // (count * angles.shape[2]))
        for start in range(0, len(owner), step):
            some = slice(start, start + step)
            across, rows = self.grid.interpolator(angles[:, some], real)
            values[some] = np.vecdot(across.astype(values.dtype), self.own_rows(owner[some], rows))
        return values.reshape(directions.shape[1:])

    def on_rows(self, azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        """Fields (..., R, P) on rows: elevation (R,), azimuth (R, P). The phase is about the grid's centre."""
        n = self.grid.count
        rows = apply_real(self.grid.interpolator(elevation), self.samples.reshape(-1, n, n))
        values = apply_real(self.grid.interpolator(azimuth, real_type(rows.dtype)), rows.transpose(1, 2, 0))
        return values.transpose(2, 0, 1).reshape(self.samples.shape[:-2] + azimuth.shape)

    def on_mesh(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Fields (..., elevation, azimuth) on a mesh, phased about the grid's centre.

        `columns` and `rows` are the `Grid.interpolator` of its azimuths and of its elevations.
        """
        across = apply_real(columns, self.samples.swapaxes(-1, -2))
        return apply_real(rows, across.swapaxes(-1, -2))
