"""This module solves all the beams together, for the most EIRP that the same amplifiers can give each of them.

An amplifier's load is the sum of the powers that all the beams draw from it. Each beam has a fixed field toward its
aim, and the load of the busiest amplifier is to be least. That problem is convex.

Give each amplifier a price (a Lagrange multiplier), with the prices adding up to 1. Each beam's cheapest weights then
follow in closed form. The search raises the prices of the busier amplifiers until the loads are equal. The total
priced cost is never above the best possible load, so the search knows how close to the optimum it is.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from dishsweep.metrics.cells import Multibeam
from dishsweep.optics.fields.waves import squared
from dishsweep.synthesis.arguments import check_choice, check_number, refuse
from dishsweep.synthesis.cell_search import search_over_cells
from dishsweep.synthesis.isolation import Isolation
from dishsweep.synthesis.method import AT_LEAST, Method, Objective, Solution, WeightSpace

_GAP = 1e-4  # the search ends when the busiest load is within this share of the optimum: 0.0004 dB
_MOST_STEPS = 5000  # this is only a safeguard against a search that does not end
_LEAST_PRICE = 1e-14  # the weights are divided by the prices, so no price may reach zero


@dataclass(frozen=True)
class SharedPower(Method):
    """The method that gives the most EIRP to beams that are all on at once, and share the same amplifiers.

    It solves all the scans together, so `synthesize` needs `multibeam`. Every beam has the same EIRP at its centre,
    apart from its relative level.

    Parameters
    ----------
    c_over_i_db : float, optional
        The least carrier-to-interference ratio in dB, to be held over every cell. If the search cannot hold it, every
        beam has the status "infeasible", and the metric ``best_c_over_i_db`` gives a ratio that it can hold.
    where : {"centre", "edge"}, optional
        Where the EIRP is made largest: at the beams' centres (the metric ``shared_eirp_dbw``), or at the weakest place
        of any cell (``edge_eirp_dbw``).

    Attributes
    ----------
    objective : str
        It is always "eirp".

    Raises
    ------
    ValueError
        If `c_over_i_db` is not a finite number, or `where` is another word.

    Examples
    --------
    Two beams of different colours each serve a square cell.

    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import MaxGain, Multibeam, SharedPower, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> cell = np.radians(2) * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    >>> multibeam = Multibeam(cells=(cell, cell), colours=(0, 1))
    >>> for method in (MaxGain(), SharedPower()):
    ...     beams = synthesize(basis, method, theta=np.radians([-3, 3]), multibeam=multibeam)
    ...     print(f"{beams[0].metrics['shared_eirp_dbw']:.1f} dBW")
    29.8 dBW
    32.4 dBW
    """

    c_over_i_db: float | None = None
    where: Literal["centre", "edge"] = "centre"
    objective: Objective = field(default="eirp", init=False)

    def __post_init__(self) -> None:
        if self.c_over_i_db is not None:
            check_number("c_over_i_db", self.c_over_i_db, "a finite ratio in dB, such as 15")
        check_choice("where", self.where, ("centre", "edge"))

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        refuse("multibeam", None, "a Multibeam, because SharedPower solves all the beams together")

    @property
    def has_limits(self) -> bool:
        return self.c_over_i_db is not None

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        if self.c_over_i_db is None:
            return Solution(weights)
        return Solution(weights, bounds={"c_over_i_db": (AT_LEAST, self.c_over_i_db)})

    def solve_together(
        self, space: WeightSpace, aims: np.ndarray, multibeam: Multibeam, max_ports: int | None
    ) -> list[Solution]:
        """Return a solution for each of the aims (3, B).

        With `max_ports`, each beam uses only so many ports: those with the strongest field toward its aim.
        """
        fields = space.basis.toward(aims) * space.live / multibeam.levels[:, None]
        switched = max_ports is not None
        if max_ports is None:
            max_ports = len(space.live)
        strongest_first = np.argsort(-np.abs(fields), axis=1, kind="stable")
        rank = np.argsort(strongest_first, axis=1)
        used = rank < max_ports
        fields = fields * used / np.abs(fields).max()
        weights, prices = _balance_loads(fields)
        used &= space.live
        found: np.ndarray | None = weights
        if self.c_over_i_db is not None:
            search = Isolation(space.basis, aims, multibeam, fields, used, weights, prices)
            found = search.weights_for(self.c_over_i_db)
        at_edges = self.where == "edge"
        if at_edges or found is None:  # this search may find a C/I that the first one has missed
            start = weights if found is None else found
            found = search_over_cells(space.basis, aims, multibeam, used, start, self.c_over_i_db, at_edges)
        if found is None:
            assert self.c_over_i_db is not None
            metrics = {"best_c_over_i_db": search.best_level_below(self.c_over_i_db)}
            return [Solution(None, "infeasible", metrics=metrics)] * len(fields)
        return [
            replace(self.holding(space, aim, beam_weights), switched=switched)
            for aim, beam_weights in zip(aims.T, found, strict=True)
        ]


def _balance_loads(fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights (B, N) whose busiest amplifier has the least load, and the amplifiers' prices (N,).

    Each row of `fields` (B, N), times that beam's weights, gives 1.
    """
    power = squared(fields)
    prices = np.sqrt(power.sum(0)) + 1e-150
    for _ in range(_MOST_STEPS):
        prices = np.maximum(prices / prices.sum(), _LEAST_PRICE)
        beam_costs = 1 / (power @ (1 / prices))
        loads = beam_costs**2 @ power / prices**2
        if loads.max() < (1 + _GAP) * beam_costs.sum():
            break
        prices = prices * np.sqrt(loads)
    weights = fields.conj() / prices / (power @ (1 / prices))[:, None]
    return weights, prices / prices.sum()
