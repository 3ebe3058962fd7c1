"""This module states the limits on a beam's pattern, and searches for the directions that break them.

A *hole* is the main-beam region, in which the sidelobe limit does not apply.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from dishsweep.metrics.beam import main_peaks, on_flanks
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import NO_PEAKS, Mesh, Peaks, probe
from dishsweep.metrics.window import Circle, Outline, Window, whole_view
from dishsweep.optics.fields.directions import direction
from dishsweep.optics.fields.pattern import CO, CROSS, Grid, Pattern
from dishsweep.optics.fields.waves import amplitude, decibels, squared
from dishsweep.synthesis.arguments import check_number
from dishsweep.synthesis.holes import Holes
from dishsweep.synthesis.main_beam import BeamShape

MARGIN = amplitude(0.01)
"""A solver keeps its chosen directions below a limit by this factor, so that the directions between them meet it.

The value, 0.01 dB, is a choice.
"""

HOLDS_WITHIN_DB = 0.005
"""A limit holds if it is exceeded by no more than this. It is half of `MARGIN`."""

_BETWEEN_SAMPLES = 10.0
"""A pattern is sampled above the Nyquist rate, so its highest power is well within this factor of its samples'."""


@dataclass(frozen=True)
class Null:
    """A region in which `Constrained` keeps the co-polar level low. It is fixed, and does not move with the scan.

    Parameters
    ----------
    theta : float
        The angle of its centre from the boresight, in radians, from -π/2 to π/2.
    phi : float
        The angle of its centre from +x toward +y, in radians.
    radius : float
        Its angular radius in radians, at most π/2. Give 0 for a single direction.
    depth_db : float
        The highest level in it, in dB relative to the field toward the aim, such as -40.

    Raises
    ------
    ValueError
        If an argument is outside its range. `synthesize` also refuses a null that is outside the field of view.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import Constrained, Null, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> from dishsweep.optics import direction
    >>> null = Null(theta=np.radians(10), phi=0, radius=0, depth_db=-50)
    >>> (beam,) = synthesize(basis, Constrained(nulls=(null,)), theta=0)
    >>> co, cross = basis.beam(beam.weights).at(direction(null.theta, null.phi))
    >>> print(f"{20 * np.log10(abs(co)) - beam.metrics['gain_dbi']:.0f} dB")
    -50 dB
    """

    theta: float
    phi: float
    radius: float
    depth_db: float

    def __post_init__(self) -> None:
        right_angle = math.pi / 2
        in_radians = "an angle in radians (not degrees)"
        check_number("theta", self.theta, f"{in_radians}, from -π/2 to π/2", -right_angle, right_angle)
        check_number("phi", self.phi, "a finite angle in radians")
        check_number("radius", self.radius, f"{in_radians}, from 0 to π/2", 0, right_angle)
        check_number("depth_db", self.depth_db, "a finite level in dB that is not above 0, such as -40", high=0)


@dataclass(frozen=True, eq=False)
class Limit:
    """One polarization stays below `level` everywhere in a `window`, except in the `hole`.

    `level` is a ratio of fields, relative to the field toward the aim. The window may also be a single direction (3,).
    """

    polarization: int
    level: float
    window: Window | np.ndarray
    hole: Circle | None = None

    def peaks(self, beam: Pattern, floor: float, rough: bool = False) -> Peaks:
        """Return the maxima in the limit's region, and on its borders, whose power exceeds `floor`."""
        field = Pattern(beam.grid, beam[self.polarization].stack)
        return self.peaks_of(field, None if self.hole is None else Holes([self.hole]), floor, rough)

    def peaks_of(self, fields: Pattern, holes: Holes | None, floor: float, rough: bool) -> Peaks:
        """Return the `peaks` of a stack of fields in the limit's polarization. Each has its own one of the `holes`."""
        count = len(fields.samples)
        if not isinstance(self.window, Window):
            return probe(fields, np.repeat(self.window[:, None], count, 1), np.arange(count)).above(floor)
        if squared(fields.samples).max() * _BETWEEN_SAMPLES < floor:
            return NO_PEAKS
        mesh = Mesh(fields, self.window, floor)
        found = mesh.tops_above(floor, rough) + mesh.on_rim(floor, rough)
        if holes is None:
            return found
        if not rough and not isinstance(self.hole, Outline):  # with an outline, `Holes.within` searches the flank
            tops = main_peaks(fields, holes.aims)
            shallow_lobes, _ = on_flanks(mesh, tops, holes.aims, None, np.inf, np.full(count, floor))
            found += shallow_lobes
        return holes.outside(found) + holes.on_borders(fields, floor, rough)


@dataclass(frozen=True, eq=False)
class Constraints:
    """These are all the limits on one beam.

    They are relative to the field toward `aim` or, if there is a `coverage`, to the lowest field in that. The sidelobe
    limit comes first, if there is one. If the main beam has a `shape`, the hole follows that shape, and the sidelobe
    limit also applies to any lobe or shoulder inside the hole.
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
        """Return the constraints for these levels in dB. `main_beam` is the hole's radius in radians, or its shape."""
        limits = []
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
        shape = main_beam if isinstance(main_beam, BeamShape) else None
        return cls(aim, tuple(limits), shape, coverage)

    @property
    def metrics(self) -> dict[str, float]:
        """Return the metric that records the hole's radius, if there is a hole."""
        hole = self.limits[0].hole if self.limits else None
        if hole is None:
            return {}
        return {"main_beam_radius_deg": float(np.degrees(hole.radius))}

    def narrowed(self, sidelobe_db: float) -> "Constraints":
        """Return the same limits, with the hole that a sidelobe limit of `sidelobe_db` would have."""
        sidelobe_limit, *others = self.limits
        if self.shape is None or sidelobe_limit.hole is None:
            return self
        hole = Outline(sidelobe_limit.hole.grid, self.aim, self.shape.outline(sidelobe_db, self.coverage))
        return replace(self, limits=(replace(sidelobe_limit, hole=hole), *others))

    def reference(self, beam: Pattern) -> float:
        """Return the power to which the limits are relative."""
        if self.coverage is None:
            return probe(beam[CO], self.aim[:, None]).highest
        points = self.coverage.fine_points(self.aim, beam.grid.resolution)
        return float(probe(beam[CO], points).power.min())

    def ratios(self, beam: Pattern, above: float) -> list[Peaks]:
        """Return, for each limit, the peaks that have more than `above` times the power that it allows.

        The `power` of each returned peak is that ratio.
        """
        reference = self.reference(beam)
        found = []
        for limit in self.limits:
            allowed = reference * limit.level**2 + 1e-300
            peaks = limit.peaks(beam, above * allowed)
            if self.shape is not None and limit.hole is not None:
                top = main_peaks(beam[CO], self.aim[:, None], self.coverage)
                inner = Holes([limit.hole]).within(beam[CO], top, self.coverage, above * allowed)
                peaks += inner.thinned(beam.grid.resolution / 3)
            found.append(replace(peaks, power=peaks.power / allowed))
        return found

    def holds(self, beam: Pattern) -> bool:
        """Return whether the beam holds every limit."""
        return all(decibels(peaks.highest) <= HOLDS_WITHIN_DB for peaks in self.ratios(beam, 1.0))
