"""An absolute limit on the gain about the scan direction, such as a regulator sets, and a beam's margin to it."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from dishsweep.metrics.lobes import NO_PEAKS, Mesh, Peaks, circle_peaks, probe
from dishsweep.metrics.window import SAMPLING_LOSS, Circle, in_view, whole_view
from dishsweep.optics.fields.directions import angle_between, around, from_az_el
from dishsweep.optics.fields.pattern import Grid, Pattern
from dishsweep.optics.fields.waves import decibels


@dataclass(frozen=True)
class MaskPiece:
    """From `start` to `end` radians off the aim, the co-polar gain is at most level + slope × log₁₀(degrees), in dBi.

    plane: the bearing, from +x toward +y, of the one plane through the aim in which that applies, on both sides.
    """

    start: float
    end: float
    level_dbi: float
    slope: float = 0.0
    plane: float | None = None

    def dbi(self, angle: np.ndarray) -> np.ndarray:
        """The formula, within its range or not."""
        return self.level_dbi + self.slope * np.log10(np.degrees(np.maximum(angle, self.start / 2 + 1e-12)))


Mask = tuple[MaskPiece, ...]


class Zone:
    """Where a piece applies for one aim, as far as that is in view."""

    def __init__(self, piece: MaskPiece, grid: Grid, aim: np.ndarray) -> None:
        self.piece, self.aim, self.grid = piece, aim, grid
        self._end = min(piece.end, grid.field_of_view + float(np.arccos(min(aim[2], 1))))
        self._empty = piece.start >= self._end
        if piece.plane is None and not self._empty:
            self._window = window = copy(whole_view(grid))
            apart = np.arccos(
                np.minimum(np.tensordot(aim, from_az_el(window.azimuth, window.elevation[:, None]), 1), 1)
            )
            window.near = (
                window.near & (apart > piece.start - 1.5 * window.step) & (apart < piece.end + 1.5 * window.step)
            )
            window.weight, window.weights = self._weight, (10 ** (-piece.dbi(apart) / 10)).astype(np.float32)
            self._circles = [
                Circle(grid, aim, radius) for radius in (piece.start, piece.end) if 0 < radius <= self._end
            ]

    def allowed(self, directions: np.ndarray) -> np.ndarray:
        """The gain, as a ratio."""
        return 10 ** (self.piece.dbi(angle_between(directions, self.aim)) / 10)

    def _weight(self, directions: np.ndarray) -> np.ndarray:
        return 1 / self.allowed(directions)

    def holds(self, directions: np.ndarray) -> np.ndarray:
        """Whether directions are in view and within the piece's angles."""
        apart = angle_between(directions, self.aim)
        return (apart > self.piece.start - 1e-9) & (apart < self.piece.end + 1e-9) & in_view(self.grid, directions)

    def peaks(self, co: Pattern, floor: float, rough: bool = False) -> Peaks:
        """The maxima of one field's power over what is `allowed`, on the borders too, where that exceeds `floor`."""
        if self._empty:
            return NO_PEAKS
        if self.piece.plane is not None:
            return self._in_plane(co, self.piece.plane).above(floor)
        found = Mesh(co, self._window, floor).summits_above(floor, rough)
        for circle in [*self._circles, self._window.rim]:
            least = float(self.allowed(circle.directions).min())
            edge = circle_peaks(co, circle, floor * least, rough)
            found += replace(edge, power=edge.power * self._weight(edge.directions))
        return found[self.holds(found.directions)].above(floor)

    def worst(self, co: Pattern) -> float:
        """The most power over what is allowed; zero if none of the zone is in view."""
        if self._empty or self.piece.plane is not None:
            return self.peaks(co, 0.0).highest
        seen = float(self._window.power(co)[self._window.near].max(initial=0))
        return self.peaks(co, seen / SAMPLING_LOSS**2).highest or self.peaks(co, 0.0).highest

    def _in_plane(self, co: Pattern, plane: float) -> Peaks:
        found = NO_PEAKS
        for bearing in (plane, plane + np.pi):
            ahead, across = self.aim[2], around(self.aim, np.pi / 2, bearing)[2]
            edge = np.arctan2(across, ahead) + np.arccos(
                min(np.cos(self.grid.field_of_view) / np.hypot(ahead, across), 1)
            )
            if (end := min(self.piece.end, edge)) <= self.piece.start:
                continue
            angles = np.linspace(self.piece.start, end, int(10 * (end - self.piece.start) / self.grid.resolution) + 4)
            level = np.log(self._ratios(co, angles, bearing).power + 1e-300)
            top = np.flatnonzero((level[1:-1] >= level[:-2]) & (level[1:-1] >= level[2:])) + 1
            curve = np.maximum(2 * level[top] - level[top - 1] - level[top + 1], 1e-12)
            tops = angles[top] + (angles[1] - angles[0]) * (level[top + 1] - level[top - 1]) / (2 * curve)
            ends = np.append(angles[[0, -1]], (angles[[0, -2]] + angles[[1, -1]]) / 2)
            found += self._ratios(co, np.append(tops, ends), bearing)
        return found

    def _ratios(self, co: Pattern, angles: np.ndarray, bearing: float) -> Peaks:
        found = probe(co, around(self.aim, angles, bearing))
        return replace(found, power=found.power * self._weight(found.directions))


def margin_db(co: Pattern, aim: np.ndarray, mask: Mask) -> float:
    """How far one beam's gain stays below the envelope at worst; NaN if none of that is in view."""
    worst = max(Zone(piece, co.grid, aim).worst(co) for piece in mask)
    return -float(decibels(worst)) if worst else np.nan
