"""An axis of the sweep is written as one value, a list, or a range. This module turns each form into numbers."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from pydantic import Discriminator, Field, Tag

from dishsweep.config.units import Degrees, Frequency, Length, Section

MOST_VALUES = 100_000  # This chosen limit on one axis catches a mistyped step.
_ROUNDING = 1e-6  # A range lands on its stop if it misses by less than this fraction of a step.

T = TypeVar("T")


class Range(Section, Generic[T]):
    """A range goes from `start` to `stop` in equal steps, and includes the stop."""

    start: T
    """The first value."""
    stop: T
    """The last value."""
    step: T
    """The difference between one value and the next."""


def _form_of(value: Any) -> str:
    """Return the tag of the form in which an axis is written."""
    if isinstance(value, dict | Range):
        return "<range>"
    if isinstance(value, list):
        return "<list>"
    return "<one>"


def _axis(kind: Any) -> Any:
    """Return the type of an axis whose values have the type `kind`."""
    as_one = Annotated[kind, Tag("<one>")]
    as_range = Annotated[Range[kind], Tag("<range>")]
    as_list = Annotated[list[kind], Field(min_length=1, max_length=MOST_VALUES), Tag("<list>")]
    return Annotated[as_one | as_list | as_range, Discriminator(_form_of)]


LengthAxis: Any = _axis(Length)
AngleAxis: Any = _axis(Degrees)
FrequencyAxis: Any = _axis(Frequency)


def expand(axis: Any, number: Callable[[Any], float] = float) -> np.ndarray:
    """Return an axis's values in ascending order. `number` converts each value that is written to a float.

    The values are rounded, so that one value always has one hash.
    """
    if isinstance(axis, Range):
        values = _range_values(number(axis.start), number(axis.stop), number(axis.step))
    elif isinstance(axis, list):
        values = np.array([number(value) for value in axis])
    else:
        values = np.array([number(axis)])
    values = np.sort([tidy(value) for value in values])
    gaps = np.diff(values)
    if (gaps == 0).any():
        raise ValueError(f"has {values[gaps.argmin()]:g} twice; remove one")
    return values


def _range_values(start: float, stop: float, step: float) -> np.ndarray:
    """Return the values from start to stop. If the steps do not land on the stop, the last step is shorter."""
    leads_away = (stop < start and step > 0) or (stop > start and step < 0)
    if start != stop and (step == 0 or leads_away):
        raise ValueError("the step does not lead from start to stop; check its sign, and that it is not zero")
    steps = 0.0 if start == stop else (stop - start) / step
    if steps >= MOST_VALUES:
        raise ValueError(f"this step gives {steps + 1:.3g} values, and the limit is {MOST_VALUES:,}; make it larger")
    values = start + step * np.arange(int(steps + _ROUNDING) + 1)
    if stop != start and abs(values[-1] - stop) > _ROUNDING * abs(step):
        values = np.append(values, stop)
    return values


def tidy(value: float) -> float:
    """Round a number to 11 decimals and 12 digits, because its last digits depend on how it was computed."""
    return float(f"{round(float(value), 11):.12g}") + 0.0  # Adding zero turns -0.0 into 0.0.
