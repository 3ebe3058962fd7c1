"""A config with its meaning, in parts that a stage takes singly."""

import json
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.config.axes import tidy
from dishsweep.config.cluster import BatchConfig, LocalConfig, SchedulerConfig
from dishsweep.config.loading import validate
from dishsweep.config.models import Config
from dishsweep.config.source import Source
from dishsweep.design.antennas import Antennas
from dishsweep.design.batches import Batches
from dishsweep.design.inputs import copy_name, renamed
from dishsweep.design.keys import Keys
from dishsweep.design.naming import spelled_out
from dishsweep.design.recipe import Recipe
from dishsweep.design.sweep import Sweep
from dishsweep.design.view import View
from dishsweep.formats.quantities import Distance
from dishsweep.metrics.cells import Multibeam
from dishsweep.metrics.mask import Mask
from dishsweep.optics.radiation.solver import SOLVER_VERSION


class Design:
    """A config, with its paths starting from `folder`, under the physics of version `solver`."""

    def __init__(self, config: Config, folder: Path, source: Source, solver: int | None = None) -> None:
        config = spelled_out(config, folder, source)
        self.config, self.folder, self.source = config, folder, source
        self.sweep = Sweep.of(config.sweep, config.frequency, source)
        first = float(self.sweep.frequencies[0])
        self.antennas = Antennas(
            config.frequency, config.reflector, config.feed, folder, source, solver or SOLVER_VERSION, first
        )

    @classmethod
    def from_resolved(
        cls, text: str, folder: Path, name: str = "the stored config", solver: int | None = None
    ) -> "Design":
        """The design that `resolved` wrote, with its inputs under `folder`, and the physics of version `solver`."""
        source = Source(name)
        return cls(validate(json.loads(text), source), folder, source, solver)

    def at_defocuses(self, defocuses: Iterable[float]) -> "Design":
        """The same with other planes. Their keys do not depend on which there are."""
        lengths = [Distance(float(defocus), True) for defocus in sorted(set(defocuses))]
        config = self.config.model_copy(update={"sweep": self.config.sweep.model_copy(update={"defocus": lengths})})
        return Design(config, self.folder, self.source, self.antennas.solver)

    @cached_property
    def view(self) -> View:
        return View(self.config, self.antennas, float(self.reach_deg.max()))

    @cached_property
    def keys(self) -> Keys:
        return Keys(self.config, self.antennas, self.view, self.inputs)

    @cached_property
    def batches(self) -> list[Batches]:
        """For each method. Two that differ only in name have the same keys, and so share their beams."""
        return [Batches(recipe, self.keys.method(recipe), self.sweep.scans) for recipe in self.recipes]

    @cached_property
    def recipes(self) -> list[Recipe]:
        return [Recipe(method, self.config.receiver, self.mask, self.multibeam) for method in self.config.synthesis]

    @cached_property
    def mask(self) -> Mask:
        return tuple(piece.build() for piece in self.config.mask or ())

    @cached_property
    def multibeam(self) -> Multibeam | None:
        if self.config.multibeam is None:
            return None
        with self.source.naming(("multibeam",)):
            if self.sweep.beams is None:
                raise ValueError("needs to know each beam's cell; give sweep.beams in place of the scans")
            return self.sweep.beams.multibeam(self.config.multibeam.colours)

    @cached_property
    def reach_deg(self) -> np.ndarray:
        """θ of each scan or, with all the beams on, of the far side of its cell."""
        if self.multibeam is None or self.sweep.beams is None:
            return np.abs(self.sweep.scans[:, 0])
        return np.array(
            [abs(at + cell).max() for at, cell in zip(self.sweep.beams.places, self.sweep.beams.cells, strict=True)]
        )

    @property
    def frequencies(self) -> list[float]:
        """Those of the sweep, and any other at which a method is solved."""
        anchors = {tidy(method.solve_at) for method in self.config.synthesis if method.solve_at}
        return sorted(anchors.union(self.sweep.frequencies.tolist()))

    @property
    def beam_count(self) -> int:
        return len(self.config.synthesis) * self.sweep.beam_count

    @cached_property
    def _plain(self) -> dict[str, Any]:
        data = self.config.model_dump(mode="json", exclude_none=True, exclude={"cluster"})
        data["feed"]["element"] = self.config.feed.element.model_dump(mode="json", exclude_defaults=True)
        return data

    @cached_property
    def inputs(self) -> dict[str, str]:
        """For each file as the config names it, the name of its copy in the results."""
        names = dict[str, str]()
        renamed(self._plain, lambda name: names.setdefault(name, ""))
        return {name: copy_name(self.folder / name) for name in names}

    @cached_property
    def stored(self) -> dict[str, Any]:
        """The config as plain data that needs no file but the copies under inputs/."""
        return renamed(self._plain, self.inputs.__getitem__)

    @property
    def cluster(self) -> LocalConfig | SchedulerConfig | BatchConfig:
        """With its paths made absolute."""
        cluster = self.config.cluster
        if not isinstance(cluster, LocalConfig) and cluster.tls:
            cluster = cluster.model_copy(update={"tls": cluster.tls.within(self.folder)})
        if isinstance(cluster, SchedulerConfig) and cluster.scheduler_file:
            cluster = cluster.model_copy(update={"scheduler_file": str(self.folder / cluster.scheduler_file)})
        return cluster

    def resolved(self, with_cluster: bool = False) -> str:
        """`stored` as JSON."""
        cluster = {"cluster": self.cluster.model_dump(mode="json", exclude_none=True)} if with_cluster else {}
        return json.dumps(self.stored | cluster, ensure_ascii=False)
