"""This module builds the subreflector and the struts that a config describes. It works out the conic from its size."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from dishsweep.config.reflector import StrutsConfig, SubreflectorConfig
from dishsweep.design.dish import with_distortion
from dishsweep.formats.surface_map import read_surface_map
from dishsweep.optics import Paraboloid, Strut, Subreflector
from dishsweep.optics.dish.subreflector import Conic, placed
from dishsweep.optics.paths.by_subreflector import BySubreflector
from dishsweep.optics.paths.path import OpticalPath

_MAGNIFICATIONS = (1.02, 500.0)  # A diameter is sought between these.
_FLAT = 1e9  # A paraboloid with this focal length, in wavelengths, stands for the outline of a subreflector.


def build_subreflector(config: SubreflectorConfig, dish: Paraboloid, frequency: float, folder: Path) -> Subreflector:
    """Return the subreflector in wavelengths at `frequency` (Hz), or raise a ValueError if it is impossible."""
    shape = _shape(config, dish, frequency)
    conic = placed(shape, dish)
    surface_rms = config.surface_rms.wavelengths(frequency)
    distortion = config.distortion
    if distortion is None:
        return replace(shape, surface_rms=surface_rms)
    if distortion.file and read_surface_map(folder / distortion.file, distortion.unit, frequency).sideways is not None:
        raise ValueError(f"{distortion.file} moves its points sideways; for a subreflector, give only x, y and dz")
    outline = replace(flattened(conic), surface_rms=surface_rms)
    bent = with_distortion(outline, distortion, frequency, folder, is_for_old_solver=False)
    return replace(shape, surface_rms=bent.surface_rms, distortion=bent.distortion)


def flattened(conic: Conic) -> Paraboloid:
    """Return a flat dish with a subreflector's outline and distortion, so that a dish's fits and checks serve it."""
    centre, width_x, width_y = conic.outline
    return Paraboloid(width_x, _FLAT, centre, rim="ellipse", width_y=width_y, distortion=conic.subreflector.distortion)


def _shape(config: SubreflectorConfig, dish: Paraboloid, frequency: float) -> Subreflector:
    """Return the smooth subreflector. The config gives two of its shape, its foci's distance and its diameter."""
    axis_tilt = None if config.axis_tilt_deg is None else float(np.radians(config.axis_tilt_deg))
    half_angle = None if config.half_angle_deg is None else float(np.radians(config.half_angle_deg))
    distance = config.foci_distance.wavelengths(frequency) if config.foci_distance else None
    if config.feed_position is not None:
        x, z = (length.wavelengths(frequency) for length in config.feed_position)
        distance = float(np.hypot(x, dish.focal_length - z))
        axis_tilt = float(np.arctan2(x, dish.focal_length - z))
        if distance == 0:
            raise ValueError("feed_position is the dish's own focus; move it, or remove the subreflector")

    def shape(eccentricity: float, foci_distance: float) -> Subreflector:
        return Subreflector(eccentricity, foci_distance, axis_tilt=axis_tilt, half_angle=half_angle)

    def eccentricity_of(magnification: float) -> float:
        ratio = (magnification - 1) / (magnification + 1)
        return ratio if config.kind == "gregorian" else 1 / ratio

    eccentricity = eccentricity_of(config.magnification) if config.magnification else config.eccentricity
    if eccentricity is not None and distance is not None:
        return shape(eccentricity, distance)
    assert config.diameter is not None
    diameter = config.diameter.wavelengths(frequency)
    if eccentricity is not None:  # The whole conic grows with the distance between its foci.
        small = 1e-3 * dish.focal_length
        return shape(eccentricity, small * diameter / placed(shape(eccentricity, small), dish).outline[2])
    assert distance is not None

    def width(magnification: float) -> float:
        try:
            conic = Conic(shape(eccentricity_of(magnification), distance), dish)
            conic.refuse_impossible()
        except ValueError:
            return np.inf  # Such conics are all too large.
        return conic.outline[2]

    low, high = _MAGNIFICATIONS
    for _ in range(50):  # A higher magnification gives a smaller mirror.
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if width(middle) > diameter else (low, middle)
    if not np.isclose(width(high), diameter, rtol=1e-6):
        raise ValueError(
            f"no {config.kind} subreflector with these foci is {diameter:.4g} λ wide, and the nearest is "
            f"{width(high):.4g} λ; change the diameter, or the feed's place"
        )
    return shape(eccentricity_of(high), distance)


def build_struts(config: StrutsConfig | list | None, path: OpticalPath, frequency: float) -> tuple[Strut, ...]:
    """Return the struts in wavelengths at `frequency` (Hz), or raise a ValueError if one is impossible."""
    if config is None:
        return ()
    if not isinstance(config, StrutsConfig):
        struts: list[Strut] = []
        for entry in config:
            start, end = (
                tuple(length.wavelengths(frequency) for length in getattr(entry, key)) for key in ("from", "to")
            )
            if start == end:
                raise ValueError(f"strut {len(struts)} (counted from 0) ends where it starts; change `from` or `to`")
            struts.append(Strut(start, end, entry.diameter.wavelengths(frequency)))
        return tuple(struts)

    dish = path.dish.unbent
    radius = config.foot_radius.wavelengths(frequency)
    bearings = np.radians(config.first_deg) + 2 * np.pi * np.arange(config.count) / config.count
    feet = dish.surface(dish.offset + radius * np.cos(bearings), radius * np.sin(bearings))
    if isinstance(path, BySubreflector):
        tops = path.conic.surface(np.array(path.conic.half_angle), bearings)
    else:
        tops = np.broadcast_to(dish.focus[:, None], feet.shape)
    diameter = config.diameter.wavelengths(frequency)
    return tuple(Strut(tuple(foot), tuple(top), diameter) for foot, top in zip(feet.T, tops.T, strict=True))
