"""What people who know Snakemake will try."""

import subprocess
import sys

import pytest
from support import runs

from dishsweep import open_survey
from dishsweep.pipeline import stock
from dishsweep.pipeline.habits import only_looks

SNAKEMAKE = (runs.BIN / "snakemake", "--cores", 2)
SNAKEFILE = runs.ROOT / "Snakefile"


def state(folder):
    return {path: path.is_file() and (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.rglob("*")}


def printed(*words, **options):
    return subprocess.run(list(map(str, words)), capture_output=True, encoding="utf-8", check=True, **options).stdout


def test_which_options_only_look():
    assert all(only_looks([word]) for word in ("-n", "-np", "--dry", "--dag", "--rulegraph=dot", "--list-rules", "-S"))
    assert not any(
        only_looks([word]) for word in ("-p", "--until", "--nolock", "-F", "--rerun-incomplete", "--detailed_")
    )


@pytest.mark.parametrize("alone", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_looking_changes_nothing_and_prints_only_what_was_asked(small, alone):
    methods = [{"method": "max_gain", "name": "my best"}, {"method": "least_squares"}]
    config, before = runs.write_config(small.parent, {"synthesis": methods}), state(small)
    words = runs.run_words(config, small, "--")
    if alone:
        words = (*SNAKEMAKE, "-s", SNAKEFILE, "--configfile", config, "--config", f"out={small}")
    dry = printed(*words, "--dry-run", cwd=small.parent)
    assert "method=my_best" in dry and "rule compute_basis" not in dry and "Best defocus" not in dry
    assert printed(*words, "--dag", cwd=small.parent).startswith("digraph")
    if alone:
        assert printed(*words, "--summary", cwd=small.parent).startswith("output_file")
    assert state(small) == before


@pytest.mark.slow
def test_a_dry_run_makes_no_folder(tmp_path):
    assert "compute_basis" in runs.finished(*runs.run_words(runs.write_config(tmp_path), tmp_path / "out", "--", "-n"))
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "planes"),
    [(("--forcerun", "synthesize"), False), pytest.param(("--forceall",), True, marks=pytest.mark.slow)],
)
def test_forcing_computes_again(small, option, planes):
    def times(pattern):
        return {path.stat().st_mtime_ns for path in small.glob(pattern)}

    fields, beams = times("basis/*/field/c.*"), times(".dishsweep/beams/*")
    runs.finished(*runs.run_words(small.parent / "survey.yaml", small, *runs.NO_PLOTS, *option))
    assert times("basis/*/field/c.*").isdisjoint(fields) == planes and times(".dishsweep/beams/*").isdisjoint(beams)
    assert runs.command("verify", small) == 0


MODULE = 'module dish:\n    snakefile: "{}"\n    config: {}\n\nuse rule * from dish as dish_*\n'


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ('configfile: "sub/survey.yaml"\n' + MODULE.format(SNAKEFILE, "config"), "dish_aggregate"),
        pytest.param(f'configfile: "sub/survey.yaml"\ninclude: "{SNAKEFILE}"\n', "aggregate", marks=pytest.mark.slow),
        pytest.param(MODULE.format(SNAKEFILE, runs.config()), "dish_aggregate", marks=pytest.mark.slow),
    ],
    ids=["module", "include", "module with a config of its own"],
)
def test_within_another_workflow(tmp_path, small, text, rule):
    (tmp_path / "sub").mkdir()
    runs.write_config(tmp_path / "sub")
    (tmp_path / "Snakefile").write_text(text)
    assert "Best defocus" in runs.finished(*SNAKEMAKE, rule, cwd=tmp_path)
    runs.assert_same_numbers(tmp_path / "results/small", small)


def test_large_stores_are_checked_on_the_workers(small, monkeypatch):
    monkeypatch.setattr(stock, "_CHECKED_HERE", 1000)
    sent = []
    stores = sorted(small.glob("basis/*.zarr"))
    next(stores[0].glob("field/c.*")).write_bytes(b"x")

    def on_workers(tasks, then):
        sent.extend(tasks)
        runs.run_here(tasks, then)

    found = stock.Stock.of({store: [] for store in stores}, on_workers)
    assert len(sent) == 2 and found.whole == {stores[1]} and list(found.broken) == stores[:1]


def test_on_windows_run_points_to_wsl_and_a_survey_still_opens(small):
    code = f"""
import os, signal, sys, xarray, zarr, typer, psutil
for name in ("fcntl", "pwd", "grp", "resource", "termios"):
    sys.modules[name] = None
del os.fork, os.killpg, os.sched_getaffinity, signal.SIGHUP, signal.SIGKILL
import dishsweep, dishsweep.cli
print(dishsweep.open_survey({str(small)!r}).synthesize({{"method": "max_gain"}}).status)
sys.platform = "win32"
dishsweep.cli.main(["run", "any.yaml"])
"""
    lines = runs.finished(sys.executable, "-c", code, code=1).splitlines()
    assert lines[0] == open_survey(small).beam().status and len(lines) == 2 and "WSL" in lines[1]
