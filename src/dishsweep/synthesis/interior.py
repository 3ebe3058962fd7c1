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
"""

from collections.abc import Callable
from functools import partial

import numpy as np

# These values were found by trial. They set only how soon the method ends or gives up.
_MOST_STEPS = 40
_DIVERGED_GAP = 1e12  # a gap this large shows that the steps are running away
_STEP_SHARE = 0.99  # a step goes this share of the way to the nearest cone's border
_DAMPING = 1e-13  # added to the diagonal, both as a share and as it is, so that rounding leaves the system definite
_LEAST_DEPTH = 1e-3  # the starting slacks are moved into their cones by a depth between these two
_MOST_DEPTH = 0.5

_SIGNS = np.array([1.0, -1.0, -1.0])  # s**2 @ _SIGNS is s₀² - s₁² - s₂², the squared length in the cone's own metric
_SIGN_MATRIX = np.diag(_SIGNS)
_AXIS = np.array([1.0, 0.0, 0.0])  # the axis of the cone


def interior_point(
    curvature: np.ndarray,
    linear_cost: np.ndarray,
    rows: np.ndarray,
    offset: np.ndarray,
    x: np.ndarray,
    z: np.ndarray,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the optimal x (n,) and its multipliers z (m, 3), starting from a guess at both.

    `curvature` and `linear_cost` are (n,), `rows` is (m, 3, n) and `offset` is (m, 3). The result is None if the
    method fails, as it does on an infeasible program.
    """
    from scipy.linalg.lapack import dpotrf, dpotrs

    size = len(x)
    flat_rows = rows.reshape(-1, size)
    rows = np.ascontiguousarray(rows)
    s = offset + (flat_rows @ x).reshape(-1, 3)
    s, z = _move_inside(s, z, _cost_scale(curvature, linear_cost, x))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            dual_residual = curvature * x + linear_cost - z.ravel() @ flat_rows
            primal_residual = offset + (flat_rows @ x).reshape(-1, 3) - s
            gap = float(np.vdot(s, z))
            scale = _cost_scale(curvature, linear_cost, x)
            if max(gap / scale, np.abs(dual_residual).max() / scale, np.abs(primal_residual).max()) < tolerance:
                return x, z
            if not gap < _DIVERGED_GAP:  # this form also catches NaN
                return None

            inverse_scaling, point, length = _scaling(s, z)
            scaled_rows = (inverse_scaling @ rows).reshape(-1, size)
            system = scaled_rows.T @ scaled_rows
            diagonal = slice(None, None, size + 1)
            system.flat[diagonal] += curvature + _DAMPING * system.flat[diagonal] + _DAMPING
            factor, failed = dpotrf(system.T, overwrite_a=True, clean=False)
            if failed:
                return None
            solve = partial(dpotrs, factor)
            scaled_residual = np.vecdot(inverse_scaling, primal_residual[:, None])

            _, predicted = _newton_move(solve, scaled_rows, scaled_residual, dual_residual, -point)
            step = _step_length(point, length, predicted)
            corrected_sum = _corrected_sum(point, length, predicted, (1 - step) ** 3 * gap / len(rows))
            dx, moves = _newton_move(solve, scaled_rows, scaled_residual, dual_residual, corrected_sum)
            step = _step_length(point, length, moves)

            x = x + step * dx
            s = s + step * ((flat_rows @ dx).reshape(-1, 3) + primal_residual)
            z = z + step * np.vecdot(inverse_scaling, moves[1][:, None])
    return None


def _cost_scale(curvature: np.ndarray, linear_cost: np.ndarray, x: np.ndarray) -> float:
    """Return 1 + |cost|. The gap and the dual residual are measured against this."""
    return 1 + abs(curvature @ x**2 / 2 + linear_cost @ x)


