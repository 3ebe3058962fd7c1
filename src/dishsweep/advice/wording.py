"""Figures, limits and statuses in plain words."""

import numpy as np

from dishsweep.advice.goal import Bound
from dishsweep.metrics.catalogue import METRICS

PLAIN_STATUS = {
    "ok": "ok",
    "infeasible": "infeasible",
    "limit_missed": "over a limit",
    "beam_lost": "lost",
    "not_converged": "unsolved",
}


def _digits(metric: str, value: float) -> int:
    if metric == "sensitivity_m2_k":  # from a terminal's to a telescope's
        return int(np.clip(3 - np.floor(np.log10(abs(value) or 1)), 0, 9))
    return 3 if "efficiency" in metric or metric.endswith(("_deg", "_use")) else 0 if metric == "active_elements" else 2


def _unit(metric: str, change: bool = False) -> str:
    units = METRICS[metric].units
    return "" if units == "1" else "°" if units == "deg" else " dB" if change and "dB" in units else f" {units}"


def format_value(metric: str, value: float, change: bool = False) -> str:
    """A value with its unit; a `change` has a sign, and is in dB where the value is in dBi or dBW."""
    if np.isnan(value):
        return "none"
    digits = _digits(metric, value)
    return f"{round(value, digits) + 0.0:{'+' if change else ''}.{digits}f}{_unit(metric, change)}"


def reachable(metric: str, value: float, sense: int) -> str:
    """A value rounded so that, as a limit of that `sense`, it is met."""
    scale = sense * 10 ** _digits(metric, value)
    return format_value(metric, np.floor(value * scale + 1e-9) / scale)


def name(metric: str) -> str:
    """For the middle of a sentence."""
    label = METRICS[metric].label
    return label if label[:2].isupper() else label[0].lower() + label[1:]


def limit(bound: Bound) -> str:
    """Such as `sidelobes below -17 dB`."""
    subject = name(bound.metric) + "s" * (bound.metric in ("sidelobe_db", "shoulder_db"))
    return f"{subject} {'above' if bound.sense > 0 else 'below'} {bound.value:g}{_unit(bound.metric)}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
