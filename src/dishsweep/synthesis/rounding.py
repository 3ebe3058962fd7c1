"""This module searches the hardware's settings for a drive that holds the limits at the least loss.

The search sees a beam through a `Model`, which knows the field in only a few directions. Every such field is linear
in the drive, so a change to one port is judged with one row of a matrix.

1. Round the ideal weights in many ways, and start from the best few.
2. Make the move of one port that lowers the cost most. If there is none, try moves of two ports at once.
3. Repeat step 2 until nothing helps. The cost is the loss in the objective, plus a penalty for the broken limits.
   The penalty starts low, so that the search may cross a limit, and it ends so high that the limits come first.

This is a local search, and its model can miss a lobe. The caller checks the result over the whole pattern.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dishsweep.synthesis.settings import Settings

# These values were found by trial.
_ROUNDINGS = 64
_STARTS = 3
_PENALTIES = (1.0, 4.0, 20.0, 300.0)  # a field of twice its limit costs as much as this many dB of the objective
_MOST_STEPS = 60  # for each penalty
_MOST_MOVES = 600  # a step tries at most so many moves, and then so many pairs of moves
_LEAST_SAVING_DB = 0.001


@dataclass(frozen=True, eq=False)
class Model:
    """This is a quick estimate of one beam's loss and limits.

    The *image* of a drive is `drive @ columns`, where `columns` is (N, M). `judge` takes images (K, M). It returns
    their losses (K,) in dB, and the squared ratios (K, L) of some fields to their limits.
    """

    columns: np.ndarray
    judge: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

    def cost(self, images: np.ndarray, penalty: float) -> np.ndarray:
        """Return the cost (K,) in dB of the images (K, M)."""
        loss_db, power_ratios = self.judge(images)
        excess = np.sqrt(np.maximum(power_ratios, 1)) - 1
        return loss_db + penalty * np.sqrt(np.vecdot(excess, excess))


def best_rounding(model: Model, settings: Settings, weights: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Do steps 1 to 3 for the ideal weights (N,), and return the best drive (N,)."""
    roundings = np.unique(settings.roundings(weights, _ROUNDINGS, random), axis=0)
    costs = model.cost(roundings @ model.columns, _PENALTIES[0])
    drives = roundings[np.argsort(costs, kind="stable")[:_STARTS]]
    for penalty in _PENALTIES:
        drives = np.array([_descend(model, settings, drive, penalty, random) for drive in drives])
    return drives[model.cost(drives @ model.columns, _PENALTIES[-1]).argmin()]


def repaired(model: Model, settings: Settings, drive: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return a drive (N,) near the given one, after the model has learned of more directions."""
    for penalty in _PENALTIES[1:]:
        drive = _descend(model, settings, drive, penalty, random)
    return drive


def _descend(
    model: Model, settings: Settings, drive: np.ndarray, penalty: float, random: np.random.Generator
) -> np.ndarray:
    """Repeat step 2 from a drive (N,), and return the drive at which it ends."""
    all_ports, all_factors = settings.moves
    count = len(drive)
    columns = np.hstack([np.eye(count), model.columns])  # a state is a drive, followed by its image
    state = drive @ columns

    def cheapest(states: np.ndarray) -> tuple[np.ndarray, float]:
        costs = model.cost(states[:, count:], penalty)
        costs[~settings.are_in_range(states[:, :count]) | np.isnan(costs)] = np.inf
        return states[costs.argmin()], float(costs.min())

    _, cost = cheapest(state[None])
    for _ in range(_MOST_STEPS):
        tried = random.permutation(len(all_ports))[:_MOST_MOVES]
        ports = all_ports[tried]
        changes = (state[ports] * (all_factors[tried] - 1))[:, None] * columns[ports]
        moved, moved_cost = cheapest(state + changes)
        if moved_cost > cost - _LEAST_SAVING_DB:
            first, second = random.integers(len(ports), size=(2, _MOST_MOVES))
            differ = ports[first] != ports[second]  # two changes to one port would not add up to a setting
            moved, moved_cost = cheapest(state + changes[first] + changes[second] * differ[:, None])
        if not moved_cost < cost - _LEAST_SAVING_DB:
            break
        state = moved
        cost = moved_cost
    return settings.nearest(state[:count])
