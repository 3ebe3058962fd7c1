"""All the beams together, for the most EIRP that the same amplifiers can give each of them.

Each beam has its field fixed at its centre, and the busiest amplifier's load is least. That is convex. Given a price
for each amplifier, every beam's cheapest weights follow in closed form, and the prices are right when the loads that
they bring are equal. The priced cost is a bound from below, so the search knows when it is done.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from dishsweep.metrics.cells import Multibeam
from dishsweep.optics.fields.waves import squared
from dishsweep.synthesis.isolation import Isolation
from dishsweep.synthesis.method import Method, Objective, Solution, WeightSpace

_GAP = 1e-4  # of the load: 0.0004 dB
_MOST_STEPS = 5000


@dataclass(frozen=True)
class SharedPower(Method):
    """It needs `multibeam`. c_over_i_db: to hold over every cell."""

    c_over_i_db: float | None = None
    objective: Objective = field(default="eirp", init=False)

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        raise ValueError("shared_power solves all the beams together, so it needs multibeam")

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        return Solution(weights, bounds={} if self.c_over_i_db is None else {"c_over_i_db": (1, self.c_over_i_db)})

    def solve_together(
        self, space: WeightSpace, aims: np.ndarray, multibeam: Multibeam, most: int | None
    ) -> list[Solution]:
        """With `most`, each beam uses only so many ports: those with the strongest field toward it."""
        fields = space.basis.toward(aims) * space.live / multibeam.levels[:, None]
        used = np.argsort(np.argsort(-np.abs(fields), axis=1, kind="stable"), axis=1) < (most or len(space.live))
        fields = fields * used / np.abs(fields).max()
        weights, prices = _balanced(fields)
        if self.c_over_i_db is not None:
            search = Isolation(space.basis, aims, multibeam, fields, used & space.live, weights, prices)
            if (held := search.holding(self.c_over_i_db)) is None:
                best = {"best_c_over_i_db": search.best_below(self.c_over_i_db)}
                return [Solution(None, "infeasible", metrics=best)] * len(fields)
            weights = held
        return [replace(self.holding(space, aims[:, 0], one), switched=most is not None) for one in weights]


def _balanced(fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights (B, N) with fields·weights = 1 in each row, and the amplifiers' prices (N,)."""
    power = squared(fields)
    prices = np.sqrt(power.sum(0)) + 1e-150
    for _ in range(_MOST_STEPS):
        prices = np.maximum(prices / prices.sum(), 1e-14)
        costs = 1 / (power @ (1 / prices))
        loads = costs**2 @ power / prices**2
        if loads.max() < (1 + _GAP) * costs.sum():
            break
        prices = prices * np.sqrt(loads)
    return fields.conj() / prices / (power @ (1 / prices))[:, None], prices / prices.sum()
