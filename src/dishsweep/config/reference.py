"""This module generates the config reference and its JSON schema from the models. `make docs` runs it."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dishsweep.config.arrays import LayoutConfig
from dishsweep.config.hardware import CommonConfig
from dishsweep.config.models import Config

_INTRODUCTION = """\
# Config reference

<!-- Generated from the models by `make docs`. Edit their docstrings, not this page. -->

A config is a YAML file in UTF-8 or UTF-16. It takes no values from any other config. Unknown keys and repeated keys
are refused. `dishsweep check` finds the mistakes in a config without running it.

- The **boresight** is the axis of the paraboloid, +z. The **scan direction** is the direction in which a beam is aimed.
- A **length** has a unit: `lambda` (also `λ`, `wavelengths`), `m`, `cm`, `mm`, `um`, `in` or `ft`.
- A **frequency** has a unit from `Hz` to `THz`, in any case: `12ghz`, `1.2e10 Hz`.
- A **power** is in `W`, `mW`, `kW`, `dBW` or `dBm`.
- A **range** is `{start, stop, step}`. If the steps do not land on the stop, the last step is shorter.
- A **metric** is a column of [metrics.csv](data-format.md#metrics).

For completion in an editor, point its YAML extension at [config/schema.json](../config/schema.json).
"""

# This gives the heading of each model that no key chooses.
_HEADINGS = {
    "ReflectorConfig": "reflector",
    "DistortionConfig": "reflector: distortion",
    "ZernikeConfig": "reflector: distortion: an entry of zernike",
    "SubreflectorConfig": "reflector: subreflector",
    "StrutsConfig": "reflector: struts",
    "StrutConfig": "reflector: an entry of struts",
    "FeedConfig": "feed",
    "AmplifierConfig": "feed: amplifier",
    "ReceiverConfig": "receiver",
    "ReflectionConfig": "receiver: optimum_reflection",
    "OrbitConfig": "orbit",
    "PlaceConfig": "orbit: aim",
    "SweepConfig": "sweep",
    "BeamsConfig": "sweep: beams",
    "BeamConfig": "sweep: beams: an entry of listed",
    "MultibeamConfig": "multibeam",
    "MaskConfig": "mask: an entry",
    "MonteCarloConfig": "synthesis: monte_carlo",
    "NullConfig": "synthesis: an entry of nulls",
    "KeepOutConfig": "synthesis: an entry of keep_out",
    "GoalConfig": "goal",
    "LimitConfig": "goal: an entry of limits",
    "TlsConfig": "cluster: tls",
}
# This gives each key that chooses a model, and the section in which it stands.
_CHOOSERS = {"model": "feed.element", "layout": "feed.array", "method": "synthesis", "kind": "cluster"}
_ORDER = ("reflector", "feed", "receiver", "orbit", "sweep", "multibeam", "mask", "synthesis", "goal", "cluster")
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_STANDARD_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_TYPE_NAMES = {"array": "list", "object": "section", "string": "text", "boolean": "true or false"}


def schema() -> dict[str, Any]:
    """Return the JSON schema of a config."""
    whole = _with_standard_bounds(Config.model_json_schema())
    return whole | {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def _with_standard_bounds(node: Any) -> Any:
    """Give bounds their JSON Schema names. Pydantic keeps its own names for bounds that follow a validator."""
    if isinstance(node, dict):
        return {_STANDARD_BOUNDS.get(key, key): _with_standard_bounds(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_with_standard_bounds(item) for item in node]
    return node


def _kind(node: dict[str, Any]) -> str:
    """Return, in words, the kind of value that a node of the schema takes."""
    choices = node.get("anyOf") or node.get("oneOf")
    if choices:
        kinds = [_kind(choice) for choice in choices if choice.get("type") != "null"]
        return " or ".join(dict.fromkeys(kinds))
    if "$ref" in node:
        return "range" if "Range" in node["$ref"] else "section"
    if node.get("title") in ("length", "frequency", "power", "metric", "table"):
        return node["title"]
    if "enum" in node:
        return ", ".join(f"`{word}`" for word in node["enum"])
    if "const" in node:
        return f"`{node['const']}`"
    type_name = _TYPE_NAMES.get(node["type"], node["type"])
    bounds = ", ".join(f"{sign} {node[key]:,g}" for key, sign in _BOUNDS.items() if key in node)
    return f"{type_name} {bounds}".strip()


def _default(model: dict[str, Any], key: str) -> str:
    """Return the text of the column `default`. It is empty unless the default is a single value."""
    if key in model.get("required", ()):
        return "required"
    default = model["properties"][key].get("default")
    if default is None or isinstance(default, dict | list):
        return ""
    text = json.dumps(default).strip('"')
    return f"`{text}`"


def _table(heading: str, model: dict[str, Any], keys: list[str]) -> Iterator[str]:
    """Yield the lines of one section of the page."""
    yield f"\n## {heading}\n\n{model['description']}"
    if keys:
        yield "\n| key | takes | default | meaning |\n| --- | --- | --- | --- |"
    for key in keys:
        node = model["properties"][key]
        words = node.get("description", "See below.").split()
        meaning = " ".join(words).replace("|", "\\|")  # A table's cell holds one line, and no bare bar.
        yield f"| `{key}` | {_kind(node)} | {_default(model, key)} | {meaning} |"


def _sections(whole: dict[str, Any]) -> dict[str, tuple[dict[str, Any], list[str]]]:
    """Return the model and the keys under each heading. Keys that several models share are listed only once."""
    common = _with_standard_bounds(CommonConfig.model_json_schema())
    shared_keys = {
        "synthesis": [key for key in common["properties"] if key != "method"],
        "feed.array": [key for key in LayoutConfig.model_fields if key != "layout"],
    }
    sections = {
        "synthesis": (common, shared_keys["synthesis"]),
        "feed.array": (LayoutConfig.model_json_schema(), shared_keys["feed.array"]),
    }
    for name, model in whole["$defs"].items():
        keys = list(model["properties"])
        if name in _HEADINGS:
            sections[_HEADINGS[name]] = (model, keys)
        elif keys[0] in _CHOOSERS:
            chooser = keys[0]
            parent = _CHOOSERS[chooser]
            heading = f"{parent}: {chooser} {_kind(model['properties'][chooser])}"
            own_keys = [key for key in keys[1:] if key not in shared_keys.get(parent, [])]
            sections[heading] = (model, own_keys)
    return sections


def _place_on_page(heading: str) -> tuple[int, bool, str]:
    """Return a heading's sort key. A top-level section is followed by its models, and then by its subsections."""
    top_level = next(index for index, name in enumerate(_ORDER) if heading.startswith(name))
    is_subsection = ":" in heading and "`" not in heading
    return top_level, is_subsection, heading


def markdown() -> str:
    """Return the text of docs/config.md."""
    whole = schema()
    sections = _sections(whole)
    lines = [_INTRODUCTION.rstrip()]
    lines += _table("Top level", whole, list(whole["properties"]))
    for heading in sorted(sections, key=_place_on_page):
        model, keys = sections[heading]
        lines += _table(heading, model, keys)
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(markdown(), encoding="utf-8")
    Path(sys.argv[2]).write_text(json.dumps(schema(), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
