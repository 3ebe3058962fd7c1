"""This module decides a finished beam's status: whether it is still a beam, and whether it holds its limits."""

from dataclasses import replace

import numpy as np

from dishsweep.metrics.catalogue import DEEPEST_HOLE_DB, HALF_POWER_DB
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.mask_search import MaskSearch
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.waves import level_db, squared
from dishsweep.synthesis.constraints import HOLDS_WITHIN_DB, Constraints
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.method import Solution, WeightSpace

LOBE_WITHIN = "a lobe or shoulder inside main_beam_radius_deg, where sidelobe_db does not apply, is above that limit"

POINTING_WITHIN = 0.005
"""A limit on the pointing error holds if it is exceeded by no more than this share. The value is a choice."""

_LEAST_SHARE_LEFT = 0.1  # a beam is lost if failures leave less than this share of its power toward the aim


def is_lost(metrics: dict[str, float], coverage: Coverage | None) -> bool:
    """Return whether a sidelobe is above the beam, or the beam misses its aim or a part of its region."""
    if metrics["sidelobe_db"] > 0:
        return True
    if coverage is not None:
        return metrics["ripple_db"] > DEEPEST_HOLE_DB
    return metrics["peak_gain_dbi"] - metrics["gain_dbi"] > HALF_POWER_DB


def has_faded(
    basis: Basis, solution: Solution, hardware: Hardware, drive: np.ndarray, aim: np.ndarray, coverage: Coverage | None
) -> bool:
    """Return whether the beam depended on elements that then failed, toward its aim or where its region is weakest."""
    if hardware.solve_again or not hardware.failed_elements or solution.weights is None:
        return False
    intact_drive = replace(hardware, failed_elements=()).realize(solution.weights)
    rows = basis.toward(aim[:, None] if coverage is None else coverage.points(aim, basis.grid.resolution / 3))
    return bool(squared(rows @ drive).min() < _LEAST_SHARE_LEFT * squared(rows @ intact_drive).min())


def holds_limits(
    space: WeightSpace,
    solution: Solution,
    hardware: Hardware,
    aim: np.ndarray,
    weights: np.ndarray,
    metrics: dict[str, float],
) -> bool:
    """Return whether the `weights` (N,) that the hardware set, and their metrics, hold the solution's limits."""
    for name, (sense, limit) in solution.bounds.items():
        tolerance = POINTING_WITHIN * limit if name == "pointing_error_deg" else HOLDS_WITHIN_DB
        if sense * (limit - metrics[name]) > tolerance:
            return False
    if "mask_margin_db" in solution.bounds:  # a held mask may limit the cross-polar field, which that metric leaves out
        _, least_db = solution.bounds["mask_margin_db"]
        margin_db = MaskSearch(space.mask, space.basis, aim, held=True).margin_db(weights)
        if np.isnan(margin_db) or margin_db < least_db - HOLDS_WITHIN_DB:
            return False
    if hardware.hold_share is not None and metrics["held_share"] < hardware.hold_share:
        return False
    if solution.constraints is None:
        return True
    if solution.checked and hardware.ideal:
        return True
    return solution.constraints.holds(space.basis.field_of(weights))


def has_lobe_above_limit(metrics: dict[str, float], constraints: Constraints | None) -> bool:
    """Return whether any lobe or shoulder is above the sidelobe limit, even where that limit does not apply."""
    if constraints is None:
        return False
    highest_db = np.fmax(metrics["sidelobe_db"], metrics["shoulder_db"]) - HOLDS_WITHIN_DB
    return any(highest_db > level_db(limit.level) for limit in constraints.limits if limit.hole is not None)
