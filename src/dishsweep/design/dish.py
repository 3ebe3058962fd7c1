"""The dish that a config describes, with its measured map fitted."""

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

_FEWEST_POINTS = 30
_ROUGHEST = 0.02  # wavelengths rms that a fit may leave: 0.25 dB of gain
_WIDEST_GAP = 2.0  # from a place to the nearest point, in spacings; scattered points are allowed more


def build_dish(config: ReflectorConfig, frequency: float, folder: Path, solver: int) -> Paraboloid:
    """In wavelengths at `frequency`. Version 1 of the `solver` had no edge diffraction."""
    widths = [length.wavelengths(frequency) for length in config.size or [config.diameter] if length]
    focus = config.focal_length.wavelengths(frequency) if config.focal_length else max(widths) * (config.f_over_d or 0)
    dish = Paraboloid(
        widths[0],
        focus,
        config.offset.wavelengths(frequency),
        rim=config.rim,
        width_y=widths[1] if config.size else None,
        edge_diffraction=config.edge_diffraction and solver > 1,
        surface_rms=config.surface_rms.wavelengths(frequency),
    )
    if (bend := config.distortion) is None:
        return dish
    if bend.file is None:
        terms = tuple((term.n, term.m, term.amplitude.wavelengths(frequency)) for term in bend.zernike or ())
        return replace(dish, distortion=Distortion(terms))
    check_size(path := folder / bend.file, MOST_BYTES)
    outline = Paraboloid(dish.diameter, 1.0, dish.offset, rim=dish.rim, width_y=dish.width_y)
    distortion, rest = _fitted(outline, path, path.stat().st_mtime_ns, bend.unit, frequency)
    steepness = np.sqrt(1 + (dish.offset**2 + dish.radius**2 / 2) / (2 * focus) ** 2)  # from z to the normal
    return replace(dish, distortion=distortion, surface_rms=float(np.hypot(dish.surface_rms, rest / steepness)))


@lru_cache(maxsize=4)
def _fitted(dish: Paraboloid, path: Path, changed: int, unit: str | None, frequency: float) -> tuple[Distortion, float]:
    """The map as polynomials, and the rms in z that they leave."""
    x, y, heights = read_surface_map(path, unit, frequency)
    places = np.array([2 * (x - dish.offset) / dish.widths[0], 2 * y / dish.widths[1]])
    inside = (np.abs(places).max(0) if dish.rim == "rectangle" else np.hypot(*places)) <= 1 + 1e-6
    with naming(path):
        _refuse_uncovered(dish, places, inside, 1e3 * SPEED_OF_LIGHT / frequency)
        distortion, rest = fit(places[0, inside], places[1, inside], heights[inside], dish.rim == "rectangle")
        if rest > _ROUGHEST:
            left = f"a smooth surface leaves {rest:.3f} λ rms of it, and may leave {_ROUGHEST:g} λ"
            if highest_degree(int(inside.sum())) < HIGHEST_DEGREE / 2:
                raise FormatError(f"is too coarse for its detail: {left}; give more points, and check the unit of dz")
            fix = "check the unit of dz, or smooth it and give what that takes away as surface_rms"
            raise FormatError(f"is too rough: {left}; {fix}")
    return distortion, rest * (rest > 1e-6)


def _refuse_uncovered(dish: Paraboloid, places: np.ndarray, inside: np.ndarray, millimetres: float) -> None:
    from scipy.spatial import KDTree

    fix = "check its units, and that x and y count from the paraboloid's axis"
    points = np.unique(places[:, inside].T.round(9), axis=0)
    if len(points) < _FEWEST_POINTS:
        raise FormatError(
            f"is too coarse: it has {len(points)} points within the rim, and needs {_FEWEST_POINTS}; {fix}"
        )
    tree, unit = KDTree(points), replace(dish, diameter=2.0, offset=0.0, width_y=dish.width_y and 2.0)
    spacing = max(float(np.quantile(tree.query(points, 5)[0][:, -1], 0.9)), 0.5 * np.sqrt(unit.area / len(points)))
    probes = unit.ring(np.linspace(0, 1, 60), 240)[:2].reshape(2, -1).T
    gaps = tree.query(probes)[0]
    if gaps.max() <= max(_WIDEST_GAP * spacing, 0.04):
        return
    x, y = (probes[gaps.argmax()] * dish.widths / 2 + [dish.offset, 0]) * millimetres
    where = f"no point near x = {x:.0f} mm, y = {y:.0f} mm"
    if np.mean(gaps[-240:] > _WIDEST_GAP * spacing) > 0.25:
        raise FormatError(f"is smaller than the rim: it has {where}; {fix}")
    raise FormatError(f"has a gap: {where}; fill it in, with what the surface about it suggests")
