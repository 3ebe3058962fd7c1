"""Finished batches of beams, kept so that a survey can grow and resume. They are not part of the format."""

import zipfile
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from dishsweep.store.files import replacing
from dishsweep.store.seal import UNREADABLE


@dataclass(frozen=True, eq=False)
class Batch:
    """Arrays with a row for each scan: metrics (n, metric), weight (n, N), cuts (n, co/cross/target, cut, angle)."""

    status: np.ndarray
    warning: np.ndarray
    metrics: np.ndarray
    weight: np.ndarray
    cuts: np.ndarray

    def write(self, path: Path) -> None:
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(file, **vars(self))

    @classmethod
    def read(cls, paths: list[Path], rows: slice = slice(None)) -> "Batch":
        """Some rows of several batches laid end to end."""
        parts = []
        for path in paths:
            with np.load(path) as arrays:
                parts.append(dict(arrays))
        return cls(**{f.name: np.concatenate([part[f.name] for part in parts])[rows] for f in fields(cls)})


def is_whole(path: Path) -> bool:
    """Whether a batch is there, with every array passing its CRC."""
    try:
        with zipfile.ZipFile(path) as file:
            return file.testzip() is None and file.namelist() == [f"{f.name}.npy" for f in fields(Batch)]
    except UNREADABLE:
        return False
