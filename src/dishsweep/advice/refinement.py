"""Where to look next for the best defocus, and how far from it the array may be."""

import numpy as np

from dishsweep.advice.goal import Choice, Judgement, in_decibels
from dishsweep.config.axes import tidy

STEP = 0.02
"""The best defocus is found to this, in wavelengths."""

FARTHEST = 2.0
"""The greatest shift at which held weights are judged."""

WITHIN_DB = 0.1
_EDGE_SEEN_WITHIN = 0.1  # wavelengths, across which interpolation is good to a step


def _crossing(judgement: Judgement, method: int, inside: int, outside: int) -> float | None:
    """The share of the way from an acceptable defocus to another at which a bound is reached; None if unknown."""
    if judgement.acceptable[method, outside]:
        return 1.0
    shares = [
        here / (here - there)
        for here, there in (judgement.shortfall(bound)[method, [inside, outside]] for bound in judgement.bounds)
        if there > 0 and np.isfinite(here)
    ]
    return float(np.clip(min(shares), 0, 1)) if shares and not judgement.failed[method, outside] else None


def merit_db(judgement: Judgement) -> np.ndarray:
    """Of each choice; more is better."""
    return judgement.sense * in_decibels(judgement.metric, judgement.worst(judgement.metric))


def promise(judgement: Judgement, method: int) -> float:
    """A generous guess at the merit that a method could have between the planes beside its best.

    A better neighbour may miss a limit by little, and a top may lie between two planes.
    """
    best, merits = judgement.best(method)[1], merit_db(judgement)[method]
    if not judgement.acceptable[method, best]:
        return -np.inf
    sides = [side for side in (best - 1, best + 1) if 0 <= side < len(merits) and np.isfinite(merits[side])]
    rises = [(merits[side] - merits[best], _crossing(judgement, method, best, side)) for side in sides]
    room = [rise * (1 if share is None else min(share + 0.25, 1)) if rise > 0 else -rise / 4 for rise, share in rises]
    return float(merits[best] + max(room, default=0))


def toward_the_best(judgement: Judgement, impatient: bool) -> list[float]:
    """New defocuses, for the best method and any that promises more; none once each has its own best to a step."""
    best, methods = judgement.best(), range(len(judgement.status))
    rivals = {method for method in methods if promise(judgement, method) > merit_db(judgement)[best] + 0.01}
    return sorted({defocus for method in {best[0], *rivals} for defocus in _about(judgement, method, impatient)})


def _about(judgement: Judgement, method: int, impatient: bool) -> list[float]:
    """They aim at the top of a parabola, or at a limit before it. If `impatient`, the wider gap is halved too."""
    best, x = judgement.best(method)[1], judgement.defocus
    sides = [max(best - 1, 0), min(best + 1, len(x) - 1)]
    wide = [side for side in sides if abs(x[side] - x[best]) > STEP + 1e-9]
    halves = sorted(((x[side] + x[best]) / 2 for side in wide), key=lambda half: -abs(half - x[best]))
    if not wide or not judgement.acceptable[method, best]:
        return _new(x, halves)
    shares = [_crossing(judgement, method, best, side) for side in sides]
    low, high = (
        x[best] + (0.5 if s is None else s) * (x[side] - x[best]) for side, s in zip(sides, shares, strict=True)
    )
    near = [sides[0], best, sides[1]]
    loss, target = judgement.loss_db((method, best))[method, near], x[best]
    if any(side in wide and share is None for side, share in zip(sides, shares, strict=True)):
        return _new(x, halves)
    if len(set(near)) == 3 and np.isfinite(loss).all():
        curve, slope, _ = np.polyfit(x[near] - x[best], loss, 2)
        target = x[best] - slope / (2 * curve) if curve > 1e-9 else high if slope < 0 else low
    aim = float(np.clip(target, low, high))
    aim -= 0.5 * STEP * np.sign(aim - x[best]) * (aim != target)  # on the good side of a limit
    beside = [x[best] + STEP * np.sign(side - best) for side in wide]
    wanted = _new(x, [round(aim, 2)]) if abs(aim - x[best]) > STEP else []
    return _new(x, [*(wanted or beside), *halves[:impatient]], exact=beside)


def _new(known: np.ndarray, wanted: list[float], exact: list[float] | None = None) -> list[float]:
    rounded = {tidy(value if value in (exact or ()) else round(value, 2)) for value in wanted}
    return sorted(value for value in rounded if np.abs(known - value).min() > 1e-3)


def edges(judgement: Judgement, choice: Choice) -> list[tuple[float, float | None]]:
    """On each side: where a limit fails or 0.1 dB is lost, and a defocus that would tell that better, if one would.

    An edge that the sweep does not reach is infinite.
    """
    method, x, loss, found = (
        choice[0],
        judgement.defocus,
        judgement.loss_db(choice)[choice[0]],
        list[tuple[float, float | None]](),
    )
    for inside, way in zip(judgement.plateau(choice, WITHIN_DB), (-1, 1), strict=True):
        if not 0 <= (outside := inside + way) < len(x):
            found.append((way * np.inf, None))
            continue
        share, gap = _crossing(judgement, method, inside, outside), x[outside] - x[inside]
        if share is not None and loss[outside] > WITHIN_DB:
            here, there = np.sqrt(np.maximum(loss[[inside, outside]], 0))  # the loss grows as the square
            share = min(share, float((WITHIN_DB**0.5 - here) / (there - here)))
        edge = float(x[inside] + (share or 0) * gap)
        unsure = abs(gap) > 2 * STEP if share is None else min(share, 1 - share) * abs(gap) > _EDGE_SEEN_WITHIN / 2
        found.append((edge, round(float(x[inside] + gap / 2) if share is None else edge, 2) if unsure else None))
    return found
