"""The store of one plane. Workers fill it piece by piece, and it can be resumed or mended the same way."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from dishsweep.errors import DamagedError
from dishsweep.optics import Antenna, Basis
from dishsweep.optics.pattern import Grid, Pattern
from dishsweep.optics.sampling import Sampling
from dishsweep.optics.solver import SOLVER_VERSION
from dishsweep.store.arrays import consolidate, create_array, create_group, open_group, put
from dishsweep.store.files import partial_name, remove
from dishsweep.store.seal import UNREADABLE, Place, Seal, checksum, require_whole, write_seal

OVERLAP = -1
"""The piece that holds the overlap matrix. Pieces from 0 up are batches of elements."""

_MOST_ELEMENTS, _MOST_BYTES = 16, 64e6  # in a chunk
_FILLED_IN_PIECES = ("field", "overlap")


def create(path: Path, antenna: Antenna, sampling: Sampling, attributes: dict[str, Any]) -> None:
    """An empty store, unless another run of the same task has made it already."""
    grid, count, draft = sampling.grid, len(antenna.array), partial_name(path)
    most = int(np.clip(_MOST_BYTES // (2 * grid.count**2 * sampling.dtype.itemsize), 1, _MOST_ELEMENTS))
    batch = -(-count // -(-count // most))
    try:
        own = {
            "solver_version": SOLVER_VERSION,
            "sampling": asdict(sampling),
            "co_polarization": antenna.co_polarization,
        }
        group = create_group(draft, own | attributes)
        sizes = {"element": count, "polarization": 2, "elevation": grid.count, "azimuth": grid.count}
        about = {"units": "1", "long_name": "far field, phased about the vertex; its square is gain"}
        about["coordinates"] = "element_x element_y"
        create_array(group, "field", sizes, sampling.dtype, about, (batch, 2, grid.count, grid.count))
        about = {"units": "1", "long_name": "C: the weights a radiate the power a^H C a"}
        create_array(group, "overlap", {"element": count, "other_element": count}, complex, about)
        put(group, "polarization", ("polarization",), ["co", "cross"], "1", "Ludwig-3 component")
        put(group, "elevation", ("elevation",), np.degrees(grid.angles), "deg", "v = sin(elevation)")
        put(group, "azimuth", ("azimuth",), np.degrees(grid.angles), "deg", "u = cos(elevation) sin(azimuth)")
        for axis, values in zip("xy", antenna.array.positions.T, strict=True):
            put(group, f"element_{axis}", ("element",), values, "wavelength", f"{axis} at this plane's frequency")
        consolidate(draft)
        write_seal(draft, complete=False)
        if not path.exists():
            draft.rename(path)
    except OSError:
        if not path.exists():
            raise
    finally:
        remove(draft)


def _is_piece(name: str) -> bool:
    return name.split("/")[0] in _FILLED_IN_PIECES and not name.endswith("zarr.json")


def mend(path: Path) -> bool:
    """Remove what is damaged, so that it is computed again. Returns whether the store is whole."""
    seal = Seal.read(path)
    broken = {} if seal is None else seal.broken(path)
    if seal is None or not all(map(_is_piece, broken)):
        remove(path)
        return False
    if broken:
        for name in broken:
            remove(path / name)
        Seal(False, {name: value for name, value in seal.files.items() if not _is_piece(name)}).write(path)
    return seal.complete and not broken


class BasisStore:
    """A plane's store, open for reading or, on disk, for filling."""

    def __init__(self, place: Place) -> None:
        self.place, self._group = place, open_group(place)
        self.attributes: dict[str, Any] = dict(self._group.attrs)
        stored = self.attributes["sampling"]
        grid = Grid(**stored["grid"] | {"centre": tuple(stored["grid"]["centre"])})
        self.sampling = Sampling(grid, stored["chords"], stored["accuracy_db"])
        self._count, self._batch = self._array("field").shape[0], self._array("field").chunks[0]

    def _array(self, name: str) -> Any:
        return self._group[name]

    def _writable(self, name: str) -> Any:
        return zarr.open_array(LocalStore(str(self.place)), path=name, mode="r+")

    def members(self, piece: int) -> slice:
        return slice(piece * self._batch, min((piece + 1) * self._batch, self._count))

    @property
    def batches(self) -> range:
        return range(-(-self._count // self._batch))

    def missing(self) -> list[int]:
        """The pieces that are absent, or fail their chunk's checksum."""

        def present(name: str, where: slice) -> bool:
            try:
                return bool(np.isfinite(self._array(name)[where]).all())
            except UNREADABLE:
                return False

        overlap = [] if present("overlap", slice(None)) else [OVERLAP]
        on_disk = {piece for piece in self.batches if (self.place / f"field/c.{piece}.0.0.0").exists()}
        return overlap + [p for p in self.batches if p not in on_disk or not present("field", self.members(p))]

    def write_patterns(self, piece: int, patterns: Pattern) -> None:
        field = patterns.samples * patterns.grid.shift(patterns.grid.directions, self.sampling.dtype)
        if not np.isfinite(field).all():
            raise ArithmeticError(f"the field of elements {self.members(piece)} is not finite")
        self._writable("field")[self.members(piece)] = field

    def write_overlap(self, overlap: np.ndarray) -> None:
        self._writable("overlap")[...] = overlap

    def finish(self) -> None:
        """Seal the store, once every piece reads back."""
        path, seal = Path(str(self.place)), Seal.read(self.place)
        if seal is None or self.missing():
            raise DamagedError(f"{path} was damaged while it was being written; run the same command again")
        for leftover in path.glob("*/*.partial"):
            remove(leftover)
        pieces = {
            f"{name}/{chunk.name}": checksum(chunk) or ""
            for name in _FILLED_IN_PIECES
            for chunk in (path / name).glob("c.*")
        }
        Seal(True, seal.files | pieces).write(path)

    def basis(self, antenna: Antenna) -> Basis:
        grid, field = self.sampling.grid, self._array("field")
        samples, back = np.empty(field.shape, field.dtype), grid.shift(grid.directions, field.dtype).conj()
        for piece in self.batches:
            samples[self.members(piece)] = field[self.members(piece)] * back
        reached = self.attributes["accuracy_reached_db"]
        return Basis(antenna, self.sampling, Pattern(grid, samples), self._array("overlap")[...], reached)


def read_basis(place: Place, antenna: Antenna) -> Basis:
    """The basis in a store that is whole; otherwise a `DamagedError`."""
    require_whole(place)
    return BasisStore(place).basis(antenna)
