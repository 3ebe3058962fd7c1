"""Subreflectors and struts in a config: their keys, `check`, the warnings, and a whole survey."""

import numpy as np
import pytest
from support import coupled, runs

from dishsweep import DishsweepError, open_survey
from dishsweep.advice.warnings import design_warnings
from dishsweep.commands.check import describe
from dishsweep.design.job_size import JobSize, refuse_too_large
from dishsweep.design.study import Study, load_design
from dishsweep.report.page import render

SMA = {"frequency": "230.609583 GHz", "reflector": {"diameter": "6 m", "focal_length": "2.52 m"}, "sweep": {}}
CASSEGRAIN = {"eccentricity": 2, "foci_distance": "5 λ"}
SMALL = {"reflector": {"diameter": "20 λ", "f_over_d": 0.5, "subreflector": CASSEGRAIN}, "sweep": {}}
STRUTS = {"count": 3, "diameter": "0.3 λ", "foot_radius": "7 λ", "first_deg": 90}


def design_of(folder, changes):
    return load_design(runs.write_config(folder, changes))


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "cassegrain", "diameter": "0.35 m", "feed_position": ["0 m", "-2.47292667 m"]},
        {"kind": "Cassegrain", "magnification": 33.33043, "foci_distance": "4.99292667 m"},
        {"eccentricity": 1.061861232, "diameter": "0.35 m"},
    ],
    ids=["diameter and place", "magnification", "eccentricity and diameter"],
)
def test_the_conic_follows_from_what_the_user_knows(tmp_path, keys):
    antennas = design_of(tmp_path, SMA | {"reflector.subreflector": keys}).antennas
    found = antennas.path().subreflector
    assert found.eccentricity == pytest.approx(1.061861232, abs=2e-6)
    assert found.foci_distance * antennas.wavelength == pytest.approx(4.99292667, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"reflector.subreflector": {"eccentricity": 2}}, "give two of these three"),
        ({"reflector.subreflector": {"magnification": 3, "diameter": "3 λ"}}, "give `kind: cassegrain`"),
        ({"reflector.subreflector.kind": "gregorian"}, "is not that of a gregorian"),
        ({"reflector.subreflector.foci_distance": "5 m"}, "reflector.subreflector: .*behind the dish"),
        ({"reflector.subreflector.foci_distance": "5 mm"}, "too small for physical optics"),
        ({"reflector.subreflector.surface_rms": "1 λ"}, "surface_rms: .*check the units"),
        ({"reflector.subreflector": {"kind": "cassegrain", "diameter": "30 λ", "foci_distance": "5 λ"}}, "the nearest"),
        ({"reflector.subreflector": None, "reflector.blockage": "subreflector"}, "needs a subreflector"),
        ({"sweep.defocus": "6 λ"}, "on or behind the subreflector"),
        ({"reflector.struts": STRUTS | {"diameter": "8 m"}}, "as wide as the dish"),
        ({"reflector.struts": [{"from": ["0 m"] * 3, "to": ["0 m"] * 3, "diameter": "1 mm"}]}, "ends where it starts"),
        ({"reflector.struts": [{"from": ["0 m"] * 3, "diameter": "1 mm"}]}, r"struts\[0\]"),
    ],
    ids=range(12),
)
def test_a_fault_is_named_with_its_key(tmp_path, changes, told):
    with pytest.raises(DishsweepError, match=rf"survey.yaml, line \d+: .*{told}"):
        design_of(tmp_path, SMALL | changes)


def test_check_describes_the_mirrors(tmp_path):
    study = Study.from_file(runs.ROOT / "config/examples/gregorian.yaml")
    text = "\n".join(describe(study, JobSize.of_study(study), all_positions=False))
    assert "Gregorian, eccentricity 0.2917" in text and "tilted by -45.449°" in text
    assert "Magnification 1.824; the array sees the dish as one of f/D = 0.5502" in text
    assert "Clearances" in text


