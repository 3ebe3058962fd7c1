"""The designs of a config: one, or with `vary` many."""

import datetime
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.config.loading import read_config, tidied, validate
from dishsweep.config.models import Config
from dishsweep.config.source import Source
from dishsweep.config.vary import SECTIONS, Changes, changed, combinations, label, value_at
from dishsweep.design.checks import refuse_impossible
from dishsweep.design.design import Design
from dishsweep.design.lookup import some_of
from dishsweep.errors import DishsweepError
from dishsweep.formats.quantities import NUMBER

MOST_BEAMS = 100_000_000
MOST_PLANES = 500_000

Varied = dict[str, list[str] | list[float]]
"""For each varied key, each design's value: numbers if all are, and otherwise as they were typed."""


@dataclass(frozen=True, eq=False)
class Study:
    """`varied` is empty for a plain survey. `skipped` says why each impossible design is not among the `designs`."""

    designs: list[Design]
    varied: Varied = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)

    @property
    def config(self) -> Config:
        """The first design's. All but its reflector, feed and receiver are every design's."""
        return self.designs[0].config

    @classmethod
    def from_file(cls, path: Path, overrides: dict[str, Any] | None = None) -> "Study":
        data, source = read_config(path, overrides)
        return cls.of(data, path.absolute().parent, source)

    @classmethod
    def from_mapping(cls, config: Mapping[str, Any], folder: Path, name: str) -> "Study":
        """Return the designs of a config that a program made. Its paths start from `folder`, and errors say `name`."""
        try:
            data = json.loads(json.dumps(config, default=_as_plain_data))
        except (TypeError, ValueError) as problem:
            raise DishsweepError(f"{name}: {problem}; use only numbers, text, paths, lists and mappings") from None
        return cls.of(tidied(data), folder, Source(name))

    @classmethod
    def of(cls, data: dict[str, Any], folder: Path, source: Source) -> "Study":
        """The designs that can be surveyed. If there are none, the first one's faults are raised."""
        if "vary" not in data:
            return cls([_checked(data, folder, source)])
        count, every = combinations(data, source)
        designs, kept, skipped, refusals = list[Design](), list[Changes](), list[str](), list[DishsweepError]()
        for changes in every:
            try:
                design = _checked(tidied(changed(data, changes)), folder, source)
            except DishsweepError as refusal:
                refusals.append(refusal)
                skipped.append(
                    f"Skipped {words({k: label(v) for k, v in changes.items()})}: {str(refusal).splitlines()[0]}"
                )
                continue
            with source.naming(("vary",)):
                _refuse_excess(design, count, designs[0] if designs else design)
            designs.append(design)
            kept.append(changes)
        if not designs:
            raise DishsweepError(f"{refusals[0]}\nNone of the {count:,} designs is possible; that was the first.")
        varied: Varied = {}
        for key in dict.fromkeys(key for changes in kept for key in changes):
            labels = [label(changes.get(key, value_at(data, key))) for changes in kept]
            varied[key] = list(map(float, labels)) if all(re.fullmatch(NUMBER, text) for text in labels) else labels
        return cls(designs, varied, skipped)

    @classmethod
    def from_resolved(cls, config: str, study: str, folder: Path) -> "Study":
        """From what `resolved` and `record` wrote, with the inputs under `folder`."""
        if not study:
            return cls([Design.from_resolved(config, folder)])
        record, cluster = json.loads(study), {key: v for key, v in json.loads(config).items() if key == "cluster"}
        designs = [
            Design.from_resolved(json.dumps(record["common"] | own | cluster), folder) for own in record["designs"]
        ]
        return cls(designs, record["varied"], record["skipped"])

    def record(self) -> str:
        """JSON with each design's own sections, and what they have in common; empty for a plain survey."""
        if not self.varied:
            return ""
        common = {key: value for key, value in self.designs[0].stored.items() if key not in SECTIONS}
        record = {"common": common, "designs": self._sections, "varied": self.varied, "skipped": self.skipped}
        return json.dumps(record, ensure_ascii=False)

    @property
    def _sections(self) -> list[dict[str, Any]]:
        return [{key: design.stored[key] for key in SECTIONS if key in design.stored} for design in self.designs]

    def resolved(self, with_cluster: bool = False) -> str:
        """JSON of a config that gives these designs, and needs no file but the copies under inputs/."""
        first = self.designs[0]
        if not self.varied:
            return first.resolved(with_cluster)
        group = [{key: value_at(design.stored, key) for key in self.varied} for design in self.designs]
        if any(changed(first.stored, own) != design.stored for own, design in zip(group, self.designs, strict=True)):
            group = self._sections  # a key such as a file of positions is not there under its own name
        return json.dumps(json.loads(first.resolved(with_cluster)) | {"vary": {"designs": group}}, ensure_ascii=False)


def _as_plain_data(value: object) -> object:
    """Convert what JSON does not know: a mapping of any kind, a path, or a NumPy array or number."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    if isinstance(value, datetime.date):  # Snakemake reads a name such as 2026-03-01 as a date
        return str(value)
    raise TypeError(f"it holds a value of the type {type(value).__name__}")


def _checked(data: dict[str, Any], folder: Path, source: Source) -> Design:
    refuse_impossible(design := Design(validate(data, source), folder, source))
    return design


def _refuse_excess(design: Design, count: int, first: Design) -> None:
    if count * design.beam_count > MOST_BEAMS or count * len(design.sweep.planes) > MOST_PLANES:
        sizes = f"{count * len(design.sweep.planes):,} planes and {count * design.beam_count:,} beams"
        raise ValueError(f"gives {sizes}, and the limits are {MOST_PLANES:,} and {MOST_BEAMS:,}; take fewer values")
    if (design.config.receiver is None) != (first.config.receiver is None):
        raise ValueError("some designs have a receiver and some none, so they cannot be compared; give each one")
    design.antennas.forget()


def shown(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def words(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {shown(value)}" for key, value in values.items())


def number_of(varied: Varied, wanted: int | str | dict[str, Any]) -> int:
    """A design by its number from 0, or by its values: a dict, or `key=value; key=value`."""
    count = len(next(iter(varied.values())))
    if isinstance(wanted, str) and "=" in wanted:
        pairs = (part.partition("=") for part in re.split(r"[;,]\s*(?=[\w.]+\s*=)", wanted))
        wanted = {key.strip(): value for key, _, value in pairs}
    if not isinstance(wanted, dict):
        if str(wanted).strip() not in map(str, range(count)):
            raise ValueError(f"has no design {wanted}; they count from 0 to {count - 1}")
        return int(wanted)

    def plain(text: str) -> str:
        return re.sub(NUMBER, lambda number: shown(float(number[0])), text).replace(" ", "").replace("λ", "lambda")

    found = list(range(count))
    for key, value in wanted.items():
        if key not in varied:
            raise ValueError(f"does not vary {key}; it varies {some_of(varied)}")
        held = list(dict.fromkeys(shown(varied[key][number]) for number in found))
        if not (found := [number for number in found if plain(shown(varied[key][number])) == plain(label(value))]):
            raise ValueError(f"has no such design with {key} = {label(value)}; choose one of {some_of(held)}")
    if len(found) > 1:
        raise ValueError(f"has {len(found)} such designs; give each of {some_of(varied)}, or the design's number")
    return found[0]


def load_design(path: Path, overrides: dict[str, Any] | None = None) -> Design:
    """The first design in a config file, if it can be surveyed."""
    return Study.from_file(path, overrides).designs[0]
