"""The store of one plane. Workers fill it piece by piece, and it can be resumed or mended the same way."""

from collections.abc import Collection
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.errors import DamagedError
from dishsweep.optics import Antenna, Basis
from dishsweep.optics.fields.pattern import Grid, Pattern
from dishsweep.optics.radiation.sampling import Sampling
from dishsweep.optics.radiation.solver import SOLVER_VERSION
from dishsweep.store.arrays import Group, NewGroup, chunk_name
from dishsweep.store.checksums import Checksums, checksum, write_checksums
from dishsweep.store.files import UNREADABLE, Place, partial_name, remove

OVERLAP = -1
"""The piece that holds the overlap matrix. Pieces from 0 up are batches of elements."""

_MOST_ELEMENTS, _MOST_BYTES = 16, 64e6  # in a chunk
_FILLED_IN_PIECES = ("field", "overlap")


def elements_in_a_chunk(count: int, sampling: Sampling) -> int:
    most = int(np.clip(_MOST_BYTES // (2 * sampling.grid.count**2 * sampling.dtype.itemsize), 1, _MOST_ELEMENTS))
    return -(-count // -(-count // most))


@lru_cache(maxsize=8)
def _template(shape: tuple[int, int], dtype: np.dtype, angles: bytes, positions: bytes) -> NewGroup:
    """Return the arrays of an empty store. They are costly to make, and most planes of a design have the same.

    `shape` is the number of elements in all and in a chunk. `angles` (degrees) and `positions` are packed floats.
    """
    count, together = shape
    degrees = np.frombuffer(angles)
    group = NewGroup()
    sizes = {"element": count, "polarization": 2, "elevation": len(degrees), "azimuth": len(degrees)}
    about = {"units": "1", "long_name": "far field, phased about the vertex; its square is gain"}
    about["coordinates"] = "element_x element_y"
    group.create("field", sizes, dtype, about, (together, 2, len(degrees), len(degrees)))
    about = {"units": "1", "long_name": "C: the weights a radiate the power a^H C a"}
    group.create("overlap", {"element": count, "other_element": count}, complex, about)
    group.put("polarization", ("polarization",), ["co", "cross"], "1", "Ludwig-3 component")
    group.put("elevation", ("elevation",), degrees, "deg", "v = sin(elevation)")
    group.put("azimuth", ("azimuth",), degrees, "deg", "u = cos(elevation) sin(azimuth)")
    for axis, values in zip("xy", np.frombuffer(positions).reshape(count, 2).T, strict=True):
        group.put(f"element_{axis}", ("element",), values, "wavelength", f"{axis} at this plane's frequency")
    return group


def create(path: Path, antenna: Antenna, sampling: Sampling, attributes: dict[str, Any]) -> None:
    """Make an empty store, unless another run of the same task has made it already."""
    count = len(antenna.array)
    angles = np.degrees(sampling.grid.angles).astype(float).tobytes()
    positions = antenna.array.positions.astype(float).tobytes()
    template = _template((count, elements_in_a_chunk(count, sampling)), sampling.dtype, angles, positions)
    own = {"solver_version": SOLVER_VERSION, "sampling": asdict(sampling), "co_polarization": antenna.co_polarization}
    draft = partial_name(path)
    try:
        template.finish(draft, own | attributes)
        write_checksums(draft, complete=False)
        if not path.exists():
            draft.rename(path)
    except OSError:
        if not path.exists():
            raise
    finally:
        remove(draft)


def _is_piece(name: str) -> bool:
    return name.split("/")[0] in _FILLED_IN_PIECES and not name.endswith("zarr.json")


def is_complete(path: Path) -> bool:
    """Whether a store was finished. Its files are not read."""
    return (checksums := Checksums.read(path)) is not None and checksums.complete


def mend(path: Path, broken: Collection[str]) -> None:
    """Remove a store's `broken` files, or all of it if it cannot do without them, so that they are computed again."""
    checksums = Checksums.read(path)
    if checksums is None or not all(map(_is_piece, broken)):
        remove(path)
    elif broken:
        Checksums(False, {name: value for name, value in checksums.files.items() if not _is_piece(name)}).write(path)
        for name in broken:
            remove(path / name)


class BasisStore:
    """A plane's store, open for reading or, on disk, for filling."""

    def __init__(self, place: Place) -> None:
        group = Group(place)
        self.place = place
        self.attributes = group.attributes
        self._field, self._overlap = group["field"], group["overlap"]
        stored = self.attributes["sampling"]
        grid = Grid(**stored["grid"] | {"centre": tuple(stored["grid"]["centre"])})
        self.sampling = Sampling(grid, stored["chords"], stored["accuracy_db"], stored.get("edge_terms", 0))
        self._count, self._batch = self._field.shape[0], self._field.chunks[0]

    def members(self, piece: int) -> slice:
        return slice(piece * self._batch, min((piece + 1) * self._batch, self._count))

    @property
    def batches(self) -> range:
        return range(-(-self._count // self._batch))

    def _file(self, piece: int) -> str:
        return chunk_name("overlap", (0, 0)) if piece == OVERLAP else chunk_name("field", (piece, 0, 0, 0))

    def _read(self, piece: int) -> np.ndarray:
        """Read a piece. One that is missing or fails its checksum raises a DamagedError."""
        try:
            values = np.asarray(self._overlap[...] if piece == OVERLAP else self._field[self.members(piece)])
        except UNREADABLE:
            problem = "fails its checksum"
        else:
            if not np.isnan(values.flat[0]):  # zarr reads a missing chunk as NaN
                return values
            problem = "is missing"
        raise DamagedError(f"{self.place / self._file(piece)} {problem}; run the same command again")

    def missing(self) -> list[int]:
        """Return the pieces that are still to be computed. Any that fails its checksum is removed."""
        return [piece for piece in (OVERLAP, *self.batches) if not self._keep_if_sound(piece)]

    def _keep_if_sound(self, piece: int) -> bool:
        file = Path(str(self.place / self._file(piece)))
        if not file.exists():
            return False
        try:
            self._read(piece)
        except DamagedError:
            remove(file)  # zarr may read a chunk before it writes it
            return False
        return True

    def write_patterns(self, piece: int, patterns: Pattern) -> None:
        field = patterns.samples * patterns.grid.shift(patterns.grid.directions, self.sampling.dtype)
        if not np.isfinite(field).all():
            raise ArithmeticError(f"the field of elements {self.members(piece)} is not finite")
        self._field[self.members(piece)] = field

    def write_overlap(self, overlap: np.ndarray) -> None:
        self._overlap[...] = overlap

    def finish(self) -> None:
        """Checksums the store, once every piece is there."""
        path, checksums = Path(str(self.place)), Checksums.read(self.place)
        pieces = {name: checksum(path / name) for name in map(self._file, [OVERLAP, *self.batches])}
        if checksums is None or None in pieces.values():
            raise DamagedError(f"{path} was damaged while it was being written; run the same command again")
        for name in _FILLED_IN_PIECES:
            for leftover in (path / name).glob("*.partial"):
                remove(leftover)
        Checksums(True, checksums.files | {name: value or "" for name, value in pieces.items()}).write(path)

    def basis(self, antenna: Antenna) -> Basis:
        """Each chunk is held to its own checksum as it is read."""
        grid, dtype = self.sampling.grid, self.sampling.dtype
        samples, back = np.empty(self._field.shape, dtype), grid.shift(grid.directions, dtype).conj()
        for piece in self.batches:
            np.multiply(self._read(piece), back, out=samples[self.members(piece)])
        overlap = self._read(OVERLAP)
        return Basis(antenna, self.sampling, Pattern(grid, samples), overlap, self.attributes["accuracy_reached_db"])
