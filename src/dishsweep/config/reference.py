"""The config reference and its JSON schema, generated from the models: `make docs`."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dishsweep.config.arrays import LayoutConfig
from dishsweep.config.methods import CommonConfig
from dishsweep.config.models import Config

_INTRODUCTION = """\
# Config reference

<!-- Generated from the models by `make docs`. Edit their docstrings, not this page. -->

A config is YAML in UTF-8 or UTF-16. It inherits nothing from any other file, and unknown or repeated keys are
refused. `dishsweep check` validates it.

- A **length** has a unit: `lambda` (also `λ`, `wavelengths`), `m`, `cm`, `mm`, `um`, `in` or `ft`.
- A **frequency** has a unit from `Hz` to `THz`, in any case: `12ghz`, `1.2e10 Hz`.
- A **power** is in `W`, `mW`, `kW`, `dBW` or `dBm`.
- A **range** is `{start, stop, step}`. If the steps do not land on the stop, the last step is shorter.
- A **metric** is a column of [metrics.csv](data-format.md#metrics).

For completion in an editor, point its YAML extension at [config/schema.json](../config/schema.json).
"""

_HEADINGS = {
    "ReflectorConfig": "reflector",
    "DistortionConfig": "reflector: distortion",
    "ZernikeConfig": "reflector: distortion: an entry of zernike",
    "FeedConfig": "feed",
    "ReceiverConfig": "receiver",
    "ReflectionConfig": "receiver: optimum_reflection",
    "SweepConfig": "sweep",
    "BeamsConfig": "sweep: beams",
    "BeamConfig": "sweep: beams: an entry of listed",
    "MultibeamConfig": "multibeam",
    "MaskConfig": "mask: an entry",
    "MonteCarloConfig": "synthesis: monte_carlo",
    "NullConfig": "synthesis: an entry of nulls",
    "GoalConfig": "goal",
    "LimitConfig": "goal: an entry of limits",
    "TlsConfig": "cluster: tls",
}
_CHOOSERS = {"model": "feed.element", "layout": "feed.array", "method": "synthesis", "kind": "cluster"}
_ORDER = ("reflector", "feed", "receiver", "sweep", "multibeam", "mask", "synthesis", "goal", "cluster")
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def schema() -> dict[str, Any]:
    return _with_standard_bounds(Config.model_json_schema()) | {
        "$schema": "https://json-schema.org/draft/2020-12/schema"
    }


def _with_standard_bounds(node: Any) -> Any:
    """Pydantic keeps its own names for bounds that follow a validator."""
    names = dict(zip(("ge", "gt", "le", "lt"), _BOUNDS, strict=True))
    if isinstance(node, dict):
        return {names.get(key, key): _with_standard_bounds(value) for key, value in node.items()}
    return [_with_standard_bounds(item) for item in node] if isinstance(node, list) else node


def _kind(node: dict[str, Any]) -> str:
    if choices := node.get("anyOf") or node.get("oneOf"):
        return " or ".join(dict.fromkeys(_kind(choice) for choice in choices if choice.get("type") != "null"))
    if "$ref" in node:
        return "range" if "Range" in node["$ref"] else "section"
    if node.get("title") in ("length", "frequency", "power", "metric", "table"):
        return node["title"]
    if "enum" in node or "const" in node:
        return ", ".join(f"`{word}`" for word in node.get("enum") or [node["const"]])
    bounds = ", ".join(f"{sign} {node[key]:,g}" for key, sign in _BOUNDS.items() if key in node)
    words = {"array": "list", "object": "section", "string": "text", "boolean": "true or false"}
    return f"{words.get(node['type'], node['type'])} {bounds}".strip()


def _table(heading: str, model: dict[str, Any], keys: list[str]) -> Iterator[str]:
    yield f"\n## {heading}\n\n{model['description']}"
    if keys:
        yield "\n| key | takes | default | meaning |\n| --- | --- | --- | --- |"
    for key in keys:
        node = model["properties"][key]
        default = node.get("default")
        shown = "" if default is None or isinstance(default, dict | list) else f"`{json.dumps(default).strip(chr(34))}`"
        shown = "required" if key in model.get("required", ()) else shown
        meaning = node.get("description", "See below.").replace("|", "\\|")
        yield f"| `{key}` | {_kind(node)} | {shown} | {meaning} |"


def markdown() -> str:
    whole, common = schema(), _with_standard_bounds(CommonConfig.model_json_schema())
    sections = {"synthesis": (common, [key for key in common["properties"] if key != "method"])}
    sections["feed.array"] = (LayoutConfig.model_json_schema(), ["channels"])
    for name, model in whole["$defs"].items():
        keys = list(model["properties"])
        if name in _HEADINGS:
            sections[_HEADINGS[name]] = model, keys
        elif keys[0] in _CHOOSERS:
            heading = f"{_CHOOSERS[keys[0]]}: {keys[0]} {_kind(model['properties'][keys[0]])}"
            shared = sections.get(_CHOOSERS[keys[0]], ({}, []))[1]
            sections[heading] = model, [key for key in keys[1:] if key not in shared]
    lines = [_INTRODUCTION.rstrip(), *_table("Top level", whole, list(whole["properties"]))]
    for heading in sorted(
        sections,
        key=lambda h: (next(i for i, top in enumerate(_ORDER) if h.startswith(top)), "`" not in h and ":" in h, h),
    ):
        lines += _table(heading, *sections[heading])
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(markdown(), encoding="utf-8")
    Path(sys.argv[2]).write_text(json.dumps(schema(), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
