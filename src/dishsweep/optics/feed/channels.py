"""This module gives a basis as its amplifiers see it: with elements tied into channels, or with only some in use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.optics.basis import Basis
from dishsweep.optics.feed.array import Channels, checked_channels
from dishsweep.optics.power.noise import Noise, Receiver


def divider(channels: Channels, count: int) -> np.ndarray:
    """Return the matrix (elements, channels) that shares each channel's wave equally among its elements.

    Its columns are orthonormal. An element that is in no channel gets a channel of its own, after those listed.
    """
    channels = checked_channels(channels, count)
    tied = {element for channel in channels for element in channel}
    single = [(element,) for element in range(count) if element not in tied]
    all_channels = [*channels, *single]
    matrix = np.zeros((count, len(all_channels)))
    for column, channel in enumerate(all_channels):
        matrix[list(channel), column] = len(channel) ** -0.5
    return matrix


@dataclass(frozen=True, eq=False)
class Divided(Basis):
    """This is the `whole` basis of N elements, driven from K inputs through the real matrix `columns` (N, K).

    If `tied` is true, the amplifiers are at the K inputs. Otherwise each element keeps its own amplifier.
    """

    whole: Basis
    columns: np.ndarray
    tied: bool

    @classmethod
    def of(cls, whole: Basis, columns: np.ndarray, tied: bool) -> "Divided":
        """Return the basis of the K inputs."""
        patterns = whole.field_of(columns.T)
        overlap = columns.T @ whole.overlap @ columns
        return cls(whole.antenna, whole.sampling, patterns, overlap, whole.accuracy_reached_db, whole, columns, tied)

    @cached_property
    def kappa(self) -> float:
        return self.whole.kappa

    @property
    def scattering(self) -> np.ndarray | None:
        """Return the matrix from the K inputs to the waves that come back to the amplifiers, if S is known."""
        scattering = self.whole.scattering
        if scattering is None:
            return None
        if self.tied:
            return self._at_inputs(scattering)
        return scattering @ self.columns

    @cached_property
    def spillover(self) -> np.ndarray:
        return self._at_inputs(self.whole.spillover)

    def at_elements(self, weights: np.ndarray) -> np.ndarray:
        """Return the waves (..., N) that the weights (..., K) send to the elements."""
        return self.whole.at_elements(weights @ self.columns.T)

    def noise(self, receiver: Receiver) -> Noise:
        """Return the noise matrices (K, K) at the inputs.

        A divider's resistors absorb the part of the reflected waves that differs between its elements. They add noise
        at the temperature of the array.
        """
        noise = self.whole.noise(receiver)
        amplifiers = self._at_inputs(noise.receiver)
        loss = self._at_inputs(noise.loss)
        scattering = self.whole.scattering
        if self.tied and scattering is not None:
            input_scattering = self._at_inputs(scattering)
            amplifiers = receiver.amplifiers(input_scattering, len(self))
            reflected_by_elements = self._at_inputs(scattering.conj().T @ scattering)
            returned_to_inputs = input_scattering.conj().T @ input_scattering
            loss += receiver.array_k * (reflected_by_elements - returned_to_inputs)
        return Noise(self._at_inputs(noise.ground), self._at_inputs(noise.sky), amplifiers, loss)

    def _at_inputs(self, matrix: np.ndarray) -> np.ndarray:
        """Turn a matrix (N, N) of the elements into the matrix (K, K) of the inputs."""
        return self.columns.T @ matrix @ self.columns
