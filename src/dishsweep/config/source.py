"""This module reads a YAML file as plain lists, dicts and strings, and remembers the line of every key.

Values stay text until the models read them, so none of YAML's guesses applies: `010` is ten, `no` is a word, and
`12:00:00` is a time.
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

# These chosen limits keep a wrong or malformed file from using up the memory or the stack.
MOST_BYTES = 1_000_000
MOST_NODES = 300_000
_MOST_DEPTH = 20

_INDENT = r"[ \t]+(?=[^\s#])"  # This matches the indent of a line that is neither blank nor a comment.

Key = tuple[str | int, ...]
"""A key is a path through the config, such as ("synthesis", 0, "name")."""
Problems = Iterator[tuple[Key, str]]
"""A check yields each key that has a problem, with the problem in words."""


@dataclass
class Source:
    """A source holds the name of a config and the line of each key, so that messages can point to them."""

    name: str
    lines: dict[Key, int] = field(default_factory=dict)

    def describe(self, key: Key, problem: str) -> str:
        """Return the message `file, line n: key: problem`. A part that is not known is left out."""
        line = self._line_of(key)
        place = f"{self.name}, line {line}" if line else self.name
        steps = [f"[{part}]" if isinstance(part, int) else f".{part}" for part in key]
        dotted_key = "".join(steps).lstrip(".")
        return ": ".join(part for part in (place, dotted_key, problem) if part)

    def _line_of(self, key: Key) -> int | None:
        """Return the line of the key or, if the file does not have it, of its nearest parent."""
        while key:
            if key in self.lines:
                return self.lines[key]
            key = key[:-1]
        return None

    @contextmanager
    def naming(self, key: Key) -> Iterator[None]:
        """Turn a ValueError into a DishsweepError that names the file, the line and the key."""
        try:
            yield
        except ValueError as error:
            raise DishsweepError(self.describe(key, str(error))) from None


def read_yaml(path: Path) -> tuple[dict[str, Any], Source]:
    """Return a YAML file as plain data, and the source that knows the line of each key."""
    text = read_text(path, MOST_BYTES).replace("\u00a0", " ")  # Pasted text often has no-break spaces.
    documents = _documents(_without_tabs(text), path)
    if len(documents) != 1 or not isinstance(documents[0], yaml.MappingNode):
        raise DishsweepError(f"{path}: should hold one set of `key: value` lines; `dishsweep init` writes an example")
    if _expanded_size(documents[0], sizes={}, depth=0) > MOST_NODES:
        raise DishsweepError(f"{path}: its aliases or nesting expand to more than {MOST_NODES:,} values; simplify it")
    source = Source(str(path))
    problems: list[str] = []
    data = _plain(documents[0], (), source, problems)
    if problems:
        raise DishsweepError("\n".join(problems))
    return data, source


def _documents(text: str, path: Path) -> list[yaml.Node]:
    """Parse the text, and return its YAML documents that are not empty."""
    try:
        return [node for node in yaml.compose_all(text, yaml.SafeLoader) if node.value != ""]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        is_about_tabs = "\\t" in str(error.problem)
        fix = "indent with spaces, not tabs" if is_about_tabs else "check brackets, quotes and indentation"
        raise DishsweepError(f"{path}, line {line}: is not YAML: {error.problem}; {fix}") from None
    except (yaml.YAMLError, RecursionError):
        problem = "is not YAML: it holds control characters or is nested too deeply"
        raise DishsweepError(f"{path}: {problem}; check that it is the right file, saved as plain text") from None


def _without_tabs(text: str) -> str:
    """Replace tabs, which YAML forbids, with spaces.

    If the file indents with both tabs and spaces, its meaning is not clear. Those tabs stay, and YAML refuses them.
    """
    indents = re.findall(rf"(?m)^{_INDENT}", text)
    if set("".join(indents)) == {"\t"}:
        return text.replace("\t", "  ")

    def replace_after_indent(line: re.Match[str]) -> str:
        indent = line[1] or ""
        return indent + line[2].replace("\t", " ")

    return re.sub(rf"(?m)^({_INDENT})?(.*)", replace_after_indent, text)


def _expanded_size(node: yaml.Node, sizes: dict[int, int], depth: int) -> int:
    """Count the values that a node stands for, without expanding its aliases. `sizes` remembers each node's count."""
    if id(node) in sizes:
        return sizes[id(node)]
    # A node that contains itself, or that lies too deep, keeps this count and is refused.
    sizes[id(node)] = MOST_NODES + 1
    if isinstance(node, yaml.ScalarNode):
        sizes[id(node)] = 1
    elif depth < _MOST_DEPTH:
        children = node.value
        if isinstance(node, yaml.MappingNode):
            children = [part for pair in node.value for part in pair]
        sizes[id(node)] = 1 + sum(_expanded_size(child, sizes, depth + 1) for child in children)
    return sizes[id(node)]


def _plain(node: yaml.Node, key: Key, source: Source, problems: list[str]) -> Any:
    """Return the node at `key` as plain data. Record its lines in `source`, and add its problems to `problems`."""
    source.lines.setdefault(key, node.start_mark.line + 1)
    if len(key) > _MOST_DEPTH:
        raise DishsweepError(source.describe(key[:1], "is nested too deeply; simplify it"))
    if isinstance(node, yaml.ScalarNode):
        return _plain_scalar(node, key, source, problems)
    if isinstance(node, yaml.SequenceNode):
        return [_plain(child, (*key, index), source, problems) for index, child in enumerate(node.value)]
    return _plain_mapping(node, key, source, problems)


def _plain_scalar(node: yaml.ScalarNode, key: Key, source: Source, problems: list[str]) -> str | None:
    if UNDECODED in node.value:
        problems.append(source.describe(key, "has a character of an unknown encoding; save the file as UTF-8"))
    if not node.tag.endswith(":null"):
        return node.value.strip()
    if not node.value:
        problems.append(source.describe(key, "has no value; give it one, or remove the line"))
    return None


def _plain_mapping(node: yaml.Node, key: Key, source: Source, problems: list[str]) -> dict[str, Any]:
    """Return a mapping as a dict. Its own keys replace those that it inherits through YAML's merge key, `<<`."""
    inherited: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for name_node, child in node.value:
        name = str(name_node.value)[:200].strip()
        if name == "<<":
            bases = child.value if isinstance(child, yaml.SequenceNode) else [child]
            for base in bases:
                values = _plain(base, key, source, problems)
                if not isinstance(values, dict):
                    values = {"<<": values}  # The models will refuse this as an unknown key.
                inherited = values | inherited  # An earlier base wins over a later one.
            continue
        child_key = (*key, name)
        earlier_line = source.lines.get(child_key)
        source.lines[child_key] = name_node.start_mark.line + 1
        if name in own:
            problems.append(source.describe(child_key, f"is a duplicate of the key on line {earlier_line}; remove one"))
        own[name] = _plain(child, child_key, source, problems)
    return inherited | own
