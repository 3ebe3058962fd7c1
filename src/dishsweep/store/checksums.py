"""The list of a store's files with their SHA-256, by which a missing or altered file is found.

A chunk's own checksum cannot tell that the chunk is gone, and does not cover the metadata.
"""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from dishsweep.errors import DamagedError, DishsweepError
from dishsweep.store import FORMAT_VERSION
from dishsweep.store.files import PARTIAL, UNREADABLE, Place, files_in, write_text
from dishsweep.store.metadata import (
    ROOT,
    Document,
    arrays_of,
    attributes_were_replaced,
    read_document,
    same_array,
    same_root,
)

CHECKSUM_FILE = "checksums.json"
_FIX = "`dishsweep run` repairs a results folder; an archive must be restored from a copy"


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


def _text_sum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def write_checksums(store: Path, complete: bool) -> None:
    """List the store as it stands. One that is not `complete` has only its metadata and coordinates so far."""
    names = [name for name in files_in(store) if name != CHECKSUM_FILE and not name.endswith(PARTIAL)]
    checksums = Checksums(complete, {name: checksum(store / name) or "" for name in names})
    if checksums.is_of_a_survey:
        checksums = replace(checksums, root=(store / ROOT).read_bytes().decode())
    checksums.write(store)


@dataclass(frozen=True)
class Checksums:
    """`root` is a copy of a survey's zarr.json, which other programs write again when they add to the store."""

    complete: bool
    files: dict[str, str]
    root: str | None = None

    @property
    def _own_sum(self) -> str:
        return _text_sum(json.dumps([self.complete, self.files], sort_keys=True))

    @property
    def arrays(self) -> list[str]:
        return [name.removesuffix(f"/{ROOT}") for name in self.files if name.endswith(f"/{ROOT}")]

    @property
    def is_of_a_survey(self) -> bool:
        return f"status/{ROOT}" in self.files

    def text(self) -> str:
        content = {"complete": self.complete, "files": self.files, "sha256": self._own_sum}
        return json.dumps(content if self.root is None else content | {"root": self.root})

    def write(self, store: Path) -> None:
        write_text(store / CHECKSUM_FILE, self.text())

    @classmethod
    def read(cls, store: Place) -> "Checksums | None":
        try:
            data = json.loads((store / CHECKSUM_FILE).read_bytes())
            checksums = cls(data["complete"], data["files"], data.get("root"))
            if checksums.root is not None and _text_sum(checksums.root) != checksums.files[ROOT]:
                return None
            return checksums if data["sha256"] == checksums._own_sum else None
        except (*UNREADABLE, TypeError, AttributeError):
            return None

    def with_root(self, store: Place) -> "Checksums":
        """Return a survey's seal with its copy of the root. One that has none gets it, if the root can be proved."""
        if self.root is not None or not self.is_of_a_survey:
            return self
        if checksum(store / ROOT) == self.files[ROOT]:
            return replace(self, root=(store / ROOT).read_bytes().decode())
        from dishsweep.store.first_release import possible_roots

        proved = (text for text in possible_roots(store, self.arrays) if _text_sum(text) == self.files[ROOT])
        return replace(self, root=next(proved, None))

    def original_root(self, store: Place) -> Document:
        """Return a survey's root as it was sealed. It is empty if that is not known."""
        return json.loads(self.with_root(store).root or "{}")

    def broken(self, store: Place) -> dict[str, str]:
        """The files that are not as listed, and what is wrong with each."""
        return {
            name: "fails its checksum" if (store / name).exists() else "is missing"
            for name, expected in self.files.items()
            if checksum(store / name) != expected
        }


def damage(store: Place) -> list[str]:
    """A line for each thing that keeps a store from being whole."""
    checksums = Checksums.read(store)
    if checksums is None:
        return [f"{store / CHECKSUM_FILE} is missing or damaged"]
    broken = checksums.broken(store)
    if broken and checksums.is_of_a_survey:
        broken = _beyond_additions(store, checksums, broken)
    lines = [f"{store / name} {problem}" for name, problem in broken.items()]
    return lines if checksums.complete else [f"{store} is unfinished", *lines]


def _beyond_additions(store: Place, checksums: Checksums, broken: dict[str, str]) -> dict[str, str]:
    """Leave out the changes that xarray and zarr make when they add to a survey, which alter nothing of ours."""
    sealed = checksums.original_root(store)
    if not sealed:
        if attributes_were_replaced(read_document(store / ROOT)):
            return broken | {ROOT: "has lost the survey's attributes, as it does when xarray adds a variable"}
        return broken

    @cache
    def blank_sum(array: str) -> str:
        from dishsweep.store.arrays import blank_chunk

        return hashlib.sha256(blank_chunk(arrays_of(sealed)[array])).hexdigest()

    def is_harmless(name: str) -> bool:
        array, _, file = name.rpartition("/")
        if name == ROOT:
            return same_root(read_document(store / name), sealed)
        if array not in arrays_of(sealed):
            return False
        if file == ROOT:
            return same_array(read_document(store / name), arrays_of(sealed)[array])
        # When zarr writes an array again, it deletes each chunk that holds only the fill value.
        return ROOT in broken and not (store / name).exists() and blank_sum(array) == checksums.files[name]

    return {name: problem for name, problem in broken.items() if not is_harmless(name)}


def root_attributes(store: Place) -> dict[str, Any]:
    """Return a store's attributes, read without Zarr, or the sealed ones if xarray has replaced them.

    The result is empty if they cannot be read.
    """
    root = read_document(store / ROOT)
    if attributes_were_replaced(root) and (checksums := Checksums.read(store)) is not None:
        root = checksums.original_root(store) or root
    return root.get("attributes", {})


def refuse_newer(store: Place) -> None:
    version = root_attributes(store).get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DishsweepError(
            f"{store} has format version {version}, and this dishsweep reads up to version {FORMAT_VERSION}; "
            "install a newer dishsweep"
        )


def require_checksums(store: Place) -> Checksums:
    """Return a store's seal, with the root of a survey."""
    checksums = Checksums.read(store)
    if checksums is None:
        raise DamagedError(f"{store / CHECKSUM_FILE} is missing or damaged; {_FIX}")
    return checksums.with_root(store)


def require_whole(store: Place) -> None:
    refuse_newer(store)
    if lines := damage(store):
        more = [f"and {len(lines) - 5} more files"] if len(lines) > 5 else []
        raise DamagedError("\n".join([*lines[:5], *more, _FIX]))
