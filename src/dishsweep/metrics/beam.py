"""This module measures the patterns of beams, over the whole two-dimensional field of view.

Each function takes a stack of n beams, and gives a value for each. `co` holds their co-polar fields, `aims` (3, n) the
directions in which they were asked to point, and `peaks` their tops. A `coverage` is given for shaped beams.
"""

import numpy as np

from dishsweep.metrics.climb import climb
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.ledges import find_ledges
from dishsweep.metrics.lobes import NO_PEAKS, Filter, Mesh, Peaks, circle_peaks, probe
from dishsweep.metrics.ripple import FlatTop, flat_top
from dishsweep.metrics.shoulders import shoulders_and_crests
from dishsweep.metrics.window import whole_view
from dishsweep.optics.fields.directions import angle_between, around, offsets_from, to_az_el
from dishsweep.optics.fields.pattern import CO, CROSS, Pattern
from dishsweep.optics.fields.waves import decibels

Top = Coverage | FlatTop
"""A maximum on a beam's top is ripple. That top is a shaped beam's region, or what `ripple` finds of a wide beam."""

_SAME_TOP_STEPS = 1.5
"""A maximum within this many steps of the mesh from a beam's peak is that peak. This is at most λ/4D."""

_STRIDES_PER_LOBE = 16
"""A climb from a crest takes at least this many steps to cross λ/D, so that it does not step over a shallow dip."""

_SAME_LEVEL = 1.0005
"""Two climbs to one top end within this factor (0.002 dB) in power. Only a top that is higher than that is new."""

_MOST_SLANT = np.pi / 4
"""A ray leads away from a wide top if it is within this angle of the shortest way out. That is a choice."""

_SAMPLES_AT_ONCE = 8
"""The search for the half-power point adds this many samples to each ray at a time."""


def main_peaks(co: Pattern, aims: np.ndarray, coverage: Coverage | None = None, exact_place: bool = False) -> Peaks:
    """Return the top of the lobe that holds each aim. A shaped beam starts from the highest point of its region.

    If a top is out of view, return the nearest maximum on the edge of the view. A pointing error needs `exact_place`.
    """
    view = whole_view(co.grid)
    starts = aims.copy()
    if coverage is not None:
        for beam, aim in enumerate(aims.T):
            region = _probe_beam(co, beam, coverage.points(aim, view.step))
            starts[:, beam] = region.directions[:, region.power.argmax()]
    owner = np.arange(aims.shape[1])
    directions, power = climb(co, np.array(to_az_el(starts)), owner, view.step, exact_place=exact_place)
    for beam in np.flatnonzero(~view.holds(directions)).tolist():
        on_edge = circle_peaks(co, view.rim, owners=np.array([beam]))
        nearest = (directions[:, beam] @ on_edge.directions).argmax()
        directions[:, beam] = on_edge.directions[:, nearest]
        power[beam] = on_edge.power[nearest]
    return Peaks(directions, power, owner)


def _probe_beam(co: Pattern, beam: int, directions: np.ndarray) -> Peaks:
    """Return the power of one beam of the stack toward directions (3, P)."""
    return probe(co, directions, np.full(directions.shape[1], beam))


def _on_top(co: Pattern, aims: np.ndarray, coverage: Top) -> Filter:
    """Return a filter that passes a shaped beam's region, and what is within λ/2D of it. A maximum there is ripple."""

    def is_on_top(directions: np.ndarray, owner: np.ndarray) -> np.ndarray:
        return coverage.holds(aims[:, owner], directions, co.grid.resolution / 2)

    return is_on_top


def _leads_away(peaks: Peaks, aims: np.ndarray, coverage: Top) -> Filter:
    """Return a filter that passes a direction if the ray to it from the beam's peak leads away from the top.

    A ray that runs along the top's side crosses the skirts of its ripple and its bays, which look like shoulders.
    """

    def leads_away(directions: np.ndarray, owner: np.ndarray) -> np.ndarray:
        to_top = offsets_from(directions, coverage.nearest(aims[:, owner], directions))
        to_peak = offsets_from(directions, peaks.directions[:, owner])
        return np.abs(np.angle(to_top * to_peak.conj())) < _MOST_SLANT

    return leads_away


def beside(co: Pattern, peaks: Peaks, aims: np.ndarray, coverage: Top | None) -> Filter:
    """Return a filter that passes sidelobes. It stops a beam's own peak, and the ripple on a shaped beam's top."""

    def is_sidelobe(directions: np.ndarray, owner: np.ndarray) -> np.ndarray:
        from_peak = angle_between(directions, peaks.directions[:, owner])
        is_apart = from_peak > _SAME_TOP_STEPS * whole_view(co.grid).step
        if coverage is None:
            return is_apart
        is_on_top = _on_top(co, aims, coverage)
        return is_apart & ~is_on_top(directions, owner)

    return is_sidelobe


