"""Zarr arrays as every store of ours has them: named dimensions, units, a checksum, and NaN where nothing is.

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
from dishsweep.store import FORMAT_VERSION
from dishsweep.store.files import Place

if TYPE_CHECKING:
    import zarr

Where = tuple[int | slice, ...]
_FILLS = {"c": complex(np.nan, np.nan), "f": np.nan, "i": -1, "U": ""}
_COMPRESSED_ABOVE = 2**14  # bytes
_FILTERING = threading.Lock()  # all threads share the filters of warnings


def blank(shape: Iterable[int], dtype: DTypeLike) -> np.ndarray:
    """Return an array of the value that stands for nothing."""
    return np.full(tuple(shape), _FILLS[np.dtype(dtype).kind], dtype)


def chunk_name(array: str, index: tuple[int, ...]) -> str:
    """Return the name of a chunk's file within its store."""
    return f"{array}/" + ".".join(["c", *map(str, index)])


@contextmanager
def _allowing_extensions() -> Iterator[None]:
    """Silence zarr's warnings that consolidated metadata and strings of fixed length are not core Zarr v3."""
    with _FILTERING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        warnings.filterwarnings("ignore", "The data type .* does not have a Zarr V3 specification")
        yield


class Group:
    """A store on disk or within an archive. `root` is its zarr.json, which holds the metadata of every array."""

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
        """Open an array. A chunk that is altered raises a ValueError, and one that is missing reads as nothing."""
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
    array[tuple(map(slice, array.chunks))] = array.fill_value
    (chunk,) = files.values()
    return chunk.to_bytes()


def take(array: "zarr.Array", indices: dict[str, Any] | None = None) -> np.ndarray:
    """Read the values at an index, or at some, along each of the dimensions named. One index drops its dimension."""
    wanted = [(indices or {}).get(name, slice(None)) for name in dimensions_of(array)]
    values = np.asarray(array.oindex[tuple(at if isinstance(at, slice) else np.ravel(at) for at in wanted)])
    single = tuple(axis for axis, at in enumerate(wanted) if not isinstance(at, slice) and np.ndim(at) == 0)
    if values.dtype.kind == "T":  # the strings of format 1
        values = values.astype(object)
    return values.squeeze(single)


def dimensions_of(array: "zarr.Array") -> tuple[str, ...]:
    return getattr(array.metadata, "dimension_names", ())


class Block(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...

    def __setitem__(self, where: Where, values: np.ndarray) -> None: ...


class Sink(Protocol):
    """Arrays are written to a sink, which is a `NewGroup` or memory."""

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
    """A store that is being written. Its metadata stays in memory until `finish`, and its chunks go to `path`.

    So several processes may make the same arrays in it, if each writes other chunks.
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
                fill_value=_FILLS[np.dtype(dtype).kind],
                chunk_key_encoding={"name": "default", "separator": "."},  # clusters ration inodes
                dimension_names=list(sizes),
                attributes=attributes,
            )
        return _array_at(self._chunks / name, array.metadata)

    def put(self, name: str, dimensions: tuple[str, ...], values: Any, units: str, long_name: str, **more: str) -> None:
        """Write a whole array at once, with any `more` attributes."""
        values = np.asarray(values)
        sizes = dict(zip(dimensions, values.shape, strict=True))
        about = {"units": units, "long_name": long_name} | more
        self.create(name, sizes, values.dtype, about, compress=values.nbytes > _COMPRESSED_ABOVE)[...] = values

    def finish(self, path: Path, attributes: dict[str, Any]) -> None:
        """Write all that is in memory to `path`, with the metadata gathered in the root, where xarray looks first."""
        import zarr

        own: dict[str, Any] = {"format_version": FORMAT_VERSION, "dishsweep_version": __version__}
        with _allowing_extensions():
            if self._consolidated is None:
                self._consolidated = zarr.consolidate_metadata(self._memory, zarr_format=3)
            self._consolidated.attrs.put(own | attributes)
            files = dict(self._files)
        for name, content in files.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(content.to_bytes())
