"""This module finds where a beam comes nearest to one piece of a mask.

It searches the *ratio* of the beam's power to the power that the mask allows. The ratio is highest either at a maximum
inside a piece, or on a border. So there are two searches:

- Along a path: the two arcs of a piece that applies in one plane, or a border of a piece that applies all round. The
  path is sampled finely, and each highest sample moves to the top of a parabola.
- Over a mesh, for a piece that applies all round. From each highest sample, Newton's method climbs to the top.

Two places need paths of their own. The field can have a step at the horizon, where the shadow and the roughness end.
And straight behind the dish, the co-polar axis takes every orientation within a very small angle.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.metrics.lobes import NO_PEAKS, Peaks
from dishsweep.metrics.mask import MaskPiece
from dishsweep.metrics.sky import NEAREST_TO_REAR, VIEW, Sky, SkyBeam
from dishsweep.optics.fields.directions import BORESIGHT, angle_between, around, cross, direction, polar_angles
from dishsweep.optics.fields.pattern import CO, CROSS
from dishsweep.optics.fields.waves import squared
from dishsweep.optics.radiation.wide import FRONT, REAR

# These values were found by trial.
_PATH_SAMPLES_PER_LOBE = 8
_LEAST_PATH_SAMPLES = 48
_PROFILE_RINGS_PER_LOBE = 4
_PATH_LOSS = 1.1  # a top's ratio is at most this many times that of the highest sample on a path,
_MESH_LOSS = 1.6  # or on a mesh
_CLIMB_STEPS = (0.6, 0.3, 0.12)  # the spacing of each of Newton's stencils, as a share of the mesh's step
_LONGEST_MOVE = 1.5  # one of Newton's steps goes at most so many spacings along each axis

_STENCIL = np.add.outer([-1, 0, 1], [-1j, 0, 1j])
EACH = "each"  # the co- and the cross-polar field must each stay under the piece


@dataclass(frozen=True, eq=False)
class _Path:
    """A path gives directions (3, n) for the values (n,) of a parameter, which is sampled evenly at `values`."""

    at: Callable[[np.ndarray], np.ndarray]
    values: np.ndarray

    @cached_property
    def directions(self) -> np.ndarray:
        return self.at(self.values)


class Zone:
    """The directions in which one piece of a mask applies, for a beam toward `aim` (3,).

    `polarization` is the piece's own, or `EACH`. In the peaks that a zone returns, `power` is the ratio.
    """

    def __init__(self, piece: MaskPiece, polarization: str, sky: Sky, aim: np.ndarray) -> None:
        self.piece = piece
        self.polarization = polarization
        self.sky = sky
        self.aim = aim
        self.end = min(piece.end, np.pi)

    def _limited(self, powers: np.ndarray) -> np.ndarray:
        """Return the power (...) that the piece limits, from the co- and cross-polar powers (2, ...)."""
        if self.polarization == "total":
            return powers[CO] + powers[CROSS]
        if self.polarization == EACH:
            return np.maximum(powers[CO], powers[CROSS])
        return powers[CO if self.polarization == "co" else CROSS]

    def _allowed(self, directions: np.ndarray) -> np.ndarray:
        return 10 ** (self.piece.dbi(angle_between(directions, self.aim)) / 10)

    def _ratios(self, beam: SkyBeam, directions: np.ndarray) -> np.ndarray:
        return self._limited(squared(beam.at(directions))) / self._allowed(directions)

    def _holds(self, directions: np.ndarray, border: float = 1e-7) -> np.ndarray:
        """Return whether directions (3, ...) are within the piece's angles, or at most `border` radians outside."""
        angle = angle_between(directions, self.aim)
        return (angle > self.piece.start - border) & (angle < self.end + border)

    def rows(self, directions: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the rows (n, N) of the limited field toward directions (3, n), over the field that is allowed.

        For a limit on the total, a row gives the part of the field in the polarization that the `weights` (N,) have.
        Any weights that hold the limit also hold it in that polarization.
        """
        fields = self.sky.rows(directions)
        field = np.tensordot(weights, fields, 1)
        if self.polarization == "total":
            receiver = field.conj() / np.maximum(np.linalg.norm(field, axis=0), 1e-300)
        elif self.polarization == EACH:
            receiver = np.eye(2)[:, np.abs(field).argmax(0)]
        else:
            receiver = np.eye(2)[:, [CO if self.polarization == "co" else CROSS]]
        return ((fields * receiver).sum(1) / np.sqrt(self._allowed(directions))).T

    def peaks(self, beam: SkyBeam, floor: float | None) -> Peaks:
        """Return the maxima of the ratio that exceed `floor`. With None, return only those that may be the highest."""
        on_paths = np.split(self._ratios(beam, self._path_directions), self._path_ends)
        on_meshes = {mesh: self._limited(beam.on_mesh(mesh)) * weight for mesh, (weight, _) in self._meshes.items()}
        if floor is None:
            inside = [ratios[self._meshes[mesh][1]].max(initial=0) for mesh, ratios in on_meshes.items()]
            inside.append(np.concatenate(on_paths)[self._holds(self._path_directions)].max(initial=0))
            floor = max(inside) / _PATH_LOSS
        tops = [_path_tops(path, ratios, floor) for path, ratios in zip(self._paths, on_paths, strict=True)]
        tops += [self._mesh_tops(beam, mesh, ratios, floor) for mesh, ratios in on_meshes.items()]
        directions = np.hstack(tops)
        directions = directions[:, self._holds(directions)]
        if not directions.size:
            return NO_PEAKS
        return Peaks(directions, self._ratios(beam, directions), np.zeros(directions.shape[1], int)).above(floor)

    def profile(self, beam: SkyBeam) -> tuple[np.ndarray, np.ndarray]:
        """Return angles (n,) from the aim across the piece, and the highest limited power (n,) at each."""
        lobes = (self.end - self.piece.start) / self.sky.resolution
        if self.piece.plane is None:
            return self._profile_all_round(beam, int(_PROFILE_RINGS_PER_LOBE * lobes) + 2)
        angles = np.linspace(self.piece.start, self.end, int(_PATH_SAMPLES_PER_LOBE * lobes) + 2)
        sides = [around(self.aim, angles, self.piece.plane + turn) for turn in (0, np.pi)]
        return angles, np.maximum(*(self._limited(squared(beam.at(side))) for side in sides))

    def _profile_all_round(self, beam: SkyBeam, ring_count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the angle (n,) and the power (n,) of the sample with the highest ratio in each ring about the aim."""
        on_borders = self._path_directions[:, self._holds(self._path_directions)]
        direction_parts = [on_borders]
        power_parts = [squared(beam.at(on_borders))]
        for mesh, (_, is_inside) in self._meshes.items():
            direction_parts.append(self.sky.mesh_directions(mesh)[:, is_inside])
            power_parts.append(beam.on_mesh(mesh)[:, is_inside])
        directions = np.hstack(direction_parts)
        powers = self._limited(np.hstack(power_parts))
        angles = angle_between(directions, self.aim)
        rings = np.rint(ring_count * (angles - self.piece.start) / (self.end - self.piece.start))
        highest_first = np.argsort(-powers / self._allowed(directions))
        _, first_of_ring = np.unique(rings[highest_first], return_index=True)
        chosen = highest_first[first_of_ring]
        return angles[chosen], powers[chosen]

    @cached_property
    def _paths(self) -> list[_Path]:
        if self.piece.plane is None:
            return list(self._borders())
        return [*self._arcs(self.piece.plane), *self._arcs(self.piece.plane + np.pi)]

    @cached_property
    def _path_directions(self) -> np.ndarray:
        return np.hstack([path.directions for path in self._paths])

    @cached_property
    def _path_ends(self) -> np.ndarray:
        return np.cumsum([len(path.values) for path in self._paths])[:-1]

    def _sampled(self, first: float, last: float, length: float) -> np.ndarray:
        """Return evenly spaced values of a parameter, for a path that is `length` radians long."""
        count = int(_PATH_SAMPLES_PER_LOBE * length / self.sky.resolution)
        return np.linspace(first, last, max(count, _LEAST_PATH_SAMPLES))

    def _arcs(self, bearing: float) -> Iterator[_Path]:
        """Yield the paths along one bearing from the aim."""

        def at(angles: np.ndarray) -> np.ndarray:
            return around(self.aim, angles, bearing)

        # Along that great circle, z = z_at_aim × cos(angle) + z_at_right_angle × sin(angle).
        z_at_right_angle = around(self.aim, np.pi / 2, bearing)[2]
        to_horizon = float(np.arctan2(z_at_right_angle, self.aim[2])) + np.pi / 2
        in_front = (self.piece.start, min(self.end, to_horizon - 1e-9))
        behind = (max(self.piece.start, to_horizon + 1e-9), min(self.end, np.pi - NEAREST_TO_REAR))
        for first, last in (in_front, behind):
            if first < last:
                yield _Path(at, self._sampled(first, last, last - first))
        to_rear = to_horizon + np.pi / 2
        miss = float(angle_between(around(self.aim, to_rear, bearing), -BORESIGHT))
        if self.sky.is_wide and NEAREST_TO_REAR < miss < self.sky.resolution and self.end > np.pi / 2:
            # The parameter is the angle at which the direction straight behind the dish sees the path.
            yield _Path(lambda seen: at(to_rear + miss * np.tan(seen)), self._sampled(-1.5, 1.5, 0))

    def _borders(self) -> Iterator[_Path]:
        """Yield the circles on which a piece that applies all round may have its highest ratio without a lobe."""
        circles = [(self.aim, self.piece.start), (self.aim, self.end)]
        if REAR in self._meshes:
            circles += [(BORESIGHT, np.pi / 2 - 1e-9), (BORESIGHT, np.pi / 2 + 1e-9)]
            circles += [(BORESIGHT, np.pi - NEAREST_TO_REAR), (BORESIGHT, np.pi - self.sky.resolution / 8)]
        for centre, radius in circles:
            bearings = self._sampled(0, 2 * np.pi, 2 * np.pi * np.sin(radius))
            yield _Path(_on_circle(centre, radius), bearings)

    @cached_property
    def _meshes(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """Return the meshes that the piece needs, each with two arrays (elevation, azimuth).

        The first is the inverse of the allowed power in the piece and just outside it, and zero elsewhere. The second
        says which samples are in the piece.
        """
        if self.piece.plane is not None:
            return {}
        meshes = {}
        for mesh in (VIEW, FRONT, REAR) if self.sky.is_wide else (VIEW,):
            directions = self.sky.mesh_directions(mesh)
            border = 2 * self._step(mesh)
            is_near = self._holds(directions, border)
            if mesh == FRONT:  # the mesh of the view covers the middle
                is_near &= directions[2] < np.cos(max(self.sky.basis.grid.field_of_view - border, 0))
            if is_near.any():
                weight = (is_near / self._allowed(directions)).astype(np.float32)
                meshes[mesh] = (weight, is_near & self._holds(directions))
        return meshes

    def _step(self, mesh: int) -> float:
        angles = self.sky.mesh_angles(mesh)
        return float(angles[1] - angles[0])

    def _mesh_tops(self, beam: SkyBeam, mesh: int, ratios: np.ndarray, floor: float) -> np.ndarray:
        """Return the directions (3, n) of the tops that may exceed `floor`, from the `ratios` on a mesh."""
        rows, columns = np.nonzero(ratios > floor / _MESH_LOSS)
        last = len(ratios) - 1
        for offset in _STENCIL.ravel():
            neighbours = ratios[np.clip(rows + int(offset.real), 0, last), np.clip(columns + int(offset.imag), 0, last)]
            is_top = ratios[rows, columns] >= neighbours
            rows = rows[is_top]
            columns = columns[is_top]
        if not len(rows):
            return NO_PEAKS.directions
        tops = self.sky.mesh_direction(mesh, rows, columns)
        for share in _CLIMB_STEPS:
            tops = self._climbed(beam, tops, share * self._step(mesh))
        return tops

    def _climbed(self, beam: SkyBeam, starts: np.ndarray, spacing: float) -> np.ndarray:
        """Return the directions (3, n) after one of Newton's steps, with a stencil of `spacing` radians."""
        theta, phi = polar_angles(starts)
        first_axis = direction(theta + np.pi / 2, phi)
        second_axis = cross(starts, first_axis)

        def moved(offsets: np.ndarray) -> np.ndarray:
            points = starts + spacing * (offsets.real * first_axis + offsets.imag * second_axis)
            return points / np.linalg.norm(points, axis=0)

        stencils = np.hstack([moved(offset) for offset in _STENCIL.ravel()])
        level = np.log(self._ratios(beam, stencils) + 1e-300).reshape(3, 3, -1)
        return moved(_newton_step(level))


def _on_circle(centre: np.ndarray, radius: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda bearings: around(centre, radius, bearings)


def _path_tops(path: _Path, ratios: np.ndarray, floor: float) -> np.ndarray:
    """Return the directions (3, n) of the maxima and the ends that may exceed `floor`, from a path's `ratios`."""
    level = np.log(ratios + 1e-300)
    padded = np.concatenate([[-np.inf], level, [-np.inf]])
    top = np.flatnonzero((level > padded[:-2]) & (level >= padded[2:]) & (ratios > floor / _PATH_LOSS))
    if not len(top):
        return NO_PEAKS.directions
    # A top at an end takes the parabola of its neighbour, and the end itself counts too.
    middle = np.clip(top, 1, len(level) - 2)
    curvature = np.maximum(2 * level[middle] - level[middle - 1] - level[middle + 1], 1e-12)
    offset = np.clip((level[middle + 1] - level[middle - 1]) / (2 * curvature), -1, 1)
    values = path.values[middle] + offset * (path.values[1] - path.values[0])
    ends = path.values[top[(top != middle) & (np.abs(offset) < 1)]]
    return path.at(np.concatenate([values, ends]))


def _newton_step(level: np.ndarray) -> np.ndarray:
    """Return the steps (n,), as x + jy, toward the tops of the levels (x, y, n) on stencils of 3 × 3 points.

    The step is limited along each axis of the curvature, so that it follows a ridge and does not leave it.
    """
    slope = np.stack([level[2, 1] - level[0, 1], level[1, 2] - level[1, 0]], -1) / 2
    along_x = 2 * level[1, 1] - level[2, 1] - level[0, 1]
    along_y = 2 * level[1, 1] - level[1, 2] - level[1, 0]
    mixed = (level[2, 0] + level[0, 2] - level[2, 2] - level[0, 0]) / 4
    curvatures, axes = np.linalg.eigh(np.array([[along_x, mixed], [mixed, along_y]]).T)
    along_axes = np.einsum("nij,ni->nj", axes, slope) / np.maximum(curvatures, 1e-6)
    return np.einsum("nij,nj->ni", axes, np.clip(along_axes, -_LONGEST_MOVE, _LONGEST_MOVE)) @ [1, 1j]
