"""What a user adds to survey.zarr is not damage, hides no damage, and is never lost."""

import json
import shutil
import zipfile
from unittest import mock

import numpy as np
import pytest
import xarray as xr
import zarr
from support import runs

from dishsweep import DishsweepError, open_survey
from dishsweep.errors import DishsweepWarning
from dishsweep.store.checksums import damage

FIXTURES = runs.ROOT / "tests/fixtures"
pytestmark = [
    pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning"),
    pytest.mark.filterwarnings("ignore::zarr.errors.UnstableSpecificationWarning"),
    pytest.mark.filterwarnings("ignore:.*old definition"),
]


def slow(*values):
    """Return a test case that is left to `make test-slow`."""
    return pytest.param(*values, marks=pytest.mark.slow)


def add_alone(store, **options):
    """This replaces the root's attributes."""
    xr.Dataset({"margin": xr.open_zarr(store).gain_dbi - 3}).to_zarr(store, mode="a", **options)


def add_unconsolidated(store):
    add_alone(store, consolidated=False)


def add_and_write_all_again(store):
    """This deletes the chunks that hold only NaN."""
    data = xr.open_zarr(store).load()
    data.assign(margin=data.gain_dbi - 3).to_zarr(store, mode="a")


def add_with_zarr(store):
    """This leaves the new array out of the consolidated metadata."""
    group = zarr.open_group(store, mode="a")
    gain = group["gain_dbi"]
    group.create_array("margin", data=gain[...] - 3, dimension_names=gain.metadata.dimension_names)
    group.attrs["author"] = "me"
    gain.attrs["note"] = "measured too"


def add_attribute(store):
    zarr.open_group(store, mode="a").attrs["author"] = "me"


def add_file(store):
    (store / "weight/notes.txt").write_text("mine")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run_again(folder, changes=None):
    """Return the run, and what it told the user."""
    with mock.patch.object(runs.Silent, "note") as note:
        run = runs.Inline(runs.write_config(folder.parent, changes), folder)
    return run, " ".join(call.args[0] for call in note.call_args_list)


def assert_has_the_margin(path, before, capsys):
    after = open_survey(path).dataset
    xr.testing.assert_equal(after.drop_vars("margin"), before)
    np.testing.assert_array_equal(after.margin, before.gain_dbi - 3)
    assert after.attrs["config"] == before.attrs["config"]
    assert runs.command("verify", path) == 0
    assert "your own, which are not checked: variable margin" in capsys.readouterr().out


@pytest.mark.parametrize(
    "add", [add_alone, slow(add_unconsolidated), slow(add_and_write_all_again), slow(add_with_zarr)]
)
def test_an_added_variable_is_opened_named_packed_and_left_alone(small, add, capsys):
    before = open_survey(small).dataset
    add(small / "survey.zarr")
    files = contents(small / "survey.zarr")
    assert_has_the_margin(small, before, capsys)
    assert runs.command("archive", small, small.parent / "a.zip") == 0
    assert_has_the_margin(small.parent / "a.zip", before, capsys)
    run, _ = run_again(small)
    assert "aggregate" not in run.due
    assert runs.command("prune", small) == 0
    assert contents(small / "survey.zarr") == files


def test_added_attributes_and_files_are_named_and_packed(small, capsys):
    add_with_zarr(small / "survey.zarr")
    add_file(small / "survey.zarr")
    archive = small.parent / "a.zip"
    assert runs.command("archive", small, archive) == 0
    assert runs.command("verify", archive) == 0
    assert "variable margin; attributes author, gain_dbi.note; file weight/notes.txt." in capsys.readouterr().out
    data = open_survey(archive).dataset
    assert (data.attrs["author"], data.gain_dbi.attrs["note"]) == ("me", "measured too")


@pytest.mark.parametrize("add", [slow(add_alone), add_attribute, slow(add_file)])
def test_a_new_survey_sets_the_old_one_aside(small, add):
    kept = {}
    for number in (1, 2):
        add(small / "survey.zarr")
        path = small / f"survey-with-additions-{number}.zarr"
        kept[path] = contents(small / "survey.zarr")
        _, told = run_again(small, {"name": f"run {number}"})
        assert str(path) in told
    assert "margin" not in open_survey(small).dataset
    _, told = run_again(small)
    assert "kept" not in told
    assert {path: contents(path) for path in small.glob("survey-*")} == kept
    assert open_survey(small / "survey-with-additions-1.zarr").dataset.attrs["name"] == "small"


def change_a_number(store):
    zarr.open_array(store / "gain_dbi", mode="a")[0, 0, 0, 0, 0] = 99


def change_the_units(store):
    zarr.open_array(store / "gain_dbi", mode="a").attrs["units"] = "dBd"


def scale_a_variable(store):
    zarr.open_array(store / "gain_dbi", mode="a").attrs["scale_factor"] = 2


def change_the_config(store):
    zarr.open_group(store, mode="a").attrs["config"] = "{}"


