"""This module solves dense cone programs that come in a series, where each is much like the last.

The program is

    minimize    ½ xᵀ diag(curvature) x + linear_cost·x
    such that   each slack s = offset + rows @ x lies in the cone s₀ ≥ |(s₁, s₂)|.

Each slack s has a multiplier z, which lies in the same cone. The program is convex, so x is the optimum when three
things are zero: the primal residual offset + rows @ x - s, the dual residual curvature·x + linear_cost - Σ rowsᵀz,
and the gap Σ s·z. A primal-dual interior-point method shrinks all three together, and keeps s and z strictly inside
their cones. This one is Mehrotra's predictor and corrector with the scaling of Nesterov and Todd, as Vandenberghe
describes it for CVXOPT's cone solvers (2010).

It starts from the last program's solution, moved a little way into the cones. Each step then does this:

1. Scale each cone by the matrix W for which W⁻¹s = Wz. Slack and multiplier then meet in one point, and Newton's
   equations become one positive definite system (n, n) for the move of x. Factor that system by Cholesky's method.
2. Predict: find the move that would close the gap at once, and see how much of it stays inside the cones.
3. Correct: with the same factor, find a move that aims at a smaller gap, equal in every cone. The shorter the
   prediction was, the more of the gap this move leaves. It also makes up for the prediction's second-order error.
4. Take that move, but stop just before the border of any cone.

General solvers start from nothing and factor a sparse system. A beam's rows are dense, and the last solution is
close, so this method is several times as fast. It cannot prove that a program is infeasible: it only gives up.

One program is too small for NumPy, whose calls would take longer than their arithmetic. So several programs take their
steps together. Their M cones lie end to end in arrays (3, M), and their V variables in arrays (V,). No number of one
program enters another, so a solution does not depend on the programs beside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# These values were found by trial. They set only how soon the method ends or gives up.
_MOST_STEPS = 40
_DIVERGED_GAP = 1e12  # a gap this large shows that the steps are running away
_STEP_SHARE = 0.99  # a step goes this share of the way to the nearest cone's border
_DAMPING = 1e-13  # added to the diagonal, both as a share and as it is, so that rounding leaves the system definite
_LEAST_DEPTH = 1e-3  # the starting slacks are moved into their cones by a depth between these two
_MOST_DEPTH = 0.5
_STARTING_GAP = 4.0  # the gap starts at this many times the rise in cost that is expected

_SIGNS = np.array([[1.0], [-1.0], [-1.0]])  # the cone's own metric has the squared length s₀² - s₁² - s₂²
_SIGN_MATRIX = np.diag(_SIGNS[:, 0])[..., None]

Optimum = tuple[np.ndarray, np.ndarray]
"""This is a program's best x (n,), with the multipliers z (m, 3) of its cones."""


@dataclass(frozen=True, eq=False)
class ConeProgram:
    """This is one program, with a guess `x` (n,) at its solution and a guess `z` (m, 3) at its multipliers.

    `curvature` and `linear_cost` are (n,), `rows` is (m, 3, n) and `offset` is (m, 3). The method ends when the
    residuals and the relative gap are below `tolerance`.
    """

    curvature: np.ndarray
    linear_cost: np.ndarray
    rows: np.ndarray
    offset: np.ndarray
    x: np.ndarray
    z: np.ndarray
    tolerance: float


def interior_point(programs: Sequence[ConeProgram]) -> list[Optimum | None]:
    """Return the optimum of each program. It is None where the method fails, as it does on an infeasible program."""
    optima: list[Optimum | None] = [None] * len(programs)
    if not programs:
        return optima
    with np.errstate(all="ignore"):
        stack = _Stack(programs)
        for _ in range(_MOST_STEPS):
            has_converged, has_failed = stack.check()
            for place in np.flatnonzero(has_converged).tolist():
                optima[stack.numbers[place]] = stack.solution(place)
            goes_on = ~(has_converged | has_failed)
            if not goes_on.any():
                break
            if not goes_on.all():
                stack.keep(goes_on)
            stack.step()
    return optima


