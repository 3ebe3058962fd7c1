"""The fringe currents' field on a grid, as matrix products that every element shares.

A node's strength changes slowly with direction, so it is taken toward a few directions only, and expanded in
Chebyshev polynomials of the azimuth and the elevation. What is left is the node's phase. As in `radiation`, the
directions come in fours that share their matrices, and the nodes in pairs ±y or, on a centred dish, in fours.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import DTypeLike

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.fields.directions import from_az_el
from dishsweep.optics.fields.pattern import Grid, apply_real, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.fields.polarization import Polarization, receivers
from dishsweep.optics.fields.waves import K, phasor
from dishsweep.optics.radiation.fringe import Fringe
from dishsweep.optics.radiation.surface import MATRIX_BYTES

MOST_TERMS = 24
"""Where fewer will not do, a grazing ray is in view or close to it, and the field is summed plainly."""

_IN_CACHE = 2**18


def terms_for(fringe: Fringe, view: float, allowed: np.ndarray, bend: float) -> int:
    """The terms along each axis that hold each element's error below `allowed` (n,).

    They fall as fast as the nearest grazing ray, where σ has its root, is far from the view. `bend` is the most by
    which the rim is off the paraboloid.
    """
    first, second = fringe.shares(np.array([[0.0], [0.0], [1.0]]))
    strength = np.linalg.norm(fringe.grazing * first + fringe.along * second, axis=0).sum(1)
    distance = max(float(np.arccos(fringe.rays[2].max())) / view, 1.02)
    terms = np.log(max(float((strength / allowed).max()), 1)) / np.log(distance + np.sqrt(distance**2 - 1))
    return int(np.clip(np.ceil(terms + K * bend * (1 - np.cos(view))), 1, MOST_TERMS))


class RimSum:
    """What `RimOperator` does, by the plain sum."""

    def __init__(self, grid: Grid, co: Polarization) -> None:
        self._directions = grid.directions.reshape(3, -1)
        self._receivers = receivers(co, self._directions) * grid.shift(self._directions).conj()

    def add(self, fringe: Fringe, out: np.ndarray) -> None:
        out += np.einsum("kcp,cnp->nkp", self._receivers, fringe.field(self._directions))


class RimOperator:
    """From a `Fringe` at `dish.rim_nodes(count)` to its co- and cross-polar field, phased about the grid's centre."""

    def __init__(
        self, dish: Paraboloid, count: int, grid: Grid, terms: int, co: Polarization, dtype: DTypeLike
    ) -> None:
        self.grid, self.dtype, self._terms, self._mirrored = grid, np.dtype(dtype), terms, dish.offset == 0
        (x, y), angles = dish.rim_nodes(count)[0], grid.field_of_view * chebyshev_nodes(terms)
        flat = dish.unbent.surface(x, y)
        self._toward = from_az_el(angles[:, None], angles[None, :]).reshape(3, -1)
        self._receivers = receivers(co, self._toward).transpose(2, 0, 1).reshape(-1, 3).astype(dtype)
        bend = (dish.surface(x, y) - flat)[2].ravel()
        self._bent = phasor(self._toward[2][:, None, None, None] * bend, dtype) if bend.any() else None
        own = flat[:, : 1 if self._mirrored else 2, 0].reshape(3, -1) - np.array(grid.centre)[:, None]
        self._x, self._y, self._z = own
        order = np.concatenate([np.arange(0, terms, 2), np.arange(1, terms, 2)])  # the even polynomials first
        self._expand = np.linalg.inv(chebvander(chebyshev_nodes(terms), terms - 1))[order]
        self._polynomials = chebvander(chebyshev_nodes(grid.count)[grid.count // 2 :], terms - 1).T[order]
        small = terms * len(self._x) * grid.count**2 * self.dtype.itemsize / 2 < MATRIX_BYTES / 2
        self._kept: dict[tuple[int, int], list[np.ndarray]] | None = {} if small else None

    def add(self, fringe: Fringe, out: np.ndarray) -> None:
        """Add the field to `out` (n, 2, samples)."""
        count, first, terms, columns = self.grid.count, self.grid.count // 2, self._terms, 2 * len(out)
        sources, fields = self._sources(fringe), out.reshape(columns, count, count)
        step = max(1, _IN_CACHE // (columns * max(count, 2 * terms * len(self._x))))
        for start in range(first, count, step):
            along, *across = self._block(start, min(start + step, count))
            rows = len(across[0])
            sides = []
            for matrix, part in zip(across, sources, strict=True):
                partial = np.empty((2 * rows, len(self._x), terms * columns), self.dtype)
                np.matmul(along, part, out=partial.transpose(1, 0, 2))
                sides.append(partial.reshape(2, rows, -1, columns).swapaxes(2, 3) @ matrix)
            both = np.empty((2, rows, columns, count), self.dtype)
            np.add(sides[0], sides[1], out=both[..., first:])
            np.subtract(sides[0], sides[1], out=both[..., ::-1][..., first:])
            fields[:, start : start + rows] += both[0].swapaxes(0, 1)
            middle = int(count % 2 and start == first)  # that row is its own mirror image
            fields[:, ::-1][:, start + middle : start + rows] += both[1, middle:].swapaxes(0, 1)

    def _sources(self, fringe: Fringe) -> list[np.ndarray]:
        """For the parts even and odd in azimuth: (place, sign of y × elevation's node, polynomial × column)."""
        terms, (_, n, nodes) = self._terms, fringe.along.shape
        strengths = np.zeros((terms**2, 2, n, nodes), self.dtype)
        for share, source in zip(fringe.shares(self._toward), (fringe.grazing, fringe.along), strict=True):
            strengths += (self._receivers @ source.reshape(3, -1)).reshape(strengths.shape) * share[:, None]
        if self._bent is not None:
            strengths *= self._bent
        expanded = apply_real(self._expand, strengths.reshape(terms, -1)).reshape(terms, terms, 2, n, 2, 2, -1)
        by_x = expanded.transpose(4, 6, 5, 1, 0, 3, 2)
        if not self._mirrored:
            return 2 * [by_x.reshape(len(self._x), 2 * terms, -1)]
        parity = np.where(np.arange(terms) < (terms + 1) // 2, 1, -1).astype(np.float32)[:, None, None]
        return [(by_x[0] + sign * parity * by_x[1]).reshape(len(self._x), 2 * terms, -1) for sign in (1, -1)]

    def _block(self, start: int, end: int) -> list[np.ndarray]:
        if self._kept is None:
            return self._matrices(slice(start, end))
        if (start, end) not in self._kept:
            self._kept[start, end] = self._matrices(slice(start, end))
        return self._kept[start, end]

    def _matrices(self, rows: slice) -> list[np.ndarray]:
        """For the elevation (place, ±row, sign of y × node); even and odd for the azimuth (row, place × term, az)."""
        grid, terms = self.grid, self._terms
        u, v, w = grid.directions[:, rows, grid.count // 2 :]
        at = np.concatenate([sign * chebyshev_nodes(grid.count)[rows] for sign in (1, -1)])
        wave = phasor(self._y[:, None] * np.concatenate([v[:, 0], -v[:, 0]]), self.dtype)
        along = np.stack([wave, wave.conj()], 2)[..., None] * lagrange_matrix(terms, at)[:, None].astype(
            wave.real.dtype
        )
        wave, lifted = (phasor(c[:, None] * p[:, None], self.dtype) for c, p in ((u, self._x), (w, self._z)))
        pair, evens = (lifted * wave.real, lifted * (1j * wave.imag)), (terms + 1) // 2
        across = np.empty((2, len(u), len(self._x), terms, u.shape[1]), self.dtype)
        for i, polynomial in enumerate(self._polynomials.astype(wave.real.dtype)):
            for side in range(2):
                np.multiply(pair[(side + (i >= evens)) % 2], polynomial, out=across[side, :, :, i])
        return [along.reshape(len(self._x), len(at), -1), *across.reshape(2, len(u), -1, u.shape[1])]
