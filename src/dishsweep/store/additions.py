"""What a user has added to a survey.zarr. It is never checked, and never removed."""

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

_MOST_NAMES = 12
_PART_OF_AN_ARRAY = re.compile(r"([^/]+)/(zarr\.json|c(\.\d+)+)")


@dataclass(frozen=True)
class Additions:
    """`files` has every added file, those of the `variables` too. An array's attribute is named `array.attribute`."""

    variables: list[str]
    attributes: list[str]
    files: list[str]

    @classmethod
    def of(cls, store: Place, checksums: Checksums, apart: tuple[str, ...] = ()) -> "Additions":
        """Find what a store holds beyond its seal, and beyond the files and folders named in `apart`."""
        files = [
            name
            for name in files_in(store)
            if name not in checksums.files and _top(name) not in (CHECKSUM_FILE, *apart)
        ]
        folders = [_top(name) for name in files if name == f"{_top(name)}/{ROOT}"]
        variables = [name for name in folders if read_document(store / name / ROOT).get("node_type") == "array"]
        return cls(variables, _added_attributes(store, checksums), files)

    def __bool__(self) -> bool:
        return bool(self.attributes or self.files)

    def __str__(self) -> str:
        others = [name for name in self.files if _top(name) not in self.variables]
        parts = []
        for kind, names in (("variable", self.variables), ("attribute", self.attributes), ("file", others)):
            listed = ", ".join(names[:_MOST_NAMES])
            if len(names) > _MOST_NAMES:
                listed += f" and {len(names) - _MOST_NAMES:,} more"
            if names:
                parts.append(f"{kind} {listed}" if len(names) == 1 else f"{kind}s {listed}")
        return "; ".join(parts)


def _top(name: str) -> str:
    return name.partition("/")[0]


def _added_attributes(store: Place, checksums: Checksums) -> list[str]:
    root = read_document(store / ROOT)
    sealed = checksums.original_root(store)
    ours = sealed["attributes"] if sealed else ROOT_ATTRIBUTES
    added = [name for name in root.get("attributes", ()) if attributes_were_replaced(root) or name not in ours]
    for array in checksums.arrays:
        ours = arrays_of(sealed)[array]["attributes"] if sealed else ARRAY_ATTRIBUTES
        found = read_document(store / array / ROOT).get("attributes", ())
        added += [f"{array}.{name}" for name in found if name not in ours]
    return added


def set_aside(survey: Path, successor: Path) -> str | None:
    """Give a survey a new name if it holds anything of the user's. Returns a sentence that says so, or None.

    If its seal is lost, only the arrays that the store `successor` has too are taken for ours.
    """
    if not survey.is_dir():
        return None
    checksums = Checksums.read(survey)
    if checksums is None:
        parts = filter(None, map(_PART_OF_AN_ARRAY.fullmatch, files_in(survey)))
        ours = [part[0] for part in parts if (successor / part[1]).is_dir()]
        checksums = Checksums(False, dict.fromkeys([ROOT, *ours], ""))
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


def _root_may_hide_additions(survey: Path, checksums: Checksums) -> bool:
    """Whether the root cannot be read, and is longer than the one that was sealed."""
    root = survey / ROOT
    if checksums.root is None or not root.is_file() or read_document(root):
        return False
    return root.stat().st_size > len(checksums.root.encode())
