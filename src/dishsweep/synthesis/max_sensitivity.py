"""This module finds the most G/T that any weights can give."""

from dataclasses import dataclass, field

import numpy as np

from dishsweep.synthesis.max_gain import matched_weights
from dishsweep.synthesis.method import Method, Objective, Solution, WeightSpace


@dataclass(frozen=True)
class MaxSensitivity(Method):
    """The method that gives the most G/T toward the aim. It takes no arguments, but `synthesize` needs a `receiver`.

    Attributes
    ----------
    objective : str
        It is always "sensitivity".

    Notes
    -----
    Let e hold the ports' fields toward the aim, and let R be their noise matrix. G/T is proportional to
    ``|e·a|² / aᴴRa``, and the weights ``a = R⁻¹e*`` make it largest. Only the modes that radiate well are used.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import MaxGain, MaxSensitivity, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> from dishsweep.optics import Receiver
    >>> for method in (MaxGain(), MaxSensitivity()):
    ...     (beam,) = synthesize(basis, method, theta=0, receiver=Receiver(30))
    ...     print(f"{beam.metrics['g_over_t_dbk']:.1f} dB/K")
    11.1 dB/K
    12.6 dB/K
    """

    objective: Objective = field(default="sensitivity", init=False)

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        return Solution(matched_weights(space, space.noise_whitening, aim))

    def solve_all(self, space: WeightSpace, aims: np.ndarray) -> list[Solution]:
        if type(self).solve is not MaxSensitivity.solve:  # a user's subclass has its own way
            return super().solve_all(space, aims)
        return [Solution(weights) for weights in matched_weights(space, space.noise_whitening, aims)]
