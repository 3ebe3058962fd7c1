"""Second-order cone programs over complex variables, handed to Clarabel."""

from dataclasses import dataclass

import numpy as np


class InfeasibleError(Exception):
    """No point meets the bounds."""


class StalledError(Exception):
    """The solver neither solved the program nor proved it infeasible."""


@dataclass(frozen=True, eq=False)
class Bounds:
    """|offset + rows @ y| ≤ constant + slope·s, for complex y (r,) and one real s ≥ 0. rows is (m, r)."""

    rows: np.ndarray
    offset: np.ndarray
    constant: np.ndarray
    slope: np.ndarray

    def __len__(self) -> int:
        return len(self.offset)

    def __getitem__(self, which: np.ndarray) -> "Bounds":
        return Bounds(self.rows[which], self.offset[which], self.constant[which], self.slope[which])

    def __add__(self, other: "Bounds") -> "Bounds":
        return Bounds(
            np.vstack([self.rows, other.rows]),
            np.concatenate([self.offset, other.offset]),
            np.concatenate([self.constant, other.constant]),
            np.concatenate([self.slope, other.slope]),
        )

    def usage(self, y: np.ndarray, s: float) -> np.ndarray:
        """Each left side over its right side: 1 where a bound is just met."""
        return np.abs(self.offset + self.rows @ y) / (self.constant + self.slope * s)


def minimize(
    bounds: Bounds, flat: np.ndarray, price: float = 0.0, stiffness: float = 0.0, pull: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """The (y, s) that minimize |y|² - 2 Re(pullᴴy) + price·s + stiffness·s² within the bounds.

    Each row (offset, *coefficients) of `flat` (k, 1 + r) adds the equality Re(offset + coefficients @ y) = 0.
    """
    import clarabel
    from scipy import sparse

    rows, m = np.vstack([bounds.rows, flat[:, 1:]]), len(bounds)
    start = np.zeros(rows.shape[1], complex) if pull is None else pull
    offset = np.concatenate([bounds.offset, flat[:, 0]]) + rows @ start
    # y - pull lies in the span of the rows. In its triangular basis the program is smaller, and sparser.
    span, triangle = np.linalg.qr(rows.conj().T)
    rows, r = triangle.conj().T, span.shape[1]

    cones = np.zeros((len(rows), 3, 2 * r + 1))
    cones[:m, 0, -1] = bounds.slope
    cones[:, 1, :r], cones[:, 1, r:-1] = rows.real, -rows.imag
    cones[:, 2, :r], cones[:, 2, r:-1] = rows.imag, rows.real
    matrix = np.vstack([cones[:m].reshape(-1, 2 * r + 1), cones[m:, 1], np.eye(1, 2 * r + 1, 2 * r)])
    sides = np.column_stack([bounds.constant, offset[:m].real, offset[:m].imag])
    right = np.concatenate([sides.ravel(), offset[m:].real, [0]])
    index = np.arange(2 * r + 2)
    curvature = sparse.csc_matrix((np.append(np.full(2 * r, 2.0), 2 * stiffness), index[:-1], index))
    program = (curvature, np.append(np.zeros(2 * r), price), sparse.csc_matrix(-matrix), right)
    kinds = [clarabel.SecondOrderConeT(3)] * m + [clarabel.ZeroConeT(len(flat)), clarabel.NonnegativeConeT(1)]

    for careful in (False, True):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.direct_solve_method = "faer" if r > 20 else "qdldl"
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-5
        settings.iterative_refinement_enable = settings.equilibrate_enable = careful
        solution = clarabel.DefaultSolver(*program, kinds, settings).solve()
        status = str(solution.status)
        if status == "Solved" or (careful and status == "AlmostSolved"):
            z = np.array(solution.x)
            return start + span @ (z[:r] + 1j * z[r:-1]), max(float(z[-1]), 0.0)
        if careful and status.endswith("PrimalInfeasible"):
            raise InfeasibleError
    raise StalledError(status)
