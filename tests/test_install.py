"""Installed from a wheel or from git, the same workflow runs anywhere."""

import site
import subprocess
import sys

import pytest
from support import runs


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy(tmp_path, small, source):
    package, environment = f"git+{runs.ROOT.as_uri()}", tmp_path / "an environment"
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, runs.ROOT], check=True)
        package = next(tmp_path.glob("*.whl"))
    elif not (runs.ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    # The dependencies are borrowed from here. That reads no .pth file, so the editable dishsweep stays out.
    (next(environment.glob("lib/*/site-packages")) / "borrowed.pth").write_text(site.getsitepackages()[0])
    python = environment / "bin/python"
    subprocess.run(
        [python, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--ignore-installed", package], check=True
    )
    assert str(environment) in runs.finished(python, "-c", "import dishsweep; print(dishsweep.__file__)", cwd=tmp_path)

    (folder := tmp_path / "my folder").mkdir()
    runs.finished(environment / "bin/dishsweep", "init", cwd=folder)
    output = runs.finished(environment / "bin/dishsweep", "run", "../survey.yaml", "--out", "my results", cwd=folder)
    assert "Best defocus" in output and (folder / "my results/report.html").exists()
    runs.assert_same_numbers(folder / "my results", small)
    code = "import dishsweep; print(dishsweep.run('../survey.yaml', 'by python', plots=False).beam().status)"
    assert runs.finished(python, "-c", code, cwd=folder).endswith("ok\n")
    words = ("run", "../survey.yaml", "--out", "by snakemake", "--no-plots", "--", "--quiet", "all")
    assert "Best defocus" in runs.finished(environment / "bin/dishsweep", *words, cwd=folder)
