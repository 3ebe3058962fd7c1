"""A survey opens however it was zipped or unzipped, and a URL is refused."""

import shutil
import zipfile
from pathlib import Path

import pytest
from support import pattern_files, runs

from dishsweep import DishsweepError, open_survey
from dishsweep.store.folder import refuse_url


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Return a results folder that has an input file. Its archive lies beside it."""
    folder = tmp_path_factory.mktemp("locations")
    (folder / "a.cut").write_text(pattern_files.cut(pattern_files.analytic()))
    runs.survey_of(folder, {"feed.element": {"model": "file", "path": "a.cut"}})
    assert runs.command("archive", folder / "out", folder / "out.zip") == 0
    return folder / "out"


def litter(folder):
    """Add what macOS adds."""
    for path in list(folder.rglob("*")):
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\26\7")
        (path.parent / ".DS_Store").write_bytes(b"\0")
    (folder / "__MACOSX/survey.zarr").mkdir(parents=True)
    (folder / "__MACOSX/survey.zarr/._zarr.json").write_bytes(b"\0\5\26\7")


@pytest.mark.parametrize(
    "form",
    [
        pytest.param("folder", marks=pytest.mark.slow),
        pytest.param("zip", marks=pytest.mark.slow),
        "zip with an outer folder",
    ],
)
@pytest.mark.parametrize("kind", ["results", pytest.param("archive", marks=pytest.mark.slow)])
def test_every_command_takes_it(original, tmp_path, kind, form, capsys):
    path = tmp_path / "outer/my paper"
    if kind == "results":
        shutil.copytree(original, path)
    else:
        shutil.unpack_archive(original.with_suffix(".zip"), path)
    litter(path)
    if form != "folder":
        zipped_folder = path if form == "zip" else path.parent
        path = Path(shutil.make_archive(tmp_path / "by hand", "zip", zipped_folder))

    survey = open_survey(path)
    expected = open_survey(original)
    assert survey.dataset.identical(expected.dataset)
    assert survey.beam().field(1, 0).tolist() == expected.beam().field(1, 0).tolist()
    assert runs.command("verify", path) == 0
    assert "your own" not in capsys.readouterr().out
    assert runs.command("beam", path, "--plot", tmp_path / "a.png") == 0
    assert runs.command("export", path, tmp_path / "a.cut") == 0
    assert runs.command("archive", path, tmp_path / "again.zip") == 0
    with zipfile.ZipFile(tmp_path / "again.zip") as again, zipfile.ZipFile(original.with_suffix(".zip")) as first:
        assert again.namelist() == first.namelist()


def test_a_run_ignores_the_files_that_macos_adds(small):
    litter(small)
    assert runs.Inline(small.parent / "survey.yaml", small).tasks == []
    runs.Inline(runs.write_config(small.parent, {"name": "second"}), small)
    assert list(small.glob("survey-*")) == []


def test_damage_in_a_zipped_results_folder_is_found(small, tmp_path):
    next(small.glob("basis/*/field/c.*")).unlink()
    assert "field/c.0.0.0.0 is missing" in runs.command("verify", shutil.make_archive(tmp_path / "a", "zip", small))


def test_a_zip_of_several_surveys_or_of_none_is_refused(original, tmp_path):
    for name in ("one", "two"):
        shutil.copytree(original, tmp_path / "both" / name)
    with pytest.raises(DishsweepError, match=r"several surveys \(one/survey.zarr, two/survey.zarr\)"):
        open_survey(shutil.make_archive(tmp_path / "both", "zip", tmp_path / "both"))
    with pytest.raises(DishsweepError, match="holds no finished survey"):
        open_survey(shutil.make_archive(tmp_path / "none", "zip", original / "inputs"))


@pytest.mark.parametrize("url", ["s3://bucket/survey", "https://127.0.0.1/a.zip", "simplecache::s3://bucket/a"])
def test_a_url_is_refused(url):
    with pytest.raises(DishsweepError, match="URLs are not supported"):
        open_survey(url)
    assert runs.command("verify", url).startswith(f"{url}: URLs are not supported")


@pytest.mark.parametrize("path", ["C:/results", "c:\\results", "results/s3:/a", "12:30"])
def test_a_path_is_not_a_url(path):
    assert refuse_url(path) is None
