"""Read and write Zarr arrays. Each of ours has named dimensions, units, a checksum, and NaN where it has no value.

The zarr package is slow to import, and planning a run does not need it, so each function imports it for itself.
"""

import json
import threading
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from dishsweep import __version__
from dishsweep.store import USUAL_FORMAT_VERSION
from dishsweep.store.files import Place

if TYPE_CHECKING:
    import zarr

Where = tuple[int | slice, ...]
"""This is an index into an array."""

_FILL_VALUES = {"c": complex(np.nan, np.nan), "f": np.nan, "i": -1, "U": ""}  # "no value", for each kind of dtype
_COMPRESSED_ABOVE = 2**14  # bytes; `put` compresses an array only if it is larger than this
_WARNING_FILTERS_LOCK = threading.Lock()  # all threads share Python's warning filters


def blank(shape: Iterable[int], dtype: DTypeLike) -> np.ndarray:
    """Return an array that is full of the fill value, which means "no value here"."""
    return np.full(tuple(shape), _FILL_VALUES[np.dtype(dtype).kind], dtype)


def chunk_name(array: str, index: tuple[int, ...]) -> str:
    """Return the name of a chunk's file within its store."""
    return f"{array}/" + ".".join(["c", *map(str, index)])


@contextmanager
def _allowing_extensions() -> Iterator[None]:
    """Silence zarr's warnings that consolidated metadata and strings of fixed length are not core Zarr v3."""
    with _WARNING_FILTERS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        warnings.filterwarnings("ignore", "The data type .* does not have a Zarr V3 specification")
        yield


class Group:
    """Opens a store on disk or within an archive. `root` is its zarr.json, which holds the metadata of every array."""

    def __init__(self, place: Place, root: dict[str, Any] | None = None) -> None:
        import zarr
        from zarr.storage import LocalStore, StorePath, ZipStore

        self.place = place
        self.root = root or json.loads((place / "zarr.json").read_bytes())
        self.attributes = self.root["attributes"]
        self.names = list(self.root["consolidated_metadata"]["metadata"])
        self._arrays: dict[str, zarr.Array] = {}
        if isinstance(place, zipfile.Path):
            store = ZipStore(str(place.root.filename), mode="r")
            self.store_path = zarr.open_group(store, path=place.at, mode="r", use_consolidated=False).store_path
        else:
            self.store_path = StorePath(LocalStore(place))

    def __getitem__(self, name: str) -> "zarr.Array":
        """Open an array. A chunk that is altered raises a ValueError, and a missing one reads as the fill value."""
        if name not in self._arrays:
            metadata = self.root["consolidated_metadata"]["metadata"][name]
            self._arrays[name] = _array_at(self.store_path / name, metadata)
        return self._arrays[name]

    def close(self) -> None:
        self.store_path.store.close()


def _array_at(store_path: "zarr.storage.StorePath", metadata: Any) -> "zarr.Array":
    import zarr

    return zarr.Array(zarr.AsyncArray(metadata, store_path, config={"write_empty_chunks": True}))


def blank_chunk(metadata: dict[str, Any]) -> bytes:
    """Return the file of a chunk that holds only the fill value, for the array with this metadata."""
    from zarr.storage import MemoryStore, StorePath

    files: dict[str, Any] = {}
    array = _array_at(StorePath(MemoryStore(files)), metadata)
    first_chunk = tuple(slice(size) for size in array.chunks)
    array[first_chunk] = array.fill_value
    (chunk,) = files.values()
    return chunk.to_bytes()


def take(array: "zarr.Array", indices: dict[str, Any] | None = None) -> np.ndarray:
    """Read a part of an array. `indices` gives an index, a list of indices or a slice for some of its dimensions.

    A single index drops its dimension from the result.
    """
    indices = indices or {}
    selection: list[Any] = []
    dropped_axes = []
    for axis, dimension in enumerate(dimensions_of(array)):
        index = indices.get(dimension, slice(None))
        if isinstance(index, slice):
            selection.append(index)
        else:
            selection.append(np.ravel(index))
            if np.ndim(index) == 0:
                dropped_axes.append(axis)
    values = np.asarray(array.oindex[tuple(selection)])
    if values.dtype.kind == "T":  # format 1 has strings of variable length
        values = values.astype(object)
    return values.squeeze(tuple(dropped_axes))


