"""What is impossible in a design, and what is only unwise."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.config.cluster import LocalConfig
from dishsweep.config.methods import ConstrainedConfig, LeastSquaresConfig, MethodConfig, PhaseOnlyConfig
from dishsweep.config.source import Key
from dishsweep.design.design import Design, Plane
from dishsweep.design.pattern_checks import pattern_problems, pattern_warnings
from dishsweep.design.port_checks import port_problems, port_warnings
from dishsweep.errors import DishsweepError
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.estimates import array_shadow, beam_spread, blockage_loss_db, rim_directions, scan_reach
from dishsweep.optics.layouts import nearest_neighbours

SMALLEST_DISH, LARGEST_DISH = 2.0, 5_000.0
MOST_BEAMS = 2_000_000
MOST_PLANES = 10_000

Problems = Iterator[tuple[Key, str]]


def load_design(path: Path, overrides: dict[str, Any] | None = None) -> Design:
    """The design in a config file, if it can be surveyed."""
    design = Design.from_file(path, overrides)
    refuse_impossible(design)
    return design


def refuse_impossible(design: Design) -> None:
    # Each round may rely on those before it.
    for checks in ([_sizes], [_geometry, _cluster], [_scans, _methods], [pattern_problems], [port_problems]):
        problems = [design.source.describe(key, problem) for check in checks for key, problem in check(design)]
        if problems:
            raise DishsweepError("\n".join(problems[:20]))


def _sizes(design: Design) -> Problems:
    smallest, largest = (design.reflector(frequency).diameter for frequency in design.frequencies[[0, -1]])
    if smallest < SMALLEST_DISH or largest > LARGEST_DISH:
        size = smallest if smallest < SMALLEST_DISH else largest
        limits = f"{SMALLEST_DISH:g} to {LARGEST_DISH:,g}"
        yield (
            ("reflector", "diameter"),
            f"is {size:,.6g} wavelengths, outside the limits of {limits}; check the units",
        )
    dish = design.reflector()
    if not 0.05 <= (ratio := dish.focal_length / dish.diameter) <= 100 or abs(dish.offset) > 100 * dish.diameter:
        yield (
            ("reflector",),
            f"has f/D = {ratio:.3g} and offset/D = {dish.offset / dish.diameter:.3g}; check the units",
        )
    if (planes := len(design.frequencies) * len(design.defocuses)) > MOST_PLANES:
        yield ("sweep",), f"has {planes:,} planes, and the limit is {MOST_PLANES:,}; take larger steps"
    if design.beam_count > MOST_BEAMS:
        yield (("sweep",), f"has {design.beam_count:,} beams, and the limit is {MOST_BEAMS:,}; take larger steps")


def _geometry(design: Design) -> Problems:
    distance, neighbour = nearest_neighbours(design.positions)
    if distance.min() < 1e-3:
        first = int(distance.argmin())
        yield (
            ("feed", "array"),
            f"elements {first} and {neighbour[first]} (from 0) are in one place; move or remove one",
        )
    for defocus in sorted({0.0, design.defocuses[0], design.defocuses[-1]}, key=abs):
        try:
            bare = design.skeleton(Plane(design.config.frequency, defocus))
        except ValueError:
            key = ("sweep", "defocus") if defocus else ("feed", "array")
            fix = "reduce the defocus" if defocus else "make it smaller, or check the units"
            yield key, f"at defocus {defocus:g} λ the array is on or behind the dish; {fix}"
            return
        if not defocus and rim_directions(bare.reference())[2].max() <= 0 and design.config.feed.tilt_deg:
            yield (
                ("feed", "tilt_deg"),
                f"turns the array away from the dish, at {np.degrees(bare.reflector.facing_tilt):.1f}°",
            )
        if (shadow := design.shadow(Plane(design.config.frequency, defocus))) and blockage_loss_db(bare, shadow) > 30:
            yield ("reflector", "blockage"), "the shadow covers the dish; make it smaller"
            return


def _cluster(design: Design) -> Problems:
    cluster = design.config.cluster
    if not isinstance(cluster, LocalConfig) and cluster.tls is not None:
        for key, path in cluster.tls.within(design.folder):
            if path and not Path(path).is_file():
                yield ("cluster", "tls", key), f"{path} does not exist; check the path"


def _scans(design: Design) -> Problems:
    if (widest := np.abs(design.thetas).max()) >= (view := design.common_view_deg):
        fix = "scan less far, or raise field_of_view_deg"
        yield (("sweep", "scan_theta_deg"), f"a scan to {widest:g}° is outside the field of view of {view:g}°; {fix}")


def _methods(design: Design) -> Problems:
    labels = [method.label for method in design.config.synthesis]
    for index, method in enumerate(design.config.synthesis):
        if labels.index(method.label) < index:
            yield (("synthesis", index), f"a second method is named {method.label!r}; give it a `name` of its own")
        for key, problem in _method(design, method):
            yield ("synthesis", index, *key), problem


def _method(design: Design, method: MethodConfig) -> Problems:
    count, view = len(design.positions), design.common_view_deg
    outside = f"reaches outside the field of view of {view:g}°; raise field_of_view_deg"
    if max(method.failed_elements, default=0) >= count:
        yield ("failed_elements",), f"the elements count from 0 to {count - 1}"
    elif len(set(method.failed_elements)) == count:
        yield ("failed_elements",), "leaves no element working"
    if isinstance(method, PhaseOnlyConfig) and method.amplitudes_db is not None and len(method.amplitudes_db) != count:
        yield (("amplitudes_db",), f"has {len(method.amplitudes_db)} levels; give one for each of the {count} elements")
    if isinstance(method, LeastSquaresConfig) and (method.cut_half_width_deg or 0) > view:
        yield ("cut_half_width_deg",), outside
    for index, null in enumerate(method.nulls if isinstance(method, ConstrainedConfig) else ()):
        if abs(null.theta_deg) + null.radius_deg > view:
            yield ("nulls", index), outside
    if (region := method.build().coverage) and np.abs(design.thetas).max() + np.degrees(region.reach) > view + 1e-9:
        yield (), f"at the widest scan its region {outside}"


def design_warnings(design: Design) -> list[str]:
    """What a user should know before trusting this design's results."""
    frequency = float(design.frequencies[0])
    nearest_focus = Plane(frequency, float(min(design.defocuses, key=abs)))
    antenna, warnings = design.antenna(nearest_focus), []

    theta, phi = np.radians(design.scans.T)
    reach = scan_reach(antenna, np.radians(design.phis)), scan_reach(antenna, np.radians(design.phis) + np.pi)
    limit = np.maximum(np.where(theta < 0, *(np.tile(side, len(design.thetas)) for side in reach[::-1])), 0)
    worst = int((np.abs(theta) - limit).argmax())
    if abs(theta[worst]) > limit[worst] + 0.02 / antenna.reflector.diameter:
        warnings.append(
            f"The scan to θ = {np.degrees(theta[worst]):g}°, φ = {np.degrees(phi[worst]):g}° is beyond the array's "
            f"reach, estimated at {np.degrees(limit[worst]):.2f}° in that plane. Gain falls fast beyond it."
        )
    if antenna.shadow is None and (loss := blockage_loss_db(antenna, array_shadow(antenna, 0.5))) > 0.1:
        warnings.append(
            f"Blockage is off, but the array's shadow would cost about {loss:.1f} dB of gain and change the "
            "sidelobes. Set reflector.blockage to array to include it."
        )
    if antenna.reflector.diameter < 10:
        warnings.append(
            f"The dish is only {antenna.reflector.diameter:.1f} λ wide; physical optics is rough below 10 λ."
        )

    extremes = [design.skeleton(Plane(frequency, defocus)) for defocus in design.defocuses[[0, -1]]]
    heights = [a.element_points[2] - a.reflector.surface(*a.element_points[:2])[2] for a in extremes]
    if (height := float(np.min(heights))) < 2 and not isinstance(antenna.sources.centre_model, Expanded):
        warnings.append(
            f"An element is only {height:.1f} λ from the dish, too close for its far-field pattern to hold."
        )
    spread = np.degrees(np.arcsin(min(1, max(beam_spread(a) for a in extremes))))
    if design.config.field_of_view_deg is not None and spread > design.config.field_of_view_deg:
        warnings.append(
            f"The elements' beams reach {spread:.1f}°, beyond the field of view of {design.common_view_deg:g}°. "
            "Lobes out there are neither fitted, limited nor reported."
        )
    for method in design.config.synthesis:
        levels = [getattr(method, key, None) or 0 for key in ("sidelobe_db", "cross_pol_db")]
        deepest = min(levels + [null.depth_db for null in getattr(method, "nulls", ())])
        if deepest - 45 < design.config.accuracy_db and deepest < 0:
            warnings.append(
                f"To be sure of {method.label}'s limit of {deepest:g} dB within 0.05 dB, "
                f"set accuracy_db to {deepest - 45:g} or lower."
            )
    return [*warnings, *pattern_warnings(design), *port_warnings(design)]
