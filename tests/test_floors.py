"""With the lowest version of each dependency, dishsweep gives the numbers that it gives with the pinned versions.

`make test-floors` installs those versions, and a wheel of this checkout, in .venv-floors. These tests run in the
pinned environment, and call the programs of the other one.
"""

import json
import os
import shutil
import sys

import numpy as np
import pytest
from packaging.version import Version
from support import runs

from dishsweep import open_survey

pytestmark = pytest.mark.floors

FLOORS = runs.ROOT / ".venv-floors"
BIN = FLOORS / "bin"

VERSIONS = """
import importlib.metadata, json

print(json.dumps({package.name: package.version for package in importlib.metadata.distributions()}))
"""

# This opens a survey both ways, and prints its gains as JSON.
READER = """
import json, sys
import xarray
import dishsweep

data = xarray.open_zarr(sys.argv[1] + "/survey.zarr", consolidated=False)
assert data.gain_dbi.equals(dishsweep.open_survey(sys.argv[1]).dataset.gain_dbi)
print(json.dumps(data.gain_dbi.where(data.status == "ok").values.tolist()))
"""


def finished(program, *words, cwd, code=0):
    """Run a program of the floors' environment, with no other copy of dishsweep in reach. Return its output."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["PATH"] = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    return runs.finished(BIN / program, *words, cwd=cwd, code=code, env=environment)


def assert_whole(out):
    """Check that the results in `out` have their plots and page, and that the floors' xarray reads their gains."""
    assert list(out.glob("plots/*.png")) and list(out.glob("plots/*.pdf"))
    assert "Plotly" in (out / "report.html").read_text(encoding="utf-8")
    finished("dishsweep", "verify", out, cwd=out)
    gains = json.loads(finished("python", "-c", READER, out, cwd=out).splitlines()[-1])
    data = open_survey(out).dataset
    np.testing.assert_array_equal(gains, data.gain_dbi.where(data.status == "ok"))


def assert_same_coupled_array(out, pinned):
    """Compare two surveys of config/examples/coupled_array.yaml."""
    found = open_survey(out).dataset
    expected = open_survey(pinned).dataset
    assert (found.status == expected.status).all()
    for name in ("weight", "gain_dbi", "sidelobe_db", "cross_pol_db", "eirp_dbw", "reflected_db"):
        np.testing.assert_allclose(*(data[name].sel(synthesis="max_gain") for data in (found, expected)), atol=1e-5)
    # A constrained search stops near its optimum, where rounding moves the weights even within one environment.
    # It is therefore held to what it maximizes, and to its limits.
    np.testing.assert_allclose(found.eirp_dbw, expected.eirp_dbw, atol=0.01)
    protected = found.sel(synthesis="protected")
    protected = protected.where(protected.status == "ok")
    assert protected.sidelobe_db.max() < -18 + 0.01
    assert protected.reflected_db.max() < -10 + 0.01


def test_the_environment_has_the_floors_and_its_own_dishsweep(tmp_path):
    listed = json.loads(finished("python", "-c", VERSIONS, cwd=tmp_path))
    installed = {name.lower().replace("_", "-"): Version(version) for name, version in listed.items()}
    for line in runs.finished(sys.executable, runs.ROOT / ".ci/floors.py").splitlines():
        name, floor = line.split("==")
        assert installed[name] == Version(floor), name
    assert str(FLOORS) in finished("python", "-c", "import dishsweep; print(dishsweep.__file__)", cwd=tmp_path)


def test_dishsweep_run_with_a_survey_that_is_large_enough_for_a_cluster(tmp_path, undisturbed):
    config = runs.write_config(tmp_path, runs.LONGER)
    finished("dishsweep", "run", config, "--out", "out", "--cores", "2", cwd=tmp_path)
    assert_whole(tmp_path / "out")
    runs.assert_same_numbers(tmp_path / "out", undisturbed)


def test_snakemake_in_a_checkout_with_pattern_files_s_parameters_and_limits(tmp_path):
    shutil.copy(runs.ROOT / "Snakefile", tmp_path)
    for name in ("workflow", "profiles", "config"):
        shutil.copytree(runs.ROOT / name, tmp_path / name)
    config = "config/examples/coupled_array.yaml"
    finished("snakemake", "--cores", "2", "--configfile", config, cwd=tmp_path)
    runs.Inline(tmp_path / config, tmp_path / "pinned")
    assert_whole(tmp_path / "results/coupled_array")
    assert_same_coupled_array(tmp_path / "results/coupled_array", tmp_path / "pinned")


def test_clarabel_which_a_survey_calls_only_when_our_own_solver_gives_up():
    finished("python", "-m", "pytest", "-p", "no:cacheprovider", "tests/test_cones.py", cwd=runs.ROOT)


def test_a_missing_argument_is_refused_in_a_line(tmp_path):
    assert "Missing argument" in finished("dishsweep", "beam", cwd=tmp_path, code=2)
