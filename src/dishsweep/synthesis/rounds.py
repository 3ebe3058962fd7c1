"""This module solves beams' cone programs, and finds on the way which directions need bounds.

A limit holds in every direction, but only the tops of a few lobes touch it. So the bounds are found in rounds:

1. Solve the program with the bounds that it has so far.
2. Search the whole pattern of that solution for lobes that are above a limit, or close to it.
3. Stop if no lobe is above its limit. The solution is the best under some of the bounds, and it meets all the others,
   so it is the best under all of them.
4. Otherwise bound those lobes, drop the bounds that are far from active, and go back to step 1.

The *hole* is the main-beam region, in which the sidelobe limit does not apply. The early rounds only choose
bounds, so they use rough solutions and a rough search.

Many programs go through their rounds side by side, and share the calls of steps 1 and 2. They share nothing else, so
a beam's result does not depend on the other beams, apart from rounding.
"""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from dishsweep.synthesis.cones import TOLERANCE, Bounds, SolverError, StalledError, minimize
from dishsweep.synthesis.lobe_bounds import find_bounds, net_of_bounds
from dishsweep.synthesis.program import BeamProgram, Result, Search

# These values were found by trial. They steer the rounds; the last search of the pattern decides if the limits hold.
_MOST_ROUNDS = 80
_ROUGH_ABOVE = 1.1  # a round is rough if the last one had a lobe above this many times its limit's power
_ROUGH_TOLERANCE = 0.06  # a rough round's tolerance is this share of that excess,
_MOST_TOLERANCE = 0.1  # but no more than this
_NET_ABOVE = 2.0  # a first pattern with a lobe above this many times its limit's power gets a net of bounds
_LEAST_USAGE = 0.85  # a bound is dropped when the field is below this share of it
_KEPT_PER_VARIABLE = 1.5  # an optimum needs at most one bound for each variable; the others steady the rounds
_FEWEST_KEPT = 50
_COST_RISE = 1.001  # bounds are dropped only after the cost has risen by this factor
_NOTICEABLE_RISE = 1.003  # the hole is redrawn when the sidelobe limit has risen by this factor
_CLEAR_RISE = 1.02  # a program has clearly failed when its sidelobe limit has risen by this factor;
_LEVEL_TOLERANCE = 3e-3  # it is then solved to this tolerance,
_LEVEL_EXCESS = 1.01  # and ends when no lobe is above this many times the risen limit's power


def run_alone(search: Search[Result]) -> Result:
    """Run one search to its end, and return its result."""
    (result,) = run_together([search], at_once=1)
    return result


def run_together(searches: Iterable[Search[Result]], at_once: int) -> list[Result]:
    """Run the searches, `at_once` of them side by side, and return their results in order.

    All their programs must have one basis, and the same limits apart from the aim and the sidelobe level.
    """
    results: dict[int, Result] = {}
    waiting: Iterator[tuple[int, Search[Result]]] = enumerate(searches)
    running: dict[_Rounds, tuple[int, Search[Result]]] = {}

    def resume(number: int, search: Search[Result], outcome: float | SolverError | None) -> None:
        """Give a search the outcome of its last program, and take its next program or its result."""
        try:
            program = search.throw(outcome) if isinstance(outcome, SolverError) else search.send(outcome)
            running[_Rounds(program)] = (number, search)
        except StopIteration as end:
            results[number] = end.value

    while True:
        while len(running) < at_once and (starting := list(islice(waiting, at_once - len(running)))):
            for number, search in starting:
                resume(number, search, None)
        if not running:
            return [results[number] for number in range(len(results))]
        _do_round(list(running))
        for rounds in [rounds for rounds in running if rounds.has_ended]:
            resume(*running.pop(rounds), rounds.outcome)


