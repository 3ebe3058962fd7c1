"""The stores have the documented format, damage to them is always reported, and old archives still open."""

import json
import shutil
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from support import pattern_files, runs, witness

from dishsweep import DishsweepError, open_survey
from dishsweep.metrics.catalogue import METRICS
from dishsweep.store import survey_store
from dishsweep.store.arrays import Group, dimensions_of, take
from dishsweep.store.datasets import open_dataset

FORMAT_1 = runs.ROOT / "tests/fixtures/format-1.zip"


def flip(path, position=0.5):
    """Flip one bit of a file, at a `position` from 0 (its start) to 1 (its end)."""
    data = bytearray(path.read_bytes())
    data[int(len(data) * position)] ^= 1
    path.write_bytes(data)


def test_plain_xarray_reads_every_store_with_units_and_no_warning(small):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        survey, *bases = (xr.open_zarr(path).load() for path in [small / "survey.zarr", *small.glob("basis/*.zarr")])
    assert survey.weight.dims == ("synthesis", "frequency", "defocus", "scan_theta", "scan_phi", "element")
    assert {"element_x", "element_y"} <= set(survey.weight.coords)
    assert survey.attrs["format_version"] == 2
    assert all("units" in variable.attrs for store in (survey, *bases) for variable in store.variables.values())

    basis = next(basis for basis in bases if basis.attrs["defocus_wl"] == 0.5).sel(elevation=2, method="nearest")
    azimuth = np.radians(basis.azimuth.values)
    elevation = np.radians(basis.elevation.item())
    u = np.cos(elevation) * np.sin(azimuth)
    v = np.full_like(azimuth, np.sin(elevation))
    w = np.cos(elevation) * np.cos(azimuth)
    directions = np.column_stack([u, v, w])
    positions = np.column_stack([basis.element_x, basis.element_y])
    exact = witness.field(directions, positions, diameter=12, focal_length=5.4, defocus=0.5, edge_diffraction=True)
    assert witness.error_db(basis.field.values, exact) < -80


def test_the_table_and_the_cuts_agree_with_the_store(small):
    table = pd.read_csv(small / "metrics.csv")
    survey = open_survey(small)
    assert list(table) == [
        "synthesis",
        "frequency_hz",
        "defocus_wl",
        "scan_theta_deg",
        "scan_phi_deg",
        "status",
        *METRICS,
    ]
    for row in table.itertuples():
        beam = survey.beam(row.synthesis, row.defocus_wl, row.scan_theta_deg, row.scan_phi_deg, row.frequency_hz)
        assert row.gain_dbi == pytest.approx(20 * np.log10(abs(beam.field(beam.theta_deg, 0)[0])), abs=1e-4)
    cut = survey.dataset.cut_co_dbi.sel(defocus=0.5, scan_theta=3, cut="scan").squeeze()
    np.testing.assert_allclose(10 ** (cut / 20), np.abs(beam.field(cut.cut_angle.values, 0)[0]), atol=1e-3)
    assert float(beam.pattern().co_dbi.max()) == pytest.approx(row.peak_gain_dbi, abs=0.02)


@pytest.mark.filterwarnings("ignore:.*old definition")
def test_parts_of_an_array_are_read_as_xarray_selects_them(small, monkeypatch):
    monkeypatch.setattr(survey_store, "_CHUNK_BYTES", 1000)
    runs.survey_of(small.parent, {"sweep.scan_theta_deg": [0, 1, 2], "name": "in chunks"})
    for place in (small / "survey.zarr", next(small.glob("basis/*.zarr")), zipfile.Path(FORMAT_1)):
        group = Group(place)
        theirs = open_dataset(group)
        for name in group.names:
            array = group[name]
            np.testing.assert_array_equal(take(array), theirs[name].values)
            some = {dimensions_of(array)[-1]: [array.shape[-1] - 1, 0], dimensions_of(array)[0]: 0}
            np.testing.assert_array_equal(take(array, some), theirs[name].isel(some).values)


def test_a_name_stays_text_in_the_table(tmp_path):
    runs.survey_of(tmp_path, {"synthesis": [{"method": "max_gain", "name": '=1+1,"x"'}]})
    assert set(pd.read_csv(tmp_path / "out/metrics.csv").synthesis) == {'\'=1+1,"x"'}


