"""This module reads a feed's files for `dishsweep.optics`, where there is no config.

Each reader writes the config that would name the file, and so reads and checks it exactly as a run does.
"""

import math
import os
import warnings
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.advice.feed_warnings import first_disagreement
from dishsweep.advice.pattern_warnings import pattern_warnings
from dishsweep.config.loading import tidied, validate
from dishsweep.config.source import Key, Source
from dishsweep.design.checks import refuse_impossible
from dishsweep.design.design import Design
from dishsweep.errors import DishsweepError, DishsweepWarning
from dishsweep.formats import touchstone
from dishsweep.optics import Element

File = str | os.PathLike[str]

_LOWEST_BARE_FREQUENCY = 1e6  # Hz; a lower number was surely meant in GHz or MHz
_DISH_DIAMETER = 1000  # wavelengths; the checks need a dish, and beside this one any array is small


def read_element(
    path: File | Sequence[File],
    frequency: float | str,
    *,
    polarization: str = "y",
    positions: ArrayLike | None = None,
    phase_reference: str | None = None,
    phase_centre: Sequence[str] | None = None,
    beam_axis: str | Sequence[float] = "+z",
    rotation_deg: float = 0.0,
    frequency_block: int | None = None,
    block_frequencies: Sequence[str] | None = None,
    gain_normalized: bool = False,
    incident_power: str | None = None,
    near_field: bool = True,
    rim_angle_deg: float = 60.0,
) -> Element | tuple[Element, ...]:
    """Read a pattern file, or an embedded pattern for each element, for a `FeedArray`.

    It reads the formats that the config's ``model: file`` reads, with the same options, checks and warnings.

    Parameters
    ----------
    path : path or list of paths
        One pattern for all the elements; a list or a glob then gives a file for each frequency. With `positions`, it
        is the config's ``paths``: a list, a glob or a solver's list of elements, with a pattern for each element.
    frequency : float or str
        The frequency, in Hz or with its unit, as in ``"12 GHz"``. A file that names none is taken to be for this one.
    polarization : {"x", "y", "rhcp", "lhcp"}, default "y"
        The polarization of the feed. Give the `FeedArray` the same.
    positions : array_like, shape (N, 2), optional
        For embedded patterns, the positions that the `FeedArray` will have: in wavelengths at `frequency`, along the
        reflector's x and y. The y of the files runs against the reflector's.
    phase_reference : {"element", "array"}, optional
        Whether the phase of each embedded pattern refers to its own element, or to the array's origin.
    phase_centre : three str, optional
        The phase centre (x, y, z) along the file's axes, each with its unit, as in ``"-8 mm"``.
    beam_axis : str or two floats, default "+z"
        The direction in the file that is to look at the dish: an axis, or (θ, φ) in degrees.
    rotation_deg : float, default 0
        A further turn of each pattern about its own axis, from x toward y, in degrees.
    frequency_block : int, optional
        The block of the file to use, counted from 1, whatever its frequency.
    block_frequencies : list of str, optional
        The frequency of each block, with its unit, for a file that does not name them.
    gain_normalized : bool, default False
        Whether the squared field is gain, for a file that states no level.
    incident_power : str, optional
        The power incident on the port when each file was made, as in ``"1 W"``. The files' own level then holds.
    near_field : bool, default True
        Whether the pattern's true near field lights the dish. If not, its spherical wave from the phase centre does.
    rim_angle_deg : float, default 60
        The largest angle from an element's axis to the rim of your dish, in degrees. The pattern must reach that far,
        for its field is zero beyond its end. This is only for the checks, and does not change the element.

    Returns
    -------
    Element or tuple of Element
        The ``element`` of a `FeedArray` at this frequency. With `positions`, there is one for each.

    Raises
    ------
    DishsweepError
        If a file cannot be read, an option is wrong, or the pattern points away from the dish or has another
        polarization.

    Examples
    --------
    These files come with dishsweep's source.

    >>> import dishsweep
    >>> from dishsweep.optics import FeedArray, square_layout
    >>> centre = ["0 mm", "0 mm", "-8 mm"]
    >>> horn = dishsweep.read_element("config/examples/horn.cut", "12 GHz", polarization="x", phase_centre=centre)
    >>> array = FeedArray(horn, square_layout(2, 2, 1.5), polarization="x")
    >>> print(f"{horn.directivity:.1f}")
    7.9

    The files of these embedded patterns count along their own y, so the layout is mirrored.

    >>> positions = square_layout(3, 3, 0.6) * [1, -1]
    >>> files = "config/examples/dipoles/port_*.ffd"
    >>> dipoles = dishsweep.read_element(files, 2.4e9, polarization="x", positions=positions, phase_reference="array")
    >>> len(FeedArray(dipoles, positions, polarization="x"))
    9
    """
    source = _Arguments("read_element")
    element = {
        "model": "file",
        "path" if positions is None else "paths": _file_names(path),
        "phase_reference": phase_reference,
        "phase_centre": phase_centre,
        "beam_axis": beam_axis,
        "rotation_deg": rotation_deg,
        "frequency_block": frequency_block,
        "block_frequencies": block_frequencies,
        "gain_normalized": gain_normalized,
        "incident_power": incident_power,
        "near_field": near_field,
    }
    if positions is None and phase_reference == "array":
        raise DishsweepError("read_element: phase_reference: 'array' is for embedded patterns; give their positions")
    if not (isinstance(rim_angle_deg, Real) and 1 <= rim_angle_deg <= 150):
        raise DishsweepError(f"read_element: rim_angle_deg: must be from 1 to 150 degrees, not {rim_angle_deg!r}")
    feed = {
        "element": element,
        "polarization": polarization,
        "array": _layout([[0, 0]] if positions is None else positions),
    }
    design = _checked_design(feed, frequency, rim_angle_deg, source)
    disagreement = first_disagreement(design)
    for text in [*([str(disagreement)] if disagreement else []), *pattern_warnings(design)]:
        warnings.warn(text, DishsweepWarning, stacklevel=2)
    return design.antennas.element(design.config.frequency)


