"""Weights that are given, and only judged."""

from dataclasses import dataclass

import numpy as np

from dishsweep.synthesis.method import Method, Solution, WeightSpace


@dataclass(frozen=True)
class Fixed(Method):
    """One weight for each element, whatever the aim. The elements of a channel must have the same."""

    weights: tuple[complex, ...]

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        columns, given = space.basis.at_elements(np.eye(len(space.basis))), np.array(self.weights, complex)
        if given.shape != columns.shape[1:] or not given.any():
            raise ValueError(f"give a weight for each of the {columns.shape[1]} elements, not all zero")
        if np.abs((weights := columns @ given) @ columns - given).max() > 1e-4 * np.abs(given).max():
            raise ValueError("the elements of a channel have different weights")
        return Solution(weights)
