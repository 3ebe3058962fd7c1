"""This module raises the lowest EIRP in the cells of beams that are all on at once.

As in `shared_power.py`, each beam has a fixed field toward its aim. The EIRP at a place is then the beam's power there
over the load of the busiest amplifier. So the cost is log(highest load) - log(lowest power), which has a kink wherever
two loads or two places are equal. The method of multipliers removes the kinks, and holds a C/I as well:

1. Start from the best weights for the centres, with places on each cell's border and on a ring halfway to its centre.
2. Replace "highest" and "lowest" by smooth means, in which each amplifier and each place counts by its *price*. Add a
   penalty for each place whose C/I is too low. Minimize that by L-BFGS.
3. Give each amplifier and place the share that it now has in its mean as its new price. At the optimum only the busiest
   amplifiers and the weakest places keep a price, and the means are exact.
4. Search each whole cell for its weakest place and its worst C/I, and add those places. Go back to step 2.

This is a local search. It returns the best of the weights that held the C/I, and those of step 1 are among them.
Without the term for the lowest power, it gives a second way to hold a C/I with the most EIRP at the centres.
"""

import numpy as np

from dishsweep.metrics.cells import Multibeam, directions_of, weakest_in_cells, worst_in_cells
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.directions import polar_angles
from dishsweep.optics.fields.waves import decibels, squared
from dishsweep.synthesis.isolation import MOST_LOSS_DB, are_beams, first_places

# These values were found by trial. They steer the search; step 4 decides which weights are kept.
_MOST_ROUNDS = 20  # of steps 2 to 4
_MOST_ITERATIONS = 100  # of L-BFGS, in each round
_FIRST_SHARPNESS = 10.0  # a smooth mean is that of the powers raised to the sharpness
_MOST_SHARPNESS = 100.0
_SHARPENING = 1.6  # the sharpness grows by this factor in each round
_PENALTY = 0.3  # for each unit of sharpness, on half the squared logarithm of a C/I's shortfall
_LEAST_PRICE = 1e-4  # of the mean price; a price of zero could never rise again
_MARGIN_DB = 0.03  # the places aim this far above the C/I
_SETTLED_DB = 0.005  # the search ends when a round gains less than this,
_EXACT_DB = 0.03  # and the smooth cost is this close to the true one