class _Runs:
    """These are the runs of values that lie end to end in an array, one run for each program."""

    def __init__(self, lengths: np.ndarray) -> None:
        self.lengths = lengths
        edges = np.append(0, np.cumsum(lengths))
        self._starts = edges[:-1]
        self.slices = [slice(start, end) for start, end in pairwise(edges.tolist())]

    def sum(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts)

    def max(self, values: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(values, self._starts)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Repeat each program's one value along its run."""
        return values.repeat(self.lengths)


class _Stack:
    """These are the programs that have not ended, with their latest x (V,), s (3, M) and z (3, M).

    `numbers` gives each one's index in the list that the stack was made from.
    """

    def __init__(self, programs: Sequence[ConeProgram]) -> None:
        self.numbers = list(range(len(programs)))
        self._rows = [np.ascontiguousarray(program.rows).reshape(-1, len(program.x)) for program in programs]
        self._cones = _Runs(np.array([len(program.offset) for program in programs]))
        self._variables = _Runs(np.array([len(program.x) for program in programs]))
        self._tolerance = np.array([program.tolerance for program in programs])
        self._curvature = np.concatenate([program.curvature for program in programs])
        self._linear_cost = np.concatenate([program.linear_cost for program in programs])
        self.x = np.concatenate([program.x for program in programs])
        self.z = np.concatenate([program.z for program in programs]).T.copy()
        slacks = [program.offset.ravel() + rows @ program.x for program, rows in zip(programs, self._rows, strict=True)]
        exact_slack = _by_component(slacks)
        self.s = exact_slack.copy()
        self._move_inside()
        self._primal_residual = exact_slack - self.s

    def _gradient(self) -> np.ndarray:
        """Return the gradient (V,) of the costs."""
        return self._curvature * self.x + self._linear_cost

    def _cost_scale(self) -> np.ndarray:
        """Return 1 + |cost| of each program. The gap and the dual residual are measured against this."""
        return 1 + np.abs(self._variables.sum((self._curvature * self.x / 2 + self._linear_cost) * self.x))

    def _gap(self) -> np.ndarray:
        return self._cones.sum(_dot(self.s, self.z))

    def _move_inside(self) -> None:
        """Move the guess strictly into the cones, by about as much as it was outside them.

        The method stalls at a cone's border, so each cone is given a small gap s·z. A slack whose multiplier is large
        is moved less, because its bound will probably be active again.
        """
        s = self.s
        cones = self._cones
        radial = _radial(s)
        depth = np.clip(cones.max(radial - s[0]), _LEAST_DEPTH, _MOST_DEPTH)
        # The cost rises by about the depth times the sum of the multipliers, which is large near infeasibility.
        sensitivity = np.maximum(self._cost_scale(), cones.sum(_radial(self.z)))
        gap = cones.spread(_STARTING_GAP * depth * sensitivity / cones.lengths)
        s[0] = np.maximum(s[0], radial + np.minimum(cones.spread(depth), 10 * gap / (self.z[0] + 1e-30)))
        self.z += _SIGNS * s * (gap / _cone_dot(s, s))

    def check(self) -> tuple[np.ndarray, np.ndarray]:
        """Return whether each program has converged, and whether each has failed."""
        gap = self._gap()
        allowed = self._tolerance * self._cost_scale()
        primal_error = self._cones.max(np.abs(self._primal_residual).max(0))
        has_converged = (gap < allowed) & (primal_error < self._tolerance)
        for place in np.flatnonzero(has_converged).tolist():  # the dual residual costs more, so it is checked last
            _, z = self.solution(place)
            dual_residual = self._gradient()[self._variables.slices[place]] - z.ravel() @ self._rows[place]
            has_converged[place] = np.abs(dual_residual).max() < allowed[place]
        return has_converged, ~(gap < _DIVERGED_GAP)  # this form also catches NaN

    def solution(self, place: int) -> Optimum:
        """Return the latest x and z of the program at one place in the stack."""
        return self.x[self._variables.slices[place]].copy(), self.z[:, self._cones.slices[place]].T.copy()

    def keep(self, kept: np.ndarray) -> None:
        """Keep only the programs that `kept` marks."""
        places = np.flatnonzero(kept).tolist()
        self.numbers = [self.numbers[place] for place in places]
        self._rows = [self._rows[place] for place in places]
        self._tolerance = self._tolerance[kept]

        variables = self._variables.spread(kept)
        self._variables = _Runs(self._variables.lengths[kept])
        self._curvature = self._curvature[variables]
        self._linear_cost = self._linear_cost[variables]
        self.x = self.x[variables]

        cones = self._cones.spread(kept)
        self._cones = _Runs(self._cones.lengths[kept])
        self._primal_residual = self._primal_residual.compress(cones, 1)
        self.s = self.s.compress(cones, 1)
        self.z = self.z.compress(cones, 1)

    def step(self) -> None:
        """Take one step in each program."""
        cones = self._cones
        inverse_scaling, point, length = _scaling(self.s, self.z)
        factors = self._factors(inverse_scaling)
        scaled_residual = _apply(inverse_scaling, self._primal_residual)

        def newton_move(wanted_sum: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            """Return the moves of x and of s that remove both residuals, and the scaled moves of s and z (3, 2, M).

            The scaled moves add up to `wanted_sum` (3, M), which decides how much of the gap is left.
            """
            dx, ds = self._solve(factors, self.z + _apply(inverse_scaling, wanted_sum - scaled_residual))
            ds += self._primal_residual
            scaled_ds = _apply(inverse_scaling, ds)
            return dx, ds, np.stack([scaled_ds, wanted_sum - scaled_ds], 1)

        _, _, predicted = newton_move(-point)
        step = self._step_length(point, length, predicted)
        wanted_gap = cones.spread((1 - step) ** 2 * self._gap() / cones.lengths)
        dx, ds, moves = newton_move(_corrected_sum(point, length, predicted, wanted_gap))
        step = self._step_length(point, length, moves)

        cone_step = cones.spread(step)
        self.x += self._variables.spread(step) * dx
        self.s += cone_step * ds
        self.z += cone_step * _apply(inverse_scaling, moves[:, 1])
        self._primal_residual *= 1 - cone_step

    def _factors(self, inverse_scaling: np.ndarray) -> list[np.ndarray]:
        """Return the Cholesky factor of each program's system. One that does not exist is NaN, so its program fails."""
        from scipy.linalg.lapack import dpotrf

        by_cone = inverse_scaling.transpose(2, 0, 1).copy()
        added = self._curvature + _DAMPING
        factors = []
        for rows, cones, variables in zip(self._rows, self._cones.slices, self._variables.slices, strict=True):
            size = rows.shape[1]
            scaled_rows = (by_cone[cones] @ rows.reshape(-1, 3, size)).reshape(-1, size)
            system = scaled_rows.T @ scaled_rows
            diagonal = system.ravel()[:: size + 1]
            diagonal += _DAMPING * diagonal + added[variables]
            factor, failed = dpotrf(system.T, lower=True, overwrite_a=True, clean=False)
            if failed:
                factor[:] = np.nan
            factors.append(factor)
        return factors

    def _solve(self, factors: list[np.ndarray], pull: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Solve each program's system for the right side Σ rowsᵀ·pull - gradient. `pull` is (3, M).

        Return the solution dx (V,), and rows @ dx as (3, M).
        """
        from scipy.linalg.lapack import dpotrs

        by_cone = pull.T.copy()
        gradient = self._gradient()
        moves = []
        images = []
        runs = zip(self._cones.slices, self._variables.slices, strict=True)
        for rows, factor, (cones, variables) in zip(self._rows, factors, runs, strict=True):
            dx, _ = dpotrs(factor, by_cone[cones].ravel() @ rows - gradient[variables], lower=True)
            moves.append(dx)
            images.append(rows @ dx)
        return np.concatenate(moves), _by_component(images)

    def _step_length(self, point: np.ndarray, length: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """Return each program's share, at most 1, of both moves (3, 2, M) that keeps it safely inside every cone."""
        # Turn each cone so that the point lies on its axis. A move then has a part along the axis and a part across it.
        along = _cone_dot(point, moves) / length
        turn = (along + moves[0]) / (point[0] + length)
        across = np.sqrt((moves[1] - turn * point[1]) ** 2 + (moves[2] - turn * point[2]) ** 2)
        outward_rate = self._cones.max((across - along).max(0) / length)
        return np.minimum(1.0, _STEP_SHARE / np.maximum(outward_rate, 1e-12))


def _by_component(vectors: list[np.ndarray]) -> np.ndarray:
    """Join each program's vectors, which are flat and have three values for each cone, into one array (3, M)."""
    return np.concatenate(vectors).reshape(-1, 3).T.copy()


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the scalar product of vectors (3, ...)."""
    return (a * b).sum(0)


def _cone_dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the scalar product of vectors (3, ...) in the cone's own metric."""
    return a[0] * b[0] - a[1] * b[1] - a[2] * b[2]


def _radial(s: np.ndarray) -> np.ndarray:
    """Return the distance of each vector (3, M) from its cone's axis."""
    return np.sqrt(s[1] ** 2 + s[2] ** 2)


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Multiply each cone's vector (3, M) by its own matrix (3, 3, M)."""
    return (matrices * vectors).sum(1)


def _scaling(s: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return W⁻¹ (3, 3, M), the point W⁻¹s = Wz (3, M), and that point's length (M,) in the cone's own metric."""
    s_length = np.sqrt(_cone_dot(s, s))
    z_length = np.sqrt(_cone_dot(z, z))
    s_unit = s / s_length
    z_unit = z / z_length
    # W⁻¹ is a hyperbolic reflection in the vector v, times a number.
    v = (_SIGNS * s_unit + z_unit) / np.sqrt(2 + 2 * _dot(s_unit, z_unit))
    v[0] += 1
    inverse_scaling = v[:, None] * (v / v[0])
    inverse_scaling -= _SIGN_MATRIX
    inverse_scaling *= np.sqrt(z_length / s_length)
    return inverse_scaling, _apply(inverse_scaling, s), np.sqrt(s_length * z_length)


def _corrected_sum(point: np.ndarray, length: np.ndarray, predicted: np.ndarray, wanted_gap: np.ndarray) -> np.ndarray:
    """Return the sum (3, M) of the scaled moves of s and z that leaves `wanted_gap` (M,) in each cone.

    Newton's equations leave out the product of the two moves. The product of the `predicted` moves stands in for it.
    """
    ds = predicted[:, 0]
    dz = predicted[:, 1]
    product = -(ds[0] * dz + dz[0] * ds)
    product[0] = wanted_gap - _dot(ds, dz)
    return _jordan_divide(product, point, length) - point


def _jordan_divide(product: np.ndarray, point: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Return the u (3, M) whose Jordan product with `point` is `product`.

    The Jordan product of u and p is (u·p, u₀p₁ + p₀u₁, u₀p₂ + p₀u₂).
    """
    first = _cone_dot(point, product) / length**2
    u = (product - first * point) / point[0]
    u[0] = first
    return u
