"""One of a config's methods, with all else in the config that its beams depend on."""

from dataclasses import dataclass

import numpy as np

from dishsweep.config.axes import tidy
from dishsweep.config.methods import MethodConfig
from dishsweep.config.receiver import ReceiverConfig
from dishsweep.design.antennas import Antennas
from dishsweep.metrics.cells import Multibeam
from dishsweep.metrics.mask import Mask
from dishsweep.optics import Basis
from dishsweep.synthesis.beams import Beam, Beamformer
from dishsweep.synthesis.method import Solution


@dataclass(frozen=True, eq=False)
class Recipe:
    method: MethodConfig
    receiver: ReceiverConfig | None
    mask: Mask
    multibeam: Multibeam | None

    def anchor(self, frequency: float) -> float | None:
        """The frequency whose weights are held at this one, if that is another."""
        held = self.method.solve_at
        return None if held is None or abs(held / frequency - 1) < 1e-11 else tidy(held)

    def form(
        self, basis: Basis, antennas: Antennas, frequency: float, scans: np.ndarray, held: list[Solution] | None = None
    ) -> tuple[list[Solution], list[Beam]]:
        """Toward scans (n, 2) in degrees. Solutions that are `held` from another plane are only judged."""
        receiver = self.receiver.build(frequency, antennas.port_ohms) if self.receiver else None
        beamformer = Beamformer.of(basis, self.method.hardware(), receiver, self.mask, self.multibeam)
        method, (thetas, phis) = self.method.build(), np.radians(scans).T
        solutions = (
            beamformer.solve(method, thetas, phis) if held is None else beamformer.hold(method, thetas, phis, held)
        )
        return solutions, beamformer.finish(method, thetas, phis, solutions)
