"""Keep finished batches of beams, so that a survey can grow and resume. These files are not part of the format."""

import zipfile
from dataclasses import dataclass, fields, replace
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
    - cuts (n, 2, cuts, angles): the co-polar and the cross-polar levels, in dBi. Its shape is (n, 0) if they were
      not computed.
    - kappa, accuracy (n,): the plane's κ and its accuracy in dB, repeated for each scan.
    - ideal (n, channels): the weights as they were solved, before the hardware set them. Its shape is (n, 0) if
      `weight` serves as well.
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

    @property
    def has_cuts(self) -> bool:
        return self.cuts.size > 0

    @property
    def solved_weights(self) -> np.ndarray:
        """Return the weights that give these beams when they are held."""
        return self.ideal if self.ideal.size else self.weight

    def without_cuts(self) -> "Batch":
        return replace(self, cuts=no_cuts(len(self.status)))

    def write(self, path: Path) -> None:
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(file, **vars(self))

    @classmethod
    def read(cls, path: Path) -> "Batch":
        return cls(**read_arrays(path, [field.name for field in fields(cls)]))

    def take(self, rows: slice | np.ndarray) -> "Batch":
        """Return some of the beams."""
        return Batch(**{name: values[rows] for name, values in vars(self).items()})

    @classmethod
    def joined(cls, batches: list["Batch"]) -> "Batch":
        """Join several batches end to end. The result has cuts only if they all do."""
        if not all(batch.has_cuts for batch in batches):
            batches = [batch.without_cuts() for batch in batches]
        if any(batch.ideal.size for batch in batches):
            batches = [replace(batch, ideal=batch.solved_weights) for batch in batches]
        arrays = {name: np.concatenate([vars(batch)[name] for batch in batches]) for name in vars(batches[0])}
        arrays["status"] = np.array(arrays["status"].tolist())  # it is now only as wide as its longest word
        return cls(**arrays)


def no_cuts(beam_count: int) -> np.ndarray:
    """Return the `cuts` of a batch that has none."""
    return np.empty((beam_count, 0), np.float32)


def read_arrays(path: Path, names: list[str]) -> dict[str, np.ndarray]:
    """Read the named arrays of a batch."""
    try:
        with np.load(path) as arrays:
            return {name: arrays[name] for name in names}
    except UNREADABLE:
        raise DamagedError(f"{path} is missing or fails its checksum; run the same command again") from None


def is_intact(path: Path, names: list[str] | None = None) -> bool:
    """Return whether a batch of any version exists and passes its CRCs.

    If `names` is given, the batch must also hold exactly these files.
    """
    try:
        with zipfile.ZipFile(path) as file:
            if names is not None and names != file.namelist():
                return False
            return file.testzip() is None
    except UNREADABLE:
        return False


def is_whole(path: Path) -> bool:
    """Return whether a batch is intact, and has the arrays that this version needs."""
    return is_intact(path, [f"{field.name}.npy" for field in fields(Batch)])
