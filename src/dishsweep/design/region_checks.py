"""These checks find what is impossible or doubtful in regions and in places on the ground."""

from collections.abc import Iterator

import numpy as np

from dishsweep.config.shaped import ShapedConfig, area_of
from dishsweep.config.source import Key, Problems
from dishsweep.design.design import Design
from dishsweep.ground.regions import GroundRegion
from dishsweep.metrics.catalogue import REGION_METRICS
from dishsweep.optics import direction


def region_problems(design: Design) -> Problems:
    """Find regions that cannot be read or covered, and goals that need a region that no method has."""
    config = design.config
    for index, method in enumerate(config.synthesis):
        if not isinstance(method, ShapedConfig):
            continue
        if method.files and design.sweep.thetas.any():
            problem = "is on the ground, so it cannot move with the scans; remove the scans and beams from sweep"
            yield ("synthesis", index, *next(iter(method.files))), f"{problem}, or use polygon_deg"
        try:
            method.build()
        except ValueError as problem:
            yield ("synthesis", index), str(problem)
    if not any(map(area_of, config.synthesis)):
        for metric in sorted(config.goal.judged_metrics.intersection(REGION_METRICS)):
            yield ("goal",), f"{metric} needs a region; add a method such as `{{method: shaped, radius_deg: 1}}`"


def ground_regions(design: Design) -> Iterator[tuple[Key, str, GroundRegion]]:
    """Yield each file of a region or a zone once: its key within its method, its name, and what it holds."""
    seen = set()
    for method in design.config.synthesis:
        if isinstance(method, ShapedConfig) and method.ground is not None:
            for key, name in method.files.items():
                if name not in seen:
                    seen.add(name)
                    yield key, name, method.ground.region(name, may_be_hidden=key[0] == "keep_out")


def ground_warnings(design: Design) -> Iterator[str]:
    """Yield a warning for coordinates that look swapped, for what a region leaves out, and for beams in space."""
    if design.config.orbit is None:
        return
    orbit = design.config.orbit.build()
    swapped = "round it with the coordinates swapped. Check the order of longitude and latitude, in orbit.aim too."
    for key, name, region in ground_regions(design):
        if region.looks_swapped and key == ("region",):
            yield f"The region {name} lies beside the aim, but would lie {swapped}"
        if region.passed_over:
            yield f"{name} has {region.passed_over:,} point(s) or line(s). They have no area, and are passed over."

    longitudes, latitudes = orbit.places(direction(*np.radians(design.sweep.scans.T)))
    misses = np.isnan(longitudes)
    if misses.any():
        theta, phi = design.sweep.scans[misses.argmax()]
        yield f"The scan to θ = {theta:g}°, φ = {phi:g}° misses the Earth."
    elif design.sweep.beams is not None and orbit.looks_swapped((longitudes + 180) % 360 - 180, latitudes):
        yield f"The beams lie beside the aim, but would lie {swapped}"
