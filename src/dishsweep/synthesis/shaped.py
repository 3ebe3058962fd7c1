"""Wider or contoured beams: raise the lowest gain over a region."""

from dataclasses import dataclass, replace

import numpy as np

from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import probe
from dishsweep.optics.fields.directions import angle_between
from dishsweep.optics.fields.pattern import CO
from dishsweep.synthesis.cones import InfeasibleError, StalledError
from dishsweep.synthesis.constrained import main_beam
from dishsweep.synthesis.constraints import MARGIN, Constraints
from dishsweep.synthesis.method import Method, Solution, WeightSpace
from dishsweep.synthesis.program import BeamProgram

_CURVATURES = (0.0, 0.7, -0.7, 2.0, -2.0, 4.0, -4.0)  # radians of phase at the region's edge, one for each start
_FIRST_STEPS, _MOST_STEPS = 10, 200
_LONE_STARTS, _LIMITED_STEPS = 3, 25


@dataclass(frozen=True)
class Shaped(Method):
    """Maximize the lowest co-polar gain over `region`.

    For given phases of the field the problem is convex. The phases are then replaced by those of the answer,
    which can only raise the lowest gain. The result is a local optimum, the best of several starts, among which are
    the best single elements. `sidelobe_db`, beyond the region, and `cross_pol_db` are relative to that lowest gain.
    """

    region: Coverage
    sidelobe_db: float | None = None
    cross_pol_db: float | None = None

    @property
    def coverage(self) -> Coverage:
        return self.region

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        grid = space.basis.grid
        points = self.region.points(aim, grid.resolution / 3, grid.resolution / 6)
        fine = self.region.fine_points(aim, grid.resolution)
        weights = _unlimited(space, aim, points, fine, self.region.reach)
        if self.sidelobe_db is None and self.cross_pol_db is None:
            return Solution(weights)
        constraints = self._constraints(space, aim)
        if not constraints.holds(space.basis.beam(weights)):
            weights = _limited(space, constraints, weights, points, fine)
        return Solution(weights, constraints=constraints, metrics=constraints.metrics)

    def _constraints(self, space: WeightSpace, aim: np.ndarray) -> Constraints:
        shape = main_beam(space, aim, self.sidelobe_db, None, centred=True)
        return Constraints.of(space.basis.grid, aim, self.sidelobe_db, shape, self.cross_pol_db, coverage=self.region)

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        return Solution(
            weights, constraints=(constraints := self._constraints(space, aim)), metrics=constraints.metrics
        )


