"""This module raises the lowest EIRP over a region, with no amplifier above its limit.

The weights are waves of magnitude at most 1, and the lowest power at the region's points is to be highest. That has
many local optima, and a kink wherever two points are equally low. So the search uses a smooth stand-in for the lowest
power P, namely (Σ P⁻ˢ)^(-1/s), and raises its *sharpness* s as it goes:

1. Start from many beams. Each matches a field whose phase has another slope and curvature over the region.
2. Climb from all of them at once, by gradient steps with momentum. After each step, clip the magnitudes to 1.
3. Refine the best few by L-BFGS-B, with the amplitudes and the phases as its variables.
4. Look for dips between the points, on a finer grid. Add them to the points, and refine the best beam again.
"""

import numpy as np

from dishsweep.optics.fields.directions import offsets_from
from dishsweep.optics.fields.waves import squared
from dishsweep.synthesis.method import WeightSpace
from dishsweep.synthesis.region_gain import find_dips, magnitudes_at

# These values were found by trial.
_CURVATURES = (0.0, 2.0, -2.0, 4.0, -4.0)  # the first starts' phases at the region's edge, in radians
_RANDOM_STARTS = 27
_PHASE_SPREAD = 2.0  # the standard deviation of each term of a random start's phase, in radians
_CLIMB_STEPS = 200
_FIRST_STEP = 0.15  # the steps shrink from this length, for each weight, to zero
_MOMENTUM = 0.9
_SHARPNESS = (30, 200, 1500, 10_000)  # step 2 ends at the first; at the last, a hundred equal points cost 0.002 dB
_REFINED = 4  # so many beams are refined
_MOST_ITERATIONS = 400  # of L-BFGS-B, at each sharpness
_DIP_ROUNDS = 6


def most_eirp(space: WeightSpace, aim: np.ndarray, points: np.ndarray, fine_points: np.ndarray) -> np.ndarray:
    """Return the weights (N,) for the region that the directions `points` and `fine_points` (3, n) fill."""
    basis = space.basis
    rows = basis.toward(points)[:, space.live]
    starts = rows.conj().T @ (basis.grid.shift(points)[:, None] * np.exp(1j * _start_phases(aim, points)))
    climbed = _climb(rows, starts / np.abs(starts).max(0))
    best_first = np.argsort(-np.abs(rows @ climbed).min(0), kind="stable")
    refined = [_refine(rows, climbed[:, start], _SHARPNESS[:-1]) for start in best_first[:_REFINED]]

    def at_all_ports(waves: np.ndarray) -> np.ndarray:
        weights = np.zeros(len(space.live), complex)
        weights[space.live] = waves
        return weights

    def lowest_field(waves: np.ndarray) -> float:
        weights = basis.normalized(at_all_ports(waves))
        return float(magnitudes_at(space, weights, fine_points).min() / np.abs(weights).max())

    tried = [max(refined, key=lowest_field)]
    for _ in range(_DIP_ROUNDS):
        weights = at_all_ports(tried[-1])
        dips = find_dips(space, weights, fine_points, magnitudes_at(space, weights, points).min())
        if not dips.size and len(tried) > 1:
            break
        points = np.hstack([points, dips])
        rows = np.vstack([rows, basis.toward(dips)[:, space.live]])
        tried.append(_refine(rows, tried[-1], _SHARPNESS[1:]))
    return at_all_ports(max(tried, key=lowest_field))


def _start_phases(aim: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the phase (points, starts) that each start seeks, in radians. The random ones are the same every time."""
    offsets = offsets_from(aim, points)
    offsets -= offsets.mean()
    offsets /= np.abs(offsets).max()
    x, y = offsets.real, offsets.imag
    terms = np.column_stack([x, y, x * x, y * y, x * y])
    coefficients = np.random.default_rng(0).normal(0, _PHASE_SPREAD, (terms.shape[1], _RANDOM_STARTS))
    return np.hstack([np.outer(squared(offsets), _CURVATURES), terms @ coefficients])


def _smooth_lowest(rows: np.ndarray, waves: np.ndarray, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the logarithm of the stand-in for the lowest power, and its gradient as ∂/∂Re + j ∂/∂Im.

    `waves` is (N,), or (N, beams) for several at once. The gradient has the same shape.
    """
    fields = rows @ waves
    power = squared(fields) + 1e-300
    lowest = power.min(0)
    shares = (lowest / power) ** sharpness
    total = shares.sum(0)
    gradient = 2 * rows.conj().T @ (shares / total * fields / power)
    return np.log(lowest) - np.log(total) / sharpness, gradient


def _climb(rows: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """Do step 2 for the beams (N, starts)."""
    velocity = np.zeros_like(waves)
    for progress in np.arange(_CLIMB_STEPS) / _CLIMB_STEPS:
        _, gradient = _smooth_lowest(rows, waves, _SHARPNESS[0] ** progress)
        heading = gradient / np.sqrt(squared(gradient).mean(0) + 1e-300)
        velocity = _MOMENTUM * velocity + (1 - _MOMENTUM) * heading
        waves = waves + _FIRST_STEP * (1 - progress) * velocity
        waves /= np.maximum(np.abs(waves), 1)
    return waves


def _refine(rows: np.ndarray, waves: np.ndarray, sharpnesses: tuple[int, ...]) -> np.ndarray:
    """Do step 3 for one beam (N,), at each sharpness in turn."""
    from scipy.optimize import minimize

    def cost(variables: np.ndarray, sharpness: float) -> tuple[float, np.ndarray]:
        amplitudes, phases = np.split(variables, 2)
        turns = np.exp(1j * phases)
        level, gradient = _smooth_lowest(rows, amplitudes * turns, sharpness)
        turned_back = gradient * turns.conj()
        return -float(level), -np.append(turned_back.real, amplitudes * turned_back.imag)

    variables = np.append(np.abs(waves), np.angle(waves))
    # A negative amplitude is a phase of 180°. It lets a weight pass through zero, where its phase has no gradient.
    bounds = [(-1, 1)] * len(waves) + [(None, None)] * len(waves)
    options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-8}
    for sharpness in sharpnesses:
        variables = minimize(cost, variables, (sharpness,), "L-BFGS-B", jac=True, bounds=bounds, options=options).x
    amplitudes, phases = np.split(variables, 2)
    return amplitudes * np.exp(1j * phases)
