"""This module forms wide or contoured beams. `region_gain.py` searches, and `region_limits.py` holds the limits."""

from dataclasses import dataclass

import numpy as np

from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.window import in_view
from dishsweep.optics.fields.directions import around
from dishsweep.synthesis.arguments import check_instance, check_level
from dishsweep.synthesis.constrained import main_beam_region
from dishsweep.synthesis.constraints import Constraints
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.method import Method, Solution, WeightSpace
from dishsweep.synthesis.region_gain import most_gain
from dishsweep.synthesis.region_limits import within_limits


@dataclass(frozen=True)
class Shaped(Method):
    """The method that makes the lowest co-polar gain over a region as high as it can.

    The result is a local optimum, the best of several starts. Its lowest gain is the metric ``coverage_gain_dbi``.
    A beam that cannot hold its limits has the closest weights that were found, and the status "limit_missed".

    Parameters
    ----------
    region : Coverage
        The region to cover. It lies about the scan direction, and moves with it.
    sidelobe_db : float, optional
        The highest lobe or shoulder outside the region, in dB relative to the lowest gain in it.
    cross_pol_db : float, optional
        The highest cross-polar level anywhere, in dB relative to the same gain.

    Raises
    ------
    ValueError
        If `region` is not a `Coverage`, or if a level is above 0 dB or not finite. `synthesize` also refuses a region
        that reaches outside the field of view.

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

    def __post_init__(self) -> None:
        check_instance("region", self.region, Coverage, "Coverage.circle(0.05)")
        check_level("sidelobe_db", self.sidelobe_db)
        check_level("cross_pol_db", self.cross_pol_db)

    @property
    def coverage(self) -> Coverage:
        return self.region

    def check_use(self, space: WeightSpace, aims: np.ndarray, hardware: Hardware) -> None:
        grid = space.basis.grid
        corners = self.region.corners
        for aim in aims.T:
            if self.region.reach > np.pi or not in_view(grid, around(aim, np.abs(corners), np.angle(corners))).all():
                raise ValueError(
                    f"region reaches {self.region.reach:.4g} radians from the scan at theta = "
                    f"{np.arccos(min(aim[2], 1)):.4g}, but it must stay within the basis's field of view of "
                    f"{grid.field_of_view:.4g} radians"
                )

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        if not self.has_limits:
            return Solution(self._best_weights(space, aim, None))
        constraints = self._constraints(space, aim)
        weights = self._best_weights(space, aim, constraints)
        return Solution(weights, constraints=constraints, metrics=constraints.metrics)

    @property
    def has_limits(self) -> bool:
        return self.sidelobe_db is not None or self.cross_pol_db is not None

    def solve_within(self, space: WeightSpace, constraints: Constraints, bounds: dict[str, float]) -> np.ndarray:
        return self._best_weights(space, constraints.aim, constraints)

    def _best_weights(self, space: WeightSpace, aim: np.ndarray, constraints: Constraints | None) -> np.ndarray:
        """Return the weights (N,), within the constraints if there are any."""
        beamwidth = space.basis.grid.resolution
        points = self.region.points(aim, beamwidth / 3, beamwidth / 6)
        fine_points = self.region.fine_points(aim, beamwidth)
        weights = most_gain(space, aim, points, fine_points, self.region.reach)
        if constraints is None or constraints.holds(space.basis.beam(weights)):
            return weights
        return within_limits(space, constraints, weights, points, fine_points)

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        constraints = self._constraints(space, aim)
        return Solution(weights, constraints=constraints, metrics=constraints.metrics)

    def _constraints(self, space: WeightSpace, aim: np.ndarray) -> Constraints:
        shape = main_beam_region(space, aim, self.sidelobe_db, radius=None, centred=True)
        return Constraints.of(space.basis.grid, aim, self.sidelobe_db, shape, self.cross_pol_db, coverage=self.region)
