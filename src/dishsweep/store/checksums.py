"""Keep a list of a store's files with their SHA-256, and use it to find a missing or altered file.

Each chunk has a checksum of its own too. But that cannot tell that the chunk is gone, and does not cover the metadata.
"""

import hashlib
import json
from collections.abc import Mapping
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
_MOST_LINES = 5  # an error names this many damaged files, and counts the rest
_FIX = "`dishsweep run` repairs a results folder; an archive must be restored from a copy"


def checksum(file: Place) -> str | None:
    """Return the SHA-256 of a file, or None if it cannot be read."""
    try:
        with file.open("rb") as stream:
            total = hashlib.sha256()
            while block := stream.read(2**20):
                total.update(block)
            return total.hexdigest()
    except UNREADABLE:
        return None


def is_true_copy(file: Place) -> bool:
    """Return whether a file under inputs/ is unchanged. Its name is the first 16 digits of its SHA-256."""
    digits = checksum(file) or ""
    return digits[:16] == file.name.partition(".")[0]


def _text_checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def write_checksums(store: Path, complete: bool, known: Mapping[str, str | None] | None = None) -> None:
    """Write the checksums of the files in a store. One that is not `complete` has only metadata and coordinates.

    A file whose checksum is `known` is not read again.
    """
    known = known or {}
    names = [name for name in files_in(store) if name != CHECKSUM_FILE and not name.endswith(PARTIAL)]
    checksums = Checksums(complete, {name: known.get(name) or checksum(store / name) or "" for name in names})
    if checksums.is_of_a_survey:
        checksums = replace(checksums, root=(store / ROOT).read_bytes().decode())
    checksums.write(store)


@dataclass(frozen=True)
class Checksums:
    """Holds the content of a store's checksums.json.

    `complete` says whether the store was finished, and `files` gives the SHA-256 of each file by its relative path.
    `root` is a copy of a survey's zarr.json, because other programs write that file again when they add to the store.
    """

    complete: bool
    files: dict[str, str]
    root: str | None = None

    @property
    def identity(self) -> str:
        """Return the checksum of the list itself. It tells stores apart, and shows damage to checksums.json."""
        return _text_checksum(json.dumps([self.complete, self.files], sort_keys=True))

    @property
    def arrays(self) -> list[str]:
        """Return the names of the arrays that are listed."""
        return [name.removesuffix(f"/{ROOT}") for name in self.files if name.endswith(f"/{ROOT}")]

    @property
    def is_of_a_survey(self) -> bool:
        return f"status/{ROOT}" in self.files

    def text(self) -> str:
        """Return the text of checksums.json."""
        content = {"complete": self.complete, "files": self.files, "sha256": self.identity}
        if self.root is not None:
            content["root"] = self.root
        return json.dumps(content)

    def write(self, store: Path) -> None:
        write_text(store / CHECKSUM_FILE, self.text())

    @classmethod
    def read(cls, store: Place) -> "Checksums | None":
        """Read a store's checksums. Return None if they are missing or damaged."""
        try:
            data = json.loads((store / CHECKSUM_FILE).read_bytes())
            checksums = cls(data["complete"], data["files"], data.get("root"))
            if checksums.root is not None and _text_checksum(checksums.root) != checksums.files[ROOT]:
                return None
            return checksums if data["sha256"] == checksums.identity else None
        except (*UNREADABLE, TypeError, AttributeError):
            return None

    def with_root(self, store: Place) -> "Checksums":
        """Return these checksums with a copy of the survey's original root.

        Older surveys have no such copy. For them, any text that has the root's checksum is the original root.
        """
        if self.root is not None or not self.is_of_a_survey:
            return self
        if checksum(store / ROOT) == self.files[ROOT]:
            return replace(self, root=(store / ROOT).read_bytes().decode())
        from dishsweep.store.first_release import possible_roots

        for text in possible_roots(store, self.arrays):
            if _text_checksum(text) == self.files[ROOT]:
                return replace(self, root=text)
        return self

    def original_root(self, store: Place) -> Document:
        """Return a survey's root as we wrote it. The result is empty if that is not known."""
        return json.loads(self.with_root(store).root or "{}")

    def broken(self, store: Place) -> dict[str, str]:
        """Return the files that are not as listed, each with what is wrong with it."""
        return {
            name: "fails its checksum" if (store / name).exists() else "is missing"
            for name, expected in self.files.items()
            if checksum(store / name) != expected
        }