def _relative_db(power: np.ndarray, peaks: Peaks) -> np.ndarray:
    """Return powers (n,) in dB relative to the peaks. Zero means that nothing was found, and gives NaN."""
    return np.where(power > 0, decibels(power / peaks.power), np.nan)


def sidelobes_db(co: Pattern, peaks: Peaks, aims: np.ndarray, coverage: Coverage | None = None) -> np.ndarray:
    """Return each beam's highest sidelobe (n,) in dB relative to its peak, or NaN if none is in view."""
    peaks, sidelobe_power, _ = _peaks_and_lobes(co, peaks, aims, coverage, shoulder_floor=np.inf)
    return _relative_db(sidelobe_power, peaks)


def _peaks_and_lobes(
    co: Pattern, peaks: Peaks, aims: np.ndarray, coverage: Coverage | None, shoulder_floor: float = 0.0
) -> tuple[Peaks, np.ndarray, np.ndarray]:
    """Return each beam's peak, and the power (n,) of its highest sidelobe and of its highest shoulder.

    What is above half power may be ripple on a flat top. Such a beam is searched again, from the highest point of that
    top, which then replaces the one in `peaks`.
    """
    sidelobe_power, shoulder_power = _highest_beside(co, peaks, aims, coverage, shoulder_floor)
    if coverage is not None:
        return peaks, sidelobe_power, shoulder_power
    directions = peaks.directions.copy()
    power = peaks.power.copy()
    for beam in np.flatnonzero(np.maximum(sidelobe_power, shoulder_power) > peaks.power / 2).tolist():
        alone = slice(beam, beam + 1)
        field = Pattern(co.grid, co.stack[alone])
        found = flat_top(field, aims[:, beam], power[beam])
        if found is None:
            continue
        top, peak = found
        directions[:, alone] = peak.directions
        power[alone] = peak.power
        sidelobe_power[alone], shoulder_power[alone] = _highest_beside(field, peak, aims[:, alone], top, shoulder_floor)
    return Peaks(directions, power, peaks.owner), sidelobe_power, shoulder_power


