"""This module measures a beam under random errors, by Monte Carlo trials."""

import math

import numpy as np

from dishsweep.metrics.beam import main_peaks, sidelobes_db
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import probe
from dishsweep.optics.basis import Basis, in_stacks
from dishsweep.optics.fields.pattern import CO
from dishsweep.optics.fields.waves import decibels
from dishsweep.synthesis.hardware import RandomErrors

# These two are choices.
_FITTING_TRIALS = 2  # there are this many fitting trials for each trial that is reported
_CHECK_RISK = 0.01  # a beam that only just passes the fitting trials fails the reported ones with this probability


def fitting_trials(errors: RandomErrors, ports: int) -> tuple[np.ndarray, int]:
    """Return the factors (trials, N) of the trials to which weights are fitted, and how many of those may fail.

    They are independent of the reported trials. If k of m fitting trials fail, the number of failures among n new
    trials follows the beta-binomial distribution (n, k + 1, m - k). That allows for the sampling error of both sets.
    """
    from scipy.stats import betabinom

    assert errors.hold_share is not None
    count = _FITTING_TRIALS * errors.trials
    allowed_in_check = errors.trials - math.ceil(errors.hold_share * errors.trials - 1e-9)
    failures = 0
    too_many = count
    while too_many - failures > 1:
        middle = (failures + too_many) // 2
        if betabinom.sf(allowed_in_check, errors.trials, middle + 1, count - middle) <= _CHECK_RISK:
            failures = middle
        else:
            too_many = middle
    (random,) = np.random.default_rng(errors.seed).spawn(1)
    return errors.drawn(random, count, ports), failures


def percentiles(
    basis: Basis, drive: np.ndarray, aim: np.ndarray, coverage: Coverage | None, errors: RandomErrors
) -> dict[str, float]:
    """Return the 5th, 50th and 95th percentiles of the gain, the sidelobe level and the EIRP, by their metric names.

    A shaped beam also has the 5th percentile of the lowest EIRP in its region.

    The errors act on the `drive` (N,), in √W, as it was set. No amplifier makes up for the error of another.
    """
    drives = drive * errors.factors(len(drive))
    gains: list[float] = []
    sidelobes: list[float] = []
    for stack in in_stacks(basis, len(drives)):
        co = basis.field_of(basis.normalized(drives[stack]))[:, CO]
        aims = np.repeat(aim[:, None], len(co.samples), 1)
        tops = main_peaks(co, aims, coverage)
        gains.extend(decibels(probe(co, aims, tops.owner).power))
        sidelobes.extend(sidelobes_db(co, tops, aims, coverage))
    eirps = decibels(basis.kappa * np.abs(drives @ basis.toward(aim)) ** 2)
    trials = {"gain_p{:02}_dbi": np.array(gains), "sidelobe_p{:02}_db": np.array(sidelobes), "eirp_p{:02}_dbw": eirps}
    metrics = {}
    for name, values in trials.items():
        for percent in (5, 50, 95):
            metrics[name.format(percent)] = float(np.percentile(values, percent))
    if coverage is not None:
        metrics["coverage_eirp_p05_dbw"] = float(np.percentile(_lowest_eirps_dbw(basis, drives, aim, coverage), 5))
    return metrics


def _lowest_eirps_dbw(basis: Basis, drives: np.ndarray, aim: np.ndarray, coverage: Coverage) -> np.ndarray:
    """Return the lowest EIRP (n,) over the region of each of the drives (n, N)."""
    rows = basis.toward(coverage.fine_points(aim, basis.grid.resolution))
    lowest_fields = [np.abs(rows @ drives[stack].T).min(0) for stack in in_stacks(basis, len(drives))]
    return decibels(basis.kappa * np.concatenate(lowest_fields) ** 2)
