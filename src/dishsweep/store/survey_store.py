"""The layout of survey.zarr."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.design.sweep import Sweep
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.cuts import CUTS
from dishsweep.store.arrays import Array, NewGroup
from dishsweep.store.beam_cache import Batch
from dishsweep.store.seal import write_seal

BEAM = ("synthesis", "frequency", "defocus", "scan_theta", "scan_phi")
PLANE = ("frequency", "defocus")
FACTS = {
    "one_element_gain_dbi": (("frequency",), "dBi", "of one element at the focus of the bent dish, on the boresight"),
    "one_element_unbent_gain_dbi": (("frequency",), "dBi", "the same without the distortion"),
    "survey_speed": (BEAM[:3], "m4 deg2/K2", "the integral of the squared sensitivity over the scanned area"),
    "scanned_area": (("frequency",), "deg2", "the convex hull of the scans"),
}
"""What only some surveys have, and their verdict uses: dimensions, units and meaning."""
_CHUNK_BYTES = 32e6
_CUT_LEVELS = {"cut_co_dbi": "co-polar gain", "cut_cross_dbi": "cross-polar gain"}


@dataclass(frozen=True, eq=False)
class Layout:
    """The axes of a survey. `own_targets`: some method has a target of its own."""

    labels: list[str]
    sweep: Sweep
    positions: np.ndarray
    cut_angles_deg: np.ndarray
    own_targets: bool

    @property
    def axes(self) -> list[Any]:
        """The values along each of `BEAM`."""
        return [self.labels, self.sweep.frequencies, self.sweep.defocuses, self.sweep.thetas, self.sweep.phis]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))


class SurveyWriter:
    """Writes a survey a block of beams at a time, so that its weights and cuts need not fit in memory."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self._group, sweep = path, NewGroup(path), layout.sweep
        coordinates: dict[str, tuple[Any, str, str]] = {
            "synthesis": (layout.labels, "1", "name of the method"),
            "frequency": (sweep.frequencies, "Hz", "frequency"),
            "defocus": (sweep.defocuses, "wavelength", "toward the dish, at the design frequency"),
            "scan_theta": (sweep.thetas, "deg", "scan angle from the boresight"),
            "scan_phi": (sweep.phis, "deg", "scan angle from +x toward +y"),
            "element": (np.arange(len(layout.positions)), "1", "element index"),
            "cut": (list(CUTS), "1", "in the scan plane, or across it through the scan direction"),
            "cut_angle": (
                layout.cut_angles_deg,
                "deg",
                "theta in the scan cut; from the scan direction in the cross cut",
            ),
        }
        for name, (values, units, meaning) in coordinates.items():
            self._group.put(name, (name,), values, units, meaning)
        for axis, values in zip("xy", layout.positions.T, strict=True):
            self._group.put(f"element_{axis}", ("element",), values, "wavelength", f"{axis} at the design frequency")
        self._sizes, shape = {name: len(values) for name, (values, _, _) in coordinates.items()}, layout.shape

        row_bytes = shape[4] * max(16 * len(layout.positions), 8 * len(layout.cut_angles_deg))
        self.thetas_at_once = int(np.clip(_CHUNK_BYTES // row_bytes, 1, shape[3]))
        self.planes_at_once = int(np.clip(_CHUNK_BYTES // (row_bytes * shape[3]), 1, shape[2]))
        about = {"units": "1", "long_name": "complex weight, scaled to radiate unit power"}
        self._weight = self._bulk("weight", (*BEAM, "element"), complex, about | {"coordinates": "element_x element_y"})
        self._cuts = [self._levels(name, BEAM, meaning) for name, meaning in _CUT_LEVELS.items()]
        scans = ("frequency", *BEAM[3:])
        self._target = self._levels("cut_target_dbi", scans, "the steered beam of one element at the focus")
        self._own_target = None
        if layout.own_targets:
            meaning = "the same, or that of the method's own target_taper_db"
            self._own_target = self._levels("cut_method_target_dbi", ("synthesis", *scans), meaning)

    def _levels(self, name: str, dimensions: tuple[str, ...], meaning: str) -> Array:
        return self._bulk(name, (*dimensions, "cut", "cut_angle"), np.float32, {"units": "dBi", "long_name": meaning})

    def _bulk(self, name: str, dimensions: tuple[str, ...], dtype: Any, about: dict[str, str]) -> Array:
        block = {"synthesis": 1, "frequency": 1, "defocus": self.planes_at_once, "scan_theta": self.thetas_at_once}
        sizes = {dimension: self._sizes[dimension] for dimension in dimensions}
        chunks = tuple(block.get(dimension, size) for dimension, size in sizes.items())
        return self._group.create(name, sizes, dtype, about, chunks, compress=True)

    def write_block(self, method: int, frequency: int, defocus: slice, theta: slice, planes: list[Batch]) -> None:
        """The weights and cuts of some planes at some θ and every φ."""
        where, cuts = (method, frequency, defocus, theta), np.stack([batch.cuts for batch in planes])
        self._weight[where] = np.stack([batch.weight for batch in planes])
        for index, array in enumerate(self._cuts):
            array[where] = cuts[:, :, index]
        if self._own_target is not None and defocus.start == 0:
            self._own_target[method, frequency, theta] = cuts[0, :, -1]
        if method == 0 and defocus.start == 0:
            self._target[frequency, theta] = cuts[0, :, 2]

    def put(self, name: str, dimensions: tuple[str, ...], values: Any, units: str, meaning: str) -> None:
        self._group.put(
            name, dimensions, np.reshape(values, [self._sizes[axis] for axis in dimensions]), units, meaning
        )

    def finish(self, status: np.ndarray, values: dict[str, np.ndarray], attributes: dict[str, Any]) -> None:
        """Add the figures of the beams; then seal."""
        self.put("status", BEAM, status, "1", "ok, or a word for the reason")
        for name, column in values.items():
            self.put(name, BEAM, column, METRICS[name].units, METRICS[name].meaning)
        self._group.finish(attributes)
        write_seal(self.path, complete=True)
