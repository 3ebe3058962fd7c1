"""This module finds shoulders: lobes that have merged with the beam, and so are no maxima of their own.

Go outward from the peak along any bearing, as far as the first minimum. A shoulder is where the fall in dB per degree
is locally least, and is under half of the steepest fall before it.

The search follows that definition:

1. Start a ray from each beam's peak every 3° of bearing, and take the power along it in small, even steps.
2. The fall is the difference of the log of the power between two steps. Find the first fall that is locally least
   and under half of the steepest before it. A parabola through three falls places the shoulder between the steps.
3. End a ray at its first shoulder, at its first minimum, or where it leaves the field of view. The power only falls
   before a minimum, so a ray also ends once it is too low to matter.
4. Start more rays, six times as close, on both sides of each beam's highest shoulder. A shoulder is usually highest
   where it fades out, and that is between two bearings.

The same rays find *crests*. A crest is the first maximum along a ray, if the dip before it is shallow. It is what a
shoulder becomes as it grows, and it can be too close to the beam's flank for the mesh of `lobes` to show it. So a ray
that would end in step 3 goes on for as long as it could still show a crest that matters.

There are two ways to get the power in step 1, and both use that the field is band-limited. A beam with many rays gets
a fan (see `fans`), if that lies wholly in view. Any other ray takes the field at a few nodes of its own, and one
product gives the steps between them.
"""

from dataclasses import dataclass, replace

import numpy as np

from dishsweep.metrics.fans import BEARING_COUNT, COARSE_STEPS, Fans, mesh_shape
from dishsweep.metrics.lobes import NO_PEAKS, Filter, Peaks
from dishsweep.metrics.window import SAMPLES_PER_LOBE, in_view
from dishsweep.optics.fields.directions import around, offsets_from
from dishsweep.optics.fields.pattern import Pattern, apply_real, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.fields.waves import squared

_BEARING_STEP = 2 * np.pi / BEARING_COUNT
"""A bearing is a whole number of these steps, each of 0.5°."""

# The next three constants set how finely the search looks. They are choices, which the tests hold to a brute-force
# search of random beams.
_BEARINGS = np.arange(0, BEARING_COUNT, COARSE_STEPS)
"""The first rays have these bearings, 3° apart."""

_FINER_BEARINGS = np.arange(1 - COARSE_STEPS, COARSE_STEPS)
"""The last rays differ by these steps from the bearing of the highest shoulder."""

_STEPS_PER_LOBE = 16
"""A ray takes this many steps across the narrowest lobe, which is about λ/D wide."""

_DEEPEST_DIP = 2.0
"""A crest is at most this factor (3 dB) above the dip before it.

It is a safety margin. The maxima that the mesh missed on random antennas had dips of about 0.15 dB.
"""

_CREST_LOSS = 1.05
"""The top of a lobe is taken to be within this factor (0.2 dB) of the best sample on the rays. It is a margin too."""

# The other constants are chosen for speed.
_WALK_STEPS = 40
"""The rays get this many steps at a time. That is 2.5 λ/D, which is past the first minimum of a focused beam."""

_FAN_SHARE = 0.5
"""A beam gets a fan if its rays would need this share of the fan's samples. The last rays use that fan too."""


@dataclass(frozen=True, eq=False)
class _Rays:
    """A list of n rays. Each starts at the peak of its `owner` (n,), and goes along its `bearing` (n,).

    A bearing counts in steps of `_BEARING_STEP`. `power` (n, steps) holds what has been sampled so far.
    """

    owner: np.ndarray
    bearing: np.ndarray
    power: np.ndarray

    def __getitem__(self, which: np.ndarray) -> "_Rays":
        return _Rays(self.owner[which], self.bearing[which], self.power[which])

    @classmethod
    def starting(cls, owners: np.ndarray, bearings: np.ndarray) -> "_Rays":
        """Return new rays for the owners (n,), along the same bearings (k,) or along their own (n, k)."""
        owner, bearing = np.broadcast_arrays(owners[:, None], bearings)
        no_power_yet = np.empty((owner.size, 0), np.float32)
        return cls(owner.ravel(), bearing.ravel(), no_power_yet)


