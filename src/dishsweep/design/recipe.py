"""A recipe forms the beams of one method from a basis."""

from dataclasses import dataclass

import numpy as np

from dishsweep.config.axes import tidy
from dishsweep.config.methods import MethodConfig
from dishsweep.config.receiver import ReceiverConfig
from dishsweep.design.antennas import Antennas
from dishsweep.metrics.cells import Multibeam
from dishsweep.metrics.mask import Mask
from dishsweep.optics import Basis
from dishsweep.synthesis.amplifier import Amplifier, amplified
from dishsweep.synthesis.beams import Beam, Beamformer
from dishsweep.synthesis.method import Solution


@dataclass(frozen=True, eq=False)
class Recipe:
    """This is one of a config's methods, with the other parts of the config that its beams depend on."""

    method: MethodConfig
    receiver: ReceiverConfig | None
    mask: Mask
    multibeam: Multibeam | None
    amplifier: Amplifier

    def anchor(self, frequency: float) -> float | None:
        """Return the frequency in Hz whose weights are used at `frequency`, or None if it has weights of its own."""
        solve_at = self.method.solve_at
        if solve_at is None or abs(solve_at / frequency - 1) < 1e-11:
            return None
        return tidy(solve_at)

    def form(
        self, basis: Basis, antennas: Antennas, frequency: float, scans: np.ndarray, held: list[Solution] | None = None
    ) -> tuple[list[Solution], list[Beam]]:
        """Return the solutions and the measured beams toward `scans` (n, 2), which are θ and φ in degrees.

        `held` are solutions from another plane. If they are given, they are measured here and not solved again.
        """
        receiver = self.receiver.build(frequency, antennas.port_ohms) if self.receiver else None
        beamformer = Beamformer.of(basis, self.method.hardware(), receiver, self.mask, self.multibeam)
        method = self.method.build()
        thetas, phis = np.radians(scans).T
        if held is None:
            solutions = beamformer.solve(method, thetas, phis)
        else:
            solutions = beamformer.hold(method, thetas, phis, held)
        beams = beamformer.finish(method, thetas, phis, solutions)
        return solutions, amplified(beams, self.amplifier)
