"""Gather the survey speed of each plane, and put it into words."""

from collections.abc import Iterator, Mapping

import numpy as np

from dishsweep.advice.goal import Judgement
from dishsweep.advice.places import Places
from dishsweep.advice.readings import Choice
from dishsweep.advice.wording import format_value
from dishsweep.design.design import Design
from dishsweep.metrics.catalogue import SURVEY_SPEED
from dishsweep.metrics.sensitivity import survey_speed

CUT_OFF = "the beams reach the edge of the field of view; raise field_of_view_deg"
"""This is why a list of beams that all have weights may have no survey speed."""


def speed_facts(design: Design, values: Mapping[str, np.ndarray], of_lists: np.ndarray) -> dict[str, np.ndarray]:
    """Return the survey speed (synthesis, frequency, defocus) and the areas that go with it, if the design has one.

    A list of beams has the speeds `of_lists`, which come from their patterns. A grid of scans stands for beams that
    can be formed anywhere within it, so its speed comes from the sensitivity at each aim.
    """
    if design.config.receiver is None:
        return {}
    sensitivity = values["sensitivity_m2_k"]
    sensitivity = sensitivity.reshape(*sensitivity.shape[:3], -1)
    area, of_grid = survey_speed(design.sweep.scans, sensitivity)
    facts = {}
    if area:
        facts[SURVEY_SPEED] = of_grid
        facts["scanned_area"] = np.full(sensitivity.shape[1], area)
    if design.sweep.beams is not None:
        facts[SURVEY_SPEED] = of_lists
        facts["effective_field_of_view"] = of_lists / sensitivity.max(-1) ** 2
    return facts


def speed_notes(judgement: Judgement, places: Places, choice: Choice, facts: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Yield a note on the survey speed, if the choice has one."""
    if SURVEY_SPEED not in facts:
        return
    frequencies = np.s_[choice[0], :, choice[1]]
    speeds = facts[SURVEY_SPEED][frequencies]
    if not np.isfinite(speeds).all():
        is_a_fault = SURVEY_SPEED in places.config.goal.judged_metrics  # the verdict has said so already
        if judgement.has_weights[frequencies].all() and not is_a_fault:
            yield f"The survey speed is not known, because {CUT_OFF}."
        return
    slowest = int(speeds.argmin())
    text = f"The survey speed is {format_value(SURVEY_SPEED, speeds[slowest])}"
    if len(speeds) > 1:
        fastest = int(speeds.argmax())
        text += f" at {places.frequency(slowest)}, and rises to {speeds[fastest]:.4g} at {places.frequency(fastest)}"
    if "effective_field_of_view" in facts:
        field = facts["effective_field_of_view"][frequencies][slowest]
        where = f" at {places.frequency(slowest)}" if len(speeds) > 1 else ""
        yield (
            f"{text}. That is the square of the best beam's sensitivity in each direction, integrated over the sky. "
            f"The effective field of view is {field:.3g} deg²{where}."
        )
        return
    text += (
        f". That is the square of the sensitivity, integrated over the {facts['scanned_area'][0]:.3g} deg² that the "
        "scans cover."
    )
    if places.config.sweep.beams is not None:  # an earlier release stored this speed
        text += " It counts only the beams' centres. To count their whole patterns, run the config again."
    yield text
