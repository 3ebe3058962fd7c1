"""A survey's variables as they lie in memory: for one design, and with a list of beams along the axis of θ."""

from typing import Any

import numpy as np

from dishsweep.store.arrays import Group, dimensions_of, take

_KEPT_BELOW = 1e7  # bytes
_KEPT_OF_A_STUDY_BELOW = 1e6  # bytes; one design is only a small part of such an array
_IN_MEMORY = {"beam": "scan_theta", "cut_point": "cut_angle"}


class Variables:
    """`loaded` holds whole arrays by name. `own` picks a study's design, and its part of each padded dimension."""

    def __init__(self, arrays: Group, loaded: dict[str, np.ndarray], own: dict[str, Any] | None = None) -> None:
        self.arrays, self.loaded, self._own = arrays, loaded, own or {}

    def of_design(self, number: int) -> "Variables":
        """Of a study."""
        whole, at = Variables(self.arrays, self.loaded), {"design": number}
        keys, angles = (whole.take(name, at) for name in ("basis_key", "cut_angle"))
        own = {
            "defocus": np.flatnonzero(keys[0] != ""),
            "element": np.arange(whole.take("element_count")[number]),
            "cut_point": np.flatnonzero(np.isfinite(angles)),
        }
        return Variables(self.arrays, self.loaded, at | own)

    def dimensions(self, name: str) -> tuple[str, ...]:
        stored = [axis for axis in dimensions_of(self.arrays[name]) if axis != "design" or not self._own]
        names = [_IN_MEMORY.get(axis, axis) for axis in stored]
        if "beam" in stored and len(stored) > 1:
            names.insert(stored.index("beam") + 1, "scan_phi")
        return tuple(names)

    def take(self, name: str, at: dict[str, Any] | None = None) -> np.ndarray:
        """At an index, or at some, along each of the dimensions named."""
        array, at, indices = self.arrays[name], at or {}, dict(self._own)
        stored = dimensions_of(array)
        for axis in stored:
            if (asked := at.get(_IN_MEMORY.get(axis, axis))) is not None:
                indices[axis] = np.asarray(self._own[axis])[asked] if axis in self._own else asked
        most = _KEPT_OF_A_STUDY_BELOW if "design" in indices and "design" in stored else _KEPT_BELOW
        if array.nbytes > most and name not in self.loaded:
            values = take(array, indices)
        else:
            values = self.loaded[name] = self.loaded[name] if name in self.loaded else take(array)
            for place, axis in reversed(list(enumerate(stored))):
                values = np.asarray(values.take(indices[axis], place)) if axis in indices else values
        kept = [axis for axis in self.dimensions(name) if np.ndim(at.get(axis, ()))]
        return np.expand_dims(values, kept.index("scan_phi")) if len(kept) > values.ndim else values
