"""This module reads a file into a validated `Config`, or reports each of its problems on one line."""

import re
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from dishsweep.config.models import Config
from dishsweep.config.source import Key, Source, read_yaml
from dishsweep.config.units import Section
from dishsweep.errors import DishsweepError

_CHOOSERS = ("model", "layout", "method", "kind")  # The value of such a key chooses the model of its section.
_MOST_PROBLEMS = 20  # An error lists no more problems than this, so that it fits on a screen.


def read_config(path: Path, overrides: dict[str, Any] | None = None) -> tuple[dict[str, Any], Source]:
    """Return a file's config as plain data, and its source. `overrides` replace its values, key by key at any depth."""
    data, source = read_yaml(path)
    data = _merged(tidied(data), tidied(overrides or {}))
    return _merged({"name": path.stem}, data), source


def validate(data: dict[str, Any], source: Source) -> Config:
    """Return the `Config` of plain data, or raise a DishsweepError with one line for each problem."""
    try:
        return Config.model_validate(data)
    except ValidationError as error:
        problems = [source.describe(*_explain(details, data)) for details in error.errors()[:_MOST_PROBLEMS]]
        distinct_problems = dict.fromkeys(problems)
        raise DishsweepError("\n".join(distinct_problems)) from None


def _merged(base: Any, changes: Any) -> Any:
    """Return `base` with `changes` applied. Two dicts are merged key by key, and anything else is replaced."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def tidied(data: Any) -> Any:
    """Return the data without its null keys, and with the words that choose a model in lower case.

    An unknown key stays even if it is null, so that it is reported.
    """
    if isinstance(data, list):
        return [tidied(item) for item in data]
    if not isinstance(data, dict):
        return data
    kept = {}
    for key, value in data.items():
        if value is None and key in _known_keys():
            continue
        if key in _CHOOSERS and isinstance(value, str):
            kept[key] = value.lower()
        else:
            kept[key] = tidied(value)
    return kept


@cache
def _known_keys() -> frozenset[str]:
    """Return the names of the keys of all the sections."""
    sections = [Section]
    keys: set[str] = set()
    while sections:
        section = sections.pop()
        keys |= section.model_fields.keys()
        sections += section.__subclasses__()
    return frozenset(keys)


def _key(location: tuple[str | int, ...], data: Any) -> Key:
    """Return the config key of an error's location.

    Pydantic's location also names the branch of each union: a model's name such as `square`, or a tag such as `<list>`.
    The user did not write these as keys, so they are left out.
    """
    key = []
    follows_model_name = False  # A real key may then have the model's name, as `file` has.
    for part in location:
        if not follows_model_name and _is_model_name(part, data):
            follows_model_name = True
            continue
        follows_model_name = False
        if isinstance(part, str) and re.fullmatch(r"<\w+>|\[key\]", part):
            continue
        key.append(part)
        data = _child(data, part)
    return tuple(key)


def _is_model_name(part: str | int, section: Any) -> bool:
    return isinstance(section, dict) and part in [section.get(chooser) for chooser in _CHOOSERS]


def _child(data: Any, part: str | int) -> Any:
    """Return the item of a dict or a list, or None if there is no such item."""
    if isinstance(data, dict):
        return data.get(part)
    if isinstance(data, list) and isinstance(part, int) and 0 <= part < len(data):
        return data[part]
    return None


def _explain(details: ErrorDetails, data: dict[str, Any]) -> tuple[Key, str]:
    """Return the key of one of pydantic's errors, and the problem in plain words."""
    key = _key(details["loc"], data)
    context = details.get("ctx", {})
    found = repr(details["input"])[:50]
    match details["type"]:
        case "extra_forbidden":
            return key, _explain_unknown_key(key[-1])
        case "missing":
            return key, "is missing; add it"
        case "value_error":
            return key, str(context["error"])
        case "union_tag_invalid":
            chooser = context["discriminator"].strip("'")
            return (*key, chooser), f"{context['tag']!r} is unknown; use one of {context['expected_tags']}"
        case "union_tag_not_found":
            chooser = context["discriminator"].strip("'")
            return (*key, chooser), "is missing; add it"
        case "model_type" | "model_attributes_type" | "dict_type":
            return key, f"should hold `key: value` pairs, not {found}"
        case "tuple_type" | "list_type":
            return key, f"should be a list, as in [a, b], not {found}"
        case "float_parsing" | "finite_number" | "float_type":
            return key, f"should be a finite number, such as 2 or 0.5, not {found}"
    # Pydantic writes, for example, "Input should be a valid integer, unable to parse string as an integer".
    demand = details["msg"].replace("Input should", "should").split(", unable")[0]
    return key, f"{demand}, not {found}"


def _explain_unknown_key(name: str | int) -> str:
    if name in _known_keys():
        return "is an unknown key here; check its indentation, and the section that it belongs to"
    nearest = get_close_matches(str(name).lower(), _known_keys(), n=1, cutoff=0.7)
    if nearest:
        return f"is an unknown key; did you mean {nearest[0]}?"
    return "is an unknown key; remove it"
