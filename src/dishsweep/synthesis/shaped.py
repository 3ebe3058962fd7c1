"""This module forms wide or contoured beams.

`region_gain.py` and `region_eirp.py` search without limits, and `region_limits.py` then holds any that are broken.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from dishsweep.metrics.beam import main_peaks, sidelobes_db
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.window import in_view
from dishsweep.optics.fields.directions import around
from dishsweep.optics.fields.pattern import CO
from dishsweep.synthesis.arguments import as_tuple_of, check_choice, check_instance, check_level, check_number
from dishsweep.synthesis.constrained import main_beam_region
from dishsweep.synthesis.constraints import Constraints
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.keep_out import KeepOut
from dishsweep.synthesis.method import Method, Solution, WeightSpace
from dishsweep.synthesis.region_eirp import most_eirp
from dishsweep.synthesis.region_gain import most_gain
from dishsweep.synthesis.region_limits import rank, within_limits

_HIGHEST_STRAY_DB = -0.3
"""The most EIRP may not raise a lobe outside the region above this level. At 0 dB the beam would count as lost."""


@dataclass(frozen=True)
class Shaped(Method):
    """The method that makes the lowest co-polar gain or EIRP over a region as high as it can.

    The result is a local optimum, the best of several starts. Its lowest values are the metrics ``coverage_gain_dbi``
    and ``coverage_eirp_dbw``. A beam that cannot hold its limits has the closest weights that were found, and the
    status "limit_missed".

    Parameters
    ----------
    region : Coverage
        The region to cover. It lies about the scan direction, and moves with it.
    sidelobe_db : float, optional
        The highest lobe or shoulder outside the region, in dB relative to the lowest gain in it.
    cross_pol_db : float, optional
        The highest cross-polar level anywhere, in dB relative to the same gain.
    objective : {"gain", "eirp"}, optional
        What is made largest: the lowest gain, or the lowest EIRP when no amplifier exceeds its limit.
    keep_out : sequence of KeepOut, optional
        Zones in which the beam must stay low.
    pointing_error : float, optional
        How far the whole antenna may point off its aim, in radians. The region and every zone are widened by it.

    Raises
    ------
    ValueError
        If an argument is outside its range, or if a zone touches the region. `synthesize` also refuses a region or a
        zone that reaches outside the field of view.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import Coverage, Shaped, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> (beam,) = synthesize(basis, Shaped(Coverage.circle(np.radians(5))), theta=0)
    >>> print(beam.status, f"{beam.metrics['coverage_gain_dbi']:.0f} dBi")
    ok 23 dBi
    """

    region: Coverage
    sidelobe_db: float | None = None
    cross_pol_db: float | None = None
    objective: Literal["gain", "eirp"] = "gain"
    keep_out: tuple[KeepOut, ...] = ()
    pointing_error: float = 0.0

    def __post_init__(self) -> None:
        check_instance("region", self.region, Coverage, "Coverage.circle(0.05)")
        check_level("sidelobe_db", self.sidelobe_db)
        check_level("cross_pol_db", self.cross_pol_db)
        check_choice("objective", self.objective, ("gain", "eirp"))
        object.__setattr__(self, "keep_out", as_tuple_of("keep_out", self.keep_out, KeepOut))
        check_number("pointing_error", self.pointing_error, "an angle in radians (not degrees), from 0 to 0.2", 0, 0.2)
        for index, zone in enumerate(self.zones):
            if zone.region.shape.intersects(self.coverage.shape):
                widened = ", once both are widened by the pointing error" if self.pointing_error else ""
                raise ValueError(
                    f"keep_out[{index}] touches the region{widened}; "
                    "a beam needs about a beamwidth to fall, so leave a gap between them"
                )

    @cached_property
    def coverage(self) -> Coverage:
        return self.region.widened(self.pointing_error)

    @cached_property
    def zones(self) -> list[KeepOut]:
        """Return the zones to keep out of, widened by the pointing error."""
        return [replace(zone, region=zone.region.widened(self.pointing_error)) for zone in self.keep_out]

    @property
    def reach(self) -> float:
        return max(region.reach for region in self._regions.values())

    @property
    def _regions(self) -> dict[str, Coverage]:
        """Return the widened region and zones, by the names of their arguments."""
        return {"region": self.coverage} | {f"keep_out[{index}]": zone.region for index, zone in enumerate(self.zones)}

    def check_use(self, space: WeightSpace, aims: np.ndarray, hardware: Hardware) -> None:
        grid = space.basis.grid
        for name, region in self._regions.items():
            for aim in aims.T:
                if not in_view(grid, around(aim, np.abs(region.corners), np.angle(region.corners))).all():
                    raise ValueError(
                        f"{name} reaches {region.reach:.4g} radians from the scan at theta = "
                        f"{np.arccos(min(aim[2], 1)):.4g}, but it must stay within the basis's field of view of "
                        f"{grid.field_of_view:.4g} radians"
                    )

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        constraints = self._constraints(space, aim)
        weights = self.solve_within(space, constraints, {})
        if not self.has_limits:
            return Solution(weights)
        return Solution(weights, constraints=constraints, metrics=constraints.metrics)

    @property
    def has_limits(self) -> bool:
        return self.sidelobe_db is not None or self.cross_pol_db is not None or bool(self.keep_out)

    def solve_within(self, space: WeightSpace, constraints: Constraints, bounds: dict[str, float]) -> np.ndarray:
        aim = constraints.aim
        beamwidth = space.basis.grid.resolution
        points = self.coverage.points(aim, beamwidth / 3, beamwidth / 6)
        fine_points = self.coverage.fine_points(aim, beamwidth)

        def held(start: np.ndarray, limits: Constraints) -> np.ndarray:
            return within_limits(space, limits, self.objective, start, points, fine_points)

        if self.objective == "gain":
            weights = most_gain(space, aim, points, fine_points, self.coverage.reach)
            return weights if _holds(space, constraints, weights) else held(weights, constraints)

        weights = most_eirp(space, aim, points, fine_points)
        if not _holds(space, constraints, weights):
            # The beam of most gain is smoother, and is often the better start.
            starts = (weights, most_gain(space, aim, points, fine_points, self.coverage.reach))
            tries = [held(start, constraints) for start in starts]
            weights = max(tries, key=lambda tried: rank(space, constraints, "eirp", tried, fine_points))
        if self.sidelobe_db is None and self._highest_lobe_db(space, aim, weights) > _HIGHEST_STRAY_DB:
            no_strays = self._sidelobe_constraints(space, aim, _HIGHEST_STRAY_DB)
            weights = held(weights, replace(no_strays, limits=(*no_strays.limits, *constraints.limits)))
        return weights

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        constraints = self._constraints(space, aim)
        return Solution(weights, constraints=constraints, metrics=constraints.metrics)

    def _highest_lobe_db(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> float:
        """Return the highest lobe outside the region in dB relative to the beam's peak, or NaN if there is none."""
        co = space.basis.field_of(weights[None])[:, CO]
        aims = aim[:, None]
        return sidelobes_db(co, main_peaks(co, aims, self.coverage), aims, self.coverage).item()

    def _sidelobe_constraints(
        self, space: WeightSpace, aim: np.ndarray, sidelobe_db: float | None, cross_pol_db: float | None = None
    ) -> Constraints:
        shape = main_beam_region(space, aim, sidelobe_db, radius=None, centred=True)
        return Constraints.of(space.basis.grid, aim, sidelobe_db, shape, cross_pol_db, coverage=self.coverage)

    def _constraints(self, space: WeightSpace, aim: np.ndarray) -> Constraints:
        constraints = self._sidelobe_constraints(space, aim, self.sidelobe_db, self.cross_pol_db)
        in_zones = [limit for zone in self.zones for limit in zone.limits(aim)]
        return replace(constraints, limits=(*constraints.limits, *in_zones))


def _holds(space: WeightSpace, constraints: Constraints, weights: np.ndarray) -> bool:
    return not constraints.limits or constraints.holds(space.basis.beam(weights))
