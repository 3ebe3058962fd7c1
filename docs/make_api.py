"""Write docs/api.md from the docstrings of the public names: `python docs/make_api.py docs/api.md`.

A module's public names are those in its `__all__`. A class's public members are those that its docstring lists.
"""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from numpydoc.docscrape import NumpyDocString, Parameter

MODULES = ("dishsweep", "dishsweep.optics", "dishsweep.synthesis")
HEAD = """\
# Python reference

This page describes every public name. [Analysis in Python](python.md) is the guide. `make docs` writes this page from
the docstrings, and a test runs each example, from a folder that has the source's `config/examples`.
"""
LISTED_SECTIONS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")


def public_names(module_name: str) -> Iterator[tuple[str, object]]:
    """Yield each public class and function of a module, with its name."""
    module = import_module(module_name)
    for name in sorted(module.__all__, key=str.lower):
        if not name.startswith("__"):
            yield name, getattr(module, name)


def parsed(thing: object) -> NumpyDocString:
    """Return the sections of a docstring."""
    return NumpyDocString(inspect.getdoc(thing) or "")


def public_methods(thing: object) -> Iterator[tuple[str, object]]:
    """Yield each method that a class's docstring lists, with its name."""
    for entry in parsed(thing)["Methods"]:
        name = entry.name.partition("(")[0]
        yield name, getattr(thing, name)


def arguments(thing: object) -> list[inspect.Parameter]:
    """Return the arguments that a user gives. A class whose docstring has no Parameters is made only by dishsweep."""
    if not callable(thing) or (inspect.isclass(thing) and not parsed(thing)["Parameters"]):
        return []
    given = inspect.signature(thing).parameters.values()
    return [argument for argument in given if argument.name != "self" and not argument.name.startswith("_")]


def call(name: str, thing: object) -> str:
    """Return how a function or a class is called, without the annotations."""
    plain = [argument.replace(annotation=inspect.Parameter.empty) for argument in arguments(thing)]
    return textwrap.fill(f"{name}{inspect.Signature(plain)}", 100, subsequent_indent="    ")


def prose(lines: list[str]) -> str:
    """Return reStructuredText as Markdown. Outside code, a star or a bar would be taken for markup."""
    text = "\n".join(lines).replace("``", "`")
    text = re.sub(r"(?m)::$", ":", text)
    pieces = re.split(r"(`[^`]*`|^ {4}.*$)", text, flags=re.MULTILINE)
    pieces[::2] = [re.sub(r"[*|]", r"\\\g<0>", piece) for piece in pieces[::2]]
    return "".join(pieces)


def entries(title: str, listed: list[Parameter]) -> str:
    """Return a section such as Parameters as a list."""
    items = [f"**{title}**", ""]
    for entry in listed:
        kind = prose([entry.type])
        if not entry.name:
            label = kind
        elif kind:
            label = f"`{entry.name}` ({kind})"
        else:
            label = f"`{entry.name}`"
        description = prose([" ".join(line.strip() for line in entry.desc if line)])
        items.append(f"- {label}: {description}" if description else f"- {label}")
    return "\n".join(items)


def examples(lines: list[str]) -> Iterator[str]:
    """Yield the paragraphs of an Examples section, with the code fenced."""
    for paragraph in "\n".join(lines).split("\n\n"):
        words, prompt, code = paragraph.partition(">>>")
        if words.strip():
            yield prose([words.strip()])
        if prompt:
            yield f"```pycon\n{prompt}{code}\n```"


def describe(name: str, thing: object, level: int) -> Iterator[str]:
    """Yield the paragraphs about one name, and then those about its methods."""
    sections = parsed(thing)
    yield f"{'#' * level} {name}"
    if inspect.isroutine(thing) or arguments(thing):
        yield f"```text\n{call(name, thing)}\n```"
    for title in ("Summary", "Extended Summary"):
        if sections[title]:
            yield prose(sections[title])
    for title in LISTED_SECTIONS:
        if sections[title]:
            yield entries(title, sections[title])
    for title in ("Notes", "References"):
        if sections[title]:
            yield prose(sections[title])
    yield from examples(sections["Examples"])
    for method_name, method in public_methods(thing):
        yield from describe(f"{name}.{method_name}", method, level + 1)


def markdown() -> str:
    """Return the whole page."""
    paragraphs = [HEAD.strip()]
    for module_name in MODULES:
        names = dict(public_names(module_name))
        paragraphs.append(f"## {module_name}")
        paragraphs.append(prose([inspect.getdoc(import_module(module_name))]))
        paragraphs.append(", ".join(f"[{name}](#{name.lower()})" for name in names))
        for name, thing in names.items():
            paragraphs += describe(name, thing, 3)
    return "\n\n".join(paragraphs) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(markdown(), encoding="utf-8")