def read_touchstone(path: File, frequency: float | str, port_impedance_ohm: float = 50.0) -> np.ndarray:
    """Read the S-parameters of an array at one frequency, for a `FeedArray`.

    It reads the files that the config's ``s_parameters`` reads, and interpolates between their frequencies.

    Parameters
    ----------
    path : path
        A Touchstone file, with its ports in the order of the array's positions.
    frequency : float or str
        The frequency, in Hz or with its unit, as in ``"2.4 GHz"``.
    port_impedance_ohm : float, default 50
        The impedance of the amplifiers, and of the ports when the patterns were made, in ohms. S is converted to it.

    Returns
    -------
    ndarray of complex, shape (N, N)
        S, which is the ``scattering`` of a `FeedArray`.

    Raises
    ------
    DishsweepError
        If the file cannot be read, lacks the frequency, or is not that of a passive array.

    Examples
    --------
    >>> import dishsweep
    >>> scattering = dishsweep.read_touchstone("config/examples/dipoles/array.s9p", "2.4 GHz")
    >>> print(scattering.shape, f"{abs(scattering[4, 4]):.2f}")
    (9, 9) 0.23
    """
    if not isinstance(path, str | os.PathLike):
        raise DishsweepError(f"read_touchstone: path: must be the path of one file, not {path!r}")
    port_count = touchstone.read_touchstone(Path(path)).scattering.shape[1]
    feed = {
        # Neither the element nor the layout has a part in S.
        "element": {"model": "half_angle", "exponent": 6},
        "array": {"layout": "square", "size": [port_count, 1], "spacing": "0.1 lambda"},
        "s_parameters": os.fspath(path),
        "port_impedance_ohm": port_impedance_ohm,
    }
    design = _checked_design(feed, frequency, 60.0, _Arguments("read_touchstone"))
    scattering = design.antennas.scattering(design.config.frequency)
    assert scattering is not None  # the config names a file
    return scattering


class _Arguments(Source):
    """This source names a function's argument in a message, where a config file would name a key."""

    def describe(self, key: Key, problem: str) -> str:
        argument = tuple(part for part in key if part not in ("feed", "element", "array", "s_parameters"))
        problem = problem.replace("feed.polarization", "polarization")
        if "does not cover the dish" in problem:
            problem += ", or give the rim_angle_deg of your dish"
        return super().describe(argument, problem)


def _checked_design(feed: dict[str, Any], frequency: float | str, rim_angle_deg: float, source: Source) -> Design:
    """Return the design of this feed at the focus of a large dish, once it has passed the checks of a run."""
    f_over_d = 1 / (4 * math.tan(math.radians(rim_angle_deg) / 2))
    config = {
        "frequency": _with_unit(frequency, source),
        "reflector": {"diameter": f"{_DISH_DIAMETER} lambda", "f_over_d": f_over_d},
        "feed": feed,
    }
    design = Design(validate(tidied(config), source), Path(), source)
    refuse_impossible(design)
    return design


def _with_unit(frequency: float | str, source: Source) -> str:
    if not isinstance(frequency, Real):
        return str(frequency)
    if frequency < _LOWEST_BARE_FREQUENCY:
        problem = f"{frequency} is taken to be in Hz, which is too low; give the unit, as in '12 GHz'"
        raise DishsweepError(source.describe(("frequency",), problem))
    return f"{float(frequency)!r} Hz"


def _file_names(path: object) -> str | list[Any]:
    """Return a path, or nested lists of paths, as plain text."""
    if isinstance(path, str | os.PathLike):
        return os.fspath(path)
    if isinstance(path, list | tuple):
        return [_file_names(entry) for entry in path]
    raise DishsweepError(f"read_element: path: must be a path or a list of paths, not a {type(path).__name__}")


def _layout(positions: ArrayLike) -> dict[str, Any]:
    """Return the config of an array with these positions (N, 2), in wavelengths."""
    try:
        pairs = np.asarray(positions, float).tolist()
        return {"layout": "custom", "positions": [[f"{x!r} lambda", f"{y!r} lambda"] for x, y in pairs]}
    except (TypeError, ValueError):
        raise DishsweepError("read_element: positions: must be numbers of wavelengths, with the shape (N, 2)") from None
