"""This module tells quickly whether a beam's flank could hide a shallow lobe from the mesh of `lobes`.

A hidden lobe has a dip between it and the higher flank. About that dip the level in dB is nearly flat, and it curves
upward. The mesh shows such a *ledge* even where it shows no maximum. A plain flank is steep, and curves downward, so
most beams have no ledge and need no closer search.
"""

import numpy as np

from dishsweep.metrics.lobes import MESH_AT_ONCE, NO_PEAKS, Peaks
from dishsweep.metrics.window import SAMPLING_LOSS, whole_view
from dishsweep.optics.fields.directions import from_az_el
from dishsweep.optics.fields.pattern import Pattern

_STEEPEST = 0.7
"""A ledge's slope in ln(power) is below this for each step (3 dB). That is a safety margin."""


def find_ledges(co: Pattern, floor: np.ndarray) -> Peaks:
    """Return the samples on the ledges of n beams that could hide a lobe above the power `floor` (n,)."""
    view = whole_view(co.grid)
    fields_at_once = max(1, MESH_AT_ONCE // view.near.size)
    found = NO_PEAKS
    for start in range(0, len(floor), fields_at_once):
        batch = slice(start, start + fields_at_once)
        power = view.power(Pattern(co.grid, co.stack[batch]))
        owner, row, column = _ledges(power, floor[batch])
        directions = from_az_el(view.azimuth[column], view.elevation[row])
        found += Peaks(directions, power[owner, row, column], start + owner)
    return found


def _ledges(power: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the field, the row and the column of each sample of `power` (fields, rows, columns) on a ledge."""
    is_high = power[:, 1:-1, 1:-1] > floor[:, None, None] / SAMPLING_LOSS
    owner, row, column = np.unravel_index(np.flatnonzero(is_high), is_high.shape)
    three = np.arange(3)
    patches = power[owner, row + three[:, None, None], column + three[:, None]]  # (elevation, azimuth, samples)
    is_on_flank = patches.max((0, 1)) > floor[owner]

    level = np.log(patches + 1e-30)
    west, middle, east = level[1]
    south, _, north = level[:, 1]
    is_flat = np.hypot(east - west, north - south) / 2 < _STEEPEST
    curve_xx = east + west - 2 * middle
    curve_yy = north + south - 2 * middle
    curve_xy = (level[2, 2] + level[0, 0] - level[2, 0] - level[0, 2]) / 4
    largest_curvature = (curve_xx + curve_yy) / 2 + np.hypot((curve_xx - curve_yy) / 2, curve_xy)

    is_ledge = is_on_flank & is_flat & (largest_curvature > 0)
    return owner[is_ledge], row[is_ledge] + 1, column[is_ledge] + 1
