"""These checks find what is impossible in a receiver, a beamformer, a mask, or beams that are on at once."""

from itertools import combinations

import numpy as np

from dishsweep.config.mask import MaskConfig
from dishsweep.config.methods import FixedConfig, MethodConfig, PhaseOnlyConfig
from dishsweep.config.source import Problems
from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.metrics.catalogue import MULTIBEAM_METRICS, NOISE_METRICS, SURVEY_SPEED
from dishsweep.metrics.sensitivity import triangles
from dishsweep.optics.estimates import rim_directions
from dishsweep.optics.feed.channels import divider


def missing_section_problems(design: Design) -> Problems:
    """Find the methods and goals that need a `mask` or `multibeam` that the config does not have."""
    config = design.config
    needs_multibeam = "applies only to beams that are all on at once; add `multibeam: {colours: 4}`"
    for index, method in enumerate(config.synthesis):
        if getattr(method, "hold_mask", False) and not config.mask:
            yield ("synthesis", index, "hold_mask"), "there is no mask; add one"
        if method.method == "shared_power" and not config.multibeam:
            yield ("synthesis", index), f"shared_power {needs_multibeam}"
    if "mask_margin_db" in config.goal.judged_metrics and not config.mask:
        yield ("goal",), "mask_margin_db needs a mask; add one"
    if not config.multibeam:
        for metric in sorted(config.goal.judged_metrics.intersection(MULTIBEAM_METRICS)):
            yield ("goal",), f"{metric} {needs_multibeam}"


def mask_problems(design: Design) -> Problems:
    """Find pieces of the mask that overlap."""
    mask = design.config.mask
    if not mask:
        return
    for (earlier_index, earlier), (index, piece) in combinations(enumerate(mask), 2):
        share_angles = max(earlier.from_deg, piece.from_deg) < min(earlier.to_deg, piece.to_deg)
        if share_angles and _plane_of(earlier) == _plane_of(piece) and earlier.polarization == piece.polarization:
            problem = f"overlaps piece {earlier_index}, which goes from {earlier.from_deg:g}° to {earlier.to_deg:g}°"
            yield ("mask", index), f"{problem}; make one piece end where the other starts"


def _plane_of(piece: MaskConfig) -> float | None:
    """Return the φ of a piece's plane, from 0° to below 180°, or None if the piece applies in all planes."""
    return None if piece.plane_deg is None else piece.plane_deg % 180


def channel_problems(design: Design) -> Problems:
    """Find the elements of channels that do not exist, or that are in two channels."""
    count = len(design.antennas.positions)
    channel_of: dict[int, int] = {}
    for index, channel in enumerate(design.antennas.channels):
        key = ("feed", "array", "channels", index)
        for element in channel:
            if element >= count:
                yield key, f"element {element} does not exist; the elements count from 0 to {count - 1}"
            elif element in channel_of:
                yield key, f"element {element} is in channel {channel_of[element]} already; list it only once"
            else:
                channel_of[element] = index


def receiver_problems(design: Design) -> Problems:
    """Check that the receiver's noise can be computed at every frequency, or that nothing needs a receiver."""
    config = design.config
    receiver = config.receiver
    if receiver is None:
        yield from _missing_receiver_problems(design)
        return
    needs_an_area = SURVEY_SPEED in config.goal.judged_metrics and design.sweep.beams is None
    if needs_an_area and not len(triangles(design.sweep.scans)):
        problem = "survey_speed needs scans that cover an area, and these lie on one line"
        yield ("goal",), f"{problem}; add values to sweep.scan_theta_deg and scan_phi_deg, or give sweep.beams"
    if receiver.noise_k is None and config.feed.s_parameters is None:
        problem = "the noise parameters need the array's S-parameters"
        yield ("receiver",), f"{problem}; give feed.s_parameters, or use noise_k instead"
    for defocus in design.sweep.defocuses[[0, -1]]:
        if _axis_misses_dish(design, defocus):
            problem = "the array's axis misses the dish, so its spillover cannot be computed"
            yield ("feed", "tilt_deg"), f"{problem}; turn the array toward the dish"
            return
    for frequency in design.frequencies:
        with design.source.naming(("receiver",)):
            receiver.build(frequency, design.antennas.port_ohms)  # This raises if the values are impossible.


