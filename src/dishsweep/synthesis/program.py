"""The cone program of one beam. Its bounds on the pattern grow round by round, at the lobes that need them."""

from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from dishsweep.metrics.beam import main_peaks
from dishsweep.metrics.lobes import Peaks
from dishsweep.metrics.mask import Zone
from dishsweep.metrics.window import in_view, whole_view
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.directions import around, from_uv
from dishsweep.optics.fields.pattern import CO
from dishsweep.optics.fields.waves import level_db
from dishsweep.synthesis.cones import TOLERANCE, Bounds, StalledError, minimize
from dishsweep.synthesis.constraints import MARGIN, Constraints, Limit
from dishsweep.synthesis.fixed_field import with_zero_slope
from dishsweep.synthesis.method import Objective, WeightSpace

_ROUGH_ABOVE = 1.1  # of a limit's power
_NEAR = 10 ** (-1.5 / 10)  # lobes this close to a limit are bounded too, before they break it
_SLACK = 0.85  # a bound used less than this is dropped
_PRICE = 1e3  # of raising a limit; so high that it is only paid when there is no other way
_SETTLING = 1.01
_HIGHEST_TOP = 1.41  # over the field toward the aim
_MOST_ROUNDS = 80
_RAISED, _DRIVE, _GIVEN = -3, -2, -1


