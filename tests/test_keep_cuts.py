"""A survey with `keep_cuts: false` stores no cuts, and computes the same ones when they are asked for."""

import base64
import json

import numpy as np
import pytest
from support import runs

from dishsweep import open_survey
from dishsweep.design.job_size import JobSize
from dishsweep.design.study import Study
from dishsweep.pipeline import blocks, synthesize
from dishsweep.report.explorer import explorer_data, thinned_axes

NO_CUTS = {"keep_cuts": False}
IMPOSSIBLE = {"method": "constrained", "sidelobe_db": -70, "main_beam_radius_deg": 6}
OWN_TARGET = {"method": "least_squares", "name": "own", "target_taper_db": -15}
BEAMS = {"listed": [{"theta_deg": 1}, {"theta_deg": 3, "phi_deg": 70}]}
CASES = {
    "methods": {"synthesis": [{"method": "least_squares"}, OWN_TARGET], "sweep.scan_phi_deg": [0, 60]},
    "no weights": {"synthesis": [IMPOSSIBLE], "sweep.defocus": "0 m", "sweep.scan_theta_deg": [3]},
    "band": {"sweep.frequency": ["11 GHz", "12 GHz"], "keep_basis": False, "field_of_view_deg": None},
    "list in a study": {"sweep": {"beams": BEAMS}, "vary": {"reflector.diameter": ["10 lambda", "12 lambda"]}},
}


def amplitudes(levels_dbi):
    return 10 ** (np.asarray(levels_dbi) / 20)


def page_levels(data, name):
    return np.frombuffer(base64.b64decode(data[name]), "<i2") / 100


@pytest.mark.parametrize(
    "case", ["methods", "no weights", *(pytest.param(case, marks=pytest.mark.slow) for case in list(CASES)[2:])]
)
def test_computed_cuts_are_those_that_would_be_stored(tmp_path, case):
    kept = runs.survey_of(tmp_path / "kept", CASES[case])
    unkept = runs.survey_of(tmp_path / "unkept", CASES[case] | NO_CUTS)
    assert not [name for name in unkept.dataset.data_vars if name.startswith("cut_") and name.endswith("_dbi")]
    label = kept.dataset.synthesis.values[-1]
    scan = {"beam": 1} if "beam" in kept.dataset.dims else {"theta_deg": 3}
    assert (kept.beam(label, **scan).weights is None) == (case == "no weights")
    stored, computed = (survey.stored_cuts(survey.beam(label, **scan)) for survey in (kept, unkept))
    assert np.nanmax(stored[0]) > 20
    np.testing.assert_allclose(amplitudes(computed), amplitudes(stored), atol=1e-4)

    stored, computed = explorer_data(kept), explorer_data(unkept)
    for name in ("co", "cross", "target"):
        expected = amplitudes(page_levels(stored, name))
        np.testing.assert_allclose(amplitudes(page_levels(computed, name)), expected, rtol=2e-3, atol=1e-4)
        del stored[name], computed[name]
    assert computed == stored


def test_a_run_without_cuts_computes_none(tmp_path, monkeypatch):
    monkeypatch.delattr(synthesize, "beam_cuts")
    monkeypatch.delattr(blocks, "beam_cuts")
    monkeypatch.delattr(blocks, "target_cuts")
    survey = runs.survey_of(tmp_path, NO_CUTS)
    assert survey.attributes["format_version"] == 3
    assert runs.command("archive", tmp_path / "out", tmp_path / "a.zip") == 0
    assert runs.command("verify", tmp_path / "a.zip") == 0
    packed = open_survey(tmp_path / "a.zip")
    np.testing.assert_array_equal(packed.stored_cuts(packed.beam()), survey.stored_cuts(survey.beam()))


@pytest.mark.slow
def test_switching_either_way_solves_nothing(small, tmp_path):
    runs.survey_of(tmp_path / "switched", NO_CUTS)
    out = tmp_path / "switched/out"
    without = open_survey(out).dataset
    assert runs.Inline(runs.write_config(out.parent), out).tasks == []
    runs.assert_identical(small, out)
    assert runs.Inline(runs.write_config(out.parent, NO_CUTS), out).tasks == []
    assert open_survey(out).dataset.identical(without)


def test_a_survey_that_keeps_its_cuts_does_not_name_the_key(small):
    attributes = open_survey(small).attributes
    assert "keep_cuts" not in json.loads(attributes["config"])
    assert attributes["format_version"] == 2


def test_the_disk_estimate_leaves_out_the_cuts(tmp_path):
    kept, unkept = (Study.from_file(runs.write_config(tmp_path, changes)) for changes in ({}, NO_CUTS))
    assert JobSize.of_study(unkept).beams < JobSize.of_study(kept).beams / 3


def test_the_explorer_can_be_held_to_a_few_planes():
    sizes = {"synthesis": 1, "frequency": 3, "defocus": 1000, "scan_theta": 2, "scan_phi": 1}
    chosen = thinned_axes(sizes, {"defocus": 123}, beam_bytes=100, most_planes=16)
    assert (len(chosen["frequency"]), len(chosen["defocus"])) == (3, 5)
    assert 123 in chosen["defocus"]
