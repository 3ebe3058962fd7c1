import os
import shutil
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

pytest.register_assert_rewrite("support")

from support import runs  # noqa: E402

threadpool_limits(1)


@pytest.fixture(scope="session")
def reference_data():
    """Real GRASP runs and feed patterns. Their licences keep them out of this repository."""
    folder = Path(os.environ.get("DISHSWEEP_REFERENCE_DATA", runs.ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the GRASP runs and real pattern files are not here; set DISHSWEEP_REFERENCE_DATA")
    return folder


@pytest.fixture(scope="session")
def _small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    runs.survey_of(folder)
    return folder


@pytest.fixture
def small(_small, tmp_path):
    """A finished small survey to do with as one likes: tmp_path/survey.yaml and its results in tmp_path/out."""
    shutil.copytree(_small, tmp_path, dirs_exist_ok=True)
    return tmp_path / "out"


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The results of runs.LONGER, with no cluster and no fault."""
    folder = tmp_path_factory.mktemp("undisturbed")
    runs.survey_of(folder, runs.LONGER)
    return folder / "out"
