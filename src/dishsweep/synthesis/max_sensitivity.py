"""The most G/T that any weights can give."""

from dataclasses import dataclass, field

import numpy as np

from dishsweep.synthesis.method import Method, Objective, Solution, WeightSpace


@dataclass(frozen=True)
class MaxSensitivity(Method):
    """a = R⁻¹e*, which maximizes |e·a|² / aᴴRa, on the well-radiating modes alone. It needs a receiver."""

    objective: Objective = field(default="sensitivity", init=False)

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        return Solution(space.noise_whitening @ (space.basis.toward(aim) @ space.noise_whitening).conj())
