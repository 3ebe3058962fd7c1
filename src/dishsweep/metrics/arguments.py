"""This module checks the arguments of the public classes. Each error names the argument and the cause."""

import numpy as np
from numpy.typing import ArrayLike


def finite_array(name: str, value: ArrayLike, expected: str, kinds: str = "iuf") -> np.ndarray:
    """Return a value as an array, or raise a ValueError if it is not made of finite numbers.

    `expected` says in words what the argument must be. `kinds` are the NumPy kinds of number that are allowed.
    """
    try:
        array = np.asarray(value)
    except ValueError:  # NumPy refuses rows of different lengths
        raise ValueError(f"{name} must be {expected}, but its rows differ in length") from None
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name} must be {expected}, but it is {value!r:.60}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be {expected}, and cannot be NaN or infinite")
    return array


def check_number(name: str, value: float) -> None:
    """Raise a ValueError unless the value is one finite, real number."""
    array = finite_array(name, value, "a real number")
    if array.ndim:
        raise ValueError(f"{name} must be one number, but it has the shape {array.shape}")


def check_radians(name: str, angle: float) -> None:
    """Raise a ValueError if an angle between two directions is above π, since it then cannot be in radians."""
    if angle > np.pi * (1 + 1e-12):  # π itself passes, despite rounding
        raise ValueError(
            f"{name} reaches {angle:g} radians, but no two directions are more than π apart; "
            "if you gave degrees, convert them to radians"
        )