def identity_of(store: Place) -> str | None:
    """Return what tells a store from any other, or None if its checksums are missing or damaged."""
    checksums = Checksums.read(store)
    return None if checksums is None else checksums.identity


def damage(store: Place) -> list[str]:
    """Return a line for each thing that keeps a store from being whole."""
    checksums = Checksums.read(store)
    if checksums is None:
        return [f"{store / CHECKSUM_FILE} is missing or damaged"]
    broken = checksums.broken(store)
    if broken and checksums.is_of_a_survey:
        broken = _without_harmless_changes(store, checksums, broken)
    lines = [f"{store / name} {problem}" for name, problem in broken.items()]
    return lines if checksums.complete else [f"{store} is unfinished", *lines]


def _without_harmless_changes(store: Place, checksums: Checksums, broken: dict[str, str]) -> dict[str, str]:
    """Leave out the changes that xarray and zarr make when they add to a survey, which alter nothing of ours."""
    original = checksums.original_root(store)
    if not original:
        if attributes_were_replaced(read_document(store / ROOT)):
            return broken | {ROOT: "has lost the survey's attributes, as it does when xarray adds a variable"}
        return broken

    @cache
    def blank_checksum(array: str) -> str:
        from dishsweep.store.arrays import blank_chunk

        return hashlib.sha256(blank_chunk(arrays_of(original)[array])).hexdigest()

    def is_harmless(name: str) -> bool:
        array, _, file = name.rpartition("/")
        if name == ROOT:
            return same_root(read_document(store / name), original)
        if array not in arrays_of(original):
            return False
        if file == ROOT:
            return same_array(read_document(store / name), arrays_of(original)[array])
        # When zarr writes an array again, it deletes each chunk that holds only the fill value.
        return ROOT in broken and not (store / name).exists() and blank_checksum(array) == checksums.files[name]

    return {name: problem for name, problem in broken.items() if not is_harmless(name)}


def root_attributes(store: Place) -> dict[str, Any]:
    """Return a store's attributes, read without Zarr. If xarray has replaced them, return the original ones.

    The result is empty if they cannot be read.
    """
    root = read_document(store / ROOT)
    if attributes_were_replaced(root):
        checksums = Checksums.read(store)
        if checksums is not None:
            root = checksums.original_root(store) or root
    return root.get("attributes", {})


def refuse_newer(store: Place) -> None:
    """Raise an error if a store has a newer format than this dishsweep can read."""
    version = root_attributes(store).get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DishsweepError(
            f"{store} has format version {version}, and this dishsweep reads up to version {FORMAT_VERSION}; "
            "install a newer dishsweep"
        )


def require_checksums(store: Place) -> Checksums:
    """Return a store's checksums, with the original root if it is a survey. Raise an error if they are damaged."""
    checksums = Checksums.read(store)
    if checksums is None:
        raise DamagedError(f"{store / CHECKSUM_FILE} is missing or damaged; {_FIX}")
    return checksums.with_root(store)


def require_whole(store: Place) -> None:
    """Raise an error if a store is too new, unfinished or damaged."""
    refuse_newer(store)
    problems = damage(store)
    if not problems:
        return
    lines = problems[:_MOST_LINES]
    if len(problems) > _MOST_LINES:
        lines.append(f"and {len(problems) - _MOST_LINES} more files")
    raise DamagedError("\n".join([*lines, _FIX]))
