"""The basis of one plane: every element's pattern, and the power that any weights radiate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.feed.ports import ROUNDING, accepted_power, passive_level
from dishsweep.optics.fields.pattern import CO, Grid, Pattern
from dishsweep.optics.power.noise import Noise, Receiver
from dishsweep.optics.power.radiated import overlap_matrix, quadratic
from dishsweep.optics.power.spillover import ground_matrix, positive, spillover_matrix
from dishsweep.optics.radiation.sampling import Sampling
from dishsweep.optics.radiation.solver import Solver, converge
from dishsweep.optics.radiation.targets import targets_of

_SAMPLES_AT_ONCE = 2**19


@dataclass(frozen=True, eq=False)
class Basis:
    """patterns: (element, co or cross, ...). overlap: C (N, N); weights a radiate aᴴCa.

    accuracy_reached_db: the error that the convergence check saw, relative to an element's peak.
    """

    antenna: Antenna
    sampling: Sampling
    patterns: Pattern
    overlap: np.ndarray
    accuracy_reached_db: float

    def __len__(self) -> int:
        return len(self.overlap)

    @property
    def grid(self) -> Grid:
        return self.sampling.grid

    @cached_property
    def kappa(self) -> float:
        """κ: the incident waves a give the field √κ e·a, and radiate κ aᴴCa of their power Σ|a|²."""
        array = self.antenna.array
        return passive_level(self.overlap, array.scattering, array.centre_model.stated_level)

    @property
    def scattering(self) -> np.ndarray | None:
        """S, if it is known."""
        return self.antenna.array.scattering

    @cached_property
    def spillover(self) -> np.ndarray:
        """(N, N): of the power aᴴCa, aᴴ·spillover·a misses the dish."""
        return spillover_matrix(self.antenna, self.overlap)

    def noise(self, receiver: Receiver) -> Noise:
        """The matrices whose sum R gives the weights a the system temperature aᴴRa / aᴴ(κC)a."""
        ground = self.kappa * ground_matrix(self.antenna, self.spillover, receiver.zenith)
        radiated, lost = self.kappa * self.overlap, np.zeros_like(self.overlap)
        if self.scattering is not None and self.antenna.array.centre_model.stated_level:
            lost = positive(accepted_power(self.scattering, len(self)) - radiated)
            lost *= np.linalg.norm(lost, 2) > ROUNDING / 2  # a lossless array's files differ by less
        amplifiers = receiver.amplifiers(self.scattering, len(self))
        return Noise(
            receiver.ground_k * ground, receiver.sky_k * (radiated - ground), amplifiers, receiver.array_k * lost
        )

    def at_elements(self, weights: np.ndarray) -> np.ndarray:
        """The waves (..., elements) that these weights send to the elements."""
        return weights

    def normalized(self, weights: np.ndarray) -> np.ndarray:
        """The weights (..., N) scaled to radiate unit power."""
        return weights / np.sqrt(quadratic(self.overlap, weights))[..., None]

    def beam(self, weights: np.ndarray) -> Pattern:
        """The co- and cross-polar pattern of the weights (N,), with |field|² as gain over radiated power."""
        return self.field_of(self.normalized(np.asarray(weights)))

    def field_of(self, weights: np.ndarray) -> Pattern:
        """The same for weights (..., N) as they are."""
        samples = self.patterns.samples
        flat = weights.astype(samples.dtype) @ samples.reshape(len(self), -1)
        return Pattern(self.grid, flat.reshape(weights.shape[:-1] + samples.shape[1:]))

    def toward(self, directions: np.ndarray, polarization: int = CO) -> np.ndarray:
        """The rows (..., N) that give one polarization's field toward directions (3, ...) from the weights."""
        return np.moveaxis(self.patterns[:, polarization].at(directions), 0, -1)

    def targets(self, aims: np.ndarray, taper_db: float | None = None) -> Pattern:
        """The co-polar beams (n, ...) of one element at the focus, steered toward `aims` (3, n).

        With `taper_db`, that element is an ideal feed of this edge taper. The beams have a grid of their own.
        """
        return targets_of(self.antenna, self.grid.field_of_view, self.sampling.accuracy_db, taper_db).toward(aims)


def in_stacks(basis: Basis, count: int) -> list[slice]:
    """Runs of `count` beams, each few enough to hold their patterns at once."""
    step = int(np.clip(_SAMPLES_AT_ONCE // basis.grid.count**2, 1, 64))
    return [slice(start, start + step) for start in range(0, count, step)]


def compute_basis(antenna: Antenna, field_of_view: float, accuracy_db: float = -80.0) -> Basis:
    """The basis within `field_of_view` radians of the boresight, computed in this process."""
    if not 0 < field_of_view <= np.pi / 2:
        raise ValueError("field_of_view is a half-angle in radians, above 0 and at most π/2")
    sampling, reached = converge(antenna, field_of_view, accuracy_db)
    patterns = Solver(antenna, sampling).patterns()
    return Basis(antenna, sampling, patterns, overlap_matrix(antenna.array), reached)
