"""Say whether the array must leave the focus, how exactly it must be placed, and what the sweep may have missed."""

from collections.abc import Iterator, Mapping

import numpy as np

from dishsweep.advice.goal import Judgement
from dishsweep.advice.places import Places
from dishsweep.advice.readings import Choice, behind_db
from dishsweep.advice.refinement import FARTHEST, STEP, WITHIN_DB, focal_choice, merit_db, openings
from dishsweep.advice.wording import listed, name
from dishsweep.metrics.catalogue import GOAL_METRICS
from dishsweep.optics.fields.waves import amplitude, level_db

RANGES = ("held_range", "solved_range")
"""A refined survey has these attributes. Each is the lowest and the highest shift of the array that is still good."""

ONLY_WORST_FREQUENCY = "only_worst_frequency"
"""A survey of an earlier release has this fact. Its `RANGES` were found from the worst value over the band alone."""

_SOLVERS_DB = 0.01  # the solvers' margin on a limit, and the error of the search for a lobe's top
_FARTHEST_OF_FIRST_RELEASE = 2.0  # wavelengths; that release found `held_range` by bisection, out to this shift


def doubt_db(judgement: Judgement, places: Places, choice: Choice) -> float:
    """Return the difference in the goal's metric that the errors of the computation could cause."""
    # The error is relative to the peak, so it weighs more on a level that is far below the peak.
    level = judgement.merit[choice]
    depth = 0.0
    if GOAL_METRICS[judgement.metric].units == "dB" and np.isfinite(level):
        depth = min(level, 0)
    return _SOLVERS_DB + 2 * float(level_db(1 + amplitude(places.config.accuracy_db - depth)))


def good_focal_choice(judgement: Judgement, places: Places, choice: Choice) -> Choice | None:
    """Return an acceptable choice in the focal plane that is as good as this one, or None."""
    within_db = max(WITHIN_DB, doubt_db(judgement, places, choice))
    return focal_choice(judgement, merit_db(judgement)[choice], within_db)


def position_notes(
    judgement: Judgement, places: Places, choice: Choice, facts: Mapping[str, np.ndarray]
) -> Iterator[str]:
    """Yield the notes on a choice's defocus.

    After a refinement, `facts` has the config's own defocuses as `swept`, and the `RANGES` if they were found.
    """
    met = judgement.acceptable[choice]
    if len(judgement.defocus) == 1:
        yield "Only one defocus was surveyed. To find the best, give sweep.defocus more values."
    else:
        if met:
            yield from _focal_plane(judgement, places, choice)
        else:
            yield from _opening(judgement, places)
        yield from _end_of_sweep(judgement, places, choice, facts.get("swept", judgement.defocus))
    if not met:
        return
    if "held_range" not in facts:
        yield from _width(judgement, places, choice)
        return
    definition = _tolerance_definition(judgement, facts)
    if "solved_range" in facts:
        yield f"{definition} {_misplacement(places, facts['held_range'], facts['solved_range'])}"
    else:
        yield f"{definition} {_misplacement_of_first_release(places, facts['held_range'])}"


def _tolerance_definition(judgement: Judgement, facts: Mapping[str, np.ndarray]) -> str:
    text = f"The axial tolerance is how far the array may move before it misses a limit or loses {WITHIN_DB:g} dB"
    if not judgement.is_band:
        return f"{text}."
    if ONLY_WORST_FREQUENCY in facts:
        return f"{text} at its worst frequency. The other frequencies may lose more."
    return f"{text} at any frequency."


def _focal_plane(judgement: Judgement, places: Places, choice: Choice) -> Iterator[str]:
    focal = good_focal_choice(judgement, places, choice)
    if focal is None:
        return
    if focal == choice:
        scope = " over the band as a whole" if judgement.is_band else ""
        yield f"The focal plane will do. No plane of this survey is more than {WITHIN_DB:g} dB better{scope}."
        return
    loss = judgement.greatest_loss_db(choice)[focal]
    amount = "less than 0.01 dB" if loss < 0.01 else f"only {loss:.2f} dB"
    if judgement.is_band:
        amount += ", at the frequency that gains the most"
    subject = "It" if focal[0] == choice[0] else f"There, method {places.method(focal[0])}"
    yield (
        f"The focal plane will do. {subject} meets the goal, and a move to {places.plane(choice[1])} improves the "
        f"{name(judgement.metric)} by {amount}."
    )


def _opening(judgement: Judgement, places: Places) -> Iterator[str]:
    """Yield a note if the goal, which no plane meets, might be met between two planes."""
    found = [(method, opening) for method in range(len(judgement.status)) for opening in openings(judgement, method)]
    if not found:
        return
    method, opening = max(found, key=lambda pair: pair[1].merit_db)
    remedy = "add planes to sweep.defocus" if places.config.goal.refine else "add `refine: true` to the goal"
    yield (
        f"Method {places.method(method)} may meet the goal between {places.plane(opening.plane)} and "
        f"{places.plane(opening.plane + 1)}. To look there, {remedy}."
    )


