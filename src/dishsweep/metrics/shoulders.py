"""Shoulders: lobes that have merged with the beam, and so are no maximum of their own.

Going outward from the peak along any bearing, before the first minimum, a shoulder is where the fall in dB per
degree is locally least, and under half of the steepest fall before it.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dishsweep.metrics.lobes import NO_PEAKS, Filter, Peaks
from dishsweep.metrics.window import in_view
from dishsweep.optics.fields.directions import around, offsets_from
from dishsweep.optics.fields.pattern import Pattern, apply_real, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.fields.waves import squared

_BEARINGS = 2 * np.pi * np.arange(120) / 120
_FINER = np.linspace(-1, 1, 13)[1:-1] * _BEARINGS[1]
_STEPS_PER_LOBE = 16
_FAN_STEPS = (40, 80)  # the first goes past the first minimum of a focused beam


@dataclass(frozen=True, eq=False)
class _Rays:
    """Each from the peak of its `owner`, along its `bearing`, with its `power` (n, steps) so far."""

    owner: np.ndarray
    bearing: np.ndarray
    power: np.ndarray

    def __getitem__(self, which: np.ndarray) -> "_Rays":
        return _Rays(self.owner[which], self.bearing[which], self.power[which])

    @classmethod
    def starting(cls, owners: np.ndarray, bearings: np.ndarray) -> "_Rays":
        """For owners (n,), along bearings (n or 1, k)."""
        owner, bearing = (part.ravel() for part in np.broadcast_arrays(owners[:, None], bearings))
        return cls(owner, bearing, np.empty((len(owner), 0), np.float32))


def shoulders(co: Pattern, peaks: np.ndarray, floor: float = 0.0, passed_over: Filter | None = None) -> Peaks:
    """The first shoulders on bearings from the `peaks` (3, n): each beam's highest, and all above a `floor` if given.

    `passed_over` marks the top of a shaped beam, where ripple ends no search.
    """
    search, count = _Search(co, peaks, floor, passed_over), peaks.shape[1]
    room = (co.grid.field_of_view - np.arccos(np.minimum(peaks[2], 1))) / search.step * (passed_over is None)
    rays = _Rays.starting(np.arange(count), _BEARINGS)
    for steps in _FAN_STEPS:  # where many rays go on and there is room, a whole fan is quicker than they are
        fanned = (room >= steps) & (np.bincount(rays.owner, minlength=count) > 12)
        search.walk(rays[~fanned[rays.owner]])
        rays = search.fan(np.flatnonzero(fanned), steps)
    search.walk(rays)
    if len(found := search.found):  # the highest is mostly where the shoulder fades, between two bearings
        tops = found[found.power == found.highest_of(count)[found.owner]]
        tops = tops[np.unique(tops.owner, return_index=True)[1]]
        bearings = np.angle(offsets_from(peaks[:, tops.owner], tops.directions))
        search.walk(_Rays.starting(tops.owner, bearings[:, None] + _FINER))
    return search.found.above(floor)


class _Search:
    def __init__(self, co: Pattern, peaks: np.ndarray, floor: float, passed_over: Filter | None) -> None:
        self.co, self.peaks, self.floor, self.passed_over = co, peaks, floor, passed_over
        self.step, self.found = co.grid.resolution / _STEPS_PER_LOBE, NO_PEAKS

    def fan(self, owners: np.ndarray, steps: int) -> _Rays:
        """Search every bearing through a polar mesh that is just fine enough. Returns the rays that go on."""
        rays, grid = _Rays.starting(owners, _BEARINGS), self.co.grid
        if not len(owners):
            return rays
        phase = steps * self.step * grid.count / grid.field_of_view
        radii, bearings, turn, outward = _polar_mesh(int(phase / 2) + 5, 2 * int(phase) + 5, steps)
        samples = self.co.own(owners, around(self.peaks[:, owners], steps * self.step * radii, bearings))
        power = squared(apply_real(turn, apply_real(outward, samples).swapaxes(1, 2)))
        rays = replace(rays, power=power.reshape(len(rays.owner), -1))
        return rays[self._along(rays)]

    def walk(self, rays: _Rays) -> None:
        """Follow each ray for as long as it could show a shoulder that matters."""
        skipped = np.zeros(len(rays.owner), int)
        while len(rays.owner) and rays.power.shape[1] * self.step < np.pi:
            steps = rays.power.shape[1] + np.arange(24 if rays.power.size else 32)
            where = around(self.peaks[:, rays.owner], self.step * steps[None], rays.bearing[:, None])
            more = np.where(in_view(self.co.grid, where), squared(self.co.own(rays.owner, where)), np.nan)
            rays = replace(rays, power=np.hstack([rays.power, more]))
            if self.passed_over is not None:
                on_top = self.passed_over(where.reshape(3, -1), np.repeat(rays.owner, len(steps)))
                skipped = np.maximum(skipped, (on_top.reshape(more.shape) * steps).max(1))
            going = self._along(rays, skipped)
            rays, skipped = rays[going], skipped[going]

    def _along(self, rays: _Rays, skipped: np.ndarray | None = None) -> np.ndarray:
        """Note the first shoulder on each ray, past the steps `skipped`. Returns which rays must go on."""
        level = np.log(rays.power + 1e-30)
        fall, each = level[:, :-1] - level[:, 1:], np.arange(len(level))
        first = np.ones(len(level), int) if skipped is None else np.maximum(skipped, 1)
        ended = ~(fall > 0)
        ended[:, 0] = False
        if self.passed_over is not None:
            ended &= (np.arange(fall.shape[1]) >= first[:, None]) | np.isnan(fall)
        end = ended.argmax(1)
        going = ~ended[each, end]
        end[going] = fall.shape[1]
        easing = fall[:, 1:] < fall[:, :-1]
        row, at = np.nonzero(easing[:, :-1] > easing[:, 1:])  # the fall at `at` + 1 is locally least
        kept = (at + 2 < end[row]) & (at + 1 >= first[row])
        row, at = row[kept], at[kept]
        steepest = np.where(np.arange(fall.shape[1]) <= at[:, None], fall[row], 0).max(1)
        kept = 2 * fall[row, at + 1] < steepest
        row, once = np.unique(row[kept], return_index=True)
        if len(row):
            at, going[row] = at[kept][once], False
            before, here, after = fall[row, at + np.arange(3)[:, None]]
            along, owner = 0.5 + (before - after) / (2 * (before - 2 * here + after)), rays.owner[row]
            where = around(self.peaks[:, owner], self.step * (at + 1 + along), rays.bearing[row])
            self.found += Peaks(where, np.exp(level[row, at + 1] - along * here), owner)
        return going & (rays.power[:, -3] > (self.floor or self.found.highest_of(self.peaks.shape[1])[rays.owner]))


@lru_cache(maxsize=16)
def _polar_mesh(rings: int, spokes: int, steps: int) -> tuple[np.ndarray, ...]:
    """Its radii (1, rings, 1) in 0 to 1 and its bearings, and the matrices to `_BEARINGS` and to even steps."""
    bearings, radii = 2 * np.pi * np.arange(spokes) / spokes, (1 + chebyshev_nodes(rings)[None, :, None]) / 2
    turn = 1 + 2 * np.cos((_BEARINGS[:, None] - bearings)[..., None] * np.arange(1, spokes // 2 + 1)).sum(-1)
    return radii, bearings, turn / spokes, lagrange_matrix(rings, np.linspace(-1, 1, steps + 1))
