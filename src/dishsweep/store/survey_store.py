"""Write the arrays of one design's survey.zarr. docs/data-format.md describes them."""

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
"""These dimensions pick one beam."""

PLANE = ("frequency", "defocus")
"""These dimensions pick one plane."""

FACTS = {
    "one_element_gain_dbi": (("frequency",), "dBi", "of one element at the focus of the bent dish, on the boresight"),
    "one_element_unbent_gain_dbi": (("frequency",), "dBi", "the same without the distortion"),
    "array_gain_dbi": (("frequency",), "dBi", "the array's most on the boresight, at the focus of the bent dish"),
    "array_unbent_gain_dbi": (("frequency",), "dBi", "the same without the distortion"),
    "survey_speed": (BEAM[:3], "m4 deg2/K2", "the integral of the squared sensitivity over the sky"),
    "effective_field_of_view": (BEAM[:3], "deg2", "the survey speed over the square of the best beam's sensitivity"),
    "amplifier_load": ((*BEAM[:3], "element"), "W", "of the element's amplifier, with all the beams on"),
    "scanned_area": (("frequency",), "deg2", "the convex hull of the scans"),
}
"""Only some surveys have these variables, which the verdict uses. Each has its dimensions, units and meaning."""

_CHUNK_BYTES = 32e6  # a chunk of weights or cuts is larger only if a single θ needs more
_CUT_LEVELS = {"cut_co_dbi": "co-polar gain", "cut_cross_dbi": "cross-polar gain"}

_Coordinates = dict[str, tuple[Any, str, str]]
"""Each coordinate has its values, units and meaning."""


