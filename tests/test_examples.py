"""Every example config, and the code in the manual."""

import re
import runpy
import shutil
import sys

import numpy as np
import pytest
from support import runs

from dishsweep import open_survey
from dishsweep.design.study import load_design

EXAMPLES = runs.ROOT / "config/examples"


def run(name, tmp_path):
    runs.Inline(EXAMPLES / f"{name}.yaml", tmp_path / name)
    survey = open_survey(tmp_path / name)
    assert survey.verdict.met
    assert survey.dataset.accuracy_reached_db.max() < -80
    assert 0.7 < survey.dataset.aperture_efficiency.max() < 1
    return survey.dataset


def assert_the_page_names_the_choice(page, survey):
    text = " ".join((runs.ROOT / "docs" / page).read_text(encoding="utf-8").split())
    beam = survey.beam()
    assert survey.verdict.met
    assert f"`{beam.synthesis}` at a defocus of {beam.defocus_wl:.4g} λ" in text


@pytest.mark.slow
def test_ka_offset(tmp_path):
    data = run("ka_offset", tmp_path)
    flight = data.sel(synthesis="flight")
    assert (flight.status == "ok").all() and flight.sidelobe_db.max() < -21.95
    assert (data.gain_dbi <= data.gain_dbi.sel(synthesis="max_gain")).all()


@pytest.mark.slow
def test_radio_telescope(tmp_path):
    runs.Inline(EXAMPLES / "radio_telescope.yaml", tmp_path / "radio_telescope")
    assert_the_page_names_the_choice("receiving.md", open_survey(tmp_path / "radio_telescope"))
    beam = open_survey(tmp_path / "radio_telescope").beam("quiet", 0, 1, 0)
    assert 20 * np.log10(abs(beam.field(2.5, 45)[0])) - beam.metrics["gain_dbi"] < -34.95


@pytest.mark.slow
@pytest.mark.parametrize("name", ["multibeam", "terminal"])
def test_the_decisions_that_the_manual_quotes(tmp_path, name):
    runs.Inline(EXAMPLES / f"{name}.yaml", tmp_path / "out")
    assert_the_page_names_the_choice("multibeam.md", open_survey(tmp_path / "out"))


@pytest.mark.slow
def test_gregorian(tmp_path):
    data = run("gregorian", tmp_path).sel(synthesis="max_sensitivity", defocus=0)
    assert data.spillover_temperature_k.max() < 5 and data.g_over_t_dbk.min() > 27


@pytest.mark.slow
def test_contoured(tmp_path):
    runs.Inline(EXAMPLES / "contoured.yaml", tmp_path / "out")
    survey = open_survey(tmp_path / "out")
    assert (survey.dataset.status == "ok").all() and survey.dataset.keep_out_margin_db.min() > 0
    assert_the_page_names_the_choice("coverage.md", survey)


@pytest.mark.slow
def test_study(tmp_path):
    runs.Inline(EXAMPLES / "study.yaml", tmp_path / "out")
    survey = open_survey(tmp_path / "out")
    assert_the_page_names_the_choice("studies.md", survey)
    page = " ".join((runs.ROOT / "docs/studies.md").read_text(encoding="utf-8").split())
    config = survey.design.config
    columns, rows = config.feed.array.size
    spacing = config.feed.array.spacing.wavelengths(config.frequency)
    design = f"{columns} × {rows} elements at {spacing:g} λ, with f/D = {config.reflector.f_over_d:g}"
    assert f"design {survey.study.best} wins: {design}" in page


@pytest.mark.slow
def test_bent_dish(tmp_path):
    runs.Inline(EXAMPLES / "bent_dish.yaml", tmp_path / "out")
    data = open_survey(tmp_path / "out").dataset
    assert data.one_element_gain_dbi + 2 < data.gain_dbi.max() < data.one_element_unbent_gain_dbi + 0.5


def test_pattern_file(tmp_path, monkeypatch):
    assert run("pattern_file", tmp_path).coverage_gain_dbi.sel(synthesis="wide").min() > 30
    monkeypatch.setattr(sys, "argv", ["make_horn.py", str(tmp_path / "horn.cut")])
    runpy.run_path(EXAMPLES / "make_horn.py")
    made, kept = (
        np.array(re.findall(r"\S+E\S+", (folder / "horn.cut").read_text()), float) for folder in (tmp_path, EXAMPLES)
    )
    np.testing.assert_allclose(made, kept, atol=1e-9)


@pytest.mark.slow
def test_coupled_array(tmp_path):
    runs.Inline(EXAMPLES / "coupled_array.yaml", tmp_path / "out")
    survey = open_survey(tmp_path / "out")
    assert survey.verdict.met and survey.beam().metrics["reflected_db"] <= -10
    assert not [text for text in survey.warnings if "port" in text]
    runpy.run_path(EXAMPLES / "make_dipoles.py")["write"](tmp_path / "made")
    for file in (EXAMPLES / "dipoles").iterdir():
        made, kept = (
            np.array(re.findall(r"-?\d+\.\d+", f.read_text()), float) for f in (tmp_path / "made" / file.name, file)
        )
        np.testing.assert_allclose(made, kept, atol=1.1e-4)


@pytest.mark.slow
def test_large(tmp_path):
    assert run("large", tmp_path).status.size == 648


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (runs.ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
def test_the_python_page(tmp_path, monkeypatch, capsys):
    """On the part of the paper's survey that the page touches."""
    text = (runs.ROOT / "config/config.yaml").read_text(encoding="utf-8")
    (tmp_path / "c.yaml").write_text(
        text.replace("3 lambda, step: 0.25", "1 lambda, step: 1").replace("4.5, step: 0.5", "3, step: 3")
    )
    shutil.copytree(EXAMPLES, tmp_path / "config/examples")
    monkeypatch.chdir(tmp_path)
    runs.Inline(tmp_path / "c.yaml", "results/paper")
    code = "\n".join(blocks("python.md", "python"))
    exec(code, {})
    promised = re.findall(r"# prints (.*)", code)
    assert len(promised) >= 4 and capsys.readouterr().out.splitlines() == promised


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    first, *additions = blocks("tutorial.md", "yaml")
    page = (runs.ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    for count in range(len(additions) + 1):
        (tmp_path / "link.yaml").write_text(first + "".join(additions[:count]), encoding="utf-8")
        load_design(tmp_path / "link.yaml")
        runs.Inline(tmp_path / "link.yaml", tmp_path / "out")
        assert open_survey(tmp_path / "out").verdict.headline() in page
