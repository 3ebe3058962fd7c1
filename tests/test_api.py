"""A survey in Python gives its plots, its recommendation, and beams that the run did not form."""

import dataclasses
import io
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from support import runs, witness

import dishsweep
from dishsweep import DishsweepError, open_survey
from dishsweep.report.figures import draw
from dishsweep.report.style import STYLE
from dishsweep.synthesis import LeastSquares, MaxGain, MaxSensitivity

FIXTURES = runs.ROOT / "tests/fixtures"
HOSTILE = "<b>$\\x$ & co</b>"
FIT = {"method": "least_squares", "name": HOSTILE, "target_taper_db": -12}
IMPOSSIBLE = {"method": "constrained", "sidelobe_db": -60, "main_beam_radius_deg": 5}
OPEN_VIEW = {"field_of_view_deg": None, "synthesis": [FIT], "name": HOSTILE}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    return runs.survey_of(tmp_path_factory.mktemp("api"), OPEN_VIEW)


@pytest.fixture(scope="module")
def study():
    return open_survey(FIXTURES / "format-2-study.zip")


def pixels(figure):
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=50)
    buffer.seek(0)
    return imread(buffer)


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(matplotlib.text.Text))


def curves(figure):
    return [line.get_ydata() for axes in figure.axes for line in axes.lines]


def test_the_package_loads_nothing_heavy():
    code = "import sys, dishsweep; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pydantic", "matplotlib", "xarray"}.intersection(loaded)


@pytest.mark.parametrize("name", ["trade", "map_gain", "beam_recommended"])
@pytest.mark.slow
def test_a_plot_keeps_its_style_and_leaves_the_users_settings(survey, name):
    with matplotlib.rc_context({"font.size": 20, "grid.color": "red"}):
        before = dict(matplotlib.rcParams.copy())
        figure = survey.plot(name)
        assert isinstance(figure, Figure)
        saved_later = pixels(figure)
        assert dict(matplotlib.rcParams.copy()) == before
    with matplotlib.rc_context(STYLE):
        np.testing.assert_array_equal(saved_later, pixels(draw(survey, name)))


def test_a_figure_gives_a_notebook_its_picture(survey):
    figure = pickle.loads(pickle.dumps(survey.plot("geometry")))
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_an_unknown_plot_lists_the_known_ones(survey):
    with pytest.raises(DishsweepError, match=r"has no plot 'study_map'; choose one of trade, map_gain, .*geometry"):
        survey.plot("study_map")


def test_a_plot_of_a_study_shows_the_design_asked_for(study):
    best = study.recommendation.design
    assert f"design {best}" in words(study.plot())
    other = study.plot(design=1 - best)
    assert f"design {1 - best}" in words(other)
    assert f"design {best}" not in words(other)


def test_a_new_beam_is_drawn_from_its_own_weights(survey):
    stored = curves(survey.beam(HOSTILE, 0.5, 3).plot())
    again = curves(survey.synthesize(FIT, 0.5, 3).plot())
    assert len(stored) >= 6
    for one, other in zip(stored, again, strict=True):
        np.testing.assert_allclose(10 ** (other / 20), 10 ** (one / 20), atol=5e-3)
    namesake = survey.synthesize({"method": "max_gain", "name": HOSTILE, "failed_elements": [4]}, 0.5, 3)
    _, co, _ = survey.stored_cuts(namesake)
    field = namesake.field(survey.dataset.cut_angle.values, 0)[0]
    assert witness.error_db(10 ** (co[0] / 20), abs(field)) < -80


def test_a_new_beam_with_no_weights_is_drawn(survey):
    beam = survey.synthesize(IMPOSSIBLE, 0.25)
    assert "infeasible" in words(beam.plot())
    assert "infeasible" in repr(beam)


def test_the_recommendation_is_the_best_in_the_dataset(survey):
    best = survey.recommendation
    worst_eirp = survey.dataset.eirp_dbw.min(["scan_theta", "scan_phi"]).squeeze()
    assert isinstance(best, dishsweep.Recommendation)
    assert (best.method, best.design) == (HOSTILE, None)
    assert best.defocus_wl == worst_eirp.idxmax()
    assert best.meets_goal is True
    assert best.worst["eirp_dbw"] == worst_eirp.max()
    assert best.worst["cross_pol_db"] == survey.dataset.cross_pol_db.sel(defocus=best.defocus_wl).max()
    assert str(best) == "\n".join(survey.verdict.lines())
    with pytest.raises(dataclasses.FrozenInstanceError):
        best.defocus_wl = 0


def test_a_goal_that_is_missed_is_told(tmp_path):
    best = runs.survey_of(tmp_path, {"goal": {"limits": {"gain_dbi": {"min": 50}}}}).recommendation
    assert best.meets_goal is False
    assert best.worst["gain_dbi"] < 50


def test_the_recommendation_of_a_study_names_its_design(study):
    best = study.recommendation
    row = study.dataset.sel(design=best.design)
    assert best.design == study.dataset.design_rank.argmin("design")
    assert best.defocus_wl == row.best_defocus
    assert best.method == row.best_synthesis
    assert str(best).startswith(study.study.headline())
    assert study.study.headline() in repr(study)
    assert "study_map" in repr(study)