class _Rounds:
    """This is the progress of one program through its rounds. When it `has_ended`, its `outcome` goes to its search."""

    def __init__(self, program: BeamProgram) -> None:
        self.program = program
        self.has_ended = False
        self.outcome: float | SolverError | None = None
        self._count = 0
        self._excess = np.inf  # the highest ratio of a lobe's power to its limit
        self._hole_rise = 1.0  # the rise of the sidelobe limit for which its hole is drawn
        self._highest_cost = 0.0

    @property
    def is_rough(self) -> bool:
        return self._excess > _ROUGH_ABOVE and bool(self.program.constraints.limits)

    @property
    def tolerance(self) -> float:
        """Return the accuracy to which this round solves the program."""
        if self.is_rough:
            return min(_ROUGH_TOLERANCE * (self._excess - 1), _MOST_TOLERANCE)
        return _LEVEL_TOLERANCE if self._seeks_only_level else TOLERANCE

    @property
    def _seeks_only_level(self) -> bool:
        """Return whether the program has clearly failed, so that only the level that it can reach is of use.

        That level is tried again before it is reported, so it need not be exact.
        """
        program = self.program
        is_pencil_beam = program.constraints.shape is not None and program.constraints.coverage is None
        return is_pencil_beam and not program.is_local and program.rise > _CLEAR_RISE

    def end(self, outcome: float | SolverError | None) -> None:
        self.has_ended = True
        self.outcome = outcome

    def narrow_hole(self) -> None:
        """Redraw a pencil beam's hole if the sidelobe limit has risen.

        A higher limit has a narrower main-beam region. The level that is reported must hold with that region.
        """
        program = self.program
        if program.constraints.shape is None or program.constraints.coverage is not None:
            return
        # A solution may overstate the rise by its tolerance, and a hole is never widened again.
        if self.is_rough and program.rise < _CLEAR_RISE:
            return
        least_rise = 1 + (program.rise - 1) * (1 - self.tolerance)
        if least_rise > _NOTICEABLE_RISE * self._hole_rise:
            self._hole_rise = least_rise
            program.constraints = program.constraints.narrowed(program.sidelobe_db(least_rise))

    def conclude(self, excess: float, new_bounds: Bounds) -> None:
        """Do steps 3 and 4 with what this round's search has found."""
        program = self.program
        was_rough = self.is_rough
        self._excess = excess
        self._count += 1
        is_optimum = excess <= 1 and program.is_solved
        has_its_level = excess <= _LEVEL_EXCESS and self._seeks_only_level
        if not was_rough and (is_optimum or has_its_level):
            self.end(program.sidelobe_db(program.rise) if program.rise > 1 + 2 * TOLERANCE else None)
        elif self._count == _MOST_ROUNDS:
            self.end(StalledError())
        elif excess > 1 or not program.is_solved:  # otherwise x is exact already, and only the search was rough
            self._drop_idle_bounds()
            if self._count == 1 and excess > _NET_ABOVE and not len(program.lobes):
                new_bounds += net_of_bounds(program)
            program.add_bounds(new_bounds)

    def _drop_idle_bounds(self) -> None:
        """Drop the bounds that are far from active. If too many remain, keep those with the largest multipliers.

        Each round bounds a lobe again at a slightly different place, and the older bounds stay almost active.
        """
        program = self.program
        if program.cost <= self._highest_cost * _COST_RISE:  # the same bounds could be dropped and added for ever
            return
        self._highest_cost = program.cost
        lobes = program.lobes[program.lobes.usage(program.x) > _LEAST_USAGE]
        most_kept = max(int(_KEPT_PER_VARIABLE * len(program.x)), _FEWEST_KEPT)
        strongest_first = np.argsort(-lobes.multipliers[:, 0], kind="stable")
        program.lobes = lobes[strongest_first[:most_kept]]


def _do_round(all_rounds: list[_Rounds]) -> None:
    """Take each program through one round."""
    unsolved = [rounds for rounds in all_rounds if not rounds.program.is_solved]
    problems = [rounds.program.problem(rounds.tolerance) for rounds in unsolved]
    for rounds, problem, optimum in zip(unsolved, problems, minimize(problems), strict=True):
        if isinstance(optimum, SolverError):
            rounds.end(optimum)
        else:
            rounds.program.accept(optimum)
            rounds.program.is_solved = problem.tolerance <= TOLERANCE

    going_on = [rounds for rounds in all_rounds if not rounds.has_ended]
    for rounds in going_on:
        rounds.narrow_hole()
    groups = {rough: [rounds for rounds in going_on if rounds.is_rough == rough] for rough in (True, False)}
    for rough, group in groups.items():
        found = find_bounds([rounds.program for rounds in group], rough)
        for rounds, (excess, new_bounds) in zip(group, found, strict=True):
            rounds.conclude(excess, new_bounds)
