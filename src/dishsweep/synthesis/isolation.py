"""This module holds a carrier-to-interference ratio (C/I) over every cell, at the least cost in shared EIRP.

There are B beams and N amplifiers. Each beam has a fixed field toward its aim, and the load of the busiest amplifier
is to be least. As in `shared_power.py`, each amplifier has a price (a Lagrange multiplier) for its load. Here, some
places in each cell have a price too. The other beams of that colour pay it for the power that they put there, and
the cell's own beam earns it. With the prices given, the beams do not depend on each other, and the cheapest weights
of each are the solution of one linear system. So the search is for the prices:

1. Start with places on each cell's border, and on a ring halfway to its centre.
2. Find each beam's cheapest weights at the present prices.
3. Raise the price of each place whose C/I is too low, and lower the others. A price's step grows while it keeps
   moving the same way. Shift the amplifiers' prices toward the busiest ones.
4. Repeat from step 2 until every place holds the ratio, and almost nothing is paid for a place or an amplifier that
   has room to spare. Those are the conditions for an optimum.
5. Search each whole cell for its worst place. Stop if all of those hold the ratio. Otherwise add them, and go back
   to step 2.

A lower limit on a beam's own power is not convex, so step 2 replaces that power by its tangent at the last weights.
This is therefore a local search: weights that it returns do hold the ratio, but it may miss others that do.
"""

import numpy as np

from dishsweep.metrics.beam import main_peaks, sidelobes_db
from dishsweep.metrics.cells import Multibeam, border, co_polar, directions_of, worst_in_cells
from dishsweep.optics.basis import Basis, in_stacks
from dishsweep.optics.fields.directions import polar_angles
from dishsweep.optics.fields.waves import decibels, squared

MOST_LOSS_DB = 20.0
"""A ratio that costs more EIRP than this counts as out of reach, because the weights are then superdirective."""

_HIGHEST_TOP = 1.99
"""A beam's top may have this many times the power toward its aim. It is just under 2, where a beam counts as lost."""

_NUMBERS_AT_ONCE = 2**21  # the linear systems that are solved together hold about so many complex numbers: 32 MiB

# These values were found by trial. They steer the search; step 5 decides whether the ratio holds.
_BORDER_PLACES = 12  # the places on each cell's border at the start; the inner ring has half as many
_MOST_ROUNDS = 14  # of steps 2 to 5
_MOST_STEPS = 200  # of steps 2 and 3, in each round
_MARGIN_DB = 0.03  # the places aim this far above the ratio, and a quarter of it farther in each round
_LEAST_PRICE = 1e-4  # at their lowest, the places' prices add up to this share of the busiest load, before any C/I
_MOST_PRICE = 1e8  # the prices are running away if one place earns this many times the busiest load
_NEW_PRICE = 0.05  # a new place starts at this share of the highest price in its cell
_OPTIMAL_WITHIN = 1.003  # step 4 ends when the load is within this factor of the priced load: 0.013 dB
_FIRST_STEP = 0.5  # the logarithm of a price moves by its step times the logarithm of the shortfall
_STEP_GROWTH = 1.25
_STEP_CUT = 0.5
_STEP_RANGE = (0.2, 30)
_LEVEL_RESOLUTION_DB = 0.2  # the best level that can be held is found to within this
_MOST_LEVEL_STEP_DB = 15  # that search tries no level farther than this above one that it has held


