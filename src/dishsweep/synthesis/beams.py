"""From a method's weights to finished beams: as the hardware sets them, measured and judged."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dishsweep.metrics.beam import beam_metrics
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.cells import Multibeam, worst_in_cells
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.excitation import excitation_metrics, power_metrics
from dishsweep.metrics.mask import Mask, margin_db
from dishsweep.metrics.sensitivity import noise_metrics
from dishsweep.optics.basis import Basis, in_stacks
from dishsweep.optics.feed.channels import Divided, divider
from dishsweep.optics.fields.directions import direction
from dishsweep.optics.fields.pattern import CO
from dishsweep.optics.fields.waves import decibels, squared
from dishsweep.optics.power.noise import Noise, Receiver
from dishsweep.optics.power.radiated import intercepted_power, quadratic
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.method import Method, Solution, WeightSpace
from dishsweep.synthesis.selection import with_few
from dishsweep.synthesis.shared_power import SharedPower
from dishsweep.synthesis.status import above_limit, has_faded, holds_limits, is_lost
from dishsweep.synthesis.trials import percentiles

LOBE_WITHIN = "a lobe or shoulder inside main_beam_radius_deg, where sidelobe_db does not apply, is above that limit"


@dataclass(frozen=True, eq=False)
class Beam:
    """A beam toward (θ, φ), in radians.

    weights: (N,), scaled to radiate unit power; None if the `status` says that there are none.
    metrics: every column of metrics.csv by name, in the units that the name gives; NaN where it does not apply.
    """

    theta: float
    phi: float
    status: str
    weights: np.ndarray | None
    metrics: dict[str, float]
    warning: str = ""


@dataclass(frozen=True, eq=False)
class Beamformer:
    """A plane's amplifiers, with their `hardware` and any `receiver`. Its weights have one number for each."""

    space: WeightSpace
    hardware: Hardware
    receiver: Receiver | None
    noise: Noise | None
    multibeam: Multibeam | None

    @classmethod
    def of(
        cls, basis: Basis, hardware: Hardware, receiver: Receiver | None, mask: Mask, multibeam: Multibeam | None
    ) -> "Beamformer":
        ports, noise = _amplified(basis, receiver)
        if dead := list(hardware.failed_elements):
            failed = np.flatnonzero(ports.at_elements(np.eye(len(ports)))[:, dead].any(1))
            hardware = replace(hardware, failed_elements=tuple(failed.tolist()))
        if not hardware.working(len(ports)).any():
            raise ValueError("every element has failed")
        space = _weight_space(ports, hardware.failed_elements if hardware.solve_again else (), noise, mask)
        return cls(space, hardware, receiver, noise, multibeam)

    def solve(self, method: Method, thetas: np.ndarray, phis: np.ndarray) -> list[Solution]:
        space, most = self.space, self.hardware.max_elements
        if isinstance(method, SharedPower) and self.multibeam is not None:
            return method.solve_together(space, direction(thetas, phis), self.multibeam, most)
        aims, which = np.unique(direction(thetas, phis) + 0.0, axis=1, return_inverse=True)
        found = [
            one for some in in_stacks(space.basis, aims.shape[1]) for one in method.solve_all(space, aims[:, some])
        ]
        if most is not None:
            found = [with_few(space, method, aim, most, free) for aim, free in zip(aims.T, found, strict=True)]
        return [found[i] for i in which.ravel()]

    def hold(self, method: Method, thetas: np.ndarray, phis: np.ndarray, solved: list[Solution]) -> list[Solution]:
        """Solutions of another plane, to be judged in this one."""
        switched = self.hardware.max_elements is not None
        return [
            one if one.weights is None else replace(method.holding(self.space, aim, one.weights), switched=switched)
            for aim, one in zip(direction(thetas, phis).T, solved, strict=True)
        ]

    def finish(self, method: Method, thetas: np.ndarray, phis: np.ndarray, solutions: list[Solution]) -> list[Beam]:
        """The beams that the hardware makes of the solutions."""
        basis, hardware, coverage = self.space.basis, self.hardware, method.coverage
        beams, drives = list[Beam](), dict[int, np.ndarray]()
        for i, (solution, theta, phi) in enumerate(zip(solutions, thetas.tolist(), phis.tolist(), strict=True)):
            if (ideal := solution.weights) is not None:
                drive = hardware.realize(ideal) * (ideal != 0 if solution.switched else 1)
                drives |= {i: drive} if drive.any() else {}
            status = solution.status if solution.weights is None else "beam_lost"
            beams.append(Beam(theta, phi, status, None, dict.fromkeys(METRICS, np.nan) | solution.metrics))
        if not drives:
            return beams
        formed, drive = list(drives), np.array(list(drives.values()))
        weights, aims = basis.normalized(drive), direction(thetas[formed], phis[formed])
        fields, waves = np.sqrt(basis.kappa) * basis.toward(aims), basis.at_elements(weights)
        figures = excitation_metrics(drive) | power_metrics(drive, fields, basis.scattering)
        figures |= self._figures(weights, aims, phis[formed], coverage)
        if self.multibeam is not None and len(formed) == len(beams):
            figures |= _shared_metrics(basis, weights, thetas * np.exp(1j * phis), figures["gain_dbi"], self.multibeam)
        for n, (i, row) in enumerate(zip(formed, np.column_stack(list(figures.values())).tolist(), strict=True)):
            metrics, solution = beams[i].metrics | dict(zip(figures, row, strict=True)), solutions[i]
            if hardware.errors is not None:
                metrics |= percentiles(basis, drive[n], aims[:, n], coverage, hardware.errors)
            if is_lost(metrics, coverage) or has_faded(solution, hardware, drive[n], fields[n]):
                status = "beam_lost"
            else:
                status = "ok" if holds_limits(basis, solution, hardware, weights[n], metrics) else "limit_missed"
            uncovered = (
                status == "ok" and solution.constraints is not None and above_limit(metrics, solution.constraints)
            )
            warning = LOBE_WITHIN if uncovered else solution.warning
            beams[i] = Beam(beams[i].theta, beams[i].phi, status, waves[n], metrics, warning)
        return beams

    def _figures(
        self, weights: np.ndarray, aims: np.ndarray, phis: np.ndarray, coverage: Coverage | None
    ) -> dict[str, np.ndarray]:
        basis = self.space.basis
        parts = [
            beam_metrics(basis.field_of(weights[s]), aims[:, s], phis[s], coverage) for s in in_stacks(basis, len(phis))
        ]
        figures = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if mask := self.space.mask:
            margins = (margin_db(basis.field_of(a)[CO], aim, mask) for a, aim in zip(weights, aims.T, strict=True))
            figures["mask_margin_db"] = np.array(list(margins))
        figures["drive_excess_db"] = decibels(squared(weights).sum(1))
        figures["aperture_efficiency"] = 10 ** (figures["peak_gain_dbi"] / 10) / basis.antenna.reflector.uniform_gain
        if self.noise is not None and self.receiver is not None:
            figures |= noise_metrics(self.noise, basis.kappa, weights, figures["gain_dbi"], self.receiver.wavelength)
            caught = 1 - quadratic(basis.spillover, weights)
        else:
            caught = intercepted_power(basis.antenna, basis.at_elements(weights), basis.sampling.dtype)
        # A pattern's spherical wave is not an exact field, so its flux can pass 1 by a per cent close to the dish.
        return figures | {"spillover_efficiency": np.minimum(caught, 1)}