def test_rays_that_are_blocked_but_not_modelled_draw_a_warning(tmp_path):
    def warnings(changes):
        return " ".join(design_warnings(design_of(tmp_path, SMALL | changes)))

    assert "set `reflector.blockage: subreflector`" in warnings({})
    assert "block" not in warnings({"reflector.blockage": "subreflector", "feed.array.size": [1, 1]})
    assert "the array is in the way" in warnings({"reflector.blockage": "subreflector", "feed.array.size": [7, 7]})
    behind = {"reflector.subreflector": {"eccentricity": 1.5, "foci_distance": "14 λ"}, "reflector.blockage": "0.3 λ"}
    assert "The dish needs a hole" in warnings(behind)
    mask = [{"from_deg": 10, "to_deg": 120, "level_dbi": 10}]
    assert "cones that are not modelled" in warnings({"reflector.struts": STRUTS, "mask": mask})


def test_a_system_that_is_too_large_is_refused_with_its_estimate(tmp_path):
    subreflector = {"kind": "gregorian", "magnification": 4, "diameter": "1 m"}
    path = runs.write_config(tmp_path, SMA | {"reflector.offset": "3.5 m", "reflector.subreflector": subreflector})
    with pytest.raises(DishsweepError, match=r"reflector.subreflector: .* terms, .* about [\d,]+ hours"):
        refuse_too_large(Study.from_file(path), tmp_path)


def test_embedded_patterns_keep_their_own_axes_before_a_subreflector(tmp_path):
    """The array now faces +z, so its y is the reflector's. Its patterns and its S-parameters must still agree."""
    array = coupled.solve(5)
    coupled.write_patterns(tmp_path, array, "array")
    coupled.write_network(tmp_path / "a.s6p", array)
    positions = [[f"{x} λ", f"{y} λ"] for x, y in array.positions]
    feed = {
        "element": {"model": "file", "paths": "port_*.ffd", "phase_reference": "array"},
        "array": {"layout": "custom", "frame": "feed", "positions": positions},
        "s_parameters": "a.s6p",
    }
    design = design_of(tmp_path, coupled.config(feed) | SMALL)
    antenna = design.antennas.antenna(design.sweep.planes[0])
    np.testing.assert_allclose(antenna.element_points[:2].T, array.positions, atol=1e-12)
    np.testing.assert_allclose(antenna.array.sites[:2].T, array.positions, atol=1e-12)
    assert not [text for text in design_warnings(design) if "disagree" in text or "phase centre" in text]


@pytest.mark.slow
def test_a_whole_survey_with_a_subreflector_and_struts(tmp_path):
    strut = {"from": ["7 λ", "0 λ", "1 λ"], "to": ["2 λ", "0 λ", "9 λ"], "diameter": "0.3 λ"}
    changes = SMALL | {
        "reflector.blockage": "subreflector",
        "reflector.struts": [strut],
        "reflector.subreflector.distortion": {"zernike": [{"n": 2, "m": 2, "amplitude": "0.04 λ"}]},
        "sweep": {"defocus": ["-0.3 λ", "0.3 λ"], "scan_theta_deg": 1},
        "vary": {"reflector.subreflector.foci_distance": ["5 λ", "5.5 λ"]},
        "mask": [{"from_deg": 8, "to_deg": 12, "level_dbi": 25}],
    }
    runs.survey_of(tmp_path, changes)
    assert runs.command("archive", tmp_path / "out", tmp_path / "a.zip", "--no-basis") == 0
    assert runs.command("export", tmp_path / "out", tmp_path / "all.cut", "--theta-max", "180") == 0
    survey = open_survey(tmp_path / "a.zip")
    beam = survey.beam()
    for whole_sphere in (False, True):
        co, _ = beam.field(1, 0, whole_sphere=whole_sphere)
        assert 20 * np.log10(abs(co)) == pytest.approx(beam.metrics["gain_dbi"], abs=0.005)
    assert "the subreflector)" in survey.verdict.headline()
    assert "the distortion takes the gain" in " ".join(survey.verdict.notes())
    assert "Defocus toward the subreflector" in render(survey)


@pytest.mark.slow
def test_a_mask_all_round_a_cassegrain(tmp_path):
    mask = [{"from_deg": 30, "to_deg": 180, "level_dbi": 0, "plane_deg": 0}]
    changes = SMALL | {"mask": mask, "feed.array.size": [2, 1], "field_of_view_deg": 15}
    beam = runs.survey_of(tmp_path, changes).beam()
    theta = np.arange(30, 180, 0.1)
    co, _ = beam.field(np.concatenate([theta, -theta]), 0, whole_sphere=True)
    assert beam.metrics["mask_margin_db"] == pytest.approx(-20 * np.log10(np.abs(co).max()), abs=0.05)
