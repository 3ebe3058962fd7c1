"""A finished survey keeps its beams once, and a later run takes them back from it."""

import shutil

import numpy as np
import pytest
import xarray as xr
from support import runs

from dishsweep import open_survey
from dishsweep.cluster.tasks import run_here
from dishsweep.design import batches
from dishsweep.design.study import Study
from dishsweep.pipeline import aggregate, published, synthesize
from dishsweep.pipeline.prepare import forget_results
from dishsweep.store import beam_cache, survey_store
from dishsweep.store.beam_cache import Batch
from dishsweep.store.beam_pointers import Pointer
from dishsweep.store.folder import ResultsFolder

NEW_GOAL = {"goal": {"maximize": "gain_dbi"}}
BEAMS = {"listed": [{"theta_deg": 1}, {"theta_deg": 4, "phi_deg": 70}]}
IMPOSSIBLE = {"method": "constrained", "sidelobe_db": -70, "main_beam_radius_deg": 6}
CASES = {
    "many chunks": {
        "synthesis": [
            {"method": "max_gain", "phase_bits": 3},
            {"method": "least_squares", "sampling": "principal_cuts"},
        ],
        "sweep.scan_phi_deg": [0, 60],
    },
    "no weights": {"synthesis": [IMPOSSIBLE], "sweep.defocus": "0 m", "keep_cuts": False},
    "multibeam study": {"sweep": {"beams": BEAMS}, "multibeam": {}, "vary": {"feed.array.size": [[2, 2], [3, 3]]}},
}


def again(out, changes=None):
    return runs.Inline(runs.write_config(out.parent, changes), out)


def cached(out):
    return sorted(out.glob(".dishsweep/beams/*.npz"))


@pytest.mark.parametrize("case", CASES)
def test_the_cache_gives_up_its_beams_and_gets_them_back_exactly(tmp_path, monkeypatch, case):
    solved = {}
    write_pointer = Pointer.write

    def note_the_batch(pointer, path):
        solved[path] = Batch.read(path)
        write_pointer(pointer, path)

    monkeypatch.setattr(Pointer, "write", note_the_batch)
    monkeypatch.setattr(survey_store, "_CHUNK_BYTES", 1000)
    out = tmp_path / "out"
    again(out, CASES[case])
    assert sorted(solved) == cached(out)
    assert max(path.stat().st_size for path in solved) < 3000
    published.restore(ResultsFolder(out), run_here)
    for path, batch in solved.items():
        for name, values in vars(Batch.read(path)).items():
            np.testing.assert_array_equal(values, vars(batch)[name], err_msg=name, strict=True)


def test_the_solved_weights_are_kept_only_if_the_hardware_changed_them(tmp_path):
    methods = [{"method": "max_gain"}, {"method": "max_gain", "name": "rounded", "phase_bits": 3}]
    again(tmp_path / "out", {"synthesis": methods, "sweep.defocus": "0 m"})
    shapes = [Pointer.read(path).own_arrays["ideal"].shape for path in cached(tmp_path / "out")]
    assert sorted(shapes) == [(2, 0), (2, 9)]


@pytest.mark.slow
def test_held_weights_come_from_the_survey(tmp_path):
    held = {"synthesis": [{"method": "max_gain", "solve_at": "12 GHz"}], "sweep.defocus": "0 m"}
    wider = held | {"sweep.frequency": ["11 GHz", "12 GHz"]}
    again(tmp_path / "out", held)
    assert again(tmp_path / "out", wider).count("solve_batch") == 1
    again(tmp_path / "fresh", wider)
    runs.assert_identical(tmp_path / "out", tmp_path / "fresh")


def test_a_run_with_nothing_to_do_leaves_the_pointers(small):
    again(small)
    before = [path.stat().st_mtime_ns for path in cached(small)]
    assert "aggregate" not in again(small).due
    assert [path.stat().st_mtime_ns for path in cached(small)] == before


def test_the_beams_of_a_damaged_survey_are_solved_again(small):
    before = open_survey(small).dataset
    next(small.glob("survey.zarr/gain_dbi/c.*")).unlink()
    assert again(small).count("solve_batch") == 2
    assert open_survey(small).dataset.identical(before)


