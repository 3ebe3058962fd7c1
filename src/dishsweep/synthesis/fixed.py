"""This module passes on weights that the user gives, so that they are measured like any others."""

from dataclasses import dataclass

import numpy as np

from dishsweep.synthesis.arguments import as_array, refuse
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.method import Method, Solution, WeightSpace

_SAME_WITHIN = 1e-4  # two weights count as equal within this share of the strongest, as in the config's own check


@dataclass(frozen=True)
class Fixed(Method):
    """The method that uses the given weights for every scan, so that they are only measured.

    Parameters
    ----------
    weights : sequence of complex, shape (elements,)
        One weight for each element, at any scale. The elements of one channel must have the same weight.

    Raises
    ------
    ValueError
        If the weights are not a sequence of finite numbers. `synthesize` also refuses them if they are all zero, or
        do not suit the array.

    Examples
    --------
    Drive the central element alone.

    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import Fixed, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> (beam,) = synthesize(basis, Fixed((0, 0, 0, 0, 1, 0, 0, 0, 0)), theta=0)
    >>> print(f"{beam.metrics['gain_dbi']:.1f} dBi")
    30.4 dBi
    """

    weights: tuple[complex, ...]

    def __post_init__(self) -> None:
        # Weights that are all zero pass here, so that the config's check can refuse them with their file and line.
        allowed = "a sequence of finite complex numbers, one for each element"
        given = as_array("weights", self.weights, complex, allowed)
        if given.ndim != 1 or not np.isfinite(given).all():
            refuse("weights", self.weights, allowed)

    def check_use(self, space: WeightSpace, aims: np.ndarray, hardware: Hardware) -> None:
        magnitudes = np.abs(self._port_weights(space))
        driven = np.count_nonzero(magnitudes > _SAME_WITHIN * magnitudes.max())
        if hardware.max_elements is not None and hardware.max_elements < driven:
            refuse("max_elements", hardware.max_elements, f"None or at least {driven}, which the fixed weights drive")

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        return Solution(self._port_weights(space))

    def _port_weights(self, space: WeightSpace) -> np.ndarray:
        """Return the ports' weights (N,) that give the elements theirs."""
        divider = space.basis.at_elements(np.eye(len(space.basis)))  # (N, elements)
        elements = divider.shape[1]
        given = np.array(self.weights, complex)
        if given.shape != (elements,) or not given.any():
            refuse("weights", self.weights, f"one weight for each of the {elements} elements, not all zero")
        weights = divider @ given
        if np.abs(weights @ divider - given).max() > _SAME_WITHIN * np.abs(given).max():
            refuse("weights", self.weights, "equal for all the elements of a channel")
        return weights
