"""Write the arrays of one design's survey.zarr. docs/data-format.md describes them."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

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

CUT_LEVELS = {"cut_co_dbi": "co-polar gain", "cut_cross_dbi": "cross-polar gain"}
"""These variables hold the cuts of the beams. Each has its meaning."""

_CHUNK_BYTES = 32e6  # a chunk of weights or cuts is larger only if a single θ needs more

_Coordinates = dict[str, tuple[Any, str, str]]
"""Each coordinate has its values, units and meaning."""


class BeamBlock(NamedTuple):
    """Picks the beams of one chunk: one method at one frequency, with some defocuses, some θ, and every φ."""

    method: int
    frequency: int
    defocuses: slice
    thetas: slice


@dataclass(frozen=True, eq=False)
class SurveyAxes:
    """Holds the axes of a survey.

    `labels` name the methods. `positions` (elements, 2) are in wavelengths at the design frequency.
    `own_targets` says whether some method has a target of its own. `colours` has each beam's colour, if the survey is
    a multibeam one. `mirror_name` names the mirror that the array faces. `keeps_cuts` says whether the cuts are
    stored.
    """

    labels: list[str]
    sweep: Sweep
    positions: np.ndarray
    cut_angles_deg: np.ndarray
    own_targets: bool
    colours: list[str] | None
    mirror_name: str = "dish"
    keeps_cuts: bool = True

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
            design.config.keep_cuts,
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

    @property
    def blocks(self) -> list[BeamBlock]:
        """Return all the blocks, in the order of the rows of metrics.csv."""
        methods, frequencies, defocuses, thetas, _ = self.shape
        planes_at_once, thetas_at_once = _block_size(self)
        parts = (_slices(defocuses, planes_at_once), _slices(thetas, thetas_at_once))
        return [BeamBlock(*place) for place in itertools.product(range(methods), range(frequencies), *parts)]

    def scans_of(self, block: BeamBlock) -> slice:
        """Return a block's part of `sweep.scans`."""
        _, phis = self.sweep.scan_shape
        return slice(block.thetas.start * phis, block.thetas.stop * phis)

    def rows_of(self, block: BeamBlock, batches: list[Batch]) -> Iterator[tuple[object, ...]]:
        """Return the heading of metrics.csv, and a block's rows. `batches` has one for each defocus of the block."""
        planes: dict[str, Any] = {
            "synthesis": [self.labels[block.method]],
            "frequency_hz": [self.sweep.frequencies[block.frequency]],
            "defocus_wl": self.sweep.defocuses[block.defocuses],
        }
        scans = {name: column[self.scans_of(block)] for name, column in self.scan_columns.items()}
        status = np.stack([batch.status for batch in batches])
        metrics = np.stack([batch.metrics for batch in batches])
        values = dict(zip(METRICS, np.moveaxis(metrics, -1, 0), strict=True))
        return metric_rows(planes, scans, status, values)


