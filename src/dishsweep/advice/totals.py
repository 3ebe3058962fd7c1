"""Figures of a survey as a whole, which only some surveys have, and the verdict's words for them."""

from collections.abc import Iterator, Mapping

import numpy as np

from dishsweep.advice.goal import Choice, Judgement
from dishsweep.advice.recovery import one_element_gains, recovery
from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.metrics.sensitivity import survey_speed


def facts_of(design: Design, values: Mapping[str, np.ndarray], loads: np.ndarray) -> dict[str, np.ndarray]:
    """`loads` has a row for each beam."""
    facts = {}
    if design.multibeam is not None:
        facts["amplifier_load"] = loads.reshape(*values["gain_dbi"].shape[:4], -1).sum(3)
    if design.config.reflector.distortion is not None:
        facts |= one_element_gains([design.antennas.antenna(Plane(f, 0.0)) for f in design.sweep.frequencies])
    if design.config.receiver is not None:
        sensitivity = values["sensitivity_m2_k"]
        area, speed = survey_speed(design.sweep.scans, sensitivity.reshape(*sensitivity.shape[:3], -1))
        facts |= {"survey_speed": speed, "scanned_area": np.full(speed.shape[1], area)} if area else {}
    return facts


def remarks(judgement: Judgement, choice: Choice, facts: Mapping[str, np.ndarray]) -> Iterator[str]:
    yield from recovery(judgement, choice, facts)
    if "amplifier_load" in facts and np.isfinite(loads := facts["amplifier_load"][choice[0], :, choice[1]]).all():
        yield f"With all the beams on, the busiest amplifier gives 1 W, and the mean one {loads.mean():.2f} W."
    if "survey_speed" in facts and np.isfinite(speeds := facts["survey_speed"][choice[0], :, choice[1]]).all():
        yield (
            f"Over the {facts['scanned_area'][0]:.3g} deg² that the scans cover, the survey speed ∫(A/T)² dΩ is "
            f"{'at least ' * (len(speeds) > 1)}{speeds.min():.4g} m⁴ deg²/K²."
        )
