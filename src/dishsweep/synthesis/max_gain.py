"""The most gain that any weights can give: the bound for every other method."""

from dataclasses import dataclass

import numpy as np

from dishsweep.synthesis.method import Method, Solution, WeightSpace


@dataclass(frozen=True)
class MaxGain(Method):
    """a = C⁻¹e*, which maximizes |e·a|² / aᴴCa, with C inverted on its well-radiating modes alone."""

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        return Solution(space.whitening @ space.toward(aim).conj())
