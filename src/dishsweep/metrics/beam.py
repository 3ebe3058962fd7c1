"""Figures of a beam's pattern, taken over the whole two-dimensional field of view."""

import numpy as np

from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import Peaks, circle_peaks, climb, edge_summits, highest_summit, probe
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


def sidelobe_db(co: Pattern, peak: Peaks, aim: np.ndarray, coverage: Coverage | None = None) -> float:
    """The highest other maximum over the peak; NaN if the field of view holds none."""
    view = whole_view(co.grid)

    def other(directions: np.ndarray) -> np.ndarray:
        apart = angle_between(directions, peak.directions) > 1.5 * view.step
        return apart if coverage is None else apart & ~coverage.holds(aim, directions, co.grid.resolution / 2)

    inside = highest_summit(co, view, other)
    highest = max(inside, edge_summits(co, view, inside).where(other).highest)
    return float(decibels(highest / peak.highest)) if highest else np.nan


def highest_level(field: Pattern) -> float:
    """The highest power anywhere in the field of view."""
    view = whole_view(field.grid)
    inside = highest_summit(field, view)
    return max(inside, circle_peaks(field, view.rim, inside).highest)


def half_power_widths(co: Pattern, peak: Peaks, bearing: float) -> np.ndarray:
    """The full widths (2,) through the peak, along `bearing` and across it; NaN where one is out of view."""
    centre, half = peak.directions[:, 0], np.sqrt(peak.highest / 2)
    bearings, each = bearing + np.pi * np.array([[0], [1], [0.5], [1.5]]), np.arange(4)

    def first_fall(start: np.ndarray, step: float, count: int) -> tuple[np.ndarray, ...]:
        """For each bearing: whether the level falls to half, the last distance before, and the two levels."""
        distance = start[:, None] + step * np.arange(count)
        level = np.abs(co.at(around(centre, distance, bearings)))
        fallen = ~(level > half)  # NaN, out of view, ends the walk too
        after = np.maximum(fallen.argmax(1), 1)
        return fallen.any(1), distance[each, after - 1], level[each, after - 1], level[each, after]

    step, count = co.grid.resolution / 8, 10
    while not (coarse := first_fall(np.zeros(4), step, count))[0].all():
        count *= 3
    _, last, high, low = first_fall(coarse[1], step / 6, 8)
    reach = last + step / 6 * (high - half) / (high - low)
    return reach[::2] + reach[1::2]


def beam_figures(beam: Pattern, aim: np.ndarray, bearing: float, coverage: Coverage | None = None) -> dict[str, float]:
    """The figures of a beam (co, cross) that was asked to point toward `aim`, scanned along `bearing`."""
    co = beam[CO]
    peak = main_peak(co, aim, coverage)
    widths = np.degrees(half_power_widths(co, peak, bearing))
    figures = {
        "gain_dbi": decibels(probe(co, aim[:, None]).highest),
        "peak_gain_dbi": decibels(peak.highest),
        "pointing_error_deg": np.degrees(angle_between(aim, peak.directions[:, 0])),
        "sidelobe_db": sidelobe_db(co, peak, aim, coverage),
        "cross_pol_db": decibels(highest_level(beam[CROSS]) / peak.highest),
        "hpbw_scan_deg": widths[0],
        "hpbw_cross_deg": widths[1],
    }
    if coverage is not None:
        gain = decibels(probe(co, coverage.fine_points(aim, co.grid.resolution)).power)
        figures |= {"coverage_gain_dbi": gain.min(), "ripple_db": np.ptp(gain)}
    return {name: float(value) for name, value in figures.items()}
