"""This module spells out the files that a config names.

Files of positions, beams and weights are replaced by their values, and a beam's place on the ground by its angles.
Wildcards and HFSS's list of elements are replaced by the name of each pattern file. The method `for_goal` is replaced
by the method that it stands for, so that a stored config says how its beams were solved.
"""

from pathlib import Path

from dishsweep.config.arrays import CustomConfig
from dishsweep.config.elements import FileConfig
from dishsweep.config.for_goal import solver_for
from dishsweep.config.methods import FixedConfig, ForGoalConfig, MethodConfig
from dishsweep.config.models import Config, FeedConfig
from dishsweep.config.shaped import RegionKeys
from dishsweep.config.source import Source
from dishsweep.design.beams import inlined, with_angles
from dishsweep.design.feed_files import spelled_out_feed
from dishsweep.errors import DishsweepError
from dishsweep.formats.positions import read_layout
from dishsweep.formats.weights import read_weights
from dishsweep.ground.orbit import Orbit
from dishsweep.ground.regions import Ground


def spelled_out(config: Config, folder: Path, source: Source) -> Config:
    """Return a copy of the config that lists its positions, beams and weights, and names each pattern file."""
    feed = spelled_out_feed(config.feed, config.frequency, folder, source)
    _refuse_turned_elements(config.feed, folder)
    orbit = None if config.orbit is None else config.orbit.build()
    methods = _on_the_ground(config.synthesis, folder, orbit, source)
    for index, method in enumerate(methods):
        if isinstance(method, ForGoalConfig):
            with source.naming(("synthesis", index)):
                methods[index] = solver_for(config.goal, method, method.label, methods).method
        if isinstance(method, FixedConfig) and method.file:
            weights = read_weights(folder / method.file).weights
            count = len(feed.positions(config.frequency))
            if len(weights) != count:
                problem = f"{method.file} has {len(weights)} weights; give one for each of the {count} elements"
                raise DishsweepError(source.describe(("synthesis", index, "file"), problem))
            pairs = [(weight.real, weight.imag) for weight in weights.tolist()]
            methods[index] = method.model_copy(update={"file": None, "weights": pairs})
    beams = config.sweep.beams
    if beams is not None:
        with source.naming(("sweep", "beams")):
            beams = with_angles(inlined(beams, folder, are_on_at_once=config.multibeam is not None), orbit)
    sweep = config.sweep.model_copy(update={"beams": beams})
    return config.model_copy(update={"feed": feed, "synthesis": methods, "sweep": sweep})


def _refuse_turned_elements(feed: FeedConfig, folder: Path) -> None:
    """Refuse a file of positions that turns its elements, unless each has its own pattern, which includes the turn."""
    array = feed.array
    has_embedded_patterns = isinstance(feed.element, FileConfig) and not feed.element.path
    if has_embedded_patterns or not isinstance(array, CustomConfig) or not array.file:
        return
    turns = read_layout(folder / array.file, array.unit).turns
    if turns:
        raise DishsweepError(
            f"{folder / array.file}: its column {turns[0]} seems to turn the elements, but they share one pattern and "
            "one orientation; give each its own pattern with feed.element.paths, or remove the column"
        )


def _on_the_ground(
    methods: list[MethodConfig], folder: Path, orbit: Orbit | None, source: Source
) -> list[MethodConfig]:
    """Return the methods, in which each that names a GeoJSON file is able to read it."""
    placed = list(methods)
    for index, method in enumerate(methods):
        if not isinstance(method, RegionKeys) or not method.files:
            continue
        if orbit is None:
            problem = "is on the ground, so it needs the satellite's place; add `orbit`, or use polygon_deg"
            raise DishsweepError(source.describe(("synthesis", index, *next(iter(method.files))), problem))
        placed[index] = method.on(Ground(folder, orbit))
    return placed