def shoulders_and_crests(
    co: Pattern,
    peaks: np.ndarray,
    floor: float,
    lobe_floor: np.ndarray,
    ledges: Peaks,
    on_top: Filter | None,
    wanted: Filter | None,
) -> tuple[Peaks, Peaks]:
    """Return the shoulders and the crests of a stack of co-polar beams, whose peaks are toward `peaks` (3, n).

    The result has every shoulder above the power `floor`. If that is zero, it has at least each beam's highest.
    It has the crests whose lobes may be above the power `lobe_floor` (n,), sorted by beam. Only a beam with
    `ledges` is searched for them. If `floor` is infinite, only the rays that pass near the ledges are needed.
    `on_top` marks the flat top of a shaped beam. Ripple there is no shoulder, and does not end a ray.
    If there is a filter `wanted`, only the shoulders that pass it count.
    """
    count = peaks.shape[1]
    has_ledge = np.bincount(ledges.owner, minlength=count) > 0
    search = _Search(co, peaks, floor, np.where(has_ledge, lobe_floor, np.inf), on_top, wanted)
    rays = _Rays.starting(np.arange(count), _BEARINGS)
    if floor == np.inf:
        rays = rays[_passes_near(ledges, peaks, 2 * co.grid.resolution / SAMPLES_PER_LOBE)]
    search.walk(rays)
    if len(search.found) and floor < np.inf:
        search.walk(_rays_beside_highest(search.found, peaks))
    return search.found.above(floor), search.crests.by_owner()


def _passes_near(ledges: Peaks, peaks: np.ndarray, distance: float) -> np.ndarray:
    """Return whether each of the first rays (beams × bearings,) passes within `distance` radians of a ledge."""
    is_near = np.zeros((peaks.shape[1], len(_BEARINGS)), bool)
    if len(ledges):
        offsets = offsets_from(peaks[:, ledges.owner], ledges.directions)[:, None]
        on_rays = np.abs(offsets) * np.exp(1j * _BEARING_STEP * _BEARINGS)
        np.logical_or.at(is_near, ledges.owner, np.abs(on_rays - offsets) < distance)
    return is_near.ravel()


def _rays_beside_highest(found: Peaks, peaks: np.ndarray) -> _Rays:
    """Return closely spaced rays on both sides of the highest shoulder that each beam has shown."""
    highest = found[found.power == found.highest_of(peaks.shape[1])[found.owner]]
    _, first_of_each_beam = np.unique(highest.owner, return_index=True)
    highest = highest[first_of_each_beam]
    angles = np.angle(offsets_from(peaks[:, highest.owner], highest.directions))
    bearings = np.rint(angles / _BEARING_STEP).astype(int)
    return _Rays.starting(highest.owner, bearings[:, None] + _FINER_BEARINGS)


