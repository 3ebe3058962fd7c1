"""This module finds the most gain that any weights can give. No other method can give more."""

from dataclasses import dataclass

import numpy as np

from dishsweep.synthesis.method import Method, Solution, WeightSpace


@dataclass(frozen=True)
class MaxGain(Method):
    """The method that gives the most gain toward the aim. It takes no arguments, and it does not limit the sidelobes.

    Notes
    -----
    Let e hold the ports' fields toward the aim, and let C be their overlap matrix. The gain is ``|e·a|² / aᴴCa``, and
    the weights ``a = C⁻¹e*`` make it largest. C is inverted only on the modes that radiate well, so the weights are
    not superdirective.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import MaxGain, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> (beam,) = synthesize(basis, MaxGain(), theta=np.radians(3))
    >>> print(f"{beam.metrics['gain_dbi']:.1f} dBi")
    30.0 dBi
    """

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        return self.solve_all(space, aim[:, None])[0]

    def solve_all(self, space: WeightSpace, aims: np.ndarray) -> list[Solution]:
        return [Solution(weights) for weights in most_gain(space, aims)]


def most_gain(space: WeightSpace, aims: np.ndarray) -> np.ndarray:
    """Return the weights (n, N) of the most gain toward each of the aims (3, n)."""
    return space.toward(aims).conj() @ space.whitening.T