def _end_of_sweep(judgement: Judgement, places: Places, choice: Choice, swept: np.ndarray) -> Iterator[str]:
    """Yield a note if the best of the `swept` planes is the first or the last.

    A top that refinement finds just inside the end does not show that nothing better lies beyond: metrics can jump.
    """
    if judgement.acceptable[choice] and np.isposinf(merit_db(judgement)[choice]):  # nothing beats having no shoulder
        return
    method, plane = choice
    ends = (0, len(judgement.defocus) - 1)
    subject = "This defocus"
    if plane not in ends:
        indices = np.flatnonzero(np.isin(judgement.defocus, swept)).tolist()
        plane = min(indices, key=lambda index: judgement.standing((method, index)))
        subject = f"The best defocus before the refinement, {places.plane(plane)},"
    if plane in ends:
        better = "better" if judgement.acceptable[choice] else "closer"
        way = "away from" if plane == 0 else "toward"
        yield (
            f"{subject} is at the end of the sweep, so a {better} one may lie beyond. "
            f"Extend sweep.defocus {way} the {places.config.reflector.mirror_name}."
        )


def _width(judgement: Judgement, places: Places, choice: Choice) -> Iterator[str]:
    first, last = judgement.plateau(choice, WITHIN_DB)
    if first < last:
        width = places.millimetres(judgement.defocus[last] - judgement.defocus[first])
        closeness = f"within {WITHIN_DB:g} dB of the best"
        if judgement.is_band:  # another plane may be much better at a frequency that does not decide
            closeness = f"at most {WITHIN_DB:g} dB worse than here, at every frequency"
        text = (
            f"At every plane from {places.plane(first)} to {places.plane(last)}, a range of {width}, "
            f"the {name(judgement.metric)} is {closeness}."
        )
        if _can_jump(places, choice[0]) and not places.config.goal.refine:
            text += " This method's results can jump between planes. To check there, add `refine: true` to the goal."
        yield text
    elif 0 < choice[1] < len(judgement.defocus) - 1:  # at an end, nothing is known of the other side
        yield _narrow(judgement, places, choice)


def _can_jump(places: Places, method: int) -> bool:
    """Return whether a method rounds its weights, or finds them by a search."""
    entry = places.config.synthesis[method]
    return bool(entry.phase_bits or entry.attenuator_step_db or entry.max_elements or entry.method == "phase_only")


def _narrow(judgement: Judgement, places: Places, choice: Choice) -> str:
    neighbours = [choice[1] - 1, choice[1] + 1]
    losing = [places.plane(index) for index in neighbours if judgement.acceptable[choice[0], index]]
    failing = [places.plane(index) for index in neighbours if not judgement.acceptable[choice[0], index]]
    clauses = []
    if judgement.is_band:
        acceptable = [index for index in neighbours if judgement.acceptable[choice[0], index]]
        clauses += [_greatest_loss(judgement, places, choice, index) for index in acceptable]
    elif losing:
        clauses.append(f"{listed(losing)} {'both lose' if len(losing) > 1 else 'loses'} more than {WITHIN_DB:g} dB")
    if failing:
        clauses.append(f"{listed(failing)} {'do' if len(failing) > 1 else 'does'} not meet the goal")
    return (
        f"The optimum is narrow: {', and '.join(clauses)}. To look between the steps, add `refine: true` to the goal."
    )


def _greatest_loss(judgement: Judgement, places: Places, choice: Choice, plane: int) -> str:
    """Return a clause on what another plane loses, such as `0.5 λ loses 0.41 dB at 1.4 GHz`."""
    method, best = choice
    losses_db = behind_db(judgement.band_db[method, :, best], judgement.band_db[method, :, plane])
    amount = f"{losses_db.max():.2f} dB" if np.isfinite(losses_db.max()) else f"more than {WITHIN_DB:g} dB"
    return f"{places.plane(plane)} loses {amount} at {places.frequency(int(losses_db.argmax()))}"


def _misplacement(places: Places, held_range: np.ndarray, solved_range: np.ndarray) -> str:
    return (
        f"It was checked in steps of {STEP:g} λ. With unchanged weights, it is "
        f"{_both_ways(places, held_range, FARTHEST)}. If the method solves the weights again at the new place, it is "
        f"{_both_ways(places, solved_range, FARTHEST)}."
    )


def _misplacement_of_first_release(places: Places, held_range: np.ndarray) -> str:
    return (
        f"With unchanged weights, it is {_both_ways(places, held_range, _FARTHEST_OF_FIRST_RELEASE)}. "
        "This survey tried only a few shifts, so a limit may fail sooner. To check in fine steps, run its config again."
    )


def _both_ways(places: Places, shifts: np.ndarray, farthest: float) -> str:
    away, toward = (_distance(places, abs(shift), farthest) for shift in shifts.tolist())
    if away == toward:
        return f"{away} either way"
    mirror = places.config.reflector.mirror_name
    return f"{away} for a move away from the {mirror}, and {toward} for a move toward it"


def _distance(places: Places, wavelengths: float, farthest: float) -> str:
    """Return a distance in words. Nothing is known beyond the `farthest` distance that was tried."""
    if wavelengths < STEP:
        return f"too small to resolve (under {STEP:g} λ)"
    text = f"{wavelengths:.2f} λ ({places.millimetres(wavelengths)})"
    return f"at least {text}" if wavelengths >= farthest else text
