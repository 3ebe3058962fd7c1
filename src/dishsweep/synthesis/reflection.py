"""This module limits the power that returns to the amplifiers: max|Sa| ≤ level × max|a|.

That limit is not convex, because its right side is a maximum. It becomes convex once we know which amplifier is the
strongest, and in what phase. That amplifier is called the anchor.

For the most EIRP, the program's own bound on all the amplifiers can stand for max|a|. That fails only if the optimum
turns every amplifier down. In all other cases, each of the strongest few ports is tried as the anchor. The anchor's
phase is taken from the last solution, again and again, until the cost stops falling. So this is a local search.
"""

import numpy as np

from dishsweep.optics.fields.waves import amplitude
from dishsweep.synthesis.program import BeamProgram, Search

# These values were found by trial.
_ANCHORS = 5  # so many of the strongest ports are tried
_MOST_STEPS = 12  # the steps for each anchor
_LEAST_SAVING = 1e-4  # a step that saves less than this share of the cost is the last


def limit_reflection(program: BeamProgram, scattering: np.ndarray, reflected_db: float) -> Search[np.ndarray]:
    """Return the weights (N,) of a solved program, changed to hold the limit, or to come as close as was found."""
    level = amplitude(reflected_db)
    if _holds(program.weights, scattering, level):
        return program.weights
    start = program
    if program.seeks_eirp:
        start = program.with_reflection_limit(scattering, level, anchor=None)
        raised_db = yield from start.solve()
        if raised_db is None and _holds(start.weights, scattering, level):
            return start.weights
    anchors = np.argsort(-np.abs(start.weights))[:_ANCHORS]
    tries = []
    for anchor in anchors.tolist():
        tried = yield from _with_anchor(program, start, anchor, scattering, level)
        tries.append(tried)
    _, _, weights = min(tries, key=lambda tried: tried[:2])  # a try that holds the limits wins, and then the cheapest
    return weights


def _holds(weights: np.ndarray, scattering: np.ndarray, level: float) -> bool:
    return bool(np.abs(scattering @ weights).max() <= level * np.abs(weights).max())


def _with_anchor(
    program: BeamProgram, start: BeamProgram, anchor: int, scattering: np.ndarray, level: float
) -> Search[tuple[bool, float, np.ndarray]]:
    """Search with one anchor. Return whether the result misses a limit, its cost, and its weights (N,)."""
    last = start
    cost = np.inf
    for _ in range(_MOST_STEPS):
        last = program.with_reflection_limit(scattering, level, anchor, last.x)
        raised_db = yield from last.solve()
        cost_before = cost
        cost = last.cost
        if cost > cost_before - _LEAST_SAVING * (1 + cost):
            break
    misses = raised_db is not None or not _holds(last.weights, scattering, level)
    return misses, cost, last.weights
