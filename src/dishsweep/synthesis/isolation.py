"""Holding a carrier-to-interference ratio over every cell, at the least cost in shared EIRP.

Beside the amplifiers' prices, each of some places in each cell has one, which its neighbours pay for their power there
and its own beam earns. Given the prices, each beam is one linear system. A price rises while its place falls short and
falls otherwise, in steps that grow for as long as they lead the same way. The worst place of each cell is added round
by round. The wanted power is not concave, so this is a local search.
"""

import numpy as np

from dishsweep.metrics.beam import main_peaks, sidelobes_db
from dishsweep.metrics.cells import Multibeam, border, co_polar, toward, worst_in_cells
from dishsweep.optics.basis import Basis, in_stacks
from dishsweep.optics.fields.directions import polar_angles
from dishsweep.optics.fields.waves import decibels, squared

MOST_LOSS_DB = 20.0
"""Past this loss of EIRP the weights are superdirective, and a ratio counts as out of reach."""

_MARGIN_DB = 0.03
_PLACES, _ROUNDS, _STEPS = 12, 14, 200
_NUMBERS_AT_ONCE = 2**21


class Isolation:
    """`fields` (B, N) are toward the aims, and are to be 1. `weights` and `prices` are the optimum with no limit."""

    def __init__(
        self,
        basis: Basis,
        aims: np.ndarray,
        multibeam: Multibeam,
        fields: np.ndarray,
        used: np.ndarray,
        weights: np.ndarray,
        prices: np.ndarray,
    ) -> None:
        self.basis, self.aims, self.multibeam, self.fields, self.used = basis, aims, multibeam, fields, used
        self.free, self.prices, self.least_load = weights, prices, float(squared(weights).sum(0).max())
        theta, phi = polar_angles(aims)
        self.centres = theta * np.exp(1j * phi)
        self._scale = float(np.abs((basis.toward(aims) * weights).sum(1)).mean())
        self._first = self._rows(
            np.array([[*border(c, _PLACES), *border(c, _PLACES // 2) / 2] for c in multibeam.cells])
        )
        self.free_db = self._worst(weights)[0]

    def _rows(self, offsets: np.ndarray) -> np.ndarray:
        return self.basis.toward(toward(self.centres[:, None] + offsets)) / self._scale

    def _worst(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        _, ratios, offsets = worst_in_cells(self.basis, weights, self.centres, self.multibeam)
        return float(decibels(np.nan_to_num(ratios.real, nan=1e30).min())), np.nan_to_num(offsets)

    def holding(self, level_db: float) -> np.ndarray | None:
        """Weights (B, N) that hold the level and are beams still, if the search finds any."""
        if self.free_db >= level_db:
            return self.free
        rows, weights, prices = self._first, self.free, self.prices
        least = 1e-4 * self.least_load / rows[..., 0].size
        tolls = np.full(rows.shape[:2], least)
        for attempt in range(_ROUNDS):
            wanted = 10 ** ((level_db + _MARGIN_DB * (1 + attempt / 4)) / 10)
            if (settled := self._settle(rows, wanted, weights, prices, tolls, least)) is None:
                return None
            weights, prices, tolls = settled
            reached, offsets = self._worst(weights)
            if reached >= level_db:
                return weights if self._are_beams(weights) else None
            rows = np.hstack([rows, self._rows(offsets[:, None])])
            tolls = np.hstack([tolls, least + 0.05 * tolls.max(1, keepdims=True)])
        return None

    def best_below(self, level_db: float) -> float:
        """A level for which `holding` succeeds, within 0.2 dB of one for which it does not."""
        low, high = float(np.floor(100 * self.free_db) / 100), level_db
        while high - low > 0.2:
            middle = round(min((low + high) / 2, low + 15), 2)
            low, high = (low, middle) if self.holding(middle) is None else (middle, high)
        return low

    def _are_beams(self, weights: np.ndarray) -> bool:
        for some in in_stacks(self.basis, len(weights)):
            co, aims = co_polar(self.basis, weights[some]), self.aims[:, some]
            peaks = main_peaks(co, aims)
            if (peaks.power > 1.99 * squared(co.own(peaks.owner, aims))).any() or (
                sidelobes_db(co, peaks, aims) > 0
            ).any():
                return False
        return True

    def _settle(
        self, rows: np.ndarray, wanted: float, weights: np.ndarray, prices: np.ndarray, tolls: np.ndarray, least: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """The weights and both kinds of price, once the places (B, k, N) hold the ratio and no price is idle."""
        steps, before, best = np.full(tolls.shape, 0.5), np.zeros(tolls.shape), None
        lowest, carriers = np.inf, self._powers(rows, weights)[0]
        for _ in range(_STEPS):
            weights = self._cheapest(rows, wanted * tolls, tolls * carriers, prices)
            carriers, interference = self._powers(rows, weights)
            loads = squared(weights).sum(0)
            short, loss = np.log(wanted * interference / squared(carriers) + 1e-30), loads.max() / self.least_load
            if not decibels(prices @ loads / self.least_load) < MOST_LOSS_DB + 3:
                break
            if short.max() < np.log(10) * _MARGIN_DB / 20 and loss < min(lowest, 10 ** (MOST_LOSS_DB / 10)):
                best, lowest = (weights, prices, tolls), loss
                idle = np.sum(tolls * squared(carriers) * np.abs(short))
                if loads.max() + idle < 1.003 * prices @ loads:
                    break
            steps = np.clip(steps * np.where(short * before > 0, 1.25, 0.5), 0.2, 30)
            tolls, before = np.maximum(tolls * np.exp(np.clip(steps * short, -1, 1)), least), short
            prices = prices * np.sqrt(loads / loads.max()) + 1e-14
            prices /= prices.sum()
        return best

    def _powers(self, rows: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each place (B, k): its own beam's field, and the power of the others of that colour."""
        carriers, interference = np.empty(rows.shape[:2], complex), np.empty(rows.shape[:2])
        for group in self.multibeam.groups:
            seen, each = rows[group] @ weights[group].T, np.arange(len(group))
            carriers[group], seen[each, :, each] = seen[each, :, each], 0
            interference[group] = squared(seen).sum(2)
        return carriers, interference

    def _cheapest(self, rows: np.ndarray, tolls: np.ndarray, earnings: np.ndarray, prices: np.ndarray) -> np.ndarray:
        weights, count = np.empty_like(self.free), len(prices)
        for group in self.multibeam.groups:
            priced = rows[group] * np.sqrt(tolls[group])[..., None]
            shared = np.diag(prices) + priced.reshape(-1, count).conj().T @ priced.reshape(-1, count)
            for some in np.array_split(
                np.arange(len(group)), min(len(group) * count**2 // _NUMBERS_AT_ONCE + 1, len(group))
            ):
                beams, used = group[some], self.used[group[some]]
                costs = shared - priced[some].conj().swapaxes(1, 2) @ priced[some]
                sides = np.stack(
                    [self.fields[beams].conj(), np.einsum("bkn,bk->bn", rows[beams].conj(), earnings[beams])], 2
                )
                if not used.all():
                    costs, sides = (
                        np.where(used[:, None] & used[..., None], costs, np.eye(count)),
                        sides * used[..., None],
                    )
                aimed, earned = np.linalg.solve(costs, sides).transpose(2, 0, 1)
                missing = 1 - (self.fields[beams] * earned).sum(1)
                weights[beams] = earned + aimed * (missing / (self.fields[beams] * aimed).sum(1))[:, None]
        return weights
