"""Zarr arrays as every store of ours has them: named dimensions, units, a checksum, and NaN where nothing is."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import DTypeLike
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import LocalStore, ZipStore

from dishsweep import __version__
from dishsweep.store import FORMAT_VERSION
from dishsweep.store.seal import Place


def create_group(path: Path, attributes: dict[str, Any]) -> zarr.Group:
    stamp = {"format_version": FORMAT_VERSION, "dishsweep_version": __version__}
    return zarr.create_group(LocalStore(path), zarr_format=3, attributes=stamp | attributes)


def create_array(
    group: zarr.Group,
    name: str,
    sizes: dict[str, int],
    dtype: DTypeLike,
    attributes: dict[str, Any],
    chunks: tuple[int, ...] | None = None,
    compress: bool = False,
) -> zarr.Array:
    """An empty array with the dimensions `sizes`, in one chunk unless `chunks` says otherwise."""
    kind, shape = np.dtype(dtype).kind, tuple(sizes.values())
    return group.create_array(
        name,
        shape=shape,
        chunks=chunks or shape,
        dtype=str if kind in "UOT" else np.dtype(dtype),
        fill_value={"c": complex(np.nan, np.nan), "f": np.nan, "i": -1}.get(kind, ""),
        compressors=[ZstdCodec(level=1), Crc32cCodec()] if compress else [Crc32cCodec()],
        chunk_key_encoding={"name": "default", "separator": "."},  # no folder for each chunk: clusters ration inodes
        dimension_names=list(sizes),
        attributes=attributes,
        config={"write_empty_chunks": True},
    )


def put(group: zarr.Group, name: str, dimensions: tuple[str, ...], values: Any, units: str, long_name: str) -> None:
    """A whole array at once."""
    values = np.asarray(values)
    sizes = dict(zip(dimensions, values.shape, strict=True))
    attributes = {"units": units, "long_name": long_name}
    create_array(group, name, sizes, values.dtype, attributes, compress=values.nbytes > 4096)[...] = values


def consolidate(path: Path) -> None:
    """Gather the metadata in the root, where xarray looks first."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(LocalStore(path))


def open_group(place: Place) -> zarr.Group:
    """A store on disk or within an archive, for reading only."""
    if isinstance(place, zipfile.Path):
        return zarr.open_group(ZipStore(str(place.root.filename), mode="r"), path=place.at, mode="r")
    return zarr.open_group(LocalStore(place, read_only=True), mode="r")
