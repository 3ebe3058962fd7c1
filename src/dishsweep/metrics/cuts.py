"""A beam's two principal cuts."""

import numpy as np

from dishsweep.metrics.window import in_view
from dishsweep.optics.directions import around, direction
from dishsweep.optics.pattern import Pattern
from dishsweep.optics.waves import level_db

CUTS = ("scan", "cross")


def cut_levels(fields: Pattern, theta: float, phi: float, angles: np.ndarray) -> np.ndarray:
    """Gain in dBi (..., cut, angle) of a beam scanned to (θ, φ); NaN outside the field of view.

    In the scan cut the angle is θ in the plane φ. The cross cut is the great circle through the scan
    direction at right angles to it, and its angle counts from that direction.
    """
    directions = np.stack([direction(angles, phi), around(direction(theta, phi), angles, phi + np.pi / 2)], 1)
    return np.where(in_view(fields.grid, directions), level_db(fields.at(directions)), np.nan)
