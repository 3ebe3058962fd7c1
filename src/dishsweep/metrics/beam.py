"""Figures of beams' patterns, taken over the whole two-dimensional field of view.

Each function takes a stack of n beams, with their aims (3, n), and gives a figure for each.
"""

import numpy as np

from dishsweep.metrics.climb import climb
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import Filter, Mesh, Peaks, circle_peaks, probe
from dishsweep.metrics.shoulders import shoulders
from dishsweep.metrics.window import whole_view
from dishsweep.optics.fields.directions import angle_between, around, to_az_el
from dishsweep.optics.fields.pattern import CO, CROSS, Pattern
from dishsweep.optics.fields.waves import decibels


def main_peaks(co: Pattern, aims: np.ndarray, coverage: Coverage | None = None) -> Peaks:
    """The top of the lobe that holds each aim, or of a shaped beam's region, as far as it is in view."""
    view, starts = whole_view(co.grid), aims.copy()
    if coverage is not None:
        for i, aim in enumerate(aims.T):
            region = over_region(co, i, coverage.points(aim, view.step))
            starts[:, i] = region.directions[:, region.power.argmax()]
    owner = np.arange(aims.shape[1])
    peaks = Peaks(*climb(co, np.array(to_az_el(starts)), owner, view.step), owner)
    for i in np.flatnonzero(~view.holds(peaks.directions)).tolist():
        edge = circle_peaks(co, view.rim, some=np.array([i]))
        nearest = (peaks.directions[:, i] @ edge.directions).argmax()
        peaks.directions[:, i], peaks.power[i] = edge.directions[:, nearest], edge.power[nearest]
    return peaks


def over_region(co: Pattern, beam: int, points: np.ndarray) -> Peaks:
    return probe(co, points, np.full(points.shape[1], beam))


def _on_top(co: Pattern, aims: np.ndarray, coverage: Coverage) -> Filter:
    """Whether a direction is in a shaped beam's region, or so near that a maximum there is ripple."""
    return lambda directions, owner: coverage.holds(aims[:, owner], directions, co.grid.resolution / 2)


def beside(co: Pattern, peaks: Peaks, aims: np.ndarray, coverage: Coverage | None) -> Filter:
    """Whether a maximum is another than the beam's own top, or than the ripple on a shaped beam's."""

    def other(directions: np.ndarray, owner: np.ndarray) -> np.ndarray:
        apart = angle_between(directions, peaks.directions[:, owner]) > 1.5 * whole_view(co.grid).step
        return apart if coverage is None else apart & ~_on_top(co, aims, coverage)(directions, owner)

    return other


def _relative_db(power: np.ndarray, peaks: Peaks) -> np.ndarray:
    return np.where(power > 0, decibels(power / peaks.power), np.nan)


def sidelobes_db(co: Pattern, peaks: Peaks, aims: np.ndarray, coverage: Coverage | None = None) -> np.ndarray:
    """The highest other maximum over the peak; NaN if the field of view holds none."""
    mesh, other = Mesh(co, whole_view(co.grid)), beside(co, peaks, aims, coverage)
    inside = mesh.highest(other)
    return _relative_db(np.maximum(inside, mesh.edge_summits(inside).where(other).highest_of(len(peaks))), peaks)


def beam_shoulders(co: Pattern, peaks: Peaks, aims: np.ndarray, coverage: Coverage | None, floor: float = 0.0) -> Peaks:
    """The shoulders of the beams whose tops are `peaks`; of shaped beams, those beyond their regions."""
    return shoulders(co, peaks.directions, floor, None if coverage is None else _on_top(co, aims, coverage))


def highest_levels(field: Pattern) -> np.ndarray:
    """The highest power anywhere in the field of view."""
    mesh = Mesh(field, whole_view(field.grid))
    inside = mesh.highest()
    return np.maximum(inside, mesh.on_rim(inside).highest_of(len(inside)))


def half_power_reach(co: Pattern, peaks: Peaks, bearings: np.ndarray) -> np.ndarray:
    """The angles from each peak to half its power along its bearings (n, k); NaN where that is out of view."""
    owner, bearing = np.repeat(peaks.owner, bearings.shape[1]), bearings.reshape(-1, 1)
    half, edge = np.sqrt(peaks.power[owner] / 2), co.grid.field_of_view * (1 + 1e-9)

    def first_fall(rays: np.ndarray, start: np.ndarray, step: float, count: int) -> tuple[np.ndarray, ...]:
        """For each ray: whether the level falls to half, the last distance before, and the two levels."""
        distance, each = start[:, None] + step * np.arange(count), np.arange(len(rays))
        where = around(peaks.directions[:, owner[rays]], distance, bearing[rays])
        level = np.where(np.abs(to_az_el(where)).max(0) <= edge, np.abs(co.own(owner[rays], where)), np.nan)
        fallen = ~(level > half[rays, None])  # NaN, out of view, ends the walk too
        after = np.maximum(fallen.argmax(1), 1)
        return fallen.any(1), distance[each, after - 1], level[each, after - 1], level[each, after]

    step, start, rays = co.grid.resolution / 8, np.zeros(len(owner)), np.arange(len(owner))
    while len(rays):
        fallen, last, _, _ = first_fall(rays, start[rays], step, 8)
        start[rays] = np.where(fallen, last, start[rays] + 7 * step)
        rays = rays[~fallen]
    _, last, high, low = first_fall(np.arange(len(owner)), start, step / 6, 8)
    return (last + step / 6 * (high - half) / (high - low)).reshape(bearings.shape)


def beam_metrics(
    beams: Pattern, aims: np.ndarray, bearings: np.ndarray, coverage: Coverage | None = None
) -> dict[str, np.ndarray]:
    """The figures of beams (n, co or cross) that were asked to point toward `aims`, scanned along `bearings` (n,)."""
    co, count = beams[:, CO], len(bearings)
    peaks = main_peaks(co, aims, coverage)
    reach = np.degrees(half_power_reach(co, peaks, bearings[:, None] + np.pi * np.array([0, 1, 0.5, 1.5])))
    figures = {
        "gain_dbi": decibels(probe(co, aims, peaks.owner).power),
        "peak_gain_dbi": decibels(peaks.power),
        "pointing_error_deg": np.degrees(angle_between(aims, peaks.directions)),
        "sidelobe_db": sidelobes_db(co, peaks, aims, coverage),
        "shoulder_db": _relative_db(beam_shoulders(co, peaks, aims, coverage).highest_of(count), peaks),
        "cross_pol_db": decibels(highest_levels(beams[:, CROSS]) / peaks.power),
        "hpbw_scan_deg": reach[:, 0] + reach[:, 1],
        "hpbw_cross_deg": reach[:, 2] + reach[:, 3],
    }
    if coverage is not None:
        regions = [over_region(co, i, coverage.fine_points(aim, co.grid.resolution)) for i, aim in enumerate(aims.T)]
        lowest, highest = decibels(np.array([(region.power.min(), region.highest) for region in regions])).T
        figures |= {"coverage_gain_dbi": lowest, "ripple_db": highest - lowest}
    return figures
