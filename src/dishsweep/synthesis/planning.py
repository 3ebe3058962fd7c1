"""This module plans a method's weights for the hardware, so that its limits hold as the beam will be built.

For rounding:

1. Keep the plain rounding if it holds the limits and loses almost nothing.
2. Search the settings near the ideal weights (see `rounding.py`), and check each result over the whole pattern.
3. If none holds, solve again with the broken limits tightened, and go back to step 2.

For random errors, with `hold_share`:

4. Run the fitting trials, and set aside as many of the worst as may fail.
5. Find how far the errors raise each limit's field in the other trials. Tighten the limit by that much, solve again,
   and do steps 1 to 4. Repeat this until the fitting trials only just hold.

The best result is kept, or the closest if none holds. The trials that are reported are never seen here.
"""

from dataclasses import dataclass

import numpy as np

from dishsweep.synthesis.hardware import Hardware, RandomErrors
from dishsweep.synthesis.limits import Limits
from dishsweep.synthesis.trials import fitting_trials

# These values were found by trial.
_SLIGHT_LOSS_DB = 0.01  # plain rounding that loses no more than this is not improved
_TIGHTER_SOLVES = 3  # step 3 is done at most so many times
_LEAST_TIGHTENING = 0.96  # it lowers a broken limit by this factor more than the limit was missed by
_MOST_TIGHTENING = 0.6  # no limit is lowered by more than this factor at once
_FITS = 7  # step 5 is done at most so many times
_FIT_SPARE = 0.006  # its n-th fit aims n times this far below a ratio of 1, so that it does not creep up on the limit
_CLOSE_RATIO = 0.96  # it ends when the fitting trials hold with a ratio above this
_LOWEST_RATIO = 0.05  # lobes below this ratio are not sought

_HELD_RATIO = 1.0003  # this is half of the tolerance of a finished beam, so that a rounding error cannot break a limit


@dataclass(frozen=True, order=True)
class _Rank:
    """This orders results, with the best first. Each excess is the worst ratio, or `_HELD_RATIO` if all hold."""

    is_lost: bool
    excess: float
    trial_excess: float
    loss_db: float


def plan(limits: Limits, weights: np.ndarray, hardware: Hardware) -> np.ndarray:
    """Return the drives (B, N) that the hardware should set in place of the ideal weights (B, N)."""
    levels = np.ones(len(limits.tolerances))
    drives = _settle(limits, weights, levels, hardware)
    errors = hardware.errors
    if errors is None or errors.hold_share is None or not len(levels):
        return drives
    return _fit_to_errors(limits, drives, hardware, errors)


def _rank(limits: Limits, drives: np.ndarray, ratios: np.ndarray, trial_ratio: float = 0.0) -> _Rank:
    excess = float(ratios.max(initial=_HELD_RATIO))
    return _Rank(limits.is_lost(drives), excess, max(trial_ratio, _HELD_RATIO), -limits.merit_db(drives))


def _standing(limits: Limits, drives: np.ndarray, ratios: np.ndarray, levels: np.ndarray) -> tuple[float, float]:
    """Return the part of the rank that is quick to find: the excess over the levels (L,), and then the loss."""
    return float((ratios / levels).max(initial=_HELD_RATIO)), -limits.merit_db(drives)


def _settle(limits: Limits, weights: np.ndarray, levels: np.ndarray, hardware: Hardware) -> np.ndarray:
    """Do steps 1 to 3, for ideal weights (B, N) that were solved for these levels (L,). Return the best drives."""
    best = limits.nearest(weights)
    if not hardware.rounds:
        return best
    floor = _LOWEST_RATIO * levels.min(initial=1)
    best_rank = _rank(limits, best, limits.ratios(best, floor=floor) / levels)
    if best_rank.excess <= _HELD_RATIO and best_rank.loss_db + limits.merit_db(weights) <= _SLIGHT_LOSS_DB:
        return best

    start = weights
    if limits.knows_range and not _is_in_range(weights, hardware):
        within_range = limits.solve(levels)
        if within_range is not None:
            start = within_range
    tighter = levels
    for solves in range(_TIGHTER_SOLVES + 1):
        results = list(limits.search(start, levels))
        drives, ratios = min(results, key=lambda result: _standing(limits, result[0], result[1], levels))
        rank = _rank(limits, drives, ratios / levels)
        if rank < best_rank:
            best = drives
            best_rank = rank
        if best_rank.excess <= _HELD_RATIO or solves == _TIGHTER_SOLVES:
            break
        if (limits.ratios(start / np.abs(start).max(), floor=floor) > tighter * limits.tolerances).any():
            break  # the method missed these levels even before rounding, so lower ones are of no use
        missed_by = np.maximum(ratios / levels, 1)
        factors = np.maximum(_LEAST_TIGHTENING / missed_by, _MOST_TIGHTENING)
        tighter = tighter * np.where(missed_by > _HELD_RATIO, factors, 1)
        solved = limits.solve(tighter)
        if solved is None:
            break
        start = solved
    return best


def _is_in_range(weights: np.ndarray, hardware: Hardware) -> bool:
    """Return whether the attenuators' range spans the weights (B, N) that are not zero."""
    magnitudes = np.abs(weights[weights != 0])
    return bool(magnitudes.min() >= magnitudes.max() * 10 ** (-hardware.reachable_db / 20))


def _fit_to_errors(limits: Limits, drives: np.ndarray, hardware: Hardware, errors: RandomErrors) -> np.ndarray:
    """Do steps 4 and 5 from the drives (B, N) that ignore the errors, and return the best drives."""
    factors, may_fail = fitting_trials(errors, drives.shape[1])
    levels = np.ones(len(limits.tolerances))
    tried: list[tuple[_Rank, np.ndarray]] = []
    for fit in range(1, _FITS + 1):
        ratios = limits.ratios(drives, floor=_LOWEST_RATIO)
        trials = limits.trial_ratios(drives, factors)
        kept = np.argsort(trials.max(1), kind="stable")[: len(trials) - may_fail]
        raised = np.maximum(trials[kept].max(0), ratios)
        tried.append((_rank(limits, drives, ratios, float(raised.max())), drives))
        if raised.max() <= _HELD_RATIO and (fit == 1 or raised.max() > _CLOSE_RATIO):
            break
        is_at_its_end = (ratios > levels / _CLOSE_RATIO).any()  # the limits cannot be tightened any more
        if fit == _FITS or (is_at_its_end and raised.max() > _HELD_RATIO):
            break
        # The errors add about the same field to a lobe whatever its height, so they need that much room.
        wanted = 1 - fit * _FIT_SPARE - (raised - ratios)
        wanted = np.clip(wanted, _MOST_TIGHTENING * np.clip(ratios, _LOWEST_RATIO, levels), 1)
        solved = _solve_toward(limits, levels, wanted)
        if solved is None:
            break
        weights, levels = solved
        drives = _settle(limits, weights, levels, hardware)
    _, best = min(tried, key=lambda pair: pair[0])
    return best


def _solve_toward(limits: Limits, levels: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Solve for the `wanted` levels (L,), or else for levels part of the way there. Return the weights and levels."""
    for share in (1, 1 / 2, 1 / 4):
        between = levels + share * (wanted - levels)
        weights = limits.solve(between)
        if weights is not None:
            return weights, between
    return None