def change_the_consolidated_metadata(store):
    root = json.loads((store / "zarr.json").read_text())
    root["consolidated_metadata"]["metadata"]["gain_dbi"]["attributes"]["units"] = "dBd"
    (store / "zarr.json").write_text(json.dumps(root))


def delete_a_chunk(store):
    next(store.glob("gain_dbi/c.*")).unlink()


def delete_the_checksums(store):
    (store / "checksums.json").unlink()


def delete_the_root(store):
    (store / "zarr.json").unlink()


@pytest.mark.parametrize(
    "harm",
    [
        slow(change_a_number),
        slow(change_the_units),
        slow(scale_a_variable),
        slow(change_the_config),
        slow(change_the_consolidated_metadata),
        delete_a_chunk,
        slow(delete_the_checksums),
        slow(delete_the_root),
    ],
)
def test_damage_beside_an_addition_is_found_and_loses_nothing(small, harm):
    add_and_write_all_again(small / "survey.zarr")
    harm(small / "survey.zarr")
    files = contents(small / "survey.zarr")
    assert "damaged file(s)" in runs.command("verify", small)
    with pytest.raises(DishsweepError, match=r"survey\.zarr"):
        open_survey(small)
    _, told = run_again(small)
    assert "variable margin" in told
    assert contents(small / "survey-with-additions-1.zarr") == files
    assert runs.command("verify", small) == 0


@pytest.mark.parametrize("harm", [slow(delete_a_chunk), delete_the_checksums, slow(delete_the_root)])
def test_damage_alone_sets_nothing_aside(small, harm):
    harm(small / "survey.zarr")
    run, _ = run_again(small)
    assert "aggregate" in run.due
    assert list(small.glob("survey-*")) == []


@pytest.mark.parametrize("name", [slow("zarr.json"), "gain_dbi/zarr.json"])
def test_no_flipped_bit_in_the_metadata_passes_for_an_addition(small, name):
    file = small / "survey.zarr" / name
    whole = file.read_bytes()
    for position in np.linspace(0, len(whole) - 1, 100, dtype=int):
        flipped = bytearray(whole)
        flipped[position] ^= 1
        file.write_bytes(flipped)
        assert damage(small / "survey.zarr") == [f"{file} fails its checksum"], position


def test_variables_that_do_not_fit_do_not_stop_a_survey_from_opening(small):
    group = zarr.open_group(small / "survey.zarr", mode="a")
    group.create_array("unnamed", data=np.arange(3))
    group.create_array("too_long", data=np.arange(7), dimension_names=["defocus"])
    with pytest.warns(DishsweepWarning, match="too_long"):
        data = open_survey(small).dataset
    assert data.unnamed.values.tolist() == [0, 1, 2]
    assert data.sizes["defocus"] == 2


def test_a_file_that_has_the_name_of_an_archives_own_is_not_dropped(small):
    (small / "survey.zarr/metrics.csv").write_text("mine")
    assert "metrics.csv is your own" in runs.command("archive", small, small.parent / "a.zip")


def unpacked(name, folder):
    with zipfile.ZipFile(FIXTURES / name) as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize("add", [slow(add_and_write_all_again), add_with_zarr])
@pytest.mark.parametrize("name", [slow("format-1.zip"), "format-2.zip", slow("format-2-study.zip")])
def test_a_released_survey_takes_additions_too(tmp_path, name, add, capsys):
    store = unpacked(name, tmp_path / "old")
    add(store)
    assert_has_the_margin(store, open_survey(FIXTURES / name).dataset, capsys)
    change_the_config(store)
    assert "zarr.json fails its checksum" in runs.command("verify", store)


@pytest.mark.slow
def test_the_replaced_attributes_of_a_released_survey_come_from_the_records_of_its_run(tmp_path, monkeypatch, capsys):
    before = open_survey(FIXTURES / "format-2.zip").dataset
    store = unpacked("format-2.zip", tmp_path / "out/survey.zarr")
    for name in ("basis", "archive.json", "config.json", "metrics.csv"):
        shutil.move(store / name, tmp_path / "out")
    (tmp_path / "out/archive.json").unlink()
    add_alone(store)
    assert "has lost the survey's attributes" in runs.command("verify", store)

    work = tmp_path / "out/.dishsweep"
    work.mkdir()
    plan = {
        "config": json.dumps(json.loads(before.attrs["config"]) | {"cluster": {}}),
        "warnings": json.loads(before.attrs["warnings"]),
        "keys": {"aggregate": before.attrs["results_key"]},
        "study": "",
    }
    (work / "plan.json").write_text(json.dumps(plan))
    (work / "summary.txt").write_text("")
    versions = json.loads(before.attrs["versions"])
    monkeypatch.setattr("dishsweep.store.first_release.version", versions.get)
    monkeypatch.setattr("platform.python_version", lambda: versions["python"])
    assert runs.command("archive", store, tmp_path / "a.zip") == 0
    shutil.rmtree(tmp_path / "out")
    assert_has_the_margin(tmp_path / "a.zip", before, capsys)
