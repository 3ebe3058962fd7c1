"""Second-order cone programs: a quadratic cost, and bounds on the sizes of complex numbers."""

from dataclasses import dataclass, replace

import numpy as np

from dishsweep.synthesis.interior import interior_point

TOLERANCE = 1e-4


class InfeasibleError(Exception):
    """No point meets the bounds."""


class StalledError(Exception):
    """The solver neither solved the program nor proved it infeasible."""


@dataclass(frozen=True, eq=False)
class Bounds:
    """|w| ≤ radius, where (radius, Re w, Im w) = offset + rows @ x for real x (n,).

    rows is (m, 3, n) and offset (m, 3). prices (m, 3) are the bounds' multipliers at the last solution.
    """

    rows: np.ndarray
    offset: np.ndarray
    prices: np.ndarray

    @classmethod
    def of(cls, sized: np.ndarray, radius: np.ndarray) -> "Bounds":
        """From affine functions of x, each a row (constant, *coefficients): complex (m, 1 + n), and real."""
        table = np.stack([np.broadcast_to(radius, sized.shape), sized.real, sized.imag], 1)
        return cls(table[..., 1:], table[..., 0], np.zeros((len(sized), 3)))

    def __len__(self) -> int:
        return len(self.offset)

    def __getitem__(self, which: np.ndarray | slice) -> "Bounds":
        return Bounds(self.rows[which], self.offset[which], self.prices[which])

    def __add__(self, other: "Bounds") -> "Bounds":
        return Bounds(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True)))

    def usage(self, x: np.ndarray) -> np.ndarray:
        """Each size over its radius: 1 where a bound is just met."""
        radius, real, imaginary = (self.offset + self.rows @ x).T
        return np.hypot(real, imaginary) / np.maximum(radius, 1e-300)


def minimize(
    bounds: Bounds, squared: int, price: np.ndarray, start: np.ndarray, tolerance: float = TOLERANCE
) -> tuple[np.ndarray, Bounds]:
    """The x that minimizes |x[:squared]|² + price·x within the bounds, and the bounds with their prices.

    `start`, and the prices that the bounds come with, are those of a similar program.
    """
    rows, span = bounds.rows, None
    if squared > 4 * len(bounds) + 20:  # that part of x lies in the span of the rows, where the program is smaller
        lines = rows[..., :squared].reshape(-1, squared)
        span = np.linalg.qr(lines[lines.any(1)].T)[0]
        rows = np.concatenate([rows[..., :squared] @ span, rows[..., squared:]], -1)
        price, start = (np.append(part[:squared] @ span, part[squared:]) for part in (price, start))
        squared = span.shape[1]
    program = (2.0 * (np.arange(len(price)) < squared), price, rows, bounds.offset)
    x, prices = interior_point(*program, start, bounds.prices, tolerance) or by_clarabel(*program)
    return x if span is None else np.append(span @ x[:squared], x[squared:]), replace(bounds, prices=prices)


def by_clarabel(
    curvature: np.ndarray, price: np.ndarray, rows: np.ndarray, offset: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The program of `interior_point`, by a solver that is slower on dense rows but can prove it infeasible."""
    import clarabel
    from scipy import sparse

    matrices = sparse.diags(curvature, format="csc"), price, sparse.csc_matrix(-rows.reshape(-1, len(price)))
    for careful in (False, True):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.direct_solve_method = "faer" if len(price) > 40 else "qdldl"
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = TOLERANCE / 10
        settings.iterative_refinement_enable = settings.equilibrate_enable = careful
        kinds = [clarabel.SecondOrderConeT(3)] * len(rows)
        solution = clarabel.DefaultSolver(*matrices, offset.ravel(), kinds, settings).solve()
        status = str(solution.status)
        if status == "Solved" or (careful and status == "AlmostSolved"):
            return np.array(solution.x), np.reshape(solution.z, (-1, 3))
        if careful and status.endswith("PrimalInfeasible"):
            raise InfeasibleError
    raise StalledError(status)