def test_a_survey_and_a_beam_describe_themselves(survey):
    for text in (HOSTILE, "defocus (2)", "0 λ, 0.5 λ", "0°, 3°", survey.verdict.headline(), "trade, map_gain"):
        assert text in repr(survey)
    assert ["warnings", str(len(survey.warnings))] in [line.split() for line in repr(survey).splitlines()]
    beam = survey.beam(defocus_wl=0.5, theta_deg=3)
    assert isinstance(beam, dishsweep.SurveyBeam)
    for text in (HOSTILE, "0.5 λ", "θ = 3°", "ok", f"{beam.metrics['gain_dbi']:.2f} dBi"):
        assert text in repr(beam)


def test_a_users_text_stays_text_in_html(survey):
    for thing in (survey, survey.beam(), survey.recommendation):
        assert "<b>" not in thing._repr_html_()
        assert "&lt;b&gt;$\\x$ &amp; co&lt;/b&gt;" in thing._repr_html_()


def test_a_defocus_that_was_not_swept_gives_what_a_run_gives(survey, tmp_path):
    swept = runs.survey_of(tmp_path, OPEN_VIEW | {"sweep.defocus": ["0.3 lambda", "3 lambda"]})
    views = swept.dataset.field_of_view_deg.squeeze()
    assert views.sel(defocus=3) > views.sel(defocus=0.3)
    for defocus in (0.3, 3):
        assert survey.basis(defocus).grid.field_of_view == np.radians(views.sel(defocus=defocus))
        new = survey.synthesize(FIT, defocus, 3)
        expected = swept.beam(HOSTILE, defocus, 3)
        assert (new.defocus_wl, new.status) == (defocus, expected.status)
        assert new.metrics == pytest.approx(expected.metrics, abs=1e-3, nan_ok=True)
        np.testing.assert_allclose(new.weights, expected.weights, atol=1e-4)
        np.testing.assert_allclose(new.field(1, 20), expected.field(1, 20), atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*old definition")
def test_a_new_defocus_of_an_old_survey_has_that_surveys_physics():
    """Format 1 has no edge diffraction."""
    survey = open_survey(FIXTURES / "format-1.zip")
    beam = survey.synthesize({"method": "max_gain"}, 0.2, 3)
    toward = witness.unit(np.radians([3]), 0)
    dish = {"diameter": 6, "focal_length": 3, "defocus": 0.2}
    positions = survey.design.antennas.positions
    plain = witness.field(toward, positions, beam.weights, **dish)[0, 0]
    with_edges = witness.field(toward, positions, beam.weights, **dish, edge_diffraction=True)[0, 0]
    assert beam.field(3, 0)[0] == pytest.approx(plain, rel=1e-3)
    assert beam.field(3, 0)[0] != pytest.approx(with_edges, rel=1e-3)


def test_a_new_defocus_is_of_the_design_asked_for(study):
    assert [len(study.synthesize(MaxGain(), 0.123, design=design).weights) for design in (0, 1)] == [4, 6]


@pytest.mark.parametrize(
    ("defocus", "message"),
    [
        (6, "at defocus 6 λ the array is on or behind the dish; reduce defocus_wl"),
        (-1000, "over 10 focal lengths from the focus; give defocus_wl in wavelengths"),
        (np.nan, "defocus_wl must be a finite number of wavelengths, not nan"),
        ("10 mm", "defocus_wl must be a finite number of wavelengths, not '10 mm'"),
    ],
)
def test_an_impossible_defocus_is_refused(survey, defocus, message):
    with pytest.raises(DishsweepError, match=message):
        survey.basis(defocus)
    with pytest.raises(DishsweepError, match=message):
        survey.synthesize({"method": "max_gain"}, defocus)


def test_a_method_object_gives_what_its_config_gives():
    survey = open_survey(FIXTURES / "format-2.zip")  # it has a receiver
    pairs = [
        (MaxSensitivity(), {"method": "max_sensitivity"}),
        (LeastSquares(regularization=0.01), {"method": "least_squares", "regularization": 0.01}),
    ]
    for method, entry in pairs:
        new = survey.synthesize(method, 0.5, 3, 30)
        expected = survey.synthesize(entry, 0.5, 3, 30)
        assert new.synthesis == type(method).__name__
        assert np.isfinite(new.metrics["g_over_t_dbk"])
        np.testing.assert_equal(new.metrics, expected.metrics)
        np.testing.assert_array_equal(new.weights, expected.weights)


@pytest.mark.parametrize(
    ("method", "theta_deg", "message"),
    [
        ("max_gain", 0, "method must be a dict such as"),
        (MaxGain, 0, "method must be a dict such as"),
        ({"method": "max_gain", "failed_elements": {1}}, 0, "use only numbers, text, lists and dicts"),
        (MaxSensitivity(), 0, "MaxSensitivity: .*receiver"),
        (MaxGain(), 80, "outside the field of view"),
    ],
)
def test_a_wrong_method_or_scan_is_refused(survey, method, theta_deg, message):
    with pytest.raises(DishsweepError, match=message):
        survey.synthesize(method, theta_deg=theta_deg)
