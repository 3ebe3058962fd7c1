"""The docstrings of the public names are complete, their examples run, and docs/api.md follows them."""

import dataclasses
import doctest
import inspect
import runpy
import shutil
from types import SimpleNamespace

import pytest
from support import runs

import dishsweep

generator = SimpleNamespace(**runpy.run_path(runs.ROOT / "docs/make_api.py"))
NAMES = {f"{module}.{name}": thing for module in generator.MODULES for name, thing in generator.public_names(module)}
METHODS = {
    f"{owner}.{name}": method for owner, thing in NAMES.items() for name, method in generator.public_methods(thing)
}
EVERYTHING = NAMES | METHODS


def run_examples(name):
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(EVERYTHING[name]), {}, name, None, 0)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert result.failed == 0, "".join(report)
    return result.attempted


def names_in(thing, *sections):
    entries = [entry for section in sections for entry in generator.parsed(thing)[section]]
    return {name.strip(" *") for entry in entries for name in entry.name.split(",")}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """This folder has the example files, and the survey that the example of `run` writes."""
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(runs.ROOT / "config/examples", folder / "config/examples")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run_examples("dishsweep.run")
    return folder


@pytest.mark.parametrize("name", EVERYTHING)
def test_the_examples_run(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    attempted = run_examples(name)
    assert attempted or name in METHODS, "a public name needs Examples"


@pytest.mark.parametrize("name", EVERYTHING)
def test_every_parameter_is_named(name):
    thing = EVERYTHING[name]
    assert generator.parsed(thing)["Summary"]
    if inspect.isclass(thing) and not generator.parsed(thing)["Parameters"]:  # only dishsweep makes such objects
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        assert {field.name for field in fields if not field.name.startswith("_")} <= names_in(thing, "Attributes")
    else:
        wanted = {argument.name for argument in generator.arguments(thing)}
        assert names_in(thing, "Parameters", "Other Parameters") == wanted


def test_the_attributes_that_are_listed_exist(folder):
    survey = dishsweep.open_survey(folder / "results/small")
    for thing in (survey, survey.beam(), survey.recommendation):
        listed = names_in(type(thing), "Attributes")
        assert listed
        assert [name for name in listed if not hasattr(thing, name)] == []


def test_the_reference_is_current():
    assert (runs.ROOT / "docs/api.md").read_text(encoding="utf-8") == generator.markdown(), "run `make docs`"
