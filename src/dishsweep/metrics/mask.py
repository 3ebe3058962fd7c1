"""This module describes a mask, and finds a beam's margin to it.

A mask is an absolute limit on the gain about the scan direction, such as a regulator sets. The search for its worst
point is the search for lobes (see `lobes`), on the beam's power divided by the power that the mask allows.
"""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from dishsweep.metrics.arguments import check_number, check_radians
from dishsweep.metrics.lobes import NO_PEAKS, Mesh, Peaks, circle_peaks, probe
from dishsweep.metrics.window import BORDER_STEPS, SAMPLING_LOSS, Circle, Window, in_view, whole_view
from dishsweep.optics.fields.directions import angle_between, around
from dishsweep.optics.fields.pattern import Grid, Pattern
from dishsweep.optics.fields.waves import decibels

_PLANE_SAMPLES_PER_LOBE = 10
"""A piece that applies in one plane has this many samples across the narrowest lobe."""


@dataclass(frozen=True)
class MaskPiece:
    """One piece of a mask: a limit on the co-polar gain over a range of angles from the scan direction.

    The gain in dBi may be at most `level_dbi` + `slope` × log₁₀(angle in degrees). A mask is a sequence of pieces.
    Where pieces overlap, all of them apply.

    Parameters
    ----------
    start : float
        The angle from the scan direction at which the piece starts, in radians. It is 0 or more.
    end : float
        The angle at which the piece ends, in radians. It is above `start`, and at most π. Infinity also means π.
    level_dbi : float
        The limit in dBi at 1° from the scan direction. With no slope, it is the limit over the whole piece.
    slope : float, optional
        The change of the limit in dB for each tenfold increase of the angle. A slope above 0 needs a `start` above 0.
    plane : float, optional
        The bearing in radians, from +x toward +y, of one plane through the scan direction. The piece then applies only
        in that plane, on both sides of the beam. By default it applies all round.

    Methods
    -------
    dbi(angle)
        Return the limit at angles from the scan direction.

    Raises
    ------
    ValueError
        If a value is not a number, or is outside its range.

    Examples
    --------
    The envelope 32 - 25 log₁₀(θ) applies from 1° to 48°:

    >>> import numpy as np
    >>> from dishsweep.synthesis import MaskPiece
    >>> piece = MaskPiece(np.radians(1), np.radians(48), level_dbi=32, slope=-25)
    >>> piece.dbi(np.radians([1, 10])).round(1).tolist()
    [32.0, 7.0]
    """

    start: float
    end: float
    level_dbi: float
    slope: float = 0.0
    plane: float | None = None

    def __post_init__(self) -> None:
        check_number("start", self.start)
        if self.start < 0:
            raise ValueError(f"start cannot be negative, but it is {self.start:g}; a piece applies on both sides")
        check_radians("start", self.start)
        has_no_end = isinstance(self.end, float) and self.end == np.inf
        if not has_no_end:
            check_number("end", self.end)
            check_radians("end", self.end)
        if self.end <= self.start:
            raise ValueError(f"end must be above start, but end is {self.end:g} and start is {self.start:g}")
        check_number("level_dbi", self.level_dbi)
        check_number("slope", self.slope)
        if self.slope > 0 and self.start == 0:
            raise ValueError("slope is above 0, so the piece allows no gain at its start of 0; give a start above 0")
        if self.plane is not None:
            check_number("plane", self.plane)

    def dbi(self, angle: np.ndarray) -> np.ndarray:
        """Return the limit at angles from the scan direction.

        Parameters
        ----------
        angle : ndarray, any shape
            The angles in radians. They need not be within the piece.

        Returns
        -------
        ndarray, the shape of `angle`
            The limit in dBi. Below half of `start` it stays constant, so that it is finite at 0.
        """
        angle_deg = np.degrees(np.maximum(angle, self.start / 2 + 1e-12))
        return self.level_dbi + self.slope * np.log10(angle_deg)


Mask = tuple[MaskPiece, ...]


