"""The real workflow on a real local cluster."""

import os
import re
import shutil

import pandas as pd
import psutil
import pytest
from support import paper, runs

import dishsweep
from dishsweep import open_survey

PAPER = {
    "name": "a paper",
    "reflector": {"edge_diffraction": False, "diameter": "24 λ", "focal_length": "10.392305 λ"},
    "feed.array": {"layout": "square", "size": [5, 5], "spacing": "0.5 λ"},
    "sweep": {"defocus": ["0 λ", "1 λ"], "scan_theta_deg": [0, 3], "scan_phi_deg": [0, 45]},
    "field_of_view_deg": 20,
    "synthesis": [
        {"method": "least_squares"},
        {"method": "constrained", "sidelobe_db": -25, "cross_pol_db": -30, "main_beam_radius_deg": 4},
    ],
    "goal": {"maximize": "eirp_dbw", "limits": {"sidelobe_db": {"max": -17}}},
}


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "a checkout"
    for part in ("workflow", "profiles"):
        shutil.copytree(runs.ROOT / part, folder / part)
    shutil.copy(runs.ROOT / "Snakefile", folder)
    return folder


def times_of(folder):
    return {
        path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file() and ".dishsweep" not in path.parts
    }


@pytest.mark.slow
def test_snakemake_in_a_checkout(checkout):
    runs.write_config(checkout, PAPER, "my.yaml")
    snakemake, out = (runs.BIN / "snakemake", "--cores", 2, "--configfile", "my.yaml"), checkout / "results/a paper"
    assert "compute_basis" in runs.finished(*snakemake, "--dry-run", cwd=checkout)
    assert not (checkout / "results").exists()

    output = runs.finished(*snakemake, cwd=checkout)
    assert 'Best defocus: 1 λ (25.0 mm toward the dish), with method "least_squares".' in output
    assert "Results are in results/a paper" in output
    assert not re.search(r"\wWarning|WARNING|ERROR", output)
    table = pd.read_csv(out / "metrics.csv").set_index(["synthesis", "defocus_wl", "scan_theta_deg", "scan_phi_deg"])
    for key in (key for key in paper.LEAST_SQUARES if key[0] < 2):
        paper.assert_least_squares(table.loc["least_squares", *key], key)
    assert table.gain_dbi["constrained", 1, 3, 0] == pytest.approx(35.720, abs=0.01)
    assert table.status["constrained", 1, 3, 45] == "infeasible"
    assert len(list(out.glob("plots/*.png"))) == len(list(out.glob("plots/*.pdf"))) == 12
    assert runs.command("verify", out) == 0
    dishsweep.run(checkout / "my.yaml", checkout / "by python", plots=False, quiet=True)
    runs.assert_identical(out, checkout / "by python")

    runs.finished(*snakemake, "--report", "snakemake.html", cwd=checkout)
    assert "gain in two cuts" in (checkout / "snakemake.html").read_text(encoding="utf-8")
    before = times_of(out)
    shutil.rmtree(checkout / ".snakemake")
    output = runs.finished(*snakemake, cwd=checkout)
    assert re.findall(r"rule (\w+):", output) == ["all"]
    assert "Reused 2 of 2 planes and 16 of 16 beams." in output and "Best defocus" in output
    assert times_of(out) == before


@pytest.mark.slow
def test_snakemake_refuses_a_bad_config_in_a_line(checkout):
    runs.write_config(checkout, {"reflector.diameter": 24}, "my.yaml")
    output = runs.finished(runs.BIN / "snakemake", "--cores", 1, "--configfile", "my.yaml", cwd=checkout, code=1)
    assert "my.yaml, line 4: reflector.diameter: 24 has no unit" in output.splitlines()[-1]


@pytest.mark.slow
def test_dishsweep_run_in_an_awkward_folder(small, tmp_path):
    folder = tmp_path / "it's a {folder} $HOME"
    folder.mkdir()
    runs.write_config(folder, {"name": "../<b>$x$"}, "my survey.yaml")
    words, out, listening = (
        (runs.BIN / "dishsweep", "run", "my survey.yaml", "--cores", 2),
        folder / "results/__b__x_",
        set(),
    )
    (deep := tmp_path / ("t" * 100)).mkdir()
    with runs.started(*words, cwd=folder, env=os.environ | {"TMPDIR": str(deep)}) as process:
        family = psutil.Process(process.pid)
        while not (out / ".dishsweep/done/report").exists() and process.poll() is None:
            pids = {family.pid, *(child.pid for child in family.children(recursive=True))}
            listening |= {c.laddr.ip for c in psutil.net_connections() if c.status == "LISTEN" and c.pid in pids}
            psutil.wait_procs([family], timeout=0.1)
        output = process.communicate(timeout=200)[0]
    assert process.returncode == 0, output
    assert listening == {"127.0.0.1"}
    assert "Element patterns: 18 of 18" in output and output.count("Best defocus") == 1
    assert not list(deep.glob("dishsweep*"))
    runs.assert_same_numbers(out, small)
    assert open_survey(out).dataset.attrs["name"] == "../<b>$x$"

    before = times_of(out)
    assert "Nothing to be done" in runs.finished(*words, cwd=folder)
    assert times_of(out) == before


@pytest.mark.slow
def test_a_run_redraws_what_is_lost_and_removes_plots_that_no_longer_apply(small):
    (small / "plots").mkdir()
    for name in ("beam_defocused_scanned.png", "mine.png"):
        (small / "plots" / name).write_text("")
    words = runs.run_words(runs.write_config(small.parent, {"sweep.defocus": "0 m"}), small)
    assert "Reused 1 of 1 planes and 2 of 2 beams." in runs.finished(*words)
    assert (small / "plots/mine.png").exists() and not list(small.glob("plots/*defocused*"))
    (small / "report.html").unlink()
    assert "Plots and page: 1 of 1" in runs.finished(*words)
    assert runs.command("verify", small) == 0
