"""`dishsweep check` describes the orbit, and each region that a shaped beam covers or keeps out of."""

from collections.abc import Iterator

import numpy as np

from dishsweep.advice.wording import listed
from dishsweep.config.shaped import REGION_KEYS, ShapedConfig
from dishsweep.design.design import Design
from dishsweep.ground.orbit import longitude_words, place_words
from dishsweep.metrics.coverage import Coverage, polygons_in


def ground_facts(design: Design) -> Iterator[tuple[str, str]]:
    """Yield a label and a text for each line."""
    config = design.config
    if config.orbit is not None:
        orbit = config.orbit.build()
        yield "Orbit", f"at {longitude_words(orbit.longitude_deg)}, aimed at {place_words(*orbit.aim)}"
    labels: dict[str, list[str]] = {}
    entries = {}
    for entry in config.synthesis:
        if isinstance(entry, ShapedConfig):
            regions = entry.model_dump_json(include=REGION_KEYS)
            labels.setdefault(regions, []).append(f'"{entry.label}"')
            entries[regions] = entry
    for regions, entry in entries.items():
        method = entry.build()
        text = f"for {listed(labels[regions])}: {_extent(method.region)}"
        if entry.pointing_error_deg:
            text += f"; the pointing error adds {entry.pointing_error_deg:g}° all round"
        yield "Region", text
        for zone, widened in zip(method.keep_out, method.zones, strict=True):
            gap_deg = np.degrees(widened.region.shape.distance(method.coverage.shape))
            yield "Keep out", f"{zone.depth_db:g} dB over {_extent(zone.region)}; the gap is {gap_deg:.3g}°"


def _extent(region: Coverage) -> str:
    """Return a region's size and place, in degrees from the scan direction."""
    left, bottom, right, top = np.degrees(region.shape.bounds)
    count = max(len(polygons_in(region.shape)), 1)
    polygons = "1 polygon" if count == 1 else f"{count:,} polygons"
    area = region.shape.area * np.degrees(1) ** 2
    return f"{area:.3g} deg² in {polygons}, x from {left:.3f}° to {right:.3f}°, y from {bottom:.3f}° to {top:.3f}°"
