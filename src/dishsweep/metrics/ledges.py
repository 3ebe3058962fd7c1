"""This module tells quickly whether a beam's flank could hide a shallow lobe from the mesh of `lobes`.

A hidden lobe has a dip between it and the higher flank. About that dip the level in dB is nearly flat, and it curves
upward. The mesh shows such a *ledge* even where it shows no maximum. A plain flank is steep, and curves downward, so
most beams have no ledge and need no closer search.
"""

import numpy as np

from dishsweep.metrics.lobes import Mesh, Peaks
from dishsweep.metrics.window import SAMPLING_LOSS
from dishsweep.optics.fields.directions import from_az_el

_STEEPEST = 0.7
"""A ledge's slope in ln(power) is below this for each step (3 dB). That is a safety margin."""


def find_ledges(mesh: Mesh, floor: np.ndarray) -> Peaks:
    """Return the samples on the ledges of a mesh's n beams that could hide a lobe above the power `floor` (n,)."""
    owner, row, column = _ledges(mesh.samples, floor.astype(mesh.samples.dtype))
    directions = from_az_el(mesh.window.azimuth[column], mesh.window.elevation[row])
    return Peaks(directions, mesh.samples[owner, row, column], owner)


def _ledges(power: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the field, the row and the column of each sample of `power` (fields, rows, columns) on a ledge."""
    _, rows, columns = power.shape
    is_high = power > floor[:, None, None] / SAMPLING_LOSS
    is_high[:, [0, -1]] = False  # a sample on the mesh's edge lacks neighbours
    is_high[:, :, [0, -1]] = False
    index = np.flatnonzero(is_high)
    three = np.arange(-1, 2)
    to_neighbours = columns * three[:, None, None] + three[:, None]
    patches = power.take(index + to_neighbours)  # (elevation, azimuth, samples)
    is_on_flank = patches.max((0, 1)) > floor[index // (rows * columns)]

    level = np.log(patches + 1e-30)
    west, middle, east = level[1]
    south, _, north = level[:, 1]
    is_flat = (east - west) ** 2 + (north - south) ** 2 < (2 * _STEEPEST) ** 2
    curve_xx = east + west - 2 * middle
    curve_yy = north + south - 2 * middle
    curve_xy = (level[2, 2] + level[0, 0] - level[2, 0] - level[0, 2]) / 4
    # The larger of the two principal curvatures is positive if their sum is, or if their product is negative.
    curves_upward = (curve_xx + curve_yy > 0) | (curve_xx * curve_yy < curve_xy**2)
    return np.unravel_index(index[is_on_flank & is_flat & curves_upward], power.shape)
