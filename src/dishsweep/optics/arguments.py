"""This module checks the arguments of the public classes and functions.

Each error is a ValueError of the form "NAME is VALUE; it must be WHAT IS ALLOWED". The checks of single values are
plain Python, because the objects that use them are built often.
"""

import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np

USE_RADIANS = "if it is in degrees, convert it with np.radians"
"""The advice that ends the error for an angle that is out of range."""


def wrong_argument(name: str, value: object, allowed: str) -> ValueError:
    """Return the error for an argument that is not what is `allowed`."""
    shown = str(value) if isinstance(value, numbers.Number | type) else reprlib.repr(value)
    return ValueError(f"{name} is {shown}; it must be {allowed}")


def wrong_shape(name: str, shape: tuple[int, ...], allowed: str) -> ValueError:
    """Return the error for an array whose shape is not the one `allowed`."""
    return ValueError(f"{name} has the shape {shape}; it must have the shape {allowed}")


def is_real(value: Any) -> bool:
    """Return whether the value is one finite real number, of Python or of NumPy. True and False do not count."""
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, (int, numbers.Real)):
        return not isinstance(value, bool) and math.isfinite(value)
    is_scalar_array = getattr(value, "ndim", None) == 0 and value.dtype.kind in "iuf"
    return is_scalar_array and math.isfinite(value)


def is_whole(value: Any) -> bool:
    """Return whether the value is a whole number, such as 3 or 3.0."""
    if type(value) is int:
        return True
    return is_real(value) and value == int(value)


def require_length(name: str, value: Any) -> None:
    """Refuse all but a finite length, of either sign."""
    if not is_real(value):
        raise wrong_argument(name, value, "a finite number of wavelengths")


def require_size(name: str, value: Any) -> None:
    """Refuse all but a finite length above 0."""
    if not (is_real(value) and value > 0):
        raise wrong_argument(name, value, "a finite number of wavelengths above 0")


def require_not_negative(name: str, value: Any, kind: str = "number") -> None:
    """Refuse all but a finite number of 0 or more. `kind` says in the error what the number is."""
    if not (is_real(value) and value >= 0):
        raise wrong_argument(name, value, f"a finite {kind}, 0 or more")


def require_count(name: str, value: Any, least: int) -> None:
    """Refuse all but a whole number of `least` or more."""
    if not (is_whole(value) and value >= least):
        raise wrong_argument(name, value, f"a whole number, {least} or more")


def require_angle_from_axis(name: str, value: Any) -> None:
    """Refuse all but an angle between 0 and π radians, without those ends."""
    if not (is_real(value) and 0 < value < math.pi):
        raise wrong_argument(name, value, f"an angle in radians, above 0 and below π; {USE_RADIANS}")


def require_word(name: str, value: object, words: Collection[str]) -> None:
    """Refuse all but one of the `words`."""
    if not (isinstance(value, str) and value in words):
        raise wrong_argument(name, value, f"one of {', '.join(map(repr, words))}")


def require_flag(name: str, value: object) -> None:
    """Refuse all but True and False, or 1 and 0."""
    if not (isinstance(value, (int, np.integer, np.bool_)) and value in (0, 1)):
        raise wrong_argument(name, value, "True or False")


def number_array(name: str, value: Any, *, real: bool) -> np.ndarray:
    """Return the value as an array of numbers, in the precision that it has. With `real`, refuse complex numbers."""
    try:
        array = np.asarray(value)
        if array.dtype == object and all(isinstance(item, numbers.Number) for item in array.flat):
            array = array.astype(float if real else complex)
    except (TypeError, ValueError):
        array = None
    if array is None or array.dtype.kind not in ("biuf" if real else "biufc"):
        kind = "real numbers" if real else "numbers"
        raise wrong_argument(name, value, f"an array of {kind}, with rows of equal length")
    return array


def require_finite(name: str, array: np.ndarray) -> None:
    """Refuse an array that holds NaN or infinity, and name the first such entry."""
    finite = np.isfinite(array)
    if not finite.all():
        index = np.argwhere(~finite)[0].tolist()
        raise wrong_argument(f"{name}{index}", array[tuple(index)], "a finite number")
