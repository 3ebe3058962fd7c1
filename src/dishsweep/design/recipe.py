"""A recipe forms the beams of one method from a basis."""

from dataclasses import dataclass

import numpy as np

from dishsweep.config.axes import tidy
from dishsweep.config.methods import MethodConfig
from dishsweep.config.receiver import ReceiverConfig
from dishsweep.design.antennas import Antennas
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.metrics.cells import Multibeam
from dishsweep.metrics.mask import Mask
from dishsweep.metrics.survey_speed import speed_of_beams
from dishsweep.optics import Basis
from dishsweep.synthesis.amplifier import Amplifier, amplified
from dishsweep.synthesis.beams import Beam, Beamformer
from dishsweep.synthesis.method import Solution


@dataclass(frozen=True, eq=False)
class Recipe:
    """This is one of a config's methods, with the other parts of the config that its beams depend on.

    `surveys_the_sky` is true for a receiver with a list of beams, whose patterns together give the survey speed.
    """

    method: MethodConfig
    receiver: ReceiverConfig | None
    mask: Mask
    multibeam: Multibeam | None
    amplifier: Amplifier
    surveys_the_sky: bool = False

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

    def survey_speed(self, basis: Basis, frequency: float, beams: list[Beam]) -> float:
        """Return the survey speed of all the beams of a list. It is NaN for other scans, or if weights are missing."""
        if not self.surveys_the_sky or any(beam.weights is None for beam in beams):
            return np.nan
        weights = np.array([beam.weights for beam in beams])
        temperatures_k = np.array([beam.metrics["system_temperature_k"] for beam in beams])
        return speed_of_beams(basis, weights, temperatures_k, SPEED_OF_LIGHT / frequency)
