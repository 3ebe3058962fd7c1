"""Test the commands init, check, beam, export and compare."""

import numpy as np
import pandas as pd
import pytest
from graspfile.cut import GraspCut
from graspfile.grid import GraspGrid
from support import runs, witness

from dishsweep import open_survey
from dishsweep.commands.beam import _weight_table
from dishsweep.commands.compare import comparison

DISH = {"edge_diffraction": True, "diameter": 12, "focal_length": 5.4, "defocus": 0.5}


def test_init_then_check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert "dishsweep init" in runs.command("check")
    assert runs.command("init") == 0
    assert "exists" in runs.command("init")
    assert runs.command("check") == 0
    output = capsys.readouterr().out
    for text in ("half-angle 60.00°", "4.62° at φ = 0°", "325 element patterns, 780 beams", "edge taper -7.50 dB"):
        assert text in output
    assert "\nSurvey        survey\n" in output
    assert runs.command("init", "a: b #1.yaml") == 0
    assert runs.command("check", "a: b #1.yaml") == 0
    assert "a: b #1\n" in capsys.readouterr().out
    assert not (tmp_path / "results").exists()


def test_beam_prints_and_plots(small, monkeypatch, capsys):
    monkeypatch.chdir(small.parent)
    assert runs.command("beam", small, "--defocus", "0.5", "--theta", 3) == 0
    assert f"{open_survey(small).beam(None, 0.5, 3).metrics['gain_dbi']:.2f} dBi" in capsys.readouterr().out
    assert (small.parent / "beam.png").read_bytes().startswith(b"\x89PNG")
    assert "has no defocus 0.4; choose one of 0, 0.5" in runs.command("beam", small, "--defocus", "0.4")
    assert "holds no finished survey" in runs.command("beam", small / "basis")


def test_the_table_of_weights_has_no_negative_zero():
    positions = np.array([[0.5, 0], [-1e-17, -1e-17]])
    _, _, nearly_strongest = _weight_table(positions, np.array([1, 0.9999 - 1e-9j]))
    assert nearly_strongest.split() == ["1", "0.000", "0.000", "0.00", "0.0"]


@pytest.mark.parametrize("polarization", ["x", "y", "rhcp"])
def test_grasp_files_read_back_by_python_graspfile(tmp_path, polarization):
    survey = runs.survey_of(tmp_path, {"feed.polarization": polarization})
    weights = survey.beam(None, 0.5, 3).weights
    chosen = ("--defocus", "12.49135mm", "--theta", 3)

    def expected(directions, weights):
        fields = witness.field(directions, survey.design.antennas.positions, weights, **DISH, polarization=polarization)
        return fields if polarization == "x" else fields[::-1]  # (x, y), or (right, left)

    assert runs.command("export", tmp_path / "out", tmp_path / "a.cut", *chosen, "--cut-phi", 30, "--cut-phi", 90) == 0
    cuts = GraspCut()
    with (tmp_path / "a.cut").open() as file:
        cuts.read(file)
    assert [cut.constant for cut in cuts.cut_sets[0].cuts] == [30, 90]
    for cut in cuts.cut_sets[0].cuts:
        assert cut.polarization == (2 if polarization == "rhcp" else 3)
        directions = witness.unit(np.radians(cut.positions), np.radians(cut.constant))
        assert witness.error_db(cut.data.T, expected(directions, weights)) < -75

    assert runs.command("export", tmp_path / "out", tmp_path / "a.grd", *chosen, "--element", 2, "--points", 21) == 0
    grid = GraspGrid()
    with (tmp_path / "a.grd").open() as file:
        grid.read(file)
    u, v = (axis.ravel() for axis in grid.fields[0].positions)
    directions = np.column_stack([u, v, np.sqrt(1 - u**2 - v**2)])
    assert list(grid.freqs) == [12]
    assert witness.error_db(grid.fields[0].field.reshape(-1, 2).T, expected(directions, np.eye(9)[2])) < -75


def test_weights_as_csv(small):
    target = small.parent / "w.csv"
    assert runs.command("export", small, target, "--defocus", 0.5, "--theta", 3) == 0
    table = pd.read_csv(target)
    weights = open_survey(small).beam(None, 0.5, 3).weights
    np.testing.assert_allclose(
        10 ** (table.amplitude_db / 20) * np.exp(1j * np.radians(table.phase_deg)),
        weights / np.abs(weights).max(),
        atol=1e-6,
    )
    assert table.x_mm[2] == pytest.approx(0.6 * 24.9827, abs=1e-3)
    assert "exists" in runs.command("export", small, target)
    refusal = runs.command("export", small, small.parent / "a.grd", "--theta-max", 40)
    assert "within the survey's field of view" in refusal


def test_an_infeasible_beam_is_not_exported(tmp_path):
    runs.survey_of(tmp_path, {"synthesis": [{"method": "constrained", "sidelobe_db": -60, "main_beam_radius_deg": 5}]})
    refusal = runs.command("export", tmp_path / "out", tmp_path / "w.csv")
    assert "is infeasible, so there is nothing to export" in refusal
    assert not (tmp_path / "w.csv").exists()


@pytest.mark.slow
def test_compare_overlays_each_surveys_own_curve(small):
    other = runs.survey_of(small.parent / "wider", {"name": "wider", "feed.array.spacing": "0.8 lambda"})
    figure, _ = comparison([small, small.parent / "wider/out"], None)
    assert [text.get_text() for text in figure.legends[0].texts] == ["small: least_squares", "wider: least_squares"]
    _, second_curve = [line for line in figure.axes[0].lines if len(line.get_ydata())]
    np.testing.assert_allclose(second_curve.get_ydata(), other.dataset.eirp_dbw.min("scan_theta").squeeze())
    old_archive = runs.ROOT / "tests/fixtures/format-1.zip"
    assert runs.command("compare", small, old_archive, "--out", small.parent / "c.pdf") == 0
    assert (small.parent / "c.pdf").read_bytes().startswith(b"%PDF")
