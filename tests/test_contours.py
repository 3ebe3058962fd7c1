"""A beam's contours, drawn and exported, against `beam.field`."""

import json

import numpy as np
import pytest
import shapely
from support import runs, sky

from dishsweep import DishsweepError
from dishsweep.config.source import Source
from dishsweep.design.study import Study
from dishsweep.ground.orbit import Orbit
from dishsweep.optics.fields.directions import polar_angles
from dishsweep.report.contents import figure_names

ORBIT = Orbit(175, (178, 20))
ON_ORBIT = {
    "reflector.diameter": "30 lambda",
    "field_of_view_deg": 11,
    "orbit": {"longitude_deg": 175, "aim": {"longitude_deg": 178, "latitude_deg": 20}},
    "sweep": {},
    "feed.amplifier": {"power": "4 W"},
    "synthesis": [{"method": "shaped", "region": "land.geojson", "pointing_error_deg": 0.1}],
}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contours")
    land = {"type": "Polygon", "coordinates": [[[172, 16], [-174, 16], [-174, 24], [172, 24]]]}
    (folder / "land.geojson").write_text(json.dumps(land))
    return runs.survey_of(folder, ON_ORBIT)


def eirp_dbw(beam, longitudes, latitudes):
    theta, phi = np.degrees(polar_angles(ORBIT.directions(longitudes, latitudes)))
    return sky.db(beam.field(theta, phi)[0]) + beam.metrics["eirp_dbw"] - beam.metrics["gain_dbi"]


def test_each_exported_area_is_where_the_beam_is_above_its_level(survey, tmp_path):
    assert runs.command("export", survey.location.path, tmp_path / "c.geojson") == 0
    features = json.loads((tmp_path / "c.geojson").read_text(encoding="utf-8"))["features"]
    assert features == survey.beam().contours()["features"] and len(features) == 9

    random = np.random.default_rng(0)
    longitudes = (random.uniform(100, 250, 3000) + 180) % 360 - 180
    latitudes = random.uniform(-40, 78, 3000)
    seen = ORBIT.sees(longitudes, latitudes)
    levels = np.where(seen, eirp_dbw(survey.beam(), longitudes, latitudes), -np.inf)
    for feature in features:
        shape = shapely.geometry.shape(feature["geometry"])
        level = feature["properties"]["eirp_dbw"]
        assert shape.is_valid and all(part.exterior.is_ccw for part in shape.geoms)
        assert shape.bounds[0] == -180 and shape.bounds[2] == 180  # it is cut at the antimeridian
        is_clear = (np.abs(levels - level) > 0.2) & (seen == ORBIT.sees(longitudes, 1.01 * latitudes))
        np.testing.assert_array_equal(
            shapely.contains_xy(shape, longitudes, latitudes)[is_clear], (levels > level)[is_clear]
        )


def test_a_chosen_contour_lies_at_its_level(survey):
    beam = survey.beam()
    (feature,) = beam.contours([3])["features"]
    longitudes, latitudes = shapely.get_coordinates(shapely.geometry.shape(feature["geometry"])).T
    on_contour = np.abs(longitudes) < 180
    peak_dbw = beam.metrics["eirp_dbw"] - beam.metrics["gain_dbi"] + beam.metrics["peak_gain_dbi"]
    assert feature["properties"]["eirp_dbw"] == pytest.approx(peak_dbw - 3, abs=1e-3)
    np.testing.assert_allclose(eirp_dbw(beam, longitudes, latitudes)[on_contour], peak_dbw - 3, atol=0.02)
    for wrong in ([-3], [], ["3"], [np.nan]):
        with pytest.raises(DishsweepError, match="from 0 to 100 dB below the peak"):
            beam.contours(wrong)


def test_the_picture_is_on_the_ground_and_its_black_line_just_holds_the_region(survey):
    axes = survey.plot("contours").axes[0]
    _, lowest, region, widened = axes.collections
    assert axes.get_xlabel().startswith("Longitude")
    np.testing.assert_allclose(np.ptp(region.get_segments()[0], axis=0), [14, 8], atol=0.01)
    assert (np.ptp(widened.get_segments()[0], axis=0) > [15, 9]).all()
    on_line = eirp_dbw(survey.beam(), *lowest.get_paths()[0].vertices.T)
    np.testing.assert_allclose(on_line, survey.beam().metrics["coverage_eirp_dbw"], atol=0.02)


def test_a_new_beam_shows_its_own_region_and_only_least_squares_has_a_target(survey):
    def labels(figure):
        return [
            text.get_text()
            for legend in [*figure.legends, figure.axes[0].get_legend()]
            if legend
            for text in legend.texts
        ]

    assert "target" not in labels(survey.beam().plot())
    fitted = survey.synthesize({"method": "least_squares"}, theta_deg=1)
    assert "target" in labels(fitted.plot()) and labels(fitted.plot_contours()) == ["aim"]
    in_space = survey.synthesize({"method": "shaped", "radius_deg": 1}, theta_deg=7, phi_deg=270).plot_contours()
    assert "region" in labels(in_space) and in_space.axes[0].get_xlabel().startswith("θ")
    failed = survey.synthesize({"method": "constrained", "sidelobe_db": -70})
    assert "no weights" in failed.plot_contours().axes[0].texts[0].get_text()


def test_geojson_needs_an_orbit_and_a_beam(small, survey, tmp_path):
    assert "this survey has no orbit" in runs.command("export", small, tmp_path / "c.geojson")
    assert "contours are those of a beam" in runs.command(
        "export", survey.location.path, tmp_path / "c.geojson", "--element", 0
    )
    assert not (tmp_path / "c.geojson").exists()


def test_every_figure_has_a_caption_for_snakemakes_report():
    everything = {
        "sweep": {"frequency": ["12 GHz", "13 GHz"], "beams": {"lattice": "square", "rings": 1, "spacing_deg": 3}},
        "multibeam": {},
        "receiver": {"noise_k": 30},
        "mask": [{"from_deg": 10, "to_deg": 20, "level_dbi": 10}],
    }
    (design,) = Study.of(runs.config(everything), runs.ROOT, Source("survey.yaml")).designs
    kinds = {name.partition("_")[0] for names in figure_names(design, study=True).values() for name in names}
    assert kinds | {"workflow"} == {path.stem for path in (runs.ROOT / "workflow/captions").iterdir()}
