"""Say how exactly the array must be placed, and whether the sweep was wide enough to tell."""

from collections.abc import Iterator

import numpy as np

from dishsweep.advice.goal import Choice, Judgement
from dishsweep.advice.places import Places
from dishsweep.advice.refinement import FARTHEST, STEP, WITHIN_DB, edges
from dishsweep.advice.wording import listed, name


def position_notes(
    judgement: Judgement, places: Places, choice: Choice, held_range: np.ndarray | None
) -> Iterator[str]:
    """Yield the notes on a choice's defocus. `held_range` is the refinement's, if there was one."""
    met = judgement.acceptable[choice]
    count = len(judgement.defocus)
    at_an_end = choice[1] in (0, count - 1)
    if count == 1:
        yield "Only one defocus was surveyed. To find the best, give sweep.defocus more values."
    elif at_an_end:
        way = "away from" if choice[1] == 0 else "toward"
        yield (
            f"This defocus is at the end of the sweep, so a {'better' if met else 'closer'} one may lie beyond. "
            f"Extend sweep.defocus {way} the dish."
        )
    if met and held_range is not None:
        yield _misplacement(judgement, places, choice, held_range)
    elif met:
        yield from _width(judgement, places, choice, at_an_end)


def _width(judgement: Judgement, places: Places, choice: Choice, at_an_end: bool) -> Iterator[str]:
    first, last = judgement.plateau(choice, WITHIN_DB)
    if first < last:
        width = places.millimetres(judgement.defocus[last] - judgement.defocus[first])
        yield (
            f"The optimum is broad: from {places.plane(first)} to {places.plane(last)}, a range of {width}, "
            f"the {name(judgement.metric)} stays within {WITHIN_DB:g} dB of the best."
        )
    elif not at_an_end:  # there, nothing is known of the other side
        yield _narrow(judgement, places, choice)


def _narrow(judgement: Judgement, places: Places, choice: Choice) -> str:
    neighbours = [choice[1] - 1, choice[1] + 1]
    losing = [places.plane(index) for index in neighbours if judgement.acceptable[choice[0], index]]
    failing = [places.plane(index) for index in neighbours if not judgement.acceptable[choice[0], index]]
    clauses = []
    if losing:
        clauses.append(f"{listed(losing)} {'both lose' if len(losing) > 1 else 'loses'} more than {WITHIN_DB:g} dB")
    if failing:
        clauses.append(f"{listed(failing)} {'do' if len(failing) > 1 else 'does'} not meet the goal")
    return (
        f"The optimum is narrow: {', and '.join(clauses)}. To look between the steps, add `refine: true` to the goal."
    )


def _misplacement(judgement: Judgement, places: Places, choice: Choice, held_range: np.ndarray) -> str:
    best = judgement.defocus[choice[1]]
    solved = [edge - best for edge, _ in edges(judgement, choice)]
    swept = judgement.defocus[[0, -1]] - best
    held = _both_ways(places, held_range.tolist(), [FARTHEST, FARTHEST])
    return (
        f"The axial tolerance is how far the array may move before it misses a limit or loses {WITHIN_DB:g} dB. With "
        f"unchanged weights, it is {held}. If the method solves the weights again at the new place, it is "
        f"{_both_ways(places, solved, swept.tolist())}."
    )


def _both_ways(places: Places, shifts: list[float], tried: list[float]) -> str:
    away = _distance(places, abs(shifts[0]), abs(tried[0]))
    toward = _distance(places, abs(shifts[1]), abs(tried[1]))
    if away == toward:
        return f"{away} either way"
    return f"{away} for a move away from the dish, and {toward} for a move toward it"


def _distance(places: Places, wavelengths: float, tried: float) -> str:
    """Return a distance in words. Nothing is known beyond the distance that was `tried`."""
    if wavelengths >= tried and tried < STEP:
        return "not known"
    if wavelengths >= tried:
        return f"at least {_distance(places, tried, np.inf)}"
    if wavelengths < STEP:
        return f"too small to resolve (under {STEP:g} λ)"
    rounded = round(wavelengths, 2)
    return f"{rounded:.2f} λ ({places.millimetres(rounded)})"