def _slices(count: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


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
    cut_bytes = 8 * len(axes.cut_angles_deg)  # two cuts of float32; they size a block even if they are not kept
    bytes_per_theta = phis * max(weight_bytes, cut_bytes)
    planes_at_once = int(np.clip(_CHUNK_BYTES // (bytes_per_theta * thetas), 1, defocuses))
    thetas_at_once = int(np.clip(_CHUNK_BYTES // bytes_per_theta, 1, thetas))
    return planes_at_once, thetas_at_once


def _sizes(axes: SurveyAxes) -> dict[str, int]:
    """Return the size of each dimension."""
    return {name: len(values) for name, (values, _, _) in _dimension_coordinates(axes).items()}


def _beam_attributes(axes: SurveyAxes) -> dict[str, str]:
    """Return the attribute that names the coordinates of a list of beams, if the survey has such a list."""
    names = " ".join(_beam_coordinates(axes))
    return {"coordinates": names} if names else {}


class BlockWriter:
    """Writes a survey's weights and cuts a block at a time, so that they need not fit in memory.

    A block is one chunk of each array, so several processes may write different blocks at once.
    """

    def __init__(self, group: Sink, survey_axes: SurveyAxes) -> None:
        self._group = group
        self._axes = survey_axes
        beam = survey_axes.dimensions
        attributes = {
            "units": "1",
            "long_name": "complex weight, scaled to radiate unit power",
            "coordinates": "element_x element_y",
        }
        self._weight = self._create("weight", (*beam, "element"), complex, attributes)
        self._cuts: list[Block] = []
        if not survey_axes.keeps_cuts:
            return
        self._cuts = [self._create_cuts(name, beam, meaning) for name, meaning in CUT_LEVELS.items()]
        scanned = ("frequency", *beam[3:])  # a target does not depend on the defocus
        self._target = self._create_cuts("cut_target_dbi", scanned, "the steered beam of one element at the focus")
        if survey_axes.own_targets:
            meaning = "the same, or that of the method's own target_taper_db"
            self._own_target = self._create_cuts("cut_method_target_dbi", ("synthesis", *scanned), meaning)

    def _create_cuts(self, name: str, dimensions: tuple[str, ...], meaning: str) -> Block:
        attributes = {"units": "dBi", "long_name": meaning} | _beam_attributes(self._axes)
        return self._create(name, (*dimensions, "cut", "cut_angle"), np.float32, attributes)

    def _create(self, name: str, dimensions: tuple[str, ...], dtype: Any, attributes: dict[str, str]) -> Block:
        theta_or_beam = self._axes.dimensions[3]
        planes_at_once, thetas_at_once = _block_size(self._axes)
        block = {"synthesis": 1, "frequency": 1, "defocus": planes_at_once, theta_or_beam: thetas_at_once}
        all_sizes = _sizes(self._axes)
        sizes = {dimension: all_sizes[dimension] for dimension in dimensions}
        chunks = tuple(block.get(dimension, size) for dimension, size in sizes.items())
        return self._group.create(name, sizes, dtype, attributes, chunks, compress=True)

    def write_beams(self, block: BeamBlock, batches: list[Batch]) -> None:
        """Write the weights and cuts of one block. `batches` has one for each defocus of the block."""
        where = (block.method, block.frequency, block.defocuses, block.thetas)
        _write(self._weight, where, np.stack([batch.weight for batch in batches]))
        for polarization, array in enumerate(self._cuts):
            _write(array, where, np.stack([batch.cuts[:, polarization] for batch in batches]))

    def write_target(self, block: BeamBlock, cuts: np.ndarray) -> None:
        """Write the cuts (scans, cut, angle) of the common target, for a block's frequency and scans."""
        _write(self._target, (block.frequency, block.thetas), cuts)

    def write_own_target(self, block: BeamBlock, cuts: np.ndarray) -> None:
        """Write the same for the target of the block's method. The survey must have `own_targets`."""
        _write(self._own_target, (block.method, block.frequency, block.thetas), cuts)


class SurveyWriter:
    """Writes a survey's coordinates, and the variables that are written whole. `blocks` writes the others."""

    def __init__(self, group: Sink, survey_axes: SurveyAxes) -> None:
        self._group = group
        self._beam_dimensions = survey_axes.dimensions
        self._sizes = _sizes(survey_axes)
        self._beam_attributes = _beam_attributes(survey_axes)
        self._put_coordinates(survey_axes)
        self.blocks = BlockWriter(group, survey_axes)

    def _put_coordinates(self, axes: SurveyAxes) -> None:
        for name, (values, units, meaning) in _beam_coordinates(axes).items():
            self._group.put(name, ("beam",), values, units, meaning)
        for name, (values, units, meaning) in _dimension_coordinates(axes).items():
            self._group.put(name, (name,), values, units, meaning)
        for axis, values in zip("xy", axes.positions.T, strict=True):
            self._group.put(f"element_{axis}", ("element",), values, "wavelength", f"{axis} at the design frequency")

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
