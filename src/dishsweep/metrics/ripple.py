"""This module finds the flat top of a beam that is wider than one lobe, such as a fan beam.

Such a top has several maxima. They are ripple, not sidelobes, if a path leads from them to the aim that never falls
below half the power of the highest. The search marks the samples of a mesh that are above half power, and takes the
connected patch that holds the aim. A coarse mesh finds where that patch can be, and a fine mesh then draws it.
"""

from dataclasses import dataclass

import numpy as np

from dishsweep.metrics.climb import climb
from dishsweep.metrics.lobes import Peaks
from dishsweep.metrics.window import SAMPLING_LOSS, in_view, whole_view
from dishsweep.optics.fields.directions import from_az_el, to_az_el
from dishsweep.optics.fields.pattern import Pattern
from dishsweep.optics.fields.waves import squared

_FINER = 4
"""The fine mesh has this many steps for each step of the coarse one. That is a choice."""


@dataclass(frozen=True, eq=False)
class FlatTop:
    """This is a patch of a mesh. `inside` (elevation, azimuth) marks its samples, and the axes are in radians."""

    azimuth: np.ndarray
    elevation: np.ndarray
    inside: np.ndarray

    def holds(self, aim: np.ndarray, directions: np.ndarray, margin: float) -> np.ndarray:
        """Return whether the sample nearest to each of the directions (3, n) is in the patch.

        The arguments are those of `Coverage.holds`. A patch is fixed and needs no margin, so it uses only `directions`.
        """
        azimuth, elevation = to_az_el(directions)
        framed = np.pad(self.inside, 1)  # a direction beyond the mesh lands on the frame
        rows = np.clip(_nearest(self.elevation, elevation) + 1, 0, len(self.elevation) + 1)
        columns = np.clip(_nearest(self.azimuth, azimuth) + 1, 0, len(self.azimuth) + 1)
        return framed[rows, columns]

    def nearest(self, aim: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return the sample (3, n) of the patch that is nearest to each of the directions (3, n)."""
        rows, columns = np.nonzero(self.inside)
        patch = from_az_el(self.azimuth[columns], self.elevation[rows])
        return patch[:, [(toward @ patch).argmax() for toward in directions.T]]


def _nearest(axis: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return the index of the sample nearest to each angle, as if the even `axis` went on beyond its ends."""
    return np.rint((angles - axis[0]) / (axis[1] - axis[0])).astype(int)


def _patch(azimuth: np.ndarray, elevation: np.ndarray, is_high: np.ndarray, start: np.ndarray) -> FlatTop:
    """Return the high samples that are connected with the direction `start` (3,). There are none if it is not high."""
    from scipy.ndimage import label

    labels, _ = label(is_high, np.ones((3, 3)))
    start_azimuth, start_elevation = to_az_el(start)
    row = np.clip(_nearest(elevation, start_elevation), 0, len(elevation) - 1)
    column = np.clip(_nearest(azimuth, start_azimuth), 0, len(azimuth) - 1)
    return FlatTop(azimuth, elevation, is_high & (labels == labels[row, column]))


def _finer_axis(axis: np.ndarray, is_used: np.ndarray) -> np.ndarray:
    """Return a finer axis that reaches one coarse step beyond the samples that are used."""
    used = np.flatnonzero(is_used)
    first = max(used[0] - 1, 0)
    last = min(used[-1] + 1, len(axis) - 1)
    return np.linspace(axis[first], axis[last], _FINER * (last - first) + 1)


def flat_top(co: Pattern, aim: np.ndarray, lobe_power: float) -> tuple[FlatTop, Peaks] | None:
    """Return the flat top of one beam and its highest point, or None if the aim (3,) is not on such a top.

    `co` is a stack of one field. `lobe_power` is the power at the top of the lobe that holds the aim.
    """
    view = whole_view(co.grid)
    may_be_high = view.power(co)[0] > lobe_power / (2 * SAMPLING_LOSS)
    coarse = _patch(view.azimuth, view.elevation, may_be_high, aim)
    if not coarse.inside.any():
        return None

    azimuth = _finer_axis(view.azimuth, coarse.inside.max(0))
    elevation = _finer_axis(view.elevation, coarse.inside.max(1))
    power = squared(co.on_mesh(co.grid.interpolator(azimuth), co.grid.interpolator(elevation)))[0]
    power *= in_view(co.grid, from_az_el(azimuth, elevation[:, None]))

    # The patch shrinks when a higher maximum raises the level of half power, and may then lose that maximum.
    joined = _patch(azimuth, elevation, power > lobe_power / 2, aim)
    row, column = np.unravel_index((power * joined.inside).argmax(), power.shape)
    top = _patch(azimuth, elevation, power > power[row, column] / 2, aim)
    if not (joined.inside.any() and top.inside[row, column]):
        return None

    owner = np.zeros(1, int)
    highest = np.array([[azimuth[column]], [elevation[row]]])
    directions, peak_power = climb(co, highest, owner, view.step, exact_place=True)
    if not view.holds(directions).all():  # the edge of the view cuts the top
        directions = from_az_el(*highest)
        peak_power = np.array([power[row, column]], float)
    return top, Peaks(directions, peak_power, owner)
