"""Finished batches of beams, kept so that a survey can grow and resume. They are not part of the format."""

import zipfile
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from dishsweep.errors import DamagedError
from dishsweep.store.files import UNREADABLE, replacing


@dataclass(frozen=True, eq=False)
class Batch:
    """Arrays with a row for each scan: metrics (n, metric), weight (n, N), cuts (n, co/cross/target, cut, angle).

    kappa and accuracy are the plane's, once for each scan. ideal (n, channels) is the weights as they were solved,
    before the hardware set them. load (n, N or 0) is what each beam asks of each element's amplifier, with all on.
    """

    status: np.ndarray
    warning: np.ndarray
    metrics: np.ndarray
    weight: np.ndarray
    cuts: np.ndarray
    kappa: np.ndarray
    accuracy: np.ndarray
    ideal: np.ndarray
    load: np.ndarray

    def write(self, path: Path) -> None:
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(file, **vars(self))

    @classmethod
    def read(cls, paths: list[Path], rows: slice = slice(None)) -> "Batch":
        """Some rows of several batches laid end to end."""
        return cls(**{name: values[rows] for name, values in read_arrays(paths, [f.name for f in fields(cls)]).items()})


def read_arrays(paths: list[Path], names: list[str]) -> dict[str, np.ndarray]:
    """Some of the arrays of several batches, laid end to end."""
    parts = []
    for path in paths:
        try:
            with np.load(path) as arrays:
                parts.append([arrays[name] for name in names])
        except UNREADABLE:
            raise DamagedError(f"{path} is missing or fails its checksum; run the same command again") from None
    return {name: np.concatenate(column) for name, column in zip(names, zip(*parts, strict=True), strict=True)}


def is_intact(path: Path, names: list[str] | None = None) -> bool:
    """Whether a batch of any version is there, with every array passing its CRC, and with these `names` if given."""
    try:
        with zipfile.ZipFile(path) as file:
            return file.testzip() is None and names in (None, file.namelist())
    except UNREADABLE:
        return False


def is_whole(path: Path) -> bool:
    """Whether a batch can be used."""
    return is_intact(path, [f"{f.name}.npy" for f in fields(Batch)])
