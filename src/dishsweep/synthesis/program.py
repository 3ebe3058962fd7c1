"""This module finds the best weights for one beam whose pattern must stay within limits.

With the field toward the aim fixed, the most gain is the least radiated power, and the most EIRP is the least drive
of the strongest amplifier. A limit in one direction bounds the magnitude of a linear function of the weights. So the
problem is a convex cone program, and it has no false optimum.

But a limit holds in every direction, and only the tops of a few lobes touch it. So the bounds are found in rounds:

1. Solve the program with the bounds that it has so far.
2. Search the whole pattern of that solution for lobes that are above a limit, or close to it.
3. Stop if no lobe is above its limit. The solution is the best under some of the bounds, and it meets all the others,
   so it is the best under all of them.
4. Otherwise bound those lobes, drop the bounds that are far from active, and go back to step 1.

The *hole* is the main-beam region, in which the sidelobe limit does not apply. The early rounds only choose
bounds, so they use rough solutions and a rough search.

Some limits may rise, at a penalty so high that it is paid only if there is no other way. A program whose sidelobe
limit cannot be met therefore still has a solution, which shows the lowest level that can be had.
"""

from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from dishsweep.metrics.beam import main_peaks
from dishsweep.metrics.lobes import Peaks
from dishsweep.metrics.window import in_view, whole_view
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.directions import from_uv
from dishsweep.optics.fields.pattern import CO, Pattern
from dishsweep.optics.fields.waves import level_db
from dishsweep.synthesis.cones import TOLERANCE, Bounds, Problem, SolverError, StalledError, minimize
from dishsweep.synthesis.constraints import MARGIN, Constraints, Limit
from dishsweep.synthesis.fixed_field import with_fixed_field, with_zero_slope
from dishsweep.synthesis.holes import Holes
from dishsweep.synthesis.method import Objective, WeightSpace

_HIGHEST_TOP = 1.41
"""The beam's top may be this many times the field toward the aim. It is just under √2, where a beam counts as lost."""

# These values were found by trial. They steer the rounds; the last search of the pattern decides if the limits hold.
_MOST_ROUNDS = 80
_PENALTY = 1e3  # the cost of doubling a limit that may rise; the beam's own cost is about 1
_IDLE_COST = 1e-5  # the cost of a variable that only needs to be kept from growing without end
_ROUGH_ABOVE = 1.1  # a round is rough if the last one had a lobe above this many times its limit's power
_ROUGH_TOLERANCE = 0.06  # a rough round's tolerance is this share of that excess,
_MOST_TOLERANCE = 0.1  # but no more than this
NEAR = 10 ** (-1.5 / 10)  # a lobe within 1.5 dB of its limit is near it, and may be bounded before it breaks it
_LEAST_USAGE = 0.85  # a bound is dropped when the field is below this share of it
_COST_RISE = 1.001  # bounds are dropped only after the cost has risen by this factor
_ALMOST_MET = 1.01  # the main-beam region is searched once every field outside it is within this factor of its limit

# The last three variables of x are not weights.
_EXTRAS = 3
_SIDELOBE_RISE = -3  # the sidelobe limit rises by the factor 1 + x[_SIDELOBE_RISE]
_DRIVE = -2  # for the most EIRP, no amplifier's wave is above x[_DRIVE]
OTHER_RISE = -1  # a mask, a limit on reflection or a shaped beam's floor gives way by x[OTHER_RISE]