def dimensions_of(array: "zarr.Array") -> tuple[str, ...]:
    """Return the names of an array's dimensions."""
    return getattr(array.metadata, "dimension_names", ())


class Block(Protocol):
    """Stands for an array that can be written in parts, in a store or in memory."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __setitem__(self, where: Where, values: np.ndarray) -> None: ...


class Sink(Protocol):
    """Takes the arrays of a survey. A sink is either a `NewGroup` or a `study_store.Memory`."""

    def create(
        self,
        name: str,
        sizes: dict[str, int],
        dtype: DTypeLike,
        attributes: dict[str, Any],
        chunks: tuple[int, ...] | None = None,
        compress: bool = False,
    ) -> Block: ...

    def put(
        self, name: str, dimensions: tuple[str, ...], values: Any, units: str, long_name: str, **more: str
    ) -> None: ...


class NewGroup:
    """Writes a new store. Its metadata stays in memory until `finish`, and its chunks go straight to `path`.

    Several processes may therefore create the same arrays in one store, if each writes different chunks.
    With no `path`, the chunks stay in memory too, and the group is a template for any number of stores.
    """

    def __init__(self, path: Path | None = None) -> None:
        from zarr.storage import LocalStore, MemoryStore, StorePath

        self._files: dict[str, Any] = {}
        self._memory = MemoryStore(self._files)
        self._chunks = StorePath(self._memory if path is None else LocalStore(path))
        self._consolidated: zarr.Group | None = None

    def create(
        self,
        name: str,
        sizes: dict[str, int],
        dtype: DTypeLike,
        attributes: dict[str, Any],
        chunks: tuple[int, ...] | None = None,
        compress: bool = False,
    ) -> "zarr.Array":
        """Make an empty array with the dimensions `sizes`, in one chunk unless `chunks` says otherwise."""
        import zarr
        from zarr.codecs import Crc32cCodec, ZstdCodec

        shape = tuple(sizes.values())
        with _allowing_extensions():
            array = zarr.create_array(
                self._memory,
                name=name,
                shape=shape,
                dtype=np.dtype(dtype),
                chunks=chunks or shape,
                compressors=[ZstdCodec(level=1), Crc32cCodec()] if compress else [Crc32cCodec()],
                fill_value=_FILL_VALUES[np.dtype(dtype).kind],
                chunk_key_encoding={"name": "default", "separator": "."},  # "/" would need many more inodes
                dimension_names=list(sizes),
                attributes=attributes,
            )
        return _array_at(self._chunks / name, array.metadata)

    def put(self, name: str, dimensions: tuple[str, ...], values: Any, units: str, long_name: str, **more: str) -> None:
        """Write a whole array at once, with any `more` attributes."""
        values = np.asarray(values)
        sizes = dict(zip(dimensions, values.shape, strict=True))
        attributes = {"units": units, "long_name": long_name} | more
        array = self.create(name, sizes, values.dtype, attributes, compress=values.nbytes > _COMPRESSED_ABOVE)
        array[...] = values

    def finish(self, path: Path, attributes: dict[str, Any]) -> None:
        """Write all that is in memory to `path`, with the metadata gathered in the root, where xarray looks first."""
        import zarr

        versions: dict[str, Any] = {"format_version": USUAL_FORMAT_VERSION, "dishsweep_version": __version__}
        with _allowing_extensions():
            if self._consolidated is None:
                self._consolidated = zarr.consolidate_metadata(self._memory, zarr_format=3)
            self._consolidated.attrs.put(versions | attributes)
            files = dict(self._files)
        for name, content in files.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(content.to_bytes())