class Zone:
    """The part of the field of view in which one piece of a mask applies, for a beam toward `aim` (3,).

    In the peaks that a zone returns, `power` is a ratio: the beam's power over the power that is allowed.
    """

    def __init__(self, piece: MaskPiece, grid: Grid, aim: np.ndarray) -> None:
        self.piece = piece
        self.grid = grid
        self.aim = aim
        farthest_in_view = grid.field_of_view + float(np.arccos(min(aim[2], 1)))
        end = min(piece.end, farthest_in_view)
        self._is_empty = piece.start >= end
        if piece.plane is None and not self._is_empty:
            self._window = self._weighted_ring()
            self._circles = [Circle(grid, aim, radius) for radius in (piece.start, piece.end) if 0 < radius <= end]

    def _weighted_ring(self) -> Window:
        """Return the window of the whole view, narrowed to the piece's angles and weighted by its limit."""
        piece = self.piece
        window = copy(whole_view(self.grid))
        angle = np.arccos(np.minimum(window.cosines_from(self.aim), 1))
        border = BORDER_STEPS * window.step
        window.near = window.near & (angle > piece.start - border) & (angle < piece.end + border)
        window.weight = self._weight
        window.weights = (10 ** (-piece.dbi(angle) / 10)).astype(np.float32)
        return window

    def allowed(self, directions: np.ndarray) -> np.ndarray:
        """Return the gain (...), as a ratio, that the piece allows toward directions (3, ...)."""
        return 10 ** (self.piece.dbi(angle_between(directions, self.aim)) / 10)

    def _weight(self, directions: np.ndarray) -> np.ndarray:
        return 1 / self.allowed(directions)

    def _over_allowed(self, peaks: Peaks) -> Peaks:
        """Return the peaks with their power divided by what is allowed."""
        return replace(peaks, power=peaks.power * self._weight(peaks.directions))

    def holds(self, directions: np.ndarray) -> np.ndarray:
        """Return whether each of the directions (3, n) is in view and within the piece's angles."""
        angle = angle_between(directions, self.aim)
        in_piece = (angle > self.piece.start - 1e-9) & (angle < self.piece.end + 1e-9)
        return in_piece & in_view(self.grid, directions)

    def peaks(self, co: Pattern, floor: float, rough: bool = False) -> Peaks:
        """Return the maxima of one field's ratio that exceed `floor`. Maxima along the zone's borders count too."""
        if self._is_empty:
            return NO_PEAKS
        if self.piece.plane is not None:
            one_side = self._along_bearing(co, self.piece.plane)
            other_side = self._along_bearing(co, self.piece.plane + np.pi)
            return (one_side + other_side).above(floor)
        found = Mesh(co, self._window, floor).tops_above(floor, rough)
        for circle in [*self._circles, self._window.rim]:
            least_allowed = float(self.allowed(circle.directions).min())
            found += self._over_allowed(circle_peaks(co, circle, floor * least_allowed, rough))
        return found[self.holds(found.directions)].above(floor)

    def worst(self, co: Pattern) -> float:
        """Return one field's highest ratio in the zone, or zero if none of the zone is in view."""
        if not self._is_empty and self.piece.plane is None:
            # It is quicker to look only near the highest sample's level. But that sample may be just outside the zone.
            highest_sample = float(self._window.power(co)[self._window.near].max(initial=0))
            worst = self.peaks(co, highest_sample / SAMPLING_LOSS**2).highest
            if worst:
                return worst
        return self.peaks(co, 0.0).highest

    def _along_bearing(self, co: Pattern, bearing: float) -> Peaks:
        """Return the ratio at its maxima, and at the ends of the piece, along one bearing from the aim."""
        start = self.piece.start
        end = min(self.piece.end, self._angle_to_edge(bearing))
        if end <= start:
            return NO_PEAKS
        count = int(_PLANE_SAMPLES_PER_LOBE * (end - start) / self.grid.resolution) + 4
        angles = np.linspace(start, end, count)
        level = np.log(self._ratios(co, angles, bearing).power + 1e-300)

        # Move each highest sample to the top of the parabola through it and its neighbours.
        top = np.flatnonzero((level[1:-1] >= level[:-2]) & (level[1:-1] >= level[2:])) + 1
        curvature = np.maximum(2 * level[top] - level[top - 1] - level[top + 1], 1e-12)
        step = angles[1] - angles[0]
        tops = angles[top] + step * (level[top + 1] - level[top - 1]) / (2 * curvature)

        # A top within the first or the last step has no parabola, so the middles of those steps stand in for it.
        ends = angles[[0, -1]]
        beside_ends = (angles[[0, -2]] + angles[[1, -1]]) / 2
        return self._ratios(co, np.concatenate([tops, ends, beside_ends]), bearing)

    def _angle_to_edge(self, bearing: float) -> float:
        """Return the angle from the aim to the edge of the field of view, along a bearing."""
        # Along that great circle, z = z_at_aim × cos(angle) + z_at_right_angle × sin(angle).
        z_at_aim = self.aim[2]
        z_at_right_angle = around(self.aim, np.pi / 2, bearing)[2]
        highest_z = np.hypot(z_at_aim, z_at_right_angle)
        angle_to_highest = np.arctan2(z_at_right_angle, z_at_aim)
        return angle_to_highest + np.arccos(min(np.cos(self.grid.field_of_view) / highest_z, 1))

    def _ratios(self, co: Pattern, angles: np.ndarray, bearing: float) -> Peaks:
        """Return the ratio at angles (n,) from the aim, along one bearing."""
        return self._over_allowed(probe(co, around(self.aim, angles, bearing)))


def margin_db(co: Pattern, aim: np.ndarray, mask: Mask) -> float:
    """Return how many dB one beam stays below the mask at its worst point, or NaN if none of the mask is in view."""
    worst = max(Zone(piece, co.grid, aim).worst(co) for piece in mask)
    if not worst:
        return np.nan
    return -float(decibels(worst))
