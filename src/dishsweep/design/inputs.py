"""This module finds the files that a config names, and names their copies in the results."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dishsweep.formats.patterns import MOST_BYTES
from dishsweep.formats.text import check_size

# The values of these config keys are names of files.
FILE_KEYS = ("path", "paths", "file", "power_file", "s_parameters", "region")


def copy_name(path: Path) -> str:
    """Return the path of a file's copy within the results. The copy is named after a hash of its content."""
    check_size(path, MOST_BYTES)
    with path.open("rb") as file:
        content_hash = hashlib.file_digest(file, "sha256").hexdigest()
    return f"inputs/{content_hash[:16]}{path.suffix.lower()}"


def file_names(data: Any) -> list[str]:
    """Return the name of each file in a config's plain data, once and in the order of first use."""
    names = []

    def record(name: str) -> str:
        names.append(name)
        return name

    renamed(data, record)
    return list(dict.fromkeys(names))


def renamed(data: Any, name_of: Callable[[str], str], key: str = "") -> Any:
    """Return a config's plain data with each file's name replaced by `name_of(name)`. `data` is the value of `key`."""
    if isinstance(data, dict):
        return {child_key: renamed(value, name_of, child_key) for child_key, value in data.items()}
    if isinstance(data, list):
        return [renamed(item, name_of, key) for item in data]
    last_part = key.rpartition(".")[2]  # Keys under `vary` are dotted.
    if last_part in FILE_KEYS and isinstance(data, str):
        return name_of(data)
    return data
