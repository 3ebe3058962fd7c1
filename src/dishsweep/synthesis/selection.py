"""This module chooses which few ports form a beam, when the hardware cannot use them all.

Two sets of ports are tried: the strongest ports of the beam that uses all, and a set that a greedy search builds for
the method's objective. Neither is certain to be the best set.
"""

from dataclasses import replace

import numpy as np

from dishsweep.optics.fields.waves import squared
from dishsweep.optics.power.radiated import quadratic
from dishsweep.synthesis.method import Method, Solution, WeightSpace, check_solution

# These values were found by trial.
_MOST_SWEEPS = 5  # each chosen port is offered for exchange at most so many times
_LARGEST_EXCHANGED_SET = 64  # a larger set is not improved by exchanges
_DIAGONAL_LOAD = 1e-4  # this share is added to the cost's diagonal, so that the search avoids superdirective sets
_LEAST_IMPROVEMENT = 1e-6  # an exchange must improve a port's contribution by more than this share


def with_few_ports(space: WeightSpace, method: Method, aim: np.ndarray, max_ports: int, with_all: Solution) -> Solution:
    """Return the method's solution with at most `max_ports` ports. `with_all` is its solution with all of them."""
    in_use = space.live if with_all.weights is None else with_all.weights
    if np.count_nonzero(in_use) <= max_ports:
        return replace(with_all, switched=True)
    fields = space.basis.toward(aim)
    port_sets = [_searched_ports(space, method, fields, max_ports)]
    if with_all.weights is not None:
        magnitudes = np.abs(with_all.weights).round(12)  # rounded, so that equal weights are taken in their order
        strongest = sorted(np.argsort(-magnitudes, kind="stable")[:max_ports])
        if strongest != port_sets[0]:
            port_sets.append(strongest)
    tries = [_solve_with(space, method, aim, ports) for ports in port_sets]
    formed = [solution for solution in tries if solution.weights is not None]
    if formed:
        return max(formed, key=lambda solution: _merit(space, method, aim, fields, solution))
    if with_all.weights is None:
        return replace(tries[0], status=with_all.status)
    return replace(tries[0], status="limit_missed")  # it is not "infeasible", because another set might hold the limits


def cost_matrix(space: WeightSpace, method: Method) -> np.ndarray:
    """Return the matrix (N, N) of what the method keeps low: the noise for G/T, and otherwise the radiated power."""
    if method.objective == "sensitivity" and space.noise is not None:
        return space.noise
    return space.basis.overlap


def _searched_ports(space: WeightSpace, method: Method, fields: np.ndarray, count: int) -> list[int]:
    """Return, in ascending order, `count` live ports that suit the method's objective."""
    live = np.flatnonzero(space.live)
    if method.objective == "eirp":
        return sorted(live[np.argsort(-np.abs(fields[live]), kind="stable")[:count]])
    cost = cost_matrix(space, method)[np.ix_(live, live)]
    return sorted(live[_greedy_set(fields[live], cost, count)])


def _solve_with(space: WeightSpace, method: Method, aim: np.ndarray, ports: list[int]) -> Solution:
    """Return the method's solution with these ports alone. Its weights (N,) are zero at the others."""
    smaller_space = space.only(np.array(ports))
    solution = method.solve(smaller_space, aim)
    check_solution(method, smaller_space, solution)
    if solution.weights is None:
        return solution
    weights = np.zeros(len(space.live), complex)
    weights[ports] = solution.weights
    return replace(solution, weights=weights, switched=True)


def _merit(
    space: WeightSpace, method: Method, aim: np.ndarray, fields: np.ndarray, solution: Solution
) -> tuple[bool, float]:
    """Return the rank of a solution: first whether it holds its limits, and then the value of its objective."""
    basis = space.basis
    weights = solution.weights
    assert weights is not None
    holds = solution.constraints is None or solution.checked or solution.constraints.holds(basis.field_of(weights))
    rows = fields
    if method.coverage is not None:
        rows = basis.toward(method.coverage.points(aim, basis.grid.resolution / 3))
    lowest_power = squared(rows @ weights).min()
    if method.objective == "eirp":
        return holds, float(lowest_power / squared(weights).max())
    return holds, float(lowest_power / quadratic(cost_matrix(space, method), weights))


def _greedy_set(fields: np.ndarray, cost: np.ndarray, count: int) -> list[int]:
    """Return `count` ports whose best gain or G/T, e·cost⁻¹·eᴴ, is high.

    The ports are added one by one. Each is then exchanged for a better one, for as long as that helps.
    """
    cost = cost + _DIAGONAL_LOAD * np.diag(np.diag(cost))
    chosen: list[int] = []
    while len(chosen) < count:
        chosen.append(int(_contributions(fields, cost, chosen).argmax()))
    if count > _LARGEST_EXCHANGED_SET:
        return chosen
    for _ in range(_MOST_SWEEPS):
        before = set(chosen)
        for _ in range(count):
            removed = chosen.pop(0)
            contributions = _contributions(fields, cost, chosen)
            if contributions.max() > contributions[removed] * (1 + _LEAST_IMPROVEMENT):
                chosen.append(int(contributions.argmax()))
            else:
                chosen.append(removed)
        if set(chosen) == before:
            break
    return chosen


def _contributions(fields: np.ndarray, cost: np.ndarray, chosen: list[int]) -> np.ndarray:
    """Return how much each port (N,) would add to e·cost⁻¹·eᴴ of the `chosen` ports. It is -1 for those themselves.

    A port adds only the part of its field, and of its cost, that the chosen ports cannot imitate.
    """
    imitation = np.linalg.solve(cost[np.ix_(chosen, chosen)], cost[chosen])
    own_cost = np.diag(cost).real - (cost[chosen].conj() * imitation).real.sum(0)
    contributions = squared(fields - fields[chosen] @ imitation) / np.maximum(own_cost, 1e-300)
    contributions[chosen] = -1
    return contributions
