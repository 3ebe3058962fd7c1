"""This module raises the lowest gain over a region.

That is the same as finding the least power that gives a field of at least 1 at every point of the region. A lower
limit on a magnitude is not convex. But if the field's phase at each point is given, the limit becomes linear: the
part of the field in that phase must be at least 1. So the search alternates:

1. Start from a fit to a flat field, with one of several phase curvatures, or from one of the best single elements.
2. Take the phases of the present beam at the points, and find the least power for those phases. The present beam
   already meets these limits once it is scaled, so the new one cannot be worse.
3. Repeat step 2 a few times from each start. Continue with the best start until the lowest gain stops rising.
4. Look for dips between the points, on a finer grid. Add them to the points, and go back to step 2.

The result is a local optimum, which is never worse than the best single element. The weights are
`space.whitening @ x`, so their power is |x|².
"""

import numpy as np

from dishsweep.metrics.lobes import probe
from dishsweep.optics.fields.directions import angle_between
from dishsweep.optics.fields.pattern import CO
from dishsweep.synthesis.constraints import MARGIN
from dishsweep.synthesis.method import WeightSpace

# All of these values were found by trial.
_CURVATURES = (0.0, 0.7, -0.7, 2.0, -2.0, 4.0, -4.0)  # each start's phase at the region's edge, in radians
_FIT_CUTOFF = 0.03  # a start's fit leaves out singular values below this share of the largest
_SINGLE_STARTS = 3  # so many single elements are starts too
_FIRST_STEPS = 10  # step 2 is done so many times from each start, and after dips are added
_MOST_STEPS = 200  # and at most so many times from the best start
_LEAST_RISE = 2e-5  # it ends sooner when the lowest field rises by less than this share: 0.0002 dB
_DIP_ROUNDS = 6  # step 4 is done at most so many times
_DIPS_AT_ONCE = 60  # a long list of dips is thinned to between this many and twice as many
_MOST_EXCHANGES = 50  # `_least_power` changes its set of points at most so many times


def magnitudes_at(space: WeightSpace, weights: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the magnitude (n,) of the co-polar field toward the directions (3, n), for unit radiated power."""
    return np.sqrt(probe(space.basis.beam(weights)[CO], directions).power)


def find_dips(space: WeightSpace, weights: np.ndarray, fine_points: np.ndarray, lowest_field: float) -> np.ndarray:
    """Return some of the fine points (3, n) where the field is below `lowest_field` by more than half of `MARGIN`."""
    magnitudes = magnitudes_at(space, weights, fine_points)
    dips = np.flatnonzero(magnitudes < lowest_field / MARGIN**0.5)
    deepest_first = dips[np.argsort(magnitudes[dips])]
    stride = max(1, len(dips) // _DIPS_AT_ONCE)
    return fine_points[:, deepest_first[::stride]]


def most_gain(
    space: WeightSpace, aim: np.ndarray, points: np.ndarray, fine_points: np.ndarray, reach: float
) -> np.ndarray:
    """Do steps 1 to 4, and return the weights (N,). `reach` is the region's largest radius, in radians."""
    basis = space.basis
    scale = np.linalg.norm(space.toward(aim))  # the field of the beam of most gain
    fields = basis.toward(points)
    rows = fields @ space.whitening / scale

    lowest_alone = np.abs(fields).min(0) / np.sqrt(np.diag(basis.overlap).real)  # each port's own lowest field
    best_ports = [port for port in np.argsort(-lowest_alone) if space.live[port]]
    squared_radius = (angle_between(aim, points) / reach) ** 2
    starts = [_flat_fit(rows, basis.grid.shift(points), curvature * squared_radius) for curvature in _CURVATURES]
    starts += [space.whitened(_one_port(space, port)) for port in best_ports[:_SINGLE_STARTS]]

    tries = [_raise_lowest(rows, start, _FIRST_STEPS) for start in starts]
    best_try = max(tries, key=lambda tried: _lowest_field(rows, tried))
    x = _raise_lowest(rows, best_try, _MOST_STEPS)

    for _ in range(_DIP_ROUNDS):
        dips = find_dips(space, space.whitening @ x, fine_points, scale * _lowest_field(rows, x))
        if not dips.size:
            break
        rows = np.vstack([rows, space.toward(dips) / scale])
        x = _raise_lowest(rows, x, _FIRST_STEPS)

    # A null between the points can spoil the search, and a single element may then be better.
    best = space.whitening @ x
    best_field = magnitudes_at(space, best, fine_points).min()
    for port in best_ports:
        if lowest_alone[port] > best_field:
            weights = _one_port(space, port)
            field = magnitudes_at(space, weights, fine_points).min()
            if field > best_field:
                best = weights
                best_field = field
    return best


def _one_port(space: WeightSpace, port: int) -> np.ndarray:
    """Return the weights (N,) that drive one port alone."""
    weights = np.zeros(len(space.basis), complex)
    weights[port] = 1
    return weights


def _lowest_field(rows: np.ndarray, x: np.ndarray) -> float:
    """Return the smallest magnitude that the rows (m, r) give, with x scaled to unit power."""
    return float(np.abs(rows @ x).min() / np.linalg.norm(x))


def _flat_fit(rows: np.ndarray, shift: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Return the x that fits a field of equal magnitude at the points, with the `phase` (m,) in radians.

    The phasors `shift` (m,) refer that phase to the centre of the dish.
    """
    return np.linalg.lstsq(rows, shift * np.exp(1j * phase), rcond=_FIT_CUTOFF)[0]


def _raise_lowest(rows: np.ndarray, x: np.ndarray, steps: int) -> np.ndarray:
    """Do step 2 until the lowest field stops rising, but at most `steps` times. Return the best x."""
    for _ in range(steps):
        field = rows @ x
        weakest_points = np.argsort(np.abs(field))[: 6 * len(x)]
        candidate = _least_power(rows * np.exp(-1j * np.angle(field))[:, None], weakest_points)
        if not candidate.any():
            break
        rise = _lowest_field(rows, candidate) / max(_lowest_field(rows, x), 1e-300)
        if rise > 1:
            x = candidate
        if rise < 1 + _LEAST_RISE:
            break
    return x


def _least_power(rows: np.ndarray, active: np.ndarray) -> np.ndarray:
    """Return the shortest x for which Re(rows @ x) ≥ 1, or zero if none is found.

    That is a least-distance program. Lawson and Hanson solve it by non-negative least squares: the unknowns are the
    rows' multipliers, and x follows from the residual. Few rows matter, so it is solved for the rows `active` alone.
    If other rows are then below 1, the lowest of them replace those that had no multiplier.
    """
    from scipy.optimize import nnls

    size = rows.shape[1]
    for _ in range(_MOST_EXCHANGES):
        system = np.vstack([rows[active].real.T, -rows[active].imag.T, np.ones(len(active))])
        wanted = np.zeros(len(system))
        wanted[-1] = 1
        multipliers = nnls(system, wanted, maxiter=30 * len(active))[0]
        residual = system @ multipliers - wanted
        if residual[-1] > -1e-13:  # a residual of zero proves that the rows contradict each other
            break
        x = (residual[:size] + 1j * residual[size:-1]) / -residual[-1]
        field = (rows @ x).real
        if field.min() > 1 - 1e-6:
            return x
        active = np.union1d(active[multipliers > 0], np.argsort(field)[: 4 * size])
    return np.zeros(size, complex)
