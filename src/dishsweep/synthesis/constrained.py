"""The most gain, or EIRP, within limits that hold over the whole field of view."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dishsweep.metrics.lobes import Peaks
from dishsweep.optics.directions import around
from dishsweep.optics.waves import decibels
from dishsweep.synthesis.cones import Bounds, InfeasibleError, StalledError, minimize
from dishsweep.synthesis.mask import MARGIN, Mask, Null, automatic_radius
from dishsweep.synthesis.max_gain import MaxGain
from dishsweep.synthesis.method import Method, Solution, WeightSpace

_NEAR = 10 ** (-1.0 / 10)  # lobes this close to a limit are bounded too, before they break it
_SLACK = 0.85  # a bound used less than this is dropped
_PRICE = 1e3  # of raising the sidelobe limit; so high that it is only paid when there is no other way
_MOST_ROUNDS = 80
_EIRP_STEPS = 30


@dataclass(frozen=True)
class Constrained(Method):
    """Levels are in dB relative to the field toward the aim, and angles in radians.

    sidelobe_db: the co-polar limit outside `main_beam_radius`, which by default follows the beam's own width.
    cross_pol_db: the cross-polar limit everywhere.
    zero_slope: put the top of the beam exactly on the aim.
    objective: `eirp` maximizes the metric `eirp_dbw` instead of the gain.
    """

    sidelobe_db: float | None = None
    cross_pol_db: float | None = None
    main_beam_radius: float | None = None
    nulls: tuple[Null, ...] = ()
    zero_slope: bool = False
    objective: Literal["gain", "eirp"] = "gain"

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        radius, figures = 0.0, {}
        if self.sidelobe_db is not None:
            radius = main_beam_radius(space, aim, self.sidelobe_db, self.main_beam_radius)
            figures["main_beam_radius_deg"] = float(np.degrees(radius))
        mask = Mask.of(space.basis.grid, aim, self.sidelobe_db, radius, self.cross_pol_db, self.nulls)
        try:
            program = _Program(space, mask, self.zero_slope)
            y, raised = program.most_gain()
            if raised is not None and self.sidelobe_db is not None:
                best = self.sidelobe_db + float(decibels(raised))
                return Solution(None, "infeasible", figures=figures | {"best_sidelobe_db": best})
            if self.objective == "eirp":
                y = program.most_eirp(y)
        except InfeasibleError:
            return Solution(None, "infeasible", figures=figures)
        except StalledError:
            return Solution(None, "not_converged", figures=figures)
        return Solution(program.weights(y), mask=mask, figures=figures)


def main_beam_radius(space: WeightSpace, aim: np.ndarray, sidelobe_db: float, given: float | None) -> float:
    """The radius given, or the one that suits the width of the beam of most gain."""
    if given is not None:
        return given
    weights = MaxGain().solve(space, aim).weights
    assert weights is not None
    return automatic_radius(space.basis.beam(weights), aim, sidelobe_db)


class _Program:
    """The cone program of one beam, with the directions that have been bounded so far.

    The weights are `fixed + free @ y`: they give unit field toward the aim, and radiate a power in
    proportion to 1 + |y|².
    """

    def __init__(self, space: WeightSpace, mask: Mask, zero_slope: bool) -> None:
        self.basis, self.mask = space.basis, mask
        row = space.toward(mask.aim)
        turn = np.linalg.qr(row.conj()[:, None], mode="complete")[0]
        self.columns = space.whitening @ turn / (row @ turn[:, 0])
        self.fixed, self.free = self.columns[:, 0], self.columns[:, 1:]
        self.flat = np.empty((0, len(row)), complex)
        if zero_slope:  # with unit field toward the aim, the slope of the power is twice that of Re F
            step = self.basis.grid.resolution / 200
            sides = self.basis.toward(around(mask.aim, step, np.arange(4) * np.pi / 2)) @ self.columns
            self.flat = 100 * (sides[:2] - sides[2:])
        self.bounds = Bounds(np.empty((0, len(row) - 1), complex), *np.empty((3, 0)))

    def weights(self, y: np.ndarray) -> np.ndarray:
        return self.fixed + self.free @ y

    def most_gain(self) -> tuple[np.ndarray, float | None]:
        """The best y, and None; or, if the sidelobe limit has to rise, the least power ratio by which it does.

        The limit may rise by the factor 1 + s at a high price, so one program answers both questions.
        """
        elastic = np.array([limit.hole is not None for limit in self.mask.limits], float)
        y, s = np.zeros(self.free.shape[1], complex), 0.0
        if len(self.flat):
            y, s = minimize(self.bounds, self.flat, _PRICE)
        for _ in range(_MOST_ROUNDS):
            allowed = (1 + s * elastic) ** 2
            found = self._search(y, allowed)
            if all(peaks.highest <= bar for peaks, bar in zip(found, allowed, strict=True)):
                return y, found[0].highest if 1 + s > MARGIN else None
            self._bound(found, elastic, y, s)
            y, s = minimize(self.bounds, self.flat, _PRICE)
        raise StalledError

    def most_eirp(self, y: np.ndarray) -> np.ndarray:
        """From a y that holds the limits, climb to the most Σ|a|² / (aᴴCa max|a|²) that does.

        That ratio is not convex, since Σ|a|² is not the radiated power. Each step solves the cone program
        whose objective is tangent to its logarithm, with s as the bound on every amplifier.
        """
        rigid, best, last = np.zeros(len(self.mask.limits)), y, self._eirp(y)
        self.bounds = Bounds(self.bounds.rows, self.bounds.offset, self.bounds.constant, 0 * self.bounds.slope)
        anchor = y
        for step in range(_MOST_ROUNDS):
            a, power = self.weights(anchor), 1 + np.vdot(anchor, anchor).real
            top = np.abs(a).max()
            amplifiers = Bounds(self.free / top, self.fixed / top, np.zeros(len(a)), np.ones(len(a)))
            pull = power * self.free.conj().T @ a / np.vdot(a, a).real
            y = minimize(self.bounds + amplifiers, self.flat, stiffness=power, pull=pull)[0]
            found, eirp = self._search(y, rigid + 1), self._eirp(y)
            settled = abs(eirp / last - 1) < 3e-4 or step >= _EIRP_STEPS
            if all(peaks.highest <= 1 for peaks in found):
                best = max(best, y, key=self._eirp)
                if settled:
                    break
            self._bound(found, rigid, y, 0.0)
            anchor, last = anchor if settled else y, eirp
        return best

    def _eirp(self, y: np.ndarray) -> float:
        return 1 / np.abs(self.weights(y)).max() ** 2

    def _search(self, y: np.ndarray, allowed: np.ndarray) -> list[Peaks]:
        return self.mask.ratios(self.basis.beam(self.weights(y)), _NEAR * allowed)

    def _bound(self, found: list[Peaks], elastic: np.ndarray, y: np.ndarray, s: float) -> None:
        """Drop the bounds that have gone slack, and bound the peaks found."""
        self.bounds = self.bounds[self.bounds.usage(y, s) > _SLACK]
        for limit, peaks, slope in zip(self.mask.limits, found, elastic, strict=True):
            if len(peaks):
                rows = self.basis.toward(peaks.directions, limit.polarization) @ self.columns
                rows *= MARGIN / limit.level
                self.bounds += Bounds(rows[:, 1:], rows[:, 0], np.ones(len(rows)), np.full(len(rows), slope))
