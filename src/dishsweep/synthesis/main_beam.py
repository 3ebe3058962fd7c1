"""This module draws the main-beam region, in which a sidelobe limit does not apply."""

from dataclasses import dataclass

import numpy as np

from dishsweep.metrics.beam import half_power_reach, main_peaks
from dishsweep.metrics.coverage import Coverage
from dishsweep.optics.fields.directions import offsets_from
from dishsweep.optics.fields.pattern import Pattern

_BEARINGS = np.pi * np.arange(8) / 4  # the half-power contour is measured along these; index + 4 is the opposite one
_UNIT_CIRCLE = np.exp(2j * np.pi * np.arange(96) / 96)

_GAUSSIAN_FALL_DB = 12  # a Gaussian beam is 3 dB down at half of its full width, so 12 dB down at one full width

# These two were found by trial.
_LEAST_WIDTHS = 1.2  # the region reaches at least so many full widths from its centre
_LONGEST_AXIS = 1.5  # the ellipse's long half-axis is at most this many times the longest measured half-width


@dataclass(frozen=True, eq=False)
class BeamShape:
    """This is the ellipse that fits a beam's half-power contour.

    Its points are `centre + rim`, as offsets x + jy from the aim in radians.
    """

    centre: complex
    rim: np.ndarray

    @classmethod
    def of(cls, reach: np.ndarray, squint: complex, least_reach: float, centred: bool) -> "BeamShape":
        """Return the shape of a beam whose top is at the offset `squint`, and `reach` (8,) from its contour.

        A `centred` ellipse lies on the aim. Otherwise it follows a beam that squints, but by no more than its own
        short half-axis.
        """
        # Where the contour was not found, use the opposite side, or else the longest reach.
        reach = np.where(np.isnan(reach), np.roll(reach, 4), reach)
        reach = np.nan_to_num(reach, nan=np.nanmax([*reach, least_reach]))
        short_axis, rim = _ellipse(np.maximum((reach[:4] + reach[4:]) / 2, least_reach))
        if centred:
            return cls(0j, rim)
        centre = squint + 2 * np.mean(reach * np.exp(1j * _BEARINGS))
        return cls(centre * min(1, short_axis / max(abs(centre), 1e-300)), rim)

    def squinting_at_most(self, angle: float) -> "BeamShape":
        """Return the same ellipse, moved toward the aim until its centre is within `angle` radians of it."""
        return BeamShape(self.centre * min(1, angle / max(abs(self.centre), 1e-300)), self.rim)

    def outline(self, sidelobe_db: float, coverage: Coverage | None = None) -> np.ndarray:
        """Return the border of the main-beam region, as offsets x + jy from the aim in radians.

        It lies where a Gaussian beam of this shape falls to `sidelobe_db`, but at least 1.2 full widths out. For a
        shaped beam, it lies that far outside the convex hull of the `coverage`.
        """
        widths = max(np.sqrt(max(-sidelobe_db, 0) / _GAUSSIAN_FALL_DB), _LEAST_WIDTHS)
        skirt = self.rim * 2 * widths
        if coverage is None:
            return self.centre + skirt
        from scipy.spatial import ConvexHull

        points = (coverage.corners[:, None] + skirt).ravel()
        hull = ConvexHull(np.column_stack([points.real, points.imag]))
        return points[hull.vertices]


def beam_shapes(co: Pattern, aims: np.ndarray, centred: bool) -> list[BeamShape]:
    """Return the shape of each co-polar beam of a stack, whose aims are (3, n)."""
    tops = main_peaks(co, aims)
    reaches = half_power_reach(co, tops, np.tile(_BEARINGS, (len(tops), 1)))
    squints = offsets_from(aims, tops.directions)
    least_reach = co.grid.resolution / 2
    return [BeamShape.of(reach, squint, least_reach, centred) for reach, squint in zip(reaches, squints, strict=True)]


def _ellipse(half_widths: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the short half-axis and the points of the ellipse that fits the half-widths (4,) at the first bearings.

    On an ellipse, 1/r² is mean + |swing|·cos(2·bearing - angle(swing)). So the fit is two terms of a Fourier series.
    """
    mean = np.mean(half_widths**-2)
    swing = np.mean(half_widths**-2 * np.exp(2j * _BEARINGS[:4])) * 2
    most_swing = mean - (_LONGEST_AXIS * half_widths.max()) ** -2
    swing *= min(1, most_swing / max(abs(swing), 1e-300))
    short_axis, long_axis = (mean + abs(swing) * np.array([1, -1])) ** -0.5
    upright = short_axis * _UNIT_CIRCLE.real + 1j * long_axis * _UNIT_CIRCLE.imag
    return short_axis, upright * np.exp(0.5j * np.angle(swing))
