"""This module interpolates a band-limited field between evenly spaced samples, from the nearest samples only.

The weights are a sinc function under a Kaiser window. Because they are local, the error is a share of the field
nearby. A main beam therefore does not disturb a far sidelobe, and a kink in a feed's pattern disturbs only the
directions beside it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy import sparse

SAMPLES_PER_LOBE = 1.6
"""The samples are this many times closer than the narrowest lobe is wide. One sample to a lobe is the Nyquist rate."""

_TAPS = 12
"""A value comes from this many samples. Its error is then about exp(-π (1 - 1/1.6) × 12/2), which is -61 dB."""

_KAISER_BETA = np.pi * (1 - 1 / SAMPLES_PER_LOBE) * _TAPS / 2


@dataclass(frozen=True)
class HalfTurn:
    """These angles run evenly from just below -π/2 to just above π/2. The narrowest lobe is `resolution` wide."""

    resolution: float

    @property
    def step(self) -> float:
        """Return the angle between two samples, in radians."""
        return self.resolution / SAMPLES_PER_LOBE

    @cached_property
    def angles(self) -> np.ndarray:
        """Return the angles (count,) in radians. They come in pairs ±."""
        each_side = math.ceil(np.pi / 2 / self.step) + _TAPS // 2 + 1
        return self.step * (np.arange(-each_side, each_side) + 0.5)

    def taps(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices and the weights, each (P, taps), of the samples that give the field at angles (P,)."""
        from scipy import special

        place = (angles - self.angles[0]) / self.step
        indices = np.floor(place).astype(int)[:, None] + np.arange(1 - _TAPS // 2, 1 + _TAPS // 2)
        distance = place[:, None] - indices
        window = special.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (2 * distance / _TAPS) ** 2, 0)))
        weights = np.sinc(distance) * window / special.i0(_KAISER_BETA)
        return indices, weights.astype(np.float32)

    def interpolator(self, angles: np.ndarray) -> "sparse.csr_array":
        """Return the matrix (P, count) that interpolates from the samples to the angles (P,)."""
        from scipy import sparse

        indices, weights = self.taps(angles)
        row_starts = _TAPS * np.arange(len(angles) + 1)
        return sparse.csr_array((weights.ravel(), indices.ravel(), row_starts), (len(angles), len(self.angles)))