def _missing_receiver_problems(design: Design) -> Problems:
    needs_receiver = "needs the amplifiers' noise; add `receiver: {noise_k: ...}`"
    for index, method in enumerate(design.config.synthesis):
        if method.build().objective == "sensitivity":
            yield ("synthesis", index), needs_receiver
    for metric in sorted(design.config.goal.judged_metrics.intersection(NOISE_METRICS)):
        yield ("goal",), f"{metric} {needs_receiver}"


def _axis_misses_dish(design: Design, defocus: float) -> bool:
    """Return whether the array's axis passes outside the rim. The rim then spans less than 180° around the axis."""
    skeleton = design.antennas.skeleton(Plane(design.config.frequency, defocus))
    x, y, _ = rim_directions(skeleton.reference())[:, 0]
    azimuths = np.unwrap(np.arctan2(y, x))
    return bool(np.ptp(azimuths) < np.pi)


def amplifier_problems(design: Design, method: MethodConfig) -> Problems:
    """Check a method's hardware and given weights against the array. The keys are within the method."""
    count = len(design.antennas.positions)
    channels = design.antennas.channels
    # This matrix (elements, channels) divides each amplifier's signal among its elements.
    division = divider(channels, count) if channels else None
    yield from _failure_problems(method, count, division)
    if isinstance(method, PhaseOnlyConfig):
        yield from _taper_problems(method, count, division)
    if isinstance(method, FixedConfig):
        yield from _fixed_weight_problems(method, count, division)
    if method.hardware().hold_share is not None and not method.build().has_limits:
        problem = "this method has no limits to hold"
        yield (("monte_carlo", "hold_share"), f"{problem}; use one that has, or remove hold_share")
    if method.solve_at and not 0.1 < method.solve_at / design.config.frequency < 10:
        yield ("solve_at",), "differs from the design frequency by a factor of 10 or more; check the units"


def _failure_problems(method: MethodConfig, count: int, division: np.ndarray | None) -> Problems:
    failed = sorted(set(method.failed_elements))
    if failed and failed[-1] >= count:
        yield ("failed_elements",), f"element {failed[-1]} does not exist; the elements count from 0 to {count - 1}"
        return
    # A failed element takes its whole channel with it.
    all_channels_fail = division is not None and division[failed].any(axis=0).all()
    if len(failed) == count or all_channels_fail:
        yield ("failed_elements",), "leaves no element working; list fewer elements"


def _taper_problems(method: PhaseOnlyConfig, count: int, division: np.ndarray | None) -> Problems:
    levels = method.amplitudes_db
    if levels is None:
        return
    amplifiers = count if division is None else division.shape[1]
    if len(levels) != amplifiers:
        noun = "elements" if division is None else "channels"
        yield ("amplitudes_db",), f"has {len(levels)} levels; give one for each of the {amplifiers} {noun}"
    if method.max_elements:
        yield ("max_elements",), "cannot be used with amplitudes_db; remove one of them"


def _fixed_weight_problems(method: FixedConfig, count: int, division: np.ndarray | None) -> Problems:
    weights = np.array(method.build().weights)
    if len(weights) != count or not weights.any():
        yield (), f"has {len(weights)} weights; give one for each of the {count} elements, not all zero"
    elif division is not None:
        channel_means = weights @ division @ division.T
        differences = abs(channel_means - weights)
        if differences.max() > 1e-4 * max(abs(weights)):
            problem = f"the weight of element {differences.argmax()} differs from the rest of its channel"
            yield (), f"{problem}; make them equal"
