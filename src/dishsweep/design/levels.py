"""This module holds the level that pattern files state to what a passive array can do."""

import numpy as np

from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.elements.tabulated import Tabulated
from dishsweep.optics.feed.ports import ROUNDING, passive_level, power_excess

MOST_EXCESS = 0.15
"""A solver's error may make some weights radiate this share of their incident power more than the array accepts.

Real exports err by up to 6 % at one port, and by more for some combinations of ports.
"""


def table_of(element: Element) -> Tabulated:
    """Return the samples of an element that was read from a file."""
    table = element.table if isinstance(element, Expanded) else element
    assert isinstance(table, Tabulated)
    return table


def held_level(stated: float, overlap: np.ndarray, scattering: np.ndarray) -> float | None:
    """Return the stated level, less the power that a solver's error has created.

    It is None if the excess is too large to be such an error. κ is then the most that the S-parameters allow.
    """
    excess = power_excess(stated * overlap, scattering)
    if excess > MOST_EXCESS:
        return None
    if excess <= ROUNDING:
        return stated
    # For weights that are mostly reflected, a small error is a large share of what is accepted. That must not set κ.
    return min(stated, max(passive_level(overlap, scattering), stated / (1 + 2 * excess)))


def with_level(element: Element, level: float | None) -> Element:
    """Return an element that was read from a file, with another level."""
    assert isinstance(element, Tabulated | Expanded)
    table = table_of(element)
    return element.scaled(table.power, table.unseen, level)
