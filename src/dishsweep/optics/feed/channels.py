"""A basis as its amplifiers see it: through dividers that tie elements into channels, or with only some in use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.optics.basis import Basis
from dishsweep.optics.power.noise import Noise, Receiver

Channels = tuple[tuple[int, ...], ...]


def divider(channels: Channels, count: int) -> np.ndarray:
    """Orthonormal columns (elements, channels). An element in no channel is one of its own, after those listed."""
    tied = [element for channel in channels for element in channel]
    if len(set(tied)) < len(tied) or not all(channels) or not set(tied) <= set(range(count)):
        raise ValueError("an element may be in one channel only, and elements count from 0")
    every = [*channels, *((element,) for element in sorted(set(range(count)) - set(tied)))]
    matrix = np.zeros((count, len(every)))
    for column, channel in enumerate(every):
        matrix[list(channel), column] = len(channel) ** -0.5
    return matrix


@dataclass(frozen=True, eq=False)
class Divided(Basis):
    """The `whole` basis driven through `columns` (N, K). With `tied`, the amplifiers are at the K inputs."""

    whole: Basis
    columns: np.ndarray
    tied: bool

    @classmethod
    def of(cls, whole: Basis, columns: np.ndarray, tied: bool) -> "Divided":
        patterns, overlap = whole.field_of(columns.T), columns.T @ whole.overlap @ columns
        return cls(whole.antenna, whole.sampling, patterns, overlap, whole.accuracy_reached_db, whole, columns, tied)

    @cached_property
    def kappa(self) -> float:
        return self.whole.kappa

    @property
    def scattering(self) -> np.ndarray | None:
        if (whole := self.whole.scattering) is None:
            return None
        return self._through(whole) if self.tied else whole @ self.columns

    @cached_property
    def spillover(self) -> np.ndarray:
        return self._through(self.whole.spillover)

    def at_elements(self, weights: np.ndarray) -> np.ndarray:
        return self.whole.at_elements(weights @ self.columns.T)

    def noise(self, receiver: Receiver) -> Noise:
        """A divider's resistors take what the elements send back unevenly, and are as warm as the array."""
        ground, sky, amplifiers, loss = map(self._through, vars(self.whole.noise(receiver)).values())
        if self.tied and (whole := self.whole.scattering) is not None:
            own = self._through(whole)
            amplifiers = receiver.amplifiers(own, len(self))
            loss += receiver.array_k * (self._through(whole.conj().T @ whole) - own.conj().T @ own)
        return Noise(ground, sky, amplifiers, loss)

    def _through(self, matrix: np.ndarray) -> np.ndarray:
        return self.columns.T @ matrix @ self.columns
