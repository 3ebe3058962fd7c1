"""The tops of a pattern's lobes, found on a mesh and refined between its samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dishsweep.metrics.window import SAMPLING_LOSS, Circle, Window, in_view
from dishsweep.optics.directions import around, from_az_el, to_az_el
from dishsweep.optics.pattern import Pattern, apply_real

_STENCIL = np.array([-1.0, 0.0, 1.0])
_NEIGHBOURS = np.array([[[1, 0], [1, 2]], [[0, 1], [2, 1]]])[..., None]  # (row or column, side, axis, 1)
_SETTLED = 2e-4  # a climb ends when its next step promises less than this in log power: 0.001 dB
_MOST_STEPS = 300
_CLIMBS_AT_ONCE = 48

Filter = Callable[[np.ndarray], np.ndarray]
"""From directions (3, n) to a mask (n,)."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """directions (3, n), and |field|² (n,) there."""

    directions: np.ndarray
    power: np.ndarray

    def __len__(self) -> int:
        return len(self.power)

    def __getitem__(self, which: np.ndarray | slice | list[int]) -> "Peaks":
        return Peaks(self.directions[:, which], self.power[which])

    def __add__(self, other: "Peaks") -> "Peaks":
        return Peaks(np.hstack([self.directions, other.directions]), np.concatenate([self.power, other.power]))

    def where(self, wanted: Filter) -> "Peaks":
        return self[wanted(self.directions)]

    def few(self, apart: float) -> "Peaks":
        """From the highest down, those that are `apart` radians from every one kept before."""
        left, kept = np.argsort(-self.power), []
        while len(left):
            kept.append(left[0])
            left = left[self.directions[:, left[0]] @ self.directions[:, left] < np.cos(apart)]
        return self[kept]

    @property
    def highest(self) -> float:
        """The highest power, or zero if there is no peak."""
        return float(self.power.max(initial=0.0))


NO_PEAKS = Peaks(np.empty((3, 0)), np.empty(0))


def probe(field: Pattern, directions: np.ndarray) -> Peaks:
    """The power of one field toward directions (3, n) in the field of view."""
    if not directions.size:
        return NO_PEAKS
    return Peaks(directions, np.abs(field.sample(*to_az_el(directions))).astype(float) ** 2)


def climb(field: Pattern, start: np.ndarray, stride: float) -> Peaks:
    """From each `start` (2, n), azimuth and elevation, go uphill to the top of its lobe.

    Newton's method on the log of the power, in steps no longer than `stride`, so that no valley is crossed.
    """
    samples, edge, h = field.samples.astype(complex), field.grid.field_of_view, stride / 32
    best, top = start.copy(), np.full(start.shape[1], -np.inf)
    active, trial, reach = np.arange(start.shape[1]), start, np.full(start.shape[1], stride)
    for _ in range(_MOST_STEPS):
        across, rows = field.grid.interpolator(trial[..., None] + h * _STENCIL)
        lines = apply_real(rows.reshape(-1, rows.shape[-1]), samples).reshape(rows.shape)
        level = np.log(np.abs(apply_real(across, lines.swapaxes(1, 2))) ** 2 + 1e-300)  # (n, az, el)
        rose = level[:, 1, 1] > top[active]
        retreat = (trial - best[:, active]) / 3
        best[:, active[rose]], top[active[rose]] = trial[:, rose], level[rose, 1, 1]
        reach[active[~rose]] /= 3
        step, promise = _uphill(level, reach[active] / h)
        going = np.where(rose, promise > _SETTLED, reach[active] > h)
        if not going.any():
            break
        trial = np.clip(best[:, active] + np.where(rose, h * step, retreat), -edge, edge)[:, going]
        active = active[going]
    return Peaks(from_az_el(*best), np.exp(top))


def _uphill(level: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step (2, n), at most `reach` long, that 3 × 3 stencils of unit spacing call for, and its promise."""
    middle, west, east, south, north = (level[:, 1, 1], level[:, 0, 1], level[:, 2, 1], level[:, 1, 0], level[:, 1, 2])
    # The small bias tips a climb off a saddle or a dip that symmetry would balance it on.
    gx, gy = (east - west) / 2 + 1e-11, (north - south) / 2 + 7e-12
    xx, yy = east + west - 2 * middle, north + south - 2 * middle
    xy = (level[:, 2, 2] + level[:, 0, 0] - level[:, 2, 0] - level[:, 0, 2]) / 4
    flattest = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    damping = np.maximum(flattest + np.hypot(gx, gy) / reach, 0)
    a, b = damping - xx, damping - yy
    determinant = np.maximum(a * b - xy * xy, 1e-300)
    sx, sy = (b * gx + xy * gy) / determinant, (a * gy + xy * gx) / determinant
    return np.array([sx, sy]), gx * sx + gy * sy + (xx * sx * sx + yy * sy * sy) / 2 + xy * sx * sy


