"""Keeping a beam under an absolute mask.

A program's limits are relative to the field toward the aim. For a supposed gain G the mask is such a limit, and the
answer holds the mask if its own gain is no more than G. The least such G costs least. No program here seeks to waste
power, so none gets under the mask by spilling it where the mask is not checked.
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

_CLOSE_DB = 0.02
_MOST_TRIES = 14

Solved = tuple[BeamProgram, float | None]
"""A program, and the level that its sidelobe limit had to rise to, if it had to."""


class MaskError(InfeasibleError):
    """The mask could be held if it were higher by -`margin_db`."""

    def __init__(self, margin_db: float) -> None:
        self.margin_db = margin_db


def under(mask: Mask, free: BeamProgram, solved: Callable[[Constraints, BeamProgram], Solved]) -> BeamProgram:
    """From the solved program with no mask. `solved` solves it with other limits, starting from a similar one."""
    basis, constraints = free.basis, free.constraints
    if not margin_db(basis.beam(free.weights)[CO], constraints.aim, mask) < 0:
        return free
    zones, row = [Zone(piece, basis.grid, constraints.aim) for piece in mask], basis.toward(constraints.aim)

    def gain(program: BeamProgram) -> float:
        return float(level_db(row @ basis.normalized(program.weights)))

    supposed, last, best = gain(free), free, None
    short = np.inf
    low, high, tried = -np.inf, np.inf, list[tuple[float, float]]()
    for attempt in range(_MOST_TRIES):
        limits = (Limit(CO, amplitude(-supposed), zone) for zone in zones)
        last, raised = solved(replace(constraints, limits=(*constraints.limits, *limits)), last)
        if raised is not None or last.given > 1.001:
            edge = supposed - float(level_db(last.given))  # the most gain for which the mask's shape can be had
            high, guess = (
                (edge + _CLOSE_DB / 4, edge) if raised is None else (supposed, min(edge, supposed - 0.1 * 2**attempt))
            )
        else:
            tried.append((supposed, excess := gain(last) - supposed))
            if excess <= 0:
                high, best = supposed, last
                if excess > -_CLOSE_DB:
                    break
            else:
                low, short = supposed, min(short, excess)
            (x0, y0), (x1, y1) = [(supposed + 1, excess - 1.3), *tried][-2:]
            guess = supposed + (excess + _CLOSE_DB / 2) / max((y0 - y1) / (x1 - x0), 1)
        if high - low < _CLOSE_DB / 3:
            break
        supposed = guess if low < guess < high else (low + high) / 2 if np.isfinite(low) else high - 1
    if best is None:
        raise MaskError(-float(np.ceil(100 * short + 5)) / 100 if np.isfinite(short) else np.nan)
    return best
