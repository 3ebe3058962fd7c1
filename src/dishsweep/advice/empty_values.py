"""Decide what an empty value of a metric means. Nothing else in the advice or the report may decide that.

| the beam | its value |
| --- | --- |
| has no shoulder | -∞ dB, which is the lowest possible |
| is alone in its colour | a C/I of +∞ dB, since nothing interferes |
| has no weights | the level that it could reach, if its method found one; otherwise unknown |
| has any other empty value, as when no sidelobe is in view | unknown |

An unknown value is NaN. The arrays of `values` and `status` all have one shape.
"""

from collections.abc import Mapping

import numpy as np

STAND_INS = {
    "sidelobe_db": "best_sidelobe_db",
    "mask_margin_db": "best_mask_margin_db",
    "c_over_i_db": "best_c_over_i_db",
}
"""For a beam that has no weights, the second metric stands in for the first."""

ABSENT = {"shoulder_db": "no shoulder", "c_over_i_db": "no interference"}
"""These are the words for an infinite value of a metric."""


def column(values: Mapping[str, np.ndarray], status: np.ndarray, metric: str) -> np.ndarray:
    """Return a metric's values as they are stored. They are NaN if the survey is older than the metric."""
    if metric in values:
        return values[metric]
    return np.full(status.shape, np.nan)


def has_weights(values: Mapping[str, np.ndarray], status: np.ndarray) -> np.ndarray:
    """Return which beams have weights. A beam that is lost or over a limit may have none, and then it has no gain."""
    solved = (status != "infeasible") & (status != "not_converged")
    if "gain_dbi" not in values:
        return solved
    return solved & ((status == "ok") | ~np.isnan(values["gain_dbi"]))


def filled(values: Mapping[str, np.ndarray], status: np.ndarray, formed: np.ndarray, metric: str) -> np.ndarray:
    """Return a metric's values, with each empty one replaced by its meaning. `formed` is from `has_weights`."""
    levels = column(values, status, metric)
    if metric == "sidelobe_db":  # a shoulder counts as a sidelobe
        levels = np.fmax(levels, column(values, status, "shoulder_db"))
    if metric == "shoulder_db" and metric in values:
        levels = np.where(np.isnan(levels) & formed, -np.inf, levels)
    if metric == "c_over_i_db":
        cell_was_measured = np.isfinite(column(values, status, "edge_gain_dbi"))
        levels = np.where(np.isnan(levels) & cell_was_measured, np.inf, levels)
    if metric in STAND_INS:
        levels = np.where(formed, levels, column(values, status, STAND_INS[metric]))
    return levels