def test_a_chunk_that_is_lost_during_a_run_is_not_read_as_beams(small):
    next(small.glob("survey.zarr/weight/c.*")).unlink()
    published.restore(ResultsFolder(small), run_here)
    assert cached(small) == []


@pytest.mark.slow
def test_beams_are_not_taken_from_another_survey(small, tmp_path):
    before = open_survey(small).dataset
    runs.survey_of(tmp_path / "other", {"feed.polarization": "x"})
    shutil.rmtree(small / "survey.zarr")
    shutil.copytree(tmp_path / "other/out/survey.zarr", small / "survey.zarr")
    assert again(small).count("solve_batch") == 2
    assert open_survey(small).dataset.identical(before)


@pytest.mark.filterwarnings("ignore:Object at checksums.json")
@pytest.mark.slow
def test_a_survey_with_additions_still_gives_its_beams(small):
    xr.Dataset({"mine": ("defocus", [1.0, 2.0])}).to_zarr(small / "survey.zarr", mode="a", consolidated=False)
    assert again(small, NEW_GOAL).tasks == []
    assert (small / "survey-with-additions-1.zarr/mine").exists()


@pytest.mark.parametrize(("owner", "step"), [(Batch, "write"), (aggregate, "swap_in"), (Pointer, "write")])
@pytest.mark.slow
def test_a_run_that_is_stopped_between_two_steps_loses_nothing(small, monkeypatch, owner, step):
    before = open_survey(small).dataset
    original = getattr(owner, step)

    def stop_after(*arguments):
        original(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(owner, step, stop_after)
        again(small, NEW_GOAL)
    assert again(small, NEW_GOAL).tasks == []
    assert open_survey(small).dataset.equals(before)
    assert not any(map(beam_cache.is_whole, cached(small)))


@pytest.fixture
def solved_thetas(monkeypatch):
    """The θ of every beam that a batch is solved for."""
    thetas = []
    solve = synthesize._solved

    def noted(work, order, rows):
        thetas.extend(order.scans[rows, 0].tolist())
        return solve(work, order, rows)

    monkeypatch.setattr(synthesize, "_solved", noted)
    return thetas


def test_only_new_scans_are_solved(small, solved_thetas):
    before = open_survey(small).dataset
    more = {"sweep.scan_theta_deg": [0, 1, 3]}
    assert again(small, more).notes == ["Reused 2 of 2 planes and 4 of 6 beams."]
    assert solved_thetas == [1, 1]
    after = open_survey(small).dataset
    assert after.sel(scan_theta=[0, 3]).drop_vars("cut_target_dbi").equals(before.drop_vars("cut_target_dbi"))
    assert len(cached(small)) == 2
    runs.survey_of(small.parent / "fresh", more)
    runs.assert_same_numbers(small, small.parent / "fresh/out")

    solved_thetas.clear()
    again(small, {"feed.polarization": "x", "sweep.scan_theta_deg": [2]})
    again(small)
    assert solved_thetas == [2, 2]
    assert open_survey(small).dataset.identical(before)


@pytest.mark.slow
def test_new_scans_fall_into_several_batches_of_held_weights(tmp_path, monkeypatch, solved_thetas):
    monkeypatch.setattr(batches, "_QUICK_BATCH_SIZE", 2)
    held = {"synthesis": [{"method": "max_gain", "solve_at": "11 GHz"}], "sweep.defocus": "0 m"}
    more = held | {"sweep.scan_theta_deg": [0, 1, 2, 3, 4]}
    again(tmp_path / "out", held | {"sweep.scan_theta_deg": [1, 2, 4, 5], "keep_cuts": False})
    solved_thetas.clear()
    again(tmp_path / "out", more)
    assert sorted(solved_thetas) == [0, 0, 3, 3]
    again(tmp_path / "fresh", more)
    runs.assert_same_numbers(tmp_path / "out", tmp_path / "fresh")


@pytest.mark.slow
def test_a_forced_run_copies_no_beam_of_other_scans(small, solved_thetas):
    config = runs.write_config(small.parent, {"sweep.scan_theta_deg": [0, 1]})
    forget_results(Study.from_file(config), ResultsFolder(small), "synthesize-least_squares")
    runs.Inline(config, small)
    assert solved_thetas == [0, 1, 0, 1]
