"""A survey of shaped beams is judged over their regions, and methods for different questions are no rivals."""

import json
import re

import numpy as np
import pytest
from support import runs, sky

import dishsweep
from dishsweep.ground.orbit import Orbit
from dishsweep.optics.fields.directions import polar_angles

BESIDE_THE_AIM = [[3, -2], [7, -2], [7, 2], [3, 2]]
STRIP = {"name": "strip", "method": "shaped", "polygon_deg": BESIDE_THE_AIM}
ONE_SCAN = {"sweep": {"defocus": ["1.5 lambda", "2.5 lambda"]}}


def lowest_dbw(beam, theta_deg, phi_deg):
    return sky.db(beam.field(theta_deg, phi_deg)[0]).min() + beam.metrics["eirp_dbw"] - beam.metrics["gain_dbi"]


def in_the_strip(beam):
    places = np.linspace(3, 7, 81) + 1j * np.linspace(-2, 2, 81)[:, None]
    return lowest_dbw(beam, np.abs(places), np.degrees(np.angle(places)))


def said(survey):
    return " ".join([survey.verdict.headline(), survey.verdict.reason(), *survey.verdict.notes()])


@pytest.mark.slow
def test_the_region_decides_and_not_the_scan_direction(tmp_path):
    survey = runs.survey_of(tmp_path, ONE_SCAN | {"synthesis": [STRIP]})
    lowest = {defocus: in_the_strip(survey.beam(defocus_wl=defocus)) for defocus in (1.5, 2.5)}
    best = max(lowest, key=lowest.get)
    assert survey.recommendation.defocus_wl == best
    assert survey.recommendation.worst["coverage_eirp_dbw"] == pytest.approx(lowest[best], abs=0.02)
    solved = survey.synthesize({"method": "for_goal"})
    promised = re.search(r"Solving for the goal itself gives (\S+) dB more coverage EIRP", said(survey))
    assert float(promised[1]) == pytest.approx(in_the_strip(solved) - lowest[best], abs=0.03)

    stated = runs.survey_of(tmp_path, ONE_SCAN | {"synthesis": [STRIP], "goal": {"maximize": "eirp_dbw"}})
    assert stated.recommendation.defocus_wl == stated.dataset.eirp_dbw.idxmax("defocus").item() != best
    assert "and not over its region" in said(stated)


def test_only_methods_for_one_region_are_rivals(tmp_path):
    methods = [
        {"method": "max_gain"},
        STRIP,
        {"name": "spot", "method": "shaped", "radius_deg": 1},
        {"method": "for_goal"},
    ]
    survey = runs.survey_of(tmp_path, ONE_SCAN | {"synthesis": methods, "goal": {"limits": {"ripple_db": {"max": 9}}}})
    data = survey.dataset.squeeze()
    spot = data.coverage_eirp_dbw.sel(synthesis="spot")
    pencil = data.eirp_dbw.sel(synthesis="max_gain")
    assert spot.max() > data.coverage_eirp_dbw.sel(synthesis="strip").max()
    assert survey.recommendation.method == "for_goal"
    assert survey.recommendation.worst["coverage_eirp_dbw"] == pytest.approx(in_the_strip(survey.beam()), abs=0.02)
    text = said(survey)
    assert "Of the 4 choices" in text and 'Method "strip" has' in text and "misses the goal" not in text
    assert f'"spot" covers another region, so it is judged apart. Its best coverage EIRP is {spot.max():.2f}' in text
    assert f'"max_gain" forms pencil beams, so it is judged apart. Its best EIRP is {pencil.max():.2f} dBW' in text
    assert survey.beam("max_gain").defocus_wl == pencil.idxmax("defocus")
    assert not survey.verdict.judgement.non_dominated[[0, 2]].any()


def test_a_failed_region_is_not_replaced_by_another_question(tmp_path):
    methods = [STRIP | {"cross_pol_db": -90}, {"name": "spot", "method": "shaped", "radius_deg": 1}]
    survey = runs.survey_of(tmp_path, {"sweep": {}, "synthesis": methods})
    assert survey.recommendation.method == "strip" and not survey.recommendation.meets_goal


def test_a_receiver_is_judged_over_the_region_too(tmp_path):
    survey = runs.survey_of(tmp_path, {"sweep": {}, "synthesis": [STRIP], "receiver": {"noise_k": 30}})
    assert survey.design.config.goal.maximize == "coverage_g_over_t_dbk" and survey.verdict.receiving


@pytest.mark.slow
def test_a_region_on_the_ground_is_covered_and_travels_with_its_archive(tmp_path):
    corners = [[10, 0], [30, 0], [30, 20], [10, 20]]
    (tmp_path / "land.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [corners]}))
    changes = {
        "orbit": {"longitude_deg": 0},
        "sweep": {},
        "feed.amplifier": {"power": "10 W"},
        "synthesis": [{"method": "for_goal", "region": "land.geojson"}],
        "vary": {"reflector.f_over_d": [0.45, 0.5]},
    }
    runs.survey_of(tmp_path, changes)
    assert runs.command("archive", tmp_path / "out", tmp_path / "kept.zip", "--no-basis") == 0
    (tmp_path / "land.geojson").unlink()

    survey = dishsweep.open_survey(tmp_path / "kept.zip")
    longitudes, latitudes = np.meshgrid(np.linspace(10, 30, 61), np.linspace(0, 20, 61))
    theta, phi = np.degrees(polar_angles(Orbit(0, (0, 0)).directions(longitudes, latitudes)))
    assert survey.beam().metrics["coverage_eirp_dbw"] == pytest.approx(lowest_dbw(survey.beam(), theta, phi), abs=0.02)
    again = survey.synthesize({"method": "for_goal"})
    assert again.metrics["coverage_eirp_dbw"] == pytest.approx(survey.beam().metrics["coverage_eirp_dbw"], abs=0.01)
