"""This module finds a stored beam's contours, and the areas that it serves or must keep out of.

A *place* in the sky is the complex number θ·exp(jφ), in radians.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from dishsweep.errors import DishsweepError
from dishsweep.ground.regions import as_geometry, on_ground
from dishsweep.metrics.cells import directions_of
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.window import in_view, whole_view
from dishsweep.optics.fields.directions import BORESIGHT, around, direction, from_az_el, offsets_from, to_az_el
from dishsweep.optics.fields.pattern import CO, Pattern
from dishsweep.optics.fields.waves import decibels, level_db
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey
from dishsweep.synthesis import Method, Shaped

if TYPE_CHECKING:
    from shapely import Geometry

# These are choices.
_STEPS_DB = np.array([0, 1, 2, 3, 5, 10, 15, 20, 30])  # the usual contours are this far below the highest
_HIGHEST_BELOW_PEAK_DB = 0.2  # the highest is a whole number of dB, at least this far below the peak
_SAMPLES_PER_LOBE = 24  # of a contour that is exported
_MOST_SAMPLES = 1500  # along each axis


def method_of(survey: StoredSurvey, beam: StoredBeam) -> Method:
    """Return the method that formed a beam."""
    if beam._new_method is not None:
        return beam._new_method
    return survey.design.config.synthesis[survey.verdict.labels.index(beam.synthesis)].build()


@dataclass(frozen=True)
class Scale:
    """A beam's contours show the quantity `label` in `units`, which is its gain plus `offset_db`.

    `key` names it in a file. `lowest` is its lowest value in the area that the beam serves, or NaN if there is none.
    """

    key: str
    label: str
    units: str
    offset_db: float
    peak: float
    lowest: float

    @classmethod
    def of(cls, survey: StoredSurvey, beam: StoredBeam) -> "Scale":
        """Return G/T for a receiver, and otherwise EIRP. Beams that are on at once share their amplifiers."""
        metrics = beam.metrics
        shared_dbw = metrics.get("shared_eirp_dbw", np.nan)
        if survey.verdict.receiving:
            names = ("g_over_t_dbk", "G/T", "dB/K")
            offset_db = -float(decibels(metrics["system_temperature_k"]))
        elif np.isfinite(shared_dbw):
            names = ("eirp_dbw", "EIRP with all the beams on", "dBW")
            offset_db = shared_dbw - metrics["gain_dbi"]
        elif survey.design.multibeam is not None:  # what one beam alone could have would mislead
            names = ("gain_dbi", "Gain", "dBi")
            offset_db = 0.0
        else:
            names = ("eirp_dbw", "EIRP", "dBW")
            offset_db = metrics["eirp_dbw"] - metrics["gain_dbi"]
        lowest_dbi = metrics.get("edge_gain_dbi", np.nan)
        if np.isnan(lowest_dbi):
            lowest_dbi = metrics.get("coverage_gain_dbi", np.nan)
        return cls(*names, offset_db, metrics["peak_gain_dbi"] + offset_db, lowest_dbi + offset_db)

    @property
    def usual_levels(self) -> np.ndarray:
        """Return whole numbers of dB below the peak, in ascending order."""
        return np.floor(self.peak - _HIGHEST_BELOW_PEAK_DB) - _STEPS_DB[::-1]


def areas_of(survey: StoredSurvey, beam: StoredBeam) -> dict[str, list[np.ndarray]]:
    """Return the outlines, as places (n,), of a beam's region, zones and cell, by their names."""
    theta, phi = np.radians([beam.theta_deg, beam.phi_deg])

    def outlines(region: Coverage) -> list[np.ndarray]:
        aim = direction(theta, phi)
        return [offsets_from(BORESIGHT, around(aim, np.abs(line), np.angle(line))) for line in region.outlines]

    areas = {}
    method = method_of(survey, beam)
    if isinstance(method, Shaped):
        areas["region"] = outlines(method.region)
        if method.pointing_error:
            areas["with the pointing error"] = outlines(method.coverage)
        if method.keep_out:
            areas["keep out"] = [line for zone in method.keep_out for line in outlines(zone.region)]
    beams = survey.design.sweep.beams
    if survey.design.multibeam is not None and beams is not None and beam.name is not None:
        cell = survey.design.multibeam.cells[beams.names.index(beam.name)]
        areas["cell"] = [theta * np.exp(1j * phi) + np.append(cell, cell[0])]
    return areas


