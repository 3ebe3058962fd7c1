"""The survey.zarr of a study: each design's variables under a first dimension `design`, padded to the same sizes."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.design.study import Varied
from dishsweep.store.arrays import Block, NewGroup, blank, chunk_name
from dishsweep.store.survey_store import SurveyAxes

OUTCOMES = {
    "design_rank": "0 for the best design, 1 for the next",
    "meets_goal": "1 if some method and defocus does",
    "element_count": "the design's elements, which come first along that dimension",
    "best_synthesis": "the method of its best choice, or closest",
    "best_defocus": "the defocus of that choice",
    "best_merit": "the goal's metric on that choice's worst scan",
}
_COMMON = {"synthesis", "frequency", "scan_theta", "scan_phi", "beam", "beam_name", "beam_colour", "cut", "leading"}
_JOINED = {"defocus", "element"}
_CHUNK_BYTES = 16e6


@dataclass(frozen=True, eq=False)
class Variable:
    dimensions: tuple[str, ...]
    attributes: dict[str, Any]
    values: np.ndarray


class Memory(dict[str, Variable]):
    """One design's variables, written as a `NewGroup`'s are."""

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


Kinds = dict[str, tuple[dict[str, int], str, dict[str, Any]]]
"""Variables by name: the sizes of one design's dimensions, the type, and the attributes."""


@dataclass(frozen=True, eq=False)
class StudyWriter:
    """Each task writes the chunks of `together` designs, and one then finishes the store at `path`."""

    path: Path
    count: int
    together: int
    defocuses: np.ndarray
    padded: dict[str, int]

    @classmethod
    def of(cls, path: Path, all_axes: list[SurveyAxes]) -> "StudyWriter":
        defocuses = np.unique(np.concatenate([survey_axes.sweep.defocuses for survey_axes in all_axes]))
        elements, angles = (
            max(len(getattr(one, part)) for one in all_axes) for part in ("positions", "cut_angles_deg")
        )
        beams = math.prod(all_axes[0].shape) * len(defocuses) / len(all_axes[0].sweep.defocuses)
        together = int(np.clip(_CHUNK_BYTES // (16 * beams * (elements + angles + 30)), 1, -(-len(all_axes) // 2)))
        padded = {"defocus": len(defocuses), "element": elements, "cut_point": angles}
        return cls(path, len(all_axes), together, defocuses, padded)

    def _array(self, group: NewGroup, name: str, sizes: dict[str, int], dtype: str, about: dict[str, Any]) -> Block:
        return group.create(name, {"design": self.count} | sizes, dtype, about, (self.together, *sizes.values()), True)

    def _designs(self, chunk: int) -> slice:
        return slice(chunk * self.together, min((chunk + 1) * self.together, self.count))

    def write(self, chunk: int, designs: list[Memory]) -> tuple[Kinds, Memory]:
        """Returns what it wrote, and the variables that all the designs have in common."""
        group, kinds = NewGroup(self.path), Kinds()
        for name in sorted({name for design in designs for name in design} - _COMMON - _JOINED):
            first = next(design[name] for design in designs if name in design)
            axes = ["cut_point" if axis == "cut_angle" else axis for axis in first.dimensions]
            sizes = {axis: self.padded.get(axis, size) for axis, size in zip(axes, first.values.shape, strict=True)}
            dtype = "<U16" if first.values.dtype.kind == "U" else first.values.dtype.name
            block = blank([len(designs), *sizes.values()], dtype)
            for own, design in zip(block, designs, strict=True):
                if name in design:
                    values, planes = design[name].values, np.searchsorted(self.defocuses, design["defocus"].values)
                    places = zip(axes, values.shape, strict=True)
                    own[tuple(planes if axis == "defocus" else slice(size) for axis, size in places)] = values
            kinds[name] = sizes, dtype, first.attributes
            self._array(group, name, *kinds[name])[self._designs(chunk),] = block
        return kinds, Memory({name: designs[0][name] for name in designs[0].keys() & (_COMMON | _JOINED)})

    def finish(
        self, kinds: Kinds, common: Memory, varied: Varied, outcomes: dict[str, np.ndarray], units: str
    ) -> NewGroup:
        """`units` are those of the goal's metric."""
        group = NewGroup(self.path)
        joined = {"defocus": self.defocuses, "element": np.arange(self.padded["element"])}
        for name, variable in sorted(common.items()):
            group.put(name, variable.dimensions, joined.get(name, variable.values), **variable.attributes)
        for name, (sizes, dtype, about) in kinds.items():
            labels = [about.get("coordinates", ""), *varied, *["cut_angle"] * ("cut_point" in sizes and len(sizes) > 1)]
            array = self._array(group, name, sizes, dtype, about | {"coordinates": " ".join(filter(None, labels))})
            for chunk in range(-(-self.count // self.together)):  # of designs that have no such variable
                if not (self.path / chunk_name(name, (chunk, *[0] * len(sizes)))).exists():
                    array[self._designs(chunk),] = blank((), dtype)
        group.put("design", ("design",), np.arange(self.count), "1", "design index")
        for key, values in varied.items():
            group.put(key, ("design",), values, "1", "as the config varies it")
        for name, meaning in OUTCOMES.items():
            own = {"best_merit": units, "best_defocus": "wavelength"}.get(name, "1")
            group.put(name, ("design",), outcomes[name], own, meaning)
        return group
