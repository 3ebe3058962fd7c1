"""Write the survey.zarr of a study.

It holds each design's variables under a first dimension `design`. The designs may differ in their defocuses, their
elements and their cut angles, so those dimensions are padded with the fill value to common sizes.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.design.study import Varied
from dishsweep.store.arrays import Block, NewGroup, Where, blank, chunk_name
from dishsweep.store.survey_store import SurveyAxes

OUTCOMES = {
    "design_rank": "0 for the best design, 1 for the next",
    "meets_goal": "1 if some method and defocus does",
    "element_count": "the design's elements, which come first along that dimension",
    "best_synthesis": "the method of its best choice, or closest",
    "best_defocus": "the defocus of that choice",
    "best_merit": "the goal's metric on that choice's worst scan, at the worst frequency or as the goal's mean",
    "may_meet_goal": "1 if it misses the goal at every plane, but might meet it between two",
    "band_merit": "the goal's metric on the best choice's worst scan, at each frequency",
}
"""A study has these variables, with one value for each design. The texts are their long names.

A study of the first release lacks `may_meet_goal` and `band_merit`. The latter has a value for each frequency too.
"""

# These coordinates are the same in every design, so they are stored once.
_COMMON = {"synthesis", "frequency", "scan_theta", "scan_phi", "beam", "beam_name", "beam_colour", "cut", "leading"}
# These coordinates are stored once too, and hold the values of all the designs together.
_JOINED = {"defocus", "element"}
_CHUNK_BYTES = 16e6  # the designs of one chunk should take about this much memory, in all their variables


@dataclass(frozen=True, eq=False)
class Variable:
    """Holds one array of one design in memory."""

    dimensions: tuple[str, ...]
    attributes: dict[str, Any]
    values: np.ndarray


class Memory(dict[str, Variable]):
    """Holds one design's variables by name. It takes them by the same calls as a `NewGroup`."""

    def create(
        self,
        name: str,
        sizes: dict[str, int],
        dtype: DTypeLike,
        attributes: dict[str, Any],
        chunks: tuple[int, ...] | None = None,
        compress: bool = False,
    ) -> np.ndarray:
        self[name] = Variable(tuple(sizes), attributes, blank(sizes.values(), dtype))
        return self[name].values

    def put(self, name: str, dimensions: tuple[str, ...], values: Any, units: str, long_name: str, **more: str) -> None:
        self[name] = Variable(dimensions, {"units": units, "long_name": long_name} | more, np.asarray(values))


class ArraySpec(NamedTuple):
    """Describes a variable of the study. `sizes` are its padded dimensions, without `design`."""

    sizes: dict[str, int]
    dtype: str
    attributes: dict[str, Any]


