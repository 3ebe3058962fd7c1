"""The survey speed agrees with the beams' own fields, and serves as a goal."""

from dataclasses import replace

import numpy as np
import pytest
from support import runs

import dishsweep
from dishsweep.advice.verdict import Verdict
from dishsweep.errors import DishsweepError
from dishsweep.report.contents import figure_names
from dishsweep.report.page import render

LATTICE = {"lattice": "hexagonal", "rings": 1, "spacing_deg": 4}
TELESCOPE = {
    "receiver": {"noise_k": 40},
    "sweep": {"beams": LATTICE},
    "synthesis": [{"method": "for_goal"}],
    "goal": {"maximize": "survey_speed"},
}


def run(folder, changes=None):
    config = runs.config(TELESCOPE)
    return dishsweep.run(config | (changes or {}), out=folder, cores=1, plots=False, quiet=True)


def speed_on_a_fine_grid(beams):
    """Integrate the best of the beams over rings of θ, which is not how the product samples the sky."""
    step = 0.125
    theta = np.arange(step / 2, 20, step)[:, None]
    phi = np.arange(0, 360, 3.0) + 0.7
    best = 0
    for beam in beams:
        area = abs(beam.field(theta, phi)[0]) ** 2 * (299792458 / beam.frequency_hz) ** 2 / (4 * np.pi)
        best = np.maximum(best, area / beam.metrics["system_temperature_k"])
    return (best**2 * np.degrees(np.sin(np.radians(theta)))).sum() * step * 3 * np.pi / 180


@pytest.fixture(scope="module")
def telescope(tmp_path_factory):
    return run(tmp_path_factory.mktemp("speed") / "out")


def test_the_speed_of_a_list_comes_from_its_patterns(telescope):
    expected = speed_on_a_fine_grid([telescope.beam(beam=number) for number in range(7)])
    assert telescope.dataset.survey_speed.item() == pytest.approx(expected, rel=2e-3)
    assert telescope.recommendation.worst["survey_speed"] == telescope.dataset.survey_speed.item()
    assert telescope.design.config.synthesis[0].method == "max_sensitivity"
    assert telescope.synthesize({"method": "for_goal"}).status == "ok"


def test_a_speed_from_the_centres_says_so(telescope):
    judgement = telescope.verdict.judgement
    facts = {"survey_speed": np.full((1, 1, 1), 38.0), "scanned_area": [20.0]}
    stored = Verdict(telescope.design.config, judgement.defocus, judgement.status, judgement.values, facts)
    notes = " ".join(stored.notes())
    assert "38.00 m⁴ deg²/K²" in notes and "only the beams' centres" in notes


def test_a_view_that_cuts_the_beams_off_gives_no_speed(tmp_path):
    survey = run(tmp_path / "out", {"field_of_view_deg": 7})
    assert np.isnan(survey.dataset.survey_speed.item())
    assert not survey.recommendation.meets_goal
    assert "raise field_of_view_deg" in survey.verdict.reason()


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"sweep": {"scan_theta_deg": [0, 1, 2]}}, "needs scans that cover an area"),
        ({"receiver": None, "synthesis": [{"method": "max_gain"}]}, "add `receiver"),
    ],
)
def test_a_goal_that_has_no_speed_is_refused(tmp_path, changes, told):
    with pytest.raises(DishsweepError, match=told):
        run(tmp_path / "out", changes)


@pytest.mark.slow
def test_the_speed_of_a_grid_is_that_of_a_beam_in_every_direction(tmp_path):
    sweep = {"scan_theta_deg": [0, 1, 2, 3, 4], "scan_phi_deg": {"start": 0, "stop": 345, "step": 15}}
    survey = run(tmp_path / "out", {"sweep": sweep})
    nodes, weights = np.polynomial.legendre.leggauss(3)
    expected = 0
    for theta, weight in zip(2 * (nodes + 1), 2 * weights, strict=True):
        beams = [
            survey.synthesize({"method": "max_sensitivity"}, 0, theta, phi) for phi in (11.25, 33.75, 56.25, 78.75)
        ]
        squares = [beam.metrics["sensitivity_m2_k"] ** 2 for beam in beams]
        expected += np.mean(squares) * 360 * np.sin(np.radians(theta)) * weight
    # The polygon of 24 sides lacks 1.1 % of the circle.
    assert survey.dataset.survey_speed.item() == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_a_refined_study_of_the_speed(tmp_path):
    changes = {
        "sweep": {"beams": LATTICE, "defocus": ["0 lambda", "0.4 lambda"]},
        "vary": {"reflector.f_over_d": [0.4, 0.5]},
        "goal": {"maximize": "survey_speed", "refine": True},
    }
    survey = run(tmp_path / "out", changes)
    data = survey.dataset
    np.testing.assert_allclose(data.best_merit, data.survey_speed.max(["synthesis", "frequency", "defocus"]))

    beams = [survey.beam(beam=number) for number in range(7)]
    best = speed_on_a_fine_grid(beams)
    for shift in map(float, survey.attributes["held_range"]):
        defocus = beams[0].defocus_wl + shift
        basis = survey.basis(defocus)
        noise = basis.noise(survey.design.config.receiver.build(12e9, 50)).total
        moved = []
        for beam in beams:
            kelvin = np.vdot(beam.weights, noise @ beam.weights).real / basis.kappa
            moved.append(replace(beam, defocus_wl=defocus, metrics={"system_temperature_k": kelvin}))
        assert 10 * np.log10(best / speed_on_a_fine_grid(moved)) < 0.105

    assert "Survey speed" in render(survey)
    for name in figure_names(survey.design, study=True)["trade"]:
        assert survey.plot(name).axes
