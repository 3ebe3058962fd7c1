"""Find the config that a Snakemake workflow was given, and its results folder."""

import os
from pathlib import Path
from typing import Any

import yaml

from dishsweep.design.study import Study
from dishsweep.errors import DishsweepError

CONFIG_VARIABLE = "DISHSWEEP_CONFIG"
"""This environment variable names a config file for dishsweep to read, without Snakemake reading it first."""
OUT_VARIABLE = "DISHSWEEP_OUT"
"""This environment variable names the results folder of that config."""

_REQUIRED = {"frequency", "reflector", "feed"}  # a config is whole if it has these keys


def read_workflow_config(workflow: Any, config: dict[str, Any], default: Path | None) -> tuple[Study, str | None]:
    """Return the designs of a Snakefile's `config`, and the results folder if one is named.

    The config may come from the command line, from `configfile:`, or from the `config:` of a module.
    `default` is the file to use if there is no whole config. Within another workflow it is None.
    """
    if default is not None and os.environ.get(CONFIG_VARIABLE):
        if config:
            raise DishsweepError("the config is named already; leave out Snakemake's --config and --configfile")
        return Study.from_file(Path(os.environ[CONFIG_VARIABLE])), os.environ.get(OUT_VARIABLE)
    config = dict(config)
    out = config.pop("out", None)
    return _study_of(workflow, config, default), str(out) if out else None


def _study_of(workflow: Any, config: dict[str, Any], default: Path | None) -> Study:
    """Return the designs of a config that Snakemake has read.

    If the config came from a file, read that file again ourselves. Then errors can name its lines, paths start from
    its folder, and YAML's guesses (such as `no` for false) are avoided.
    """
    given_files = workflow.config_settings.configfiles
    if len(given_files) > 1:
        raise DishsweepError("--configfile: give one file; configs are not merged")
    is_whole = config.keys() >= _REQUIRED
    folder = Path.cwd()  # the paths in the config start from here, unless a file is found to hold its feed
    for file in map(Path, [*given_files, *reversed(workflow.configfiles)]):
        in_file = yaml.safe_load(file.read_text(encoding="utf-8").replace("\t", " ")) or {}
        in_file.pop("out", None)
        if _keys_are_in(in_file, config) and ("feed" in in_file or not is_whole):
            return Study.from_file(file, _changes(in_file, config))
        sections = [part for part in (in_file, *in_file.values()) if isinstance(part, dict)]
        if any("feed" in section and section["feed"] == config.get("feed") for section in sections):
            folder = file.absolute().parent
    if default is not None and not is_whole:
        return Study.from_file(default, config)
    if not config:
        raise DishsweepError("dishsweep's rules were given no config; add `configfile:`, or `config:` to the module")
    return Study.from_mapping(config, folder, "the workflow's config")


def _keys_are_in(part: Any, whole: Any) -> bool:
    """Return whether every key of `part`, at any depth, is still in `whole`."""
    if not (isinstance(part, dict) and isinstance(whole, dict)):
        return True
    return all(key in whole and _keys_are_in(value, whole[key]) for key, value in part.items())


def _changes(before: Any, after: Any) -> Any:
    """Return the keys of `after`, at any depth, whose values differ from those `before`."""
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return after
    return {key: _changes(before.get(key), value) for key, value in after.items() if before.get(key) != value}
