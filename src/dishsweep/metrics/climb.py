"""This module climbs from a direction to the top of its lobe, by Newton's method on the log of the power.

Near its top a lobe is almost Gaussian, so the log of its power is almost a quadratic, and few steps are needed.
All the climbs of a stack of fields take their steps together. Each step goes like this:

1. Take the level on a small stencil of 3 × 3 directions. Its differences give the slope and the curvature.
2. If the level rose, step toward the top of that quadratic. The step is damped, so that it always leads uphill and
   is never longer than the climb's reach. The reach starts below the width of a lobe, so the climb stays on its lobe.
3. If the level did not rise, try a third of the same step, and divide the reach by three.
4. Stop when the next step promises almost nothing, or when the reach has shrunk to the size of the stencil.
"""

from collections.abc import Callable

import numpy as np

from dishsweep.optics.fields.directions import from_az_el
from dishsweep.optics.fields.pattern import Pattern, apply_real
from dishsweep.optics.fields.waves import squared

_STENCIL = np.array([-1.0, 0.0, 1.0])

_STENCIL_STEPS_PER_STRIDE = 32
"""The stencil is this much finer than the longest step, so that its differences are good derivatives."""

_SETTLED = 2e-4
"""A climb ends when its next step promises less than this in ln(power). That is just under 0.001 dB."""

_SETTLED_IN_PLACE = 2e-8
"""`_SETTLED` may leave a climb a hundredth of the lobe's width from the top. This leaves a ten-thousandth."""

_MOST_STEPS = 300
"""This limit only makes sure that every climb ends."""

_AZIMUTH_BIAS = 1e-11
_ELEVATION_BIAS = 7e-12
"""These tiny slopes tip a climb off a saddle or a dip on which symmetry would balance it."""


def climb(
    field: Pattern,
    start: np.ndarray,
    owner: np.ndarray,
    stride: float,
    weight: Callable[[np.ndarray], np.ndarray] | None = None,
    exact_place: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Go uphill from each start, and return the directions (3, n) of the tops and the power (n,) there.

    `start` (2, n) holds azimuths and elevations, and `stride` is the longest step, all in radians. `owner` (n,) says
    which field of the stack each climb is on, and must ascend. With a `weight`, which is a function of directions,
    the climb is on the power times that weight. `exact_place` takes a step or two more, to find where the top is.
    """
    settled = _SETTLED_IN_PLACE if exact_place else _SETTLED
    count = start.shape[1]
    edge = field.grid.field_of_view
    spacing = stride / _STENCIL_STEPS_PER_STRIDE
    best_angles = start.copy()
    best_level = np.full(count, -np.inf)
    reach = np.full(count, stride)
    active = np.arange(count)  # the climbs that have not ended
    trial = start
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        level = _stencil_levels(field, trial, owner[active], spacing, weight)
        rose = level[:, 1, 1] > best_level[active]
        shorter_step = (trial - best_angles[:, active]) / 3
        best_angles[:, active[rose]] = trial[:, rose]
        best_level[active[rose]] = level[rose, 1, 1]
        reach[active[~rose]] /= 3

        newton_step, promised_rise = _uphill(level, reach[active] / spacing)
        goes_on = np.where(rose, promised_rise > settled, reach[active] > spacing)
        if not goes_on.any():
            break
        step = np.where(rose, spacing * newton_step, shorter_step)
        trial = np.clip(best_angles[:, active] + step, -edge, edge)[:, goes_on]
        active = active[goes_on]
    return from_az_el(*best_angles), np.exp(best_level)


def _stencil_levels(
    field: Pattern,
    centres: np.ndarray,
    owner: np.ndarray,
    spacing: float,
    weight: Callable[[np.ndarray], np.ndarray] | None,
) -> np.ndarray:
    """Return ln(power), as (n, azimuth, elevation), on a 3 × 3 stencil about each of the `centres` (2, n)."""
    stencil = centres[..., None] + spacing * _STENCIL
    to_azimuths, to_elevations = field.grid.interpolator(stencil)
    rows = field.precise.own_rows(owner, to_elevations)
    level = np.log(squared(apply_real(to_azimuths, rows.swapaxes(1, 2))) + 1e-300)
    if weight is not None:
        directions = from_az_el(stencil[0, :, :, None], stencil[1, :, None])
        level += np.log(weight(directions))
    return level


def _uphill(level: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the damped Newton step (2, n) for stencils (n, 3, 3), and the rise (n,) that it promises.

    Lengths are in units of the stencil's spacing, with x along the azimuth and y along the elevation. With the slope g
    and the matrix of curvatures H, the step s solves (damping·I - H) s = g. The damping makes every eigenvalue of
    that matrix at least |g| / `reach`. So s leads uphill, and is at most `reach` long.
    """
    middle = level[:, 1, 1]
    west, east = level[:, 0, 1], level[:, 2, 1]
    south, north = level[:, 1, 0], level[:, 1, 2]
    slope_x = (east - west) / 2 + _AZIMUTH_BIAS
    slope_y = (north - south) / 2 + _ELEVATION_BIAS
    curve_xx = east + west - 2 * middle
    curve_yy = north + south - 2 * middle
    curve_xy = (level[:, 2, 2] + level[:, 0, 0] - level[:, 2, 0] - level[:, 0, 2]) / 4

    largest_eigenvalue = (curve_xx + curve_yy) / 2 + np.hypot((curve_xx - curve_yy) / 2, curve_xy)
    damping = np.maximum(largest_eigenvalue + np.hypot(slope_x, slope_y) / reach, 0)
    damped_xx = damping - curve_xx
    damped_yy = damping - curve_yy
    determinant = np.maximum(damped_xx * damped_yy - curve_xy * curve_xy, 1e-300)
    step_x = (damped_yy * slope_x + curve_xy * slope_y) / determinant
    step_y = (damped_xx * slope_y + curve_xy * slope_x) / determinant

    rise_from_slope = slope_x * step_x + slope_y * step_y
    rise_from_curve = (curve_xx * step_x * step_x + curve_yy * step_y * step_y) / 2
    rise_from_twist = curve_xy * step_x * step_y
    return np.array([step_x, step_y]), rise_from_slope + rise_from_curve + rise_from_twist
