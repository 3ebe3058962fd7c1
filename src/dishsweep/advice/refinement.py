"""Choose where to look next for the best defocus, and find how far from it the array may be.

The best plane so far and its two neighbours give a parabola of the goal's metric. The next plane goes at its top,
or just before the place where a limit would fail, which a straight line between two planes gives. Where the metric or
a limit is not known at a neighbour, the gap is halved instead. The search ends when both neighbours are within `STEP`.
"""

import numpy as np

from dishsweep.advice.goal import Choice, Judgement, in_decibels
from dishsweep.config.axes import tidy

STEP = 0.02
"""The best defocus is found to this, in wavelengths."""

FARTHEST = 2.0
"""Held weights are judged out to this shift, in wavelengths."""

WITHIN_DB = 0.1
"""A plane is as good as the best if it loses no more than this."""

_TRUSTED_GAP = 0.1  # wavelengths; across this, a straight line places an edge to within a step
_GENEROSITY = 0.25  # of a gap, or of a neighbour's loss: how much a promise allows for a curve that is not straight
_WORTH_TRYING_DB = 0.01
_SAME_PLANE = 1e-3  # wavelengths


def _crossing(judgement: Judgement, method: int, inside: int, outside: int) -> float | None:
    """Return the share of the way from an acceptable defocus to another at which a bound fails, or None if unknown."""
    if judgement.acceptable[method, outside]:
        return 1.0
    if judgement.failed[method, outside]:
        return None
    shares = []
    for bound in judgement.bounds:
        here, there = judgement.shortfall(bound)[method, [inside, outside]]
        if there > 0 and np.isfinite(here):
            shares.append(here / (here - there))
    return float(np.clip(min(shares), 0, 1)) if shares else None


def merit_db(judgement: Judgement) -> np.ndarray:
    """Return the merit of each choice, in decibels. More is better."""
    return judgement.sense * in_decibels(judgement.metric, judgement.worst(judgement.metric))


def promise(judgement: Judgement, method: int) -> float:
    """Return a generous guess at the merit that a method could have between the planes beside its best.

    A better neighbour may miss a limit by little, and a top may lie between two planes.
    """
    _, best = judgement.best(method)
    if not judgement.acceptable[method, best]:
        return -np.inf
    merits = merit_db(judgement)[method]
    gains = []
    for side in (best - 1, best + 1):
        if not (0 <= side < len(merits) and np.isfinite(merits[side])):
            continue
        rise = merits[side] - merits[best]
        share = _crossing(judgement, method, best, side)
        if rise <= 0:
            gains.append(-rise * _GENEROSITY)
        elif share is None:
            gains.append(rise)
        else:
            gains.append(rise * min(share + _GENEROSITY, 1))
    return float(merits[best] + max(gains, default=0))


def toward_the_best(judgement: Judgement, impatient: bool) -> list[float]:
    """Return new defocuses for the best method, and for any that promises more. There are none once each is found."""
    best = judgement.best()
    to_beat = merit_db(judgement)[best] + _WORTH_TRYING_DB
    rivals = {method for method in range(len(judgement.status)) if promise(judgement, method) > to_beat}
    return sorted({defocus for method in {best[0], *rivals} for defocus in _next_planes(judgement, method, impatient)})


def _next_planes(judgement: Judgement, method: int, impatient: bool) -> list[float]:
    """Return a method's next defocuses. If `impatient`, the wider gap is halved too, so that the search must end."""
    planes = judgement.defocus
    _, best = judgement.best(method)
    sides = [max(best - 1, 0), min(best + 1, len(planes) - 1)]
    far_sides = [side for side in sides if abs(planes[side] - planes[best]) > STEP + 1e-9]
    midpoints = [(planes[side] + planes[best]) / 2 for side in far_sides]
    midpoints.sort(key=lambda midpoint: -abs(midpoint - planes[best]))
    if not far_sides or not judgement.acceptable[method, best]:
        return _new(planes, midpoints)
    if any(_crossing(judgement, method, best, side) is None for side in far_sides):
        return _new(planes, midpoints)
    guess = _guess_the_best(judgement, (method, best), sides)
    one_step_away = [planes[best] + STEP * np.sign(side - best) for side in far_sides]
    wanted = _new(planes, [round(guess, 2)]) if abs(guess - planes[best]) > STEP else []
    if not wanted:
        wanted = list(one_step_away)
    if impatient:
        wanted.append(midpoints[0])
    return _new(planes, wanted, exact=one_step_away)


def _guess_the_best(judgement: Judgement, choice: Choice, sides: list[int]) -> float:
    """Return the top of the parabola through a choice and its two `sides`, kept on the good side of the limits."""
    method, best = choice
    planes = judgement.defocus
    ends = []
    for side in sides:
        share = _crossing(judgement, method, best, side)
        ends.append(planes[best] + (0.5 if share is None else share) * (planes[side] - planes[best]))
    low, high = ends
    three = [sides[0], best, sides[1]]
    loss = judgement.loss_db(choice)[method, three]
    top = planes[best]
    if len(set(three)) == 3 and np.isfinite(loss).all():
        curvature, slope, _ = np.polyfit(planes[three] - planes[best], loss, 2)
        top = high if slope < 0 else low
        if curvature > 1e-9:
            top = planes[best] - slope / (2 * curvature)
    guess = float(np.clip(top, low, high))
    if guess != top:  # a limit is in the way, so stay half a step inside it
        guess -= 0.5 * STEP * np.sign(guess - planes[best])
    return guess


def _new(known: np.ndarray, wanted: list[float], exact: list[float] | None = None) -> list[float]:
    """Return the `wanted` defocuses that are not known yet. All but the `exact` ones are rounded to 0.01 λ."""
    rounded = {tidy(value if value in (exact or ()) else round(value, 2)) for value in wanted}
    return sorted(value for value in rounded if np.abs(known - value).min() > _SAME_PLANE)


def edges(judgement: Judgement, choice: Choice) -> list[tuple[float, float | None]]:
    """Return, for each side, where a limit fails or 0.1 dB is lost, and a defocus that would tell that better, or None.

    An edge that the sweep does not reach is infinite.
    """
    first, last = judgement.plateau(choice, WITHIN_DB)
    return [_edge(judgement, choice, first, -1), _edge(judgement, choice, last, 1)]


def _edge(judgement: Judgement, choice: Choice, inside: int, way: int) -> tuple[float, float | None]:
    planes = judgement.defocus
    outside = inside + way
    if not 0 <= outside < len(planes):
        return way * np.inf, None
    gap = planes[outside] - planes[inside]
    share = _crossing(judgement, choice[0], inside, outside)
    if share is None:
        midpoint = round(float(planes[inside] + gap / 2), 2)
        return float(planes[inside]), midpoint if abs(gap) > 2 * STEP else None
    loss = judgement.loss_db(choice)[choice[0]]
    if loss[outside] > WITHIN_DB:
        here, there = np.sqrt(np.maximum(loss[[inside, outside]], 0))  # the loss grows as the square of the shift
        share = min(share, float((WITHIN_DB**0.5 - here) / (there - here)))
    edge = float(planes[inside] + share * gap)
    to_nearest_plane = min(share, 1 - share) * abs(gap)
    return edge, round(edge, 2) if to_nearest_plane > _TRUSTED_GAP / 2 else None
