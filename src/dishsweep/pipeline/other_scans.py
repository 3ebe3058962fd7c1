"""Find the beams that an earlier survey of other scans has solved already.

A batch's key covers all its scans, so one more scan changes the batches of a plane. The folder therefore keeps the
scans of each finished survey. From them follow the keys of that survey's batches, and which of their beams are wanted.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dishsweep.design.batches import Batches
from dishsweep.design.design import Design
from dishsweep.design.keys import digest
from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder


class Source(NamedTuple):
    """The `rows` of the batch at `path` are the beams at the `places` of another batch."""

    path: Path
    rows: np.ndarray
    places: np.ndarray


def record_scans(folder: ResultsFolder, scans: np.ndarray) -> None:
    """Note the scans (n, 2) of a survey."""
    write_text(folder.scan_lists / f"{digest(scans.tolist())}.json", json.dumps(scans.tolist()))


def other_scan_lists(folder: ResultsFolder, scans: np.ndarray) -> list[np.ndarray]:
    """Return the scans of each earlier survey, unless they are these `scans`. A damaged record is left out."""
    own_name = digest(scans.tolist())
    scan_lists = []
    for path in sorted(folder.scan_lists.glob("*.json")):
        with suppress(OSError, ValueError):
            if path.stem != own_name:
                listed = json.loads(path.read_bytes())
                if digest(listed) == path.stem:
                    scan_lists.append(np.array(listed))
    return scan_lists


class OtherScans:
    """Matches the `batches` of one method with the batches that it has for each of the `scan_lists`."""

    def __init__(self, batches: Batches, scan_lists: list[np.ndarray], folder: ResultsFolder) -> None:
        self._batches = batches
        self._folder = folder
        # For each other list, this has its batches, and the number of each of its scans among ours, or else -1.
        self._others: list[tuple[Batches, np.ndarray]] = []
        recipe = batches.recipe
        if not scan_lists or recipe.multibeam is not None or recipe.surveys_the_sky:  # such beams depend on each other
            return
        number_of = {tuple(scan): number for number, scan in enumerate(batches.scans.tolist())}
        for scans in scan_lists:
            numbers = np.array([number_of.get(tuple(scan), -1) for scan in scans.tolist()])
            if (numbers >= 0).any():
                self._others.append((Batches(recipe, batches.key, scans), numbers))

    def paths(self, plane_key: str) -> list[Path]:
        """Return the files of our own batches in a plane."""
        return [self._folder.batch(key) for key in self._batches.keys(plane_key)]

    def _in_plane(self, plane_key: str) -> dict[Path, np.ndarray]:
        """Return each of the other batches of a plane, with the numbers of its scans among ours."""
        found = {}
        for other, numbers in self._others:
            for key, rows in zip(other.keys(plane_key), other.rows, strict=True):
                found[self._folder.batch(key)] = numbers[rows]
        return found

    def sources(self, plane_key: str) -> list[list[Source]]:
        """Return the stored sources of each of our batches in a plane. No beam has more than one source."""
        sources: list[list[Source]] = [[] for _ in self._batches.rows]
        taken: set[int] = {-1}
        for path, numbers in self._in_plane(plane_key).items():
            if not path.exists():
                continue
            row_of = {number: row for row, number in enumerate(numbers.tolist()) if number not in taken}
            taken.update(row_of)
            rows = np.array(list(row_of.values()), int)
            indices, places = np.divmod(numbers[rows], self._batches.size)
            for index in np.unique(indices):
                sources[index].append(Source(path, rows[indices == index], places[indices == index]))
        return sources

    def overlapping(self, plane_key: str) -> list[Path]:
        """Return the other batches of a plane that have some of our beams."""
        return [path for path, numbers in self._in_plane(plane_key).items() if (numbers >= 0).any()]

    def superseded(self, plane_key: str) -> list[Path]:
        """Return the other batches of a plane whose beams are all in ours."""
        ours = set(self.paths(plane_key))
        contained = [path for path, numbers in self._in_plane(plane_key).items() if (numbers >= 0).all()]
        return [path for path in contained if path not in ours]


def planes_with_other_scans(
    designs: list[Design], method: int, folder: ResultsFolder
) -> Iterator[tuple[OtherScans, str]]:
    """Yield a method's `OtherScans` with the key of each plane. Yield nothing if no survey had other scans."""
    scan_lists = other_scan_lists(folder, designs[0].sweep.scans)
    if not scan_lists:
        return
    for design in designs:
        others = OtherScans(design.batches[method], scan_lists, folder)
        for plane in design.sweep.planes:
            yield others, design.keys.plane(plane)
