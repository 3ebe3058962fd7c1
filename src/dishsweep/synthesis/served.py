"""This module measures beams over the areas that they serve: a shaped beam's region, or each beam's cell."""

import numpy as np

from dishsweep.metrics.cells import Multibeam, worst_in_cells
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.waves import decibels, squared
from dishsweep.optics.power.radiated import quadratic
from dishsweep.synthesis.keep_out import keep_out_margin_db
from dishsweep.synthesis.method import Solution


def region_metrics(
    basis: Basis, drives: np.ndarray, solutions: list[Solution], metrics: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Return the further metrics (n,) of shaped beams, from their other `metrics` and drives (n, N) in √W."""
    radiated_dbw = decibels(basis.kappa * quadratic(basis.overlap, drives))
    margins = [
        keep_out_margin_db(solution.constraints, basis.field_of(drive))
        for solution, drive in zip(solutions, drives, strict=True)
    ]
    found = {"coverage_eirp_dbw": metrics["coverage_gain_dbi"] + radiated_dbw, "keep_out_margin_db": np.array(margins)}
    if "system_temperature_k" in metrics:
        found["coverage_g_over_t_dbk"] = metrics["coverage_gain_dbi"] - decibels(metrics["system_temperature_k"])
    return found


def multibeam_metrics(
    basis: Basis, weights: np.ndarray, centres: np.ndarray, gain_dbi: np.ndarray, multibeam: Multibeam
) -> dict[str, np.ndarray]:
    """Return the metrics (B,) of beams that are all on at once, from weights (B, N) that each radiate unit power.

    Each beam is first scaled so that its field toward its aim is its level in `multibeam`.
    """
    scales = multibeam.levels * 10 ** (-gain_dbi / 20)
    scaled_weights = weights * scales[:, None]
    lowest_power, lowest_ratio, _ = worst_in_cells(basis, scaled_weights, centres, multibeam).real
    busiest_load = squared(scaled_weights).sum(0).max()
    return {
        "shared_eirp_dbw": decibels(basis.kappa * multibeam.levels**2 / busiest_load),
        "edge_gain_dbi": decibels(lowest_power / scales**2),
        "edge_eirp_dbw": decibels(basis.kappa * lowest_power / busiest_load),
        "c_over_i_db": decibels(lowest_ratio),
    }
