"""This module climbs from a direction to the top of its lobe."""

from collections.abc import Callable

import numpy as np

from dishsweep.optics.fields.directions import from_az_el
from dishsweep.optics.fields.pattern import Pattern, apply_real
from dishsweep.optics.fields.waves import squared

_STENCIL = np.array([-1.0, 0.0, 1.0])
_SETTLED = 2e-4  # a climb ends when its next step promises less than this in log power: 0.001 dB
_MOST_STEPS = 300


def climb(
    field: Pattern,
    start: np.ndarray,
    owner: np.ndarray,
    stride: float,
    weight: Callable[[np.ndarray], np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """From each `start` (2, n), azimuth and elevation, go uphill to the top of its lobe. The owners ascend.

    Newton's method on the log of the power, in steps no longer than `stride`, so that no valley is crossed.
    """
    edge, h = field.grid.field_of_view, stride / 32
    best, top = start.copy(), np.full(start.shape[1], -np.inf)
    active, trial, reach = np.arange(start.shape[1]), start, np.full(start.shape[1], stride)
    for _ in range(_MOST_STEPS if len(owner) else 0):
        stencil = trial[..., None] + h * _STENCIL
        across, rows = field.grid.interpolator(stencil)
        lines = field.precise.own_rows(owner[active], rows)
        level = np.log(squared(apply_real(across, lines.swapaxes(1, 2))) + 1e-300)  # (n, az, el)
        if weight is not None:
            level += np.log(weight(from_az_el(stencil[0, :, :, None], stencil[1, :, None])))
        rose = level[:, 1, 1] > top[active]
        retreat = (trial - best[:, active]) / 3
        best[:, active[rose]], top[active[rose]] = trial[:, rose], level[rose, 1, 1]
        reach[active[~rose]] /= 3
        step, promise = _uphill(level, reach[active] / h)
        going = np.where(rose, promise > _SETTLED, reach[active] > h)
        if not going.any():
            break
        trial = np.clip(best[:, active] + np.where(rose, h * step, retreat), -edge, edge)[:, going]
        active = active[going]
    return from_az_el(*best), np.exp(top)


def _uphill(level: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step (2, n), at most `reach` long, that 3 × 3 stencils of unit spacing call for, and its promise."""
    middle, west, east, south, north = (level[:, 1, 1], level[:, 0, 1], level[:, 2, 1], level[:, 1, 0], level[:, 1, 2])
    # The small bias tips a climb off a saddle or a dip that symmetry would balance it on.
    gx, gy = (east - west) / 2 + 1e-11, (north - south) / 2 + 7e-12
    xx, yy = east + west - 2 * middle, north + south - 2 * middle
    xy = (level[:, 2, 2] + level[:, 0, 0] - level[:, 2, 0] - level[:, 0, 2]) / 4
    flattest = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    damping = np.maximum(flattest + np.hypot(gx, gy) / reach, 0)
    a, b = damping - xx, damping - yy
    determinant = np.maximum(a * b - xy * xy, 1e-300)
    sx, sy = (b * gx + xy * gy) / determinant, (a * gy + xy * gx) / determinant
    return np.array([sx, sy]), gx * sx + gy * sy + (xx * sx * sx + yy * sy * sy) / 2 + xy * sx * sy
