"""Say which frequency of a band decides the verdict, and what the choice costs at the others."""

from collections.abc import Iterator

import numpy as np

from dishsweep.advice.goal import Judgement
from dishsweep.advice.places import Places
from dishsweep.advice.readings import Choice, behind_db
from dishsweep.advice.wording import format_value, listed, name
from dishsweep.metrics.catalogue import GOAL_METRICS

NO_COST_DB = 0.01
"""A smaller cost is within the solvers' own margin, and is not named."""

_MOST_NAMED = 3  # frequencies, the costliest first
_GROWING_UNITS = ("dBi", "dBW", "dB/K")  # a pencil beam's metrics in these units grow as the square of the frequency


def band_notes(judgement: Judgement, places: Places, choice: Choice) -> Iterator[str]:
    """Yield one note on an acceptable choice, if there are several frequencies."""
    if not judgement.is_band or np.isinf(judgement.merit[choice]):  # no frequency decides if none has a shoulder
        return
    if judgement.takes_mean:
        sentences = list(_weightiest_frequency(judgement, places, choice))
    else:
        sentences = [_worst_frequency(judgement, places, choice)]
    if judgement.acceptable.sum() > 1:
        sentences.append(_costs(judgement, places, choice))
        sentences += _lower_edge(judgement, choice)
    yield " ".join(sentences)


def best_at_each_frequency(judgement: Judgement) -> list[Choice]:
    """Return the acceptable choice that is best at each frequency. At least one choice must be acceptable."""
    choices = [(method, plane) for method, plane in np.argwhere(judgement.acceptable).tolist()]
    methods, planes = np.transpose(choices)
    return [choices[index] for index in judgement.band_db[methods, :, planes].argmax(0)]


def costs_db(judgement: Judgement, choice: Choice) -> np.ndarray:
    """Return how far a choice is behind the best acceptable one, at each frequency."""
    methods, planes = np.transpose(best_at_each_frequency(judgement))
    best_db = judgement.band_db[methods, np.arange(len(methods)), planes]
    return behind_db(best_db, _band_db(judgement, choice))


def _band_db(judgement: Judgement, choice: Choice) -> np.ndarray:
    method, plane = choice
    return judgement.band_db[method, :, plane]


def _worst_frequency(judgement: Judgement, places: Places, choice: Choice) -> str:
    frequency = int(_band_db(judgement, choice).argmin())
    worst = "lowest" if judgement.sense > 0 else "highest"
    value = format_value(judgement.metric, judgement.merit[choice])
    return (
        f"The frequency that decides is {places.frequency(frequency)}, where the {name(judgement.metric)} is "
        f"{worst} ({value})."
    )


def _weightiest_frequency(judgement: Judgement, places: Places, choice: Choice) -> Iterator[str]:
    """Yield what the mean is, and the frequency at which the choice gains the most over the next best."""
    yield f"Every frequency counts equally in the mean {name(judgement.metric)}."
    others = [(method, plane) for method, plane in np.argwhere(judgement.acceptable).tolist()]
    others.remove(choice)
    if not others:
        return
    second = min(others, key=judgement.standing)
    leads_db = behind_db(_band_db(judgement, choice), _band_db(judgement, second))
    if leads_db.max() >= NO_COST_DB:
        yield (
            f"The frequency that decides most is {places.frequency(int(leads_db.argmax()))}, where this choice leads "
            f"the next best, {places.choice(second)}, by {leads_db.max():.2f} dB."
        )


def _costs(judgement: Judgement, places: Places, choice: Choice) -> str:
    costs = costs_db(judgement, choice)
    costly = [index for index in np.argsort(-costs, kind="stable").tolist() if costs[index] >= NO_COST_DB]
    if not costly:
        return "No other choice is better at any frequency."
    rivals = best_at_each_frequency(judgement)
    clauses = []
    for index in costly[:_MOST_NAMED]:
        method, plane = rivals[index]
        rival = places.plane(plane) if method == choice[0] else places.choice(rivals[index])
        amount = f"{costs[index]:.2f} dB" if np.isfinite(costs[index]) else f"a finite {name(judgement.metric)}"
        clauses.append(f"{amount} at {places.frequency(index)} (where {rival} is best)")
    text = f"This choice costs {listed(clauses)}."
    if len(costly) > _MOST_NAMED:
        text += " It costs no more at the other frequencies."
    return text


def _lower_edge(judgement: Judgement, choice: Choice) -> Iterator[str]:
    """Yield advice if the goal's metric leaves the decision to the lowest frequency, at a cost to the others."""
    grows = judgement.sense > 0 and GOAL_METRICS[judgement.metric].units in _GROWING_UNITS
    lowest_decides = not judgement.takes_mean and _band_db(judgement, choice).argmin() == 0
    if not (grows and lowest_decides and costs_db(judgement, choice).max() >= NO_COST_DB):
        return
    remedy = "add `over_band: mean` to the goal"
    if judgement.metric == "g_over_t_dbk":
        remedy = "maximize `sensitivity_m2_k`"
    yield f"The {name(judgement.metric)} grows with frequency, which favours the lower edge. To avoid that, {remedy}."
