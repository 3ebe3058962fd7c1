"""What every synthesis method provides, and the weights among which it chooses."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.mask import Mask
from dishsweep.optics.basis import Basis
from dishsweep.optics.feed.channels import Divided
from dishsweep.optics.fields.pattern import CO
from dishsweep.optics.power.radiated import quadratic
from dishsweep.synthesis.constraints import Constraints

Objective = Literal["gain", "eirp", "sensitivity"]

SYNTHESIS_VERSION = 2
"""Part of every stored beam's key. Raise it with any change that moves weights or metrics."""

WEAKEST_MODE = 1e-4
"""Excitations that radiate less than this share of what the strongest does are superdirective, and unused."""


@dataclass(frozen=True, eq=False)
class WeightSpace:
    """The weights that a basis offers when only its `live` ports (a mask, N) work.

    noise: R (N, N), if there is a receiver. envelope: the mask, if there is one.
    """

    basis: Basis
    live: np.ndarray
    noise: np.ndarray | None = None
    mask: Mask = ()

    def only(self, ports: np.ndarray) -> "WeightSpace":
        """Of some of the live ports, by their indices."""
        basis = Divided.of(self.basis, np.eye(len(self.live))[:, ports], tied=False)
        noise = None if self.noise is None else self.noise[np.ix_(ports, ports)]
        return replace(self, basis=basis, live=np.ones(len(ports), bool), noise=noise)

    @cached_property
    def _modes(self) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvectors (N, live) of C, zero at dead elements, and the ascending power that each radiates."""
        power, vectors = np.linalg.eigh(self.basis.overlap[np.ix_(self.live, self.live)])
        modes = np.zeros((len(self.live), len(power)), complex)
        modes[self.live] = vectors
        return modes, power

    @property
    def _strong(self) -> np.ndarray:
        return self._modes[1] > WEAKEST_MODE * self._modes[1][-1]

    @cached_property
    def guarded_overlap(self) -> np.ndarray:
        """C with its weak modes made costly, for weights whose fixed amplitudes cannot keep to the strong ones."""
        modes, power = self._modes
        return modes * np.maximum(power, 30 * WEAKEST_MODE * power[-1]) @ modes.conj().T

    @property
    def modes(self) -> np.ndarray:
        """Orthonormal columns (N, r) that span the usable weights."""
        return self._modes[0][:, self._strong]

    @property
    def ports(self) -> np.ndarray:
        """Orthonormal columns (N, live) that span all the weights, the superdirective ones too."""
        return np.eye(len(self.live), dtype=complex)[:, self.live]

    def is_superdirective(self, weights: np.ndarray) -> bool:
        """Whether the weights as a whole radiate next to nothing."""
        return bool(
            quadratic(self.basis.overlap, weights)
            < 10 * WEAKEST_MODE * self._modes[1][-1] * np.vdot(weights, weights).real
        )

    @cached_property
    def whitening(self) -> np.ndarray:
        """T (N, r) such that the weights a = T x radiate the power |x|²."""
        return self.modes / np.sqrt(self._modes[1][self._strong])

    @cached_property
    def quieting(self) -> np.ndarray:
        """The same with |x|² as the noise aᴴRa."""
        if self.noise is None:
            raise ValueError("sensitivity needs a receiver")
        temperatures, turn = np.linalg.eigh(self.whitening.conj().T @ self.noise @ self.whitening)
        return self.whitening @ turn / np.sqrt(np.maximum(temperatures, 1e-12 * temperatures[-1]))

    def whitened(self, weights: np.ndarray) -> np.ndarray:
        """The x that comes closest to the weights (N,)."""
        return self.whitening.conj().T @ (self.basis.overlap @ weights)

    def toward(self, directions: np.ndarray, polarization: int = CO) -> np.ndarray:
        """The rows (..., r) that give the field toward directions (3, ...) from x."""
        return self.basis.toward(directions, polarization) @ self.whitening


@dataclass(frozen=True, eq=False)
class Solution:
    """A method's answer for one direction: weights (N,) of any scale, or None with a `status` that says why.

    mask: the limits that the weights were asked to hold, to be checked again once they are quantized.
    figures: metrics that only the method knows.
    bounds: for some metrics, the sense (+1 for at least) and the value of a limit, to be checked like the mask.
    checked: these very weights are known to hold the mask.
    switched: a port whose weight is zero is switched off, whatever its attenuator's range.
    """

    weights: np.ndarray | None
    status: str = "ok"
    constraints: Constraints | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    warning: str = ""
    bounds: dict[str, tuple[int, float]] = field(default_factory=dict)
    checked: bool = False
    switched: bool = False


class Method(ABC):
    """A way to choose weights."""

    objective: Objective = "gain"

    @abstractmethod
    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        """The weights for a beam toward the unit vector `aim` (3,)."""

    def solve_all(self, space: WeightSpace, aims: np.ndarray) -> list[Solution]:
        """The same for aims (3, n). A method that can share work among them overrides this."""
        return [self.solve(space, aim) for aim in aims.T]

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        """Weights that were found elsewhere, with the limits that this method would have set them here."""
        return Solution(weights)

    @property
    def coverage(self) -> Coverage | None:
        """The region that the beam fills, if it is not a pencil beam."""
        return None
