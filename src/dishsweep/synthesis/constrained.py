"""The most gain, or EIRP, within limits that hold over the whole field of view."""

from dataclasses import dataclass

import numpy as np

from dishsweep.optics.waves import amplitude, decibels
from dishsweep.synthesis.cones import InfeasibleError, StalledError
from dishsweep.synthesis.mask import Mask, Null, automatic_radius
from dishsweep.synthesis.max_gain import MaxGain
from dishsweep.synthesis.method import Method, Solution, WeightSpace
from dishsweep.synthesis.program import BeamProgram, Objective

_ANCHORS, _ANCHOR_STEPS = 5, 12


@dataclass(frozen=True)
class Constrained(Method):
    """Levels are in dB relative to the field toward the aim, and angles in radians.

    sidelobe_db: the co-polar limit outside `main_beam_radius`, which by default follows the beam's own width.
    cross_pol_db: the cross-polar limit everywhere.
    zero_slope: put the top of the beam exactly on the aim.
    objective: `eirp` maximizes the metric `eirp_dbw` instead of the gain.
    reflected_db: the limit on that metric, below zero. The array needs its `scattering`.
    """

    sidelobe_db: float | None = None
    cross_pol_db: float | None = None
    main_beam_radius: float | None = None
    nulls: tuple[Null, ...] = ()
    zero_slope: bool = False
    objective: Objective = "gain"
    reflected_db: float | None = None

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        radius, figures = 0.0, {}
        if self.sidelobe_db is not None:
            radius = main_beam_radius(space, aim, self.sidelobe_db, self.main_beam_radius)
            figures["main_beam_radius_deg"] = float(np.degrees(radius))
        mask = Mask.of(space.basis.grid, aim, self.sidelobe_db, radius, self.cross_pol_db, self.nulls)
        try:
            for guarded in (False, True):  # bounded amplifiers have no use for weak modes, unless a limit forces it
                program = BeamProgram(space, mask, self.objective, self.zero_slope, guarded)
                raised = program.solve()
                if self.objective == "gain" or not space.is_superdirective(program.weights):
                    break
            if raised is not None and self.sidelobe_db is not None:
                best = self.sidelobe_db + float(decibels(raised))
                return Solution(None, "infeasible", figures=figures | {"best_sidelobe_db": best})
            weights = program.weights if self.reflected_db is None else _limit_return(program, self.reflected_db)
        except InfeasibleError:
            return Solution(None, "infeasible", figures=figures)
        except StalledError:
            return Solution(None, "not_converged", figures=figures)
        return Solution(weights, mask=mask, figures=figures, reflected_db=self.reflected_db)


def _limit_return(program: BeamProgram, reflected_db: float) -> np.ndarray:
    """The weights of a solved program, made to hold max|Sa| ≤ level × max|a|, or to come as close as was found.

    That is convex once it is known which amplifier is the strongest, and in what phase. For the most EIRP the bound
    on all amplifiers serves, unless the optimum turns them all down. Otherwise the strongest few are tried in turn.
    """
    scattering, level = program.basis.antenna.array.scattering, amplitude(reflected_db)
    if scattering is None:
        raise ValueError("a limit on reflected_db needs the array's scattering matrix")

    def holds(solved: BeamProgram) -> bool:
        return bool(np.abs(scattering @ solved.weights).max() <= level * np.abs(solved.weights).max())

    if holds(program):
        return program.weights
    start = program
    if program.objective == "eirp":
        start = program.with_return(scattering, level, None)
        if start.solve() is None and holds(start):
            return start.weights
    tries = []
    for anchor in np.argsort(-np.abs(start.weights))[:_ANCHORS]:
        last, cost = start, np.inf
        for _ in range(_ANCHOR_STEPS):
            last = program.with_return(scattering, level, int(anchor), last.x)
            raised, before = last.solve(), cost
            if (cost := last.cost) > before - 1e-4 * (1 + cost):
                break
        tries.append((raised is not None or not holds(last), cost, last.weights))
    return min(tries, key=lambda found: found[:2])[2]


def main_beam_radius(space: WeightSpace, aim: np.ndarray, sidelobe_db: float, given: float | None) -> float:
    """The radius given, or the one that suits the width of the beam of most gain."""
    if given is not None:
        return given
    weights = MaxGain().solve(space, aim).weights
    assert weights is not None
    return automatic_radius(space.basis.beam(weights), aim, sidelobe_db)
