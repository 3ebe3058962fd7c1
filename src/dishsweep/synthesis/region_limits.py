"""This module makes a shaped beam hold its limits.

It starts from a beam that ignores them. As in `region_gain.py`, it fixes the field's phase at each point of the region,
solves, and repeats with the new phases and any new dips. Here each step is a cone program that holds the limits.
"""

from dataclasses import replace

import numpy as np

from dishsweep.synthesis.cones import InfeasibleError, StalledError
from dishsweep.synthesis.constraints import MARGIN, Constraints
from dishsweep.synthesis.method import WeightSpace
from dishsweep.synthesis.program import BeamProgram
from dishsweep.synthesis.region_gain import find_dips, magnitudes_at

# These values were found by trial.
_LIMITED_STEPS = 25  # the search solves at most so many programs
_SETTLED_COST = 0.997  # it ends sooner when the cost stays above this share of the last: 0.013 dB
_LEAST_AMPLITUDE = 1e-3  # if no coordinate ends above this, the search has met the limits by switching the beam off


def within_limits(
    space: WeightSpace, constraints: Constraints, weights: np.ndarray, points: np.ndarray, fine_points: np.ndarray
) -> np.ndarray:
    """Start from the `weights` (N,) that ignore the limits. If the limits cannot be held, return the closest."""
    rows = space.basis.toward(points)
    x = space.whitened(space.basis.normalized(weights))
    free = np.hstack([space.whitening, 1j * space.whitening])
    field = float(magnitudes_at(space, weights, points).min())
    # The limits are relative to the lowest field, which may dip a little between the points.
    tighter = tuple(replace(limit, level=limit.level / MARGIN) for limit in constraints.limits)
    first = BeamProgram(space.basis, replace(constraints, limits=tighter), 0 * weights, free, field)
    first.coordinates[:] = np.append(x.real, x.imag)
    last = first
    last_cost = np.inf
    for _ in range(_LIMITED_STEPS):
        program = first.with_floor(rows, last)
        try:
            program.solve()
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
