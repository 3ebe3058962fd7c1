"""A beam under random errors."""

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
