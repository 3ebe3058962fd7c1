"""This module makes a shaped beam hold its limits.

It starts from a beam that ignores them. As in `region_gain.py`, it fixes the field's phase at each point of the region,
solves, and repeats with the new phases and any new dips. Here each step is a cone program that holds the limits.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from dishsweep.optics.fields.waves import level_db
from dishsweep.synthesis.cones import InfeasibleError, StalledError
from dishsweep.synthesis.constraints import MARGIN, Constraints
from dishsweep.synthesis.method import Objective, WeightSpace
from dishsweep.synthesis.program import BeamProgram
from dishsweep.synthesis.region_gain import find_dips, magnitudes_at
from dishsweep.synthesis.rounds import run_alone

# These values were found by trial.
_LIMITED_STEPS = 25  # the search solves at most so many programs
_SETTLED_COST = 0.997  # it ends sooner when the cost stays above this share of the last: 0.013 dB
_FRESH_SEARCHES = 4  # a search with a sidelobe limit is repeated at most so many times,
_WORTH_KEEPING_DB = 0.02  # for as long as it gains this much
_LEAST_AMPLITUDE = 1e-3  # if no coordinate ends above this, the search has met the limits by switching the beam off


class _RegionProgram(BeamProgram):
    """This is the program of a shaped beam, before the bounds that raise its region are added."""

    @classmethod
    def starting_at(
        cls, space: WeightSpace, constraints: Constraints, objective: Objective, start: np.ndarray, points: np.ndarray
    ) -> Self:
        """Return the program whose x is at the weights `start` (N,), and whose field is their lowest at the points."""
        if objective == "eirp":
            start = start / np.abs(start).max()
            columns = space.ports
            x = start[space.live]
        else:
            start = space.basis.normalized(start)
            columns = space.whitening
            x = space.whitened(start)
        field = float(np.abs(space.basis.toward(points) @ start).min())
        program = cls(space.basis, constraints, 0 * start, np.hstack([columns, 1j * columns]), field)
        if objective == "eirp":
            program._bound_amplifiers(start.conj() / np.abs(start).sum(), space.live)
        program.coordinates[:] = np.append(x.real, x.imag)
        return program


def rank(
    space: WeightSpace, constraints: Constraints, objective: Objective, weights: np.ndarray, fine_points: np.ndarray
) -> tuple[bool, float]:
    """Return whether the weights (N,) hold the limits, and their lowest EIRP or gain in dB, apart from a constant."""
    lowest_db = float(level_db(magnitudes_at(space, weights, fine_points).min()))
    if objective == "eirp":
        lowest_db -= float(level_db(np.abs(space.basis.normalized(weights)).max()))
    return constraints.holds(space.basis.beam(weights)), lowest_db


def within_limits(
    space: WeightSpace,
    constraints: Constraints,
    objective: Objective,
    weights: np.ndarray,
    points: np.ndarray,
    fine_points: np.ndarray,
) -> np.ndarray:
    """Start from the `weights` (N,) that ignore the limits. If the limits cannot be held, return the closest."""
    best = _search(space, constraints, objective, weights, points, fine_points)
    if constraints.shape is None:
        return best
    # A bound on a shoulder stays after the shoulder has gone, and then holds the beam back. A new search drops it.
    holds, best_db = rank(space, constraints, objective, best, fine_points)
    for _ in range(_FRESH_SEARCHES if holds else 0):
        again = _search(space, constraints, objective, best, points, fine_points)
        holds, again_db = rank(space, constraints, objective, again, fine_points)
        if not holds or again_db < best_db + _WORTH_KEEPING_DB:
            break
        best = again
        best_db = again_db
    return best


def _search(
    space: WeightSpace,
    constraints: Constraints,
    objective: Objective,
    weights: np.ndarray,
    points: np.ndarray,
    fine_points: np.ndarray,
) -> np.ndarray:
    """Do one search from the `weights` (N,), and return its last weights."""
    rows = space.basis.toward(points)
    # The limits are relative to the lowest field, which may dip a little between the points.
    tighter = tuple(replace(limit, level=limit.level / MARGIN) for limit in constraints.limits)
    first = _RegionProgram.starting_at(space, replace(constraints, limits=tighter), objective, weights, points)
    last: BeamProgram = first
    last_cost = np.inf
    for _ in range(_LIMITED_STEPS):
        program = first.with_floor(rows, last)
        try:
            run_alone(program.solve())
        except (InfeasibleError, StalledError):
            break
        settled = program.cost > last_cost * _SETTLED_COST
        last = program
        last_cost = program.cost
        dips = find_dips(space, last.weights, fine_points, magnitudes_at(space, last.weights, points).min())
        if settled and not dips.size:
            break
        points = np.hstack([points, dips])
        rows = np.vstack([rows, space.basis.toward(dips)])
    if np.abs(last.coordinates).max() > _LEAST_AMPLITUDE:
        return last.weights
    return weights