def _highest_beside(
    co: Pattern, peaks: Peaks, aims: np.ndarray, coverage: Top | None, shoulder_floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the power (n,) of each beam's highest sidelobe, and of its highest shoulder. Zero means that it has none.

    An infinite `shoulder_floor` saves time if the shoulders are not needed.
    """
    count = len(peaks)
    mesh = Mesh(co, whole_view(co.grid))
    is_sidelobe = beside(co, peaks, aims, coverage)
    inside = mesh.highest(is_sidelobe)
    on_edge = mesh.edge_tops(inside).where(is_sidelobe).highest_of(count)
    on_mesh = np.maximum(inside, on_edge)
    lobes, shoulders = on_flanks(mesh, peaks, aims, coverage, shoulder_floor, on_mesh * _SAME_LEVEL)
    return np.maximum(on_mesh, lobes.highest_of(count)), shoulders.highest_of(count)


def on_flanks(
    mesh: Mesh, peaks: Peaks, aims: np.ndarray, coverage: Top | None, floor: float, lobe_floor: np.ndarray
) -> tuple[Peaks, Peaks]:
    """Return the shallow lobes on the beams' flanks that exceed the power `lobe_floor` (n,), and the shoulders.

    `mesh` has the co-polar fields over the whole view, and `floor` is as in `shoulders_and_crests`.

    A climb from each crest finds its lobe. If the climb leads back to the peak of a pencil beam, the crest has no top
    of its own, and is a shoulder. A shaped beam has shoulders only beyond its region. Its crests are never shoulders,
    because a ray can pass over the skirt of another part of the region.
    """
    co = mesh.field
    on_top = None if coverage is None else _on_top(co, aims, coverage)
    leads_away = None if coverage is None else _leads_away(peaks, aims, coverage)
    is_sidelobe = beside(co, peaks, aims, coverage)
    ledges = find_ledges(mesh, lobe_floor).where(is_sidelobe)
    shoulders, crests = shoulders_and_crests(co, peaks.directions, floor, lobe_floor, ledges, on_top, leads_away)
    if not len(crests):
        return NO_PEAKS, shoulders
    starts = np.array(to_az_el(crests.directions))
    directions, power = climb(co, starts, crests.owner, co.grid.resolution / _STRIDES_PER_LOBE)
    has_own_top = is_sidelobe(directions, crests.owner)
    if coverage is None:
        shoulders += crests[~has_own_top].above(floor)
    is_in_view = whole_view(co.grid).holds(directions)
    lobes = Peaks(directions, power, crests.owner)[has_own_top & is_in_view]
    return lobes.above(lobe_floor), shoulders


def _highest_power(field: Pattern) -> np.ndarray:
    """Return each field's highest power (n,) anywhere in the field of view."""
    mesh = Mesh(field, whole_view(field.grid))
    inside = mesh.highest()
    on_edge = mesh.on_rim(inside).highest_of(len(inside))
    return np.maximum(inside, on_edge)


def half_power_reach(co: Pattern, peaks: Peaks, bearings: np.ndarray) -> np.ndarray:
    """Return the angles (n, k) from each peak to half its power, along its bearings (n, k). All are in radians.

    An angle is NaN where that point is out of view. Each ray goes outward in steps of λ/8D until it is below half
    power. Its last step is then sampled six times as finely, and the field is interpolated along a straight line.
    """
    owner = np.repeat(peaks.owner, bearings.shape[1])
    bearing = bearings.reshape(-1, 1)
    half_power_field = np.sqrt(peaks.power[owner] / 2)
    edge = co.grid.field_of_view * (1 + 1e-9)

    def first_fall(rays: np.ndarray, start: np.ndarray, step: float) -> tuple[np.ndarray, ...]:
        """Sample some of the rays, from the distances `start`, and find where each falls below half power.

        Return whether it does, the last distance before that, the field there, and the field one step later.
        """
        distance = start[:, None] + step * np.arange(_SAMPLES_AT_ONCE)
        directions = around(peaks.directions[:, owner[rays]], distance, bearing[rays])
        is_sampled = np.abs(to_az_el(directions)).max(0) <= edge
        field = np.where(is_sampled, np.abs(co.own(owner[rays], directions)), np.nan)
        has_fallen = ~(field > half_power_field[rays, None])  # this is also true of NaN, which so ends the ray
        after = np.maximum(has_fallen.argmax(1), 1)
        row = np.arange(len(rays))
        return has_fallen.any(1), distance[row, after - 1], field[row, after - 1], field[row, after]

    coarse_step = co.grid.resolution / 8
    start = np.zeros(len(owner))
    all_rays = np.arange(len(owner))
    rays = all_rays
    while len(rays):
        has_fallen, last_above, _, _ = first_fall(rays, start[rays], coarse_step)
        last_sampled = start[rays] + (_SAMPLES_AT_ONCE - 1) * coarse_step
        start[rays] = np.where(has_fallen, last_above, last_sampled)
        rays = rays[~has_fallen]

    fine_step = coarse_step / 6
    _, last_above, field_above, field_below = first_fall(all_rays, start, fine_step)
    reach = last_above + fine_step * (field_above - half_power_field) / (field_above - field_below)
    return reach.reshape(bearings.shape)


def beam_metrics(
    beams: Pattern, aims: np.ndarray, bearings: np.ndarray, coverage: Coverage | None = None
) -> dict[str, np.ndarray]:
    """Return the metrics, each (n,), of beams (n, co or cross). `bearings` (n,) is the φ of each scan, in radians."""
    co = beams[:, CO]
    peaks = main_peaks(co, aims, coverage, exact_place=True)
    peaks, sidelobe_power, shoulder_power = _peaks_and_lobes(co, peaks, aims, coverage)
    four_bearings = bearings[:, None] + np.pi * np.array([0, 1, 0.5, 1.5])
    ahead, behind, left, right = np.degrees(half_power_reach(co, peaks, four_bearings)).T
    metrics = {
        "gain_dbi": decibels(probe(co, aims, peaks.owner).power),
        "peak_gain_dbi": decibels(peaks.power),
        "pointing_error_deg": np.degrees(angle_between(aims, peaks.directions)),
        "sidelobe_db": _relative_db(sidelobe_power, peaks),
        "shoulder_db": _relative_db(shoulder_power, peaks),
        "cross_pol_db": decibels(_highest_power(beams[:, CROSS]) / peaks.power),
        "hpbw_scan_deg": ahead + behind,
        "hpbw_cross_deg": left + right,
    }
    if coverage is not None:
        metrics |= _coverage_metrics(co, aims, coverage)
    return metrics


def _coverage_metrics(co: Pattern, aims: np.ndarray, coverage: Coverage) -> dict[str, np.ndarray]:
    """Return the lowest gain (n,) of each shaped beam over its region, and the ripple (n,) there."""
    extremes = []
    for beam, aim in enumerate(aims.T):
        region = _probe_beam(co, beam, coverage.fine_points(aim, co.grid.resolution))
        extremes.append((region.power.min(), region.highest))
    lowest_dbi, highest_dbi = decibels(np.array(extremes)).T
    return {"coverage_gain_dbi": lowest_dbi, "ripple_db": highest_dbi - lowest_dbi}
