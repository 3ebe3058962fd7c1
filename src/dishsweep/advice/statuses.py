"""Find the one cause of each beam's status. A status can have several, and the beam's metrics tell which applied."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from dishsweep.advice.wording import PLAIN_STATUS
from dishsweep.config.methods import MethodConfig
from dishsweep.metrics.catalogue import DEEPEST_HOLE_DB, HALF_POWER_DB, STATUSES

_LOST_METRICS = ("gain_dbi", "peak_gain_dbi", "sidelobe_db", "ripple_db")
CAUSE_METRICS = (*_LOST_METRICS, "held_share", "mask_margin_db")
"""`cause` reads only these metrics."""


def causes(method: MethodConfig, status: np.ndarray, values: Mapping[str, np.ndarray]) -> list[tuple[str, str, int]]:
    """Return each way in which some of a method's beams failed: the status in words, its cause, and the count.

    The `values` have the shape of `status`.
    """
    failed = status != "ok"
    of_failed = {metric: np.asarray(column)[failed] for metric, column in values.items()}
    counts: Counter[tuple[str, str]] = Counter()
    for index, word in enumerate(status[failed].tolist()):
        metrics = {metric: column[index] for metric, column in of_failed.items()}
        counts[word, cause(method, word, metrics)] += 1
    in_order = sorted(counts, key=lambda pair: (STATUSES.index(pair[0]), -counts[pair]))
    return [(PLAIN_STATUS[word], reason, counts[word, reason]) for word, reason in in_order]


def cause(method: MethodConfig, status: str, metrics: Mapping[str, float]) -> str:
    """Return why one beam of a method has its status, as a clause. It is empty for a beam that is `ok`."""
    if status == "infeasible" and method.method == "shared_power":  # its searches are local, and prove nothing
        return "the search found no weights that hold the method's C/I"
    if status == "infeasible":
        return "no weights can meet the method's limits"
    if status == "not_converged":
        return "the solver gave up"
    if status == "limit_missed":
        return _why_over_a_limit(method, metrics)
    if status == "beam_lost":
        return _why_lost(*(metrics.get(metric, np.nan) for metric in _LOST_METRICS))
    return ""


def _why_over_a_limit(method: MethodConfig, metrics: Mapping[str, float]) -> str:
    not_found = "the search found no weights that hold the method's limits"
    if np.isnan(metrics.get("gain_dbi", np.nan)):
        return f"{not_found} with `max_elements: {method.max_elements}`" if method.max_elements else not_found
    if getattr(method, "hold_mask", False) and np.isnan(metrics.get("mask_margin_db", np.nan)):
        return "the mask cannot be judged beyond the field of view, so it is not known to hold"
    held_share = metrics.get("held_share", np.nan)
    hold_share = method.hardware().hold_share
    if hold_share is not None and held_share < hold_share:
        return f"the method's limits hold in less than {100 * hold_share:g} % of the trials with random errors"
    if not method.hardware().ideal:
        return "the weights, as the hardware sets them, miss the method's limits"
    if method.solve_at:
        return f"the weights that were solved at {method.solve_at / 1e9:g} GHz miss the method's limits"
    return not_found


def _why_lost(gain_dbi: float, peak_dbi: float, sidelobe_db: float, ripple_db: float) -> str:
    if np.isnan(gain_dbi):
        return "no working element is driven"
    if sidelobe_db > 0:
        return "a sidelobe is higher than the main beam"
    if ripple_db > DEEPEST_HOLE_DB:
        return f"the region has a hole that is more than {DEEPEST_HOLE_DB:g} dB deep"
    if np.isnan(ripple_db) and peak_dbi - gain_dbi > HALF_POWER_DB:
        return "the peak is so far from the aim that the aim gets less than half of its power"
    return "the failed elements carried more than nine tenths of the power toward the aim"
