"""A primal-dual interior-point method for dense cone programs that come in series, each much like the last.

    minimize ½ xᵀ diag(curvature) x + price·x   such that each   s = offset + rows @ x   has   s₀ ≥ |(s₁, s₂)|

It is Mehrotra's predictor and corrector under the scaling of Nesterov and Todd, as Vandenberghe describes it for
CVXOPT's cone solvers (2010). General solvers start cold and factor a sparse system; a beam's rows are dense, so
one small Cholesky factor a step, from the last solution, is several times as fast.
"""

import numpy as np

_MOST_STEPS = 40
_MIRROR = np.array([1.0, -1.0, -1.0])
_UNIT = np.array([1.0, 0.0, 0.0])
_FLIP = np.diag(_MIRROR)


def interior_point(
    curvature: np.ndarray,
    price: np.ndarray,
    rows: np.ndarray,
    offset: np.ndarray,
    x: np.ndarray,
    z: np.ndarray,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray] | None:
    """x (n,) and the multipliers z (m, 3), from a guess at both. None if it fails, as on an infeasible program."""
    from scipy.linalg.lapack import dpotrf, dpotrs

    count, size = len(rows), len(x)
    flat, rows = rows.reshape(-1, size), np.ascontiguousarray(rows)
    s, z = _inside(offset + (flat @ x).reshape(-1, 3), z, 1 + abs(curvature @ x**2 / 2 + price @ x))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            dual = curvature * x + price - z.ravel() @ flat
            primal, gap = offset + (flat @ x).reshape(-1, 3) - s, float(np.vdot(s, z))
            cost = 1 + abs(curvature @ x**2 / 2 + price @ x)
            if max(gap / cost, np.abs(dual).max() / cost, np.abs(primal).max()) < tolerance:
                return x, z
            if not gap < 1e12:
                return None
            shrink, point, length = _scaling(s, z)
            scaled = (shrink @ rows).reshape(-1, size)
            normal = scaled.T @ scaled
            normal.flat[:: size + 1] += curvature + 1e-13 * normal.flat[:: size + 1] + 1e-13
            factor, failed = dpotrf(normal.T, overwrite_a=True, clean=False)
            if failed:
                return None
            lag, wanted = np.vecdot(shrink, primal[:, None]), -point
            for correcting in (False, True):
                dx = dpotrs(factor, (wanted - lag).ravel() @ scaled - dual)[0]
                moves = np.empty((2, count, 3))
                ds = np.add((scaled @ dx).reshape(-1, 3), lag, out=moves[0])
                dz = np.subtract(wanted, ds, out=moves[1])
                step = min(1.0, 0.99 * _room(point, length, moves))
                if not correcting:
                    aim = -(ds[:, :1] * dz + dz[:, :1] * ds)
                    aim[:, 0] = (1 - step) ** 3 * gap / count - np.vecdot(ds, dz)
                    wanted = _divide(aim, point, length) - point
            x = x + step * dx
            s = s + step * ((flat @ dx).reshape(-1, 3) + primal)
            z = z + step * np.vecdot(shrink, dz[:, None])
    return None


def _inside(s: np.ndarray, z: np.ndarray, cost: float) -> tuple[np.ndarray, np.ndarray]:
    """A guess moved into the cones and toward the central path, by about as much as it was outside them."""
    size = np.hypot(s[:, 1], s[:, 2])
    depth = float(np.clip((size - s[:, 0]).max(), 1e-3, 0.5))
    gap = 2 * depth * cost / len(s)
    s[:, 0] = np.maximum(s[:, 0], size + np.minimum(depth, 10 * gap / (z[:, 0] + 1e-30)))
    return s, z + gap * _MIRROR * s / (s**2 @ _MIRROR)[:, None]


def _scaling(s: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """W⁻¹ (m, 3, 3); the point W⁻¹s = Wz (m, 3); and its length in the cone's own metric (m,)."""
    s_length, z_length = np.sqrt(s**2 @ _MIRROR), np.sqrt(z**2 @ _MIRROR)
    s_unit, z_unit = s / s_length[:, None], z / z_length[:, None]
    v = (_MIRROR * s_unit + z_unit) / np.sqrt(2 + 2 * np.vecdot(s_unit, z_unit))[:, None] + _UNIT
    shrink = (v[:, :, None] * (v / v[:, :1])[:, None] - _FLIP) * np.sqrt(z_length / s_length)[:, None, None]
    return shrink, np.vecdot(shrink, s[:, None]), np.sqrt(s_length * z_length)


def _divide(product: np.ndarray, point: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The u whose Jordan product with `point` is `product`."""
    first = (point * product) @ _MIRROR / length**2
    u = (product - first[:, None] * point) / point[:, :1]
    u[:, 0] = first
    return u


def _room(point: np.ndarray, length: np.ndarray, moves: np.ndarray) -> float:
    """How far the point may go along each of the moves (2, m, 3) before it leaves a cone."""
    along = (point * moves) @ _MIRROR / length
    across = moves - ((along + moves[..., 0]) / (point[:, 0] + length))[..., None] * point
    return float(1 / max(((np.hypot(across[..., 1], across[..., 2]) - along) / length).max(), 1e-12))
