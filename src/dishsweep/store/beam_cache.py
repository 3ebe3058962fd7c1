"""Keep finished batches of beams, so that a survey can grow and resume. These files are not part of the format."""

import zipfile
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from dishsweep.errors import DamagedError
from dishsweep.store.files import UNREADABLE, replacing


@dataclass(frozen=True, eq=False)
class Batch:
    """Holds the beams of one method in one plane. Each array has a row for each of n scans.

    - status, warning (n,): a word for the beam's outcome, and any warning about it.
    - metrics (n, metrics): the metrics, in the catalogue's order.
    - weight (n, elements): the weights as the hardware sets them.
    - cuts (n, patterns, cuts, angles): levels in dBi. The patterns are co-polar, cross-polar, and one or two targets.
    - kappa, accuracy (n,): the plane's κ and its accuracy in dB, repeated for each scan.
    - ideal (n, channels): the weights as they were solved, before the hardware set them.
    - load (n, elements): the watts that the beam asks of each element's amplifier, when all the beams are on.
      Its shape is (n, 0) unless the survey is a multibeam one.
    - survey_speed (n,): that of all the beams together, repeated for each. It is NaN unless they are a receiver's list.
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
    survey_speed: np.ndarray

    def write(self, path: Path) -> None:
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(file, **vars(self))

    @classmethod
    def read(cls, paths: list[Path], rows: slice = slice(None)) -> "Batch":
        """Join several batches end to end, and return some of the rows."""
        arrays = read_arrays(paths, [field.name for field in fields(cls)])
        return cls(**{name: values[rows] for name, values in arrays.items()})


def read_arrays(paths: list[Path], names: list[str]) -> dict[str, np.ndarray]:
    """Read the named arrays of several batches, and join each end to end."""
    parts: dict[str, list[np.ndarray]] = {name: [] for name in names}
    for path in paths:
        try:
            with np.load(path) as arrays:
                for name in names:
                    parts[name].append(arrays[name])
        except UNREADABLE:
            raise DamagedError(f"{path} is missing or fails its checksum; run the same command again") from None
    return {name: np.concatenate(parts[name]) for name in names}


def is_intact(path: Path, names: list[str] | None = None) -> bool:
    """Return whether a batch of any version exists and passes its CRCs.

    If `names` is given, the batch must also hold exactly these files.
    """
    try:
        with zipfile.ZipFile(path) as file:
            if file.testzip() is not None:
                return False
            return names is None or names == file.namelist()
    except UNREADABLE:
        return False


def is_whole(path: Path) -> bool:
    """Return whether a batch is intact, and has the arrays that this version needs."""
    return is_intact(path, [f"{field.name}.npy" for field in fields(Batch)])
