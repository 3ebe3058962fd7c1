"""This module refuses arguments that make no sense. Each error names the argument, its value and what is allowed.

These checks are never stricter than the config's, because the pipeline builds the same classes from a config.
"""

import math
import reprlib
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

_SHORT = reprlib.Repr()
_SHORT.maxother = 80


def refuse(name: str, value: Any, allowed: str) -> NoReturn:
    """Raise the ValueError that says that the argument `name` must be `allowed`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    shown = f"the class {value.__name__}" if isinstance(value, type) else _SHORT.repr(value)
    raise ValueError(f"{name} is {shown}, but it must be {allowed}")


def _unwrapped(value: Any) -> Any:
    """Return the number inside a NumPy or xarray scalar. Return any other value as it is."""
    if getattr(value, "shape", None) == ():
        return value.item()
    return value


def is_number(value: Any) -> bool:
    """Return whether the value is one real number. It may be infinite or NaN, but not True or False."""
    value = _unwrapped(value)
    return isinstance(value, Real) and not isinstance(value, bool)


def is_integer(value: Any) -> bool:
    """Return whether the value is one integer. True and False do not count."""
    return is_number(value) and isinstance(_unwrapped(value), Integral)


def check_number(name: str, value: Any, allowed: str, low: float = -math.inf, high: float = math.inf) -> None:
    """Refuse all but a finite number from `low` to `high`. `allowed` says that in words."""
    if not (is_number(value) and math.isfinite(value) and low <= value <= high):
        refuse(name, value, allowed)


def check_level(name: str, value: Any) -> None:
    """Refuse all but a level in dB at or below the beam's, or None."""
    if value is not None:
        check_number(name, value, "a finite level in dB that is not above 0, such as -20", high=0)


def check_radius(name: str, value: Any) -> None:
    """Refuse all but an angle above 0 and at most π/2, or None."""
    if value is not None and not (is_number(value) and 0 < value <= math.pi / 2):
        refuse(name, value, "an angle in radians (not degrees), above 0 and at most π/2")


def check_count(name: str, value: Any, least: int) -> None:
    """Refuse all but an integer of at least `least`."""
    if not (is_integer(value) and value >= least):
        refuse(name, value, f"an integer of at least {least}")


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    """Refuse all but one of the words `choices`."""
    if not (isinstance(value, str) and value in choices):
        refuse(name, value, " or ".join(repr(choice) for choice in choices))


def check_flag(name: str, value: Any) -> None:
    """Refuse all but True or False. 1, 0 and None are accepted too, but a word such as "no" would count as True."""
    if np.ndim(value) != 0 or value not in (True, False, None):
        refuse(name, value, "True or False")


def check_seed(value: Any) -> None:
    """Refuse a seed that NumPy's random generator does not take."""
    try:
        np.random.default_rng(value)
    except (TypeError, ValueError):
        refuse("seed", value, "an integer of at least 0")


def check_instance(name: str, value: Any, kind: type, example: str) -> None:
    """Refuse all but an instance of the class `kind`. `example` is code that makes one."""
    if not isinstance(value, kind):
        refuse(name, value, f"an instance of {kind.__name__}, such as {example}")


def as_tuple(name: str, values: Any, allowed: str) -> tuple[Any, ...]:
    """Return the items of a sequence or another iterable. Refuse a single value."""
    if isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "shape", None) == ():
        refuse(name, values, allowed)
    return tuple(values)


def as_tuple_of(name: str, values: Any, kind: type) -> tuple[Any, ...]:
    """Return the items of a sequence, all of which must be instances of the class `kind`."""
    allowed = f"a sequence of {kind.__name__}, such as [{kind.__name__}(...)]"
    items = as_tuple(name, values, allowed)
    if not all(isinstance(item, kind) for item in items):
        refuse(name, values, allowed)
    return items


def as_array(name: str, values: Any, dtype: type, allowed: str) -> np.ndarray:
    """Return the values as an array of float or complex. Refuse what is not made of such numbers."""
    try:
        if dtype is complex or not np.iscomplexobj(values):
            return np.asarray(values, dtype)
    except (TypeError, ValueError):
        pass
    refuse(name, values, allowed)
