"""This module gives the fields of beams in any direction, for the search of a mask.

In the field of view they come from the basis. Beyond it they come from the `WideFields` of its antenna. Co- and
cross-polar follow Ludwig's third definition everywhere, as in `whole_sphere`. The phase of a field has no fixed
reference here, but it is the same for all the ports toward one direction.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dishsweep.metrics.window import in_view
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.directions import BORESIGHT, cross, direction, from_az_el, polar_angles, to_az_el
from dishsweep.optics.fields.pattern import Pattern
from dishsweep.optics.fields.polarization import polarization_vectors
from dishsweep.optics.fields.waves import squared
from dishsweep.optics.radiation.wide import FRONT, REAR, WideFields, wide_fields

VIEW = 0
"""A mesh covers the `VIEW`, or the `FRONT` or the `REAR` half of the sphere."""

NEAREST_TO_REAR = 1e-4
"""Ludwig's axes have no value straight behind the dish. No field is taken nearer to that than so many radians."""

_MESH_SAMPLES_PER_LOBE = 3.5  # a lobe's top is then at most 1.8 dB above its highest sample
_VALUES_AT_ONCE = 2**21


class Sky:
    """The part of the sphere in which a piece of a mask needs the fields of a basis's ports.

    If `is_wide` is false, that is only the field of view. Otherwise it is the great circle whose axis is `normal` (3,)
    or, if there is no `normal`, the whole sphere.
    """

    def __init__(self, basis: Basis, is_wide: bool, normal: np.ndarray | None = None) -> None:
        self.basis = basis
        self.is_wide = is_wide
        self.normal = normal

    @cached_property
    def wide(self) -> WideFields:
        """Return the elements' fields beyond the view."""
        return wide_fields(self.basis.antenna)

    @property
    def resolution(self) -> float:
        """Return the width of the narrowest lobe, in radians."""
        if self.is_wide:
            return min(self.basis.grid.resolution, self.wide.axis.resolution)
        return self.basis.grid.resolution

    @cached_property
    def circle(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the great circle's direction (3,) that is nearest to the boresight, and one (3,) on the horizon."""
        assert self.normal is not None
        level = cross(self.normal, BORESIGHT)
        level /= np.linalg.norm(level)
        top = cross(level, self.normal)
        return top, level

    def samples(self, side: int) -> np.ndarray:
        """Return the elements' wide fields (..., 3, elements) on one side of the horizon."""
        if self.normal is None:
            return self.wide.half(side)
        return self.wide.cut(*self.circle)[side]

    def rows(self, directions: np.ndarray) -> np.ndarray:
        """Return the ports' fields (N, co or cross, P) toward directions (3, P)."""
        if not self.is_wide:
            return _in_view(self.basis.patterns, directions)
        fields = np.empty((len(self.basis), 2, directions.shape[1]), complex)
        is_near = in_view(self.basis.grid, directions)
        fields[..., is_near] = _in_view(self.basis.patterns, directions[:, is_near])
        of_elements = self.interpolated(self.samples, len(self.basis.antenna.array), directions[:, ~is_near])
        fields[..., ~is_near] = np.tensordot(self.basis.at_elements(np.eye(len(self.basis))), of_elements, 1)
        return fields

    def interpolated(self, samples: Callable[[int], np.ndarray], count: int, directions: np.ndarray) -> np.ndarray:
        """Return `count` fields (count, co or cross, P) toward directions (3, P), from their `samples` on each side."""
        vectors = np.empty((directions.shape[1], 3, count), np.complex64)
        sides = np.where(directions[2] >= 0, FRONT, REAR)
        for side in np.unique(sides).tolist():
            here = sides == side
            interpolate = self._over_half if self.normal is None else self._along_circle
            vectors[here] = interpolate(samples(side), side * directions[:, here])
        return np.einsum("kcp,pcn->nkp", self.receivers(directions), vectors)

    def _along_circle(self, samples: np.ndarray, directions: np.ndarray) -> np.ndarray:
        top, level = self.circle
        matrix = self.wide.axis.interpolator(np.arctan2(level @ directions, top @ directions))
        return (matrix @ samples.reshape(len(samples), -1)).reshape(-1, *samples.shape[1:])

    def _over_half(self, samples: np.ndarray, directions: np.ndarray) -> np.ndarray:
        azimuth, elevation = to_az_el(directions)
        columns, column_weights = self.wide.axis.taps(azimuth)
        rows, row_weights = self.wide.axis.taps(elevation)
        flat = samples.reshape(len(samples) ** 2, -1)
        step = max(1, _VALUES_AT_ONCE // (rows.shape[1] ** 2 * flat.shape[1]))
        parts = []
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            indices = rows[block, :, None] * len(samples) + columns[block, None]
            weights = row_weights[block, :, None] * column_weights[block, None]
            parts.append(weights.reshape(len(weights), 1, -1) @ flat[indices.reshape(len(weights), -1)])
        return np.concatenate(parts).reshape(-1, *samples.shape[2:])

    def receivers(self, directions: np.ndarray) -> np.ndarray:
        """Return the vectors (co or cross, 3, ...) that pick the two polarizations toward directions (3, ...)."""
        theta, phi = polar_angles(directions)
        moved = direction(np.minimum(theta, np.pi - NEAREST_TO_REAR), phi)
        return polarization_vectors(self.basis.antenna.co_polarization, moved).astype(np.complex64)

    def mesh_angles(self, mesh: int) -> np.ndarray:
        """Return the evenly spaced azimuths of a mesh, which are also its elevations."""
        edge = self.basis.grid.field_of_view if mesh == VIEW else np.pi / 2
        resolution = self.basis.grid.resolution if mesh == VIEW else self.resolution
        return np.linspace(-edge, edge, int(2 * edge * _MESH_SAMPLES_PER_LOBE / resolution) + 4)

    def mesh_direction(self, mesh: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the directions (3, ...) of some samples of a mesh. The indices broadcast against each other."""
        angles = self.mesh_angles(mesh)
        directions = from_az_el(angles[columns], angles[rows])
        return -directions if mesh == REAR else directions

    def mesh_directions(self, mesh: int) -> np.ndarray:
        """Return all the directions (3, elevation, azimuth) of a mesh."""
        indices = np.arange(len(self.mesh_angles(mesh)))
        return self.mesh_direction(mesh, indices[:, None], indices)

    @cached_property
    def mesh_receivers(self) -> dict[int, np.ndarray]:
        """Return the `receivers` of the mesh of each half of the sphere."""
        return {side: self.receivers(self.mesh_directions(side)) for side in (FRONT, REAR)}


class SkyBeam:
    """The field of one beam over a `Sky`. Its `weights` (N,) are not scaled, and `pattern` is their field in view."""

    def __init__(self, sky: Sky, weights: np.ndarray, pattern: Pattern) -> None:
        self.sky = sky
        self.pattern = pattern
        self._element_weights = sky.basis.at_elements(weights).astype(np.complex64)
        self._samples: dict[int, np.ndarray] = {}
        self._meshes: dict[int, np.ndarray] = {}

    def _wide_samples(self, side: int) -> np.ndarray:
        """Return the beam's wide field (..., 3, 1) on one side of the horizon."""
        if side not in self._samples:
            samples = self.sky.samples(side)
            flat = samples.reshape(-1, samples.shape[-1]) @ self._element_weights
            self._samples[side] = flat.reshape(*samples.shape[:-1], 1)
        return self._samples[side]

    def at(self, directions: np.ndarray) -> np.ndarray:
        """Return the field (co or cross, P) toward directions (3, P)."""
        if not self.sky.is_wide:
            return _in_view(self.pattern, directions)
        field = np.empty((2, directions.shape[1]), complex)
        is_near = in_view(self.pattern.grid, directions)
        field[:, is_near] = _in_view(self.pattern, directions[:, is_near])
        field[:, ~is_near] = self.sky.interpolated(self._wide_samples, 1, directions[:, ~is_near])[0]
        return field

    def on_mesh(self, mesh: int) -> np.ndarray:
        """Return the power (co or cross, elevation, azimuth) on one of the sky's meshes."""
        if mesh not in self._meshes:
            self._meshes[mesh] = squared(self._field_on_mesh(mesh))
        return self._meshes[mesh]

    def _field_on_mesh(self, mesh: int) -> np.ndarray:
        angles = self.sky.mesh_angles(mesh)
        if mesh == VIEW:
            matrix = self.pattern.grid.interpolator(angles)
            return self.pattern.on_mesh(matrix, matrix)
        interpolator = self.sky.wide.axis.interpolator(angles)
        field = np.zeros((2, len(angles), len(angles)), np.complex64)
        for axis in range(3):
            at_azimuths = interpolator @ self._wide_samples(mesh)[:, :, axis, 0].T
            field += self.sky.mesh_receivers[mesh][:, axis] * (interpolator @ at_azimuths.T)
        return field


def _in_view(pattern: Pattern, directions: np.ndarray) -> np.ndarray:
    """Return a pattern's fields (..., P). A direction beyond its sampled square is moved to the edge."""
    edge = pattern.grid.field_of_view
    azimuth, elevation = np.clip(to_az_el(directions), -edge, edge)
    return pattern.sample(azimuth, elevation)
