"""Only new work is done, and nothing stale is ever reused."""

import shutil

import numpy as np
import pytest
from support import pattern_files, runs, witness

from dishsweep import DishsweepError, open_survey
from dishsweep.design import design as design_module
from dishsweep.design.study import Study
from dishsweep.pipeline import inventory
from dishsweep.pipeline.prepare import Preparation
from dishsweep.store import files, survey_store
from dishsweep.store.folder import ResultsFolder


def again(out, changes=None):
    """Run the small survey again in the folder `out`, with some changes to its config."""
    return runs.Inline(runs.write_config(out.parent, changes), out)


def test_the_same_survey_in_other_words_does_no_work(small):
    run = again(
        small,
        {"frequency": "12000 MHz", "sweep.defocus": ["0.5 λ", "0 mm"], "cluster": {"kind": "local", "workers": 1}},
    )
    assert run.tasks == []
    assert run.notes == ["Reused 2 of 2 planes and 4 of 4 beams."]


@pytest.mark.parametrize("view", [28, None])
@pytest.mark.parametrize(
    ("changes", "planes"),
    [({"sweep.defocus": ["0 m", "0.5 λ", "1 λ"]}, 1), ({"sweep.frequency": ["11 GHz", "12 GHz"]}, 2)],
)
@pytest.mark.slow
def test_a_new_plane_is_all_that_is_computed(small, changes, planes, view):
    fixed = {"field_of_view_deg": view} if view is None else {}
    again(small, fixed)
    run = again(small, fixed | changes)
    assert (run.count("start_plane"), run.count("solve_batch")) == (planes, planes)
    runs.survey_of(small.parent / "fresh", fixed | changes)
    runs.assert_same_numbers(small, small.parent / "fresh/out")


def test_new_scans_compute_no_basis(small):
    run = again(small, {"sweep.scan_theta_deg": [1, 2]})
    assert run.count("start_plane") == 0
    assert run.count("solve_batch") == 2


def test_a_new_method_computes_no_other(small):
    run = again(small, {"synthesis": [{"method": "max_gain"}, {"method": "least_squares", "name": "renamed"}]})
    assert [(task[0], task[2].recipe.method.method) for task in run.tasks] == [("solve_batch", "max_gain")] * 2
    assert open_survey(small).dataset.synthesis.values.tolist() == ["max_gain", "renamed"]


def test_a_new_goal_only_aggregates_and_draws(small):
    run = again(small, {"goal": {"maximize": "gain_dbi", "limits": {"sidelobe_db": {"max": -40}}}})
    assert run.due == ["aggregate", "plots-trade", "plots-beams", "report"]
    summary = run.folder.summary.read_text()
    data = open_survey(small).dataset
    worst = np.fmax(data.sidelobe_db, data.shoulder_db).max(["scan_theta"]).min().item()
    assert "No defocus meets the goal" in summary
    assert f"has {worst:.2f} dB, which misses by {worst + 40:.2f} dB" in " ".join(summary.split())


@pytest.mark.parametrize(
    "changes",
    [
        {"reflector.diameter": "12.001 lambda"},
        {"reflector.f_over_d": 0.46},
        {"reflector.offset": "1 lambda"},
        {"reflector.blockage": "array"},
        {"feed.element.exponent": 7},
        {"feed.polarization": "x"},
        {"feed.tilt_deg": 1},
        {"feed.array.spacing": "0.61 lambda"},
        {"frequency": "13 GHz", "sweep.frequency": "12 GHz"},
        {"field_of_view_deg": 27},
        {"accuracy_db": -90},
    ],
    ids=str,
)
def test_changed_physics_reuses_nothing(small, changes):
    assert again(small, changes).notes == ["Reused 0 of 2 planes and 0 of 4 beams."]


def test_a_new_solver_reuses_nothing(small, monkeypatch):
    monkeypatch.setattr(design_module, "SOLVER_VERSION", -1)
    assert again(small).count("start_plane") == 2


def test_an_edited_pattern_file_invalidates_its_basis_and_a_renamed_one_does_not(small):
    def run(name, exponent):
        (small.parent / name).write_text(pattern_files.cut(pattern_files.analytic(planes=witness.half_angle(exponent))))
        return again(small, {"feed.element": {"model": "file", "path": name}}).count("start_plane")

    assert [run("a.cut", 6), run("a.cut", 8), run("b.cut", 8)] == [2, 2, 0]


def test_going_back_to_an_earlier_config_gives_its_results(small):
    before = (small / "metrics.csv").read_text()
    again(small, {"feed.polarization": "rhcp"})
    assert again(small).tasks == []
    assert (small / "metrics.csv").read_text() == before


def test_a_deleted_store_is_rebuilt(small):
    shutil.rmtree(next(small.glob("basis/*.zarr")))
    run = again(small)
    assert (run.count("start_plane"), run.count("solve_batch")) == (1, 0)
    shutil.rmtree(small / "survey.zarr")
    run = again(small)
    assert (run.count("start_plane"), run.count("solve_batch")) == (0, 2)
    assert runs.command("verify", small) == 0


def test_prune_removes_only_what_is_no_longer_used(small):
    again(small, {"sweep.defocus": ["0.5 lambda", "1 lambda"]})
    (small / "basis/mine.zarr").mkdir()
    assert runs.command("prune", small, "--dry-run") == 0
    assert len(list(small.glob("basis/*"))) == 4
    assert runs.command("prune", small) == 0
    assert len(list(small.glob("basis/*"))) == 3
    assert (small / "basis/mine.zarr").exists()
    assert again(small, {"sweep.defocus": ["0.5 lambda", "1 lambda"]}).tasks == []
    assert again(small).count("start_plane") == 1