class _Search:
    """One search of a stack of beams. It gathers the shoulders in `found`, and the crests in `crests`."""

    def __init__(
        self,
        co: Pattern,
        peaks: np.ndarray,
        floor: float,
        lobe_floor: np.ndarray,
        on_top: Filter | None,
        wanted: Filter | None,
    ) -> None:
        self.co = co
        self.peaks = peaks
        self.floor = floor
        self.crest_floor = lobe_floor / _CREST_LOSS
        self.on_top = on_top
        self.wanted = wanted
        self.step = co.grid.resolution / _STEPS_PER_LOBE
        self.found = NO_PEAKS
        self.crests = NO_PEAKS
        self._fans: dict[int, Fans | None] = {}  # by their first step

    def walk(self, rays: _Rays) -> None:
        """Follow each ray for as long as it could show a shoulder or a crest that matters."""
        last_on_top = np.zeros(len(rays.owner), int)
        while len(rays.owner) and rays.power.shape[1] * self.step < np.pi:
            steps = rays.power.shape[1] + np.arange(_WALK_STEPS)
            power = self._power_along(rays, steps)
            rays = replace(rays, power=np.hstack([rays.power, power]) if steps[0] else power)
            if self.on_top is not None:
                directions = self._directions(rays, steps)
                on_top = self.on_top(directions.reshape(3, -1), np.repeat(rays.owner, len(steps)))
                steps_on_top = np.where(on_top.reshape(power.shape), steps, 0)
                last_on_top = np.maximum(last_on_top, steps_on_top.max(1))
            goes_on = self._examine(rays, last_on_top)
            rays = rays[goes_on]
            last_on_top = last_on_top[goes_on]

    def _directions(self, rays: _Rays, steps: np.ndarray) -> np.ndarray:
        """Return the directions (3, n, k) at some steps (k,) along the rays. The steps need not be whole."""
        return around(self.peaks[:, rays.owner], self.step * steps[None], _BEARING_STEP * rays.bearing[:, None])

    def _power_along(self, rays: _Rays, steps: np.ndarray) -> np.ndarray:
        """Return the power (n, k) at consecutive steps (k,) along the rays. It is NaN out of view."""
        first = int(steps[0])
        if first not in self._fans:
            self._fans[first] = self._fans_for(rays, self.step * steps)
        fans = self._fans[first]
        if fans is None:
            return self._power_from_own_nodes(rays, steps)
        on_fan = fans.covers(rays.owner)
        if on_fan.all():
            return fans.power(rays.owner, rays.bearing)
        power = np.empty((len(rays.owner), len(steps)), self.co.samples.real.dtype)
        power[~on_fan] = self._power_from_own_nodes(rays[~on_fan], steps)
        if on_fan.any():
            power[on_fan] = fans.power(rays.owner[on_fan], rays.bearing[on_fan])
        return power

    def _fans_for(self, rays: _Rays, distances: np.ndarray) -> Fans | None:
        """Return fans over these distances for the beams that have room for one, and enough rays to repay it."""
        grid = self.co.grid
        rings, spokes = mesh_shape(grid, distances)
        ray_counts = np.bincount(rays.owner, minlength=self.peaks.shape[1])
        own_nodes = ray_counts * grid.count_over(self.step * len(distances))
        angle_to_edge = grid.field_of_view - np.arccos(np.minimum(self.peaks[2], 1))
        owners = np.flatnonzero((own_nodes > _FAN_SHARE * rings * spokes) & (angle_to_edge >= distances[-1]))
        return Fans(self.co, self.peaks, owners, distances) if len(owners) else None

    def _power_from_own_nodes(self, rays: _Rays, steps: np.ndarray) -> np.ndarray:
        """Return what `_power_along` does, from samples of the field on each ray."""
        grid = self.co.grid
        power = np.empty((len(rays.owner), len(steps)), self.co.samples.real.dtype)
        starts_in_view, ends_in_view = in_view(grid, self._directions(rays, steps[[0, -1]])).T
        stays_in_view = starts_in_view & ends_in_view
        if stays_in_view.any():
            inner = rays[stays_in_view]
            node_count = grid.count_over(self.step * len(steps))
            nodes = np.interp(chebyshev_nodes(node_count), [-1, 1], steps[[0, -1]])
            at_nodes = self.co.own(inner.owner, self._directions(inner, nodes))
            to_steps = lagrange_matrix(node_count, np.linspace(-1, 1, len(steps)))
            power[stays_in_view] = squared(apply_real(to_steps, at_nodes.T)).T
        if not stays_in_view.all():  # the field is not known beyond the view, so it is taken at every step
            leaving = rays[~stays_in_view]
            directions = self._directions(leaving, steps)
            at_steps = squared(self.co.own(leaving.owner, directions))
            power[~stays_in_view] = np.where(in_view(grid, directions), at_steps, np.nan)
        return power

    def _examine(self, rays: _Rays, last_on_top: np.ndarray) -> np.ndarray:
        """Gather the first shoulder and the crest of each ray, and return whether each ray (n,) must go on.

        `last_on_top` (n,) is each ray's last step on the top of a shaped beam. Nothing before it counts.
        """
        level = np.log(rays.power + 1e-30)
        fall = level[:, :-1] - level[:, 1:]  # fall i is from step i to step i + 1
        first = np.maximum(last_on_top, 1)  # the first step that can be a shoulder
        end, goes_on = self._ends(fall, first)
        awaits_crest = self._gather_crests(rays, fall, end)

        ray, step = _first_shoulders(fall, first, end)
        if len(ray):
            goes_on[ray] = False
            before, least, after = fall[ray, step + np.arange(-1, 2)[:, None]]
            # A fall belongs to the middle of its step. Move from there to the bottom of the parabola.
            fraction = 0.5 + (before - after) / (2 * (before - 2 * least + after))
            owner = rays.owner[ray]
            distance = self.step * (step + fraction)
            directions = around(self.peaks[:, owner], distance, _BEARING_STEP * rays.bearing[ray])
            shoulders = Peaks(directions, np.exp(level[ray, step] - fraction * least), owner)
            self.found += shoulders if self.wanted is None else shoulders.where(self.wanted)

        # A shoulder shows only two steps after it, so the next one can be as high as the third sample from the end.
        most_power = rays.power[:, -3]
        if self.floor:
            goes_on &= most_power > self.floor
        else:
            highest_so_far = self.found.highest_of(self.peaks.shape[1])
            goes_on &= most_power > highest_so_far[rays.owner]
        return goes_on | awaits_crest

    def _gather_crests(self, rays: _Rays, fall: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Add the rays' crests to `crests`, and return whether each ray (n,) may still show one that matters.

        `end` (n,) is the step at which each ray stops falling, or its last step.
        """
        awaits_crest = np.zeros(len(end), bool)
        ceiling = _DEEPEST_DIP * rays.power[np.arange(len(end)), end]
        floor = self.crest_floor[rays.owner]
        ray = np.flatnonzero(ceiling > floor)
        if not len(ray):
            return awaits_crest

        is_past_dip = np.arange(fall.shape[1]) >= end[ray, None]
        stops_rising = is_past_dip & ~(fall[ray] <= 0)  # this is also true of NaN, which is out of view
        has_stopped = stops_rising.any(1)
        awaits_crest[ray] = ~has_stopped & (rays.power[ray, -1] <= ceiling[ray])

        step = stops_rising.argmax(1)
        power = rays.power[ray, step].astype(float)
        is_maximum = has_stopped & (fall[ray, step] > 0)
        is_crest = is_maximum & (power > floor[ray]) & (power <= ceiling[ray])
        if is_crest.any():
            crested = rays[ray[is_crest]]
            distance = self.step * step[is_crest]
            directions = around(self.peaks[:, crested.owner], distance, _BEARING_STEP * crested.bearing)
            self.crests += Peaks(directions, power[is_crest], crested.owner)
        return awaits_crest

    def _ends(self, fall: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the step (n,) at which each ray stops falling or leaves the view, and whether (n,) it has no such end.

        A ray that has no end yet gets its length.
        """
        stops = ~(fall > 0)  # this is also true of NaN, which is out of view
        stops[:, 0] = False  # the peak is known only within a tolerance, so the first step may rise
        if self.on_top is not None:
            past_the_top = np.arange(fall.shape[1]) >= first[:, None]
            stops &= past_the_top | np.isnan(fall)
        end = stops.argmax(1)
        has_no_end = ~stops[np.arange(len(fall)), end]
        end[has_no_end] = fall.shape[1]
        return end, has_no_end


def _first_shoulders(fall: np.ndarray, first: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the rays that have a shoulder, and the step of the first shoulder on each.

    `fall` is (rays, steps). On each ray, only the steps from `first` to before `end` count.
    """
    eases = fall[:, 1:] < fall[:, :-1]
    is_least = eases[:, :-1] > eases[:, 1:]  # the fall eases, and then does not
    ray, step = np.divmod(np.flatnonzero(is_least), is_least.shape[1])
    step = step + 1
    in_range = (step + 1 < end[ray]) & (step >= first[ray])
    ray = ray[in_range]
    step = step[in_range]

    is_earlier = np.arange(fall.shape[1]) < step[:, None]
    steepest_before = np.where(is_earlier, fall[ray], 0).max(1)
    is_shoulder = 2 * fall[ray, step] < steepest_before
    rays_with_shoulder, first_on_ray = np.unique(ray[is_shoulder], return_index=True)
    return rays_with_shoulder, step[is_shoulder][first_on_ray]
