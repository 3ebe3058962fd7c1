"""An axis of the sweep: one value, a list, or a range."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from pydantic import Discriminator, Field, Tag

from dishsweep.config.units import Degrees, Frequency, Length, Section

MOST_VALUES = 100_000

T = TypeVar("T")


class Range(Section, Generic[T]):
    """Even steps, with the stop included."""

    start: T
    """The first value."""
    stop: T
    """The last value."""
    step: T
    """The distance between values."""


def _shape(value: Any) -> str:
    return "<range>" if isinstance(value, dict | Range) else "<list>" if isinstance(value, list) else "<one>"


def _axis(kind: Any) -> Any:
    one, span = Annotated[kind, Tag("<one>")], Annotated[Range[kind], Tag("<range>")]
    several = Annotated[list[kind], Field(min_length=1, max_length=MOST_VALUES), Tag("<list>")]
    return Annotated[one | several | span, Discriminator(_shape)]


LengthAxis: Any = _axis(Length)
AngleAxis: Any = _axis(Degrees)
FrequencyAxis: Any = _axis(Frequency)


def expand(axis: Any, number: Callable[[Any], float] = float) -> np.ndarray:
    """An axis's values in ascending order, rounded so that one value always has one key."""
    if isinstance(axis, Range):
        start, stop, step = number(axis.start), number(axis.stop), number(axis.step)
        if start != stop and (step == 0 or (stop < start and step > 0) or (stop > start and step < 0)):
            raise ValueError("the step does not lead from start to stop; check its sign, and that it is not zero")
        steps = 0.0 if start == stop else (stop - start) / step
        if steps >= MOST_VALUES:
            raise ValueError(
                f"this step gives {steps + 1:.3g} values, and the limit is {MOST_VALUES:,}; make it larger"
            )
        values = start + step * np.arange(int(steps + 1e-6) + 1)
        if stop != start and abs(values[-1] - stop) > 1e-6 * abs(step):
            values = np.append(values, stop)
    else:
        values = np.array([number(value) for value in (axis if isinstance(axis, list) else [axis])])
    values = np.sort([tidy(value) for value in values])
    if (np.diff(values) == 0).any():
        raise ValueError(f"has {values[np.diff(values).argmin()]:g} twice; remove one")
    return values


def tidy(value: float) -> float:
    """A number without the last digits that depend on how it was worked out."""
    return float(f"{round(float(value), 11):.12g}") + 0.0