def search_over_cells(
    basis: Basis,
    aims: np.ndarray,
    multibeam: Multibeam,
    used: np.ndarray,
    start: np.ndarray,
    c_over_i_db: float | None,
    at_edges: bool,
) -> np.ndarray | None:
    """Return the weights (B, N) with the highest EIRP `at_edges`, or else at the centres, less each beam's level.

    They have the same fields toward the aims (3, B) as the weights `start`. `used` (B, N) is True where a beam may use
    a port. The result is None if neither those nor any that the search finds hold the C/I.
    """
    theta, phi = polar_angles(aims)
    centres = theta * np.exp(1j * phi)
    start = start / np.linalg.norm(start, axis=0).max()
    aimed = basis.toward(aims) * used
    centre_powers = squared((aimed * start).sum(1))

    def rows_at(offsets: np.ndarray) -> np.ndarray:
        return basis.toward(directions_of(centres[:, None] + offsets)) * used[:, None]

    def measure(weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the true cost in dB, which is infinite if the C/I is missed, and the worst places (B, 1 or 2)."""
        power, weakest = weakest_in_cells(basis, weights, centres, multibeam)
        lowest = (power / centre_powers).min() if at_edges else 1.0
        cost_db = float(decibels(squared(weights).sum(0).max() / lowest))
        if c_over_i_db is None:
            return cost_db, weakest[:, None]
        _, ratios, noisiest = worst_in_cells(basis, weights, centres, multibeam)
        if (decibels(ratios.real) < c_over_i_db).any():
            cost_db = np.inf
        return cost_db, np.column_stack([weakest, np.nan_to_num(noisiest)])

    first_rows = rows_at(np.array([first_places(cell) for cell in multibeam.cells]))
    search = _Search(first_rows, aimed, centre_powers, multibeam.groups, c_over_i_db, at_edges)
    weights = start
    tried = [(measure(start)[0], start)]
    for _ in range(_MOST_ROUNDS):
        weights, smooth_db = search.round(weights)
        if decibels(squared(weights).sum(0).max()) > MOST_LOSS_DB:
            break
        cost_db, worst_places = measure(weights)
        gained_db = min(cost for cost, _ in tried) - cost_db if np.isfinite(cost_db) else np.inf
        tried.append((cost_db, weights))
        if gained_db < _SETTLED_DB and cost_db - smooth_db < _EXACT_DB:
            break
        search.add_places(rows_at(worst_places))

    for cost_db, weights in sorted(tried, key=lambda pair: pair[0]):
        # A cell that is much wider than a beam can tear that beam apart.
        if np.isfinite(cost_db) and (weights is start or are_beams(basis, aims, weights)):
            return weights
    return None


def _smooth_highest(levels: np.ndarray, prices: np.ndarray, sharpness: float) -> tuple[float, np.ndarray]:
    """Return a smooth stand-in for the highest of some logarithms, and the share that each has in it."""
    highest = levels.max()
    terms = prices * np.exp(sharpness * (levels - highest))
    total = terms.sum()
    return float(highest + np.log(total) / sharpness), terms / total


def _as_prices(shares: np.ndarray) -> np.ndarray:
    prices = np.maximum(shares, _LEAST_PRICE / shares.size)
    return prices / prices.sum()


class _Search:
    """This holds the places and the prices of steps 2 and 3.

    `rows` (B, k, N) give each beam's field at k places in its cell, and `aimed` (B, N) its field toward its aim, where
    it has the `centre_powers` (B,). Each of the `groups` has the beams of one colour.
    """

    def __init__(
        self,
        rows: np.ndarray,
        aimed: np.ndarray,
        centre_powers: np.ndarray,
        groups: list[np.ndarray],
        c_over_i_db: float | None,
        at_edges: bool,
    ) -> None:
        self.edge_weight = 1.0 if at_edges else 0.0
        self.rows = rows
        self.aimed = aimed / np.linalg.norm(aimed, axis=1, keepdims=True)
        self.centre_powers = centre_powers[:, None]
        self.groups = [] if c_over_i_db is None else [group for group in groups if len(group) > 1]
        self.wanted_ratio = 10 ** (((c_over_i_db or 0) + _MARGIN_DB) / 10)
        self.sharpness = _FIRST_SHARPNESS
        self.amplifier_prices = _as_prices(np.ones(rows.shape[2]))
        self.edge_prices = _as_prices(np.ones(rows.shape[:2]))
        self.ratio_prices = np.zeros(rows.shape[:2])

    def add_places(self, rows: np.ndarray) -> None:
        """Give each cell the further places of these rows (B, more, N). They start at the mean price of their cell."""
        more = rows.shape[1]
        self.rows = np.hstack([self.rows, rows])
        new_prices = np.repeat(self.edge_prices.mean(1, keepdims=True), more, axis=1)
        self.edge_prices = _as_prices(np.hstack([self.edge_prices, new_prices]))
        self.ratio_prices = np.pad(self.ratio_prices, ((0, 0), (0, more)))

    def round(self, start: np.ndarray) -> tuple[np.ndarray, float]:
        """Do steps 2 and 3 from the weights (B, N). Return the new weights, and their smooth cost in dB."""
        from scipy.optimize import minimize

        def cost_and_gradient(variables: np.ndarray) -> tuple[float, np.ndarray]:
            cost, gradient, _ = self._evaluate(variables.view(complex).reshape(start.shape))
            # Only a move that leaves the field toward the aim as it is may be taken.
            gradient -= self.aimed.conj() * (self.aimed * gradient).sum(1, keepdims=True)
            return cost, gradient.ravel().view(float)

        options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-10, "gtol": 1e-8}
        found = minimize(cost_and_gradient, start.ravel().view(float), method="L-BFGS-B", jac=True, options=options)
        weights = found.x.view(complex).reshape(start.shape)
        cost, _, (amplifier_shares, edge_shares, self.ratio_prices) = self._evaluate(weights)
        self.amplifier_prices = _as_prices(amplifier_shares)
        self.edge_prices = _as_prices(edge_shares)
        self.sharpness = min(self.sharpness * _SHARPENING, _MOST_SHARPNESS)
        return weights, cost * 10 / float(np.log(10))

    def _evaluate(self, weights: np.ndarray) -> tuple[float, np.ndarray, tuple[np.ndarray, ...]]:
        """Return the smooth cost, its gradient (B, N) as ∂/∂Re + j ∂/∂Im, and the three kinds of new price."""
        loads = squared(weights).sum(0) + 1e-300
        load_cost, amplifier_shares = _smooth_highest(np.log(loads), self.amplifier_prices, self.sharpness)
        gradient = 2 * amplifier_shares / loads * weights

        carriers = (self.rows @ weights[..., None])[..., 0]
        powers = squared(carriers) + 1e-300
        edge_cost, edge_shares = _smooth_highest(np.log(self.centre_powers / powers), self.edge_prices, self.sharpness)

        penalty = _PENALTY * self.sharpness / len(weights)
        ratio_prices = np.zeros_like(self.ratio_prices)
        for group in self.groups:
            rows = self.rows[group].reshape(-1, weights.shape[1])
            others = (rows @ weights[group].T).reshape(len(group), -1, len(group))  # (cell, place, beam)
            own = np.arange(len(group))
            others[own, :, own] = 0
            interference = squared(others).sum(2) + 1e-300
            shortfall = np.log(self.wanted_ratio * interference / powers[group])  # above 0 where C/I is too low
            ratio_prices[group] = np.maximum(self.ratio_prices[group] + penalty * shortfall, 0)
            charged = others * (ratio_prices[group] / interference)[..., None]
            gradient[group] += 2 * (charged.reshape(len(rows), -1).conj().T @ rows).conj()
        ratio_cost = float((ratio_prices**2 - self.ratio_prices**2).sum()) / (2 * penalty)

        earned = (self.edge_weight * edge_shares + ratio_prices) * carriers / powers
        gradient -= 2 * (earned.conj()[:, None] @ self.rows)[:, 0].conj()
        cost = load_cost + self.edge_weight * edge_cost + ratio_cost
        return cost, gradient, (amplifier_shares, edge_shares, ratio_prices)
