"""Keep each beam once. When survey.zarr holds a batch's beams, a small pointer takes the place of the batch's file.

A pointer says where the beams are, and keeps the little that the survey lacks. It counts only for the very survey that
it names. It also has a checksum of the beams, so a batch is either restored exactly or not at all.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dishsweep.metrics.catalogue import METRICS
from dishsweep.store.beam_cache import Batch, no_cuts
from dishsweep.store.files import UNREADABLE, replacing
from dishsweep.store.survey_store import CUT_LEVELS
from dishsweep.store.variables import Variables

_NOT_IN_THE_SURVEY = ("warning", "kappa", "accuracy", "ideal", "load", "survey_speed")


class Address(NamedTuple):
    """Says where a batch's beams are in a survey. They are the scans from `first` up to, but not including, `end`.

    `design` is None unless the survey is a study. Batches of the same `group` lie in the same chunks.
    """

    group: int
    design: int | None
    method: int
    frequency: int
    defocus: int
    first: int
    end: int


@dataclass(frozen=True, eq=False)
class Pointer:
    """Stands for a batch at an `address` of the survey whose `Checksums.identity` is `survey`.

    `checksum` is that of the arrays that the survey holds, and `own_arrays` are the batch's other arrays.
    """

    survey: str
    address: Address
    checksum: str
    own_arrays: dict[str, np.ndarray]

    @classmethod
    def to(cls, batch: Batch, survey: str, address: Address) -> "Pointer":
        return cls(survey, address, _checksum(batch), {name: vars(batch)[name] for name in _NOT_IN_THE_SURVEY})

    def write(self, path: Path) -> None:
        record = json.dumps([self.survey, self.address, self.checksum]).encode()
        arrays: dict[str, Any] = {"pointer": record, **self.own_arrays}
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez_compressed(file, **arrays)

    @classmethod
    def read(cls, path: Path) -> "Pointer":
        """Read a pointer. Any other file raises one of the errors in `UNREADABLE`."""
        with np.load(path) as arrays:
            survey, address, checksum = json.loads(arrays["pointer"].item())
            return cls(survey, Address(*address), checksum, {name: arrays[name] for name in _NOT_IN_THE_SURVEY})


def address_in(survey: str | None, path: Path) -> Address | None:
    """Return where a file points to in a `survey`. Return None if it is no pointer to that survey."""
    try:
        with np.load(path) as arrays:
            named_survey, address, _ = json.loads(arrays["pointer"].item())
    except UNREADABLE:
        return None
    return Address(*address) if named_survey == survey else None


def _checksum(batch: Batch) -> str:
    total = hashlib.sha256(json.dumps(batch.status.tolist()).encode())
    for values in (batch.metrics, batch.weight.real, batch.weight.imag, batch.cuts):
        total.update(np.where(np.isnan(values), np.nan, values).tobytes())  # NaN has many bit patterns
    return total.hexdigest()


class StoredBeams:
    """Reads the part of one design's `variables` that holds the batches at some `addresses`."""

    def __init__(self, variables: Variables, addresses: list[Address]) -> None:
        is_a_list = "beam" in variables.arrays.names
        phis = 1 if is_a_list else len(variables.take("scan_phi"))
        first_theta = min(address.first for address in addresses) // phis
        last_theta = (max(address.end for address in addresses) - 1) // phis
        self._first_scan = first_theta * phis
        self._variables = variables
        self._indices = {
            "synthesis": sorted({address.method for address in addresses}),
            "frequency": sorted({address.frequency for address in addresses}),
            "defocus": sorted({address.defocus for address in addresses}),
            "scan_theta": list(range(first_theta, last_theta + 1)),
        }
        self._status = self._read("status")
        self._metrics = np.stack([self._read(name) for name in METRICS], -1)
        self._weight = self._read("weight")
        self._cuts = [self._read(name) for name in CUT_LEVELS if name in variables.arrays.names]

    def _read(self, name: str) -> np.ndarray:
        """Return our part of a variable, with one axis for the scans in place of θ and φ."""
        values = self._variables.take(name, self._indices)
        return values.reshape(*values.shape[:3], -1, *values.shape[5:])

    def batch(self, pointer: Pointer) -> Batch:
        """Return the batch that a pointer stands for. Raise a ValueError if the survey does not have it exactly."""
        address = pointer.address
        where = (
            self._indices["synthesis"].index(address.method),
            self._indices["frequency"].index(address.frequency),
            self._indices["defocus"].index(address.defocus),
            slice(address.first - self._first_scan, address.end - self._first_scan),
        )
        cuts = no_cuts(address.end - address.first)
        if self._cuts:
            cuts = np.stack([levels[where] for levels in self._cuts], 1)
        batch = Batch(
            status=np.array(self._status[where].tolist()),  # the survey pads the words to a common length
            metrics=self._metrics[where],
            weight=self._weight[where],
            cuts=cuts,
            **pointer.own_arrays,
        )
        if _checksum(batch) != pointer.checksum:
            raise ValueError("the survey's beams are not those that were solved")
        return batch
