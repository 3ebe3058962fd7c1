"""Zarr v3 arrays as every store of ours has them: named dimensions, units, a checksum, and NaN where nothing is.

A plane's store is seven small arrays, and a study has thousands. The zarr package spends tens of milliseconds on
each array, and half a second on its import, so the few forms that we use are written and read here. The tests hold
them to that package, through which users read them.
"""

import itertools
import json
import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import google_crc32c
import numpy as np
from numpy.typing import DTypeLike

from dishsweep import __version__
from dishsweep.store import FORMAT_VERSION
from dishsweep.store.files import write_bytes
from dishsweep.store.seal import Place

Where = tuple[int | slice, ...]
_TEXT = "fixed_length_utf32"  # xarray cannot mask or join the variable-length strings of format 1
_FILLS = {"c": ["NaN", "NaN"], "f": "NaN", "i": -1, "U": ""}


def blank(shape: Iterable[int], dtype: DTypeLike) -> np.ndarray:
    """An array of the value that stands for nothing."""
    kind = np.dtype(dtype).kind
    return np.full(tuple(shape), {"c": complex(np.nan, np.nan), "f": np.nan}.get(kind, _FILLS[kind]), dtype)


def _zstd() -> Any:
    from numcodecs.zstd import Zstd

    return Zstd(level=1)


