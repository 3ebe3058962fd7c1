"""Open a store as an xarray Dataset."""

import warnings
from typing import TYPE_CHECKING, Any

from dishsweep.errors import DishsweepWarning
from dishsweep.store.additions import Additions
from dishsweep.store.arrays import Group
from dishsweep.store.files import UNREADABLE, Place
from dishsweep.store.metadata import ROOT, Document, read_document

if TYPE_CHECKING:
    import xarray as xr


def open_dataset(group: Group) -> "xr.Dataset":
    """Open our own variables, for reading only."""
    import xarray as xr

    dataset = _open(group, group.root)
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind not in "TO":
            continue
        # Format 1 has strings of variable length, on which xarray's `where` and `concat` fail.
        text = xr.Variable(variable.dims, variable.values.astype(object).astype(str), variable.attrs)
        dataset = dataset.assign_coords({name: text}) if name in dataset.coords else dataset.assign({name: text})
    return dataset


def _open(group: Group, root: Document, **options: Any) -> "xr.Dataset":
    """Open the arrays that `root` describes, whatever the root in the store says."""
    import xarray as xr
    import zarr

    described = zarr.Group(zarr.AsyncGroup.from_dict(group.store_path, root))
    return xr.open_dataset(xr.backends.ZarrStore(described, mode="r"), engine="store", **options)


def with_additions(dataset: "xr.Dataset", group: Group, additions: Additions, load_below: float) -> "xr.Dataset":
    """Return the dataset with the user's attributes and variables. Warn of a variable that xarray cannot take.

    An added variable is read into memory at once if the dataset then stays below `load_below` bytes.
    """
    dataset = dataset.copy()
    dataset.attrs = _more_attributes(dataset.attrs, group.place)
    for name in group.names:
        dataset.variables[name].attrs = _more_attributes(dataset.variables[name].attrs, group.place / name)
    coordinates = set()
    for name in additions.variables:
        try:
            variable = _added_variable(group, name)
            if dataset.nbytes + variable.nbytes < load_below:
                variable.load()
            if name in dataset.dims and variable.dims != (name,):
                raise ValueError("it has the name of a dimension")
            dataset = dataset.assign({name: variable})
        except (*UNREADABLE, TypeError) as problem:
            text = f"{group.place / name}: your variable is left out of `dataset`, because xarray refuses it: {problem}"
            warnings.warn(text, DishsweepWarning, stacklevel=2)
        else:
            coordinates.update(str(variable.attrs.pop("coordinates", "")).split())
            dataset.variables[name].attrs = variable.attrs
    return dataset.set_coords([name for name in additions.variables if name in coordinates and name in dataset])


def _more_attributes(ours: Document, node: Place) -> Document:
    """Return our attributes of an array or of the root, with those that the user has added."""
    found = read_document(node / ROOT).get("attributes", {})
    return ours | {name: value for name, value in found.items() if name not in ours and name != "coordinates"}


def _added_variable(group: Group, name: str) -> "xr.Variable":
    array = read_document(group.place / name / ROOT)
    if not array.get("dimension_names"):  # the zarr package does not ask for them, and xarray needs them
        array["dimension_names"] = [f"{name}_dim_{axis}" for axis in range(len(array["shape"]))]
    only_this_array = group.root["consolidated_metadata"] | {"metadata": {name: array}}
    root = group.root | {"consolidated_metadata": only_this_array}
    return _open(group, root, decode_coords=False).variables[name]
