"""This module finds the places of a dish that its map leaves out, and fits a surface across them if that is safe.

A fit of a high degree can swing widely where it has no points. Fits of neighbouring degrees then disagree there, so a
fit is trusted only if such a neighbour agrees with it in the gaps.
"""

from dataclasses import dataclass, replace

import numpy as np

from dishsweep.formats.text import FormatError
from dishsweep.optics import Paraboloid
from dishsweep.optics.dish.distortion import Fit

# These limits on a map are chosen.
_FEWEST_POINTS = 30  # A map needs this many points within the rim.
_WIDEST_GAP = 2.0  # A place that is more than this many spacings from every point of the map lies in a gap.
_HARMLESS_GAP = 0.04  # Up to this fraction of the dish's radius is no gap, however fine the map is.
_NARROW_GAP = 1.5  # A full grid leaves no place more than √2 usual spacings from a point, even at the rim.
_WIDEST_HOLE = 0.26  # No place in a gap may be farther from a point than this fraction of the dish's radius.
_MOST_UNMEASURED = 0.15  # The gaps may take this share of the dish's area.
_MOST_DISAGREEMENT = 0.01  # Two fits agree if they differ by less than this in the gaps, in wavelengths rms.
_LEAST_STEP = 3  # Fits whose degrees differ by less than this swing alike, so their agreement proves little.
_MOST_EXTRA_RESIDUAL = 0.005  # A safer fit may miss this much that the best fit follows, in wavelengths rms.

# Gaps are looked for at probes on this many rings, from the centre to the rim.
_PROBE_RINGS = 60
_PROBES_PER_RING = 240

ADD_POINTS = "add points there, with heights estimated from the surface around the gap"


@dataclass(frozen=True, eq=False)
class Gaps:
    """The `probes` (2, n) lie in a map's gaps, which take a `share` of the dish. `where` describes the widest gap.

    Gaps that are `narrow` are no reason to refuse the map, and their share is not estimated.
    """

    probes: np.ndarray
    share: float
    where: str
    narrow: bool = False


def find_gaps(dish: Paraboloid, places: np.ndarray, wavelength_mm: float) -> Gaps | None:
    """Return a map's gaps, or refuse it if they are too large. `places` (2, n) are scaled so that the rim is at ±1."""
    from scipy.spatial import KDTree

    fix = "check its units, and that x and y are measured from the paraboloid's axis"
    points = np.unique(places.T.round(9), axis=0)
    if len(points) < _FEWEST_POINTS:
        problem = f"is too coarse: it has {len(points)} points within the rim, and needs {_FEWEST_POINTS}"
        raise FormatError(f"{problem}; {fix}")
    tree = KDTree(points)
    unit_dish = replace(dish, diameter=2.0, offset=0.0, width_y=2.0 if dish.width_y else None)

    # On a grid, the distance to a point's fourth neighbour is the spacing. For scattered points it is longer, so they
    # are allowed wider gaps. The nearest of the five points that the tree finds is the point itself.
    to_fourth_neighbour = tree.query(points, 5)[0][:, -1]
    even_spacing = np.sqrt(unit_dish.area / len(points))
    spacing = max(float(np.quantile(to_fourth_neighbour, 0.9)), 0.5 * even_spacing)

    fractions = np.linspace(0, 1, _PROBE_RINGS)
    probes = unit_dish.ring(fractions, _PROBES_PER_RING)[:2].reshape(2, -1).T
    distances = tree.query(probes)[0]
    x_mm, y_mm = (probes[distances.argmax()] * dish.widths / 2 + [dish.offset, 0]) * wavelength_mm
    where = f"no point near x = {round(x_mm)} mm, y = {round(y_mm)} mm"
    if distances.max() <= max(_WIDEST_GAP * spacing, _HARMLESS_GAP):
        is_far = distances > max(_NARROW_GAP * float(np.median(to_fourth_neighbour)), _HARMLESS_GAP)
        return Gaps(probes[is_far].T, 0.0, where, narrow=True) if is_far.any() else None
    uncovered_share_of_rim = np.mean(distances[-_PROBES_PER_RING:] > _WIDEST_GAP * spacing)
    if uncovered_share_of_rim > 0.25:
        raise FormatError(f"is smaller than the rim: it has {where}; {fix}")
    deep_probes = probes[distances > spacing]
    is_in_gap = KDTree(deep_probes).query(probes)[0] < spacing / 2  # A point stands for half a spacing around it.
    share = float(np.average(is_in_gap, weights=np.repeat(fractions, _PROBES_PER_RING)))
    if distances.max() > _WIDEST_HOLE or share > _MOST_UNMEASURED:
        raise FormatError(f"has a gap: {where}, and too much is missing for a fit to bridge it; {ADD_POINTS}")
    return Gaps(deep_probes.T, share, where)


def fit_across(gaps: Gaps, fits: list[Fit]) -> Fit | None:
    """Return the best of the `fits`, of rising degree, that can be trusted in the gaps, or None if none can."""
    if fits[-1].is_exact:
        return fits[-1]
    in_gaps = [trial.distortion.height(*gaps.probes) for trial in fits]
    ranking = sorted(range(len(fits)), key=lambda index: fits[index].score)
    most_residual = np.hypot(fits[ranking[0]].rms, _MOST_EXTRA_RESIDUAL)
    for index in ranking:
        neighbour = _neighbour_of(index, [trial.distortion.degree for trial in fits])
        disagreement = np.sqrt(np.mean((in_gaps[index] - in_gaps[neighbour]) ** 2))
        if disagreement <= _MOST_DISAGREEMENT and fits[index].rms <= most_residual:
            return fits[index]
    return None


def _neighbour_of(index: int, degrees: list[int]) -> int:
    """Return the index of the fit that checks another: the next of a clearly higher degree, or else a lower one."""
    higher = [other for other, degree in enumerate(degrees) if degree >= degrees[index] + _LEAST_STEP]
    if higher:
        return higher[0]
    lower = [other for other, degree in enumerate(degrees) if degree <= degrees[index] - _LEAST_STEP]
    if lower:
        return lower[-1]
    return index - 1
