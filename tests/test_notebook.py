"""The notebook runs in a real kernel, and gives the paper's result."""

import json

import nbformat
import pytest
from nbclient import NotebookClient
from support import runs
from traitlets.config import Config

NOTEBOOK = runs.ROOT / "docs/defocus.ipynb"


def execute(cells, folder, monkeypatch):
    """Return the outputs of each code cell. The kernel keeps its own files in `folder`."""
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(folder / name))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    client = NotebookClient(
        nbformat.v4.new_notebook(cells=cells),
        kernel_name="python3",
        timeout=600,
        resources={"metadata": {"path": str(folder)}},
        config=Config({"KernelManager": {"ip": "127.0.0.1"}}),
    )
    return [cell.outputs for cell in client.execute().cells if cell.cell_type == "code"]


def pictures(outputs):
    return sum("image/png" in output.get("data", {}) for output in outputs)


def test_the_notebook_stores_no_outputs():
    notebook = nbformat.read(NOTEBOOK, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.slow
def test_the_notebook_gives_the_papers_result(tmp_path, monkeypatch):
    question = """
import json
print(json.dumps([focused.metrics, defocused.metrics, one_idle.metrics, survey.recommendation.meets_goal]))
"""
    cells = [*nbformat.read(NOTEBOOK, 4).cells, nbformat.v4.new_code_cell(question)]
    *outputs, (answer,) = execute(cells, tmp_path, monkeypatch)
    focused, defocused, one_idle, meets_goal = json.loads(answer.text)

    # These values come from a separate direct sum.
    assert focused["gain_dbi"] == pytest.approx(36.468, abs=0.03)
    assert defocused["gain_dbi"] == pytest.approx(36.078, abs=0.03)
    assert focused["effective_elements"] == pytest.approx(1.00, rel=0.03)
    assert defocused["effective_elements"] == pytest.approx(7.57, rel=0.03)
    assert defocused["taper_db"] < focused["taper_db"]

    assert one_idle["taper_db"] - defocused["taper_db"] == pytest.approx(40)
    assert one_idle["effective_elements"] == pytest.approx(defocused["effective_elements"], rel=0.03)
    assert one_idle["gain_dbi"] == pytest.approx(defocused["gain_dbi"], abs=0.05)
    assert meets_goal

    streams = [output for cell in outputs for output in cell if output.output_type == "stream"]
    assert [stream.text for stream in streams if stream.name == "stderr"] == []
    assert "Effective elements: 1.0 to 7.6\nGain lost: 0.4 dB\n" in "".join(stream.text for stream in streams)
    # The first two pictures are shown before pyplot has drawn anything, and the last two after.
    assert [pictures(cell) for cell in outputs] == [0, 1, 1, 1, 0, 0, 1, 1]