@lru_cache(maxsize=1)
def _amplified(basis: Basis, receiver: Receiver | None) -> tuple[Basis, Noise | None]:
    """The basis of the channels, and its noise."""
    if channels := basis.antenna.array.channels:
        basis = Divided.of(basis, divider(channels, len(basis)), tied=True)
    return basis, basis.noise(receiver) if receiver else None


@lru_cache(maxsize=1)
def _weight_space(basis: Basis, failed: tuple[int, ...], noise: Noise | None, mask: Mask) -> WeightSpace:
    """Kept between calls, with the factorizations that hang on it."""
    return WeightSpace(
        basis, Hardware(failed_elements=failed).working(len(basis)), noise.total if noise else None, mask
    )


def forget_basis() -> None:
    """Free the last basis used, and what was worked out from it."""
    _amplified.cache_clear()
    _weight_space.cache_clear()


def _shared_metrics(
    basis: Basis, weights: np.ndarray, centres: np.ndarray, gain_dbi: np.ndarray, multibeam: Multibeam
) -> dict[str, np.ndarray]:
    """Of weights that radiate unit power."""
    scales = multibeam.levels * 10 ** (-gain_dbi / 20)
    driven = weights * scales[:, None]
    lowest, ratio, _ = worst_in_cells(basis, driven, centres, multibeam).real
    return {
        "shared_eirp_dbw": decibels(basis.kappa * multibeam.levels**2 / squared(driven).sum(0).max()),
        "edge_gain_dbi": decibels(lowest / scales**2),
        "c_over_i_db": decibels(ratio),
    }
