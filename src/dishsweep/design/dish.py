"""This module builds the dish that a config describes, and fits a smooth surface to its measured map."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from dishsweep.config.reflector import DistortionConfig, ReflectorConfig
from dishsweep.design.map_gaps import ADD_POINTS, find_gaps, fit_across
from dishsweep.errors import DishsweepError
from dishsweep.formats.missing import is_outlying_marker
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.formats.surface_map import MOST_BYTES, SurfaceMap, read_as_solver_2, read_surface_map
from dishsweep.formats.text import FormatError, check_size, naming
from dishsweep.optics import Distortion, Paraboloid
from dishsweep.optics.dish.distortion import HIGHEST_DEGREE, Fit, best_fit, highest_degree, trial_fits

# These limits on a map are chosen.
_ROUGHEST = 0.02  # A fit may leave this many wavelengths rms, which cost about 0.25 dB of gain.
_SMALL_GAPS = 0.03  # Gaps that take less than this share of the dish, such as a blocked centre, need no note.
_SAME_PARABOLOID = 0.02  # A column z may differ from the dish by this many wavelengths rms.


@dataclass(frozen=True)
class _MapFile:
    """This says how a map is read. `modified_ns` is the file's time, which makes the caches notice a change."""

    path: Path
    modified_ns: int
    unit: str | None
    frequency: float
    is_for_old_solver: bool

    @classmethod
    def of(cls, path: Path, unit: str | None, frequency: float, is_for_old_solver: bool = False) -> "_MapFile":
        check_size(path, MOST_BYTES)
        return cls(path, path.stat().st_mtime_ns, unit, frequency, is_for_old_solver)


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
    if config.distortion is None:
        return dish
    return with_distortion(dish, config.distortion, frequency, folder, is_for_old_solver=solver < 3)


def with_distortion(
    dish: Paraboloid, distortion: DistortionConfig, frequency: float, folder: Path, is_for_old_solver: bool
) -> Paraboloid:
    """Return the dish, which is in wavelengths at `frequency` (Hz), bent as the config says."""
    if distortion.file is not None:
        return _with_map(dish, _MapFile.of(folder / distortion.file, distortion.unit, frequency, is_for_old_solver))
    terms = tuple((term.n, term.m, term.amplitude.wavelengths(frequency)) for term in distortion.zernike or ())
    return replace(dish, distortion=Distortion(terms))


def map_notes(dish: Paraboloid, path: Path, unit: str | None, frequency: float) -> list[str]:
    """Return what the user should know of the map of a dish at `frequency` (Hz). Each note follows the file's name."""
    file = _MapFile.of(path, unit, frequency)
    surface = _read(file)
    notes = list(surface.notes)
    mismatch = _mismatch_of_z(surface, dish.focal_length)
    if mismatch > _SAME_PARABOLOID:
        notes.append(
            f"has a column z that differs from the config's paraboloid by {mismatch:.2g} λ rms. It is passed over. "
            "Check that the map is of this dish, with x and y measured from the paraboloid's axis."
        )
    _, notes_on_gaps = _fitted(_outline(dish, surface), file)
    return notes + notes_on_gaps


def _with_map(dish: Paraboloid, file: _MapFile) -> Paraboloid:
    """Return the dish bent as a map says. What the smooth fit leaves is added to the dish's random error."""
    surface = _read(file)
    if _mismatch_of_z(surface, -dish.focal_length) < _mismatch_of_z(surface, dish.focal_length) / 2:
        raise DishsweepError(
            f"{file.path}: its z falls toward the rim, so its dz may have the opposite sign too; "
            "give both along the axis from the vertex toward the focus"
        )
    best, _ = _fitted(_outline(dish, surface), file)
    residual = best.rms if best.rms > 1e-6 else 0.0  # Less than this is only rounding error.
    # An error in z is larger than the error along the normal by √(1 + slope²). The slope is r / 2f.
    z_per_normal = np.sqrt(1 + (dish.offset**2 + dish.radius**2 / 2) / (2 * dish.focal_length) ** 2)
    surface_rms = float(np.hypot(dish.surface_rms, residual / z_per_normal))
    return replace(dish, distortion=best.distortion, surface_rms=surface_rms)


@lru_cache(maxsize=4)
def _read(file: _MapFile) -> SurfaceMap:
    read = read_as_solver_2 if file.is_for_old_solver else read_surface_map
    return read(file.path, file.unit, file.frequency)


def _outline(dish: Paraboloid, surface: SurfaceMap) -> Paraboloid:
    """Return what a fit needs of a dish. Unless the points move sideways, all focal lengths share one cached fit."""
    focal_length = 1.0 if surface.sideways is None else dish.focal_length
    return Paraboloid(dish.diameter, focal_length, dish.offset, rim=dish.rim, width_y=dish.width_y)


def _mismatch_of_z(surface: SurfaceMap, focal_length: float) -> float:
    """Return the rms by which a map's z, with or without its dz, differs from a paraboloid. It is 0 if there is no z.

    The origin of z does not matter.
    """
    if surface.z is None:
        return 0.0
    is_given = np.isfinite(surface.z) & ~is_outlying_marker(surface.z)
    if not is_given.any():
        return 0.0
    above_paraboloid = surface.z - (surface.x**2 + surface.y**2) / (4 * focal_length)
    _, _, departures = surface.departures(focal_length)
    return float(min(above_paraboloid[is_given].std(), (above_paraboloid - departures)[is_given].std()))


@lru_cache(maxsize=4)
def _fitted(dish: Paraboloid, file: _MapFile) -> tuple[Fit, list[str]]:
    """Return the polynomials that fit a map, and notes on the gaps that they bridge."""
    x, y, heights = _read(file).departures(dish.focal_length)
    places = np.array([2 * (x - dish.offset) / dish.widths[0], 2 * y / dish.widths[1]])  # The rim is at ±1.
    is_rectangle = dish.rim == "rectangle"
    radii = np.abs(places).max(axis=0) if is_rectangle else np.hypot(*places)
    inside = radii <= 1 + 1e-6
    places = places[:, inside]
    heights = heights[inside]
    with naming(file.path):
        gaps = find_gaps(dish, places, wavelength_mm=1e3 * SPEED_OF_LIGHT / file.frequency)
        trials = trial_fits(places[0], places[1], heights, is_rectangle)
        best = best_fit(trials)
        _refuse_poor_fit(best.rms, point_count=len(heights))
        if gaps is None or file.is_for_old_solver:
            return best, []
        trusted = fit_across(gaps, trials)
        if trusted is None:
            doubt = f"has a gap: {gaps.where}, and the points around it do not settle its shape; {ADD_POINTS}"
            if not gaps.narrow:
                raise FormatError(doubt)
            return best, [f"{doubt}."]
    if gaps.share <= _SMALL_GAPS:
        return trusted, []
    note = (
        f"has {gaps.where}. The fit continues the surface smoothly across such gaps, which take at least "
        f"{100 * gaps.share:.0f} % of the dish. A dent within a gap is not seen."
    )
    return trusted, [note]


def _refuse_poor_fit(residual: float, point_count: int) -> None:
    if residual > _ROUGHEST:
        misfit = f"it differs from the best smooth surface by {residual:.3f} λ rms, and the limit is {_ROUGHEST:g} λ"
        if highest_degree(point_count) < HIGHEST_DEGREE / 2:
            raise FormatError(f"is too coarse for its detail: {misfit}; give more points, and check the unit of dz")
        fix = "check the unit of dz, or smooth the map and give the rms that you removed as surface_rms"
        raise FormatError(f"is too rough: {misfit}; {fix}")
