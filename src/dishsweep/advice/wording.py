"""Put values, limits and lists into words."""

import re
import textwrap
from collections.abc import Iterable

import numpy as np

from dishsweep.advice.empty_values import ABSENT
from dishsweep.advice.goal import Bound
from dishsweep.metrics.catalogue import GOAL_METRICS, SURVEY_SPEED

PLAIN_STATUS = {
    "ok": "ok",
    "infeasible": "infeasible",
    "limit_missed": "over a limit",
    "beam_lost": "lost",
    "not_converged": "unsolved",
}

_WIDTH = 110  # characters of a line in a terminal
_KEPT_TOGETHER = re.compile(r"`[^`]*`|[θφ] = |\d (?=λ|dB|mm|W|K|GHz)")  # a line of config, an angle, a unit
_NO_BREAK = "\u00a0"


def _decimals(metric: str, value: float) -> int:
    if metric in ("sensitivity_m2_k", SURVEY_SPEED):  # these span decades, so they have four digits
        return int(np.clip(3 - np.floor(np.log10(abs(value) or 1)), 0, 15))
    if "efficiency" in metric or metric.endswith(("_deg", "_use", "_share")):
        return 3
    return 0 if metric == "active_elements" else 2


def _unit(metric: str, change: bool = False) -> str:
    units = GOAL_METRICS[metric].units
    if units == "1":
        return ""
    if units == "deg":
        return "°"
    if change and "dB" in units:
        return " dB"
    return f" {units}"


def format_value(metric: str, value: float) -> str:
    """Return a value with its unit."""
    if np.isnan(value):
        return "none"
    if np.isinf(value) and metric in ABSENT:
        return ABSENT[metric]
    decimals = _decimals(metric, value)
    rounded = round(float(value), decimals) + 0.0  # adding zero turns -0.0 into 0.0
    return f"{rounded:.{decimals}f}{_unit(metric)}"


def format_change(metric: str, value: float, base: float, signed: bool = True) -> str:
    """Return `value` less `base`, with its unit. Both are rounded first, so the change agrees with them as printed."""
    if not np.isfinite([value, base]).all():
        return "none"
    value_decimals = _decimals(metric, value)
    base_decimals = _decimals(metric, base)
    decimals = max(value_decimals, base_decimals)
    change = round(round(float(value), value_decimals) - round(float(base), base_decimals), decimals) + 0.0
    number = f"{change:+.{decimals}f}" if signed else f"{abs(change):.{decimals}f}"
    return number + _unit(metric, change=True)


def format_difference(metric: str, value: float, base: float, takes_mean: bool = False) -> str:
    """Return what one choice has beside another that has `base`, such as `3.00 dB less EIRP` or `no shoulder`."""
    if np.isinf(value):
        return format_value(metric, value) + (" either" if value == base else "")
    if np.isinf(base):
        return f"a {name(metric)} of {format_value(metric, value)}"
    size = format_change(metric, value, base, signed=False)
    return f"{size} {'less' if value < base else 'more'} {merit_name(metric, takes_mean)}"


def format_miss(bound: Bound, value: float) -> str:
    """Return by how much a value misses a bound, with its unit."""
    miss = format_change(bound.metric, value, bound.value, signed=False)
    if miss != format_change(bound.metric, value, value, signed=False):
        return miss
    last_place = 10.0 ** -_decimals(bound.metric, value)
    return f"less than {last_place:g}{_unit(bound.metric, change=True)}"


def reachable(metric: str, value: float, sense: int) -> str:
    """Return a value that is rounded so that, when it is typed back as a limit of that `sense`, it is met."""
    scale = sense * 10 ** _decimals(metric, value)
    return format_value(metric, np.floor(value * scale + 1e-9) / scale)


def name(metric: str) -> str:
    """Return a metric's name as it is written in the middle of a sentence."""
    label = GOAL_METRICS[metric].label
    if label[:2].isupper():
        return label
    return label[0].lower() + label[1:]


def merit_name(metric: str, takes_mean: bool) -> str:
    """Return the name of what a goal ranks by, such as `EIRP` or `mean EIRP`."""
    return f"mean {name(metric)}" if takes_mean else name(metric)


def gigahertz(hertz: float) -> str:
    """Return a frequency, such as `1.4 GHz`."""
    return f"{hertz / 1e9:g} GHz"


def limit(bound: Bound) -> str:
    """Return a bound in words, such as `sidelobes below -17 dB`."""
    subject = name(bound.metric)
    if bound.metric in ("sidelobe_db", "shoulder_db"):
        subject += "s"
    side = "above" if bound.sense > 0 else "below"
    return f"{subject} {side} {bound.value:g}{_unit(bound.metric)}"


def listed(items: list[str], most: int | None = None) -> str:
    """Join items as in `a, b and c`. Those after the first `most` are only counted."""
    if most is not None and len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    if len(items) <= 1:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def some_beams(count: int, total: int) -> str:
    """Return a subject with its verb, such as `3 of 30 beams are`."""
    if total == 1:
        return "the beam is"
    if count == total:
        return f"all {total:,} beams are"
    return f"{count:,} of {total:,} beams {'is' if count == 1 else 'are'}"


def capitalized(text: str) -> str:
    """Return a text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def wrapped(text: str, first: str = "", later: str = "") -> list[str]:
    """Break a text into lines for a terminal. The `first` line and the `later` ones have their own indents."""
    unbroken = _KEPT_TOGETHER.sub(lambda part: part[0].replace(" ", _NO_BREAK), text)
    wrapper = textwrap.TextWrapper(_WIDTH, first, later, break_long_words=False, break_on_hyphens=False)
    return [line.replace(_NO_BREAK, " ") for line in wrapper.wrap(unbroken)]


def as_list(notes: Iterable[str]) -> list[str]:
    """Return the lines of a list that has a dash before each note."""
    return [line for note in notes for line in wrapped(note, "- ", "  ")]
