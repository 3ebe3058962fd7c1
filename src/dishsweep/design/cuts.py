"""This module computes a survey's cuts. A run stores them, and a survey that keeps none computes them on demand."""

import numpy as np

from dishsweep.design.view import View
from dishsweep.metrics.cuts import CUTS, cut_levels
from dishsweep.optics import Antenna, Basis, direction
from dishsweep.optics.basis import in_stacks
from dishsweep.optics.radiation.targets import targets_of

TARGETS_AT_ONCE = 16  # The patterns of this many targets are in memory together.


def cut_angles(view: View) -> np.ndarray:
    """Return the angles along each cut, in radians."""
    return np.radians(view.common_deg) * np.linspace(-1, 1, len(view.cut_angles_deg))


def beam_cuts(basis: Basis, weights: np.ndarray, scans: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return the co- and cross-polar gains (n, 2, cut, angle) of the weights (n, elements), in dBi.

    `scans` (n, 2) are θ and φ in degrees, and `angles` are in radians. A beam that has no weights gets NaN.
    """
    theta, phi = np.radians(scans).T
    cuts = np.empty((len(weights), 2, len(CUTS), len(angles)), np.float32)
    for rows in in_stacks(basis, len(weights)):
        cuts[rows] = cut_levels(basis.field_of(weights[rows]), theta[rows], phi[rows], angles)
    return cuts


def target_cuts(
    antenna: Antenna, view_deg: float, accuracy_db: float, taper_db: float | None, scans: np.ndarray, angles: np.ndarray
) -> np.ndarray:
    """Return the gains (n, cut, angle) of the least-squares targets toward `scans` (n, 2), in dBi.

    `taper_db` is a method's own `target_taper_db`, or None for the common target.
    """
    targets = targets_of(antenna, float(np.radians(view_deg)), accuracy_db, taper_db)
    theta, phi = np.radians(scans).T
    cuts = np.empty((len(scans), len(CUTS), len(angles)), np.float32)
    for first in range(0, len(scans), TARGETS_AT_ONCE):
        rows = slice(first, first + TARGETS_AT_ONCE)
        cuts[rows] = cut_levels(targets.toward(direction(theta[rows], phi[rows])), theta[rows], phi[rows], angles)
    return cuts
