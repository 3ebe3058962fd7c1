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
        return Solution(matched_weights(space, space.whitening, aim))

    def solve_all(self, space: WeightSpace, aims: np.ndarray) -> list[Solution]:
        if type(self).solve is not MaxGain.solve:  # a user's subclass has its own way
            return super().solve_all(space, aims)
        return [Solution(weights) for weights in matched_weights(space, space.whitening, aims)]


def matched_weights(space: WeightSpace, whitening: np.ndarray, aims: np.ndarray) -> np.ndarray:
    """Return the weights (..., N) of the most field toward the aims (3, ...), for the cost that `whitening` whitens."""
    return (space.basis.toward(aims) @ whitening).conj() @ whitening.T