@pytest.mark.parametrize(
    "pattern",
    [
        "basis/*/field/c.*",
        "basis/*/overlap/c.*",
        "basis/*/azimuth/c.*",
        "basis/*/zarr.json",
        "basis/*/checksums.json",
        "survey.zarr/weight/c.*",
        "survey.zarr/gain_dbi/c.*",
        "survey.zarr/zarr.json",
        "survey.zarr/checksums.json",
        "metrics.csv",
    ],
)
@pytest.mark.parametrize("harm", ["flip", "delete"])
def test_damage_is_named_and_repaired(small, pattern, harm):
    shutil.copytree(small, small.parent / "before")
    victim = sorted(small.glob(pattern))[0]
    if harm == "flip":
        flip(victim)
    else:
        victim.unlink()
    assert str(victim) in runs.command("verify", small)
    if pattern != "metrics.csv":
        with pytest.raises(DishsweepError, match=victim.name):
            survey = open_survey(small)
            for defocus in (0, 0.5):
                survey.basis(defocus)
    damaged_planes = 1 if pattern.startswith("basis") else 0
    assert runs.Inline(small.parent / "survey.yaml", small).count("start_plane") == damaged_planes
    assert runs.command("verify", small) == 0
    runs.assert_same_numbers(small, small.parent / "before")


def test_a_damaged_chunk_is_all_that_is_computed_again(tmp_path):
    runs.survey_of(tmp_path, {"feed.array.size": [6, 6], "sweep.defocus": "0 m"})
    flip(next(tmp_path.glob("out/basis/*/field/c.1.*")))
    before = {path.name: path.stat().st_mtime_ns for path in tmp_path.glob("out/basis/*/field/c.*")}
    assert runs.Inline(tmp_path / "survey.yaml", tmp_path / "out").count("solve_batch") == 0
    again = [
        path.name for path in tmp_path.glob("out/basis/*/field/c.*") if path.stat().st_mtime_ns != before[path.name]
    ]
    assert again == ["c.1.0.0.0"]
    assert len(before) == 3


def test_a_damaged_batch_of_beams_is_solved_again(small):
    victim = next(small.glob(".dishsweep/beams/*.npz"))
    flip(victim)
    assert str(victim) in runs.command("verify", small)
    assert runs.Inline(small.parent / "survey.yaml", small).count("solve_batch") == 1


def test_plain_xarray_never_reads_damage_as_numbers(small):
    store = next(small.glob("basis/*.zarr"))
    chunk = next(store.glob("field/c.*"))
    flip(chunk)
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(store).field.load()
    chunk.unlink()
    assert np.isnan(xr.open_zarr(store).field.values).all()
    arrays = [json.loads(path.read_text()) for path in small.glob("**/*.zarr/*/zarr.json")]
    assert len(arrays) > 50
    assert all(array["codecs"][-1]["name"] == "crc32c" for array in arrays)


@pytest.mark.parametrize("flag", ["--basis", "--no-basis"])
def test_an_archive_stands_alone(tmp_path, flag):
    work = tmp_path / "work"
    work.mkdir()
    (work / "a.cut").write_text(pattern_files.cut(pattern_files.analytic()))
    survey = runs.survey_of(work, {"feed.element": {"model": "file", "path": "a.cut"}})
    expected = survey.synthesize({"method": "max_gain"}, 0.5, 1.7, 33)
    table = (work / "out/metrics.csv").read_bytes()
    assert runs.command("archive", work / "out", tmp_path / "a.zip", flag) == 0
    shutil.rmtree(work)
    archive = (tmp_path / "a.zip").rename(tmp_path / "moved [1].zip")
    archive.chmod(0o444)

    assert runs.command("verify", archive) == 0
    opened = open_survey(archive)
    assert opened.dataset.equals(survey.dataset)
    np.testing.assert_allclose(
        opened.synthesize({"method": "max_gain"}, 0.5, 1.7, 33).weights, expected.weights, atol=1e-4
    )
    assert xr.open_zarr(zarr.storage.ZipStore(archive)).gain_dbi.equals(survey.dataset.gain_dbi)
    with zipfile.ZipFile(archive) as packed:
        assert any(name.startswith("basis/") for name in packed.namelist()) == (flag == "--basis")
        assert packed.read("metrics.csv") == table