@pytest.mark.parametrize("name", ["metrics.csv", "report.html", "plots/trade.png", "survey.zarr/zarr.json"])
def test_someone_elses_file_in_the_way_is_refused(tmp_path, name):
    theirs = tmp_path / "out" / name
    theirs.parent.mkdir(parents=True, exist_ok=True)
    theirs.write_text("{}")
    with pytest.raises(DishsweepError, match="was not written by dishsweep"):
        again(tmp_path / "out")
    assert theirs.read_text() == "{}"


def test_other_peoples_files_are_left_alone(tmp_path):
    theirs = [
        tmp_path / "out" / name
        for name in ("a.txt", "plots/b.png", "basis/c.zarr/zarr.json", "inputs/d.cut", "e.partial")
    ]
    for file in theirs:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("theirs")
    again(tmp_path / "out")
    again(tmp_path / "out", {"sweep.defocus": "1 lambda"})
    assert runs.command("prune", tmp_path / "out") == 0
    assert [file.read_text() for file in theirs] == ["theirs"] * 5


def test_prune_keeps_a_store_that_is_not_provably_ours(small):
    for name, root in (("0" * 16, "{not json"), ("1" * 16, None)):
        (small / f"basis/{name}.zarr/data").mkdir(parents=True)
        if root:
            (small / f"basis/{name}.zarr/zarr.json").write_text(root)
            (small / f"basis/{name}.zarr/checksums.json").write_text("[]")
    (small / "inputs").mkdir()
    (small / f"inputs/{'2' * 16}.cut").write_text("theirs")
    assert runs.command("prune", small) == 0
    assert len(list(small.glob("basis/*"))) == 4
    assert len(list(small.glob("inputs/*"))) == 1


def test_a_truncated_plan_stops_prune_until_a_run_writes_it_again(small):
    plan = small / ".dishsweep/plan.json"
    plan.write_bytes(plan.read_bytes()[:100])
    assert f"{plan} is damaged" in runs.command("prune", small)
    assert runs.command("verify", small) == 0
    assert again(small).tasks == []
    assert runs.command("prune", small) == 0


@pytest.mark.slow
def test_outputs_of_two_surveys_never_stand_together(small, capsys):
    changes = {"sweep": {}}
    runs.Inline(runs.write_config(small.parent, changes), small, draw=True)
    page = (small / "report.html").read_bytes()
    plots = len(list(small.glob("plots/*")))
    (small / "plots/mine.png").write_text("")
    changes["goal"] = {"maximize": "gain_dbi"}
    study = Study.from_file(runs.write_config(small.parent, changes))
    Preparation(study, ResultsFolder(small)).commit()  # this run is stopped before its first job
    assert runs.command("verify", small) == 0
    assert "the latest run did not finish" in capsys.readouterr().out
    assert len(list(small.glob("plots/*"))) == plots + 1
    assert (small / "report.html").read_bytes() == page
    again(small, changes)  # this run is stopped once the new survey is written
    assert [path.name for path in small.glob("plots/*")] == ["mine.png"]
    assert not (small / "report.html").exists()
    (small / "report.html").write_bytes(page)
    assert "report.html is not known to be of this survey" in runs.command("verify", small)


@pytest.mark.slow
def test_a_survey_written_in_many_chunks_is_the_same(tmp_path, monkeypatch):
    changes = {
        "sweep.scan_theta_deg": [0, 1, 2, 3, 4],
        "sweep.scan_phi_deg": [0, 30, 60],
        "sweep.frequency": ["11 GHz", "12 GHz"],
    }
    changes["synthesis"] = [{"method": "max_gain"}, {"method": "phase_only", "starts": 2}]
    whole = runs.survey_of(tmp_path / "whole", changes)
    monkeypatch.setattr(survey_store, "_CHUNK_BYTES", 8000)
    assert runs.survey_of(tmp_path / "chunked", changes).dataset.equals(whole.dataset)
    stored = whole.beam("phase_only", 0.5, 3, 30, 11e9)
    fresh = whole.synthesize(changes["synthesis"][1], 0.5, 3, 30, 11e9)
    np.testing.assert_allclose(stored.weights, fresh.weights, atol=1e-4)


def test_a_file_system_without_an_atomic_exchange(small, monkeypatch):
    monkeypatch.setattr(files.ctypes, "CDLL", lambda name: object())
    run = again(small, {"name": "second"})
    assert open_survey(small).dataset.attrs["name"] == "second"
    run.folder.survey.rename(run.folder.spare_survey)  # as a kill between the two renames leaves it
    assert open_survey(small).dataset.attrs["name"] == "second"
    assert "aggregate" not in again(small, {"name": "second"}).due


def test_large_stores_are_checked_on_the_workers(small, monkeypatch):
    monkeypatch.setattr(inventory, "_CHECKED_HERE", 1000)
    sent = []
    stores = sorted(small.glob("basis/*.zarr"))
    next(stores[0].glob("field/c.*")).write_bytes(b"x")

    def on_workers(tasks, then):
        sent.extend(tasks)
        runs.run_here(tasks, then)

    found = inventory.Inventory.of({store: [] for store in stores}, on_workers)
    assert len(sent) == 2
    assert found.whole == {stores[1]}
    assert list(found.broken) == stores[:1]


def test_prune_takes_only_a_results_folder(tmp_path):
    assert "only a results folder" in runs.command("prune", runs.ROOT / "tests/fixtures/format-2.zip")
    assert "URLs are not supported" in runs.command("prune", "s3://bucket/results")
    assert "no finished survey" in runs.command("prune", tmp_path / "none")
