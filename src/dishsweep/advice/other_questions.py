"""Say what the methods achieve that are no rivals of the recommended one, and what a goal at the aim leaves out."""

from collections.abc import Iterator

import numpy as np

from dishsweep.advice.goal import Judgement
from dishsweep.advice.places import Places
from dishsweep.advice.readings import Choice
from dishsweep.advice.wording import format_value, merit_name, name
from dishsweep.metrics.catalogue import REGION_METRICS


def other_question(judgement: Judgement, places: Places, method: int) -> str:
    """Return why a method is not ranked against the recommended one, and what is best for its own question."""
    own = judgement.for_method(method)
    choice = own.best(method)
    kind = "covers another region" if own.metric in REGION_METRICS else "forms pencil beams"
    apart = f"Method {places.method(method)} {kind}, so it is judged apart."
    if not own.acceptable[choice]:
        return f"{apart} It has a failed beam, or misses a limit, at every defocus."
    value = format_value(own.metric, own.merit[choice])
    return f"{apart} Its best {merit_name(own.metric, own.takes_mean)} is {value}, at {places.plane(choice[1])}."


def other_question_notes(judgement: Judgement, places: Places) -> Iterator[str]:
    """Yield a note on the best method of each further question."""
    for question in judgement.questions[1:]:
        best_method, _ = judgement.for_method(question.methods[0]).best()
        yield other_question(judgement, places, best_method)


def region_left_out(judgement: Judgement, places: Places, choice: Choice) -> Iterator[str]:
    """Yield a note if a shaped beam is recommended by a goal that does not look at its region."""
    lowest_dbi = judgement.worst("coverage_gain_dbi")[choice]
    config = places.config
    if np.isnan(lowest_dbi) or config.multibeam or config.goal.judged_metrics.intersection(REGION_METRICS):
        return
    better = "coverage_g_over_t_dbk" if config.receiving else "coverage_eirp_dbw"
    yield (
        f"The goal judges this shaped beam by its {name(judgement.metric)}, and not over its region, where the gain "
        f"falls to {format_value('coverage_gain_dbi', lowest_dbi)}. To judge the region, run with `maximize: {better}`."
    )
