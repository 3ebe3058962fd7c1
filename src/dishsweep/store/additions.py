"""Find what a user has added to a survey.zarr. We never check these additions, and never remove them."""

import itertools
import os
import re
from dataclasses import dataclass
from pathlib import Path

from dishsweep.store.checksums import CHECKSUM_FILE, Checksums
from dishsweep.store.files import Place, files_in
from dishsweep.store.metadata import (
    ARRAY_ATTRIBUTES,
    ROOT,
    ROOT_ATTRIBUTES,
    arrays_of,
    attributes_were_replaced,
    read_document,
)

_MOST_NAMES = 12  # a message lists this many additions of each kind, and counts the rest
_FILE_OF_AN_ARRAY = re.compile(r"(?P<array>[^/]+)/(zarr\.json|c(\.\d+)+)")  # its metadata, or a chunk


@dataclass(frozen=True)
class Additions:
    """Lists the names of what a user has added to a store.

    `files` has every added file, including the files of the added `variables`.
    In `attributes`, an attribute of an array is named `array.attribute`.
    """

    variables: list[str]
    attributes: list[str]
    files: list[str]

    @classmethod
    def of(cls, store: Place, checksums: Checksums, ignored: tuple[str, ...] = ()) -> "Additions":
        """Find what a store holds that its checksums do not list. Leave out the files and folders in `ignored`."""
        unlisted = [name for name in files_in(store) if name not in checksums.files]
        files = [name for name in unlisted if _first_part(name) not in (CHECKSUM_FILE, *ignored)]
        folders = [_first_part(name) for name in files if name == f"{_first_part(name)}/{ROOT}"]
        variables = [name for name in folders if read_document(store / name / ROOT).get("node_type") == "array"]
        return cls(variables, _added_attributes(store, checksums), files)

    def __bool__(self) -> bool:
        return bool(self.attributes or self.files)

    def __str__(self) -> str:
        other_files = [name for name in self.files if _first_part(name) not in self.variables]
        kinds = {"variable": self.variables, "attribute": self.attributes, "file": other_files}
        return "; ".join(_listing(kind, names) for kind, names in kinds.items() if names)


def _listing(kind: str, names: list[str]) -> str:
    """Return a phrase such as "variables a, b"."""
    listed = ", ".join(names[:_MOST_NAMES])
    if len(names) > _MOST_NAMES:
        listed += f" and {len(names) - _MOST_NAMES:,} more"
    return f"{kind} {listed}" if len(names) == 1 else f"{kind}s {listed}"


def _first_part(path: str) -> str:
    return path.partition("/")[0]


def _added_attributes(store: Place, checksums: Checksums) -> list[str]:
    root = read_document(store / ROOT)
    original = checksums.original_root(store)
    ours = original["attributes"] if original else ROOT_ATTRIBUTES
    added = [name for name in root.get("attributes", ()) if attributes_were_replaced(root) or name not in ours]
    for array in checksums.arrays:
        ours = arrays_of(original)[array]["attributes"] if original else ARRAY_ATTRIBUTES
        found = read_document(store / array / ROOT).get("attributes", ())
        added += [f"{array}.{name}" for name in found if name not in ours]
    return added


def set_aside(survey: Path, successor: Path) -> str | None:
    """Rename a survey if it holds anything of the user's, so that the new survey `successor` does not replace it.

    Return a sentence that tells the user so, or None if the survey was not renamed.
    """
    if not survey.is_dir():
        return None
    checksums = Checksums.read(survey)
    if checksums is None:
        checksums = _guess_our_files(survey, successor)
    additions = Additions.of(survey, checksums)
    if additions:
        reason = f"holds additions of your own ({additions})"
    elif _root_may_hide_additions(survey, checksums):
        reason = "may hold attributes of your own in its damaged zarr.json"
    else:
        return None
    names = (survey.with_name(f"survey-with-additions-{number}.zarr") for number in itertools.count(1))
    kept = next(path for path in names if not os.path.lexists(path))
    survey.rename(kept)
    return f"The earlier {survey.name} {reason}, so it is kept as {kept}. The new survey does not have them."


def _guess_our_files(survey: Path, successor: Path) -> Checksums:
    """List our files in a survey that has lost its checksums. An array counts as ours if `successor` has it too."""
    ours = [ROOT]
    for name in files_in(survey):
        match = _FILE_OF_AN_ARRAY.fullmatch(name)
        if match and (successor / match["array"]).is_dir():
            ours.append(name)
    return Checksums(complete=False, files=dict.fromkeys(ours, ""))


def _root_may_hide_additions(survey: Path, checksums: Checksums) -> bool:
    """Return whether the root cannot be read, and is longer than the root that we wrote."""
    root = survey / ROOT
    if checksums.root is None or not root.is_file() or read_document(root):
        return False
    return root.stat().st_size > len(checksums.root.encode())
