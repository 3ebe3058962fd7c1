"""This module builds the dish that a config describes, and fits a smooth surface to its measured map."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from dishsweep.config.reflector import ReflectorConfig
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.formats.surface_map import MOST_BYTES, read_surface_map
from dishsweep.formats.text import FormatError, check_size, naming
from dishsweep.optics import Distortion, Paraboloid
from dishsweep.optics.dish.distortion import HIGHEST_DEGREE, fit, highest_degree

# These limits on a map are chosen.
_FEWEST_POINTS = 30  # A map needs this many points within the rim.
_ROUGHEST = 0.02  # A fit may leave this many wavelengths rms, which cost about 0.25 dB of gain.
_WIDEST_GAP = 2.0  # No place on the dish may be more than this many spacings from the nearest point of the map.
_HARMLESS_GAP = 0.04  # A gap of up to this fraction of the dish's radius is allowed, however fine the map is.

# Gaps are looked for at probes on this many rings, from the centre to the rim.
_PROBE_RINGS = 60
_PROBES_PER_RING = 240


def build_dish(config: ReflectorConfig, frequency: float, folder: Path, solver: int) -> Paraboloid:
    """Return the dish in wavelengths at `frequency` (Hz). Version 1 of the `solver` had no edge diffraction."""
    lengths = config.size or [config.diameter]
    widths = [length.wavelengths(frequency) for length in lengths if length]
    if config.focal_length:
        focal_length = config.focal_length.wavelengths(frequency)
    else:
        focal_length = max(widths) * (config.f_over_d or 0)
    dish = Paraboloid(
        widths[0],
        focal_length,
        config.offset.wavelengths(frequency),
        rim=config.rim,
        width_y=widths[1] if config.size else None,
        edge_diffraction=config.edge_diffraction and solver > 1,
        surface_rms=config.surface_rms.wavelengths(frequency),
    )
    distortion = config.distortion
    if distortion is None:
        return dish
    if distortion.file is not None:
        return _with_map(dish, folder / distortion.file, distortion.unit, frequency)
    terms = tuple((term.n, term.m, term.amplitude.wavelengths(frequency)) for term in distortion.zernike or ())
    return replace(dish, distortion=Distortion(terms))


def _with_map(dish: Paraboloid, path: Path, unit: str | None, frequency: float) -> Paraboloid:
    """Return the dish bent as a map says. What the smooth fit leaves is added to the dish's random error."""
    check_size(path, MOST_BYTES)
    # The fit depends only on the rim, so dishes of different focal lengths share one cached fit.
    outline = Paraboloid(dish.diameter, 1.0, dish.offset, rim=dish.rim, width_y=dish.width_y)
    distortion, residual = _fitted(outline, path, path.stat().st_mtime_ns, unit, frequency)
    # An error in z is larger than the error along the normal by √(1 + slope²). The slope is r / 2f.
    z_per_normal = np.sqrt(1 + (dish.offset**2 + dish.radius**2 / 2) / (2 * dish.focal_length) ** 2)
    surface_rms = float(np.hypot(dish.surface_rms, residual / z_per_normal))
    return replace(dish, distortion=distortion, surface_rms=surface_rms)


@lru_cache(maxsize=4)
def _fitted(
    dish: Paraboloid, path: Path, modified_ns: int, unit: str | None, frequency: float
) -> tuple[Distortion, float]:
    """Return the polynomials that fit a map, and the rms in z that they leave, in wavelengths.

    `modified_ns` is the file's time. It only makes the cache notice that the file has changed.
    """
    x, y, heights = read_surface_map(path, unit, frequency)
    places = np.array([2 * (x - dish.offset) / dish.widths[0], 2 * y / dish.widths[1]])  # The rim is at ±1.
    is_rectangle = dish.rim == "rectangle"
    radii = np.abs(places).max(axis=0) if is_rectangle else np.hypot(*places)
    inside = radii <= 1 + 1e-6
    with naming(path):
        _refuse_uncovered(dish, places[:, inside], wavelength_mm=1e3 * SPEED_OF_LIGHT / frequency)
        distortion, residual = fit(places[0, inside], places[1, inside], heights[inside], is_rectangle)
        _refuse_poor_fit(residual, point_count=int(inside.sum()))
    if residual <= 1e-6:  # This is only rounding error.
        return distortion, 0.0
    return distortion, residual


def _refuse_poor_fit(residual: float, point_count: int) -> None:
    if residual > _ROUGHEST:
        misfit = f"it differs from the best smooth surface by {residual:.3f} λ rms, and the limit is {_ROUGHEST:g} λ"
        if highest_degree(point_count) < HIGHEST_DEGREE / 2:
            raise FormatError(f"is too coarse for its detail: {misfit}; give more points, and check the unit of dz")
        fix = "check the unit of dz, or smooth the map and give the rms that you removed as surface_rms"
        raise FormatError(f"is too rough: {misfit}; {fix}")


def _refuse_uncovered(dish: Paraboloid, places: np.ndarray, wavelength_mm: float) -> None:
    """Refuse a map that leaves part of the dish without points. `places` (2, n) are scaled so that the rim is at ±1."""
    from scipy.spatial import KDTree

    fix = "check its units, and that x and y are measured from the paraboloid's axis"
    points = np.unique(places.T.round(9), axis=0)
    if len(points) < _FEWEST_POINTS:
        problem = f"is too coarse: it has {len(points)} points within the rim, and needs {_FEWEST_POINTS}"
        raise FormatError(f"{problem}; {fix}")
    tree = KDTree(points)
    unit_dish = replace(dish, diameter=2.0, offset=0.0, width_y=2.0 if dish.width_y else None)

    # On a grid, the distance to a point's fourth neighbour is the spacing. For scattered points it is longer, so they
    # are allowed wider gaps. The nearest of the five points that the tree finds is the point itself.
    to_fourth_neighbour = tree.query(points, 5)[0][:, -1]
    even_spacing = np.sqrt(unit_dish.area / len(points))
    spacing = max(float(np.quantile(to_fourth_neighbour, 0.9)), 0.5 * even_spacing)

    probes = unit_dish.ring(np.linspace(0, 1, _PROBE_RINGS), _PROBES_PER_RING)[:2].reshape(2, -1).T
    gaps = tree.query(probes)[0]
    if gaps.max() <= max(_WIDEST_GAP * spacing, _HARMLESS_GAP):
        return
    x_mm, y_mm = (probes[gaps.argmax()] * dish.widths / 2 + [dish.offset, 0]) * wavelength_mm
    where = f"no point near x = {x_mm:.0f} mm, y = {y_mm:.0f} mm"
    uncovered_share_of_rim = np.mean(gaps[-_PROBES_PER_RING:] > _WIDEST_GAP * spacing)
    if uncovered_share_of_rim > 0.25:
        raise FormatError(f"is smaller than the rim: it has {where}; {fix}")
    raise FormatError(f"has a gap: {where}; add points there, with heights estimated from the surface around the gap")