def box_above(co: Pattern, level_dbi: float, places: np.ndarray, margin: float) -> np.ndarray:
    """Return the box in view that holds the `places` (n,), and all of a beam that is above a level.

    The box has the rows azimuth and elevation, and the columns lowest and highest. All angles are in radians.
    """
    view = whole_view(co.grid)
    rows, columns = np.nonzero((decibels(view.power(co)) > level_dbi) & view.near)
    azimuth, elevation = to_az_el(directions_of(places))
    angles = np.array([np.append(view.azimuth[columns], azimuth), np.append(view.elevation[rows], elevation)])
    edge = co.grid.field_of_view
    return np.clip(np.column_stack([angles.min(1) - margin, angles.max(1) + margin]), -edge, edge)


def gain_map(co: Pattern, box: np.ndarray, step: float) -> tuple[np.ndarray, np.ma.MaskedArray]:
    """Return the directions (3, rows, columns) of a mesh over a box, and the gain in dBi, masked beyond the view."""
    azimuth, elevation = (np.linspace(low, high, int((high - low) / step) + 2) for low, high in box)
    directions = from_az_el(azimuth, elevation[:, None])
    gain_dbi = level_db(co.on_mesh(co.grid.interpolator(azimuth), co.grid.interpolator(elevation)))
    return directions, np.ma.masked_where(~in_view(co.grid, directions), gain_dbi)


def as_geojson(survey: StoredSurvey, beam: StoredBeam, below_peak_db: Sequence[float] | None) -> dict[str, Any]:
    """Return a FeatureCollection with a feature for each level, which is the ground where the beam is above it."""
    if survey.design.config.orbit is None:
        raise DishsweepError(
            "GeoJSON is in longitude and latitude, and this survey has no orbit; add `orbit` to its config, and run it"
        )
    orbit = survey.design.config.orbit.build()
    co = beam._pattern()[CO]
    scale = Scale.of(survey, beam)
    levels = scale.usual_levels if below_peak_db is None else scale.peak - _deepest_first(below_peak_db)

    resolution = co.grid.resolution
    aim = np.radians([beam.theta_deg]) * np.exp(1j * np.radians(beam.phi_deg))
    box = box_above(co, levels[0] - scale.offset_db - 3, aim, resolution)  # a top may be above the mesh's samples
    directions, gain_dbi = gain_map(co, box, max(resolution / _SAMPLES_PER_LOBE, np.ptp(box, 1).max() / _MOST_SAMPLES))
    shapes = _shapes_above(directions, gain_dbi, levels - scale.offset_db)
    features = []
    for level, shape in zip(levels.tolist(), shapes, strict=True):
        geometry = as_geometry(on_ground(shape, orbit))
        values = {scale.key: level, "gain_dbi": level - scale.offset_db, "below_peak_db": scale.peak - level}
        properties = {key: round(value, 3) for key, value in values.items()} | {
            "synthesis": beam.synthesis,
            "frequency_hz": beam.frequency_hz,
            "defocus_wl": beam.defocus_wl,
            "status": beam.status,
        }
        if geometry["coordinates"]:
            features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}


def _deepest_first(below_peak_db: Sequence[float]) -> np.ndarray:
    depths = np.ravel(np.array(below_peak_db, object)).tolist()
    if not depths or not all(isinstance(depth, Real) and 0 < float(depth) <= 100 for depth in depths):
        raise DishsweepError(f"a contour must be from 0 to 100 dB below the peak, such as 3, not {below_peak_db!r}")
    return np.unique(np.array(depths, float))[::-1]


def _shapes_above(directions: np.ndarray, gain_dbi: np.ma.MaskedArray, levels_dbi: np.ndarray) -> list["Geometry"]:
    """Return the places in the sky where the gain is above each level."""
    import shapely
    from contourpy import contour_generator

    places = offsets_from(BORESIGHT, directions)
    generator = contour_generator(places.real, places.imag, gain_dbi, fill_type="OuterOffset")
    above_all = float(gain_dbi.max()) + 1
    shapes = []
    for level in levels_dbi.tolist():
        polygons = []
        for points, starts in zip(*generator.filled(level, max(above_all, level + 1)), strict=True):
            outline, *holes = np.split(points, starts[1:-1])
            polygons.append(shapely.make_valid(shapely.Polygon(outline, holes)))
        shapes.append(shapely.union_all(polygons))
    return shapes
