"""This module states and solves second-order cone programs: a quadratic cost, with bounds on complex magnitudes."""

from dataclasses import dataclass, replace

import numpy as np

from dishsweep.synthesis.interior import interior_point

TOLERANCE = 1e-4
"""A program is solved to this relative accuracy. In a field it is 0.001 dB, a tenth of the solvers' `MARGIN`."""

_LARGE_PROGRAM = 40  # above so many variables, Clarabel uses its factorization for large systems; found by trial


class InfeasibleError(Exception):
    """No point meets the bounds."""


class StalledError(Exception):
    """The solver neither solved the program nor proved it infeasible."""


@dataclass(frozen=True, eq=False)
class Bounds:
    """These are m bounds |w| ≤ radius on a real x (n,), where (radius, Re w, Im w) = offset + rows @ x.

    `rows` is (m, 3, n) and `offset` is (m, 3). `multipliers` (m, 3) are the Lagrange multipliers of the bounds at
    the last solution, from which the next solution starts.
    """

    rows: np.ndarray
    offset: np.ndarray
    multipliers: np.ndarray

    @classmethod
    def of(cls, bounded: np.ndarray, radius: np.ndarray) -> "Bounds":
        """Return the bounds |bounded| ≤ radius.

        Both sides are affine functions of x, written as rows (constant, *coefficients). `bounded` is complex and
        (m, 1 + n). `radius` is real, and has the same shape or is one row for all.
        """
        table = np.stack([np.broadcast_to(radius, bounded.shape), bounded.real, bounded.imag], 1)
        return cls(table[..., 1:], table[..., 0], np.zeros((len(bounded), 3)))

    def __len__(self) -> int:
        return len(self.offset)

    def __getitem__(self, which: np.ndarray | slice) -> "Bounds":
        return Bounds(self.rows[which], self.offset[which], self.multipliers[which])

    def __add__(self, other: "Bounds") -> "Bounds":
        return Bounds(
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.offset, other.offset]),
            np.concatenate([self.multipliers, other.multipliers]),
        )

    def with_radius(self, radius: np.ndarray) -> "Bounds":
        """Return the same bounds with another radius, which is one row (constant, *coefficients) for all."""
        rows = self.rows.copy()
        offset = self.offset.copy()
        rows[:, 0] = radius[1:]
        offset[:, 0] = radius[0]
        return Bounds(rows, offset, self.multipliers)

    def usage(self, x: np.ndarray) -> np.ndarray:
        """Return |w| / radius (m,) for each bound. It is 1 where x just meets the bound, and more where x breaks it."""
        radius, real, imaginary = (self.offset + self.rows @ x).T
        return np.hypot(real, imaginary) / np.maximum(radius, 1e-300)


def minimize(
    bounds: Bounds, squared_count: int, linear_cost: np.ndarray, start: np.ndarray, tolerance: float = TOLERANCE
) -> tuple[np.ndarray, Bounds]:
    """Minimize |x[:squared_count]|² + linear_cost·x within the bounds. Return x, and the bounds with new multipliers.

    `start` (n,) and the bounds' own multipliers should be the solution of a similar program.
    """
    rows = bounds.rows
    span = None
    if squared_count > 4 * len(bounds) + 20:
        # There are far more variables than rows (three to a bound). A part of x that no row sees would only add to the
        # cost. So x lies in the span of the rows, and the program is smaller when it is written in that span.
        lines = rows[..., :squared_count].reshape(-1, squared_count)
        span = np.linalg.qr(lines[lines.any(1)].T)[0]
        rows = np.concatenate([rows[..., :squared_count] @ span, rows[..., squared_count:]], -1)
        linear_cost = np.append(linear_cost[:squared_count] @ span, linear_cost[squared_count:])
        start = np.append(start[:squared_count] @ span, start[squared_count:])
        squared_count = span.shape[1]
    curvature = np.zeros(len(linear_cost))
    curvature[:squared_count] = 2.0
    solution = interior_point(curvature, linear_cost, rows, bounds.offset, start, bounds.multipliers, tolerance)
    if solution is None:
        solution = by_clarabel(curvature, linear_cost, rows, bounds.offset)
    x, multipliers = solution
    if span is not None:
        x = np.append(span @ x[:squared_count], x[squared_count:])
    return x, replace(bounds, multipliers=multipliers)


def by_clarabel(
    curvature: np.ndarray, linear_cost: np.ndarray, rows: np.ndarray, offset: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve the program of `interior_point` with Clarabel, which is slower on dense rows but can prove infeasibility.

    The first try leaves out Clarabel's safeguards against rounding. Only the second, careful try is trusted when it
    says that the program is infeasible, or almost solved.
    """
    import clarabel
    from scipy import sparse

    quadratic_cost = sparse.diags(curvature, format="csc")
    matrix = sparse.csc_matrix(-rows.reshape(-1, len(linear_cost)))
    for careful in (False, True):
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        settings.direct_solve_method = "faer" if len(linear_cost) > _LARGE_PROGRAM else "qdldl"
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = TOLERANCE / 10
        settings.iterative_refinement_enable = settings.equilibrate_enable = careful
        cones = [clarabel.SecondOrderConeT(3)] * len(rows)
        solution = clarabel.DefaultSolver(quadratic_cost, linear_cost, matrix, offset.ravel(), cones, settings).solve()
        status = str(solution.status)
        if status == "Solved" or (careful and status == "AlmostSolved"):
            return np.array(solution.x), np.reshape(solution.z, (-1, 3))
        if careful and status.endswith("PrimalInfeasible"):
            raise InfeasibleError
    raise StalledError(status)