def _levels(space: WeightSpace, weights: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The field's size toward the directions, for unit radiated power."""
    return np.sqrt(probe(space.basis.beam(weights)[CO], directions).power)


def _dips(space: WeightSpace, weights: np.ndarray, fine: np.ndarray, level: float) -> np.ndarray:
    """Some of the `fine` directions in which the beam is below the `level` that it has at the points."""
    seen = _levels(space, weights, fine)
    dips = np.flatnonzero(seen < level / MARGIN**0.5)
    return fine[:, dips[np.argsort(seen[dips])][:: max(1, len(dips) // 60)]]


def _unlimited(space: WeightSpace, aim: np.ndarray, points: np.ndarray, fine: np.ndarray, reach: float) -> np.ndarray:
    basis, scale = space.basis, np.linalg.norm(space.toward(aim))
    fields, outward = basis.toward(points), (angle_between(aim, points) / reach) ** 2
    rows, at_best = fields @ space.whitening / scale, np.abs(fields).min(0) / np.sqrt(np.diag(basis.overlap).real)
    lone = [np.eye(1, len(basis), n, complex)[0] for n in np.argsort(-at_best) if space.live[n]]
    starts = [_start(rows, basis.grid.shift(points), curvature * outward) for curvature in _CURVATURES]
    starts += [space.whitened(weights) for weights in lone[:_LONE_STARTS]]
    x = _raise(rows, max((_raise(rows, x, _FIRST_STEPS) for x in starts), key=lambda x: _lowest(rows, x)), _MOST_STEPS)
    for _ in range(6):  # take in the dips between the points
        if not (dips := _dips(space, space.whitening @ x, fine, scale * _lowest(rows, x))).size:
            break
        rows = np.vstack([rows, space.toward(dips) / scale])
        x = _raise(rows, x, _FIRST_STEPS)
    best, lowest = space.whitening @ x, _levels(space, space.whitening @ x, fine).min()
    for weights in lone:  # a null between the points can undo the search
        if at_best @ weights.real > lowest and (level := _levels(space, weights, fine).min()) > lowest:
            best, lowest = weights, level
    return best


def _limited(
    space: WeightSpace, constraints: Constraints, weights: np.ndarray, points: np.ndarray, fine: np.ndarray
) -> np.ndarray:
    """From the beam with no limits, the same rounds with the limits held. If they cannot be, the closest found."""
    rows, x = space.basis.toward(points), space.whitened(space.basis.normalized(weights))
    free, field = np.hstack([space.whitening, 1j * space.whitening]), float(_levels(space, weights, points).min())
    tighter = replace(
        constraints, limits=tuple(replace(limit, level=limit.level / MARGIN) for limit in constraints.limits)
    )
    last = first = BeamProgram(space.basis, tighter, 0 * weights, free, field)
    first.x[:-3], cost = np.append(x.real, x.imag), np.inf
    for _ in range(_LIMITED_STEPS):
        try:
            (program := first.with_floor(rows, last)).solve()
        except (InfeasibleError, StalledError):
            break
        settled, last, cost = program.cost > cost * 0.997, program, program.cost
        dips = _dips(space, last.weights, fine, _levels(space, last.weights, points).min())
        if settled and not dips.size:
            break
        points, rows = np.hstack([points, dips]), np.vstack([rows, space.basis.toward(dips)])
    return last.weights if np.abs(last.x[:-3]).max() > 1e-3 else weights


def _lowest(rows: np.ndarray, x: np.ndarray) -> float:
    return float(np.abs(rows @ x).min() / np.linalg.norm(x))


def _start(rows: np.ndarray, shift: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """A damped fit to a level field with the given phase about the dish's centre."""
    return np.linalg.lstsq(rows, shift * np.exp(1j * phase), rcond=0.03)[0]


def _raise(rows: np.ndarray, x: np.ndarray, steps: int) -> np.ndarray:
    """Repeat: the least power that gives at least unit field, in the present phase, at every point."""
    for _ in range(steps):
        field = rows @ x
        better = _least_power(rows * np.exp(-1j * np.angle(field))[:, None], np.argsort(np.abs(field))[: 6 * len(x)])
        gained = _lowest(rows, better) / max(_lowest(rows, x), 1e-300) if better.any() else 0
        x = better if gained > 1 else x
        if gained < 1 + 2e-5:
            break
    return x


def _least_power(rows: np.ndarray, likely: np.ndarray) -> np.ndarray:
    """The least x with Re(rows @ x) ≥ 1, or zero if there is none. The `likely` rows are tried first.

    That is a least-distance program, which non-negative least squares solves (Lawson and Hanson).
    """
    from scipy.optimize import nnls

    count = rows.shape[1]
    for _ in range(50):
        system = np.vstack([rows[likely].real.T, -rows[likely].imag.T, np.ones(len(likely))])
        wanted = np.eye(1, len(system), len(system) - 1)[0]
        shares = nnls(system, wanted, maxiter=30 * len(likely))[0]
        residual = system @ shares - wanted
        if residual[-1] > -1e-13:
            break
        x = (residual[:count] + 1j * residual[count:-1]) / -residual[-1]
        field = (rows @ x).real
        if field.min() > 1 - 1e-6:
            return x
        likely = np.union1d(likely[shares > 0], np.argsort(field)[: 4 * count])
    return np.zeros(count, complex)
