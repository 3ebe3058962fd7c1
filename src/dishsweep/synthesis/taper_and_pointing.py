"""This module limits a beam's amplitude taper, and how far its peak is from the aim. Neither limit is convex.

The taper asks that no weight is weaker than a share of the strongest. That becomes convex once each weight's phase is
known: the part of the weight in that phase must reach the share. The phases are taken from the last solution, again and
again. Each solution also meets the next program's bounds, so the cost never rises, and it ends at a local optimum.
The first phases are those of the beam without the limit. If that fails, they are those that put all fields in phase.

Near its top, a beam is a parabola. The distance from the aim to the top is then proportional to the slope at the aim,
and the slope is linear in the weights. So the slope is bounded, and the bound is scaled by the ratio of the allowed
distance to the measured one, until the two agree.
"""

import numpy as np

from dishsweep.metrics.beam import main_peaks
from dishsweep.optics.fields.directions import angle_between
from dishsweep.optics.fields.pattern import CO
from dishsweep.optics.fields.waves import amplitude
from dishsweep.synthesis.cones import InfeasibleError, StalledError
from dishsweep.synthesis.fixed_field import slope_rows
from dishsweep.synthesis.program import BeamProgram, Search, Solved

# These values were found by trial.
_MOST_STEPS = 15
_LEAST_SAVING = 3e-4  # a step that saves less than this share of the cost is the last; it is about 0.002 dB
_AIMED_SHARE = 0.98  # the search aims at this share of the allowed pointing error,
_CLOSE_SHARE = 0.95  # and is content from this share up


def limit_taper_and_pointing(
    free: BeamProgram, live: np.ndarray, taper_db: float | None, pointing_error: float | None
) -> Search[Solved]:
    """Return the best program that also holds these limits, or else the closest that was found.

    `free` is solved without them. `live` (N,) is True for each working port, and `pointing_error` is in radians.
    """
    weakest = 0.0 if taper_db is None else amplitude(-taper_db)
    farthest = np.inf if pointing_error is None else pointing_error
    holds, found = yield from _search(free, live, weakest, farthest, np.angle(free.weights))
    if holds or taper_db is None:
        return found
    in_phase = -np.angle(free.basis.toward(free.constraints.aim))
    holds, other = yield from _search(free, live, weakest, farthest, in_phase)
    is_closer = other[0] is not free and (found[0] is free or other[0].cost < found[0].cost)
    return other if holds or is_closer else found


def _search(
    free: BeamProgram, live: np.ndarray, weakest: float, farthest: float, phases: np.ndarray
) -> Search[tuple[bool, Solved]]:
    """Search from some `phases` (N,). Return whether the limits hold, and the best program or else the last."""
    slopes = slope_rows(free.basis, free.constraints.aim, free.field)
    program = free
    raised_db = None
    best = None
    bounds_taper = False
    most_slope = None
    cost_before = np.inf
    for _ in range(_MOST_STEPS):
        magnitudes = np.abs(program.weights[live])
        taper_holds = magnitudes.min() >= weakest * magnitudes.max()
        error = _pointing_error(program) if np.isfinite(farthest) else 0.0
        both_hold = taper_holds and error <= farthest
        if both_hold and raised_db is None and (best is None or program.cost < best.cost):
            best = program
        slope = float(np.hypot(*(slopes @ program.weights).real))
        slope_is_too_tight = most_slope is not None and error < _CLOSE_SHARE * farthest and slope > most_slope / 2
        cost_has_settled = abs(cost_before - program.cost) < _LEAST_SAVING * (1 + program.cost)
        if both_hold and not slope_is_too_tight and (cost_has_settled or not bounds_taper):
            break

        cost_before = program.cost
        bounds_taper = bounds_taper or not taper_holds
        if error > farthest or slope_is_too_tight:
            most_slope = slope * _AIMED_SHARE * farthest / max(error, farthest / 2)
        trial = free.restarted_from(program)
        if bounds_taper:
            trial.bound_taper(weakest, live, phases)
        if most_slope is not None:
            trial.bound_slope(slopes, most_slope)
        try:
            raised_db = yield from trial.solve()
        except (InfeasibleError, StalledError):  # other phases might do, so this proves nothing
            break
        program = trial
        phases = np.angle(program.weights)
    if best is None:
        return False, (program, raised_db)
    return True, (best, None)


def _pointing_error(program: BeamProgram) -> float:
    aim = program.constraints.aim[:, None]
    top = main_peaks(program.basis.field_of(program.weights)[CO], aim, exact_place=True)
    return float(angle_between(aim, top.directions)[0])
