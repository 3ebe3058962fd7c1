"""Wider or contoured beams: raise the lowest gain over a region."""

from dataclasses import dataclass

import numpy as np

from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import probe
from dishsweep.optics.directions import angle_between
from dishsweep.optics.pattern import CO
from dishsweep.synthesis.method import Method, Solution, WeightSpace

_CURVATURES = (0.0, 0.7, -0.7, 2.0, -2.0, 4.0, -4.0)  # radians of phase at the region's edge, one for each start
_FIRST_STEPS, _MOST_STEPS = 10, 200


@dataclass(frozen=True)
class Shaped(Method):
    """Maximize the lowest co-polar gain over `region`.

    For given phases of the field the problem is convex. The phases are then replaced by those of the answer,
    which can only raise the lowest gain. The result is a local optimum, the best of several starts.
    """

    region: Coverage

    @property
    def coverage(self) -> Coverage:
        return self.region

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        grid = space.basis.grid
        points = self.region.points(aim, grid.resolution / 3, grid.resolution / 6)
        rows, scale = space.toward(points), np.linalg.norm(space.toward(aim))
        rows, outward = rows / scale, (angle_between(aim, points) / self.region.reach) ** 2
        tries = [_raise(rows, _start(rows, grid.shift(points), c * outward), _FIRST_STEPS) for c in _CURVATURES]
        x = _raise(rows, max(tries, key=lambda x: _lowest(rows, x)), _MOST_STEPS)
        fine = self.region.fine_points(aim, grid.resolution)
        for _ in range(6):  # take in the dips between the points
            beam = space.basis.beam(space.whitening @ x)[CO]
            seen = probe(beam, fine).power
            dips = np.flatnonzero(seen < 0.998 * (scale * _lowest(rows, x)) ** 2)
            if not len(dips):
                break
            worst = dips[np.argsort(seen[dips])][:: max(1, len(dips) // 60)]
            rows = np.vstack([rows, space.toward(fine[:, worst]) / scale])
            x = _raise(rows, x, _FIRST_STEPS)
        return Solution(space.whitening @ x)


def _lowest(rows: np.ndarray, x: np.ndarray) -> float:
    return float(np.abs(rows @ x).min() / np.linalg.norm(x))


def _start(rows: np.ndarray, shift: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """A damped fit to a level field with the given phase about the dish's centre."""
    return np.linalg.lstsq(rows, shift * np.exp(1j * phase), rcond=0.03)[0]


def _raise(rows: np.ndarray, x: np.ndarray, steps: int) -> np.ndarray:
    """Repeat: the least power that gives at least unit field, in the present phase, at every point.

    That is a least-distance program, which non-negative least squares solves (Lawson and Hanson).
    """
    from scipy.optimize import nnls

    for _ in range(steps):
        turned = rows * np.exp(-1j * np.angle(rows @ x))[:, None]
        system = np.vstack([turned.real.T, -turned.imag.T, np.ones(len(rows))])
        wanted = np.eye(1, len(system), len(system) - 1)[0]
        residual = system @ nnls(system, wanted, maxiter=30 * len(rows))[0] - wanted
        better = residual[: len(x)] + 1j * residual[len(x) : -1]
        if not better.any():
            break
        gained, x = _lowest(rows, better) / max(_lowest(rows, x), 1e-300), better
        if gained < 1 + 2e-5:
            break
    return x
