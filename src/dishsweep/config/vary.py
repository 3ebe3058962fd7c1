"""This module expands the lists, ranges and groups under `vary` into the plain data of each design.

Each line under `vary` is an axis: a list of alternative changes. A design takes one alternative from every axis.
"""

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

MOST_DESIGNS = 10_000  # This is a chosen limit on the size of a study.
SECTIONS = ("reflector", "feed", "receiver")  # Only keys under these sections can be varied.
# A dish takes only one of these two keys, so varying one removes the other.
_REPLACED_KEYS = {"reflector.f_over_d": "focal_length", "reflector.focal_length": "f_over_d"}
_RANGE_KEYS = {"start", "stop", "step"}

Changes = dict[str, Any]
"""Changes map dotted keys, such as `feed.array.spacing`, to their new values."""


def combinations(data: dict[str, Any], source: Source) -> tuple[int, Iterator[Changes]]:
    """Return the number of designs that `vary` gives, and each design's changes. The last axis runs fastest."""
    vary = data["vary"]
    with source.naming(("vary",)):
        if not isinstance(vary, dict) or not vary:
            raise ValueError("should hold lines such as `feed.array.spacing: [0.5 lambda, 0.6 lambda]`")
    axes = []
    varied_keys: list[str] = []
    for name, given in vary.items():
        with source.naming(("vary", name)):
            axis = _axis(name, given, data.get("frequency"))
            for key in dict.fromkeys(key for changes in axis for key in changes):
                _check_key(key, varied_keys)
                varied_keys.append(key)
                # A later message about this key must point to its line under `vary`.
                source.lines[tuple(key.split("."))] = source.lines.get(("vary", name), 0)
            _refuse_repeats(axis)
        axes.append(axis)
    count = math.prod(len(axis) for axis in axes)
    with source.naming(("vary",)):
        if count > MOST_DESIGNS:
            raise ValueError(f"gives {count:,} designs, and the limit is {MOST_DESIGNS:,}; use fewer values")
    return count, (_joined(choice) for choice in itertools.product(*axes))


def _check_key(key: str, varied_keys: list[str]) -> None:
    """Refuse a key that cannot be varied, or that is, contains or lies within one of the `varied_keys`."""
    parts = key.split(".")
    if parts[0] not in SECTIONS or "" in parts:
        raise ValueError(f"{key} is not a key under reflector, feed or receiver; only those can be varied")
    for other in varied_keys:
        if other == key or other.startswith(f"{key}.") or key.startswith(f"{other}."):
            raise ValueError(f"{key} is varied already, as {other}; remove one")


def _refuse_repeats(axis: list[Changes]) -> None:
    distinct = {json.dumps(changes, sort_keys=True) for changes in axis}
    if len(distinct) < len(axis):
        raise ValueError("has one value twice; remove one")


def _joined(choice: tuple[Changes, ...]) -> Changes:
    """Join one alternative from each axis into the changes of one design."""
    joined: Changes = {}
    for changes in choice:
        joined.update(changes)
    return joined


def _is_config_key(name: str) -> bool:
    """Return whether a name under `vary` is a config key. Any other name is the user's name for a group."""
    return "." in name or name in SECTIONS


def _axis(name: str, given: Any, frequency: Any) -> list[Changes]:
    """Return the alternatives of one line under `vary`. `frequency` is the design frequency as it was written."""
    if _is_config_key(name):
        return [{name: value} for value in _values(given, frequency)]
    # A group is either a list of alternatives, or several keys that each have a list of values.
    if isinstance(given, list) and given and all(isinstance(entry, dict) and entry for entry in given):
        return given
    if not isinstance(given, dict) or not given or not all(_is_config_key(key) for key in given):
        raise ValueError(
            "is neither a key under reflector, feed or receiver, nor a group of such keys; "
            "write the whole key, such as feed.array.spacing"
        )
    columns = {key: _values(values, frequency) for key, values in given.items()}
    lengths = {len(values) for values in columns.values()}
    if len(lengths) > 1:
        counts = ", ".join(f"{key} has {len(values)}" for key, values in columns.items())
        raise ValueError(f"the keys of a group change together, but {counts}; give them the same number of values")
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _values(given: Any, frequency: Any) -> list[Any]:
    """Return the values of one key, which are given as a list, a range or a single value."""
    if given == []:
        raise ValueError("has no values; give some, or remove the line")
    if isinstance(given, list):
        return given
    if isinstance(given, dict) and not _RANGE_KEYS.isdisjoint(given):
        return _range_values(given, frequency)
    return [given]


def _range_values(given: dict[str, Any], frequency: Any) -> list[str]:
    """Return the values of a range as text, in the unit of its start. Only lengths may mix their units."""
    if given.keys() != _RANGE_KEYS:
        raise ValueError("is not a valid range; give exactly the keys `{start, stop, step}`")
    numbers = {}
    units = {}
    for key, value in given.items():
        match = re.fullmatch(rf"({NUMBER})\s*(.*)", plain_number(str(value)))
        if match is None:
            raise ValueError(f"the range's {key} is not a number; give a number, with its unit if it has one")
        numbers[key] = float(match[1])
        units[key] = match[2]
    unit = units["start"]
    if len(set(units.values())) > 1:
        hertz = parse_frequency(frequency)
        wavelengths_per_unit = parse_length(f"1 {unit}").wavelengths(hertz)
        numbers = {key: parse_length(value).wavelengths(hertz) / wavelengths_per_unit for key, value in given.items()}
    return [f"{value:.12g} {unit}".strip() for value in expand(Range[float](**numbers))]


def changed(data: dict[str, Any], changes: Changes) -> dict[str, Any]:
    """Return the config of one design, as plain data without `vary`. A change to None removes its key."""
    design = {key: value for key, value in data.items() if key != "vary"}
    for name in SECTIONS:
        if name in design:
            design[name] = copy.deepcopy(design[name])
    for dotted, value in changes.items():
        *parents, last = dotted.split(".")
        section = design
        for parent in parents:
            if not isinstance(section.get(parent), dict):
                section[parent] = {}
            section = section[parent]
        section.pop(last, None)
        if value is None:
            continue
        section[last] = copy.deepcopy(value)
        replaced = _REPLACED_KEYS.get(dotted)
        if replaced and f"reflector.{replaced}" not in changes:
            section.pop(replaced, None)
    return design


def value_at(data: Any, dotted: str) -> Any:
    """Return the value of a dotted key in plain data, or None if the key is not there."""
    for part in dotted.split("."):
        data = data.get(part) if isinstance(data, dict) else None
    return data


def label(value: Any) -> str:
    """Return a value as it would be written in YAML."""
    if isinstance(value, dict):
        pairs = ", ".join(f"{key}: {label(item)}" for key, item in value.items())
        return "{" + pairs + "}"
    if isinstance(value, list | tuple):
        items = ", ".join(label(item) for item in value)
        return f"[{items}]"
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    return str(value)
