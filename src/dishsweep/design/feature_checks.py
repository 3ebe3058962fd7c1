"""What is impossible in a receiver, a beamformer, a mask, or beams that are on at once."""

from itertools import combinations

import numpy as np

from dishsweep.config.methods import FixedConfig, MethodConfig, PhaseOnlyConfig
from dishsweep.config.source import Problems
from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.metrics.catalogue import MULTIBEAM_METRICS, NOISE_METRICS
from dishsweep.optics.estimates import rim_directions
from dishsweep.optics.feed.channels import divider


def mask_and_multibeam_problems(design: Design) -> Problems:
    config = design.config
    judged = {config.goal.metric, *config.goal.limits}
    for index, method in enumerate(config.synthesis):
        if getattr(method, "hold_mask", False) and not config.mask:
            yield ("synthesis", index, "hold_mask"), "there is no mask; add one"
        if method.method == "shared_power" and not config.multibeam:
            yield ("synthesis", index), "shared_power is for beams that are on at once; add `multibeam: {colours: 4}`"
    if "mask_margin_db" in judged and not config.mask:
        yield ("goal",), "mask_margin_db needs a mask; add one"
    for metric in sorted(judged.intersection(MULTIBEAM_METRICS)) if not config.multibeam else ():
        yield ("goal",), f"{metric} is of beams that are on at once; add `multibeam: {{colours: 4}}`"
    for (first, one), (index, other) in combinations(enumerate(config.mask or ()), 2):
        planes = {None if piece.plane_deg is None else piece.plane_deg % 180 for piece in (one, other)}
        if len(planes) == 1 and max(one.from_deg, other.from_deg) < min(one.to_deg, other.to_deg):
            yield (
                ("mask", index),
                f"overlaps piece {first}, from {one.from_deg:g}° to {one.to_deg:g}°; let one end first",
            )
    if config.mask and min(piece.from_deg for piece in config.mask) >= design.view.common_deg:
        yield ("mask",), f"starts beyond the field of view of {design.view.common_deg:g}°; raise field_of_view_deg"


def channel_problems(design: Design) -> Problems:
    count, owner = len(design.antennas.positions), dict[int, int]()
    for index, channel in enumerate(design.config.feed.array.channels or ()):
        for element in channel:
            key = ("feed", "array", "channels", index)
            if element >= count:
                yield key, f"has element {element}, but the elements count from 0 to {count - 1}"
            elif element in owner:
                yield key, f"element {element} is in channel {owner[element]} already; give it one channel"
            owner.setdefault(element, index)


def receiver_problems(design: Design) -> Problems:
    config, needs = design.config, "needs the amplifiers' noise; add `receiver: {noise_k: ...}`"
    if (receiver := config.receiver) is None:
        for index, method in enumerate(config.synthesis):
            if method.build().objective == "sensitivity":
                yield ("synthesis", index), needs
        for metric in sorted({config.goal.metric, *config.goal.limits}.intersection(NOISE_METRICS)):
            yield ("goal",), f"{metric} {needs}"
        return
    if receiver.noise_k is None and config.feed.s_parameters is None:
        yield ("receiver",), "noise parameters need the array's match; give feed.s_parameters, or noise_k instead"
    for defocus in design.sweep.defocuses[[0, -1]]:
        x, y, _ = rim_directions(design.antennas.skeleton(Plane(config.frequency, defocus)).reference())[:, 0]
        if np.ptp(np.unwrap(np.arctan2(y, x))) < np.pi:
            yield ("feed", "tilt_deg"), "the array's axis misses the dish, so its spillover cannot be found; turn it"
            return
    for frequency in design.frequencies:
        with design.source.naming(("receiver",)):
            receiver.build(frequency, design.antennas.port_ohms)


def amplifier_problems(design: Design, method: MethodConfig) -> Problems:
    count, channels = len(design.antennas.positions), tuple(map(tuple, design.config.feed.array.channels or ()))
    columns = divider(channels, count) if channels else None
    amplifiers = count if columns is None else columns.shape[1]
    if max(dead := sorted(set(method.failed_elements)), default=0) >= count:
        yield ("failed_elements",), f"the elements count from 0 to {count - 1}"
    elif len(dead) == count or (columns is not None and columns[dead].any(0).all()):
        yield ("failed_elements",), "leaves no element working"
    if isinstance(method, PhaseOnlyConfig) and (levels := method.amplitudes_db) is not None:
        if len(levels) != amplifiers:
            what = "channels" if channels else "elements"
            yield ("amplitudes_db",), f"has {len(levels)} levels; give one for each of the {amplifiers} {what}"
        if method.max_elements:
            yield ("max_elements",), "cannot go with a fixed taper; remove it, or amplitudes_db"
    if isinstance(method, FixedConfig):
        weights = np.array(method.build().weights)
        if len(weights) != count or not weights.any():
            yield (), f"has {len(weights)} weights; give one for each of the {count} elements, not all zero"
        elif columns is not None and (apart := abs(weights @ columns @ columns.T - weights)).max() > 1e-4 * max(
            abs(weights)
        ):
            yield (), f"element {apart.argmax()} has another weight than the rest of its channel; make them equal"
    if method.solve_at and not 0.1 < method.solve_at / design.config.frequency < 10:
        yield ("solve_at",), "is far from the design frequency; check the units"
