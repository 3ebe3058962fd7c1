"""This module turns a method's ideal weights into finished beams: set by the hardware, measured and judged."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dishsweep.metrics.beam import beam_metrics
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.cells import Multibeam
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.excitation import excitation_metrics, power_metrics
from dishsweep.metrics.mask import Mask
from dishsweep.metrics.mask_search import MaskSearch
from dishsweep.metrics.sensitivity import noise_metrics
from dishsweep.optics.basis import Basis, in_stacks
from dishsweep.optics.feed.channels import Divided, divider
from dishsweep.optics.fields.directions import direction
from dishsweep.optics.fields.waves import decibels, squared
from dishsweep.optics.power.noise import Noise, Receiver
from dishsweep.optics.power.radiated import caught_matrix, intercepted_power, quadratic
from dishsweep.optics.radiation.wide import wide_fields
from dishsweep.synthesis.arguments import refuse
from dishsweep.synthesis.beam_limits import BeamLimits
from dishsweep.synthesis.cell_limits import CellLimits
from dishsweep.synthesis.hardware import Hardware, RandomErrors
from dishsweep.synthesis.limits import Limits
from dishsweep.synthesis.method import Method, Solution, WeightSpace, check_solution
from dishsweep.synthesis.planning import plan
from dishsweep.synthesis.selection import with_few_ports
from dishsweep.synthesis.served import multibeam_metrics, region_metrics
from dishsweep.synthesis.shared_power import SharedPower
from dishsweep.synthesis.status import LOBE_WITHIN, has_faded, has_lobe_above_limit, holds_limits, is_lost
from dishsweep.synthesis.trials import percentiles


@dataclass(frozen=True, eq=False)
class Beam:
    """One finished beam, as `synthesize` returns it. Look at its `status` before you use its numbers.

    Parameters
    ----------
    theta : float
        The scan's angle from the boresight, in radians.
    phi : float
        The scan's angle from +x toward +y, in radians.
    status : str
        "ok" if the beam was formed and holds its limits. "limit_missed" if it misses a limit, or if a search found no
        weights that hold them. "beam_lost" if a stray lobe is above it, if it misses its aim or a part of its region,
        or if failures cost it 10 dB. "infeasible" if it is proved that no weights can meet the limits. "not_converged"
        if the solver gave up.
    weights : ndarray of complex, shape (elements,), or None
        Each element's weight as the hardware sets it, scaled so that the array radiates unit power. It is None if
        there are no weights.
    metrics : dict of str to float
        Every metric of metrics.csv, by its name and in the unit that the name gives. A metric that does not apply is
        NaN.
    warning : str, optional
        Advice about this beam. It is empty if there is none.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import MaxGain, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> (beam,) = synthesize(basis, MaxGain(), theta=0)
    >>> print(beam.status, beam.weights.shape, f"{beam.metrics['gain_dbi']:.1f} dBi")
    ok (9,) 30.5 dBi
    """

    theta: float
    phi: float
    status: str
    weights: np.ndarray | None
    metrics: dict[str, float]
    warning: str = ""


@dataclass(frozen=True, eq=False)
class Beamformer:
    """This is one plane's N ports, with their hardware and any receiver. It solves, sets and measures their weights.

    A port is an element, or a channel if the array has channels. Here `hardware.failed_elements` counts ports.
    Scans are given as `thetas` and `phis`, each (n,) in radians.
    """

    space: WeightSpace
    hardware: Hardware
    receiver: Receiver | None
    noise: Noise | None
    multibeam: Multibeam | None

    @classmethod
    def of(
        cls, basis: Basis, hardware: Hardware, receiver: Receiver | None, mask: Mask, multibeam: Multibeam | None
    ) -> "Beamformer":
        """Return the beamformer for a basis of elements, and for hardware whose failures count elements."""
        port_basis, noise = _port_basis(basis, receiver)
        failed_elements = hardware.failed_elements
        if failed_elements:
            feeds = port_basis.at_elements(np.eye(len(port_basis)))  # (N, elements)
            elements = feeds.shape[1]
            if max(failed_elements) >= elements:
                allowed = f"indices from 0 to {elements - 1}, because the array has {elements} elements"
                refuse("failed_elements", failed_elements, allowed)
            failed_ports = np.flatnonzero(feeds[:, list(failed_elements)].any(1))
            if len(failed_ports) == len(port_basis):
                refuse("failed_elements", failed_elements, "few enough to leave an element or a channel working")
            hardware = replace(hardware, failed_elements=tuple(failed_ports.tolist()))
        known_failures = hardware.failed_elements if hardware.solve_again else ()
        return cls(_weight_space(port_basis, known_failures, noise, mask), hardware, receiver, noise, multibeam)

    def solve(self, method: Method, thetas: np.ndarray, phis: np.ndarray) -> list[Solution]:
        """Return the method's solution for each scan. That of a method with limits is planned for the hardware."""
        space = self.space
        max_ports = self.hardware.max_elements
        if isinstance(method, SharedPower) and self.multibeam is not None:
            aims = direction(thetas, phis)
            return self._planned(method, aims, method.solve_together(space, aims, self.multibeam, max_ports))
        # Scans in the same direction, such as θ = 0 at every φ, are solved once. Adding 0.0 turns -0.0 into 0.0.
        aims, aim_of_scan = np.unique(direction(thetas, phis) + 0.0, axis=1, return_inverse=True)
        solutions = []
        for stack in in_stacks(space.basis, aims.shape[1]):
            for solution in method.solve_all(space, aims[:, stack]):
                check_solution(method, space, solution)
                solutions.append(solution)
        if max_ports is not None:
            solutions = [
                with_few_ports(space, method, aim, max_ports, solution)
                for aim, solution in zip(aims.T, solutions, strict=True)
            ]
        solutions = self._planned(method, aims, solutions)
        return [solutions[index] for index in aim_of_scan.ravel()]

    def _planned(self, method: Method, aims: np.ndarray, solutions: list[Solution]) -> list[Solution]:
        """Return the solutions toward the aims (3, n), with weights that hold their limits on this hardware."""
        if not self.hardware.rounds and self.hardware.hold_share is None:
            return solutions
        planned = list(solutions)
        for scans, limits in self._limits(method, aims, solutions):
            weights = np.array([solutions[scan].weights for scan in scans])
            for scan, drive in zip(scans, plan(limits, weights, self.hardware), strict=True):
                planned[scan] = replace(solutions[scan], weights=drive, checked=False)
        return planned

    def _limits(
        self, method: Method, aims: np.ndarray, solutions: list[Solution]
    ) -> Iterator[tuple[list[int], Limits]]:
        """Yield the limits of the solutions that have weights, each with the indices of the scans that it binds."""
        if not method.has_limits:
            return
        formed = [scan for scan, solution in enumerate(solutions) if solution.weights is not None]
        if not isinstance(method, SharedPower):
            for scan in formed:
                yield [scan], BeamLimits(self.space, method, aims[:, scan], solutions[scan], self.hardware)
        elif len(formed) == len(solutions):
            assert self.multibeam is not None
            yield formed, CellLimits(self.space, method, aims, solutions, self.hardware, self.multibeam)

    def _held_shares(
        self, method: Method, aims: np.ndarray, solutions: list[Solution], drives: np.ndarray, errors: RandomErrors
    ) -> np.ndarray:
        """Return the share (n,) of the reported trials in which the drives (n, N) hold their limits, or NaN."""
        shares = np.full(len(drives), np.nan)
        for scans, limits in self._limits(method, aims, solutions):
            shares[scans] = limits.held_share(drives[scans], errors.factors(drives.shape[1]))
        return shares

    def hold(self, method: Method, thetas: np.ndarray, phis: np.ndarray, solved: list[Solution]) -> list[Solution]:
        """Return the solutions that were `solved` in another plane, with the limits that apply in this one."""
        switched = self.hardware.max_elements is not None
        held = []
        for aim, solution in zip(direction(thetas, phis).T, solved, strict=True):
            if solution.weights is None:
                held.append(solution)
            else:
                limited = method.holding(self.space, aim, solution.weights)
                held.append(replace(limited, switched=switched, warning=solution.warning))
        return self._with_reachable_levels(method, thetas, phis, held)

    def _with_reachable_levels(
        self, method: Method, thetas: np.ndarray, phis: np.ndarray, held: list[Solution]
    ) -> list[Solution]:
        """Return the `held` solutions, in which each that failed claims no better level than this plane can reach.

        Held weights cannot do better here than weights that are solved here, so the failed scans are solved again.
        """
        failed = [scan for scan, solution in enumerate(held) if _reachable_levels(solution)]
        if not failed:
            return held
        solutions = list(held)
        for scan, solved_here in zip(failed, self.solve(method, thetas[failed], phis[failed]), strict=True):
            metrics = dict(held[scan].metrics)
            for name, level in _reachable_levels(solved_here).items():
                worse = np.fmin if METRICS[name].better > 0 else np.fmax
                metrics[name] = float(worse(level, metrics.get(name, np.nan)))
            solutions[scan] = replace(held[scan], metrics=metrics)
        return solutions

    def finish(self, method: Method, thetas: np.ndarray, phis: np.ndarray, solutions: list[Solution]) -> list[Beam]:
        """Return the beams that the hardware makes of the solutions."""
        beams = [
            _empty_beam(theta, phi, solution)
            for solution, theta, phi in zip(solutions, thetas.tolist(), phis.tolist(), strict=True)
        ]
        formed, drives = self._drives(solutions)
        if not formed:
            return beams

        basis = self.space.basis
        weights = basis.normalized(drives)
        aims = direction(thetas[formed], phis[formed])
        fields = np.sqrt(basis.kappa) * basis.toward(aims)
        columns = excitation_metrics(drives) | power_metrics(drives, fields, basis.scattering)
        columns |= self._pattern_metrics(weights, aims, phis[formed], method.coverage)
        if method.coverage is not None:
            columns |= region_metrics(basis, drives, [solutions[scan] for scan in formed], columns)
        if self.multibeam is not None and len(formed) == len(beams):
            centres = thetas * np.exp(1j * phis)
            columns |= multibeam_metrics(basis, weights, centres, columns["gain_dbi"], self.multibeam)
        errors = self.hardware.errors
        if errors is not None and (len(formed) == len(beams) or not isinstance(method, SharedPower)):
            columns["held_share"] = self._held_shares(method, aims, [solutions[i] for i in formed], drives, errors)

        table = np.column_stack(list(columns.values())).tolist()
        element_weights = basis.at_elements(weights)
        for row, scan in enumerate(formed):
            solution = solutions[scan]
            metrics = beams[scan].metrics | dict(zip(columns, table[row], strict=True))
            if errors is not None:
                metrics |= percentiles(basis, drives[row], aims[:, row], method.coverage, errors)
            warning = solution.warning
            faded = has_faded(basis, solution, self.hardware, drives[row], aims[:, row], method.coverage)
            if faded or is_lost(metrics, method.coverage):
                status = "beam_lost"
            elif not holds_limits(self.space, solution, self.hardware, aims[:, row], weights[row], metrics):
                status = "limit_missed"
            else:
                status = "ok"
                if has_lobe_above_limit(metrics, solution.constraints):
                    warning = LOBE_WITHIN
            beams[scan] = Beam(beams[scan].theta, beams[scan].phi, status, element_weights[row], metrics, warning)
        return beams

    def _drives(self, solutions: list[Solution]) -> tuple[list[int], np.ndarray]:
        """Return the indices of the n solutions that drive any port, and their drives (n, N) in √W."""
        solved = np.flatnonzero([solution.weights is not None for solution in solutions])
        if not len(solved):
            return [], np.empty((0, len(self.space.live)), complex)
        weights = np.array([solutions[scan].weights for scan in solved.tolist()])
        switched = np.array([solutions[scan].switched for scan in solved.tolist()])
        is_off = (weights == 0) & switched[:, None]
        drives = self.hardware.realize(weights) * ~is_off
        drives_a_port = drives.any(1)
        return solved[drives_a_port].tolist(), drives[drives_a_port]

    def _pattern_metrics(
        self, weights: np.ndarray, aims: np.ndarray, phis: np.ndarray, coverage: Coverage | None
    ) -> dict[str, np.ndarray]:
        """Return the metrics (n,) of the pattern, spillover and noise, for weights (n, N) that radiate unit power."""
        basis = self.space.basis
        stacks = [
            beam_metrics(basis.field_of(weights[stack]), aims[:, stack], phis[stack], coverage)
            for stack in in_stacks(basis, len(phis))
        ]
        metrics = {name: np.concatenate([stack[name] for stack in stacks]) for name in stacks[0]}
        if self.space.mask:
            margins = [
                MaskSearch(self.space.mask, basis, aim).margin_db(beam_weights)
                for beam_weights, aim in zip(weights, aims.T, strict=True)
            ]
            metrics["mask_margin_db"] = np.array(margins)
        metrics["drive_excess_db"] = decibels(squared(weights).sum(1))
        metrics["aperture_efficiency"] = 10 ** (metrics["peak_gain_dbi"] / 10) / basis.antenna.reflector.uniform_gain
        if self.noise is not None and self.receiver is not None:
            metrics |= noise_metrics(self.noise, basis.kappa, weights, metrics["gain_dbi"], self.receiver.wavelength)
        if self.noise is not None or basis.antenna.subreflector is not None:
            intercepted = 1 - quadratic(basis.spillover, weights)
        else:
            intercepted = intercepted_power(basis.antenna, basis.at_elements(weights), basis.sampling.dtype)
        # A pattern's spherical wave is not an exact field, so close to the dish its flux can exceed 1 by a per cent.
        metrics["spillover_efficiency"] = np.minimum(intercepted, 1)
        return metrics