class Isolation:
    """This is the search for weights that hold a C/I, for one set of beams.

    `aims` is (3, B). The rows `fields` (B, N) give each beam's field toward its aim, which is to be 1. `used` (B, N)
    is True where a beam may use a port. `weights` (B, N) and `amplifier_prices` (N,) are the optimum without C/I.
    """

    def __init__(
        self,
        basis: Basis,
        aims: np.ndarray,
        multibeam: Multibeam,
        fields: np.ndarray,
        used: np.ndarray,
        weights: np.ndarray,
        amplifier_prices: np.ndarray,
    ) -> None:
        self.basis = basis
        self.aims = aims
        self.multibeam = multibeam
        self.fields = fields
        self.used = used
        self.unlimited_weights = weights
        self.unlimited_prices = amplifier_prices
        self.unlimited_load = float(squared(weights).sum(0).max())
        theta, phi = polar_angles(aims)
        self.centres = theta * np.exp(1j * phi)
        self._mean_field = float(np.abs((basis.toward(aims) * weights).sum(1)).mean())
        self._first_rows = self._rows_at(np.array([first_places(cell) for cell in multibeam.cells]))
        self.unlimited_db, _ = self._worst_places(weights)

    def weights_for(self, level_db: float) -> np.ndarray | None:
        """Return weights (B, N) that hold this C/I and still form proper beams, or None if the search finds none."""
        if self.unlimited_db >= level_db:
            return self.unlimited_weights
        rows = self._first_rows
        weights = self.unlimited_weights
        amplifier_prices = self.unlimited_prices
        least_price = _LEAST_PRICE * self.unlimited_load / rows[..., 0].size
        place_prices = np.full(rows.shape[:2], least_price)
        for attempt in range(_MOST_ROUNDS):
            wanted_ratio = 10 ** ((level_db + _MARGIN_DB * (1 + attempt / 4)) / 10)
            settled = self._settle_prices(rows, wanted_ratio, weights, amplifier_prices, place_prices, least_price)
            if settled is None:
                return None
            weights, amplifier_prices, place_prices = settled
            reached_db, offsets = self._worst_places(weights)
            if reached_db >= level_db:
                return weights if are_beams(self.basis, self.aims, weights) else None
            rows = np.hstack([rows, self._rows_at(offsets[:, None])])
            new_prices = least_price + _NEW_PRICE * place_prices.max(1, keepdims=True)
            place_prices = np.hstack([place_prices, new_prices])
        return None

    def best_level_below(self, level_db: float) -> float:
        """Return a C/I in dB for which `weights_for` succeeds, within 0.2 dB of one for which it fails."""
        held = float(np.floor(100 * self.unlimited_db) / 100)
        failed = level_db
        while failed - held > _LEVEL_RESOLUTION_DB:
            middle = round(min((held + failed) / 2, held + _MOST_LEVEL_STEP_DB), 2)
            if self.weights_for(middle) is None:
                failed = middle
            else:
                held = middle
        return held

    def _rows_at(self, offsets: np.ndarray) -> np.ndarray:
        """Return the rows (B, k, N) that give the field at k places in each cell. `offsets` is (B, k), in radians."""
        return self.basis.toward(directions_of(self.centres[:, None] + offsets)) / self._mean_field

    def _worst_places(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the lowest C/I of all in dB, and the offset (B,) of each cell's worst place from its centre."""
        _, ratios, offsets = worst_in_cells(self.basis, weights, self.centres, self.multibeam)
        ratios = np.nan_to_num(ratios.real, nan=1e30)  # a beam that is alone in its colour has no interference
        return float(decibels(ratios.min())), np.nan_to_num(offsets)

    def _settle_prices(
        self,
        rows: np.ndarray,
        wanted_ratio: float,
        weights: np.ndarray,
        amplifier_prices: np.ndarray,
        place_prices: np.ndarray,
        least_price: float,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """Do steps 2 to 4 for the places whose `rows` (B, k, N) are given.

        Return the best weights (B, N) that held the ratio there, with their amplifier prices (N,) and place prices
        (B, k). Return None if no weights held it.
        """
        steps = np.full(place_prices.shape, _FIRST_STEP)
        last_shortfall = np.zeros(place_prices.shape)
        best = None
        lowest_loss = np.inf
        carriers, _ = self._carriers_and_interference(rows, weights)
        for _ in range(_MOST_STEPS):
            # Where the weights cannot help a place, as with one port for a beam, its price rises and the load does not.
            if (place_prices * squared(carriers)).max() > _MOST_PRICE * self.unlimited_load:
                break
            try:
                weights = self._cheapest(rows, wanted_ratio * place_prices, place_prices * carriers, amplifier_prices)
            except np.linalg.LinAlgError:  # the places' prices are so high that the amplifiers' are lost in rounding
                break
            carriers, interference = self._carriers_and_interference(rows, weights)
            shortfall = np.log(wanted_ratio * interference / squared(carriers) + 1e-30)  # above 0 where C/I is too low
            loads = squared(weights).sum(0)
            loss = loads.max() / self.unlimited_load
            priced_loss_db = decibels(amplifier_prices @ loads / self.unlimited_load)
            if not priced_loss_db < MOST_LOSS_DB + 3:  # the prices are running away; this form also catches NaN
                break
            within_half_margin = shortfall.max() < np.log(10) * _MARGIN_DB / 20
            if within_half_margin and loss < min(lowest_loss, 10 ** (MOST_LOSS_DB / 10)):
                best = (weights, amplifier_prices, place_prices)
                lowest_loss = loss
                paid_for_nothing = np.sum(place_prices * squared(carriers) * np.abs(shortfall))
                if loads.max() + paid_for_nothing < _OPTIMAL_WITHIN * amplifier_prices @ loads:
                    break
            same_way = shortfall * last_shortfall > 0
            steps = np.clip(steps * np.where(same_way, _STEP_GROWTH, _STEP_CUT), *_STEP_RANGE)
            place_prices = np.maximum(place_prices * np.exp(np.clip(steps * shortfall, -1, 1)), least_price)
            last_shortfall = shortfall
            amplifier_prices = amplifier_prices * np.sqrt(loads / loads.max()) + 1e-14
            amplifier_prices /= amplifier_prices.sum()
        return best

    def _carriers_and_interference(self, rows: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return, at each place (B, k), the field of the cell's own beam and the power of the others of its colour."""
        carriers = np.empty(rows.shape[:2], complex)
        interference = np.empty(rows.shape[:2])
        for group in self.multibeam.groups:
            fields = rows[group] @ weights[group].T  # (cell, place, beam)
            own = np.arange(len(group))
            carriers[group] = fields[own, :, own]
            fields[own, :, own] = 0
            interference[group] = squared(fields).sum(2)
        return carriers, interference

    def _cheapest(
        self, rows: np.ndarray, charges: np.ndarray, earnings: np.ndarray, amplifier_prices: np.ndarray
    ) -> np.ndarray:
        """Return the weights (B, N) that cost each beam least, with a field of 1 toward its aim.

        A beam pays for its load on each amplifier, and pays `charges` (B, k) for its power in the other cells of its
        colour. For its field F at a place in its own cell it earns 2 Re(F·conj(earnings)), where `earnings` is (B, k).
        """
        weights = np.empty_like(self.unlimited_weights)
        ports = len(amplifier_prices)
        for group in self.multibeam.groups:
            charged_rows = rows[group] * np.sqrt(charges[group])[..., None]
            all_rows = charged_rows.reshape(-1, ports)
            colour_cost = np.diag(amplifier_prices) + all_rows.conj().T @ all_rows
            batch_count = min(len(group) * ports**2 // _NUMBERS_AT_ONCE + 1, len(group))
            for batch in np.array_split(np.arange(len(group)), batch_count):
                beams = group[batch]
                # A beam pays nothing in its own cell.
                costs = colour_cost - charged_rows[batch].conj().swapaxes(1, 2) @ charged_rows[batch]
                rewards = np.einsum("bkn,bk->bn", rows[beams].conj(), earnings[beams])
                right_sides = np.stack([self.fields[beams].conj(), rewards], 2)
                used = self.used[beams]
                if not used.all():  # give each port that is switched off the equation "weight = 0"
                    costs = np.where(used[:, None] & used[..., None], costs, np.eye(ports))
                    right_sides = right_sides * used[..., None]
                aimed, earning = np.linalg.solve(costs, right_sides).transpose(2, 0, 1)
                # Add as much of the cheapest aimed weights as brings the field toward the aim to 1.
                missing = 1 - (self.fields[beams] * earning).sum(1)
                weights[beams] = earning + aimed * (missing / (self.fields[beams] * aimed).sum(1))[:, None]
        return weights


def first_places(cell: np.ndarray) -> np.ndarray:
    """Return places on a cell's border and on a ring halfway to its centre, as offsets x + jy in radians."""
    return np.concatenate([border(cell, _BORDER_PLACES), border(cell, _BORDER_PLACES // 2) / 2])


def are_beams(basis: Basis, aims: np.ndarray, weights: np.ndarray) -> bool:
    """Return whether every beam has its aim within its half-power contour, and no lobe above its top."""
    for stack in in_stacks(basis, len(weights)):
        co = co_polar(basis, weights[stack])
        tops = main_peaks(co, aims[:, stack])
        if (tops.power > _HIGHEST_TOP * squared(co.own(tops.owner, aims[:, stack]))).any():
            return False
        if (sidelobes_db(co, tops, aims[:, stack]) > 0).any():
            return False
    return True
