"""This module gives a finished beam its status."""

from dataclasses import replace

import numpy as np

from dishsweep.metrics.coverage import Coverage
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.waves import level_db, squared
from dishsweep.synthesis.constraints import HOLDS_WITHIN_DB, Constraints
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.method import Solution

_HALF_DB = 10 * np.log10(2)
_HOLE_DB = 10.0  # below a shaped beam's top
_LOST_TO_FAILURES = 0.1  # of the beam's power


def is_lost(metrics: dict[str, float], coverage: Coverage | None) -> bool:
    if metrics["sidelobe_db"] > 0:
        return True
    return metrics["ripple_db"] > _HOLE_DB if coverage else metrics["peak_gain_dbi"] - metrics["gain_dbi"] > _HALF_DB


def has_faded(solution: Solution, hardware: Hardware, drive: np.ndarray, fields: np.ndarray) -> bool:
    """Whether the beam rested on elements that then failed."""
    if hardware.solve_again or not hardware.failed_elements or solution.weights is None:
        return False
    intact = replace(hardware, failed_elements=()).realize(solution.weights)
    return bool(squared(fields @ drive) < _LOST_TO_FAILURES * squared(fields @ intact))


def holds_limits(
    basis: Basis, solution: Solution, hardware: Hardware, weights: np.ndarray, metrics: dict[str, float]
) -> bool:
    if any(sense * (value - metrics[name]) > HOLDS_WITHIN_DB for name, (sense, value) in solution.bounds.items()):
        return False
    return (
        solution.constraints is None
        or (solution.checked and hardware.ideal)
        or solution.constraints.holds(basis.field_of(weights))
    )


def above_limit(metrics: dict[str, float], constraints: Constraints) -> bool:
    highest = np.fmax(metrics["sidelobe_db"], metrics["shoulder_db"]) - HOLDS_WITHIN_DB
    return any(highest > level_db(limit.level) for limit in constraints.limits if limit.hole is not None)
