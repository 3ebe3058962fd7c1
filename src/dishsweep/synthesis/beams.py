"""From a method's weights to finished beams: as the hardware sets them, measured and judged."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.metrics.beam import beam_figures, main_peaks, sidelobes_db
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.excitation import excitation_figures, power_figures
from dishsweep.metrics.lobes import probe
from dishsweep.metrics.window import in_view
from dishsweep.optics.basis import Basis
from dishsweep.optics.directions import direction
from dishsweep.optics.pattern import CO
from dishsweep.optics.power import intercepted_power
from dishsweep.optics.waves import decibels, level_db, squared
from dishsweep.synthesis.hardware import Hardware, RandomErrors
from dishsweep.synthesis.mask import HOLDS_WITHIN_DB, Mask
from dishsweep.synthesis.method import Method, Solution, WeightSpace

IDEAL = Hardware()
LOBE_WITHIN = "a lobe or shoulder inside main_beam_radius_deg, where sidelobe_db does not apply, is above that limit"
_SAMPLES_AT_ONCE = 2**19
_HALF_DB = 10 * np.log10(2)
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
    solutions = [one for some in in_stacks(basis, aims.shape[1]) for one in method.solve_all(space, aims[:, some])]
    return finish(basis, [solutions[i] for i in which.ravel()], thetas, phis, method.coverage, hardware)


def finish(
    basis: Basis,
    solutions: list[Solution],
    thetas: np.ndarray,
    phis: np.ndarray,
    coverage: Coverage | None,
    hardware: Hardware,
) -> list[Beam]:
    """The beams that the hardware makes of the solutions."""
    beams, drives = [], {}
    for i, (solution, theta, phi) in enumerate(zip(solutions, thetas.tolist(), phis.tolist(), strict=True)):
        if solution.weights is not None and (drive := hardware.realize(solution.weights)).any():
            drives[i] = drive
        status = solution.status if solution.weights is None else "beam_lost"
        beams.append(Beam(theta, phi, status, None, dict.fromkeys(METRICS, np.nan) | solution.figures))
    if not drives:
        return beams
    formed, drive = list(drives), np.array(list(drives.values()))
    weights, aims = basis.normalized(drive), direction(thetas[formed], phis[formed])
    fields = np.sqrt(basis.kappa) * basis.toward(aims)
    figures = excitation_figures(drive) | power_figures(drive, fields, basis.antenna.array.scattering)
    figures |= _pattern_figures(basis, weights, aims, phis[formed], coverage)
    figures["drive_excess_db"] = decibels(squared(weights).sum(1))
    figures["aperture_efficiency"] = 10 ** (figures["peak_gain_dbi"] / 10) / basis.antenna.reflector.uniform_gain
    # A pattern's spherical wave is not an exact field, so its flux can pass 1 by a per cent close to the dish.
    figures["spillover_efficiency"] = np.minimum(intercepted_power(basis.antenna, weights, basis.sampling.dtype), 1)
    for n, (i, row) in enumerate(zip(formed, np.column_stack(list(figures.values())).tolist(), strict=True)):
        metrics, solution = beams[i].metrics | dict(zip(figures, row, strict=True)), solutions[i]
        if hardware.errors is not None:
            metrics |= _percentiles(basis, drive[n], aims[:, n], coverage, hardware.errors)
        if _is_lost(metrics, coverage) or _has_faded(solution, hardware, drive[n], fields[n]):
            status = "beam_lost"
        else:
            status = "ok" if _holds(basis, solution, hardware, weights[n], metrics) else "limit_missed"
        uncovered = status == "ok" and solution.mask is not None and _above_limit(metrics, solution.mask)
        beams[i] = Beam(
            beams[i].theta, beams[i].phi, status, weights[n], metrics, LOBE_WITHIN if uncovered else solution.warning
        )
    return beams


def in_stacks(basis: Basis, count: int) -> list[slice]:
    """Runs of `count` beams, each few enough to hold their patterns at once."""
    step = int(np.clip(_SAMPLES_AT_ONCE // basis.grid.count**2, 1, 64))
    return [slice(start, start + step) for start in range(0, count, step)]


@lru_cache(maxsize=1)
def _weight_space(basis: Basis, failed: tuple[int, ...]) -> WeightSpace:
    """Kept between calls, with the factorizations that hang on it."""
    return WeightSpace(basis, Hardware(failed_elements=failed).working(len(basis)))


def forget_basis() -> None:
    """Free the last basis used, and what was worked out from it."""
    _weight_space.cache_clear()


def _pattern_figures(
    basis: Basis, weights: np.ndarray, aims: np.ndarray, phis: np.ndarray, coverage: Coverage | None
) -> dict[str, np.ndarray]:
    parts = [
        beam_figures(basis.field_of(weights[s]), aims[:, s], phis[s], coverage) for s in in_stacks(basis, len(phis))
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _is_lost(metrics: dict[str, float], coverage: Coverage | None) -> bool:
    if metrics["sidelobe_db"] > 0:
        return True
    return metrics["ripple_db"] > _HOLE_DB if coverage else metrics["peak_gain_dbi"] - metrics["gain_dbi"] > _HALF_DB


def _has_faded(solution: Solution, hardware: Hardware, drive: np.ndarray, fields: np.ndarray) -> bool:
    """Whether the beam rested on elements that then failed."""
    if hardware.solve_again or not hardware.failed_elements or solution.weights is None:
        return False
    intact = replace(hardware, failed_elements=()).realize(solution.weights)
    return bool(squared(fields @ drive) < _LOST_TO_FAILURES * squared(fields @ intact))


def _holds(
    basis: Basis, solution: Solution, hardware: Hardware, weights: np.ndarray, metrics: dict[str, float]
) -> bool:
    if metrics["reflected_db"] > (solution.reflected_db or np.inf) + HOLDS_WITHIN_DB:
        return False
    return (
        solution.mask is None or (solution.checked and hardware.ideal) or solution.mask.holds(basis.field_of(weights))
    )


def _above_limit(metrics: dict[str, float], mask: Mask) -> bool:
    highest = np.fmax(metrics["sidelobe_db"], metrics["shoulder_db"]) - HOLDS_WITHIN_DB
    return any(highest > level_db(limit.level) for limit in mask.limits if limit.hole is not None)


def _percentiles(
    basis: Basis, drive: np.ndarray, aim: np.ndarray, coverage: Coverage | None, errors: RandomErrors
) -> dict[str, float]:
    """The errors act on the drive as it was set: no amplifier makes up for another's."""
    drives, gains, lobes = drive * errors.factors(len(drive)), list[float](), list[float]()
    for some in in_stacks(basis, len(drives)):
        co = basis.field_of(basis.normalized(drives[some]))[:, CO]
        aims = np.repeat(aim[:, None], len(co.samples), 1)
        peaks = main_peaks(co, aims, coverage)
        gains.extend(decibels(probe(co, aims, peaks.owner).power))
        lobes.extend(sidelobes_db(co, peaks, aims, coverage))
    eirps = decibels(basis.kappa * np.abs(drives @ basis.toward(aim)) ** 2)
    trials = {"gain_p{:02}_dbi": np.array(gains), "sidelobe_p{:02}_db": np.array(lobes), "eirp_p{:02}_dbw": eirps}
    return {
        name.format(percent): float(np.percentile(values, percent))
        for name, values in trials.items()
        for percent in (5, 50, 95)
    }
