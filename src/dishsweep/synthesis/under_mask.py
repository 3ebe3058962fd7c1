"""This module keeps a beam under a mask, whose levels are absolute gains in dBi.

A `BeamProgram` can hold only limits that are relative to the field toward the aim. But if we suppose that the beam
has the gain G, the mask becomes such a limit: its level in dBi, less G. A solution under that limit holds the real
mask if its own gain is at most G. A higher G makes the limit tighter and the solution's gain lower, so the best G is
the one that just equals that gain. The search for it goes like this:

1. Suppose the gain of the beam that ignores the mask, and solve the program with the limit that follows.
2. If the limit cannot be met, G is too high. The program tells how far the mask had to rise, so lower G by that much.
3. If the solution's gain is above G, then G is too low. If it is not, the solution holds the mask, and is kept.
   In both cases, the secant rule gives the next G.
4. Keep G between the highest value that was too low and the lowest that was not. Stop when G is just above the gain,
   or when that interval has closed.

A direct limit in dBi would let a solver get under the mask by wasting power where the mask is not checked. No program
here gains anything by wasting power, so none does that.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dishsweep.metrics.mask import Mask, Zone, margin_db
from dishsweep.optics.fields.pattern import CO
from dishsweep.optics.fields.waves import amplitude, level_db
from dishsweep.synthesis.cones import InfeasibleError
from dishsweep.synthesis.constraints import Constraints, Limit
from dishsweep.synthesis.program import BeamProgram

# These values were found by trial.
_MOST_TRIES = 14
_CLOSE_DB = 0.02  # the search ends when the supposed gain is at most this far above the real gain
_NOTICEABLE_RISE = 1.001  # a mask that rose by more than this factor, ten times the solver's tolerance, was not met
_FIRST_SLOPE = 1.3  # until two tries measure it, the excess gain is taken to fall by this many dB for each dB of G
_FIRST_RETREAT_DB = 0.1  # if the sidelobe limit fails, G falls by at least this, and by twice as much at each try

Solved = tuple[BeamProgram, float | None]
"""This is a solved program, with the level in dB to which its sidelobe limit had to rise, or None if that held."""


class MaskError(InfeasibleError):
    """No beam holds the mask. `margin_db` is negative: a mask that is higher by that many dB could be held."""

    def __init__(self, margin_db: float) -> None:
        self.margin_db = margin_db


def under_mask(mask: Mask, unmasked: BeamProgram, solve: Callable[[Constraints, BeamProgram], Solved]) -> BeamProgram:
    """Return a solved program that holds the mask as well as the limits of the solved program `unmasked`.

    `solve` solves the same beam with other constraints, starting from a similar program.
    """
    basis = unmasked.basis
    constraints = unmasked.constraints
    if not margin_db(basis.beam(unmasked.weights)[CO], constraints.aim, mask) < 0:  # it is NaN for a mask out of view
        return unmasked
    zones = [Zone(piece, basis.grid, constraints.aim) for piece in mask]
    fields = basis.toward(constraints.aim)

    def gain_dbi(program: BeamProgram) -> float:
        return float(level_db(fields @ basis.normalized(program.weights)))

    supposed = gain_dbi(unmasked)
    low = -np.inf
    high = np.inf
    last = unmasked
    best = None
    least_excess = np.inf
    tried: list[tuple[float, float]] = []  # each supposed gain, and the real gain's excess over it
    for attempt in range(_MOST_TRIES):
        mask_limits = [Limit(CO, amplitude(-supposed), zone) for zone in zones]
        last, raised_db = solve(replace(constraints, limits=(*constraints.limits, *mask_limits)), last)
        reachable = supposed - float(level_db(last.mask_rise))  # the highest G for which the mask's shape can be had
        if raised_db is not None:
            high = supposed
            guess = min(reachable, supposed - _FIRST_RETREAT_DB * 2**attempt)
        elif last.mask_rise > _NOTICEABLE_RISE:
            high = reachable + _CLOSE_DB / 4
            guess = reachable
        else:
            excess = gain_dbi(last) - supposed
            tried.append((supposed, excess))
            if excess <= 0:
                high = supposed
                best = last
                if excess > -_CLOSE_DB:
                    break
            else:
                low = supposed
                least_excess = min(least_excess, excess)
            guess = _secant_guess(tried)
        if high - low < _CLOSE_DB / 3:
            break
        supposed = _between(low, high, guess)
    if best is None:
        raise MaskError(_best_margin_db(least_excess))
    return best


def _secant_guess(tried: list[tuple[float, float]]) -> float:
    """Return the supposed gain in dBi at which the excess should be just below zero, from the last two tries."""
    supposed, excess = tried[-1]
    if len(tried) > 1:
        supposed_before, excess_before = tried[-2]
    else:
        supposed_before = supposed + 1
        excess_before = excess - _FIRST_SLOPE
    slope = (excess_before - excess) / (supposed - supposed_before)
    return supposed + (excess + _CLOSE_DB / 2) / max(slope, 1)


def _between(low: float, high: float, guess: float) -> float:
    """Return the guess if it lies between `low` and `high`, or else a gain in dBi that does."""
    if low < guess < high:
        return guess
    if np.isfinite(low):
        return (low + high) / 2
    return high - 1


def _best_margin_db(least_excess: float) -> float:
    """Return the margin of the closest try, rounded down to 0.01 dB with 0.05 dB to spare; NaN if there was none."""
    if not np.isfinite(least_excess):
        return np.nan
    return -float(np.ceil(100 * least_excess + 5)) / 100
