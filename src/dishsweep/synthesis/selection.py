"""Choosing which few ports form a beam."""

from dataclasses import replace

import numpy as np

from dishsweep.optics.fields.waves import squared
from dishsweep.optics.power.radiated import quadratic
from dishsweep.synthesis.method import Method, Solution, WeightSpace

_MOST_SWEEPS = 5


def with_few(space: WeightSpace, method: Method, aim: np.ndarray, most: int, free: Solution) -> Solution:
    """The method's answer with at most so many ports; `free` is its answer with all.

    Two sets are tried: that which a search finds best for the method's objective, and the strongest in `free`.
    """
    if np.count_nonzero(space.live if free.weights is None else free.weights) <= most:
        return replace(free, switched=True)
    fields, live = space.basis.toward(aim), np.flatnonzero(space.live)
    cost = space.noise if method.objective == "sensitivity" and space.noise is not None else space.basis.overlap
    if method.objective == "eirp":
        searched = live[np.argsort(-np.abs(fields[live]), kind="stable")[:most]]
    else:
        searched = live[_best_set(fields[live], cost[np.ix_(live, live)], most)]
    strongest = searched if free.weights is None else np.argsort(-np.abs(free.weights).round(12), kind="stable")[:most]
    tries = []
    for ports in dict.fromkeys(tuple(sorted(some)) for some in (searched, strongest)):
        if (found := method.solve(space.only(np.array(ports)), aim)).weights is not None:
            weights = np.zeros(len(fields), complex)
            weights[list(ports)] = found.weights
            found = replace(found, weights=weights, switched=True)
        tries.append(found)

    def merit(solution: Solution) -> tuple[bool, float]:
        a = solution.weights
        assert a is not None
        holds = solution.constraints is None or solution.checked or solution.constraints.holds(space.basis.field_of(a))
        region = method.coverage.points(aim, space.basis.grid.resolution / 3) if method.coverage else None
        wanted = squared((fields if region is None else space.basis.toward(region)) @ a).min()
        return holds, float(wanted / (squared(a).max() if method.objective == "eirp" else quadratic(cost, a)))

    if formed := [solution for solution in tries if solution.weights is not None]:
        return max(formed, key=merit)
    # Unless all the ports fail too, another set might hold the limits.
    return replace(tries[0], status=free.status if free.weights is None else "limit_missed")


def _best_set(fields: np.ndarray, cost: np.ndarray, most: int) -> list[int]:
    """Ports with a high e·cost⁻¹·eᴴ: added one by one, then exchanged one by one for as long as that gains."""
    cost = cost + 1e-4 * np.diag(np.diag(cost))

    def gains(chosen: list[int]) -> np.ndarray:
        through = np.linalg.solve(cost[np.ix_(chosen, chosen)], cost[chosen])
        spare = np.diag(cost).real - (cost[chosen].conj() * through).real.sum(0)
        gained = squared(fields - fields[chosen] @ through) / np.maximum(spare, 1e-300)
        gained[chosen] = -1
        return gained

    chosen: list[int] = []
    while len(chosen) < most:
        chosen.append(int(gains(chosen).argmax()))
    for _ in range(_MOST_SWEEPS if most <= 64 else 0):
        before = set(chosen)
        for _ in range(most):
            left, gained = chosen.pop(0), gains(chosen)
            chosen.append(int(gained.argmax()) if gained.max() > gained[left] * (1 + 1e-6) else left)
        if set(chosen) == before:
            break
    return chosen
