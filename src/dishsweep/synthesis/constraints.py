"""Limits on a pattern, and the search for the directions that break them."""

from dataclasses import dataclass, replace

import numpy as np

from dishsweep.metrics.beam import beam_shoulders, beside, main_peaks
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import NO_PEAKS, Mesh, Peaks, circle_peaks, probe
from dishsweep.metrics.mask import Zone
from dishsweep.metrics.window import Circle, Outline, Window, whole_view
from dishsweep.optics.fields.directions import angle_between, direction, from_az_el
from dishsweep.optics.fields.pattern import CO, CROSS, Grid, Pattern
from dishsweep.optics.fields.waves import amplitude, decibels, squared
from dishsweep.synthesis.main_beam import BeamShape

MARGIN = amplitude(0.01)
"""A solver holds its chosen directions this far inside a limit, so that those between them meet it."""

HOLDS_WITHIN_DB = 0.005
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

    `window` may also be a single direction (3,); or a mask's zone, whose own shape then multiplies the level.
    """

    polarization: int
    level: float
    window: Window | Zone | np.ndarray
    hole: Circle | None = None

    def peaks(self, beam: Pattern, floor: float, rough: bool = False) -> Peaks:
        """The maxima over the region, on its borders too, whose power exceeds `floor`."""
        field = beam[self.polarization]
        if isinstance(self.window, Zone):
            return self.window.peaks(field, floor, rough)
        if not isinstance(self.window, Window):
            return probe(field, self.window[:, None]).above(floor)
        if squared(field.samples).max() * _BETWEEN_SAMPLES < floor:
            return NO_PEAKS
        mesh = Mesh(field, self.window, floor)
        found = mesh.summits_above(floor, rough) + mesh.on_rim(floor, rough)
        if self.hole is None:
            return found
        return found[~self.hole.encloses(found.directions)] + circle_peaks(field, self.hole, floor, rough)


@dataclass(frozen=True, eq=False)
class Constraints:
    """The limits on one beam, relative to its field toward `aim`, or its lowest over a `coverage`.

    The sidelobe limit, if any, comes first. If the main beam has a `shape`, its hole follows that, and the limit also
    holds for any lobe or shoulder within the hole.
    """

    aim: np.ndarray
    limits: tuple[Limit, ...]
    shape: BeamShape | None = None
    coverage: Coverage | None = None

    @classmethod
    def of(
        cls,
        grid: Grid,
        aim: np.ndarray,
        sidelobe_db: float | None,
        main_beam: float | BeamShape,
        cross_pol_db: float | None = None,
        nulls: tuple[Null, ...] = (),
        coverage: Coverage | None = None,
    ) -> "Constraints":
        """`main_beam` is a radius or a shape."""
        limits, shape = [], main_beam if isinstance(main_beam, BeamShape) else None
        if sidelobe_db is not None:
            if isinstance(main_beam, BeamShape):
                hole: Circle = Outline(grid, aim, main_beam.outline(sidelobe_db, coverage))
            else:
                hole = Circle(grid, aim, main_beam)
            limits.append(Limit(CO, amplitude(sidelobe_db), whole_view(grid), hole))
        if cross_pol_db is not None:
            limits.append(Limit(CROSS, amplitude(cross_pol_db), whole_view(grid)))
        for null in nulls:
            centre = direction(null.theta, null.phi)
            window = Window(grid, centre, null.radius) if null.radius else centre
            limits.append(Limit(CO, amplitude(null.depth_db), window))
        return cls(aim, tuple(limits), shape, coverage)

    @property
    def metrics(self) -> dict[str, float]:
        hole = self.limits[0].hole if self.limits else None
        return {} if hole is None else {"main_beam_radius_deg": float(np.degrees(hole.radius))}

    def narrowed(self, sidelobe_db: float) -> "Constraints":
        """The same limits, with the hole that another sidelobe level would have."""
        first, *rest = self.limits
        if self.shape is None or first.hole is None:
            return self
        hole = Outline(first.hole.grid, self.aim, self.shape.outline(sidelobe_db, self.coverage))
        return replace(self, limits=(replace(first, hole=hole), *rest))

    def within_hole(self, beam: Pattern, floor: float, peak: Peaks | None = None) -> Peaks:
        """The lobes and shoulders in the sidelobe limit's hole whose power exceeds `floor`. `peak` is the top."""
        co, hole, aims = beam[CO], self.limits[0].hole, self.aim[:, None]
        assert hole is not None
        peak, mesh = peak or main_peaks(co, aims, self.coverage), Mesh(co, whole_view(beam.grid), floor)
        other, toward = beside(co, peak, aims, self.coverage), from_az_el(*mesh.angles)
        near = angle_between(toward, self.aim) < hole.radius + mesh.window.step
        lobes = mesh.tops(near & other(toward, mesh.owner))
        if not hole.visible.all():
            lobes += mesh.edge_summits(floor)
        found = lobes.where(other).above(floor) + beam_shoulders(co, peak, aims, self.coverage, floor)
        return found[hole.encloses(found.directions)]

    def reference(self, beam: Pattern) -> float:
        """The power to which the limits are relative."""
        if self.coverage is None:
            return probe(beam[CO], self.aim[:, None]).highest
        return float(probe(beam[CO], self.coverage.fine_points(self.aim, beam.grid.resolution)).power.min())

    def ratios(self, beam: Pattern, above: float) -> list[Peaks]:
        """For each limit, the peaks whose power over that limit's exceeds `above`, with that ratio as power."""
        reference, found = self.reference(beam), []
        for limit in self.limits:
            allowed = reference * limit.level**2 + 1e-300
            peaks = limit.peaks(beam, above * allowed)
            if self.shape is not None and limit.hole is not None:
                peaks += self.within_hole(beam, above * allowed).few(beam.grid.resolution / 3)
            found.append(replace(peaks, power=peaks.power / allowed))
        return found

    def holds(self, beam: Pattern) -> bool:
        return all(decibels(peaks.highest) <= HOLDS_WITHIN_DB for peaks in self.ratios(beam, 1.0))
