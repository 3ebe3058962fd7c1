"""The main-beam region: where a sidelobe limit does not apply."""

from dataclasses import dataclass

import numpy as np

from dishsweep.metrics.beam import half_power_reach, main_peaks
from dishsweep.metrics.coverage import Coverage
from dishsweep.optics.fields.directions import offsets_from
from dishsweep.optics.fields.pattern import Pattern

_BEARINGS = np.pi * np.arange(8) / 4
_ROUND = np.exp(2j * np.pi * np.arange(96) / 96)


@dataclass(frozen=True, eq=False)
class BeamShape:
    """The ellipse that fits a beam's half-power contour: `centre` + `rim`, in radians from the aim, as x + jy."""

    centre: complex
    rim: np.ndarray

    @classmethod
    def of(cls, co: Pattern, aim: np.ndarray, centred: bool) -> "BeamShape":
        """A beam that squints takes the ellipse with it, unless it is to be `centred`, but never far from the aim."""
        peak = main_peaks(co, aim[:, None])
        reach = half_power_reach(co, peak, _BEARINGS[None])[0]
        reach = np.where(np.isnan(reach), np.roll(reach, 4), reach)
        reach = np.nan_to_num(reach, nan=np.nanmax([*reach, co.grid.resolution / 2]))
        halves = np.maximum((reach[:4] + reach[4:]) / 2, co.grid.resolution / 2)
        mean, swing = np.mean(halves**-2), np.mean(halves**-2 * np.exp(2j * _BEARINGS[:4])) * 2
        swing *= min(1, (mean - (1.5 * halves.max()) ** -2) / max(abs(swing), 1e-300))
        axes = (mean + abs(swing) * np.array([1, -1])) ** -0.5
        rim = (axes[0] * _ROUND.real + 1j * axes[1] * _ROUND.imag) * np.exp(0.5j * np.angle(swing))
        centre = offsets_from(aim, peak.directions)[0] + 2 * np.mean(reach * np.exp(1j * _BEARINGS))
        return cls(0j if centred else centre * min(1, axes[0] / max(abs(centre), 1e-300)), rim)

    def outline(self, sidelobe_db: float, coverage: Coverage | None = None) -> np.ndarray:
        """Where a Gaussian of this shape falls to `sidelobe_db`, but at least 1.2 of its full widths out.

        About a shaped beam's region, it is as far from the region's hull as it would be from the beam's centre.
        """
        skirt = self.rim * 2 * max(np.sqrt(max(-sidelobe_db, 0) / 12), 1.2)
        if coverage is None:
            return self.centre + skirt
        from scipy.spatial import ConvexHull

        points = (coverage.corners[:, None] + skirt).ravel()
        return points[ConvexHull(np.column_stack([points.real, points.imag])).vertices]
