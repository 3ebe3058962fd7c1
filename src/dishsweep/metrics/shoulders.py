"""Shoulders: lobes that have merged with the beam, and so are no maximum of their own.

Going outward from the peak along any bearing, before the first minimum, a shoulder is where the fall in dB per
degree is locally least, and under half of the steepest fall before it.
"""

from functools import lru_cache

import numpy as np

from dishsweep.metrics.lobes import NO_PEAKS, Filter, Peaks
from dishsweep.metrics.window import in_view
from dishsweep.optics.directions import around, to_az_el
from dishsweep.optics.pattern import Pattern, apply_real, chebyshev_nodes, lagrange_matrix

_BEARINGS = 2 * np.pi * np.arange(180) / 180
_STEPS_PER_LOBE = 20
_FIRST_REACH = 2.6  # in lobes: past the first minimum of a focused beam
_FINER = np.linspace(-1, 1, 13)[1:-1] * _BEARINGS[1]


def shoulders(co: Pattern, peak: np.ndarray, floor: float = 0.0, passed_over: Filter | None = None) -> Peaks:
    """The first shoulder on each bearing from the direction `peak` (3,), if its power may be the highest or `floor` is
    above zero, and it is above that. `passed_over` marks the top of a shaped beam, where ripple ends no search.
    """
    grid, step = co.grid, co.grid.resolution / _STEPS_PER_LOBE
    room = grid.field_of_view - float(np.arccos(min(peak[2], 1)))
    count = int(min(_FIRST_REACH * _STEPS_PER_LOBE, room / step))
    found, bearings = NO_PEAKS, _BEARINGS
    if count > _STEPS_PER_LOBE and passed_over is None:
        found, last = _along(_fan(co, peak, step, count), peak, step, bearings)
        bearings = bearings[last > max(floor, 0 if floor else found.highest)]
    found += _walk(co, peak, step, bearings[:: 1 + (len(bearings) > 30)], floor or found.highest, passed_over)
    if len(found):  # the highest is mostly where the shoulder fades, between two bearings
        top = found.directions[:, found.power.argmax()]
        axes = around(peak, np.pi / 2, np.array([0, np.pi / 2]))
        fine = np.arctan2(*(top @ axes)[::-1]) + _FINER * (1 + (len(bearings) > 30))
        found += _walk(co, peak, step, fine, found.highest, passed_over)
    return found[found.power > floor]


def _fan(co: Pattern, peak: np.ndarray, step: float, count: int) -> np.ndarray:
    """The power (bearing, count + 1) at even steps outward, through a polar mesh that is just fine enough."""
    phase = count * step * co.grid.count / co.grid.field_of_view
    rings, spokes = int(phase / 2) + 6, 2 * int(phase) + 7
    nodes, turn, outward = _polar_mesh(rings, spokes, count)
    where = around(peak, count * step * nodes[0], nodes[1]).reshape(3, -1)
    samples = co.sample(*to_az_el(where)).reshape(spokes, rings)
    return np.abs(apply_real(turn, apply_real(outward, samples.T).T)) ** 2


@lru_cache(maxsize=16)
def _polar_mesh(rings: int, spokes: int, count: int) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray, np.ndarray]:
    """Its radii (in 0 to 1) and bearings, and the matrices from it to `_BEARINGS` and to even steps."""
    bearings = 2 * np.pi * np.arange(spokes)[:, None] / spokes
    turn = (1 + 2 * np.cos((_BEARINGS - bearings).T[..., None] * np.arange(1, spokes // 2 + 1)).sum(-1)) / spokes
    return ((1 + chebyshev_nodes(rings)) / 2, bearings), turn, lagrange_matrix(rings, np.linspace(-1, 1, count + 1))


def _walk(
    co: Pattern, peak: np.ndarray, step: float, bearings: np.ndarray, floor: float, passed_over: Filter | None
) -> Peaks:
    """The shoulders on some bearings, followed for as long as the power is above `floor`."""
    found, power, edge = NO_PEAKS, np.empty((len(bearings), 0)), co.grid.field_of_view
    skipped = np.zeros(len(bearings), int)
    while len(bearings):
        steps = power.shape[1] + np.arange(2 * _STEPS_PER_LOBE)
        where = around(peak, np.minimum(step * steps, np.pi), bearings[:, None]).reshape(3, -1)
        more = np.abs(co.sample(*np.clip(to_az_el(where), -edge, edge))) ** 2
        power = np.hstack([power, np.where(in_view(co.grid, where), more, np.nan).reshape(len(bearings), -1)])
        if passed_over is not None:
            skipped = np.maximum(skipped, (passed_over(where).reshape(len(bearings), -1) * steps).max(1))
        new, last = _along(power, peak, step, bearings, skipped)
        found, going = found + new, (last > floor) & (steps[-1] * step < np.pi)
        bearings, power, skipped = bearings[going], power[going], skipped[going]
    return found


def _along(
    power: np.ndarray, peak: np.ndarray, step: float, bearings: np.ndarray, skipped: np.ndarray | None = None
) -> tuple[Peaks, np.ndarray]:
    """The first shoulder of each row of powers, and the last power of each row that has not ended (else 0)."""
    level = np.log(power + 1e-30)
    fall = level[:, :-1] - level[:, 1:]
    early = np.arange(fall.shape[1]) < (1 if skipped is None else np.maximum(skipped, 1)[:, None])
    falling = np.logical_and.accumulate((fall > 0) | (early & ~np.isnan(fall)), axis=1)
    before, here, after = fall[:, :-2], fall[:, 1:-1], fall[:, 2:]
    least = (here < before) & (here <= after) & falling[:, 2:] & ~early[..., 1:-1]
    least &= 2 * here < np.maximum.accumulate(before, axis=1)
    rows = np.flatnonzero(least.any(1))
    last = np.where(falling[:, -1], power[:, -3], 0)
    if not len(rows):
        return NO_PEAKS, last
    last[rows], at = 0, least[rows].argmax(1)
    before, here, after = before[rows, at], here[rows, at], after[rows, at]
    along = 0.5 + (before - after) / (2 * (before - 2 * here + after))
    return Peaks(
        around(peak, step * (at + 1 + along), bearings[rows]), np.exp(level[rows, at + 1] - along * here)
    ), last
