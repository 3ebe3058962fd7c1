"""A study holds the designs of a config. There is one design, or many if the config has `vary`."""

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

# These are chosen limits on all the designs together.
MOST_BEAMS = 100_000_000
MOST_PLANES = 500_000

Varied = dict[str, list[str] | list[float]]
"""This maps each varied key to its value in each design: numbers if all are numbers, and otherwise text as typed."""


@dataclass(frozen=True, eq=False)
class Study:
    """These are the designs of one config.

    `varied` is empty for a plain survey. `skipped` has a message for each design that was left out as impossible.
    """

    designs: list[Design]
    varied: Varied = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)

    @property
    def config(self) -> Config:
        """Return the first design's config. Only the reflector, feed and receiver differ between designs."""
        return self.designs[0].config

    @classmethod
    def from_file(cls, path: Path, overrides: dict[str, Any] | None = None) -> "Study":
        """Return the designs of a config file. `overrides` replace the file's values."""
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
        """Return the possible designs of a config's plain data. If there are none, raise the first one's problems."""
        if "vary" not in data:
            return cls([_checked(data, folder, source)])
        count, all_changes = combinations(data, source)
        designs: list[Design] = []
        kept_changes = []
        skipped = []
        refusals = []
        for changes in all_changes:
            try:
                design = _checked(tidied(changed(data, changes)), folder, source)
            except DishsweepError as refusal:
                refusals.append(refusal)
                skipped.append(_skip_message(changes, refusal))
                continue
            designs.append(design)
            kept_changes.append(changes)
            with source.naming(("vary",)):
                _refuse_too_many(design, count)
                _refuse_incomparable(design, designs[0])
            design.antennas.forget()  # The patterns of all the designs might not fit in memory.
        if not designs:
            raise DishsweepError(
                f"{refusals[0]}\nNone of the {count:,} designs is possible. The problem above is that of the first."
            )
        return cls(designs, _varied_values(data, kept_changes), skipped)

    @classmethod
    def from_resolved(cls, config: str, study: str, folder: Path) -> "Study":
        """Return the study for which `resolved` wrote `config` and `record` wrote `study`.

        Its inputs are under `folder`.
        """
        if not study:
            return cls([Design.from_resolved(config, folder)])
        record = json.loads(study)
        resolved = json.loads(config)
        designs = []
        for own_sections in record["designs"]:
            data = record["common"] | own_sections
            if "cluster" in resolved:
                data["cluster"] = resolved["cluster"]
            designs.append(Design.from_resolved(json.dumps(data), folder))
        return cls(designs, record["varied"], record["skipped"])

    def record(self) -> str:
        """Return JSON with each design's own sections, and those that all share. It is empty for a plain survey."""
        if not self.varied:
            return ""
        common = {key: value for key, value in self.designs[0].stored.items() if key not in SECTIONS}
        record = {"common": common, "designs": self._sections, "varied": self.varied, "skipped": self.skipped}
        return json.dumps(record, ensure_ascii=False)

    @property
    def _sections(self) -> list[dict[str, Any]]:
        """Return each design's reflector, feed and receiver as plain data."""
        return [{key: design.stored[key] for key in SECTIONS if key in design.stored} for design in self.designs]

    def resolved(self, with_cluster: bool = False) -> str:
        """Return the JSON of a config that gives these designs, and names no file except the copies under inputs/."""
        first = self.designs[0]
        if not self.varied:
            return first.resolved(with_cluster)
        group = [{key: value_at(design.stored, key) for key in self.varied} for design in self.designs]
        gives_the_designs = all(
            changed(first.stored, changes) == design.stored for changes, design in zip(group, self.designs, strict=True)
        )
        if not gives_the_designs:
            # A varied key, such as a file of positions, was replaced by its values. Whole sections are varied instead.
            group = self._sections
        data = json.loads(first.resolved(with_cluster))
        data["vary"] = {"designs": group}
        return json.dumps(data, ensure_ascii=False)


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
    """Return the design of a config without `vary`, or raise if it is impossible."""
    design = Design(validate(data, source), folder, source)
    refuse_impossible(design)
    return design


