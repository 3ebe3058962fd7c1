"""Write and read the store of one plane's basis: the far field of each element, and the overlap matrix.

Workers fill the store piece by piece, and each piece is one chunk file. A run that resumes or repairs a store
computes only the pieces that are missing.
"""

import math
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
"""This is the number of the piece that holds the overlap matrix. The pieces from 0 up are batches of elements."""

_MOST_ELEMENTS_IN_A_CHUNK = 16
_MOST_BYTES_IN_A_CHUNK = 64e6  # a chunk is larger only if a single element needs more
_FILLED_IN_PIECES = ("field", "overlap")  # the other arrays are written when the store is created


def elements_in_a_chunk(count: int, sampling: Sampling) -> int:
    """Return the chunk size that spreads `count` elements evenly over as few chunks as the limits allow."""
    element_bytes = 2 * sampling.grid.count**2 * sampling.dtype.itemsize  # two polarizations on a square grid
    most = int(np.clip(_MOST_BYTES_IN_A_CHUNK // element_bytes, 1, _MOST_ELEMENTS_IN_A_CHUNK))
    chunks = math.ceil(count / most)
    return math.ceil(count / chunks)


@lru_cache(maxsize=8)
def _template(count: int, chunk_size: int, dtype: np.dtype, angles: bytes, positions: bytes) -> NewGroup:
    """Return the arrays of an empty store. They are slow to make, and most planes of a design have the same.

    The store has `count` elements, with `chunk_size` in a chunk. `angles` (degrees) and `positions` (count, 2;
    wavelengths) are floats as bytes, because the cache cannot take arrays.
    """
    degrees = np.frombuffer(angles)
    group = NewGroup()
    sizes = {"element": count, "polarization": 2, "elevation": len(degrees), "azimuth": len(degrees)}
    field_attributes = {
        "units": "1",
        "long_name": "far field, phased about the vertex; its square is gain",
        "coordinates": "element_x element_y",
    }
    group.create("field", sizes, dtype, field_attributes, (chunk_size, 2, len(degrees), len(degrees)))
    overlap_attributes = {"units": "1", "long_name": "C: the weights a radiate the power a^H C a"}
    group.create("overlap", {"element": count, "other_element": count}, complex, overlap_attributes)
    group.put("polarization", ("polarization",), ["co", "cross"], "1", "Ludwig-3 component")
    group.put("elevation", ("elevation",), degrees, "deg", "v = sin(elevation)")
    group.put("azimuth", ("azimuth",), degrees, "deg", "u = cos(elevation) sin(azimuth)")
    coordinates = np.frombuffer(positions).reshape(count, 2).T
    for axis, values in zip("xy", coordinates, strict=True):
        group.put(f"element_{axis}", ("element",), values, "wavelength", f"{axis} at this plane's frequency")
    return group


def create(path: Path, antenna: Antenna, sampling: Sampling, attributes: dict[str, Any]) -> None:
    """Make an empty store, unless another run of the same task has made it already."""
    count = len(antenna.array)
    angles = np.degrees(sampling.grid.angles).astype(float).tobytes()
    positions = antenna.array.positions.astype(float).tobytes()
    template = _template(count, elements_in_a_chunk(count, sampling), sampling.dtype, angles, positions)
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
    """Return whether a store was finished. This does not check its files."""
    checksums = Checksums.read(path)
    return checksums is not None and checksums.complete


def mend(path: Path, broken: Collection[str]) -> None:
    """Remove a store's `broken` pieces, so that they are computed again. If anything else is broken, remove it all."""
    checksums = Checksums.read(path)
    if checksums is None or not all(map(_is_piece, broken)):
        remove(path)
    elif broken:
        without_pieces = {name: value for name, value in checksums.files.items() if not _is_piece(name)}
        Checksums(complete=False, files=without_pieces).write(path)
        for name in broken:
            remove(path / name)


def _stored_sampling(stored: dict[str, Any]) -> Sampling:
    """Return the sampling that a store's attribute describes."""
    grid_fields = stored["grid"] | {"centre": tuple(stored["grid"]["centre"])}
    edge_terms = stored.get("edge_terms", 0)
    return Sampling(
        Grid(**grid_fields), stored["chords"], stored["accuracy_db"], edge_terms, stored.get("density", 1.0)
    )


class BasisStore:
    """Opens a plane's store for reading. A store on disk can be filled too."""

    def __init__(self, place: Place) -> None:
        group = Group(place)
        self.place = place
        self.attributes = group.attributes
        self._field = group["field"]
        self._overlap = group["overlap"]
        self.sampling = _stored_sampling(self.attributes["sampling"])
        self._element_count = self._field.shape[0]
        self._chunk_size = self._field.chunks[0]

    def members(self, piece: int) -> slice:
        """Return the elements that a piece holds."""
        first = piece * self._chunk_size
        return slice(first, min(first + self._chunk_size, self._element_count))

    @property
    def batches(self) -> range:
        """Return the numbers of the pieces that hold elements."""
        return range(math.ceil(self._element_count / self._chunk_size))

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
        """Return whether a piece is there and can be read. Remove it if it is damaged."""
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
        """Write the patterns of a piece's elements, with their phase referred to the vertex."""
        field = patterns.samples * patterns.grid.shift(patterns.grid.directions, self.sampling.dtype)
        if not np.isfinite(field).all():
            raise ArithmeticError(f"the field of elements {self.members(piece)} is not finite")
        self._field[self.members(piece)] = field

    def write_overlap(self, overlap: np.ndarray) -> None:
        """Write the overlap matrix (elements, elements)."""
        self._overlap[...] = overlap

    def finish(self) -> None:
        """Add the pieces to the store's checksums, and mark it complete. Call this once every piece is there."""
        path = Path(str(self.place))
        checksums = Checksums.read(self.place)
        pieces = {name: checksum(path / name) for name in map(self._file, [OVERLAP, *self.batches])}
        if checksums is None or None in pieces.values():
            raise DamagedError(f"{path} was damaged while it was being written; run the same command again")
        for name in _FILLED_IN_PIECES:
            for leftover in (path / name).glob("*.partial"):
                remove(leftover)
        files = checksums.files | {name: value or "" for name, value in pieces.items()}
        Checksums(complete=True, files=files).write(path)

    def basis(self, antenna: Antenna) -> Basis:
        """Read the whole basis. Each chunk is checked against its own checksum as it is read."""
        grid = self.sampling.grid
        dtype = self.sampling.dtype
        samples = np.empty(self._field.shape, dtype)
        undo_shift = grid.shift(grid.directions, dtype).conj()  # `write_patterns` applied the shift
        for piece in self.batches:
            np.multiply(self._read(piece), undo_shift, out=samples[self.members(piece)])
        overlap = self._read(OVERLAP)
        return Basis(antenna, self.sampling, Pattern(grid, samples), overlap, self.attributes["accuracy_reached_db"])
