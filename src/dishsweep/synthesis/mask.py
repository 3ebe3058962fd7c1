"""Limits on a pattern, and the search for the directions that break them."""

from dataclasses import dataclass

import numpy as np

from dishsweep.metrics.beam import half_power_widths, main_peak
from dishsweep.metrics.lobes import NO_PEAKS, Peaks, circle_peaks, probe, summits_above
from dishsweep.metrics.window import Circle, Window, whole_view
from dishsweep.optics.directions import direction
from dishsweep.optics.pattern import CO, CROSS, Grid, Pattern
from dishsweep.optics.waves import amplitude, decibels

MARGIN = amplitude(0.01)
"""A solver holds its chosen directions this far inside a limit, so that those between them meet it."""

HOLDS_WITHIN_DB = 0.04
"""A limit holds if it is exceeded by no more than this."""

_BETWEEN_SAMPLES = 10.0  # a pattern's own samples are above the Nyquist rate, so its top is well within this of theirs


@dataclass(frozen=True)
class Null:
    """A co-polar level of at most `depth_db` within `radius` of the fixed direction (θ, φ), in radians."""

    theta: float
    phi: float
    radius: float
    depth_db: float


@dataclass(frozen=True, eq=False)
class Limit:
    """One polarization stays below `level` (a field ratio to the aim's) in a window, but for a hole.

    `window` may also be a single direction (3,).
    """

    polarization: int
    level: float
    window: Window | np.ndarray
    hole: Circle | None = None

    def peaks(self, beam: Pattern, floor: float, rough: bool = False) -> Peaks:
        """The maxima over the region, on its borders too, whose power exceeds `floor`."""
        field = beam[self.polarization]
        if not isinstance(self.window, Window):
            found = probe(field, self.window[:, None])
            return found[found.power > floor]
        if np.abs(field.samples).max() ** 2 * _BETWEEN_SAMPLES < floor:
            return NO_PEAKS
        found = summits_above(field, self.window, floor, rough) + circle_peaks(field, self.window.rim, floor, rough)
        hole = self.hole
        if hole is None:
            return found
        outside = found.where(lambda directions: hole.centre @ directions < np.cos(hole.radius))
        return outside + circle_peaks(field, hole, floor, rough)


@dataclass(frozen=True, eq=False)
class Mask:
    """The limits on one beam, relative to its field toward `aim`. The sidelobe limit, if any, comes first."""

    aim: np.ndarray
    limits: tuple[Limit, ...]

    @classmethod
    def of(
        cls,
        grid: Grid,
        aim: np.ndarray,
        sidelobe_db: float | None,
        radius: float,
        cross_pol_db: float | None = None,
        nulls: tuple[Null, ...] = (),
    ) -> "Mask":
        limits = []
        if sidelobe_db is not None:
            limits.append(Limit(CO, amplitude(sidelobe_db), whole_view(grid), Circle(grid, aim, radius)))
        if cross_pol_db is not None:
            limits.append(Limit(CROSS, amplitude(cross_pol_db), whole_view(grid)))
        for null in nulls:
            centre = direction(null.theta, null.phi)
            window = Window(grid, centre, null.radius) if null.radius else centre
            limits.append(Limit(CO, amplitude(null.depth_db), window))
        return cls(aim, tuple(limits))

    def ratios(self, beam: Pattern, above: float | np.ndarray) -> list[Peaks]:
        """For each limit, the peaks whose power over that limit's exceeds `above`, with that ratio as power."""
        reference = probe(beam[CO], self.aim[:, None]).highest
        found = []
        for limit, floor in zip(self.limits, np.broadcast_to(above, len(self.limits)), strict=True):
            allowed = reference * limit.level**2
            peaks = limit.peaks(beam, floor * allowed)
            found.append(Peaks(peaks.directions, peaks.power / allowed))
        return found

    def holds(self, beam: Pattern) -> bool:
        return all(decibels(peaks.highest) <= HOLDS_WITHIN_DB for peaks in self.ratios(beam, 1.0))


def automatic_radius(beam: Pattern, aim: np.ndarray, sidelobe_db: float) -> float:
    """Where a Gaussian as wide as this beam falls to `sidelobe_db`, but at least 1.2 of its widths."""
    widths = half_power_widths(beam[CO], main_peak(beam[CO], aim), 0.0)
    width = np.nanmax([*widths, beam.grid.resolution])
    return float(min(width * max(np.sqrt(-sidelobe_db / 12), 1.2), np.pi))
