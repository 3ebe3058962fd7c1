"""What people who know Snakemake will try."""

import re
import shutil
import subprocess
import time

import pytest
from support import runs

from dishsweep import open_survey
from dishsweep.cluster.tasks import run_here
from dishsweep.pipeline import published
from dishsweep.store.folder import ResultsFolder

SNAKEMAKE = (runs.BIN / "snakemake", "--cores", 2)
SNAKEFILE = runs.ROOT / "Snakefile"


def state(folder):
    return {path: path.is_file() and (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.rglob("*")}


def printed(*words, **options):
    return subprocess.run(list(map(str, words)), capture_output=True, encoding="utf-8", check=True, **options).stdout


@pytest.mark.slow
def test_the_workflow_passes_lint(tmp_path):
    config = runs.write_config(tmp_path, runs.STUDY)
    assert "good condition" in runs.finished(
        *SNAKEMAKE, "-s", SNAKEFILE, "--configfile", config, "--lint", cwd=tmp_path
    )


@pytest.mark.slow
def test_a_result_asked_for_by_name_is_never_stale(small):
    """The table is there, from another config, and Snakemake has no records of its own to tell it so."""
    changes = {"feed.element.exponent": 8}
    runs.write_config(small.parent, changes)
    options = ("-s", SNAKEFILE, "--configfile", "survey.yaml", "--config", "out=out")
    output = runs.finished(*SNAKEMAKE, "out/metrics.csv", *options, cwd=small.parent)
    assert output.count("Best defocus") == 1 and not (small / "plots").exists()
    runs.survey_of(small.parent / "by python", changes)
    runs.assert_identical(small, small.parent / "by python/out")
    assert "done in" in (small / ".dishsweep/logs/synthesize-least_squares.log").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("table_too", [False, True])
def test_what_is_gone_is_made_again_and_nothing_else(small, table_too):
    shutil.rmtree(next(small.glob("basis/*.zarr")))
    if table_too:
        (small / "metrics.csv").write_text("edited")
    output = runs.finished(*runs.run_words("survey.yaml", "out", "--", "out/metrics.csv"), cwd=small.parent)
    assert re.findall(r"rule (\w+):", output) == (["compute_basis", "aggregate"] if table_too else ["compute_basis"])
    assert runs.command("verify", small) == 0


@pytest.mark.slow
def test_a_failed_rule_leaves_the_last_results(small):
    before = (small / "metrics.csv").read_bytes()
    changes = runs.STUDY | {"goal": {}}
    runs.Inline(runs.write_config(small.parent, changes), small.parent / "study")
    published.restore(ResultsFolder(small.parent / "study"), run_here)
    for batch in small.parent.glob("study/.dishsweep/beams/*"):
        shutil.copy(batch, small / ".dishsweep/beams")
    nowhere = {"keep_basis": False, "cluster": {"kind": "scheduler", "scheduler_file": "none.json", "timeout_s": 1}}
    config = runs.write_config(small.parent, changes | nowhere)
    output = runs.finished(*runs.run_words(config, small, "--", "--printshellcmds"), cwd=small.parent, code=1)
    assert "Error in rule aggregate" in output and "did not name a scheduler within 1 s" in output
    assert (small / "metrics.csv").read_bytes() == before and "design" not in open_survey(small).dataset.dims


@pytest.mark.slow
def test_a_folder_with_braces_and_a_second_config(tmp_path, small):
    words = runs.run_words("survey.yaml", "a {folder}", "--no-plots", "--")
    assert "Results are in a {folder}" in runs.finished(*words, "--quiet", "all", cwd=tmp_path)
    runs.assert_identical(tmp_path / "a {folder}", small)
    assert "the config is named already" in runs.finished(*words, "--config", "name=x", cwd=tmp_path, code=1)


@pytest.mark.slow
@pytest.mark.parametrize("alone", [False, True])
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
    assert "compute_basis" in runs.finished(
        *runs.run_words(runs.write_config(tmp_path), tmp_path / "out", "--", "-n"), cwd=tmp_path
    )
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
    runs.finished(*runs.run_words(small.parent / "survey.yaml", small, *runs.NO_PLOTS, "--", *option), cwd=small.parent)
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


@pytest.mark.slow
def test_the_rules_of_a_module_join_one_cluster(tmp_path, undisturbed):
    """Each rule is a process of its own here, and finds the cluster by its scheduler file."""
    runs.write_config(tmp_path, runs.LONGER)
    hooks = "".join(f"{hook}:\n    dish.{hook}()\n" for hook in ("onstart", "onsuccess", "onerror"))
    (tmp_path / "Snakefile").write_text('configfile: "survey.yaml"\n' + MODULE.format(SNAKEFILE, "config") + hooks)
    out = tmp_path / "results/small"
    workers = set()
    with runs.started(*SNAKEMAKE, "dish_aggregate", cwd=tmp_path) as process:
        while process.poll() is None:
            workers |= {worker.pid for worker in runs.workers(process)}
            time.sleep(0.1)
        output = process.stdout.read()
    assert process.returncode == 0 and output.count("Best defocus") == 1, output
    assert len(workers) == 2 and not (out / ".dishsweep/scheduler.json").exists()
    runs.assert_identical(out, undisturbed)
