"""A design is one config together with what follows from it: its antennas, sweep, field of view and hashes."""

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
from dishsweep.design.inputs import copy_name, file_names, renamed
from dishsweep.design.keys import Keys
from dishsweep.design.recipe import Recipe
from dishsweep.design.spelled_out import spelled_out
from dishsweep.design.sweep import Sweep
from dishsweep.design.view import View
from dishsweep.formats.quantities import Distance
from dishsweep.metrics.cells import Multibeam
from dishsweep.metrics.mask import Mask
from dishsweep.optics.radiation.solver import SOLVER_VERSION


class Design:
    """This is one antenna and its survey. A stage of the pipeline takes only the parts that it needs.

    The config's paths start from `folder`. `solver` is the version of the solver whose physics is wanted, which by
    default is the present one. `for_goal` has the places of the methods that the user gave by that name.
    `given_config` is the config as the user wrote it, and `config` has its files spelled out.
    """

    def __init__(self, config: Config, folder: Path, source: Source, solver: int | None = None) -> None:
        self.for_goal = [index for index, method in enumerate(config.synthesis) if method.method == "for_goal"]
        self.given_config = config
        config = spelled_out(config, folder, source)
        self.config = config
        self.folder = folder
        self.source = source
        self.sweep = Sweep.of(config.sweep, config.frequency, source)
        first_frequency = float(self.sweep.frequencies[0])
        self.antennas = Antennas(
            config.frequency, config.reflector, config.feed, folder, source, solver or SOLVER_VERSION, first_frequency
        )

    @classmethod
    def from_resolved(
        cls, text: str, folder: Path, name: str = "the stored config", solver: int | None = None
    ) -> "Design":
        """Return the design whose JSON `resolved` wrote. Its inputs are under `folder`, and errors say `name`."""
        source = Source(name)
        return cls(validate(json.loads(text), source), folder, source, solver)

    def at_defocuses(self, defocuses: Iterable[float]) -> "Design":
        """Return this design at other defocuses, in wavelengths. A plane that both designs have keeps its key."""
        lengths = [Distance(float(defocus), True) for defocus in sorted(set(defocuses))]
        sweep = self.config.sweep.model_copy(update={"defocus": lengths})
        config = self.config.model_copy(update={"sweep": sweep})
        design = Design(config, self.folder, self.source, self.antennas.solver)
        design.given_config = self.given_config
        return design

    @cached_property
    def view(self) -> View:
        return View(self.config, self.antennas, float(self.reach_deg.max()))

    @cached_property
    def keys(self) -> Keys:
        return Keys(self.config, self.antennas, self.view, self.inputs)

    @cached_property
    def batches(self) -> list[Batches]:
        """Return each method's batches. Methods that differ only in name have the same keys, and share their beams."""
        return [Batches(recipe, self.keys.method(recipe), self.sweep.scans) for recipe in self.recipes]

    @cached_property
    def recipes(self) -> list[Recipe]:
        """Return a recipe for each method, in the config's order."""
        config = self.config
        amplifier = config.feed.build_amplifier()
        surveys_the_sky = config.receiver is not None and self.sweep.beams is not None
        return [
            Recipe(method, config.receiver, self.mask, self.multibeam, amplifier, surveys_the_sky)
            for method in config.synthesis
        ]

    @cached_property
    def mask(self) -> Mask:
        """Return the pieces of the regulator's mask. There are none if the config has no mask."""
        return tuple(piece.build() for piece in self.config.mask or ())

    @cached_property
    def multibeam(self) -> Multibeam | None:
        """Return the beams that are on at once, or None if each beam is on alone."""
        if self.config.multibeam is None:
            return None
        with self.source.naming(("multibeam",)):
            if self.sweep.beams is None:
                raise ValueError("needs to know each beam's cell; give sweep.beams in place of the scans")
            return self.sweep.beams.multibeam(self.config.multibeam.colours)

    @cached_property
    def reach_deg(self) -> np.ndarray:
        """Return |θ| of each scan (n,), in degrees. If all beams are on at once, it is θ of the cell's far side."""
        beams = self.sweep.beams
        if self.multibeam is None or beams is None:
            return np.abs(self.sweep.scans[:, 0])
        return np.array([abs(place + cell).max() for place, cell in zip(beams.places, beams.cells, strict=True)])

    @property
    def frequencies(self) -> list[float]:
        """Return the sweep's frequencies and any others at which a method is solved, in Hz and in ascending order."""
        anchors = {tidy(method.solve_at) for method in self.config.synthesis if method.solve_at}
        return sorted(anchors.union(self.sweep.frequencies.tolist()))

    @property
    def beam_count(self) -> int:
        """Return the number of beams of all the methods in all the planes."""
        return len(self.config.synthesis) * self.sweep.beam_count

    @cached_property
    def _plain(self) -> dict[str, Any]:
        """Return the config as plain data, without its cluster."""
        data = self.config.model_dump(mode="json", exclude_none=True, exclude={"cluster"})
        data["feed"]["element"] = self.config.feed.element.model_dump(mode="json", exclude_defaults=True)
        return data

    @cached_property
    def inputs(self) -> dict[str, str]:
        """Map the name of each file in the config to the name of its copy in the results."""
        return {name: copy_name(self.folder / name) for name in file_names(self._plain)}

    @cached_property
    def stored(self) -> dict[str, Any]:
        """Return the config as plain data that names no file except the copies under inputs/."""
        return renamed(self._plain, self.inputs.__getitem__)

    @property
    def cluster(self) -> LocalConfig | SchedulerConfig | BatchConfig:
        """Return the cluster's config, with its paths joined to the config's folder."""
        cluster = self.config.cluster
        if not isinstance(cluster, LocalConfig) and cluster.tls:
            cluster = cluster.model_copy(update={"tls": cluster.tls.within(self.folder)})
        if isinstance(cluster, SchedulerConfig) and cluster.scheduler_file:
            cluster = cluster.model_copy(update={"scheduler_file": str(self.folder / cluster.scheduler_file)})
        return cluster

    def resolved(self, with_cluster: bool = False) -> str:
        """Return `stored` as JSON, with the cluster's config if that is asked for."""
        data = dict(self.stored)
        if with_cluster:
            data["cluster"] = self.cluster.model_dump(mode="json", exclude_none=True)
        return json.dumps(data, ensure_ascii=False)
