"""This module refuses a design that is impossible. It checks sizes, geometry and scans, and calls the other checks."""

from pathlib import Path

import numpy as np

from dishsweep.config.cluster import LocalConfig
from dishsweep.config.methods import ConstrainedConfig, LeastSquaresConfig, MethodConfig
from dishsweep.config.source import Problems
from dishsweep.design.cross_check.findings import unit_advice
from dishsweep.design.design import Design
from dishsweep.design.feature_checks import (
    amplifier_problems,
    channel_problems,
    mask_problems,
    missing_section_problems,
    receiver_problems,
)
from dishsweep.design.pattern_checks import pattern_problems
from dishsweep.design.port_checks import port_problems
from dishsweep.design.region_checks import region_problems
from dishsweep.design.subreflector import flattened
from dishsweep.design.sweep import Plane
from dishsweep.errors import DishsweepError
from dishsweep.optics.estimates import blockage_loss_db, rim_directions, steepest_bend
from dishsweep.optics.feed.layouts import places
from dishsweep.optics.paths.by_subreflector import BySubreflector

# These limits are chosen. A design beyond one of them most likely has a wrong unit or a mistyped step.
SMALLEST_DISH = 2.0  # wavelengths across
LARGEST_DISH = 5_000.0  # wavelengths across
ROUGHEST = 0.15  # wavelengths rms; such a surface loses about 14 dB
STEEPEST = 0.35  # the slope of a distortion, which is about 19°
MOST_BEAMS = 2_000_000
MOST_PLANES = 10_000
_SMALLEST_SUBREFLECTOR = 1.0  # wavelengths across
_THICKEST_STRUT = 0.1  # of the dish's width
_TINY_ARRAY = 0.1  # wavelengths across
_MOST_BLOCKAGE_DB = 30  # A shadow that loses more than this covers the dish.

_MOST_PROBLEMS = 20  # An error lists no more problems than this, so that it fits on a screen.


def refuse_impossible(design: Design) -> None:
    """Raise a DishsweepError that lists the problems of the first round of checks that finds any."""
    for checks in _ROUNDS:
        problems = [design.source.describe(key, problem) for check in checks for key, problem in check(design)]
        if problems:
            raise DishsweepError("\n".join(problems[:_MOST_PROBLEMS]))


def _dish_problems(design: Design) -> Problems:
    at_lowest_frequency = design.antennas.reflector(design.sweep.frequencies[0])
    at_highest_frequency = design.antennas.reflector(design.sweep.frequencies[-1])
    smallest = min(at_lowest_frequency.widths)
    largest = max(at_highest_frequency.widths)
    if smallest < SMALLEST_DISH or largest > LARGEST_DISH:
        key = "size" if at_lowest_frequency.width_y else "diameter"
        width = smallest if smallest < SMALLEST_DISH else largest
        limits = f"{SMALLEST_DISH:g} to {LARGEST_DISH:,g}"
        yield ("reflector", key), f"is {width:,.6g} wavelengths, outside the limits of {limits}; check the units"

    dish = design.antennas.reflector()
    f_over_d = dish.focal_length / max(dish.widths)
    if not 0.05 <= f_over_d <= 100 or abs(dish.offset) > 100 * dish.diameter:
        problem = f"has f/D = {f_over_d:.3g} and offset/D = {dish.offset / dish.diameter:.3g}"
        limits = "f/D must be from 0.05 to 100, and offset/D within ±100"
        yield ("reflector",), f"{problem}, but {limits}; check the units"

    roughness = at_highest_frequency.surface_rms
    if roughness > ROUGHEST:
        problem = f"is {roughness:.3g} wavelengths, so the dish scatters nearly all the power"
        yield ("reflector", "surface_rms"), f"{problem}; check the units"

    if dish.distortion is not None:
        slope = steepest_bend(dish)
        if slope > STEEPEST:
            problem = f"tilts the surface by up to {np.degrees(np.arctan(slope)):.0f}°, too much for a distortion"
            yield ("reflector", "distortion"), f"{problem}; check the units"


def _subreflector_problems(design: Design) -> Problems:
    """Check the subreflector's surface, and the size of the struts."""
    path = design.antennas.path()
    highest = design.sweep.frequencies[-1] / design.config.frequency
    if isinstance(path, BySubreflector):
        key = ("reflector", "subreflector")
        if path.subreflector.surface_rms * highest > ROUGHEST:
            problem = (
                f"is {path.subreflector.surface_rms * highest:.3g} wavelengths, which scatters nearly all the power"
            )
            yield (*key, "surface_rms"), f"{problem}; check the units"
        width = min(path.conic.outline[1:]) * design.sweep.frequencies[0] / design.config.frequency
        if width < _SMALLEST_SUBREFLECTOR:
            yield key, f"is only {width:.3g} wavelengths wide, too small for physical optics; check the units"
        if path.subreflector.distortion is not None and steepest_bend(flattened(path.conic)) > STEEPEST:
            yield (*key, "distortion"), "tilts the surface too much for a distortion; check the units"
    for strut in design.antennas.struts:
        if strut.diameter > _THICKEST_STRUT * min(path.dish.widths):
            problem = f"has a strut that is {strut.diameter / min(path.dish.widths):.0%} as wide as the dish"
            yield ("reflector", "struts"), f"{problem}, and the limit is {_THICKEST_STRUT:.0%}; check the units"
            return


