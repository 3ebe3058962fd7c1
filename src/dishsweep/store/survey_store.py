"""The layout of survey.zarr."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dishsweep.design.design import Design
from dishsweep.design.sweep import Sweep
from dishsweep.formats.tables import metric_rows
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.cuts import CUTS
from dishsweep.store.arrays import Block, Sink, Where
from dishsweep.store.beam_cache import Batch

BEAM = ("synthesis", "frequency", "defocus", "scan_theta", "scan_phi")
PLANE = ("frequency", "defocus")
FACTS = {
    "one_element_gain_dbi": (("frequency",), "dBi", "of one element at the focus of the bent dish, on the boresight"),
    "one_element_unbent_gain_dbi": (("frequency",), "dBi", "the same without the distortion"),
    "survey_speed": (BEAM[:3], "m4 deg2/K2", "the integral of the squared sensitivity over the scanned area"),
    "amplifier_load": ((*BEAM[:3], "element"), "W", "of the element's amplifier, with all the beams on"),
    "scanned_area": (("frequency",), "deg2", "the convex hull of the scans"),
}
"""What only some surveys have, and their verdict uses: dimensions, units and meaning."""
_CHUNK_BYTES = 32e6
_CUT_LEVELS = {"cut_co_dbi": "co-polar gain", "cut_cross_dbi": "cross-polar gain"}


@dataclass(frozen=True, eq=False)
class SurveyAxes:
    """The axes of a survey. `own_targets`: some method has a target of its own. `colours`: of beams that are all on."""

    labels: list[str]
    sweep: Sweep
    positions: np.ndarray
    cut_angles_deg: np.ndarray
    own_targets: bool
    colours: list[str] | None

    @classmethod
    def of(cls, design: Design) -> "SurveyAxes":
        methods, colours = (
            design.config.synthesis,
            list(map(str, design.multibeam.colours)) if design.multibeam else None,
        )
        own_targets = any(getattr(method, "target_taper_db", None) for method in methods)
        labels = [method.label for method in methods]
        return cls(labels, design.sweep, design.antennas.positions, design.view.cut_angles_deg, own_targets, colours)

    @property
    def shape(self) -> tuple[int, ...]:
        """Along each of `BEAM`, as the beams lie in memory."""
        return len(self.labels), len(self.sweep.frequencies), len(self.sweep.defocuses), *self.sweep.scan_shape

    @property
    def dimensions(self) -> tuple[str, ...]:
        """Of a beam, as it is stored."""
        return (*BEAM[:3], "beam") if self.sweep.beams else BEAM

    @property
    def scan_columns(self) -> dict[str, Any]:
        """What metrics.csv says of each scan."""
        columns = {"scan_theta_deg": self.sweep.scans[:, 0].tolist(), "scan_phi_deg": self.sweep.scans[:, 1].tolist()}
        if (beams := self.sweep.beams) is not None:
            columns |= {"beam": list(range(len(beams.names))), "beam_name": beams.names}
        return columns | ({"beam_colour": self.colours} if self.colours else {})

    def rows(self, status: np.ndarray, values: Mapping[str, np.ndarray]) -> Iterator[tuple[object, ...]]:
        """Of metrics.csv, from its heading on."""
        planes: dict[str, Any] = {
            "synthesis": self.labels,
            "frequency_hz": self.sweep.frequencies,
            "defocus_wl": self.sweep.defocuses,
        }
        return metric_rows(planes, self.scan_columns, status, values)


def _write(array: Block, where: Where, values: np.ndarray) -> None:
    """Write values that have one axis for all their scans to a part of an array, in that part's shape."""
    part = np.broadcast_to(0, array.shape)[where]
    array[where] = values.reshape(part.shape)


