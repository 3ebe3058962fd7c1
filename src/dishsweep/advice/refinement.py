"""Choose where to look next for the best defocus.

The best plane so far and its two neighbours give a parabola of the goal's metric. The next plane goes at its top,
or just before the place where a limit would fail, which a straight line between two planes gives. Where the metric or
a limit is not known at a neighbour, the gap is halved instead. The search ends when both neighbours are within `STEP`.

The goal may also be met between two planes that miss it, as when each fails another limit. Such a gap is an *opening*.
It is searched too, if it could hold a better plane than the best.
"""

from typing import NamedTuple

import numpy as np

from dishsweep.advice.goal import ROUNDING, Judgement
from dishsweep.advice.readings import Choice, behind_db, in_decibels
from dishsweep.config.axes import tidy

STEP = 0.02
"""The best defocus is found to this, and the tolerance is checked in steps of this, in wavelengths."""

FARTHEST = 0.5
"""The tolerance is checked out to this shift, in wavelengths. That takes at most 50 planes."""

WITHIN_DB = 0.1
"""A plane is as good as the best if it loses no more than this."""

WORTH_TRYING_DB = 0.01
"""A method or a design is refined only if it promises this much more than the best so far."""

_GENEROSITY = 0.25  # of a gap, or of a neighbour's loss: how much a promise allows for a curve that is not straight
_STEEPER = 2.0  # within a gap, a curve is taken to be at most this many times as steep as it is seen to be nearby
_SHARES = np.linspace(0, 1, 41)[1:-1]  # a gap is examined at these shares of its width
_SAME_PLANE = 1e-3  # wavelengths


class Opening(NamedTuple):
    """The goal might be met between the plane with the index `plane` and the next one.

    `defocus` (wavelengths) is the place to try, and `merit_db` is a generous guess at the merit in the gap.
    """

    plane: int
    defocus: float
    merit_db: float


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
    """Return the merit of each choice, in decibels. More is better. Beams with no value are passed over."""
    return judgement.sense * in_decibels(judgement.metric, judgement.merit_known)


def focal_choice(judgement: Judgement, merit_to_match_db: float, within_db: float = WITHIN_DB) -> Choice | None:
    """Return an acceptable choice in the focal plane that is `within_db` of a merit, or None.

    It must also be `within_db` of the best choice at every frequency. The best method is preferred to the others.
    """
    is_good = judgement.acceptable & (behind_db(merit_to_match_db, merit_db(judgement)) <= within_db)
    is_good &= judgement.greatest_loss_db(judgement.best()) <= within_db
    choices = [(method, plane) for method, plane in np.argwhere(is_good & (judgement.defocus == 0)).tolist()]
    best_method, _ = judgement.best()
    return min(choices, key=lambda choice: (choice[0] != best_method, judgement.standing(choice)), default=None)


def _lowest_between(planes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return how low a curve might go in each gap, as (gaps, `_SHARES`), from its `values` at the planes.

    From each end of a gap, the curve may go on falling as it falls toward that end, or across the gap. So a curve
    that only rises hides no dip. Where a slope is not known, the steepest one is used. An end with no value tells
    nothing.
    """
    values = np.where(np.isfinite(values), values, np.nan)
    widths = np.diff(planes)
    slopes = np.diff(values) / widths
    steepest = np.fmax.reduce(np.abs(slopes))
    falls_from_left = np.append(steepest, np.nan_to_num(-slopes, nan=steepest))
    falls_from_right = np.append(np.nan_to_num(slopes, nan=steepest), steepest)
    left_drop = _STEEPER * widths * np.maximum(falls_from_left[:-1], falls_from_left[1:]).clip(min=0)
    right_drop = _STEEPER * widths * np.maximum(falls_from_right[:-1], falls_from_right[1:]).clip(min=0)
    from_left = values[:-1, None] - left_drop[:, None] * _SHARES
    from_right = values[1:, None] - right_drop[:, None] * (1 - _SHARES)
    lowest = np.fmax(from_left, from_right)
    return np.where(np.isnan(lowest), -np.inf, lowest)


def openings(judgement: Judgement, method: int) -> list[Opening]:
    """Return the gaps in which a method might meet the goal, though it misses it at one end or at both.

    The gaps beside an acceptable best plane are left out, and so are those with failed beams at both ends.
    """
    planes = judgement.defocus
    if len(planes) < 2 or not judgement.is_rival[method]:
        return []
    acceptable = judgement.acceptable[method]
    failed = judgement.failed[method] > 0
    is_open = (np.diff(planes) > STEP + 1e-9) & ~(acceptable[:-1] & acceptable[1:]) & ~(failed[:-1] & failed[1:])
    _, best = judgement.best(method)
    if acceptable[best]:
        is_open[max(best - 1, 0) : best + 1] = False
    might_meet = np.outer(is_open, np.ones(len(_SHARES), bool))
    for bound in judgement.bounds:
        might_meet &= _lowest_between(planes, judgement.shortfall(bound)[method]) <= ROUNDING
    highest_db = -_lowest_between(planes, -merit_db(judgement)[method])

    found = []
    for gap in np.flatnonzero(might_meet.any(1)).tolist():
        share = np.clip(_SHARES[might_meet[gap]].mean(), 0.25, 0.75)  # so that the gap shrinks by a quarter at least
        defocus = planes[gap] + share * (planes[gap + 1] - planes[gap])
        found.append(Opening(gap, float(defocus), float(highest_db[gap, might_meet[gap]].max())))
    return found


def promise(judgement: Judgement) -> float:
    """Return a generous guess at the merit (dB) that refinement could reach. It is -inf if the goal is out of reach."""
    methods = range(len(judgement.status))
    beside_the_best = [_promise_beside_the_best(judgement, method) for method in methods]
    in_openings = [opening.merit_db for method in methods for opening in openings(judgement, method)]
    return max(beside_the_best + in_openings)


def _promise_beside_the_best(judgement: Judgement, method: int) -> float:
    """Return a generous guess at the merit that a method could have between the planes beside its best.

    A better neighbour may miss a limit by little, and a top may lie between two planes.
    """
    _, best = judgement.best(method)
    if not judgement.acceptable[method, best]:
        return -np.inf
    merits = merit_db(judgement)[method]
    if np.isposinf(merits[best]):
        return np.inf
    gains = []
    for side in (best - 1, best + 1):
        if not (0 <= side < len(merits) and merits[side] > -np.inf):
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


def reached_db(judgement: Judgement) -> float:
    """Return the merit (dB) of the best choice, or -inf if it misses the goal."""
    best = judgement.best()
    return float(merit_db(judgement)[best]) if judgement.acceptable[best] else -np.inf


def toward_the_best(judgement: Judgement, impatient: bool) -> list[float]:
    """Return new defocuses for the best method, and for any that promises more. There are none once each is found."""
    best_method, _ = judgement.best()
    to_beat = reached_db(judgement) + WORTH_TRYING_DB
    if np.isposinf(to_beat):
        return []
    wanted = set()
    for method in range(len(judgement.status)):
        better = [opening for opening in openings(judgement, method) if opening.merit_db > to_beat]
        if better:
            likeliest = max(better, key=lambda opening: opening.merit_db)
            wanted.update(_new(judgement.defocus, [likeliest.defocus]))
        if better and np.isneginf(to_beat):  # an opening is a better guide than the closest plane
            continue
        if method == best_method or _promise_beside_the_best(judgement, method) > to_beat:
            wanted.update(_next_planes(judgement, method, impatient))
    return sorted(wanted)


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
