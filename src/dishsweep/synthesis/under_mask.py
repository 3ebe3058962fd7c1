"""This module keeps a beam under a mask, whose levels are absolute gains in dBi.

A gain is a power over the radiated power. So toward each direction, the mask asks of the weights a that

    |field| ≤ √(allowed gain) × √(aᴴCa).

That is not convex, because its right side is. But for any weights b, the linear function Re(bᴴCa) / √(bᴴCb) is never
above √(aᴴCa), and it is equal to it at a = b. With that function on the right, the limit is a cone, and whatever holds
it also holds the mask. The weights b are taken from the last solution, again and again. Each solution also meets the
next program's bounds, so the cost falls to a local optimum. A failure therefore proves nothing.
"""

from typing import Self

import numpy as np

from dishsweep.metrics.mask_search import MaskSearch, highest
from dishsweep.optics.fields.waves import decibels
from dishsweep.synthesis.cones import Bounds, Problem
from dishsweep.synthesis.constraints import MARGIN
from dishsweep.synthesis.program import NEAR, OTHER_RISE, BeamProgram, Search

# These values were found by trial.
_MOST_STEPS = 12
_RENEWALS = 10  # in each step, only so many rounds take new weights b, so that the lobes come to rest
_LEAST_SAVING = 2e-3  # a step that saves less than this share of the cost may be the last
_RISE_SCALE = 10.0  # the mask rises by this many times its variable, so it gives way before the sidelobe limit does


class MaskedProgram(BeamProgram):
    """This is a `BeamProgram` whose beam must also stay under a `mask`.

    The mask's bounds are among the `lobes`. Their fields are divided by `_scale`, so that they are about 1.
    """

    mask: MaskSearch
    _scale: float
    _radius: np.ndarray  # the row of the right side of the mask's bounds
    _renewals_left: int

    @classmethod
    def of(cls, unmasked: BeamProgram, mask: MaskSearch) -> Self:
        """Return a program that starts from the solution of `unmasked`, and has all of its limits."""
        program = cls.__new__(cls)
        vars(program).update(vars(unmasked))
        program.is_local = True
        program.mask = mask
        program._scale = program._root_power()
        return program

    def _root_power(self) -> float:
        """Return the square root of the power that the latest solution radiates."""
        weights = self.weights
        return float(np.sqrt(np.vdot(weights, self.basis.overlap @ weights).real))

    def _field_at_0_dbi(self) -> float:
        """Return the field that the bounds allow the latest solution, where the mask is at 0 dBi."""
        return float(self._scale * (self._radius[0] + self._radius[1:] @ self.x))

    def excess_db(self) -> float:
        """Return by how many dB the latest solution exceeds the mask. It is negative if the beam is under it."""
        return float(decibels(highest(self.mask.peaks(self.basis.normalized(self.weights)))))

    def solve(self) -> Search[float | None]:
        cost_before = self.cost
        for _ in range(_MOST_STEPS):
            self._renew()
            self._renewals_left = _RENEWALS
            raised_db = yield self
            cost_has_settled = abs(cost_before - self.cost) < _LEAST_SAVING * (1 + self.cost)
            is_exact = self._root_power() < MARGIN * self._field_at_0_dbi()
            if cost_has_settled and is_exact:
                break
            cost_before = self.cost
            self.is_solved = False
        return raised_db

    def _renew(self) -> None:
        """Make the right side of all the mask's bounds exact for the latest solution."""
        root_power = self._root_power()
        linear = (self.weights.conj() @ self.basis.overlap @ self.columns).real / root_power
        self._radius = (linear + _RISE_SCALE * root_power * self._unit_rows[OTHER_RISE]) / self._scale
        is_of_mask = self.lobes.rows[:, 0, OTHER_RISE] != 0
        self.lobes = self.lobes[~is_of_mask] + self.lobes[is_of_mask].with_radius(self._radius)

    def problem(self, tolerance: float) -> Problem:
        if self._renewals_left > 0:
            self._renewals_left -= 1
            self._renew()
        return super().problem(tolerance)

    def more_bounds(self) -> Bounds:
        weights = self.weights
        rows = self.mask.rows(self.mask.peaks(weights, NEAR * self._field_at_0_dbi() ** 2), weights)
        return Bounds.of(rows @ self.columns * (MARGIN / self._scale), self._radius)