class SurveyWriter:
    """Writes a survey a block of beams at a time, so that its weights and cuts need not fit in memory."""

    def __init__(self, group: Sink, survey_axes: SurveyAxes) -> None:
        self._group, sweep, self._beam = group, survey_axes.sweep, survey_axes.dimensions
        scans = {
            "scan_theta": (sweep.thetas, "deg", "scan angle from the boresight"),
            "scan_phi": (sweep.phis, "deg", "scan angle from +x toward +y"),
        }
        self._about = {}
        if sweep.beams is not None:
            each: dict[str, tuple[Any, str, str]] = scans | {"beam_name": (sweep.beams.names, "1", "name of the beam")}
            each |= (
                {"beam_colour": (survey_axes.colours, "1", "beams of one colour interfere")}
                if survey_axes.colours
                else {}
            )
            for name, (values, units, meaning) in each.items():
                group.put(name, ("beam",), values, units, meaning)
            scans = {"beam": (np.arange(len(sweep.thetas)), "1", "beam index")}
            self._about = {"coordinates": " ".join(each)}
        coordinates: dict[str, tuple[Any, str, str]] = {
            "synthesis": (survey_axes.labels, "1", "name of the method"),
            "frequency": (sweep.frequencies, "Hz", "frequency"),
            "defocus": (sweep.defocuses, "wavelength", "toward the dish, at the design frequency"),
            **scans,
            "element": (np.arange(len(survey_axes.positions)), "1", "element index"),
            "cut": (list(CUTS), "1", "in the scan plane, or across it through the scan direction"),
            "cut_angle": (
                survey_axes.cut_angles_deg,
                "deg",
                "theta in the scan cut; from the scan direction in the cross cut",
            ),
        }
        for name, (values, units, meaning) in coordinates.items():
            self._group.put(name, (name,), values, units, meaning)
        for axis, values in zip("xy", survey_axes.positions.T, strict=True):
            self._group.put(f"element_{axis}", ("element",), values, "wavelength", f"{axis} at the design frequency")
        self._sizes, shape = {name: len(values) for name, (values, _, _) in coordinates.items()}, survey_axes.shape

        row_bytes = shape[4] * max(16 * len(survey_axes.positions), 8 * len(survey_axes.cut_angles_deg))
        self.thetas_at_once = int(np.clip(_CHUNK_BYTES // row_bytes, 1, shape[3]))
        self.planes_at_once = int(np.clip(_CHUNK_BYTES // (row_bytes * shape[3]), 1, shape[2]))
        about = {"units": "1", "long_name": "complex weight, scaled to radiate unit power"}
        self._weight = self._bulk(
            "weight", (*self._beam, "element"), complex, about | {"coordinates": "element_x element_y"}
        )
        self._cuts = [self._levels(name, self._beam, meaning) for name, meaning in _CUT_LEVELS.items()]
        scanned = ("frequency", *self._beam[3:])
        self._target = self._levels("cut_target_dbi", scanned, "the steered beam of one element at the focus")
        self._own_target = None
        if survey_axes.own_targets:
            meaning = "the same, or that of the method's own target_taper_db"
            self._own_target = self._levels("cut_method_target_dbi", ("synthesis", *scanned), meaning)

    def _levels(self, name: str, dimensions: tuple[str, ...], meaning: str) -> Block:
        return self._bulk(
            name, (*dimensions, "cut", "cut_angle"), np.float32, {"units": "dBi", "long_name": meaning} | self._about
        )

    def _bulk(self, name: str, dimensions: tuple[str, ...], dtype: Any, about: dict[str, str]) -> Block:
        block = {"synthesis": 1, "frequency": 1, "defocus": self.planes_at_once, self._beam[3]: self.thetas_at_once}
        sizes = {dimension: self._sizes[dimension] for dimension in dimensions}
        chunks = tuple(block.get(dimension, size) for dimension, size in sizes.items())
        return self._group.create(name, sizes, dtype, about, chunks, compress=True)

    def write_block(self, method: int, frequency: int, defocus: slice, theta: slice, planes: list[Batch]) -> None:
        """The weights and cuts of some planes at some θ and every φ."""
        where, cuts = (method, frequency, defocus, theta), np.stack([batch.cuts for batch in planes])
        _write(self._weight, where, np.stack([batch.weight for batch in planes]))
        for index, array in enumerate(self._cuts):
            _write(array, where, cuts[:, :, index])
        if self._own_target is not None and defocus.start == 0:
            _write(self._own_target, (method, frequency, theta), cuts[0, :, -1])
        if method == 0 and defocus.start == 0:
            _write(self._target, (frequency, theta), cuts[0, :, 2])

    def put(self, name: str, dimensions: tuple[str, ...], values: Any, units: str, meaning: str) -> None:
        self._group.put(
            name,
            dimensions,
            np.reshape(values, [self._sizes[axis] for axis in dimensions]),
            units,
            meaning,
            **(self._about if "beam" in dimensions else {}),
        )

    def put_metrics(
        self, status: np.ndarray, values: Mapping[str, np.ndarray], facts: Mapping[str, np.ndarray]
    ) -> None:
        self.put("status", self._beam, status, "1", "ok, or a word for the reason")
        for name, column in values.items():
            self.put(name, self._beam, column, METRICS[name].units, METRICS[name].meaning)
        for name, fact in facts.items():
            self.put(name, FACTS[name][0], fact, *FACTS[name][1:])