def mesh_maxima(field: Pattern, window: Window, floor: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The angles (2, n) and power (n,) of the mesh's local maxima above `floor`, highest first.

    Each is moved toward its top by a parabola along each axis; its power stays that of the sample.
    """
    power = window.power(field)
    padded = np.zeros((power.shape[0] + 2, power.shape[1] + 2), power.dtype)
    padded[1:-1, 1:-1] = power
    tallest = np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])
    tallest = np.maximum(np.maximum(tallest[:, :-2], tallest[:, 2:]), tallest[:, 1:-1])
    found = np.flatnonzero((power == tallest) & (power > floor) & window.near)
    row, column = np.divmod(found[np.argsort(-power.flat[found], kind="stable")], power.shape[1])
    top, (before, after) = power[row, column], padded[row + _NEIGHBOURS[0], column + _NEIGHBOURS[1]]
    shift = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-30) * (before * after > 0)
    return np.array([window.azimuth[column], window.elevation[row]]) + window.spacing * shift, top


def summits_above(field: Pattern, window: Window, floor: float, rough: bool = False) -> Peaks:
    """Every true maximum within the window whose power exceeds `floor`; if `rough`, as the mesh shows it."""
    starts, power = mesh_maxima(field, window, floor / (1 if rough else SAMPLING_LOSS))
    if not starts.size:
        return NO_PEAKS
    found = (Peaks(from_az_el(*starts), power) if rough else climb(field, starts, window.step)).where(window.holds)
    return found[found.power > floor]


def highest_summit(field: Pattern, window: Window, wanted: Filter | None = None) -> float:
    """The power of the highest true maximum within the window that is `wanted`; zero if there is none."""
    starts, power = mesh_maxima(field, window)
    best = 0.0
    while len(power) and power[0] * SAMPLING_LOSS > best:
        # Reach past the first, which is often the main lobe and unwanted.
        bar = max(best, power[min(1, len(power) - 1)]) / SAMPLING_LOSS
        count = min(_CLIMBS_AT_ONCE, int((power >= bar).sum()))
        found = climb(field, starts[:, :count], window.step).where(window.holds)
        best = max(best, (found if wanted is None else found.where(wanted)).highest)
        starts, power = starts[:, count:], power[count:]
    return best


def circle_peaks(field: Pattern, circle: Circle, floor: float = 0.0, rough: bool = False) -> Peaks:
    """The maxima along a circle, its ends included, whose power exceeds `floor`; if `rough`, among its samples."""
    level = np.log(circle.power(field) + 1e-300)
    ring = np.concatenate([level[-1:], level, level[:1]])
    before, after = ring[:-2], ring[2:]
    top = (level >= before) & (level >= after) & (level > np.log(floor / SAMPLING_LOSS + 1e-300))
    if rough:
        top &= circle.visible & (level > np.log(floor))
        return Peaks(circle.directions[:, top], np.exp(level[top]))
    directions = circle.ends()
    if top.any():
        shift = (after - before)[top] / np.maximum(2 * (2 * level - before - after)[top], 1e-12)
        directions = np.hstack([directions, circle.at(circle.bearings[top] + shift * circle.bearings[1])])
    found = probe(field, directions[:, in_view(field.grid, directions)])
    return found[found.power > floor]


def edge_summits(field: Pattern, view: Window, floor: float = 0.0) -> Peaks:
    """The maxima on the edge of the field of view: lobes whose tops lie beyond it."""
    found = circle_peaks(field, view.rim, floor)
    bearings = np.arctan2(found.directions[1], found.directions[0])
    inward = probe(field, around(view.centre, view.radius - view.step / 50, bearings))
    return found[found.power >= inward.power]
