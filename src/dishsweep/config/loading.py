"""From a file to a validated `Config`, or to one line for each thing that is wrong with it."""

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

_CHOOSERS = ("model", "layout", "method", "kind")
_MOST_PROBLEMS = 20


def read_config(path: Path, overrides: dict[str, Any] | None = None) -> tuple[dict[str, Any], Source]:
    """The config in a file, as plain data. `overrides` replace its values, key by key at any depth."""
    data, source = read_yaml(path)
    return _merged({"name": path.stem}, _merged(tidied(data), tidied(overrides or {}))), source


def validate(data: dict[str, Any], source: Source) -> Config:
    try:
        return Config.model_validate(data)
    except ValidationError as error:
        problems = [source.describe(*_explain(details, data)) for details in error.errors()[:_MOST_PROBLEMS]]
        raise DishsweepError("\n".join(dict.fromkeys(problems))) from None


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def tidied(data: Any) -> Any:
    """Without the keys that are `null`, and with the words that choose a model in lower case."""
    if isinstance(data, list):
        return [tidied(item) for item in data]
    if not isinstance(data, dict):
        return data
    return {
        key: value.lower() if key in _CHOOSERS and isinstance(value, str) else tidied(value)
        for key, value in data.items()
        if value is not None or key not in _known_keys()
    }


@cache
def _known_keys() -> frozenset[str]:
    """The keys of every section."""
    sections, keys = [Section], set[str]()
    while sections:
        section = sections.pop()
        keys |= section.model_fields.keys()
        sections += section.__subclasses__()
    return frozenset(keys)


def _key(location: tuple[str | int, ...], data: Any) -> Key:
    """Pydantic's location without the names that it gives to the branches of a union."""
    key, chosen = [], False
    for part in location:
        branch = not chosen and isinstance(data, dict) and part in [data.get(name) for name in _CHOOSERS]
        if branch or (isinstance(part, str) and re.fullmatch(r"<\w+>|\[key\]", part)):
            chosen = branch
            continue
        key.append(part)
        inside = (isinstance(data, dict) and part in data) or (isinstance(data, list) and part in range(len(data)))
        data, chosen = data[part] if inside else None, False
    return tuple(key)


def _explain(details: ErrorDetails, data: dict[str, Any]) -> tuple[Key, str]:
    key, context, found = _key(details["loc"], data), details.get("ctx", {}), repr(details["input"])[:50]
    match details["type"]:
        case "extra_forbidden":
            nearest = get_close_matches(str(key[-1]).lower(), _known_keys() - {key[-1]}, 1, 0.7)
            if key[-1] in _known_keys():
                return (key, "is an unknown key here; check its indentation, and the section that it belongs to")
            return key, "is an unknown key; " + (f"did you mean {nearest[0]}?" if nearest else "remove it")
        case "missing":
            return key, "is missing; add it"
        case "value_error":
            return key, str(context["error"])
        case "union_tag_invalid":
            chooser = context["discriminator"].strip("'")
            return (*key, chooser), f"{context['tag']!r} is unknown; use one of {context['expected_tags']}"
        case "union_tag_not_found":
            return (*key, context["discriminator"].strip("'")), "is missing; add it"
        case "model_type" | "model_attributes_type" | "dict_type":
            return key, f"should hold `key: value` pairs, not {found}"
        case "tuple_type" | "list_type":
            return key, f"should be a list, as in [a, b], not {found}"
        case "float_parsing" | "finite_number" | "float_type":
            return key, f"should be a finite number with a decimal point, not {found}"
    return key, f"{details['msg'].replace('Input should', 'should').split(', unable')[0]}, not {found}"