@dataclass(frozen=True, eq=False)
class SurveyAxes:
    """Holds the axes of a survey.

    `labels` name the methods. `positions` (elements, 2) are in wavelengths at the design frequency.
    `own_targets` says whether some method has a target of its own. `colours` has each beam's colour, if the survey is
    a multibeam one. `mirror_name` names the mirror that the array faces.
    """

    labels: list[str]
    sweep: Sweep
    positions: np.ndarray
    cut_angles_deg: np.ndarray
    own_targets: bool
    colours: list[str] | None
    mirror_name: str = "dish"

    @classmethod
    def of(cls, design: Design) -> "SurveyAxes":
        methods = design.config.synthesis
        labels = [method.label for method in methods]
        own_targets = any(getattr(method, "target_taper_db", None) for method in methods)
        colours = None
        if design.multibeam:
            colours = [str(colour) for colour in design.multibeam.colours]
        return cls(
            labels,
            design.sweep,
            design.antennas.positions,
            design.view.cut_angles_deg,
            own_targets,
            colours,
            design.config.reflector.mirror_name,
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the size of each dimension in `BEAM`, as the beams lie in memory."""
        return len(self.labels), len(self.sweep.frequencies), len(self.sweep.defocuses), *self.sweep.scan_shape

    @property
    def dimensions(self) -> tuple[str, ...]:
        """Return the stored dimensions that pick one beam. A list of beams has `beam` in place of θ and φ."""
        return (*BEAM[:3], "beam") if self.sweep.beams else BEAM

    @property
    def scan_columns(self) -> dict[str, Any]:
        """Return the columns of metrics.csv that describe each scan."""
        scans = self.sweep.scans
        columns = {"scan_theta_deg": scans[:, 0].tolist(), "scan_phi_deg": scans[:, 1].tolist()}
        beams = self.sweep.beams
        if beams is not None:
            columns["beam"] = list(range(len(beams.names)))
            columns["beam_name"] = beams.names
        if self.colours:
            columns["beam_colour"] = self.colours
        return columns

    def rows(self, status: np.ndarray, values: Mapping[str, np.ndarray]) -> Iterator[tuple[object, ...]]:
        """Return the rows of metrics.csv, beginning with its heading."""
        planes: dict[str, Any] = {
            "synthesis": self.labels,
            "frequency_hz": self.sweep.frequencies,
            "defocus_wl": self.sweep.defocuses,
        }
        return metric_rows(planes, self.scan_columns, status, values)


def _write(array: Block, where: Where, values: np.ndarray) -> None:
    """Write values to a part of an array. They have one axis for all their scans, and take that part's shape."""
    shape_of_the_part = np.broadcast_to(0, array.shape)[where].shape  # this allocates no memory
    array[where] = values.reshape(shape_of_the_part)


def _scan_angles(sweep: Sweep) -> _Coordinates:
    return {
        "scan_theta": (sweep.thetas, "deg", "scan angle from the boresight"),
        "scan_phi": (sweep.phis, "deg", "scan angle from +x toward +y"),
    }


def _beam_coordinates(axes: SurveyAxes) -> _Coordinates:
    """Return the coordinates along the dimension `beam`. There are none unless the survey has a list of beams."""
    if axes.sweep.beams is None:
        return {}
    coordinates = _scan_angles(axes.sweep)
    coordinates["beam_name"] = (axes.sweep.beams.names, "1", "name of the beam")
    if axes.colours:
        coordinates["beam_colour"] = (axes.colours, "1", "beams of one colour interfere")
    return coordinates


def _dimension_coordinates(axes: SurveyAxes) -> _Coordinates:
    """Return the coordinate of each dimension."""
    sweep = axes.sweep
    scans = _scan_angles(sweep)
    if sweep.beams is not None:
        scans = {"beam": (np.arange(len(sweep.thetas)), "1", "beam index")}
    return {
        "synthesis": (axes.labels, "1", "name of the method"),
        "frequency": (sweep.frequencies, "Hz", "frequency"),
        "defocus": (sweep.defocuses, "wavelength", f"toward the {axes.mirror_name}, at the design frequency"),
        **scans,
        "element": (np.arange(len(axes.positions)), "1", "element index"),
        "cut": (list(CUTS), "1", "in the scan plane, or across it through the scan direction"),
        "cut_angle": (axes.cut_angles_deg, "deg", "theta in the scan cut; from the scan direction in the cross cut"),
    }


def _block_size(axes: SurveyAxes) -> tuple[int, int]:
    """Return the number of planes, and the number of θ, in a chunk of the weights or the cuts."""
    _, _, defocuses, thetas, phis = axes.shape
    weight_bytes = 16 * len(axes.positions)  # complex128
    cut_bytes = 8 * len(axes.cut_angles_deg)  # two cuts of float32
    bytes_per_theta = phis * max(weight_bytes, cut_bytes)
    planes_at_once = int(np.clip(_CHUNK_BYTES // (bytes_per_theta * thetas), 1, defocuses))
    thetas_at_once = int(np.clip(_CHUNK_BYTES // bytes_per_theta, 1, thetas))
    return planes_at_once, thetas_at_once


class SurveyWriter:
    """Writes a survey a block of beams at a time, so that its weights and cuts need not fit in memory.

    A block is one chunk. It has `planes_at_once` defocuses, `thetas_at_once` values of θ, and every φ.
    """

    def __init__(self, group: Sink, survey_axes: SurveyAxes) -> None:
        self._group = group
        self._beam_dimensions = survey_axes.dimensions
        self._sizes: dict[str, int] = {}
        self._beam_attributes: dict[str, str] = {}  # these name the coordinates of a list of beams
        self._put_coordinates(survey_axes)
        self.planes_at_once, self.thetas_at_once = _block_size(survey_axes)

        beam = self._beam_dimensions
        attributes = {
            "units": "1",
            "long_name": "complex weight, scaled to radiate unit power",
            "coordinates": "element_x element_y",
        }
        self._weight = self._create_in_blocks("weight", (*beam, "element"), complex, attributes)
        self._cuts = [self._create_cuts(name, beam, meaning) for name, meaning in _CUT_LEVELS.items()]
        scanned = ("frequency", *beam[3:])  # a target does not depend on the defocus
        self._target = self._create_cuts("cut_target_dbi", scanned, "the steered beam of one element at the focus")
        self._own_target = None
        if survey_axes.own_targets:
            meaning = "the same, or that of the method's own target_taper_db"
            self._own_target = self._create_cuts("cut_method_target_dbi", ("synthesis", *scanned), meaning)

    def _put_coordinates(self, axes: SurveyAxes) -> None:
        """Write the coordinates, and note the size of each dimension."""
        beam_coordinates = _beam_coordinates(axes)
        for name, (values, units, meaning) in beam_coordinates.items():
            self._group.put(name, ("beam",), values, units, meaning)
        if beam_coordinates:
            self._beam_attributes["coordinates"] = " ".join(beam_coordinates)
        for name, (values, units, meaning) in _dimension_coordinates(axes).items():
            self._group.put(name, (name,), values, units, meaning)
            self._sizes[name] = len(values)
        for axis, values in zip("xy", axes.positions.T, strict=True):
            self._group.put(f"element_{axis}", ("element",), values, "wavelength", f"{axis} at the design frequency")

    def _create_cuts(self, name: str, dimensions: tuple[str, ...], meaning: str) -> Block:
        attributes = {"units": "dBi", "long_name": meaning} | self._beam_attributes
        return self._create_in_blocks(name, (*dimensions, "cut", "cut_angle"), np.float32, attributes)

    def _create_in_blocks(
        self, name: str, dimensions: tuple[str, ...], dtype: Any, attributes: dict[str, str]
    ) -> Block:
        theta_or_beam = self._beam_dimensions[3]
        block = {"synthesis": 1, "frequency": 1, "defocus": self.planes_at_once, theta_or_beam: self.thetas_at_once}
        sizes = {dimension: self._sizes[dimension] for dimension in dimensions}
        chunks = tuple(block.get(dimension, size) for dimension, size in sizes.items())
        return self._group.create(name, sizes, dtype, attributes, chunks, compress=True)

    def write_block(self, method: int, frequency: int, defocus: slice, theta: slice, planes: list[Batch]) -> None:
        """Write the weights and cuts of one block. `planes` has a batch for each defocus of the block."""
        where = (method, frequency, defocus, theta)
        cuts = np.stack([batch.cuts for batch in planes])  # (planes, scans, patterns, cuts, angles)
        _write(self._weight, where, np.stack([batch.weight for batch in planes]))
        for polarization, array in enumerate(self._cuts):
            _write(array, where, cuts[:, :, polarization])
        if defocus.start != 0:  # the targets are the same in every plane, so they come from the first
            return
        if self._own_target is not None:
            _write(self._own_target, (method, frequency, theta), cuts[0, :, -1])
        if method == 0:
            _write(self._target, (frequency, theta), cuts[0, :, 2])

    def put(self, name: str, dimensions: tuple[str, ...], values: Any, units: str, meaning: str) -> None:
        """Write a whole variable. The values are reshaped to its dimensions."""
        shape = [self._sizes[dimension] for dimension in dimensions]
        more_attributes = self._beam_attributes if "beam" in dimensions else {}
        self._group.put(name, dimensions, np.reshape(values, shape), units, meaning, **more_attributes)

    def put_metrics(
        self, status: np.ndarray, values: Mapping[str, np.ndarray], facts: Mapping[str, np.ndarray]
    ) -> None:
        """Write the status and the metrics of every beam, and those of the `FACTS` that the survey has."""
        self.put("status", self._beam_dimensions, status, "1", "ok, or a word for the reason")
        for name, column in values.items():
            self.put(name, self._beam_dimensions, column, METRICS[name].units, METRICS[name].meaning)
        for name, fact in facts.items():
            dimensions, units, meaning = FACTS[name]
            self.put(name, dimensions, fact, units, meaning)
