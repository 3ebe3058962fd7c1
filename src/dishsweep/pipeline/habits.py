"""What a Snakemake command line asks for, and which config a workflow was given."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dishsweep.errors import DishsweepError

if TYPE_CHECKING:
    from dishsweep.design.study import Study

_LOOKING = (
    "--dry-run --dryrun --dag --rulegraph --filegraph --d3dag --summary --detailed-summary --lint --report --help"
)
_REQUIRED = {"frequency", "reflector", "feed"}


def only_looks(words: list[str]) -> bool:
    """Whether Snakemake, with these options, would run no job."""
    for word in (word.partition("=")[0] for word in words):
        if re.fullmatch(r"-[pqkrF]*[nSDlh][pqkrF]*|--list.*|--l[tciup]", word):
            return True
        if len(word) > 4 and any(option.startswith(word) for option in _LOOKING.split()):
            return True
    return False


def study_of(workflow: Any, config: dict[str, Any], default: Path) -> "Study":
    """The designs in a Snakefile's `config`, whether that came from the command line, `configfile:` or a `module`.

    Where it is that of a file, we read the file ourselves, for its lines, its folder, and none of YAML's guesses.
    """
    from snakemake.common.configfile import load_configfile

    from dishsweep.config.loading import tidied
    from dishsweep.config.source import Source
    from dishsweep.design.study import Study

    if len(workflow.config_settings.configfiles) > 1:
        raise DishsweepError("--configfile: give one file; configs are not merged")
    folder = Path.cwd()
    for file in map(Path, [*workflow.config_settings.configfiles, *reversed(workflow.configfiles)]):
        read = {key: value for key, value in load_configfile(file).items() if key != "out"}
        if _within(read, config) and ("feed" in read or not config.keys() >= _REQUIRED):
            return Study.from_file(file, _changes(read, config))
        if any(isinstance(part, dict) and part.get("feed", 0) == config.get("feed") for part in (read, *read.values())):
            folder = file.absolute().parent
    if workflow.modifier.is_main_snakefile() and not config.keys() >= _REQUIRED:
        return Study.from_file(default, config)
    if not config:
        raise DishsweepError("the module was given no config; add `config: config` to it")
    return Study.of(tidied(json.loads(json.dumps(config, default=str))), folder, Source("the workflow's config"))


def _within(part: Any, whole: Any) -> bool:
    """Whether every key of `part`, at any depth, is still in `whole`."""
    both = isinstance(part, dict) and isinstance(whole, dict)
    return not both or all(key in whole and _within(value, whole[key]) for key, value in part.items())


def _changes(before: Any, after: Any) -> Any:
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return after
    return {key: _changes(before.get(key), value) for key, value in after.items() if before.get(key) != value}
