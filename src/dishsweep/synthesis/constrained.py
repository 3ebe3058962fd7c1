"""The most gain, EIRP or sensitivity within limits that hold over the whole field of view."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dishsweep.optics.fields.pattern import CO
from dishsweep.synthesis.cones import InfeasibleError, StalledError
from dishsweep.synthesis.constraints import Constraints, Null
from dishsweep.synthesis.main_beam import BeamShape
from dishsweep.synthesis.max_gain import MaxGain
from dishsweep.synthesis.method import Method, Objective, Solution, WeightSpace
from dishsweep.synthesis.program import BeamProgram
from dishsweep.synthesis.reflection import limit_reflection
from dishsweep.synthesis.under_mask import MaskError, under

_LEVELS_TRIED = 8


@dataclass(frozen=True)
class Constrained(Method):
    """Levels are in dB relative to the field toward the aim, and angles in radians.

    sidelobe_db: the co-polar limit outside `main_beam_radius`; by default, on every lobe and shoulder.
    cross_pol_db: the cross-polar limit everywhere.
    zero_slope: put the top of the beam exactly on the aim.
    objective: `eirp` maximizes the metric `eirp_dbw` instead of the gain, and `sensitivity` G/T.
    reflected_db: the limit on that metric, below zero. The array needs its `scattering`.
    hold_mask: keep under the `mask` that `synthesize` is given.
    """

    sidelobe_db: float | None = None
    cross_pol_db: float | None = None
    main_beam_radius: float | None = None
    nulls: tuple[Null, ...] = ()
    zero_slope: bool = False
    objective: Objective = "gain"
    reflected_db: float | None = None
    hold_mask: bool = False

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        return self._solve(space, aim, [])

    def solve_all(self, space: WeightSpace, aims: np.ndarray) -> list[Solution]:
        solved: list[BeamProgram] = []
        return [self._solve(space, aim, solved) for aim in aims.T]

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        constraints = self._constraints(space, aim)
        return Solution(weights, constraints=constraints, metrics=constraints.metrics, bounds=self._bounds)

    @property
    def _bounds(self) -> dict[str, tuple[int, float]]:
        returned = {} if self.reflected_db is None else {"reflected_db": (-1, self.reflected_db)}
        return returned | ({"mask_margin_db": (1, 0.0)} if self.hold_mask else {})

    def _constraints(self, space: WeightSpace, aim: np.ndarray) -> Constraints:
        region = main_beam(space, aim, self.sidelobe_db, self.main_beam_radius, self.zero_slope)
        return Constraints.of(space.basis.grid, aim, self.sidelobe_db, region, self.cross_pol_db, self.nulls)

    def _solve(self, space: WeightSpace, aim: np.ndarray, solved: list[BeamProgram]) -> Solution:
        """It starts from the nearest of the programs `solved`, and adds its own to them."""
        constraints = self._constraints(space, aim)
        try:
            program, reached = self._solved(
                space, constraints, max(solved, key=lambda p: p.constraints.aim @ aim, default=None)
            )
            solved[:] = [*solved[-8:], program]
            if reached is not None:
                best = {"best_sidelobe_db": self._best_level(space, program, reached)}
                return Solution(None, "infeasible", metrics=constraints.metrics | best)
            program = self._masked(space, program)
            weights = program.weights if self.reflected_db is None else limit_reflection(program, self.reflected_db)
        except MaskError as short:
            return Solution(None, "infeasible", metrics=constraints.metrics | {"best_mask_margin_db": short.margin_db})
        except InfeasibleError:
            return Solution(None, "infeasible", metrics=constraints.metrics)
        except StalledError:
            return Solution(None, "not_converged", metrics=constraints.metrics)
        return Solution(
            weights,
            constraints=constraints,
            metrics=constraints.metrics,
            bounds=self._bounds,
            checked=self.reflected_db is None,
        )

    def _solved(
        self, space: WeightSpace, constraints: Constraints, similar: BeamProgram | None
    ) -> tuple[BeamProgram, float | None]:
        for guarded in (False, True):  # bounded amplifiers have no use for weak modes, unless a limit forces it
            program = BeamProgram.toward(space, constraints, self.objective, self.zero_slope, guarded)
            if similar is not None:
                program.start_from(similar)
            reached = program.solve()
            if self.objective != "eirp" or not space.is_superdirective(program.weights):
                break
        return program, reached

    def _masked(self, space: WeightSpace, program: BeamProgram) -> BeamProgram:
        if not self.hold_mask:
            return program
        if not space.mask:
            raise ValueError("hold_mask needs a mask")
        return under(space.mask, program, partial(self._solved, space))

    def _best_level(self, space: WeightSpace, program: BeamProgram, reached: float) -> float:
        """A level just above that `reached` which can be had when it is asked for; NaN if none is below the beam.

        With a given radius and no mask to hold, that is certain. Otherwise it is tried.
        """
        constraints = program.constraints
        certain = constraints.shape is None and not self.hold_mask
        region = constraints.shape or self.main_beam_radius or 0.0
        for attempt in range(_LEVELS_TRIED):
            level = float(np.ceil(100 * reached + (3 if certain else 5 * 2**attempt)) / 100)
            if level >= 0 or certain:
                return level if level < 0 else np.nan
            try:
                again = Constraints.of(space.basis.grid, constraints.aim, level, region, self.cross_pol_db, self.nulls)
                tried, higher = self._solved(space, again, program)
                if higher is None:
                    self._masked(space, tried)
                    return level
                reached = higher
            except (InfeasibleError, StalledError):
                reached = level
        return np.nan


def main_beam(
    space: WeightSpace, aim: np.ndarray, sidelobe_db: float | None, radius: float | None, centred: bool = False
) -> float | BeamShape:
    """The radius given or, if a sidelobe limit needs it, the shape of the beam of most gain."""
    if radius is not None or sidelobe_db is None:
        return radius or 0.0
    weights = MaxGain().solve(space, aim).weights
    assert weights is not None
    return BeamShape.of(space.basis.beam(weights)[CO], aim, centred)
