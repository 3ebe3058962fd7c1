"""A YAML file as plain lists, dicts and strings, with the line of every key.

Scalars stay text until the models read them, so none of YAML's guesses applies: `010` is ten, `no` is a word,
and `12:00:00` is a time.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from dishsweep.errors import DishsweepError
from dishsweep.formats.text import UNDECODED, read_text

MOST_BYTES = 1_000_000
MOST_NODES = 300_000
_MOST_DEPTH = 20

Key = tuple[str | int, ...]
Problems = Iterator[tuple[Key, str]]
"""Keys, each with what is wrong with it."""


@dataclass
class Source:
    """Where a config came from, for messages."""

    name: str
    lines: dict[Key, int] = field(default_factory=dict)

    def describe(self, key: Key, problem: str) -> str:
        """`file, line n: key: problem`, with the line of the key or of its nearest parent."""
        line = next((self.lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.lines), None)
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
        return ": ".join(filter(None, [self.name + (f", line {line}" if line else ""), path, problem]))

    @contextmanager
    def naming(self, key: Key) -> Iterator[None]:
        """Put the key and its line before a ValueError."""
        try:
            yield
        except ValueError as error:
            raise DishsweepError(self.describe(key, str(error))) from None


def read_yaml(path: Path) -> tuple[dict[str, Any], Source]:
    source = Source(str(path))
    text = _without_tabs(read_text(path, MOST_BYTES).replace("\u00a0", " "))
    try:
        documents = [node for node in yaml.compose_all(text, yaml.SafeLoader) if node.value != ""]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        hint = (
            "indent with spaces, not tabs" if "\\t" in str(error.problem) else "check brackets, quotes and indentation"
        )
        raise DishsweepError(
            f"{path}, line {mark.line + 1 if mark else 1}: is not YAML: {error.problem}; {hint}"
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise DishsweepError(f"{path}: is not YAML: it holds control characters or is nested too deeply") from None
    if len(documents) != 1 or not isinstance(documents[0], yaml.MappingNode):
        raise DishsweepError(f"{path}: should hold one set of `key: value` lines; `dishsweep init` writes an example")
    if _expanded_size(documents[0], {}, 0) > MOST_NODES:
        raise DishsweepError(f"{path}: its aliases or nesting expand to more than {MOST_NODES:,} values; simplify it")
    problems: list[str] = []
    data = _plain(documents[0], (), source, problems)
    if problems:
        raise DishsweepError("\n".join(problems))
    return data, source


def _without_tabs(text: str) -> str:
    """YAML forbids tabs. They become spaces, unless tabs and spaces both indent, which has no one reading."""
    indents = set("".join(re.findall(r"(?m)^[ \t]+(?=[^\s#])", text)))
    if indents == {"\t"}:
        return text.replace("\t", "  ")
    return re.sub(r"(?m)^([ \t]+(?=[^\s#]))?(.*)", lambda line: (line[1] or "") + line[2].replace("\t", " "), text)


def _expanded_size(node: yaml.Node, sizes: dict[int, int], depth: int) -> int:
    """The values that a node stands for, counted without expanding its aliases."""
    if id(node) not in sizes:
        sizes[id(node)] = MOST_NODES + 1  # what a node that contains itself will find
        if isinstance(node, yaml.ScalarNode):
            sizes[id(node)] = 1
        elif depth < _MOST_DEPTH:
            children = (
                [part for pair in node.value for part in pair] if isinstance(node, yaml.MappingNode) else node.value
            )
            sizes[id(node)] = 1 + sum(_expanded_size(child, sizes, depth + 1) for child in children)
    return sizes[id(node)]


def _plain(node: yaml.Node, key: Key, source: Source, problems: list[str]) -> Any:
    source.lines.setdefault(key, node.start_mark.line + 1)
    if len(key) > _MOST_DEPTH:
        raise DishsweepError(source.describe(key[:1], "is nested too deeply; simplify it"))
    if isinstance(node, yaml.ScalarNode):
        if UNDECODED in node.value:
            problems.append(source.describe(key, "has a character of an unknown encoding; save the file as UTF-8"))
        if node.tag.endswith(":null") and not node.value:
            problems.append(source.describe(key, "has no value; give it one, or remove the line"))
        return None if node.tag.endswith(":null") else node.value.strip()
    if isinstance(node, yaml.SequenceNode):
        return [_plain(child, (*key, index), source, problems) for index, child in enumerate(node.value)]
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for name_node, child in node.value:
        name, line = str(name_node.value)[:200].strip(), name_node.start_mark.line + 1
        if name == "<<":
            for base in child.value if isinstance(child, yaml.SequenceNode) else [child]:
                inherited = _plain(base, key, source, problems)
                merged = (inherited if isinstance(inherited, dict) else {"<<": inherited}) | merged
            continue
        first, source.lines[(*key, name)] = source.lines.get((*key, name)), line
        if name in own:
            problems.append(source.describe((*key, name), f"is a duplicate of the key on line {first}; remove one"))
        own[name] = _plain(child, (*key, name), source, problems)
    return merged | own
