"""Figures of a beam's pattern, taken over the whole two-dimensional field of view."""

from functools import partial

import numpy as np

from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import Filter, Peaks, circle_peaks, climb, edge_summits, highest_summit, probe
from dishsweep.metrics.shoulders import shoulders
from dishsweep.metrics.window import whole_view
from dishsweep.optics.directions import angle_between, around, to_az_el
from dishsweep.optics.pattern import CO, CROSS, Pattern
from dishsweep.optics.waves import decibels


def main_peak(co: Pattern, aim: np.ndarray, coverage: Coverage | None = None) -> Peaks:
    """The top of the lobe that holds `aim`, or of a shaped beam's region, as far as it is in view."""
    view = whole_view(co.grid)
    if coverage is not None:
        region = probe(co, coverage.points(aim, view.step))
        aim = region.directions[:, region.power.argmax()]
    peak = climb(co, np.array(to_az_el(aim))[:, None], view.step)
    if view.holds(peak.directions)[0]:
        return peak
    edge = circle_peaks(co, view.rim)
    return edge[[int((peak.directions[:, 0] @ edge.directions).argmax())]]


def beside(co: Pattern, peak: Peaks, aim: np.ndarray, coverage: Coverage | None) -> Filter:
    """Whether a maximum is another than the beam's own top, or than the ripple on a shaped beam's."""

    def other(directions: np.ndarray) -> np.ndarray:
        apart = angle_between(directions, peak.directions) > 1.5 * whole_view(co.grid).step
        return apart if coverage is None else apart & ~coverage.holds(aim, directions, co.grid.resolution / 2)

    return other


def sidelobe_db(co: Pattern, peak: Peaks, aim: np.ndarray, coverage: Coverage | None = None) -> float:
    """The highest other maximum over the peak; NaN if the field of view holds none."""
    view, other = whole_view(co.grid), beside(co, peak, aim, coverage)
    inside = highest_summit(co, view, other)
    highest = max(inside, edge_summits(co, view, inside).where(other).highest)
    return float(decibels(highest / peak.highest)) if highest else np.nan


def beam_shoulders(co: Pattern, peak: Peaks, aim: np.ndarray, coverage: Coverage | None, floor: float = 0.0) -> Peaks:
    """The shoulders of the beam whose top is `peak`; of a shaped beam, those beyond its region."""
    on_top = None if coverage is None else partial(coverage.holds, aim, margin=co.grid.resolution / 2)
    return shoulders(co, peak.directions[:, 0], floor, on_top)


def highest_level(field: Pattern) -> float:
    """The highest power anywhere in the field of view."""
    view = whole_view(field.grid)
    inside = highest_summit(field, view)
    return max(inside, circle_peaks(field, view.rim, inside).highest)


def half_power_reach(co: Pattern, peak: Peaks, bearings: np.ndarray) -> np.ndarray:
    """The angles (n,) from the peak to half its power along the bearings (n,); NaN where that is out of view."""
    centre, half = peak.directions[:, 0], np.sqrt(peak.highest / 2)
    bearings, each = bearings[:, None], np.arange(len(bearings))

    def first_fall(start: np.ndarray, step: float, count: int) -> tuple[np.ndarray, ...]:
        """For each bearing: whether the level falls to half, the last distance before, and the two levels."""
        distance = start[:, None] + step * np.arange(count)
        level = np.abs(co.at(around(centre, distance, bearings)))
        fallen = ~(level > half)  # NaN, out of view, ends the walk too
        after = np.maximum(fallen.argmax(1), 1)
        return fallen.any(1), distance[each, after - 1], level[each, after - 1], level[each, after]

    step, count = co.grid.resolution / 8, 10
    while not (coarse := first_fall(np.zeros(len(each)), step, count))[0].all():
        count *= 3
    _, last, high, low = first_fall(coarse[1], step / 6, 8)
    return last + step / 6 * (high - half) / (high - low)


def beam_figures(beam: Pattern, aim: np.ndarray, bearing: float, coverage: Coverage | None = None) -> dict[str, float]:
    """The figures of a beam (co, cross) that was asked to point toward `aim`, scanned along `bearing`."""
    co = beam[CO]
    peak = main_peak(co, aim, coverage)
    reach = np.degrees(half_power_reach(co, peak, bearing + np.pi * np.array([0, 1, 0.5, 1.5])))
    widths, shoulder = reach[::2] + reach[1::2], beam_shoulders(co, peak, aim, coverage).highest
    figures = {
        "gain_dbi": decibels(probe(co, aim[:, None]).highest),
        "peak_gain_dbi": decibels(peak.highest),
        "pointing_error_deg": np.degrees(angle_between(aim, peak.directions[:, 0])),
        "sidelobe_db": sidelobe_db(co, peak, aim, coverage),
        "shoulder_db": decibels(shoulder / peak.highest) if shoulder else np.nan,
        "cross_pol_db": decibels(highest_level(beam[CROSS]) / peak.highest),
        "hpbw_scan_deg": widths[0],
        "hpbw_cross_deg": widths[1],
    }
    if coverage is not None:
        gain = decibels(probe(co, coverage.fine_points(aim, co.grid.resolution)).power)
        figures |= {"coverage_gain_dbi": gain.min(), "ripple_db": np.ptp(gain)}
    return {name: float(value) for name, value in figures.items()}
