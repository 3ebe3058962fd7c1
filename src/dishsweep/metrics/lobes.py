"""This module finds the tops of a pattern's lobes.

A field is one polarization of one beam. The search takes a stack of fields, and does each step for all at once:

1. Take the power on a square mesh with several samples across the narrowest lobe (see `window`).
2. Keep each sample that is at least as high as its eight neighbours. These are the candidates.
3. Fit a parabola along each axis, to estimate where each candidate's top is and how high. Add a margin to that
   height. The result is the candidate's ceiling: its true top is taken to be lower.
4. Climb to the true top (see `climb`), but only from the candidates whose ceilings are high enough to matter.
5. Search the window's rim in one dimension, because the rim can cut through a lobe.

This works because the field of a dish is band-limited: a lobe between two nulls is about λ/D wide or wider. So the
mesh has a sample near its top, and the interpolation gives the field between the samples.

A very shallow maximum on the flank of a higher lobe has no nulls about it. If the flank is higher than that
maximum again within about two samples, every sample near it may have a higher neighbour, and step 2 misses it.
That matters only on the flank of the beam itself, and there the rays of `shoulders` find it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dishsweep.metrics.climb import climb
from dishsweep.metrics.window import SAMPLING_LOSS, Circle, Window, in_view
from dishsweep.optics.fields.directions import around, from_az_el
from dishsweep.optics.fields.pattern import Pattern
from dishsweep.optics.fields.waves import squared

_MESH_AT_ONCE = 2**16
"""The search compares about this many samples at once, so that they stay in the processor's cache."""

_LEAST_CEILING = 1.03
"""A ceiling is at least this factor (0.13 dB) above the parabolas' estimate. It is a safety margin, not derived."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """A list of n directions, each with the power that one field of a stack has there.

    directions: unit vectors (3, n).
    power: |field|² (n,).
    owner: for each direction, the index (n,) of its field in the stack.
    """

    directions: np.ndarray
    power: np.ndarray
    owner: np.ndarray

    def __len__(self) -> int:
        return len(self.power)

    def __getitem__(self, which: np.ndarray | slice | list[int]) -> "Peaks":
        return Peaks(self.directions[:, which], self.power[which], self.owner[which])

    def __add__(self, other: "Peaks") -> "Peaks":
        """Join two lists of peaks."""
        if not len(self):
            return other
        if not len(other):
            return self
        return Peaks(
            np.concatenate([self.directions, other.directions], axis=-1),
            np.concatenate([self.power, other.power]),
            np.concatenate([self.owner, other.owner]),
        )

    def where(self, wanted: "Filter") -> "Peaks":
        """Return the peaks that pass the filter."""
        if not len(self):
            return self
        return self[wanted(self.directions, self.owner)]

    def above(self, floor: float | np.ndarray) -> "Peaks":
        """Return the peaks whose power exceeds `floor`, which is one value for all fields or one for each."""
        if isinstance(floor, np.ndarray):
            return self[self.power > floor[self.owner]]
        return self[self.power > floor]

    def thinned(self, apart: float) -> "Peaks":
        """Thin the peaks out. Go from the highest down, and keep each that is `apart` radians from all kept before."""
        remaining = np.argsort(-self.power)
        kept = []
        while len(remaining):
            highest = remaining[0]
            kept.append(highest)
            cosines = self.directions[:, highest] @ self.directions[:, remaining]
            remaining = remaining[cosines < np.cos(apart)]
        return self[kept]

    def by_owner(self) -> "Peaks":
        """Return the same peaks, sorted by their owners."""
        return self[np.argsort(self.owner, kind="stable")]

    def runs(self, count: int) -> list[slice]:
        """Return the slice of the peaks that each of `count` fields owns. The owners must ascend."""
        edges = np.searchsorted(self.owner, np.arange(count + 1)).tolist()
        return [slice(start, end) for start, end in pairwise(edges)]

    @property
    def highest(self) -> float:
        """Return the highest power, or zero if there is no peak."""
        return float(self.power.max(initial=0.0))

    def highest_of(self, count: int) -> np.ndarray:
        """Return the highest power (count,) of each field in the stack, or zero where a field has no peak."""
        highest = np.zeros(count)
        np.maximum.at(highest, self.owner, self.power.astype(float))
        return highest


Filter = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A filter takes directions (3, n) and their owners (n,), and says for each (n,) whether it passes."""

NO_PEAKS = Peaks(np.empty((3, 0)), np.empty(0), np.empty(0, int))


def probe(field: Pattern, directions: np.ndarray, owner: np.ndarray | None = None) -> Peaks:
    """Return the power toward directions (3, n), which must be in the field of view.

    `owner` (n,) says which field of the stack goes with each direction, and must ascend. The default is the first.
    """
    if owner is None:
        owner = np.zeros(directions.shape[1], int)
    if not len(owner):
        return NO_PEAKS
    power = squared(field.own(owner, directions)).astype(float)
    return Peaks(directions, power, owner)