@dataclass(frozen=True, eq=False)
class Array:
    """The array in the folder `place`. A chunk that is missing or altered raises an OSError or a ValueError."""

    place: Place
    metadata: dict[str, Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.metadata["shape"])

    @property
    def chunks(self) -> tuple[int, ...]:
        return tuple(self.metadata["chunk_grid"]["configuration"]["chunk_shape"])

    @property
    def dimensions(self) -> tuple[str, ...]:
        return tuple(self.metadata["dimension_names"])

    @property
    def dtype(self) -> np.dtype:
        kind = self.metadata["data_type"]
        if isinstance(kind, dict):
            return np.dtype(f"<U{kind['configuration']['length_bytes'] // 4}")
        return np.dtype(object if kind == "string" else kind).newbyteorder("<")

    @property
    def _compressed(self) -> bool:
        return any(codec["name"] == "zstd" for codec in self.metadata["codecs"])

    def chunk_file(self, index: tuple[int, ...]) -> Place:
        return self.place / ".".join(["c", *map(str, index)])  # no folder for each chunk: clusters ration inodes

    def read_chunk(self, index: tuple[int, ...]) -> np.ndarray:
        """At its full size, even at the array's end."""
        stored = self.chunk_file(index).read_bytes()
        if struct.pack("<I", google_crc32c.value(data := stored[:-4])) != stored[-4:]:
            raise ValueError(f"{self.chunk_file(index)} fails its checksum")
        data = _zstd().decode(data) if self._compressed else data
        return (_strings(data) if self.dtype == object else np.frombuffer(data, self.dtype)).reshape(self.chunks)

    def write_chunk(self, index: tuple[int, ...], values: np.ndarray) -> None:
        """By an atomic rename, so that a task may be killed, or run twice."""
        if values.shape != self.chunks:
            values, part = blank(self.chunks, self.dtype), values
            values[tuple(map(slice, part.shape))] = part
        data = values.astype(self.dtype, copy=False).tobytes()
        data = _zstd().encode(data) if self._compressed else data
        write_bytes(Path(str(self.chunk_file(index))), data, struct.pack("<I", google_crc32c.value(data)))

    def _spans(self, where: Where) -> list[range]:
        whole = (*where, *[slice(None)] * (len(self.shape) - len(where)))
        return [
            range(size)[at if isinstance(at, slice) else slice(at, at + 1)]
            for at, size in zip(whole, self.shape, strict=True)
        ]

    def __setitem__(self, where: Where, values: np.ndarray) -> None:
        """A block of whole chunks."""
        spans = self._spans(where)
        values = np.reshape(values, [len(span) for span in spans])
        for corner in itertools.product(*(span[::size] for span, size in zip(spans, self.chunks, strict=True))):
            part = tuple(
                slice(c - span.start, c - span.start + size)
                for c, span, size in zip(corner, spans, self.chunks, strict=True)
            )
            self.write_chunk(tuple(c // size for c, size in zip(corner, self.chunks, strict=True)), values[part])

    def take(self, indices: dict[str, Any] | None = None) -> np.ndarray:
        """The values at an index, or at some, along each of the dimensions named. One index drops its dimension."""
        wanted = [
            np.asarray((indices or {}).get(name, range(size)))
            for name, size in zip(self.dimensions, self.shape, strict=True)
        ]
        places = [np.divmod(np.ravel(at), size) for at, size in zip(wanted, self.chunks, strict=True)]
        values = np.empty([at.size for at in wanted], self.dtype)
        for index in itertools.product(*(np.unique(chunk).tolist() for chunk, _ in places)):
            here = [np.flatnonzero(chunk == i) for (chunk, _), i in zip(places, index, strict=True)]
            values[np.ix_(*here)] = self.read_chunk(index)[
                np.ix_(*(at[some] for (_, at), some in zip(places, here, strict=True)))
            ]
        return values.reshape([at.size for at in wanted if at.ndim])


def _strings(data: bytes) -> np.ndarray:
    from numcodecs import VLenUTF8

    return VLenUTF8().decode(bytearray(data))


class Group:
    """A store on disk or within an archive, by its consolidated metadata."""

    def __init__(self, place: Place) -> None:
        root = json.loads((place / "zarr.json").read_bytes())
        self.place, self.attributes = place, root["attributes"]
        self.arrays = {
            name: Array(place / name, about) for name, about in root["consolidated_metadata"]["metadata"].items()
        }


class Block(Protocol):
    def __setitem__(self, where: Where, values: np.ndarray) -> None: ...


class Sink(Protocol):
    """What arrays are written to: a `NewGroup`, or memory."""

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
    """A store in a folder that no one else uses yet. It can be read once it is finished."""

    def __init__(self, path: Path, shared: bool = False) -> None:
        """`shared`: other processes make the same arrays in it, and write other chunks."""
        path.mkdir(parents=True, exist_ok=shared)
        self.path, self._arrays = path, dict[str, dict[str, Any]]()

    def create(
        self,
        name: str,
        sizes: dict[str, int],
        dtype: DTypeLike,
        attributes: dict[str, Any],
        chunks: tuple[int, ...] | None = None,
        compress: bool = False,
    ) -> Array:
        """An empty array with the dimensions `sizes`, in one chunk unless `chunks` says otherwise."""
        kind, shape = np.dtype(dtype), list(sizes.values())
        codecs: list[dict[str, Any]] = [{"name": "bytes", "configuration": {"endian": "little"}}]
        codecs += [{"name": "zstd", "configuration": {"level": 1, "checksum": False}}] * compress
        self._arrays[name] = {
            "zarr_format": 3,
            "node_type": "array",
            "shape": shape,
            "data_type": {"name": _TEXT, "configuration": {"length_bytes": kind.itemsize}}
            if kind.kind == "U"
            else kind.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunks or shape)}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": _FILLS[kind.kind],
            "codecs": [*codecs, {"name": "crc32c"}],
            "attributes": attributes,
            "dimension_names": list(sizes),
        }
        (self.path / name).mkdir(exist_ok=True)
        (self.path / name / "zarr.json").write_text(json.dumps(self._arrays[name]), encoding="utf-8")
        return Array(self.path / name, self._arrays[name])

    def put(self, name: str, dimensions: tuple[str, ...], values: Any, units: str, long_name: str, **more: str) -> None:
        """A whole array at once, with any `more` attributes."""
        values = np.asarray(values)
        sizes, about = dict(zip(dimensions, values.shape, strict=True)), {"units": units, "long_name": long_name} | more
        compress = math.prod(values.shape) * values.itemsize > 2**14
        self.create(name, sizes, values.dtype, about, compress=compress).write_chunk((0,) * values.ndim, values)

    def finish(self, attributes: dict[str, Any]) -> None:
        """Write the root, with all the metadata gathered in it, where xarray looks first."""
        root = {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": {"format_version": FORMAT_VERSION, "dishsweep_version": __version__} | attributes,
            "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": self._arrays},
        }
        (self.path / "zarr.json").write_text(json.dumps(root), encoding="utf-8")
