"""Read a survey's variables in the one shape that the code uses in memory, however they are stored.

A study stores a first dimension `design`, and pads the others to common sizes. A survey with a list of beams stores
one dimension `beam` in place of θ and φ. In memory there is one design with no padding, and a list of beams lies
along `scan_theta`, with a `scan_phi` of length one.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from dishsweep.store.arrays import Group, dimensions_of, take

if TYPE_CHECKING:
    import zarr

# An array of up to this many bytes is read whole, and kept in memory. Of a larger one, only the wanted part is read.
_MOST_KEPT_BYTES = 1e7
_MOST_KEPT_BYTES_OF_A_STUDY = 1e6  # this is lower, because one design is only a small part of such an array

_NAME_IN_MEMORY = {"beam": "scan_theta", "cut_point": "cut_angle"}  # by the name of the stored dimension


class Variables:
    """Reads the variables of a store. `loaded` holds the arrays that have been read whole, by name.

    In a study, `design_part` gives the index of one design, and that design's indices along each padded dimension.
    """

    def __init__(self, arrays: Group, loaded: dict[str, np.ndarray], design_part: dict[str, Any] | None = None) -> None:
        self.arrays = arrays
        self.loaded = loaded
        self._design_part = design_part or {}

    def of_design(self, number: int) -> "Variables":
        """Return one design's part of a study's variables."""
        whole = Variables(self.arrays, self.loaded)
        keys = whole.take("basis_key", {"design": number})
        angles = whole.take("cut_angle", {"design": number})
        design_part = {
            "design": number,
            "defocus": np.flatnonzero(keys[0] != ""),
            "element": np.arange(whole.take("element_count")[number]),
            "cut_point": np.flatnonzero(np.isfinite(angles)),
        }
        return Variables(self.arrays, self.loaded, design_part)

    def dimensions(self, name: str) -> tuple[str, ...]:
        """Return the names of the dimensions that a variable has in memory."""
        stored = list(dimensions_of(self.arrays[name]))
        if self._design_part and "design" in stored:
            stored.remove("design")
        names = [_NAME_IN_MEMORY.get(dimension, dimension) for dimension in stored]
        if "beam" in stored and len(stored) > 1:
            names.insert(stored.index("beam") + 1, "scan_phi")
        return tuple(names)

    def take(self, name: str, at: dict[str, Any] | None = None) -> np.ndarray:
        """Read a variable, or a part of it. `at` gives an index, or a list of them, for some of its `dimensions`.

        A single index drops its dimension from the result.
        """
        at = at or {}
        values = self._read(name, self._stored_indices(name, at))
        dropped = [dimension for dimension, index in at.items() if np.ndim(index) == 0]
        remaining = [dimension for dimension in self.dimensions(name) if dimension not in dropped]
        if len(remaining) > values.ndim:  # a list of beams is stored with no dimension for φ
            return np.expand_dims(values, remaining.index("scan_phi"))
        return values

    def _stored_indices(self, name: str, at: dict[str, Any]) -> dict[str, Any]:
        """Turn indices along the dimensions in memory into indices along the stored dimensions."""
        indices = dict(self._design_part)
        for dimension in dimensions_of(self.arrays[name]):
            asked = at.get(_NAME_IN_MEMORY.get(dimension, dimension))
            if asked is None:
                continue
            if dimension in self._design_part:
                indices[dimension] = np.asarray(self._design_part[dimension])[asked]
            else:
                indices[dimension] = asked
        return indices

    def _read(self, name: str, indices: dict[str, Any]) -> np.ndarray:
        """Read a part of a stored array. A small array is read whole, and kept for the next time."""
        array = self.arrays[name]
        stored = dimensions_of(array)
        if name not in self.loaded:
            picks_designs = "design" in indices and "design" in stored
            most_bytes = _MOST_KEPT_BYTES_OF_A_STUDY if picks_designs else _MOST_KEPT_BYTES
            if array.nbytes > most_bytes:
                return _compact(_take_by_chunks(array, indices))
            self.loaded[name] = _compact(take(array))
        values = self.loaded[name]
        for axis in reversed(range(len(stored))):  # from the last, so that a dropped axis does not move the others
            if stored[axis] in indices:
                values = np.asarray(values.take(indices[stored[axis]], axis))
        return values


def _compact(values: np.ndarray) -> np.ndarray:
    """Return the same values. If all are NaN, as in most metrics of a survey, they take no memory and are read-only."""
    if values.dtype.kind == "f" and np.isnan(values).all():
        return np.broadcast_to(values.dtype.type(np.nan), values.shape)
    return values


def _take_by_chunks(array: "zarr.Array", indices: dict[str, Any]) -> np.ndarray:
    """Return what `take` does, but read the chunks of a list of defocuses in turn. Zarr would decode many at once."""
    dimensions = dimensions_of(array)
    if "defocus" not in dimensions or np.ndim(indices.get("defocus", 0)) == 0:
        return take(array, indices)
    axis = dimensions.index("defocus")
    defocuses = np.asarray(indices["defocus"])
    starts_of_chunks = 1 + np.flatnonzero(np.diff(defocuses // array.chunks[axis]))
    parts = [take(array, indices | {"defocus": some}) for some in np.split(defocuses, starts_of_chunks)]
    dropped = [name for name in dimensions[:axis] if name in indices and np.ndim(indices[name]) == 0]
    return np.concatenate(parts, axis - len(dropped))