def _move_inside(s: np.ndarray, z: np.ndarray, cost_scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Move a guess (m, 3) strictly into the cones, by about as much as it was outside them. This changes `s`.

    The method stalls at a cone's border, so each cone is given a small gap s·z. A slack whose multiplier is large is
    moved less, because its bound will probably be active again.
    """
    radial = np.hypot(s[:, 1], s[:, 2])
    depth = float(np.clip((radial - s[:, 0]).max(), _LEAST_DEPTH, _MOST_DEPTH))
    gap = 2 * depth * cost_scale / len(s)
    s[:, 0] = np.maximum(s[:, 0], radial + np.minimum(depth, 10 * gap / (z[:, 0] + 1e-30)))
    return s, z + gap * _SIGNS * s / (s**2 @ _SIGNS)[:, None]


def _scaling(s: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return W⁻¹ (m, 3, 3), the point W⁻¹s = Wz (m, 3), and that point's length (m,) in the cone's own metric."""
    s_length = np.sqrt(s**2 @ _SIGNS)
    z_length = np.sqrt(z**2 @ _SIGNS)
    s_unit = s / s_length[:, None]
    z_unit = z / z_length[:, None]
    # W⁻¹ is a hyperbolic reflection in the vector v, times a number.
    v = (_SIGNS * s_unit + z_unit) / np.sqrt(2 + 2 * np.vecdot(s_unit, z_unit))[:, None] + _AXIS
    reflection = v[:, :, None] * (v / v[:, :1])[:, None] - _SIGN_MATRIX
    inverse_scaling = reflection * np.sqrt(z_length / s_length)[:, None, None]
    return inverse_scaling, np.vecdot(inverse_scaling, s[:, None]), np.sqrt(s_length * z_length)


def _newton_move(
    solve: Callable[[np.ndarray], tuple[np.ndarray, int]],
    scaled_rows: np.ndarray,
    scaled_residual: np.ndarray,
    dual_residual: np.ndarray,
    wanted_sum: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the move of x (n,), and the scaled moves of s and z (2, m, 3), that remove both residuals.

    The scaled moves of s and z add up to `wanted_sum` (m, 3), which decides how much of the gap is left.
    `solve` is LAPACK's solver for the factored system.
    """
    dx = solve((wanted_sum - scaled_residual).ravel() @ scaled_rows - dual_residual)[0]
    moves = np.empty((2, len(wanted_sum), 3))
    ds = np.add((scaled_rows @ dx).reshape(-1, 3), scaled_residual, out=moves[0])
    np.subtract(wanted_sum, ds, out=moves[1])
    return dx, moves


def _corrected_sum(point: np.ndarray, length: np.ndarray, predicted: np.ndarray, wanted_gap: float) -> np.ndarray:
    """Return the sum (m, 3) of the scaled moves of s and z that leaves `wanted_gap` in each cone.

    Newton's equations leave out the product of the two moves. The product of the `predicted` moves stands in for it.
    """
    ds, dz = predicted
    product = -(ds[:, :1] * dz + dz[:, :1] * ds)
    product[:, 0] = wanted_gap - np.vecdot(ds, dz)
    return _jordan_divide(product, point, length) - point


def _jordan_divide(product: np.ndarray, point: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Return the u (m, 3) whose Jordan product with `point` is `product`.

    The Jordan product of u and p is (u·p, u₀p₁ + p₀u₁, u₀p₂ + p₀u₂).
    """
    first = (point * product) @ _SIGNS / length**2
    u = (product - first[:, None] * point) / point[:, :1]
    u[:, 0] = first
    return u


def _step_length(point: np.ndarray, length: np.ndarray, moves: np.ndarray) -> float:
    """Return the share, at most 1, of both moves (2, m, 3) that keeps the point safely inside every cone."""
    # Turn each cone so that the point lies on its axis. A move then has a part along the axis and a part across it.
    along = (point * moves) @ _SIGNS / length
    across = moves - ((along + moves[..., 0]) / (point[:, 0] + length))[..., None] * point
    outward_rate = ((np.hypot(across[..., 1], across[..., 2]) - along) / length).max()
    to_border = float(1 / max(outward_rate, 1e-12))
    return min(1.0, _STEP_SHARE * to_border)
