"""This module states the cone program of one beam whose pattern must stay within limits.

With the field toward the aim fixed, the most gain is the least radiated power, and the most EIRP is the least drive
of the strongest amplifier. A limit in one direction bounds the magnitude of a linear function of the weights. So the
problem is a convex cone program, and it has no false optimum. `rounds.py` finds the directions that need bounds.

Some limits may rise, at a penalty so high that it is paid only if there is no other way. A program whose sidelobe
limit cannot be met therefore still has a solution, which shows the lowest level that can be had.
"""

from collections.abc import Generator
from copy import copy
from dataclasses import replace
from typing import Self, TypeVar

import numpy as np

from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.waves import level_db
from dishsweep.synthesis.cones import Bounds, Problem
from dishsweep.synthesis.constraints import MARGIN, Constraints, Limit
from dishsweep.synthesis.fixed_field import with_fixed_field, with_zero_slope
from dishsweep.synthesis.interior import Optimum
from dishsweep.synthesis.method import Objective, WeightSpace

# These values were found by trial.
_PENALTY = 1e3  # the cost of doubling a limit that may rise; the beam's own cost is about 1
_IDLE_COST = 1e-5  # the cost of a variable that only needs to be kept from growing without end
NEAR = 10 ** (-1.5 / 10)  # a lobe within 1.5 dB of its limit is near it, and may be bounded before it breaks it

Result = TypeVar("Result")

Search = Generator["BeamProgram", float | None, Result]
"""A search is a generator, so that `rounds.run_together` can solve the programs of many searches at once.

The search yields a program to have it solved. The value of that `yield` is None if the sidelobe limit holds, or else
the level in dB to which it had to rise. If the program cannot be solved, the `yield` raises a `SolverError`.
"""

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
        self.is_solved = True  # with no other bounds, x = 0 is the optimum
        self.has_searched_hole = False  # it has bounds in the main-beam region from before any limit rose
        self.inner_rounds = 0  # the rounds so far that bounded a lobe or shoulder inside the main-beam region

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
            program.is_solved = not (zero_slope or guarded)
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
        other.is_solved = False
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
        other.is_solved = False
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
        other.is_solved = False
        unturn = np.exp(-1j * np.angle(rows @ last.weights))
        in_phase = (rows @ self.columns * unturn[:, None]).real / self.field
        # The bound |0| ≤ in_phase - 1 + rise is a plain inequality.
        other.standing += Bounds.of(0 * in_phase, in_phase - self._unit_rows[0] + self._unit_rows[OTHER_RISE])
        return other

    def solve(self) -> Search[float | None]:
        """Find the best x. Return None if the sidelobe limit holds, or else the level in dB to which it had to rise."""
        raised_db = yield self
        return raised_db

    def add_bounds(self, bounds: Bounds) -> None:
        """Add bounds on some lobes."""
        self.lobes += bounds
        self.is_solved = False

    def problem(self, tolerance: float) -> Problem:
        """Return the program with its present bounds, as the solver takes it."""
        squared_count = 0 if self.seeks_eirp else len(self.x) - _EXTRAS
        return Problem(self.standing + self.lobes, squared_count, self.linear_cost, self.x, tolerance)

    def accept(self, optimum: Optimum) -> None:
        """Take the solution of the `problem`, and keep its multipliers for the next round."""
        self.x, multipliers = optimum
        standing_count = len(self.standing)
        self.standing = replace(self.standing, multipliers=multipliers[:standing_count])
        self.lobes = replace(self.lobes, multipliers=multipliers[standing_count:])

    @property
    def rise(self) -> float:
        """Return the factor by which the sidelobe limit has risen in the latest solution."""
        return float(1 + self.x[_SIDELOBE_RISE])

    def sidelobe_db(self, rise: float) -> float:
        """Return the sidelobe limit in dB after it has risen by the factor `rise`."""
        return float(level_db(self.constraints.limits[0].level * rise))

    def allowed_field(self, limit: Limit) -> float:
        """Return the field that one of the limits allows the latest solution."""
        return limit.level * self.field * (1.0 if limit.hole is None else self.rise)

    def bounds_at(self, limit: Limit, rows: np.ndarray, margin: float = MARGIN) -> Bounds:
        """Return bounds that keep the fields of the `rows` (m, N) below the limit by the factor `margin`."""
        radius = self._unit_rows[0]
        if limit.hole is not None:  # only the sidelobe limit may rise
            radius = radius + self._unit_rows[_SIDELOBE_RISE]
        return Bounds.of(rows @ self.columns * (margin / (limit.level * self.field)), radius)

    def more_bounds(self) -> Bounds:
        """Return bounds for the lobes that are near a limit that only a subclass knows."""
        return self.lobes[:0]


Solved = tuple[BeamProgram, float | None]
"""This is a solved program, with the level in dB to which its sidelobe limit had to rise, or None if that held."""
