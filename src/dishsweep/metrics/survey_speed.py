"""This module finds the survey speed of a list of beams from their own patterns.

Each direction is observed with the beam that is most sensitive there. The speed is the integral of that sensitivity
squared, ∫ max_b (A/T)_b² dΩ, over the field of view. So it counts the dips between the beams and the skirts of the
outer ones, and two beams in one place count once.
"""

import math

import numpy as np

from dishsweep.metrics.window import whole_view
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.pattern import CO, Pattern
from dishsweep.optics.fields.waves import squared

_SAMPLES_PER_LOBE = 18
"""The mesh has this many samples across λ/D. It must be fine, because the integrand has a crease between two beams."""

_FEWEST_SAMPLES = 64
"""Even a narrow field of view has this many samples across it."""

_STRIDE = 6
"""A first look at a beam takes only one in this many of the mesh's rows and columns."""

_FAINT = 1e-3
"""A beam is left out where its power is below this share of its peak. Its square is a millionth there."""

_MOST_ON_RIM = 0.15
"""The view holds the beams if the sensitivity on its rim is at most this share of the highest.

A Gaussian beam that has this level all around the rim has 2 % of its speed outside.
"""


def speed_of_beams(basis: Basis, weights: np.ndarray, temperatures_k: np.ndarray, wavelength: float) -> float:
    """Return the survey speed in m⁴ deg²/K², or NaN if the field of view cuts the beams off.

    The weights (n, N) must radiate unit power. `temperatures_k` (n,) are the beams' system temperatures, and
    `wavelength` is in metres.
    """
    grid = basis.grid
    count = max(_FEWEST_SAMPLES, math.ceil(2 * grid.field_of_view * _SAMPLES_PER_LOBE / grid.resolution))
    step = 2 * grid.field_of_view / count
    angles = step * (np.arange(count) + 0.5) - grid.field_of_view
    interpolator = grid.interpolator(angles)
    rim = whole_view(grid).rim
    best = np.zeros((count, count))  # gain over temperature, by elevation and azimuth
    best_on_rim = 0.0
    for beam_weights, temperature in zip(weights, temperatures_k, strict=True):
        co = basis.field_of(beam_weights)[CO]
        rows, columns = _bright_part(co, interpolator)
        power = squared(co.on_mesh(interpolator[columns], interpolator[rows]))
        best[rows, columns] = np.maximum(best[rows, columns], power / temperature)
        best_on_rim = max(best_on_rim, rim.power(co).max() / temperature)
    cosines = np.cos(angles)
    is_in_view = np.outer(cosines, cosines) >= np.cos(grid.field_of_view)
    best[~is_in_view] = 0
    if best_on_rim > _MOST_ON_RIM * best.max():
        return math.nan
    sensitivity = best * wavelength**2 / (4 * np.pi)
    areas_deg2 = np.degrees(step) ** 2 * cosines[:, None]
    return float((sensitivity**2 * areas_deg2).sum())


def _bright_part(co: Pattern, interpolator: np.ndarray) -> tuple[slice, slice]:
    """Return the rows and the columns of the mesh that hold all of a beam but its faint parts."""
    coarse = interpolator[::_STRIDE]
    power = squared(co.on_mesh(coarse, coarse))
    rows, columns = np.nonzero(power >= _FAINT * power.max())
    return _span(rows), _span(columns)


def _span(coarse_indices: np.ndarray) -> slice:
    """Return the part of the fine mesh that reaches one coarse step beyond these indices."""
    return slice(max(coarse_indices.min() - 1, 0) * _STRIDE, (coarse_indices.max() + 1) * _STRIDE)
