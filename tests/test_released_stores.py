"""Archives of formats 2 and 3 that earlier code wrote open whole, with their numbers as they were stored."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import runs, witness

from dishsweep import open_survey
from dishsweep.metrics.catalogue import METRICS

PLAIN = runs.ROOT / "tests/fixtures/format-2.zip"
STUDY = runs.ROOT / "tests/fixtures/format-2-study.zip"
WITHOUT_CUTS = runs.ROOT / "tests/fixtures/format-3.zip"


def assert_agrees_with_the_direct_sum(beam, positions):
    direction = witness.unit(np.radians([beam.theta_deg]), np.radians(beam.phi_deg))
    dish = {"diameter": 6, "focal_length": 3, "defocus": beam.defocus_wl, "edge_diffraction": True}
    exact = witness.field(direction, positions, beam.weights, **dish)[0, 0]
    assert beam.metrics["gain_dbi"] == pytest.approx(20 * np.log10(abs(exact)), abs=1e-3)
    assert beam.field(beam.theta_deg, beam.phi_deg)[0] == pytest.approx(exact, rel=1e-3)


def table_of(archive):
    with zipfile.ZipFile(archive) as packed:
        return packed.read("metrics.csv")


def test_a_survey_opens_whole():
    survey = open_survey(PLAIN)
    assert survey.dataset.attrs["format_version"] == 2
    table = pd.read_csv(io.BytesIO(table_of(PLAIN)))
    for name in list(METRICS)[: list(METRICS).index("held_share")]:  # the later metrics are newer than the survey
        np.testing.assert_allclose(survey.dataset[name].values.ravel(), table[name], rtol=1e-5, atol=1e-5)
    stored = survey.beam("max_gain", 0.5, 3)
    assert_agrees_with_the_direct_sum(stored, survey.design.antennas.positions)
    new = survey.synthesize({"method": "max_gain"}, 0.5, 3)
    np.testing.assert_allclose(new.weights, stored.weights, atol=1e-4)
    assert new.metrics["g_over_t_dbk"] == pytest.approx(stored.metrics["g_over_t_dbk"], abs=1e-3)
    assert survey.beam("impossible", 0.5, 3).status == "infeasible"


@pytest.mark.parametrize(("design", "elements"), [(0, 4), pytest.param(1, 6, marks=pytest.mark.slow)])
def test_a_refined_study_with_no_basis_opens_whole(design, elements):
    survey = open_survey(STUDY)
    assert survey.dataset.beam_name.values.tolist() == ["centre", "east"]
    stored = survey.beam(beam="east", design=design)
    assert stored.defocus_wl == survey.dataset.best_defocus[design]
    assert len(stored.weights) == elements
    assert_agrees_with_the_direct_sum(stored, survey.of_design(design).design.antennas.positions)
    new = survey.synthesize({"method": "max_gain"}, stored.defocus_wl, 3, design=design)
    np.testing.assert_allclose(new.weights, stored.weights, atol=1e-4)


def test_a_survey_with_no_cuts_and_no_basis_gives_the_cuts_of_the_direct_sum():
    survey = open_survey(WITHOUT_CUTS)
    assert survey.dataset.attrs["format_version"] == 3
    stored = survey.beam("max_gain", 0.5, 3)
    positions = survey.design.antennas.positions
    assert_agrees_with_the_direct_sum(stored, positions)
    _, co_dbi, _ = survey.stored_cuts(stored)
    along_the_scan = witness.unit(np.radians(survey.dataset.cut_angle.values), 0)
    dish = {"diameter": 6, "focal_length": 3, "defocus": 0.5, "edge_diffraction": True}
    exact = abs(witness.field(along_the_scan, positions, stored.weights, **dish)[0])
    np.testing.assert_allclose(10 ** (co_dbi[0] / 20), exact, atol=2e-4 * exact.max())


@pytest.mark.slow
@pytest.mark.parametrize("archive", [PLAIN, STUDY, WITHOUT_CUTS], ids=["plain", "study", "without cuts"])
def test_the_commands_take_it(archive, tmp_path, capsys):
    assert runs.command("verify", archive) == 0
    assert capsys.readouterr().out == f"{archive} is whole.\n"
    assert runs.command("beam", archive, "--plot", tmp_path / "a.png") == 0
    assert runs.command("export", archive, tmp_path / "a.cut") == 0
    assert runs.command("compare", archive, "--out", tmp_path / "b.png") == 0
    assert runs.command("archive", archive, tmp_path / "again.zip") == 0
    assert capsys.readouterr().err == ""
    assert open_survey(tmp_path / "again.zip").dataset.identical(open_survey(archive).dataset)
    assert table_of(tmp_path / "again.zip") == table_of(archive)