def _sweep_size_problems(design: Design) -> Problems:
    planes = len(design.sweep.frequencies) * len(design.sweep.defocuses)
    if planes > MOST_PLANES:
        problem = f"has {planes:,} planes (frequencies × defocuses), and the limit is {MOST_PLANES:,}"
        yield ("sweep",), f"{problem}; use larger steps"
    if design.beam_count > MOST_BEAMS:
        yield ("sweep",), f"has {design.beam_count:,} beams, and the limit is {MOST_BEAMS:,}; use larger steps"


def _layout_problems(design: Design) -> Problems:
    """Find too many ports in one place. Two may share a place if they can differ in polarization."""
    feed = design.config.feed
    may_share = getattr(feed.element, "paths", None) or feed.ports == "dual"
    most_in_one_place = 2 if may_share else 1
    first_in_place = places(design.antennas.positions)
    is_crowded = np.bincount(first_in_place) > most_in_one_place
    if is_crowded.any():
        elements = np.flatnonzero(first_in_place == is_crowded.argmax())
        problem = f"elements {elements[0]} and {elements[-1]} (counted from 0) are in one place"
        is_tiny = 0 < np.ptp(design.antennas.positions, axis=0).max() < _TINY_ARRAY
        yield ("feed", "array"), f"{problem}; move or remove one{_unit_advice(design) if is_tiny else ''}"


def _unit_advice(design: Design) -> str:
    return unit_advice(design.antennas, float(design.sweep.frequencies[0]))


def _geometry_problems(design: Design) -> Problems:
    """Check where the array stands and what it shades: at the focus first, and then at both ends of the sweep."""
    defocuses = {0.0, design.sweep.defocuses[0], design.sweep.defocuses[-1]}
    for defocus in sorted(defocuses, key=abs):
        plane = Plane(design.config.frequency, defocus)
        try:
            skeleton = design.antennas.skeleton(plane)
        except ValueError:
            problem = f"at defocus {defocus:g} λ the array is on or behind the {design.config.reflector.mirror_name}"
            if defocus == 0:
                yield ("feed", "array"), f"{problem}; make the array smaller, or check the units{_unit_advice(design)}"
            else:
                yield ("sweep", "defocus"), f"{problem}; reduce the defocus"
            return
        if defocus == 0 and design.config.feed.tilt_deg:
            rim_is_behind_array = rim_directions(skeleton.reference())[2].max() <= 0
            if rim_is_behind_array:
                facing_deg = np.degrees(skeleton.path.facing_tilt)
                fix = f"use a value near {facing_deg:.1f}°, which faces the dish"
                yield ("feed", "tilt_deg"), f"turns the array away from the dish; {fix}"
        shadow = design.antennas.shadow(plane)
        if shadow and blockage_loss_db(skeleton, shadow) > _MOST_BLOCKAGE_DB:
            yield ("reflector", "blockage"), "the shadow covers the dish; make it smaller"
            return


def _cluster_problems(design: Design) -> Problems:
    cluster = design.config.cluster
    if not isinstance(cluster, LocalConfig) and cluster.tls is not None:
        for key, path in cluster.tls.within(design.folder):
            if path and not Path(path).is_file():
                yield ("cluster", "tls", key), f"{path} does not exist; check the path"


def _scan_problems(design: Design) -> Problems:
    widest = design.reach_deg.max()
    view = design.view.common_deg
    if widest < view:
        return
    outside = f"is outside the field of view of {view:g}°; scan less far, or raise field_of_view_deg"
    if design.sweep.beams is None:
        yield ("sweep", "scan_theta_deg"), f"a scan to {widest:g}° {outside}"
    else:
        name = design.sweep.beams.names[design.reach_deg.argmax()]
        yield ("sweep", "beams"), f"beam {name}, which reaches {widest:g}°, {outside}"


def _synthesis_problems(design: Design) -> Problems:
    labels = [method.label for method in design.config.synthesis]
    for index, method in enumerate(design.config.synthesis):
        if method.label in labels[:index]:
            yield ("synthesis", index), f"a second method is named {method.label!r}; give it a `name` of its own"
        for check in (amplifier_problems, _method_view_problems):
            for key, problem in check(design, method):
                yield ("synthesis", index, *key), problem


def _method_view_problems(design: Design, method: MethodConfig) -> Problems:
    """Find the cuts, nulls and regions of a method that leave the field of view. The keys are within the method."""
    view = design.view.common_deg
    outside = f"reaches outside the field of view of {view:g}°; raise field_of_view_deg"
    if isinstance(method, LeastSquaresConfig) and (method.cut_half_width_deg or 0) > view:
        yield ("cut_half_width_deg",), outside
    if isinstance(method, ConstrainedConfig):
        for index, null in enumerate(method.nulls):
            if abs(null.theta_deg) + null.radius_deg > view:
                yield ("nulls", index), outside
    reach = method.build().reach
    if reach and np.abs(design.sweep.thetas).max() + np.degrees(reach) > view + 1e-9:
        region = "its region, or a zone to keep out of," if getattr(method, "keep_out", None) else "its region"
        yield (), f"at the widest scan {region} {outside}"


# A check may assume that the rounds before its own found no problem.
_ROUNDS = (
    [_dish_problems, _subreflector_problems, _sweep_size_problems, region_problems],
    [_layout_problems, _geometry_problems, _cluster_problems, channel_problems],
    [_scan_problems, _synthesis_problems, missing_section_problems, mask_problems],
    [pattern_problems],
    [port_problems],
    [receiver_problems],
)