@dataclass(frozen=True, eq=False)
class StudyWriter:
    """Writes a study's store at `path`. Each task calls `write` for one chunk, and then the run calls `finish`.

    `defocuses` (wavelengths) are those of all the designs together. `padded` gives the size of each padded dimension.
    """

    path: Path
    design_count: int
    designs_in_a_chunk: int
    defocuses: np.ndarray
    padded: dict[str, int]

    @classmethod
    def of(cls, path: Path, all_axes: list[SurveyAxes]) -> "StudyWriter":
        """Return the writer for the designs that have these axes."""
        defocuses = np.unique(np.concatenate([axes.sweep.defocuses for axes in all_axes]))
        elements = max(len(axes.positions) for axes in all_axes)
        angles = max(len(axes.cut_angles_deg) for axes in all_axes)
        padded = {"defocus": len(defocuses), "element": elements, "cut_point": angles}

        first = all_axes[0]
        beams = math.prod(first.shape) * len(defocuses) / len(first.sweep.defocuses)
        design_bytes = 16 * beams * (elements + angles + 30)  # a rough sum of the weights, the cuts and the metrics
        half_of_the_designs = math.ceil(len(all_axes) / 2)
        designs_in_a_chunk = int(np.clip(_CHUNK_BYTES // design_bytes, 1, half_of_the_designs))
        return cls(path, len(all_axes), designs_in_a_chunk, defocuses, padded)

    def write(self, chunk: int, designs: list[Memory]) -> tuple[dict[str, ArraySpec], Memory]:
        """Write one chunk of each variable. Return what was written, and the coordinates that all designs share."""
        group = NewGroup(self.path)
        shared_names = _COMMON | _JOINED
        all_names = {name for design in designs for name in design}
        specs = {}
        for name in sorted(all_names - shared_names):
            example = next(design[name] for design in designs if name in design)
            specs[name] = self._spec_of(example)
            array = self._create(group, name, specs[name])
            array[self._designs_of(chunk)] = self._stack(name, specs[name], designs)
        shared = Memory({name: variable for name, variable in designs[0].items() if name in shared_names})
        return specs, shared

    def finish(
        self, specs: dict[str, ArraySpec], shared: Memory, varied: Varied, outcomes: dict[str, np.ndarray], units: str
    ) -> NewGroup:
        """Add the coordinates and the `OUTCOMES`, and return the group. `units` are those of the goal's metric."""
        group = NewGroup(self.path)
        joined = {"defocus": self.defocuses, "element": np.arange(self.padded["element"])}
        for name, variable in sorted(shared.items()):
            group.put(name, variable.dimensions, joined.get(name, variable.values), **variable.attributes)
        for name, spec in specs.items():
            array = self._create(group, name, _with_coordinates(spec, varied))
            self._write_missing_chunks(array, name, spec)
        group.put("design", ("design",), np.arange(self.design_count), "1", "design index")
        for key, values in varied.items():
            group.put(key, ("design",), values, "1", "as the config varies it")
        outcome_units = {"best_merit": units, "band_merit": units, "best_defocus": "wavelength"}
        for name, meaning in OUTCOMES.items():
            dimensions = ("design", "frequency") if name == "band_merit" else ("design",)
            group.put(name, dimensions, outcomes[name], outcome_units.get(name, "1"), meaning)
        return group

    def _spec_of(self, variable: Variable) -> ArraySpec:
        sizes = {}
        for dimension, size in zip(variable.dimensions, variable.values.shape, strict=True):
            # Each design has its own cut angles, so `cut_angle` is a variable here, along `cut_point`.
            stored = "cut_point" if dimension == "cut_angle" else dimension
            sizes[stored] = self.padded.get(stored, size)
        dtype = variable.values.dtype
        return ArraySpec(sizes, "<U16" if dtype.kind == "U" else dtype.name, variable.attributes)

    def _stack(self, name: str, spec: ArraySpec, designs: list[Memory]) -> np.ndarray:
        """Return one variable of some designs, padded and stacked along a first axis."""
        stack = blank([len(designs), *spec.sizes.values()], spec.dtype)
        for padded, design in zip(stack, designs, strict=True):
            if name not in design:
                continue
            values = design[name].values
            planes = np.searchsorted(self.defocuses, design["defocus"].values)
            sizes = zip(spec.sizes, values.shape, strict=True)
            where = tuple(planes if dimension == "defocus" else slice(size) for dimension, size in sizes)
            padded[where] = values
        return stack

    def _create(self, group: NewGroup, name: str, spec: ArraySpec) -> Block:
        sizes = {"design": self.design_count} | spec.sizes
        chunks = (self.designs_in_a_chunk, *spec.sizes.values())
        return group.create(name, sizes, spec.dtype, spec.attributes, chunks, compress=True)

    def _designs_of(self, chunk: int) -> Where:
        first = chunk * self.designs_in_a_chunk
        end = min(first + self.designs_in_a_chunk, self.design_count)
        return (slice(first, end),)

    def _write_missing_chunks(self, array: Block, name: str, spec: ArraySpec) -> None:
        """Write blank chunks for the designs that do not have this variable."""
        other_indices = (0,) * len(spec.sizes)
        for chunk in range(math.ceil(self.design_count / self.designs_in_a_chunk)):
            if not (self.path / chunk_name(name, (chunk, *other_indices))).exists():
                array[self._designs_of(chunk)] = blank((), spec.dtype)


def _with_coordinates(spec: ArraySpec, varied: Varied) -> ArraySpec:
    """Add the varied keys, and the angles of a cut, to the attribute from which xarray takes the coordinates."""
    names = [*spec.attributes.get("coordinates", "").split(), *varied]
    is_a_cut = "cut_point" in spec.sizes and len(spec.sizes) > 1
    if is_a_cut:
        names.append("cut_angle")
    return ArraySpec(spec.sizes, spec.dtype, spec.attributes | {"coordinates": " ".join(names)})