def _reachable_levels(solution: Solution) -> dict[str, float]:
    """Return the levels that a solution could reach, by their metrics' names. Only one with no weights has any."""
    return {name: level for name, level in solution.metrics.items() if name.startswith("best_") and np.isfinite(level)}


def _empty_beam(theta: float, phi: float, solution: Solution) -> Beam:
    """Return a beam with no weights. It is the result if the method found none, or if they drive only dead ports."""
    status = solution.status if solution.weights is None else "beam_lost"
    return Beam(theta, phi, status, None, dict.fromkeys(METRICS, np.nan) | solution.metrics, solution.warning)


@lru_cache(maxsize=1)
def _port_basis(basis: Basis, receiver: Receiver | None) -> tuple[Basis, Noise | None]:
    """Return the basis as the amplifiers see it, and its noise if there is a receiver."""
    channels = basis.antenna.array.channels
    if channels:
        basis = Divided.of(basis, divider(channels, len(basis)), tied=True)
    if receiver is None:
        return basis, None
    return basis, basis.noise(receiver)


@lru_cache(maxsize=1)
def _weight_space(basis: Basis, failed_ports: tuple[int, ...], noise: Noise | None, mask: Mask) -> WeightSpace:
    """Return the weight space. The last one is kept, so that its factorizations serve the next call too."""
    live = Hardware(failed_elements=failed_ports).working(len(basis))
    return WeightSpace(basis, live, None if noise is None else noise.total, mask)


def forget_basis() -> None:
    """Free the last basis that was used, and all that was computed from it."""
    _port_basis.cache_clear()
    _weight_space.cache_clear()
    caught_matrix.cache_clear()
    wide_fields.cache_clear()
