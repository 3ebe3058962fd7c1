"""This module finds the value or the beam that a user asks for among those of a survey.

If it is not there, a ValueError lists those that are. The caller puts the survey's name before the message.
"""

import warnings
from collections.abc import Iterable

import numpy as np

from dishsweep.design.beams import BeamList
from dishsweep.design.sweep import Sweep
from dishsweep.errors import DishsweepWarning

_MOST_LISTED = 30  # A message lists no more values than this.
_SAME_DIRECTION_DEG = 1e-4  # A direction this close to a beam's means that beam.


def some_of(values: Iterable[str | float]) -> str:
    """Return the values as text for a message. A long list is cut short."""
    words = [value if isinstance(value, str) else f"{value:.7g}" for value in values]
    if len(words) > _MOST_LISTED:
        words = [*words[:_MOST_LISTED], "..."]
    return ", ".join(words)


def index_of(axis: str, values: np.ndarray, value: str | float | None, default: int = 0) -> int:
    """Return the index of `value` among the `values` of the named axis, or `default` if the value is None."""
    if value is None:
        return default
    if axis == "synthesis":
        matches = np.flatnonzero(values == value)
        if len(matches):
            return int(matches[0])
    else:
        # A defocus given in millimetres is printed to four digits in wavelengths, and may be typed back so.
        relative_tolerance = 5e-4 if axis == "defocus" else 1e-7
        if np.isclose(values, value, rtol=relative_tolerance, atol=1e-5).any():
            return int(np.abs(values - value).argmin())
    raise ValueError(f"has no {axis} {value}; choose one of {some_of(values)}")


def scan_of(sweep: Sweep, theta_deg: float | None, phi_deg: float | None, beam: int | str | None) -> tuple[int, int]:
    """Return a scan's row and column in the sweep's `scan_shape`. By default it is the scan nearest the boresight."""
    nearest_boresight = int(np.abs(sweep.thetas).argmin())
    if sweep.beams is None:
        if beam is not None:
            raise ValueError("has a grid of scans, not a list of beams; give θ and φ")
        row = index_of("scan_theta", sweep.thetas, theta_deg, default=nearest_boresight)
        column = index_of("scan_phi", sweep.phis, phi_deg)
        return row, column
    if beam is not None:
        return _beam_called(sweep.beams, beam), 0
    if theta_deg is not None:
        return _beam_toward(sweep.beams, theta_deg, phi_deg or 0), 0
    return nearest_boresight, 0


def _beam_called(beams: BeamList, beam: int | str) -> int:
    """Return the number of the beam that has this name or, if none has, this number."""
    if isinstance(beam, str) and beam in beams.names:
        return beams.names.index(beam)
    for number in range(len(beams.names)):
        if str(number) == str(beam):
            _warn_if_numbered_otherwise(beams, number)
            return number
    raise _no_such_beam(beams, repr(beam))


def _warn_if_numbered_otherwise(beams: BeamList, number: int) -> None:
    """Warn if a beam is chosen by its place in a list whose names are numbers too, and its name is another number."""
    name = beams.names[number]
    if name != str(number) and all(other.isdecimal() for other in beams.names):
        text = (
            f"Counted from 0, beam {number} is the one that its list calls {name}. "
            f"To use the list's own numbers, give one as text, such as {name!r}."
        )
        warnings.warn(text, DishsweepWarning, stacklevel=2)


def _beam_toward(beams: BeamList, theta_deg: float, phi_deg: float) -> int:
    """Return the number of the beam that points in this direction."""
    distances = np.abs(beams.places - theta_deg * np.exp(1j * np.radians(phi_deg)))
    if distances.min() < _SAME_DIRECTION_DEG:
        return int(distances.argmin())
    raise _no_such_beam(beams, f"at θ = {theta_deg:g}°, φ = {phi_deg:g}°")


def _no_such_beam(beams: BeamList, asked: str) -> ValueError:
    return ValueError(f"has no beam {asked}; give its number from 0, or one of {some_of(beams.names)}")