class Mesh:
    """The candidates that a window's mesh shows for the tops of a stack of fields.

    Candidates that cannot reach the power `floor` are left out. The n others are sorted by field.

    samples: the power (fields, elevation, azimuth) on the mesh.
    owner: the index (n,) of each candidate's field in the stack.
    angles: the estimated azimuth and elevation (2, n) of each top, in radians.
    power: the estimated power (n,) of each top.
    ceiling: a power (n,) that each true top stays below.
    rim_ceiling: a power (fields,) that each field stays below along the window's rim.
    """

    def __init__(self, field: Pattern, window: Window, floor: float = 0.0) -> None:
        self.field = field
        self.window = window
        self.samples = window.power(field).reshape(-1, *window.near.shape)
        self.rim_ceiling = SAMPLING_LOSS * self.samples.reshape(len(self.samples), -1)[:, window.border].max(1)
        self._estimate_tops(*self._find_candidates(floor))

    def _find_candidates(self, floor: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the local maxima of all the fields, as `_local_maxima` does."""
        fields, rows, columns = self.samples.shape
        fields_at_once = max(1, _MESH_AT_ONCE // (rows * columns))
        # A frame of zeros gives every sample eight neighbours, and keeps the fields apart in a flat array.
        framed = np.zeros((min(fields_at_once, fields), rows + 2, columns + 2), self.field.samples.real.dtype)
        near = self.window.near_in_frame
        parts = []
        for start in range(0, fields, fields_at_once):
            power = self.samples[start : start + fields_at_once]
            framed[: len(power), 1:-1, 1:-1] = power
            index, top, sides = _local_maxima(framed[: len(power)], near, floor / SAMPLING_LOSS)
            parts.append((index + start * len(near), top, sides))
        index, top, sides = (np.concatenate(part, -1) for part in zip(*parts, strict=True))
        return index, top, sides

    def _estimate_tops(self, index: np.ndarray, top: np.ndarray, sides: np.ndarray) -> None:
        """Place each candidate at the top of the parabolas through it and its neighbours, and give it a ceiling."""
        window = self.window
        rows, columns = window.near.shape
        self.owner, row, column = np.unravel_index(index, (len(self.rim_ceiling), rows + 2, columns + 2))
        sampled_angles = np.array([window.azimuth[column - 1], window.elevation[row - 1]])

        before, after = sides.reshape(2, 2, -1)  # each is (azimuth or elevation, n)
        off_the_frame = (sides > 0).all(0)  # a sample beside the frame has no parabola, and stays where it is
        shift = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-30) * off_the_frame
        self.angles = sampled_angles + window.spacing * shift
        self.power = top + (shift * (after - before)).sum(0) / 4

        # The sharper a top is for the mesh, the more it can hide between the samples. The sharpness adds up the shares
        # by which the four neighbours are lower. A lobe of the shape cos², 6 steps wide, has 0.5 along that axis.
        sharpness = 4 - sides.sum(0) / top
        margin = np.clip(_LEAST_CEILING + sharpness**2 / 4, 1, SAMPLING_LOSS)
        self.ceiling = self.power * np.where(off_the_frame, margin, SAMPLING_LOSS)

    def tops(self, which: np.ndarray, rough: bool = False) -> Peaks:
        """Climb from some of the candidates, and return the tops that are within the window.

        If `rough`, do not climb, and return the estimates.
        """
        owner = self.owner[which]
        if rough:
            directions = from_az_el(*self.angles[:, which])
            power = self.power[which]
        else:
            directions, power = climb(self.field, self.angles[:, which], owner, self.window.step, self.window.weight)
        return Peaks(directions, power, owner)[self.window.holds(directions)]

    def tops_above(self, floor: float, rough: bool = False) -> Peaks:
        """Return every top within the window whose power exceeds `floor`."""
        most_power = self.power if rough else self.ceiling
        return self.tops(most_power > floor, rough).above(floor)

    def highest(self, wanted: Filter | None = None) -> np.ndarray:
        """Return the power (fields,) of each field's highest `wanted` top in the window, or zero if it has none.

        Only the candidates whose ceilings pass a bar are climbed. The first bar is the best estimate. A climb may end
        outside the window or at an unwanted top, so the bar is then set again, until no candidate passes it.
        """
        count = len(self.rim_ceiling)
        estimates = Peaks(from_az_el(*self.angles), self.power, self.owner)
        likely = self.window.holds(estimates.directions)
        if wanted is not None:
            likely = likely & wanted(estimates.directions, self.owner)
        bar = estimates[likely].highest_of(count)
        best = np.zeros(count)
        unclimbed = np.ones(len(self.owner), bool)
        while True:
            chosen = unclimbed & (self.ceiling > bar[self.owner])
            if not chosen.any():
                return best
            tops = self.tops(chosen)
            if wanted is not None:
                tops = tops.where(wanted)
            best = np.maximum(best, tops.highest_of(count))
            unclimbed &= ~chosen
            just_below_next_estimate = estimates[unclimbed].highest_of(count) * 0.999
            bar = np.maximum(best, just_below_next_estimate)

    def on_rim(self, floor: float | np.ndarray, rough: bool = False) -> Peaks:
        """Return the maxima along the window's rim above `floor`, which is one power for all fields or one for each."""
        owners = np.flatnonzero(self.rim_ceiling > floor)
        if not len(owners):
            return NO_PEAKS
        return circle_peaks(self.field, self.window.rim, floor, rough, owners)

    def edge_tops(self, floor: float | np.ndarray) -> Peaks:
        """Return the maxima `on_rim` at which the power still rises outward. Their tops lie beyond the window."""
        maxima = self.on_rim(floor)
        if not len(maxima):
            return maxima
        window = self.window
        bearings = np.arctan2(maxima.directions[1], maxima.directions[0])
        just_inside = around(window.centre, window.radius - window.step / 50, bearings)
        return maxima[maxima.power >= probe(self.field, just_inside, maxima.owner).power]


def _local_maxima(framed: np.ndarray, near: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the samples above `floor` that are at least as high as their eight neighbours.

    `framed` (fields, rows, columns) is the power, in a frame of zeros. `near` (rows × columns,) marks the samples that
    count. Return the maxima's flat indices (n,), their power (n,), and the power (4, n) of the neighbours to the west,
    south, east and north.
    """
    width = framed.shape[-1]
    flat = framed.ravel()
    # All samples are compared with four neighbours, through shifted views. The few that remain meet the other four.
    middle = flat[width:-width]
    west = flat[width - 1 : -width - 1]
    east = flat[width + 1 : 1 - width]
    south = flat[: -2 * width]
    north = flat[2 * width :]
    highest_side = np.maximum(west, east)
    np.maximum(highest_side, south, out=highest_side)
    np.maximum(highest_side, north, out=highest_side)
    is_candidate = np.zeros(framed.size, bool)
    np.greater_equal(middle, highest_side, out=is_candidate[width:-width])
    is_candidate &= flat > floor
    is_candidate.reshape(len(framed), -1)[:] &= near
    index = np.flatnonzero(is_candidate)

    to_sides = [-1, -width, 1, width]
    to_corners = [-width - 1, -width + 1, width - 1, width + 1]
    corners = flat.take(index + np.array(to_corners)[:, None])
    index = index[flat.take(index) >= corners.max(0)]
    return index, flat.take(index), flat.take(index + np.array(to_sides)[:, None])


def circle_peaks(
    field: Pattern,
    circle: Circle,
    floor: float | np.ndarray = 0.0,
    rough: bool = False,
    owners: np.ndarray | None = None,
) -> Peaks:
    """Return the maxima along a circle whose power exceeds `floor`, which is one value for all fields or one for each.

    `owners` are the indices of the fields to search. The default is the first field. The two points at which the
    circle leaves the field of view count as maxima. If `rough`, return only the maxima among the circle's samples.
    """
    if owners is None:
        owners = np.zeros(1, int)
    power = circle.power(Pattern(field.grid, field.stack[owners]))
    floors = np.broadcast_to(floor, len(field.stack))
    row, sample, shift = maxima_round(power, floors[owners, None])
    if rough:
        maxima = Peaks(circle.directions[:, sample], power[row, sample], owners[row])
        return maxima[circle.visible[sample]].above(floors)
    tops = circle.at((sample + shift) * circle.bearings[1])

    ends = circle.ends()
    directions = np.hstack([tops, np.tile(ends, len(owners))])
    owner = np.append(owners[row], np.repeat(owners, ends.shape[1]))
    return probe_in_view(field, directions, owner).above(floors)


def maxima_round(power: np.ndarray, floor: float | np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the maxima of `power` (circles, samples) whose tops may exceed `floor`.

    Return each one's circle, its sample, and the steps from there to the top of the parabola through three levels.
    """
    wrapped = np.concatenate([power[:, -1:], power, power[:, :1]], 1)
    is_maximum = (power >= wrapped[:, :-2]) & (power >= wrapped[:, 2:])
    row, sample = np.nonzero(is_maximum & (power > floor / SAMPLING_LOSS))
    before, level, after = np.log(wrapped[row, sample + np.arange(3)[:, None]] + 1e-300)
    return row, sample, (after - before) / np.maximum(2 * (2 * level - before - after), 1e-12)


def probe_in_view(field: Pattern, directions: np.ndarray, owner: np.ndarray) -> Peaks:
    """Return the power toward those of the directions (3, n) that are in view. The owners (n,) may be in any order."""
    order = np.argsort(owner, kind="stable")
    order = order[in_view(field.grid, directions[:, order])]
    return probe(field, directions[:, order], owner[order])
