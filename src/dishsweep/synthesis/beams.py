"""From a method's weights to finished beams: as the hardware sets them, measured and judged."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.metrics.beam import beam_figures, main_peak, sidelobe_db
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.excitation import excitation_figures, power_figures
from dishsweep.metrics.lobes import probe
from dishsweep.metrics.window import in_view
from dishsweep.optics.basis import Basis
from dishsweep.optics.directions import direction
from dishsweep.optics.pattern import CO
from dishsweep.optics.power import intercepted_power
from dishsweep.optics.waves import decibels, level_db
from dishsweep.synthesis.hardware import Hardware, RandomErrors
from dishsweep.synthesis.mask import HOLDS_WITHIN_DB, Mask
from dishsweep.synthesis.method import Method, Solution, WeightSpace

IDEAL = Hardware()
LOBE_WITHIN = "a lobe or shoulder inside main_beam_radius_deg, where sidelobe_db does not apply, is above that limit"
_AIMS_AT_ONCE = 32
_HOLE_DB = 10.0  # below a shaped beam's top
_LOST_TO_FAILURES = 0.1  # of the beam's power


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


def synthesize(
    basis: Basis, method: Method, theta: ArrayLike, phi: ArrayLike = 0.0, hardware: Hardware = IDEAL
) -> list[Beam]:
    """One beam for each scan (θ, φ), in radians; the two broadcast against each other."""
    thetas, phis = (np.ravel(angles).astype(float) for angles in np.broadcast_arrays(theta, phi))
    if not in_view(basis.grid, direction(thetas, phis)).all():
        raise ValueError("a scan lies outside the basis's field of view (angles are in radians)")
    if not hardware.working(len(basis)).any():
        raise ValueError("every element has failed")
    space = _weight_space(basis, hardware.failed_elements if hardware.solve_again else ())
    aims, which = np.unique(direction(thetas, phis) + 0.0, axis=1, return_inverse=True)
    solutions = [
        solution
        for start in range(0, aims.shape[1], _AIMS_AT_ONCE)
        for solution in method.solve_all(space, aims[:, start : start + _AIMS_AT_ONCE])
    ]
    beams = [
        _finish(basis, solutions[i], method.coverage, hardware, float(t), float(p))
        for i, t, p in zip(which.ravel(), thetas, phis, strict=True)
    ]
    if formed := [beam for beam in beams if beam.weights is not None]:
        caught = intercepted_power(basis.antenna, np.array([beam.weights for beam in formed]), basis.sampling.dtype)
        for beam, share in zip(formed, caught, strict=True):
            # A pattern's spherical wave is not an exact field, so its flux can pass 1 by a per cent close to the dish.
            beam.metrics["spillover_efficiency"] = min(float(share), 1.0)
    return beams


@lru_cache(maxsize=1)
def _weight_space(basis: Basis, failed: tuple[int, ...]) -> WeightSpace:
    """Kept between calls, with the factorizations that hang on it."""
    return WeightSpace(basis, Hardware(failed_elements=failed).working(len(basis)))


def forget_basis() -> None:
    """Free the last basis used, and what was worked out from it."""
    _weight_space.cache_clear()


def _finish(
    basis: Basis, solution: Solution, coverage: Coverage | None, hardware: Hardware, theta: float, phi: float
) -> Beam:
    metrics = dict.fromkeys(METRICS, np.nan) | solution.figures
    if solution.weights is None:
        return Beam(theta, phi, solution.status, None, metrics)
    drive = hardware.realize(solution.weights)
    if not drive.any():
        return Beam(theta, phi, "beam_lost", None, metrics)
    weights, aim = basis.normalized(drive), direction(theta, phi)
    pattern, fields = basis.beam(weights), np.sqrt(basis.kappa) * basis.toward(aim)
    metrics |= beam_figures(pattern, aim, phi, coverage) | excitation_figures(drive)
    metrics |= power_figures(drive, fields, basis.antenna.array.scattering)
    metrics["drive_excess_db"] = float(decibels(np.vdot(weights, weights).real))
    metrics["aperture_efficiency"] = 10 ** (metrics["peak_gain_dbi"] / 10) / basis.antenna.reflector.uniform_gain
    if hardware.errors is not None:
        metrics |= _percentiles(basis, drive, aim, coverage, hardware.errors)

    off_beam = (
        metrics["ripple_db"] > _HOLE_DB if coverage else metrics["peak_gain_dbi"] - metrics["gain_dbi"] > decibels(2.0)
    )
    intact = drive if hardware.solve_again else replace(hardware, failed_elements=()).realize(solution.weights)
    faded = abs(fields @ drive) ** 2 < _LOST_TO_FAILURES * abs(fields @ intact) ** 2
    too_much_back = metrics["reflected_db"] > (solution.reflected_db or np.inf) + HOLDS_WITHIN_DB
    status = "ok"
    if off_beam or faded or metrics["sidelobe_db"] > 0:
        status = "beam_lost"
    elif too_much_back or (solution.mask is not None and not solution.mask.holds(pattern)):
        status = "limit_missed"
    uncovered = status == "ok" and solution.mask is not None and _above_limit(metrics, solution.mask)
    return Beam(theta, phi, status, weights, metrics, LOBE_WITHIN if uncovered else solution.warning)


def _above_limit(metrics: dict[str, float], mask: Mask) -> bool:
    highest = np.fmax(metrics["sidelobe_db"], metrics["shoulder_db"]) - HOLDS_WITHIN_DB
    return any(highest > level_db(limit.level) for limit in mask.limits if limit.hole is not None)


def _percentiles(
    basis: Basis, drive: np.ndarray, aim: np.ndarray, coverage: Coverage | None, errors: RandomErrors
) -> dict[str, float]:
    """The errors act on the drive as it was set: no amplifier makes up for another's."""
    drives, gains, lobes = drive * errors.factors(len(drive)), [], []
    for trial in drives:
        co = basis.beam(trial)[CO]
        gains.append(decibels(probe(co, aim[:, None]).highest))
        lobes.append(sidelobe_db(co, main_peak(co, aim, coverage), aim, coverage))
    eirps = decibels(basis.kappa * np.abs(drives @ basis.toward(aim)) ** 2)
    trials = {"gain_p{:02}_dbi": np.array(gains), "sidelobe_p{:02}_db": np.array(lobes), "eirp_p{:02}_dbw": eirps}
    return {
        name.format(percent): float(np.percentile(values, percent))
        for name, values in trials.items()
        for percent in (5, 50, 95)
    }
