"""The code base keeps its rules, and its files stay in step."""

import ast
import graphlib
import json
import re
import subprocess
import sys
import tomllib

import jsonschema
import pytest
import yaml
from support import runs

import dishsweep
from dishsweep.config import reference
from dishsweep.metrics.catalogue import METRICS, STATUSES

SOURCE = runs.ROOT / "src"
PROJECT = tomllib.loads((runs.ROOT / "pyproject.toml").read_text())["project"]


def read(name):
    return (runs.ROOT / name).read_text(encoding="utf-8")


def imports():
    """Return what each module imports anywhere, inside functions too."""
    files = {
        ".".join(p.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): p for p in SOURCE.rglob("*.py")
    }
    found = {}
    for module, path in files.items():
        found[module] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                found[module] |= {name if name in files else node.module for name in names}
    return found


def test_the_physics_imports_nothing_of_the_pipeline():
    layers = {"optics": ["optics"], "metrics": ["optics", "metrics"], "synthesis": ["optics", "metrics", "synthesis"]}
    for module, names in imports().items():
        if (layer := [*module.split("."), ""][1]) in layers:
            for top, *rest in (name.split(".") for name in names):
                outside = top in ("numpy", "scipy", "clarabel", "shapely") or top in sys.stdlib_module_names
                assert outside or (top == "dishsweep" and rest[0] in layers[layer]), module
    code = "import sys, dishsweep.synthesis; print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    )
    assert not loaded & {"dask", "zarr", "snakemake", "matplotlib", "pydantic", "xarray", "shapely"}


def test_no_import_cycles():
    graph = imports() | {"dishsweep": set()}  # the package itself loads `open_survey` only on request
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(graph)


def test_environment_and_constraints_follow_pyproject():
    conda = [entry for entry in yaml.safe_load(read("environment.yml"))["dependencies"] if isinstance(entry, str)]
    assert conda == ["python>=3.11", "pip", *PROJECT["dependencies"]]
    pinned = {line.split("==")[0].lower().replace("_", "-") for line in read("constraints.txt").splitlines()}
    wanted = [
        *PROJECT["dependencies"],
        *(name for extra in PROJECT["optional-dependencies"].values() for name in extra),
    ]
    assert {re.split("[>=]", name)[0] for name in wanted} <= pinned


def test_the_config_reference_and_schema_are_current():
    assert read("docs/config.md") == reference.markdown(), "run `make docs`"
    assert json.loads(read("config/schema.json")) == reference.schema(), "run `make docs`"


@pytest.mark.parametrize("path", sorted(runs.ROOT.glob("config/**/*.yaml")), ids=lambda path: path.name)
def test_the_schema_accepts_our_configs_and_finds_a_wrong_key(path):
    validator, config = (
        jsonschema.Draft202012Validator(reference.schema()),
        yaml.safe_load(path.read_text(encoding="utf-8")),
    )
    validator.validate(config)
    assert not validator.is_valid(config | {"colour": "red"})


def test_the_format_page_names_every_column_and_status():
    assert [name for name in [*METRICS, *STATUSES] if f"`{name}`" not in read("docs/data-format.md")] == []


def test_links_lead_somewhere():
    for page in [runs.ROOT / "README.md", runs.ROOT / "config/README.md", *runs.ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_citation_has_the_version():
    assert yaml.safe_load(read("CITATION.cff"))["version"] == dishsweep.__version__


ROOMS = "errors bundle optics metrics synthesis formats ground config design store advice stored "
ROOMS += "report display recommendation survey_beam survey readers cluster pipeline commands cli"


def test_each_package_uses_only_those_before_it():
    order = ROOMS.split()
    for module, names in imports().items():
        if (room := [*module.split("."), ""][1]) not in ("", "__main__"):
            used = {name.split(".")[1] for name in names if name.startswith("dishsweep.")}
            assert used <= set(order[: order.index(room) + 1]), module
            assert room != "cluster" or used <= {"errors", "config", "cluster"}, module
