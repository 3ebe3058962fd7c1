"""`vary`: from its lists, ranges and groups to the plain data of each design."""

import copy
import itertools
import json
import math
import re
from collections.abc import Iterator
from typing import Any

from dishsweep.config.axes import Range, expand
from dishsweep.config.source import Source
from dishsweep.formats.quantities import NUMBER, parse_frequency, parse_length
from dishsweep.formats.text import plain_number

MOST_DESIGNS = 10_000
SECTIONS = ("reflector", "feed", "receiver")
_RIVALS = {"reflector.f_over_d": "focal_length", "reflector.focal_length": "f_over_d"}

Changes = dict[str, Any]
"""Values by their dotted keys."""


def combinations(data: dict[str, Any], source: Source) -> tuple[int, Iterator[Changes]]:
    """How many designs the config's `vary` gives, and each one's changes. The last axis runs fastest."""
    vary, axes, taken = data["vary"], [], list[str]()
    with source.naming(("vary",)):
        if not isinstance(vary, dict) or not vary:
            raise ValueError("should hold lines such as `feed.array.spacing: [0.5 lambda, 0.6 lambda]`")
    for name, given in vary.items():
        with source.naming(("vary", name)):
            axes.append(entries := _axis(name, given, data.get("frequency")))
            for key in dict.fromkeys(key for entry in entries for key in entry):
                if key.partition(".")[0] not in SECTIONS or "" in key.split("."):
                    raise ValueError(f"{key} is not a key under reflector, feed or receiver; only those can be varied")
                if rival := next((k for k in taken if f"{k}.".startswith(f"{key}.") or key.startswith(f"{k}.")), None):
                    raise ValueError(f"{key} is varied already, as {rival}; remove one")
                taken.append(key)
                source.lines[tuple(key.split("."))] = source.lines.get(("vary", name), 0)
            texts = [json.dumps(entry, sort_keys=True) for entry in entries]
            if len(set(texts)) < len(texts):
                raise ValueError("has one value twice; remove one")
    with source.naming(("vary",)):
        if (count := math.prod(map(len, axes))) > MOST_DESIGNS:
            raise ValueError(f"gives {count:,} designs, and the limit is {MOST_DESIGNS:,}; take fewer values")
    return count, ({k: v for entry in some for k, v in entry.items()} for some in itertools.product(*axes))


def _axis(name: str, given: Any, frequency: Any) -> list[Changes]:
    if "." in name or name in SECTIONS:
        return [{name: value} for value in _values(given, frequency)]
    if isinstance(given, list) and given and all(isinstance(entry, dict) and entry for entry in given):
        return given
    if not isinstance(given, dict) or not given or not all("." in key or key in SECTIONS for key in given):
        raise ValueError("is neither a key under reflector, feed or receiver, nor a group of such keys")
    columns = {key: _values(values, frequency) for key, values in given.items()}
    if len(set(map(len, columns.values()))) > 1:
        counts = ", ".join(f"{key} has {len(values)}" for key, values in columns.items())
        raise ValueError(f"its keys move together, so they need as many values each; {counts}")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _values(given: Any, frequency: Any) -> list[Any]:
    if given == []:
        raise ValueError("has no values; give some, or remove the line")
    if not isinstance(given, dict) or not given.keys() & {"start", "stop", "step"}:
        return given if isinstance(given, list) else [given]
    if given.keys() != {"start", "stop", "step"}:
        raise ValueError("a range is `{start, stop, step}`")
    parts = {key: re.fullmatch(rf"({NUMBER})\s*(.*)", plain_number(str(value))) for key, value in given.items()}
    if not (first := parts["start"]) or not all(parts.values()):
        raise ValueError("a range needs three numbers, each with its unit if it has one")
    numbers = {key: float(match[1]) for key, match in parts.items() if match}
    if len({match[2] for match in parts.values() if match}) > 1:
        hertz = parse_frequency(frequency)
        unit = parse_length(f"1 {first[2]}").wavelengths(hertz)
        numbers = {key: parse_length(value).wavelengths(hertz) / unit for key, value in given.items()}
    return [f"{value:.12g} {first[2]}".strip() for value in expand(Range[float](**numbers))]


def changed(data: dict[str, Any], changes: Changes) -> dict[str, Any]:
    """The config of one design. A null removes its key."""
    own = {key: copy.deepcopy(value) if key in SECTIONS else value for key, value in data.items() if key != "vary"}
    for dotted, value in changes.items():
        *parents, last = dotted.split(".")
        place = own
        for parent in parents:
            if not isinstance(place.get(parent), dict):
                place[parent] = {}
            place = place[parent]
        place.pop(last, None)
        if value is not None:
            place[last] = copy.deepcopy(value)
            if _RIVALS.get(dotted) and f"reflector.{_RIVALS[dotted]}" not in changes:
                place.pop(_RIVALS[dotted], None)
    return own


def value_at(data: Any, dotted: str) -> Any:
    for part in dotted.split("."):
        data = data.get(part) if isinstance(data, dict) else None
    return data


def label(value: Any) -> str:
    """As it would be typed."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {label(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(label, value))}]"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
