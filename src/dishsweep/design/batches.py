"""How a method's scans are split into tasks, and the key of each task's result."""

import numpy as np

from dishsweep.design.keys import digest
from dishsweep.design.recipe import Recipe

_QUICK = ("least_squares", "max_gain", "max_sensitivity", "fixed")
_MOST_BATCHES = 128  # in a plane, to bound the number of files


class Batches:
    """The batches of the method whose hash is `key`. They are the same in every plane, whatever planes there are."""

    def __init__(self, recipe: Recipe, key: str, scans: np.ndarray) -> None:
        self.recipe, self.key, self.scans, method = recipe, key, scans, recipe.method
        quick = method.method in _QUICK and method.monte_carlo is method.max_elements is None
        count = min(-(-len(scans) // (128 if quick else 16)), _MOST_BATCHES)
        count = count if recipe.multibeam is None else 1  # beams that are on at once are measured together
        self.size = -(-len(scans) // count)
        self.rows = [slice(start, min(start + self.size, len(scans))) for start in range(0, len(scans), self.size)]
        self._scan_keys = [digest(scans[rows].tolist()) for rows in self.rows]

    def keys(self, plane_key: str) -> list[str]:
        return [digest(plane_key, self.key, scans) for scans in self._scan_keys]