class BeamProgram:
    """The weights are `fixed + free @ x[:-3]`, for real x. The limits are relative to `field`.

    The cost is |x[:-3]|² for the most gain or sensitivity, and x[_DRIVE], which bounds every amplifier, for EIRP.
    The sidelobe limit may rise by the factor 1 + x[_RAISED] at a high price, so that one program also tells the best
    level where the limit cannot be met; x[_GIVEN] does the same for a mask's zones, and for further `standing` bounds.
    """

    def __init__(
        self, basis: Basis, constraints: Constraints, fixed: np.ndarray, free: np.ndarray, field: float
    ) -> None:
        self.basis, self.constraints, self.field = basis, constraints, field
        self.objective: Objective = "gain"
        self.columns = np.column_stack([fixed, free, np.zeros((len(fixed), 3))])
        self._unit = np.eye(self.columns.shape[1])
        self.x, self.price = np.zeros(len(self._unit) - 1), _PRICE * (self._unit[_RAISED] + self._unit[_GIVEN])[1:]
        self.price[_DRIVE] = 1
        self.standing = Bounds.of(np.zeros((3, len(self._unit))), self._unit[-3:])
        self.standing.prices[:, 0] = self.price[-3:]
        self._pressed, self._near = 0, list[Peaks]()
        self.lobes, self._solved = self.standing[:0], True  # with no bounds, x is the optimum

    @classmethod
    def toward(
        cls, space: WeightSpace, constraints: Constraints, objective: Objective, zero_slope: bool, guarded: bool
    ) -> Self:
        """Of the weights that have a fixed field toward the aim. Only the most EIRP may go un`guarded`."""
        basis, fields = space.basis, space.basis.toward(constraints.aim)
        if objective == "eirp":
            modes = space.modes if guarded else space.ports
        else:
            modes = space.whitening if objective == "gain" else space.noise_whitening
        row = fields @ modes
        turn = np.linalg.qr(row.conj()[:, None], mode="complete")[0]
        field = float(np.linalg.norm(row) if objective != "eirp" else np.abs(fields[space.live]).sum())
        fixed, free = modes @ turn[:, 0] * field / (row @ turn[:, 0]), modes @ turn[:, 1:]
        free = np.hstack([free, 1j * free])
        if zero_slope:  # with a real field toward the aim, the slope of the power goes with that of Re F
            sides = basis.toward(around(constraints.aim, basis.grid.resolution / 200, np.arange(4) * np.pi / 2))
            fixed, free = with_zero_slope(100 * (sides[:2] - sides[2:]) / field, fixed, free)
        program = cls(basis, constraints, fixed, free, field)
        if objective == "eirp":
            program._bound_amplifiers(fields * space.live / field, space.live)
            program._solved = not (zero_slope or guarded)
        return program

    def _bound_amplifiers(self, shares: np.ndarray, live: np.ndarray) -> None:
        """Seek the most EIRP, from every amplifier in phase, where each is worth its share of the field."""
        self.objective, phases = "eirp", np.exp(-1j * np.angle(shares)) * live
        self.x[:-3] = (self.columns[:, 1:-3].conj().T @ (phases - self.columns[:, 0])).real
        self.x[_DRIVE] = np.abs(self.weights).max()
        amplifiers = Bounds.of(self.columns[live], self._unit[_DRIVE])
        amplifiers.prices[:] = (np.abs(shares) * [live, -phases.real, -phases.imag]).T[live]
        self.standing += amplifiers
        self.standing.prices[1] = 0

    @property
    def weights(self) -> np.ndarray:
        return self.columns[:, 0] + self.columns[:, 1:] @ self.x

    @property
    def cost(self) -> float:
        return float(self.price @ self.x + (self.objective == "gain") * self.x[:-3] @ self.x[:-3])

    def with_return(
        self, scattering: np.ndarray, level: float, anchor: int | None, x: np.ndarray | None = None
    ) -> Self:
        """The same with |Sa| at most `level` times a drive: the bound on all, or the `anchor`'s in its phase at x."""
        other = copy(self)
        other.x, other._solved = self.x if x is None else x, False
        drive, scale = self._unit[_DRIVE], np.abs(other.weights).max()
        if anchor is not None:
            drive = (self.columns[anchor] * np.exp(-1j * np.angle(other.weights[anchor]))).real
        returned = scattering @ self.columns * MARGIN / (level * scale)
        other.standing += Bounds.of(returned, drive / scale + self._unit[_GIVEN])
        return other

    def with_floor(self, rows: np.ndarray, last: "BeamProgram") -> Self:
        """The same with at least the `field` along each of the rows (m, N), in the phase of the `last` solution."""
        other = copy(self)
        other.x, other.lobes, other._solved = last.x, last.lobes, False
        turned = (rows @ self.columns * np.exp(-1j * np.angle(rows @ last.weights))[:, None]).real / self.field
        other.standing += Bounds.of(0 * turned, turned - self._unit[0] + self._unit[_GIVEN])
        return other

    def start_from(self, other: "BeamProgram") -> None:
        """Bound at once the lobes that a solved program of the same limits had near them, moved with the aim."""
        shift = (self.constraints.aim - other.constraints.aim)[:2, None]
        for limit, peaks in zip(self.constraints.limits, other._near, strict=False):
            if isinstance(limit.window, Zone) and not shift.any():
                self.lobes, self._solved = self.lobes + self._bounds(limit, peaks), False
            if limit.window is not whole_view(self.basis.grid) or not len(peaks):
                continue
            moved = from_uv(*(peaks.directions[:2] + shift))
            if (hole := limit.hole) is not None:
                nearest = hole.directions[:, (moved.T @ hole.directions).argmax(1)]
                moved = np.where(hole.encloses(moved), nearest, moved)
            self.lobes += self._bounds(limit, replace(peaks, directions=moved)[in_view(self.basis.grid, moved)])
            self._solved = False

    def solve(self) -> float | None:
        """Find the best x. Returns None or, if the sidelobe limit has to rise, the level in dB that it reaches.

        While the limits are far from met, rough solutions and rough lobes serve to choose the next bounds.
        """
        excess, narrowed, highest = np.inf, 1.0, 0.0
        for _ in range(_MOST_ROUNDS):
            rough = excess > _ROUGH_ABOVE and bool(self.constraints.limits)
            if not self._solved:
                squared = (len(self.x) - 3) * (self.objective == "gain")
                tolerance = min(0.06 * (excess - 1), 0.1) if rough else TOLERANCE
                self.x, priced = minimize(self.standing + self.lobes, squared, self.price, self.x, tolerance)
                self.standing, self.lobes = priced[: len(self.standing)], priced[len(self.standing) :]
                self._solved = not rough
            raised = 1 + self.x[_RAISED]
            if (
                self.constraints.shape
                and raised > (1.1 if rough else 1.003) * narrowed
                and self.constraints.coverage is None
            ):
                # A higher limit has a narrower main beam, and the level reached must hold with that.
                narrowed = raised / (1.05 if rough else 1)
                self.constraints = self.constraints.narrowed(
                    float(level_db(self.constraints.limits[0].level * narrowed))
                )
            excess, broken = self._search(rough)
            if excess <= 1 and rough and self._solved:
                excess, broken = self._search(rough := False)
            if excess <= 1 and not rough:
                return (
                    float(level_db(self.constraints.limits[0].level * raised)) if raised > 1 + 2 * TOLERANCE else None
                )
            if self.cost > highest * 1.001:  # only then, or bounds could be dropped and added in a circle
                self.lobes, highest = self.lobes[self.lobes.usage(self.x) > _SLACK], self.cost
            self.lobes, self._solved = self.lobes + broken, False
        raise StalledError

    def _search(self, rough: bool) -> tuple[float, Bounds]:
        """The highest power over what is allowed, and bounds for the lobes that are above it or close."""
        beam, found = self.basis.field_of(self.weights), self.lobes[:0]
        self._near = []
        for limit in self.constraints.limits:
            allowed = (limit.level * self.field * (1 + self._giving(limit)[1:] @ self.x)) ** 2
            self._near.append(limit.peaks(beam, _NEAR * allowed, rough))
            found += self._bounds(limit, self._near[-1])
        if self.constraints.shape and not rough and found.usage(self.x).max(initial=0) < MARGIN * _SETTLING:
            # Only now, since the limits outside the hole often clear it too, at less cost.
            limit, peak = (
                self.constraints.limits[0],
                main_peaks(beam[CO], self.constraints.aim[:, None], self.constraints.coverage),
            )
            inner = self.constraints.within_hole(beam, (limit.level * self.field * (1 + self.x[_RAISED])) ** 2, peak)
            self._pressed += bool(len(inner))  # a shoulder moves when it is pressed, so each round presses harder
            found += self._bounds(limit, inner.few(beam.grid.resolution / 3), MARGIN ** (2 + 2 * self._pressed))
            if self.constraints.coverage is None:  # nor may the beam be turned so far that the aim is off it
                found += self._bounds(
                    Limit(CO, _HIGHEST_TOP, limit.window), peak.above((_HIGHEST_TOP * self.field) ** 2), MARGIN**10
                )
        usage = found.usage(self.x) / MARGIN
        return float(usage.max(initial=0) ** 2), found if rough else found[usage > 1 / MARGIN]

    def _bounds(self, limit: Limit, peaks: Peaks, margin: float = MARGIN) -> Bounds:
        if not len(peaks):
            return self.lobes[:0]
        rows = self.basis.toward(peaks.directions, limit.polarization) @ self.columns
        if isinstance(limit.window, Zone):
            rows /= np.sqrt(limit.window.allowed(peaks.directions))[:, None]
        return Bounds.of(rows * (margin / (limit.level * self.field)), self._unit[0] + self._giving(limit))

    def _giving(self, limit: Limit) -> np.ndarray:
        """The share by which a limit may rise at a price, as a row."""
        if isinstance(limit.window, Zone):
            return self._unit[_GIVEN]
        return (limit.hole is not None) * self._unit[_RAISED]

    @property
    def given(self) -> float:
        """The factor by which a mask's zones have had to rise."""
        return float(1 + self.x[_GIVEN])
