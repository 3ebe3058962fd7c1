"""This module limits the reflected power."""

import numpy as np

from dishsweep.optics.fields.waves import amplitude
from dishsweep.synthesis.program import BeamProgram

_ANCHORS, _ANCHOR_STEPS = 5, 12


def limit_reflection(program: BeamProgram, reflected_db: float) -> np.ndarray:
    """The weights of a solved program, made to hold max|Sa| ≤ level × max|a|, or to come as close as was found.

    That is convex once it is known which amplifier is the strongest, and in what phase. For the most EIRP the bound
    on all amplifiers serves, unless the optimum turns them all down. Otherwise the strongest few are tried in turn.
    """
    scattering, level = program.basis.scattering, amplitude(reflected_db)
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
