"""Say why a choice does not meet the goal."""

from collections.abc import Iterator

import numpy as np

from dishsweep.advice.goal import ROUNDING, Bound, Choice, Judgement
from dishsweep.advice.places import Places
from dishsweep.advice.statuses import CAUSE_METRICS, causes
from dishsweep.advice.wording import capitalized, format_miss, format_value, limit, name, reachable, some_beams


def faults(judgement: Judgement, places: Places, choice: Choice) -> list[str]:
    """Return a sentence for each fault of a choice. The list is empty if the choice is acceptable."""
    method, defocus = choice
    beams = np.s_[method, :, defocus]
    status = judgement.status[beams]
    values = {metric: judgement.column(metric)[beams] for metric in CAUSE_METRICS}
    sentences = []
    for word, reason, count in causes(places.config.synthesis[method], status, values):
        sentences.append(f"{capitalized(some_beams(count, status.size))} {word}: {reason}.")
    sentences += _looser_limits(judgement, choice)
    if (status != "infeasible").any():
        for bound in judgement.bounds:
            sentences += _missed_bound(judgement, places, choice, bound)
    if not sentences and not judgement.acceptable[choice]:
        sentences.append(f"The beams have no {name(judgement.metric)}.")
    return sentences


def _looser_limits(judgement: Judgement, choice: Choice) -> Iterator[str]:
    """Say how far the method's own limit must be eased for every beam to meet it."""
    beams = np.s_[choice[0], :, choice[1]]
    infeasible = judgement.status[beams] == "infeasible"
    ratios = judgement.column("best_c_over_i_db")[beams][infeasible]
    margins = judgement.column("best_mask_margin_db")[beams]
    sidelobes = judgement.column("best_sidelobe_db")[beams]
    sidelobes = sidelobes[infeasible | np.isfinite(sidelobes)]
    if np.isfinite(ratios).any():
        yield f"The method's C/I limit would have to fall to {reachable('c_over_i_db', np.nanmin(ratios), 1)}."
    elif np.isfinite(margins).any():
        yield f"The mask would have to rise by {reachable('mask_margin_db', -np.nanmin(margins), -1)}."
    elif np.isnan(sidelobes).any():
        yield "Easing the sidelobe limit alone would not be enough."
    elif sidelobes.size:
        yield f"The method's sidelobe limit would have to rise to {reachable('sidelobe_db', sidelobes.max(), -1)}."


def _missed_bound(judgement: Judgement, places: Places, choice: Choice, bound: Bound) -> Iterator[str]:
    shortfall = judgement.shortfall(bound)[choice]
    if np.isnan(shortfall):
        yield f"The goal asks for {limit(bound)}, but some beams have no {name(bound.metric)} to judge."
        return
    if shortfall <= ROUNDING:
        return
    frequency, *scan = indices = judgement.worst_beam(choice, bound.metric, bound.sense)
    at = (choice[0], frequency, choice[1], *scan)
    value = judgement.judged(bound.metric)[at]
    beam = places.beam(indices)
    if bound == Bound("mask_margin_db", 1, 0):
        yield f"{capitalized(beam)} exceeds the mask by {format_miss(bound, value)}."
        return
    has = format_value(bound.metric, value)
    if bound.metric == "sidelobe_db" and judgement.column("shoulder_db")[at] == value:
        has = f"a shoulder (a sidelobe that has merged with the main beam) at {has}"
    yield f"The goal asks for {limit(bound)}, but {beam} has {has}, which misses by {format_miss(bound, value)}."