class BeamProgram:
    """This is the cone program of one beam, with its latest solution `x`.

    The weights are `fixed + free @ x[:-3]` for a real x, and the limits are relative to `field`. The cost is |x[:-3]|²
    for the most gain or sensitivity and x[_DRIVE] for the most EIRP, plus the penalties for limits that rise.

    Every function of x is written as a row (constant, *coefficients). `columns` (N, 1 + n) holds those of the weights.
    The `standing` bounds always apply, and the bounds on `lobes` change from round to round.
    """

    def __init__(
        self, basis: Basis, constraints: Constraints, fixed: np.ndarray, free: np.ndarray, field: float
    ) -> None:
        self.basis = basis
        self.constraints = constraints
        self.field = field
        self.seeks_eirp = False
        self.is_local = False  # it has bounds that a local search chose, so its failure proves nothing
        self.columns = np.column_stack([fixed, free, np.zeros((len(fixed), _EXTRAS))])
        width = self.columns.shape[1]
        self._unit_rows = np.eye(width)  # row 0 is the constant 1, and each other row is one variable
        self.x = np.zeros(width - 1)
        self.linear_cost = np.zeros(width - 1)
        self.linear_cost[[_SIDELOBE_RISE, OTHER_RISE]] = _PENALTY
        self.linear_cost[_DRIVE] = 1
        # The bound |0| ≤ variable keeps each of the extra variables from going below zero.
        self.standing = Bounds.of(np.zeros((_EXTRAS, width)), self._unit_rows[-_EXTRAS:])
        self.standing.multipliers[:, 0] = self.linear_cost[-_EXTRAS:]
        self.lobes = self.standing[:0]
        self._is_solved = True  # with no other bounds, x = 0 is the optimum
        self._near_peaks: list[Peaks] = []  # for each limit, the peaks that the last search found near it
        self.has_searched_hole = False  # it has bounds in the main-beam region from before any limit rose
        self._inner_rounds = 0  # the rounds so far that bounded a lobe or shoulder inside the main-beam region

    @classmethod
    def toward(
        cls, space: WeightSpace, constraints: Constraints, objective: Objective, zero_slope: bool, guarded: bool
    ) -> Self:
        """Return the program of a pencil beam. For the most EIRP, `guarded` leaves out superdirective weights."""
        fields = space.basis.toward(constraints.aim)
        fixed, free, field = with_fixed_field(space, fields, objective, guarded)
        if zero_slope:
            fixed, free = with_zero_slope(space.basis, constraints.aim, fixed, free, field)
        program = cls(space.basis, constraints, fixed, free, field)
        if objective == "eirp":
            program._bound_amplifiers(fields * space.live / field, space.live)
            program._is_solved = not (zero_slope or guarded)
        return program

    def _bound_amplifiers(self, shares: np.ndarray, live: np.ndarray) -> None:
        """Make this a program for the most EIRP, and start it at the optimum with no limits.

        That optimum has every amplifier's field in phase. The multiplier of an amplifier's bound is then its share of
        the field toward the aim, which `shares` (N,) gives.
        """
        self.seeks_eirp = True
        in_phase = np.exp(-1j * np.angle(shares)) * live
        free = self.columns[:, 1:-_EXTRAS]
        self.x[:-_EXTRAS] = (free.conj().T @ (in_phase - self.columns[:, 0])).real
        self.x[_DRIVE] = np.abs(self.weights).max()
        amplifiers = Bounds.of(self.columns[live], self._unit_rows[_DRIVE])
        amplifiers.multipliers[:] = (np.abs(shares) * [live, -in_phase.real, -in_phase.imag]).T[live]
        self.standing += amplifiers
        self.standing.multipliers[_EXTRAS + _DRIVE] = 0  # the drive is above zero, so that bound is not active

    @property
    def weights(self) -> np.ndarray:
        """Return the weights (N,) of the latest solution."""
        return self.columns[:, 0] + self.columns[:, 1:] @ self.x

    @property
    def coordinates(self) -> np.ndarray:
        """Return the part of x that sets the weights. It is a view, so a caller may write a starting point to it."""
        return self.x[:-_EXTRAS]

    @property
    def cost(self) -> float:
        """Return the cost of the latest solution, with its penalties."""
        if self.seeks_eirp:
            return float(self.linear_cost @ self.x)
        return float(self.linear_cost @ self.x + self.coordinates @ self.coordinates)

    def with_reflection_limit(
        self, scattering: np.ndarray, level: float, anchor: int | None, start: np.ndarray | None = None
    ) -> Self:
        """Return a copy in which no reflected wave |Sa| is above `level` times a drive.

        With no `anchor`, that drive is the bound on all the amplifiers. Otherwise it is the part of port `anchor`'s
        weight that is in the phase it has at `start`. The copy starts from `start`, or else from the present x.
        """
        other = copy(self)
        if start is not None:
            other.x = start
        other._is_solved = False
        if anchor is None:
            drive = self._unit_rows[_DRIVE]
        else:
            drive = (self.columns[anchor] * np.exp(-1j * np.angle(other.weights[anchor]))).real
        strongest = np.abs(other.weights).max()
        reflected = scattering @ self.columns * MARGIN / (level * strongest)
        other.standing += Bounds.of(reflected, drive / strongest + self._unit_rows[OTHER_RISE])
        return other

    def restarted_from(self, last: "BeamProgram") -> Self:
        """Return a copy that starts from the solution and the lobes of `last`, for a local search to add bounds to."""
        other = copy(self)
        other.x = last.x.copy()
        other.lobes = last.lobes
        other.is_local = True
        other._is_solved = False
        return other

    def bound_taper(self, weakest: float, live: np.ndarray, phases: np.ndarray) -> None:
        """Let the part of each live weight that is in its one of the `phases` be at least `weakest` times the drive."""
        drive = self._unit_rows[_DRIVE]
        if not self.seeks_eirp:  # the drive then only marks the strongest weight, so it must cost next to nothing
            self.linear_cost = self.linear_cost.copy()
            self.linear_cost[_DRIVE] = _IDLE_COST
            self.x[_DRIVE] = np.abs(self.weights).max()
            self.standing += Bounds.of(self.columns[live], drive)
        in_phase = (self.columns * np.exp(-1j * phases)[:, None]).real[live]
        # The bound |0| ≤ in_phase - floor is a plain inequality.
        floor = weakest * MARGIN * drive
        self.standing += Bounds.of(0 * in_phase, in_phase - floor)

    def bound_slope(self, slopes: np.ndarray, most: float) -> None:
        """Keep the beam's slope at the aim within `most`. `slopes` (2, N) are from `slope_rows`."""
        along_x, along_y = (slopes @ self.columns).real
        self.standing += Bounds.of((along_x + 1j * along_y)[None] / most, self._unit_rows[0])

    def with_floor(self, rows: np.ndarray, last: "BeamProgram") -> Self:
        """Return a copy in which each of the rows (m, N) gives at least `field`, in the phase that it has in `last`."""
        other = copy(self)
        other.x = last.x
        other.lobes = last.lobes
        other._is_solved = False
        unturn = np.exp(-1j * np.angle(rows @ last.weights))
        in_phase = (rows @ self.columns * unturn[:, None]).real / self.field
        # The bound |0| ≤ in_phase - 1 + rise is a plain inequality.
        other.standing += Bounds.of(0 * in_phase, in_phase - self._unit_rows[0] + self._unit_rows[OTHER_RISE])
        return other

    def start_from(self, other: "BeamProgram") -> None:
        """Bound at once the lobes that were near the limits in a solved program of the same kind.

        Neighbouring scans have nearly the same lobes, once those are moved with the aim. This saves the first rounds.
        """
        shift = (self.constraints.aim - other.constraints.aim)[:2, None]
        for limit, peaks in zip(self.constraints.limits, other._near_peaks, strict=False):
            if limit.window is not whole_view(self.basis.grid) or not len(peaks):
                continue
            moved = from_uv(*(peaks.directions[:2] + shift))
            hole = limit.hole
            if hole is not None:  # a lobe that has moved into the hole is bounded on the hole's border instead
                nearest = hole.directions[:, (moved.T @ hole.directions).argmax(1)]
                moved = np.where(hole.encloses(moved), nearest, moved)
            visible = replace(peaks, directions=moved)[in_view(self.basis.grid, moved)]
            self._add_bounds(self._bounds_at(limit, visible))

    def solve(self) -> float | None:
        """Find the best x. Return None if the sidelobe limit holds, or else the level in dB to which it had to rise."""
        excess = np.inf  # the highest ratio of a lobe's power to its limit
        hole_rise = 1.0  # the rise of the sidelobe limit for which its hole is drawn
        highest_cost = 0.0
        for _ in range(_MOST_ROUNDS):
            rough = excess > _ROUGH_ABOVE and bool(self.constraints.limits)
            if not self._is_solved:
                self._minimize(min(_ROUGH_TOLERANCE * (excess - 1), _MOST_TOLERANCE) if rough else TOLERANCE)
                self._is_solved = not rough
            rise = 1 + self.x[_SIDELOBE_RISE]
            hole_rise = self._narrow_hole(rise, hole_rise, rough)
            excess, new_bounds = self._search(rough)
            if excess <= 1 and rough and self._is_solved:  # x is exact already, so only the search was rough
                rough = False
                excess, new_bounds = self._search(rough)
            if excess <= 1 and not rough:
                return self._sidelobe_db(rise) if rise > 1 + 2 * TOLERANCE else None
            if self.cost > highest_cost * _COST_RISE:  # otherwise the same bounds could be dropped and added for ever
                highest_cost = self.cost
                self.lobes = self.lobes[self.lobes.usage(self.x) > _LEAST_USAGE]
            self._add_bounds(new_bounds)
        raise StalledError

    def _add_bounds(self, bounds: Bounds) -> None:
        self.lobes += bounds
        self._is_solved = False

    def _minimize(self, tolerance: float) -> None:
        """Solve the program with its present bounds, and keep their multipliers for the next round."""
        squared_count = 0 if self.seeks_eirp else len(self.x) - _EXTRAS
        bounds = self.standing + self.lobes
        (optimum,) = minimize([Problem(bounds, squared_count, self.linear_cost, self.x, tolerance)])
        if isinstance(optimum, SolverError):
            raise optimum
        self.x, multipliers = optimum
        bounds = replace(bounds, multipliers=multipliers)
        standing_count = len(self.standing)
        self.standing = bounds[:standing_count]
        self.lobes = bounds[standing_count:]

    def _sidelobe_db(self, rise: float) -> float:
        """Return the sidelobe limit in dB after it has risen by the factor `rise`."""
        return float(level_db(self.constraints.limits[0].level * rise))

    def _narrow_hole(self, rise: float, hole_rise: float, rough: bool) -> float:
        """Redraw a pencil beam's hole if the sidelobe limit has risen, and return the rise for which it is drawn.

        A higher limit has a narrower main-beam region. The level that is reported must hold with that region.
        """
        if self.constraints.shape is None or self.constraints.coverage is not None:
            return hole_rise
        # A rough solution may overstate the rise, and a hole is never widened again. These factors were found by trial.
        noticeable = 1.1 if rough else 1.003
        if rise > noticeable * hole_rise:
            hole_rise = rise / 1.05 if rough else rise
            self.constraints = self.constraints.narrowed(self._sidelobe_db(hole_rise))
        return hole_rise

    def _search(self, rough: bool) -> tuple[float, Bounds]:
        """Return the highest ratio of a lobe's power to its limit, and bounds for the lobes that need them."""
        beam = self.basis.field_of(self.weights)
        found = self._more_bounds()
        self._near_peaks = []
        for limit in self.constraints.limits:
            rise = 1 + self._rise_row(limit)[1:] @ self.x
            allowed = (limit.level * self.field * rise) ** 2
            peaks = limit.peaks(beam, NEAR * allowed, rough)
            self._near_peaks.append(peaks)
            found += self._bounds_at(limit, peaks)
        # The hole is searched last, because the limits outside it often clear it too, and at less cost.
        if self.constraints.shape and not rough and found.usage(self.x).max(initial=0) < MARGIN * _ALMOST_MET:
            found += self._search_hole(beam)
        usage = found.usage(self.x) / MARGIN  # this is 1 at the limit itself
        excess = float(usage.max(initial=0) ** 2)
        if rough:
            return excess, found
        return excess, found[usage > 1 / MARGIN]

    def _more_bounds(self) -> Bounds:
        """Return bounds for the lobes that are near a limit that only a subclass knows."""
        return self.lobes[:0]

    def _search_hole(self, beam: Pattern) -> Bounds:
        """Return bounds for what is too high in the main-beam region: lobes, shoulders, and a top far off the aim."""
        limit = self.constraints.limits[0]
        top = main_peaks(beam[CO], self.constraints.aim[:, None], self.constraints.coverage)
        allowed = (limit.level * self.field * (1 + self.x[_SIDELOBE_RISE])) ** 2
        assert limit.hole is not None
        inner = Holes([limit.hole]).within(beam[CO], top, self.constraints.coverage, allowed)
        if len(inner):
            self._inner_rounds += 1
            self.has_searched_hole |= bool(self.x[_SIDELOBE_RISE] <= 2 * TOLERANCE)
        # A shoulder moves aside when it is bounded, so each such round takes a wider margin.
        margin = MARGIN ** (2 + 2 * self._inner_rounds)
        found = self._bounds_at(limit, inner.thinned(beam.grid.resolution / 3), margin)
        if self.constraints.coverage is None:  # a pencil beam must not meet its limits by turning away from the aim
            top_limit = Limit(CO, _HIGHEST_TOP, limit.window)
            found += self._bounds_at(top_limit, top.above((_HIGHEST_TOP * self.field) ** 2), MARGIN**10)
        return found

    def _bounds_at(self, limit: Limit, peaks: Peaks, margin: float = MARGIN) -> Bounds:
        """Return bounds that keep the field at the peaks below the limit by the factor `margin`."""
        if not len(peaks):
            return self.lobes[:0]
        rows = self.basis.toward(peaks.directions, limit.polarization) @ self.columns
        return Bounds.of(rows * (margin / (limit.level * self.field)), self._unit_rows[0] + self._rise_row(limit))

    def _rise_row(self, limit: Limit) -> np.ndarray:
        """Return the row of the variable by which a limit may rise. It is zero for a limit that may not."""
        if limit.hole is not None:
            return self._unit_rows[_SIDELOBE_RISE]
        return np.zeros(len(self._unit_rows))


Solved = tuple[BeamProgram, float | None]
"""This is a solved program, with the level in dB to which its sidelobe limit had to rise, or None if that held."""
