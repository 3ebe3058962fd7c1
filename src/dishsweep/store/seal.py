"""The list of a store's files with their SHA-256, by which a missing or altered file is found.

A chunk's own checksum cannot tell that the chunk is gone, and does not cover the metadata.
"""

import hashlib
import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dishsweep.errors import DamagedError, DishsweepError
from dishsweep.store import FORMAT_VERSION
from dishsweep.store.files import PARTIAL, write_text

SEAL = "checksums.json"
UNREADABLE = (
    OSError,
    KeyError,
    EOFError,
    ValueError,
    NotImplementedError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)

Place = Path | zipfile.Path
"""A folder or file, on disk or in an archive."""


def checksum(file: Place) -> str | None:
    """The SHA-256 of a file, or None if it cannot be read."""
    try:
        with file.open("rb") as stream:
            total = hashlib.sha256()
            while block := stream.read(2**20):
                total.update(block)
            return total.hexdigest()
    except UNREADABLE:
        return None


def is_true_copy(file: Place) -> bool:
    """Whether a file under inputs/ still has the content that it is named after."""
    return (checksum(file) or "")[:16] == file.name.partition(".")[0]


def write_seal(store: Path, complete: bool) -> None:
    """List the store as it stands. One that is not `complete` has only its metadata and coordinates so far."""
    files = [path for path in sorted(store.rglob("*")) if path.is_file() and not path.name.endswith(PARTIAL)]
    sums = {path.relative_to(store).as_posix(): checksum(path) for path in files if path.name != SEAL}
    Seal(complete, {name: value or "" for name, value in sums.items()}).write(store)


@dataclass(frozen=True)
class Seal:
    complete: bool
    files: dict[str, str]

    @property
    def _own_sum(self) -> str:
        return hashlib.sha256(json.dumps([self.complete, self.files], sort_keys=True).encode()).hexdigest()

    def write(self, store: Path) -> None:
        write_text(store / SEAL, json.dumps({"complete": self.complete, "files": self.files, "sha256": self._own_sum}))

    @classmethod
    def read(cls, store: Place) -> "Seal | None":
        try:
            data = json.loads((store / SEAL).read_bytes())
            seal = cls(data["complete"], data["files"])
            return seal if data["sha256"] == seal._own_sum else None
        except (*UNREADABLE, TypeError):
            return None

    def broken(self, store: Place) -> dict[str, str]:
        """The files that are not as listed, and what is wrong with each."""
        return {
            name: "fails its checksum" if (store / name).exists() else "is missing"
            for name, expected in self.files.items()
            if checksum(store / name) != expected
        }


def damage(store: Place) -> list[str]:
    """A line for each thing that keeps a store from being whole."""
    seal = Seal.read(store)
    if seal is None:
        return [f"{store / SEAL} is missing or damaged"]
    lines = [f"{store / name} {problem}" for name, problem in seal.broken(store).items()]
    return lines if seal.complete else [f"{store} is unfinished", *lines]


def root_attributes(store: Place) -> dict[str, Any]:
    """A store's attributes, read without Zarr; empty if they cannot be."""
    try:
        return dict(json.loads((store / "zarr.json").read_bytes())["attributes"])
    except (*UNREADABLE, TypeError):
        return {}


def refuse_newer(store: Place) -> None:
    version = root_attributes(store).get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DishsweepError(
            f"{store} has format version {version}, and this dishsweep reads up to version {FORMAT_VERSION}; "
            "install a newer dishsweep"
        )


def require_whole(store: Place) -> None:
    refuse_newer(store)
    if lines := damage(store):
        more = [f"and {len(lines) - 5} more files"] if len(lines) > 5 else []
        fix = "`dishsweep run` repairs a results folder; an archive must be restored from a copy"
        raise DamagedError("\n".join([*lines[:5], *more, fix]))
