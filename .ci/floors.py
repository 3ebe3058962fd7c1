"""Print each direct dependency and build tool of pyproject.toml, pinned to the lowest version that it allows."""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def pinned(requirement: str) -> str:
    """Turn `name>=version` into `name==version`."""
    match = re.fullmatch(r"([\w.-]+)>=([\d.]+)", requirement)
    if match is None:
        sys.exit(f"{PYPROJECT}: the dependency {requirement!r} has no plain floor; write it as name>=version")
    return f"{match[1]}=={match[2]}"


if __name__ == "__main__":
    settings = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))
    for requirement in settings["project"]["dependencies"] + settings["build-system"]["requires"]:
        print(pinned(requirement))
