"""Recognize what instruments and spreadsheets write in a table in place of a missing value."""

import numpy as np

from dishsweep.formats.text import FormatError

MISSING_WORDS = frozenset(
    [
        *("", "-", "--", "---", "\u2014", "?", "*", "na", "n/a", "n.a.", "<na>", "null", "none", "missing", "nodata"),
        *("nan", "-nan", "+nan", "inf", "-inf", "+inf", "1.#qnan", "-1.#ind", "-nan(ind)"),
        *("#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#null!"),
    ]
)
"""These cells, in lower case, hold no value."""

HUGE = 1e20
"""No measurement is this large. Programs write 1e20, 1e30, 9.9e37 or the largest float for a missing value."""

_MARKERS = (999, 999.25, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 9999.999, 99999, 999999, 9999999, 1e9, 1e10)
# These two are chosen.
_APART = 3  # A marker stands apart if it is this many times as large, or as frequent, as any other value.
_FEWEST_REPEATS = 5


def is_marker(values: np.ndarray) -> np.ndarray:
    """Return whether each value, of either sign, is one that is often written for a missing one, such as -999."""
    return np.isin(np.abs(values), _MARKERS) | (np.abs(values) >= HUGE)


def is_outlying_marker(values: np.ndarray) -> np.ndarray:
    """Return whether each value (n,) is a marker that stands apart from the rest. Among others, -999 may be real."""
    suspects = is_marker(values)
    others = values[~suspects & np.isfinite(values)]
    if not suspects.any() or not len(others):
        return suspects
    most_repeats = np.unique(others, return_counts=True)[1].max()
    outlying = suspects & (np.abs(values) > _APART * np.abs(others).max())
    for marker, repeats in zip(*np.unique(values[suspects], return_counts=True), strict=True):
        if repeats >= max(_FEWEST_REPEATS, _APART * most_repeats):
            outlying |= values == marker
    return outlying


def refuse_markers(name: str, values: np.ndarray, is_missing: np.ndarray, lines: list[int]) -> None:
    """Refuse the first of a column's values (n,) that `is_missing`. `lines` are the line numbers of the rows."""
    if is_missing.any():
        first = int(is_missing.argmax())
        raise FormatError(
            f"line {lines[first]}: {values[first]:.10g} under {name} looks like a marker for a missing value; "
            "give the value, or change its last digit if it is real"
        )
