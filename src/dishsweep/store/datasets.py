"""A store as an xarray Dataset."""

import zipfile
from typing import TYPE_CHECKING

from dishsweep.store.seal import Place

if TYPE_CHECKING:
    import xarray as xr


def open_dataset(place: Place) -> "xr.Dataset":
    """On disk or within an archive, for reading only."""
    import xarray as xr
    import zarr
    from zarr.storage import LocalStore, ZipStore

    if isinstance(place, zipfile.Path):
        group = zarr.open_group(ZipStore(str(place.root.filename), mode="r"), path=place.at, mode="r")
    else:
        group = zarr.open_group(LocalStore(place, read_only=True), mode="r")
    dataset = xr.open_zarr(group.store_path, chunks=None, consolidated=True)
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind in "TO":  # format 1's strings, which xarray cannot mask or join
            text = xr.Variable(variable.dims, variable.values.astype(object).astype(str), variable.attrs)
            dataset = dataset.assign_coords({name: text}) if name in dataset.coords else dataset.assign({name: text})
    return dataset
