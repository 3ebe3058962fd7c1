"""Say why a choice does not meet the goal."""

from collections.abc import Iterator

import numpy as np

from dishsweep.advice.empty_values import STAND_INS
from dishsweep.advice.goal import ROUNDING, Bound, Judgement, mask_margin_of
from dishsweep.advice.places import Places
from dishsweep.advice.readings import Choice
from dishsweep.advice.statuses import CAUSE_METRICS, causes
from dishsweep.advice.survey_speed import CUT_OFF
from dishsweep.advice.wording import capitalized, format_miss, format_value, limit, name, reachable, some_beams
from dishsweep.metrics.catalogue import METRICS, SURVEY_SPEED

_WHY_UNJUDGED = {
    "sidelobe_db": " within the field of view",
    "mask_margin_db": ", as the mask was not judged beyond the field of view",
}


def faults(judgement: Judgement, places: Places, choice: Choice) -> list[str]:
    """Return a sentence for each fault of a choice. The list is empty if the choice is acceptable."""
    method, defocus = choice
    beams = np.s_[method, :, defocus]
    status = judgement.status[beams]
    values = {metric: judgement.column(metric)[beams] for metric in CAUSE_METRICS}
    sentences = []
    for word, reason, count in causes(places.config.synthesis[method], status, values):
        sentences.append(f"{capitalized(some_beams(count, status.size))} {word}: {reason}.")
    if judgement.failed[choice]:
        sentences += _worst_failure(judgement, places, choice)
    for bound in judgement.bounds:
        sentences += _missed_bound(judgement, places, choice, bound)
    if not sentences and not judgement.acceptable[choice]:
        sentences.append(f"The goal cannot be judged, because {_unjudged(judgement, choice, judgement.metric)}.")
    return sentences


def _unjudged(judgement: Judgement, choice: Choice, metric: str) -> str:
    """Return a clause on the beams that are `ok` but have no value of a metric."""
    if metric == SURVEY_SPEED:
        return CUT_OFF
    count = int(judgement.unjudged(metric)[choice])
    total = judgement.status[choice[0], :, choice[1]].size
    beams = "the beam has" if total == 1 else f"{count:,} of {total:,} beams {'has' if count == 1 else 'have'}"
    return f"{beams} no {name(metric)}{_WHY_UNJUDGED.get(metric, '')}"


def _worst_failure(judgement: Judgement, places: Places, choice: Choice) -> Iterator[str]:
    """Name the worst of the failed beams, and say how far the method's own limits must be eased, if that is known."""
    beams = np.s_[choice[0], :, choice[1]]
    reached = np.stack([judgement.column(stand_in)[beams] for stand_in in STAND_INS.values()])
    unexplained = (judgement.status[beams] == "infeasible") & np.isnan(reached).all(0)
    if np.isfinite(reached).any() and not unexplained.any():
        yield from _looser_limits(judgement, places, choice)
        if places.config.synthesis[choice[0]].solve_at:
            yield "Weights that are held at other frequencies may need a still looser limit."
        return
    if judgement.status[beams].size > 1:
        lead = "That is" if judgement.failed[choice] == 1 else "The worst of them is"
        yield f"{lead} {places.beam(judgement.deciding_beam(choice))}."
    if unexplained.any():
        yield "Easing the sidelobe limit alone would not be enough."


def _looser_limits(judgement: Judgement, places: Places, choice: Choice) -> Iterator[str]:
    """Yield a sentence for each of the method's limits that some beam cannot reach."""
    for metric, stand_in in STAND_INS.items():
        sense = METRICS[metric].better
        reading = judgement.reading(choice, stand_in, sense)
        if np.isnan(reading.value):
            continue
        if metric == "mask_margin_db":
            rise_db = mask_margin_of(places.config.synthesis[choice[0]]) - reading.value
            change = f"The mask would have to rise by {reachable(metric, rise_db, -1)}"
        else:
            way = "fall" if sense > 0 else "rise"
            change = (
                f"The method's {name(metric)} limit would have to {way} to {reachable(metric, reading.value, sense)}"
            )
        is_proved = judgement.status[choice[0], :, choice[1]][reading.beam] == "infeasible"
        purpose = "for" if is_proved else "for the search to find"
        yield f"{change} {purpose} {places.beam(reading.beam)}."


def _missed_bound(judgement: Judgement, places: Places, choice: Choice, bound: Bound) -> Iterator[str]:
    if judgement.unjudged(bound.metric)[choice] and not judgement.failed[choice]:
        yield f"The goal asks for {limit(bound)}, but {_unjudged(judgement, choice, bound.metric)}."
    reading = judgement.reading(choice, bound.metric, bound.sense)
    value = reading.value
    if not bound.sense * (bound.value - value) > ROUNDING:
        return
    beam = places.beam(reading.beam)
    has = format_value(bound.metric, value)
    if bound.metric == SURVEY_SPEED:
        where = f" at {places.frequency(reading.beam[0])}" if judgement.is_band else ""
        yield f"The goal asks for {limit(bound)}, but it is {has}{where}, which misses by {format_miss(bound, value)}."
        return
    if np.isinf(value):
        yield f"The goal asks for {limit(bound)}, but {beam} has {has}."
        return
    if bound == Bound("mask_margin_db", 1, 0):
        if not reading.stands_in:  # otherwise `_looser_limits` has said it
            yield f"{capitalized(beam)} exceeds the mask by {format_miss(bound, value)}."
        return
    shoulder_db = judgement.column("shoulder_db")[choice[0], :, choice[1]][reading.beam]
    if bound.metric == "sidelobe_db" and shoulder_db == value:
        has = f"a shoulder (a sidelobe that has merged with the main beam) at {has}"
    verb = "can reach only" if reading.stands_in else "has"
    yield f"The goal asks for {limit(bound)}, but {beam} {verb} {has}, which misses by {format_miss(bound, value)}."
