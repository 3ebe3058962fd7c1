"""The layout of survey.zarr."""

from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.design.design import Design
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.cuts import CUTS
from dishsweep.store.arrays import consolidate, create_array, create_group, put
from dishsweep.store.beam_cache import Batch
from dishsweep.store.seal import write_seal

BEAM = ("synthesis", "frequency", "defocus", "scan_theta", "scan_phi")
PLANE = ("frequency", "defocus")
_CHUNK_BYTES = 32e6
_CUT_LEVELS = {"cut_co_dbi": "co-polar gain", "cut_cross_dbi": "cross-polar gain"}


class SurveyWriter:
    """Writes a survey a block of beams at a time, so that its weights and cuts need not fit in memory."""

    def __init__(self, path: Path, design: Design) -> None:
        self.path, self._group = path, create_group(path, {})
        labels = [method.label for method in design.config.synthesis]
        coordinates: dict[str, tuple[Any, str, str]] = {
            "synthesis": (labels, "1", "name of the method"),
            "frequency": (design.sweep.frequencies, "Hz", "frequency"),
            "defocus": (design.sweep.defocuses, "wavelength", "toward the dish, at the design frequency"),
            "scan_theta": (design.sweep.thetas, "deg", "scan angle from the boresight"),
            "scan_phi": (design.sweep.phis, "deg", "scan angle from +x toward +y"),
            "element": (np.arange(len(design.antennas.positions)), "1", "element index"),
            "cut": (list(CUTS), "1", "in the scan plane, or across it through the scan direction"),
            "cut_angle": (
                design.view.cut_angles_deg,
                "deg",
                "theta in the scan cut; from the scan direction in the cross cut",
            ),
        }
        for name, (values, units, meaning) in coordinates.items():
            put(self._group, name, (name,), values, units, meaning)
        for axis, values in zip("xy", design.antennas.positions.T, strict=True):
            put(self._group, f"element_{axis}", ("element",), values, "wavelength", f"{axis} at the design frequency")
        self._sizes = {name: len(values) for name, (values, _, _) in coordinates.items()}

        shape = tuple(self._sizes[name] for name in BEAM)
        self.status, self.metrics = np.empty(shape, object), np.empty((*shape, len(METRICS)))
        self._kappa = np.empty(shape[1])
        row_bytes = shape[4] * max(16 * len(design.antennas.positions), 8 * len(design.view.cut_angles_deg))
        self.thetas_at_once = int(np.clip(_CHUNK_BYTES // row_bytes, 1, shape[3]))
        self.planes_at_once = int(np.clip(_CHUNK_BYTES // (row_bytes * shape[3]), 1, shape[2]))
        about = {
            "units": "1",
            "long_name": "complex weight, scaled to radiate unit power",
            "coordinates": "element_x element_y",
        }
        self._weight = self._bulk("weight", (*BEAM, "element"), complex, about)
        self._cuts = [
            self._bulk(name, (*BEAM, "cut", "cut_angle"), np.float32, {"units": "dBi", "long_name": meaning})
            for name, meaning in _CUT_LEVELS.items()
        ]
        about = {"units": "dBi", "long_name": "the steered beam of one element at the focus"}
        self._target = self._bulk("cut_target_dbi", ("frequency", *BEAM[3:], "cut", "cut_angle"), np.float32, about)
        self._own_target = None
        if any(getattr(method, "target_taper_db", None) for method in design.config.synthesis):
            about = {"units": "dBi", "long_name": "the same, or that of the method's own target_taper_db"}
            dimensions = (*BEAM[:2], *BEAM[3:], "cut", "cut_angle")
            self._own_target = self._bulk("cut_method_target_dbi", dimensions, np.float32, about)

    def _bulk(self, name: str, dimensions: tuple[str, ...], dtype: Any, about: dict[str, str]) -> Any:
        block = {"synthesis": 1, "frequency": 1, "defocus": self.planes_at_once, "scan_theta": self.thetas_at_once}
        sizes = {dimension: self._sizes[dimension] for dimension in dimensions}
        chunks = tuple(block.get(dimension, size) for dimension, size in sizes.items())
        return create_array(self._group, name, sizes, dtype, about, chunks, compress=True)

    def write_block(self, method: int, frequency: int, defocus: slice, theta: slice, planes: list[Batch]) -> None:
        """The beams of some planes at some θ and every φ."""

        def stacked(name: str) -> np.ndarray:
            values = np.stack([getattr(batch, name) for batch in planes])
            return values.reshape(len(planes), -1, self._sizes["scan_phi"], *values.shape[2:])

        where, cuts = (method, frequency, defocus, theta), stacked("cuts")
        self.status[where], self.metrics[where] = stacked("status"), stacked("metrics")
        self._weight[where] = stacked("weight")
        for index, array in enumerate(self._cuts):
            array[where] = cuts[:, :, :, index]
        if self._own_target is not None and defocus.start == 0:
            self._own_target[method, frequency, theta] = cuts[0, :, :, -1]
        if method == 0 and defocus.start == 0:
            self._target[frequency, theta], self._kappa[frequency] = cuts[0, :, :, 2], planes[0].kappa[0]

    def finish(self, planes: dict[str, tuple[list[Any], str, str]], attributes: dict[str, Any]) -> None:
        """Add the figures of the beams, and for each of `planes` its values, units and meaning; then seal."""
        put(self._group, "status", BEAM, self.status, "1", "ok, or a word for the reason")
        for index, (name, metric) in enumerate(METRICS.items()):
            put(self._group, name, BEAM, self.metrics[..., index], metric.units, metric.meaning)
        put(
            self._group,
            "kappa",
            ("frequency",),
            self._kappa,
            "1",
            "the true patterns are the stored ones times its root",
        )
        for name, (values, units, meaning) in planes.items():
            put(self._group, name, PLANE, np.reshape(values, [self._sizes[axis] for axis in PLANE]), units, meaning)
        self._group.attrs.update(attributes)
        consolidate(self.path)
        write_seal(self.path, complete=True)