@pytest.mark.parametrize("seed", range(8))
def test_a_flipped_bit_in_an_archive_is_found(tmp_path, seed):
    archive = tmp_path / "a.zip"
    shutil.copy(FORMAT_1, archive)
    with zipfile.ZipFile(archive) as packed:
        member = packed.infolist()[np.random.default_rng(seed).integers(len(packed.infolist()))]
    data_start = member.header_offset + 30 + len(member.filename)  # a zip header has 30 bytes, and then the name
    middle = data_start + member.compress_size // 2
    flip(archive, (middle + 0.5) / archive.stat().st_size)
    assert "checksum" in runs.command("verify", archive)


def test_an_archive_that_is_cut_short_is_refused(tmp_path):
    (tmp_path / "a.zip").write_bytes(FORMAT_1.read_bytes()[:-3000])
    with pytest.raises(DishsweepError, match="cut short"):
        open_survey(tmp_path / "a.zip")


def test_format_1_still_opens_whole():
    with pytest.warns(UserWarning, match="old definition.*config.json"):
        survey = open_survey(FORMAT_1)
    assert "old definition" in survey.warnings[0]
    assert runs.command("verify", FORMAT_1) == 0
    assert survey.dataset.attrs["format_version"] == 1
    stored = survey.beam("max_gain", 0.5, 3)
    field = witness.field(
        witness.unit(np.radians([3]), 0),
        survey.design.antennas.positions,
        stored.weights,
        diameter=6,
        focal_length=3,
        defocus=0.5,
    )
    assert stored.metrics["gain_dbi"] == pytest.approx(20 * np.log10(abs(field[0, 0])), abs=1e-3)
    assert stored.field(3, 0)[0] == pytest.approx(field[0, 0], rel=1e-3)
    np.testing.assert_allclose(survey.synthesize({"method": "max_gain"}, 0.5, 3).weights, stored.weights, atol=1e-4)
    assert survey.beam("impossible", 0.5, 3).status == "infeasible"


@pytest.mark.filterwarnings("ignore:.*old definition")
def test_a_pattern_computed_again_for_an_old_survey_has_that_surveys_physics(capsys):
    """Its element is a file that names no frequency, with a phase centre, at two frequencies. It has no basis."""
    survey = open_survey(FORMAT_1.with_name("format-1-no-basis.zip"))
    for frequency in survey.dataset.frequency.values:
        stored = survey.beam("max_gain", 0.5, 3, 0, frequency)
        angles = survey.dataset.cut_angle.values
        cut = survey.stored_cuts(stored)[1][0]
        assert witness.error_db(np.abs(stored.field(angles, 0)[0]), 10 ** (cut / 20)) < -100
        power = np.abs(stored.weights) ** 2
        old_eirp = stored.metrics["gain_dbi"] + 10 * np.log10(power.sum() / power.max())
        assert stored.metrics["eirp_dbw"] == pytest.approx(old_eirp)
        new = survey.synthesize({"method": "max_gain"}, 0.5, 3, 0, frequency)
        assert new.metrics["gain_dbi"] == pytest.approx(stored.metrics["gain_dbi"], abs=1e-4)
        assert new.metrics["eirp_dbw"] < old_eirp - 0.5


@pytest.mark.parametrize("words", [("beam", "--plot", "a.png"), ("compare", "--out", "a.png"), ("archive", "a.zip")])
def test_the_commands_take_an_old_survey_and_say_that_it_is_old(tmp_path, monkeypatch, capsys, words):
    monkeypatch.chdir(tmp_path)
    assert runs.command(words[0], FORMAT_1, *words[1:]) == 0
    assert capsys.readouterr().err.startswith(f"Warning: {FORMAT_1}: its eirp_dbw is by the old definition")


def test_a_newer_format_is_refused_by_name(small):
    root = small / "survey.zarr/zarr.json"
    root.write_text(root.read_text().replace('"format_version": 2', '"format_version": 4'))
    for action in (lambda: open_survey(small), lambda: runs.Inline(small.parent / "survey.yaml", small)):
        with pytest.raises(DishsweepError, match="format version 4, and this dishsweep reads up to version 3"):
            action()
