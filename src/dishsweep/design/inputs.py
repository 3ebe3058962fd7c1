"""The files that a config names, and their copies in the results."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dishsweep.formats.patterns import MOST_BYTES
from dishsweep.formats.text import check_size

FILE_KEYS = ("path", "paths", "file", "s_parameters")


def copy_name(path: Path) -> str:
    """Where a file's copy goes within the results: it is named after its content."""
    check_size(path, MOST_BYTES)
    with path.open("rb") as file:
        return f"inputs/{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}{path.suffix.lower()}"


def renamed(data: Any, name_of: Callable[[str], str], key: str = "") -> Any:
    """A config as plain data, with another name for each of its files."""
    if isinstance(data, dict):
        return {key: renamed(value, name_of, key) for key, value in data.items()}
    if isinstance(data, list):
        return [renamed(item, name_of, key) for item in data]
    return name_of(data) if key.rpartition(".")[2] in FILE_KEYS and isinstance(data, str) else data
