"""This module states and solves second-order cone programs: a quadratic cost, with bounds on complex magnitudes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dishsweep.synthesis.interior import ConeProgram, Optimum, interior_point

TOLERANCE = 1e-4
"""A program is solved to this relative accuracy. In a field it is 0.001 dB, a tenth of the solvers' `MARGIN`."""

_LARGE_PROGRAM = 40  # above so many variables, Clarabel uses its factorization for large systems; found by trial


class SolverError(Exception):
    """A program was not solved."""


class InfeasibleError(SolverError):
    """No point meets the bounds."""


class StalledError(SolverError):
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


@dataclass(frozen=True, eq=False)
class Problem:
    """This asks for the least |x[:squared_count]|² + linear_cost·x within the `bounds`.

    `start` (n,) and the bounds' own multipliers should be the solution of a similar problem.
    """

    bounds: Bounds
    squared_count: int
    linear_cost: np.ndarray
    start: np.ndarray
    tolerance: float = TOLERANCE


def minimize(problems: Sequence[Problem]) -> list[Optimum | SolverError]:
    """Solve several problems together. Return the optimum of each, or the reason that it has none."""
    spans = [_span_of_rows(problem) for problem in problems]
    programs = [_cone_program(problem, span) for problem, span in zip(problems, spans, strict=True)]
    results: list[Optimum | SolverError] = []
    for program, span, optimum in zip(programs, spans, interior_point(programs), strict=True):
        try:
            x, multipliers = optimum or by_clarabel(program)
        except SolverError as failure:
            results.append(failure)
            continue
        if span is not None:
            x = np.append(span @ x[: span.shape[1]], x[span.shape[1] :])
        results.append((x, multipliers))
    return results


def _span_of_rows(problem: Problem) -> np.ndarray | None:
    """Return orthonormal columns that span the rows, if there are far more variables than rows (three to a bound).

    A part of x that no row sees would only add to the cost. So x lies in the span of the rows, and the program is
    smaller when it is written in that span.
    """
    squared_count = problem.squared_count
    if squared_count <= 4 * len(problem.bounds) + 20:
        return None
    lines = problem.bounds.rows[..., :squared_count].reshape(-1, squared_count)
    return np.linalg.qr(lines[lines.any(1)].T)[0]


def _cone_program(problem: Problem, span: np.ndarray | None) -> ConeProgram:
    """Return a problem as the solvers take it. With a `span`, its squared variables are the coordinates in that."""
    rows = problem.bounds.rows
    linear_cost = problem.linear_cost
    start = problem.start
    squared_count = problem.squared_count
    if span is not None:
        rows = np.concatenate([rows[..., :squared_count] @ span, rows[..., squared_count:]], -1)
        linear_cost = np.append(linear_cost[:squared_count] @ span, linear_cost[squared_count:])
        start = np.append(start[:squared_count] @ span, start[squared_count:])
        squared_count = span.shape[1]
    curvature = np.zeros(len(linear_cost))
    curvature[:squared_count] = 2.0
    bounds = problem.bounds
    return ConeProgram(curvature, linear_cost, rows, bounds.offset, start, bounds.multipliers, problem.tolerance)


def by_clarabel(program: ConeProgram) -> Optimum:
    """Solve a program with Clarabel, which is slower on dense rows but can prove infeasibility.

    The first try leaves out Clarabel's safeguards against rounding. Only the second, careful try is trusted when it
    says that the program is infeasible, or almost solved.
    """
    import clarabel
    from scipy import sparse

    linear_cost = program.linear_cost
    quadratic_cost = sparse.diags(program.curvature, format="csc")
    matrix = sparse.csc_matrix(-program.rows.reshape(-1, len(linear_cost)))
    offset = program.offset.ravel()
    for careful in (False, True):
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        settings.direct_solve_method = "faer" if len(linear_cost) > _LARGE_PROGRAM else "qdldl"
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = TOLERANCE / 10
        settings.iterative_refinement_enable = settings.equilibrate_enable = careful
        cones = [clarabel.SecondOrderConeT(3)] * len(program.rows)
        solution = clarabel.DefaultSolver(quadratic_cost, linear_cost, matrix, offset, cones, settings).solve()
        status = str(solution.status)
        if status == "Solved" or (careful and status == "AlmostSolved"):
            return np.array(solution.x), np.reshape(solution.z, (-1, 3))
        if careful and status.endswith("PrimalInfeasible"):
            raise InfeasibleError
    raise StalledError(status)
