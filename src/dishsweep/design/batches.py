"""This module splits a method's scans into batches, one for each task, and gives the key of each batch's result."""

import math

import numpy as np

from dishsweep.config.methods import MethodConfig
from dishsweep.design.keys import digest
from dishsweep.design.recipe import Recipe

_QUICK_METHODS = ("least_squares", "max_gain", "max_sensitivity", "fixed")  # These need no iterative search.
# A batch holds up to this many scans. The sizes are chosen, and a change to them changes the keys of the batches.
_QUICK_BATCH_SIZE = 512
_LIMITED_BATCH_SIZE = 32  # A batch's limited beams are solved side by side, which is quicker with more of them.
_SLOW_BATCH_SIZE = 16
_MOST_BATCHES = 128  # Batches grow beyond those sizes if a plane would have more, to limit the number of files.


class Batches:
    """These are the batches of one method, whose hash is `key`. `scans` (n, 2) are θ and φ in degrees.

    `rows` has a slice of the scans for each batch. The batches are the same in every plane.
    """

    def __init__(self, recipe: Recipe, key: str, scans: np.ndarray) -> None:
        self.recipe = recipe
        self.key = key
        self.scans = scans
        self.size = math.ceil(len(scans) / _batch_count(recipe, len(scans)))
        self.rows = [slice(start, min(start + self.size, len(scans))) for start in range(0, len(scans), self.size)]
        self._scan_keys = [digest(scans[rows].tolist()) for rows in self.rows]

    def keys(self, plane_key: str) -> list[str]:
        """Return the key of each batch in the plane whose key is `plane_key`."""
        return [digest(plane_key, self.key, scan_key) for scan_key in self._scan_keys]


def _batch_count(recipe: Recipe, scan_count: int) -> int:
    if recipe.multibeam is not None or recipe.surveys_the_sky:
        return 1  # Beams that are on at once, or that share the sky, must be measured together.
    return min(math.ceil(scan_count / _batch_size(recipe.method)), _MOST_BATCHES)


def _batch_size(method: MethodConfig) -> int:
    if method.monte_carlo is not None or method.max_elements is not None:
        return _SLOW_BATCH_SIZE
    if method.method in _QUICK_METHODS:
        return _QUICK_BATCH_SIZE
    if method.method == "constrained" and not method.hardware().rounds:
        return _LIMITED_BATCH_SIZE
    return _SLOW_BATCH_SIZE
