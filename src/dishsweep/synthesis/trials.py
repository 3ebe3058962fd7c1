"""This module measures a beam under random errors, by Monte Carlo trials."""

import numpy as np

from dishsweep.metrics.beam import main_peaks, sidelobes_db
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import probe
from dishsweep.optics.basis import Basis, in_stacks
from dishsweep.optics.fields.pattern import CO
from dishsweep.optics.fields.waves import decibels
from dishsweep.synthesis.hardware import RandomErrors


def percentiles(
    basis: Basis, drive: np.ndarray, aim: np.ndarray, coverage: Coverage | None, errors: RandomErrors
) -> dict[str, float]:
    """Return the 5th, 50th and 95th percentiles of the gain, the sidelobe level and the EIRP, by their metric names.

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
    return metrics
