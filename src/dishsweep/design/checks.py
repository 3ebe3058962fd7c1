"""What is impossible in a design."""

from pathlib import Path

import numpy as np

from dishsweep.config.cluster import LocalConfig
from dishsweep.config.methods import ConstrainedConfig, LeastSquaresConfig, MethodConfig
from dishsweep.config.source import Problems
from dishsweep.design.design import Design
from dishsweep.design.feature_checks import (
    amplifier_problems,
    channel_problems,
    mask_and_multibeam_problems,
    receiver_problems,
)
from dishsweep.design.pattern_checks import pattern_problems
from dishsweep.design.port_checks import port_problems
from dishsweep.design.sweep import Plane
from dishsweep.errors import DishsweepError
from dishsweep.optics.estimates import blockage_loss_db, rim_directions, steepest_bend
from dishsweep.optics.feed.layouts import places

SMALLEST_DISH, LARGEST_DISH = 2.0, 5_000.0
ROUGHEST = 0.15  # wavelengths: about 14 dB of loss
STEEPEST = 0.35
MOST_BEAMS = 2_000_000
MOST_PLANES = 10_000


def refuse_impossible(design: Design) -> None:
    # Each round may rely on those before it.
    for checks in _ROUNDS:
        problems = [design.source.describe(key, problem) for check in checks for key, problem in check(design)]
        if problems:
            raise DishsweepError("\n".join(problems[:20]))


def _sizes(design: Design) -> Problems:
    lowest, highest = (design.antennas.reflector(frequency) for frequency in design.sweep.frequencies[[0, -1]])
    smallest, largest = min(lowest.widths), max(highest.widths)
    if smallest < SMALLEST_DISH or largest > LARGEST_DISH:
        size = smallest if smallest < SMALLEST_DISH else largest
        limits = f"{SMALLEST_DISH:g} to {LARGEST_DISH:,g}"
        yield (
            ("reflector", "size" if lowest.width_y else "diameter"),
            f"is {size:,.6g} wavelengths, outside the limits of {limits}; check the units",
        )
    dish = design.antennas.reflector()
    if not 0.05 <= (ratio := dish.focal_length / max(dish.widths)) <= 100 or abs(dish.offset) > 100 * dish.diameter:
        yield (
            ("reflector",),
            f"has f/D = {ratio:.3g} and offset/D = {dish.offset / dish.diameter:.3g}; check the units",
        )
    if highest.surface_rms > ROUGHEST:
        problem = f"is {highest.surface_rms:.3g} wavelengths, so the dish scatters nearly all; check the units"
        yield ("reflector", "surface_rms"), problem
    if dish.distortion is not None and (slope := steepest_bend(dish)) > STEEPEST:
        problem = f"tilts the surface by up to {np.degrees(np.arctan(slope)):.0f}°, too much for a distortion"
        yield ("reflector", "distortion"), f"{problem}; check the units"
    if (planes := len(design.sweep.frequencies) * len(design.sweep.defocuses)) > MOST_PLANES:
        yield ("sweep",), f"has {planes:,} planes, and the limit is {MOST_PLANES:,}; take larger steps"
    if design.beam_count > MOST_BEAMS:
        yield (("sweep",), f"has {design.beam_count:,} beams, and the limit is {MOST_BEAMS:,}; take larger steps")


def _geometry(design: Design) -> Problems:
    first = places(design.antennas.positions)
    most = 2 if getattr(design.config.feed.element, "paths", None) or design.config.feed.ports == "dual" else 1
    if (crowded := np.bincount(first) > most).any():
        one, *_, other = np.flatnonzero(first == crowded.argmax())
        yield ("feed", "array"), f"elements {one} and {other} (from 0) are in one place; move or remove one"
    for defocus in sorted({0.0, design.sweep.defocuses[0], design.sweep.defocuses[-1]}, key=abs):
        try:
            bare = design.antennas.skeleton(Plane(design.config.frequency, defocus))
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
        if (shadow := design.antennas.shadow(Plane(design.config.frequency, defocus))) and blockage_loss_db(
            bare, shadow
        ) > 30:
            yield ("reflector", "blockage"), "the shadow covers the dish; make it smaller"
            return


def _cluster(design: Design) -> Problems:
    cluster = design.config.cluster
    if not isinstance(cluster, LocalConfig) and cluster.tls is not None:
        for key, path in cluster.tls.within(design.folder):
            if path and not Path(path).is_file():
                yield ("cluster", "tls", key), f"{path} does not exist; check the path"


def _scans(design: Design) -> Problems:
    if (widest := design.reach_deg.max()) >= (view := design.view.common_deg):
        key, what = "scan_theta_deg", "a scan to"
        if design.sweep.beams is not None:
            key, what = "beams", f"beam {design.sweep.beams.names[design.reach_deg.argmax()]}, which reaches"
        fix = "scan less far, or raise field_of_view_deg"
        yield (
            ("sweep", key),
            f"{what} {widest:g}°{',' * (key == 'beams')} is outside the field of view of {view:g}°; {fix}",
        )


def _methods(design: Design) -> Problems:
    labels = [method.label for method in design.config.synthesis]
    for index, method in enumerate(design.config.synthesis):
        if labels.index(method.label) < index:
            yield (("synthesis", index), f"a second method is named {method.label!r}; give it a `name` of its own")
        for key, problem in _method(design, method):
            yield ("synthesis", index, *key), problem


def _method(design: Design, method: MethodConfig) -> Problems:
    view = design.view.common_deg
    yield from amplifier_problems(design, method)
    outside = f"reaches outside the field of view of {view:g}°; raise field_of_view_deg"
    if isinstance(method, LeastSquaresConfig) and (method.cut_half_width_deg or 0) > view:
        yield ("cut_half_width_deg",), outside
    for index, null in enumerate(method.nulls if isinstance(method, ConstrainedConfig) else ()):
        if abs(null.theta_deg) + null.radius_deg > view:
            yield ("nulls", index), outside
    if (region := method.build().coverage) and np.abs(design.sweep.thetas).max() + np.degrees(
        region.reach
    ) > view + 1e-9:
        yield (), f"at the widest scan its region {outside}"


_ROUNDS = (
    [_sizes],
    [_geometry, _cluster, channel_problems],
    [_scans, _methods, mask_and_multibeam_problems],
    [pattern_problems],
    [port_problems],
    [receiver_problems],
)