def _skip_message(changes: Changes, refusal: DishsweepError) -> str:
    labels = {key: label(value) for key, value in changes.items()}
    first_problem = str(refusal).splitlines()[0]
    return f"Skipped {words(labels)}: {first_problem}"


def _varied_values(data: dict[str, Any], all_changes: list[Changes]) -> Varied:
    """Return each design's value of each varied key. A design that does not change a key has the config's value."""
    varied: Varied = {}
    for key in dict.fromkeys(key for changes in all_changes for key in changes):
        labels = [label(changes.get(key, value_at(data, key))) for changes in all_changes]
        if all(re.fullmatch(NUMBER, text) for text in labels):
            varied[key] = [float(text) for text in labels]
        else:
            varied[key] = labels
    return varied


def _refuse_too_many(design: Design, design_count: int) -> None:
    planes = design_count * len(design.sweep.planes)
    beams = design_count * design.beam_count
    if planes > MOST_PLANES or beams > MOST_BEAMS:
        limits = f"{MOST_PLANES:,} planes and {MOST_BEAMS:,} beams"
        raise ValueError(f"gives {planes:,} planes and {beams:,} beams, and the limits are {limits}; use fewer values")


def _refuse_incomparable(design: Design, first: Design) -> None:
    if (design.config.receiver is None) != (first.config.receiver is None):
        raise ValueError("only some designs have a receiver, so they cannot be compared; give every design a receiver")


def shown(value: str | float) -> str:
    """Return a varied value as text."""
    return value if isinstance(value, str) else f"{value:.12g}"


def words(values: dict[str, Any]) -> str:
    """Return a design's varied values as text, such as `reflector.f_over_d = 0.4, feed.array.rings = 2`."""
    return ", ".join(f"{key} = {shown(value)}" for key, value in values.items())


def number_of(varied: Varied, wanted: int | str | dict[str, Any]) -> int:
    """Return the number of the design that a user asks for.

    `wanted` is its number from 0, or its varied values as a dict or as the text `key=value; key=value`.
    """
    count = len(next(iter(varied.values())))
    if isinstance(wanted, str) and "=" in wanted:
        wanted = _parse_values(wanted)
    if isinstance(wanted, dict):
        return _number_with_values(varied, wanted, count)
    if str(wanted).strip() not in map(str, range(count)):
        raise ValueError(f"has no design {wanted}; the designs count from 0 to {count - 1}")
    return int(wanted)


def _parse_values(text: str) -> dict[str, str]:
    """Read `key=value; key=value`. A comma also separates two pairs, unless it is within a value such as [3, 3]."""
    values = {}
    for pair in re.split(r"[;,]\s*(?=[\w.]+\s*=)", text):
        key, _, value = pair.partition("=")
        values[key.strip()] = value
    return values


def _number_with_values(varied: Varied, wanted: dict[str, Any], count: int) -> int:
    candidates = list(range(count))
    for key, value in wanted.items():
        if key not in varied:
            raise ValueError(f"does not vary {key}; it varies {some_of(varied)}")
        texts = {number: shown(varied[key][number]) for number in candidates}
        wanted_text = _comparable(label(value))
        candidates = [number for number, text in texts.items() if _comparable(text) == wanted_text]
        if not candidates:
            choices = some_of(dict.fromkeys(texts.values()))
            raise ValueError(f"has no such design with {key} = {label(value)}; choose one of {choices}")
    if len(candidates) > 1:
        fix = f"give a value for each of {some_of(varied)}, or give the design's number"
        raise ValueError(f"has {len(candidates)} such designs; {fix}")
    return candidates[0]


def _comparable(text: str) -> str:
    """Return a value's text in one spelling, so that `0.50 λ` equals `0.5lambda`."""
    text = re.sub(NUMBER, lambda number: shown(float(number[0])), text)
    return text.replace(" ", "").replace("λ", "lambda")


def load_design(path: Path, overrides: dict[str, Any] | None = None) -> Design:
    """Return the first possible design in a config file."""
    return Study.from_file(path, overrides).designs[0]
