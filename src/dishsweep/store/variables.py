"""A survey's variables as they lie in memory: for one design, and with a list of beams along the axis of θ."""

from typing import Any

import numpy as np

from dishsweep.store.arrays import Array

_KEPT_BELOW = 1e7  # bytes
_IN_MEMORY = {"beam": "scan_theta", "cut_point": "cut_angle"}


class Variables:
    """`loaded` holds whole arrays by name. `own` picks a study's design, and its part of each padded dimension."""

    def __init__(
        self, arrays: dict[str, Array], loaded: dict[str, np.ndarray], own: dict[str, Any] | None = None
    ) -> None:
        self.arrays, self.loaded, self._own = arrays, loaded, own or {}

    def of_design(self, number: int) -> "Variables":
        """Of a study."""
        whole, at = Variables(self.arrays, self.loaded), {"design": number}
        keys, angles = (
            self.arrays[name].take(at) if name not in self.loaded else self.loaded[name][number]
            for name in ("basis_key", "cut_angle")
        )
        own = {
            "defocus": np.flatnonzero(keys[0] != ""),
            "element": np.arange(whole.take("element_count")[number]),
            "cut_point": np.flatnonzero(np.isfinite(angles)),
        }
        return Variables(self.arrays, self.loaded, at | own)

    def dimensions(self, name: str) -> tuple[str, ...]:
        stored = [axis for axis in self.arrays[name].dimensions if axis != "design" or not self._own]
        names = [_IN_MEMORY.get(axis, axis) for axis in stored]
        if "beam" in stored and len(stored) > 1:
            names.insert(stored.index("beam") + 1, "scan_phi")
        return tuple(names)

    def take(self, name: str, at: dict[str, Any] | None = None) -> np.ndarray:
        """At an index, or at some, along each of the dimensions named."""
        array, at, indices = self.arrays[name], at or {}, dict(self._own)
        for axis in array.dimensions:
            if (asked := at.get(_IN_MEMORY.get(axis, axis))) is not None:
                indices[axis] = np.asarray(self._own[axis])[asked] if axis in self._own else asked
        partial = (
            "design" in indices.keys() & array.dimensions or np.prod(array.shape) * array.dtype.itemsize > _KEPT_BELOW
        )
        if partial and name not in self.loaded:
            values = array.take(indices)
        else:
            values = self.loaded[name] = self.loaded[name] if name in self.loaded else array.take()
            for place, axis in reversed(list(enumerate(array.dimensions))):
                values = np.asarray(values.take(indices[axis], place)) if axis in indices else values
        kept = [axis for axis in self.dimensions(name) if np.ndim(at.get(axis, ()))]
        return np.expand_dims(values, kept.index("scan_phi")) if len(kept) > values.ndim else values
