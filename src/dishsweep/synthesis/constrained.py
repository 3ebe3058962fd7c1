"""This module finds the most gain, EIRP or sensitivity within limits that hold over the whole field of view.

`program.py` and `rounds.py` hold the limits on the pattern, `under_mask.py` holds a mask, and `reflection.py` limits
reflected power. `taper_and_pointing.py` holds the other two limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from dishsweep.metrics.mask_search import MaskSearch
from dishsweep.optics.fields.pattern import CO
from dishsweep.synthesis.arguments import (
    as_tuple_of,
    check_choice,
    check_flag,
    check_level,
    check_number,
    check_radius,
    refuse,
)
from dishsweep.synthesis.cones import InfeasibleError, StalledError
from dishsweep.synthesis.constraints import HOLDS_WITHIN_DB, Constraints, Null
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.main_beam import BeamShape, beam_shapes
from dishsweep.synthesis.max_gain import matched_weights
from dishsweep.synthesis.method import AT_LEAST, AT_MOST, Method, Objective, Solution, WeightSpace
from dishsweep.synthesis.program import BeamProgram, Search, Solved
from dishsweep.synthesis.reflection import limit_reflection
from dishsweep.synthesis.rounds import run_alone, run_together
from dishsweep.synthesis.taper_and_pointing import limit_taper_and_pointing
from dishsweep.synthesis.under_mask import MaskedProgram

_LEAST_TAPER_DB = 0.1
_LEVELS_TRIED = 8  # the search for a sidelobe level that can be held gives up after so many; it was found by trial
_PORT_PAIRS_AT_ONCE = 2**19  # a program's memory grows as the square of the ports, so this limits the programs at once


@dataclass(frozen=True)
class Constrained(Method):
    """The method that gives the most gain, EIRP or G/T within limits on the pattern.

    The limits hold over the whole field of view, and a mask holds out to its last angle. Levels are relative to the
    field toward the aim. If it is proved that no weights can meet the limits, the beam has the status "infeasible" and
    no weights. If a search fails, its status is "limit_missed". The metric ``best_sidelobe_db`` or
    ``best_mask_margin_db`` of a beam with no weights gives a level that can be met, if one was found.

    Parameters
    ----------
    sidelobe_db : float, optional
        The highest co-polar level outside the main beam, in dB, such as -20.
    cross_pol_db : float, optional
        The highest cross-polar level anywhere, in dB.
    main_beam_radius : float, optional
        The angle from the aim at which the sidelobe limit starts, in radians. By default the limit follows the shape
        of the beam, and applies to every lobe and shoulder.
    nulls : sequence of Null, optional
        Fixed regions that are to be kept quiet.
    zero_slope : bool, optional
        If True, the top of the beam lies exactly on the aim.
    objective : {"gain", "eirp", "sensitivity"}, optional
        What is made largest: the gain, the metric ``eirp_dbw``, or G/T. For G/T, `synthesize` needs a `receiver`.
    reflected_db : float, optional
        The most power that may return from any port, in dB relative to that into the strongest port. The array needs
        its `scattering` matrix.
    hold_mask : bool, optional
        If True, the beam stays under the `mask` that `synthesize` is given. Unless the mask has a cross-polar
        piece, the cross-polar field stays under it too. This is a local search.
    taper_db : float, optional
        The largest ratio of the strongest weight's amplitude to the weakest's, in dB, such as 15. This is a local
        search, so a beam that fails it has the status "limit_missed".
    pointing_error : float, optional
        The largest angle from the aim to the top of the beam, in radians.
    mask_margin_db : float, optional
        With `hold_mask`, the beam stays this many dB below the mask.

    Raises
    ------
    ValueError
        If a level is above 0 dB or not finite, or if another argument is outside its range.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import Constrained, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> (beam,) = synthesize(basis, Constrained(sidelobe_db=-22), theta=np.radians(3))
    >>> print(beam.status, f"{beam.metrics['gain_dbi']:.1f} dBi, {beam.metrics['sidelobe_db']:.0f} dB")
    ok 29.9 dBi, -22 dB
    """

    sidelobe_db: float | None = None
    cross_pol_db: float | None = None
    main_beam_radius: float | None = None
    nulls: tuple[Null, ...] = ()
    zero_slope: bool = False
    objective: Objective = "gain"
    reflected_db: float | None = None
    hold_mask: bool = False
    taper_db: float | None = None
    pointing_error: float | None = None
    mask_margin_db: float = 0.0

    def __post_init__(self) -> None:
        check_level("sidelobe_db", self.sidelobe_db)
        check_level("cross_pol_db", self.cross_pol_db)
        check_radius("main_beam_radius", self.main_beam_radius)
        object.__setattr__(self, "nulls", as_tuple_of("nulls", self.nulls, Null))
        check_flag("zero_slope", self.zero_slope)
        check_choice("objective", self.objective, get_args(Objective))
        check_level("reflected_db", self.reflected_db)
        check_flag("hold_mask", self.hold_mask)
        if self.taper_db is not None:
            check_number("taper_db", self.taper_db, "a ratio in dB of at least 0.1, such as 15", low=_LEAST_TAPER_DB)
        check_radius("pointing_error", self.pointing_error)
        check_number("mask_margin_db", self.mask_margin_db, "a finite margin in dB")

    def check_use(self, space: WeightSpace, aims: np.ndarray, hardware: Hardware) -> None:
        view = space.basis.grid.field_of_view
        for index, null in enumerate(self.nulls):
            if abs(null.theta) - null.radius > view * (1 + 1e-10):
                allowed = f"within the basis's field of view of {view:.4g} radians"
                refuse(f"nulls[{index}].theta", null.theta, allowed)

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        return self.solve_all(space, aim[:, None])[0]

    def solve_all(self, space: WeightSpace, aims: np.ndarray) -> list[Solution]:
        searches = [self._solve_scan(space, constraints) for constraints in self._constraints(space, aims)]
        return run_together(searches, at_once=max(1, _PORT_PAIRS_AT_ONCE // len(space.live) ** 2))

    @property
    def has_limits(self) -> bool:
        return self.sidelobe_db is not None or self.cross_pol_db is not None or bool(self.nulls or self._metric_bounds)

    def solve_within(self, space: WeightSpace, constraints: Constraints, bounds: dict[str, float]) -> np.ndarray | None:
        pointing_deg = bounds.get("pointing_error_deg")
        tighter = replace(
            self,
            reflected_db=bounds.get("reflected_db"),
            mask_margin_db=bounds.get("mask_margin_db", 0.0),
            taper_db=max(bounds["taper_db"], _LEAST_TAPER_DB) if "taper_db" in bounds else None,
            pointing_error=None if pointing_deg is None else float(np.radians(pointing_deg)),
        )
        return run_alone(tighter._solve_scan(space, constraints)).weights

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        (constraints,) = self._constraints(space, aim[:, None])
        return Solution(weights, constraints=constraints, metrics=constraints.metrics, bounds=self._metric_bounds)

    @property
    def _metric_bounds(self) -> dict[str, tuple[int, float]]:
        """Return the limits that are checked on the finished beam's metrics."""
        bounds = {}
        if self.reflected_db is not None:
            bounds["reflected_db"] = (AT_MOST, self.reflected_db)
        if self.hold_mask:
            bounds["mask_margin_db"] = (AT_LEAST, self.mask_margin_db)
        if self.taper_db is not None:
            bounds["taper_db"] = (AT_MOST, self.taper_db)
        if self.pointing_error is not None:
            bounds["pointing_error_deg"] = (AT_MOST, float(np.degrees(self.pointing_error)))
        return bounds

    @property
    def _searches_locally(self) -> bool:
        return self.taper_db is not None or self.pointing_error is not None

    def _constraints(self, space: WeightSpace, aims: np.ndarray) -> list[Constraints]:
        """Return the limits on the pattern of the beam toward each of the aims (3, n)."""
        regions = main_beam_regions(space, aims, self.sidelobe_db, self.main_beam_radius, self.zero_slope)
        grid = space.basis.grid
        found = []
        for aim, region in zip(aims.T, regions, strict=True):
            if isinstance(region, BeamShape) and self.pointing_error is not None:
                region = region.squinting_at_most(self.pointing_error)
            found.append(Constraints.of(grid, aim, self.sidelobe_db, region, self.cross_pol_db, self.nulls))
        return found

    def _solve_scan(self, space: WeightSpace, constraints: Constraints) -> Search[Solution]:
        """Solve one scan."""
        scattering = space.basis.scattering
        if self.reflected_db is not None and scattering is None:
            refuse("reflected_db", self.reflected_db, "None unless the FeedArray has a scattering matrix")
        if self.hold_mask and not space.mask:
            refuse("hold_mask", self.hold_mask, "False unless synthesize is given a mask")
        aim = constraints.aim
        metrics = constraints.metrics
        try:
            program, raised_db = yield from self._solve_program(space, constraints)
            excess_db = _excess_over_mask_db(program)
            if raised_db is None and excess_db > HOLDS_WITHIN_DB:
                best_db = self.mask_margin_db - _rounded_up(excess_db, hundredths=5)
                return Solution(None, "limit_missed", metrics=metrics | {"best_mask_margin_db": best_db})
            if raised_db is not None and program.is_local:  # they hold the taper or the mask, but not the sidelobes
                return self.holding(space, aim, program.weights)
            if raised_db is not None:
                best_db = yield from self._best_sidelobe_db(space, program, raised_db)
                is_proved = yield from self._proves_failure(space, constraints, program)
                status = "infeasible" if is_proved else "limit_missed"
                return Solution(None, status, metrics=metrics | {"best_sidelobe_db": best_db})
            if self.reflected_db is None:
                weights = program.weights
            else:
                assert scattering is not None
                weights = yield from limit_reflection(program, scattering, self.reflected_db)
        except InfeasibleError:
            return Solution(None, "infeasible", metrics=metrics)
        except StalledError:
            return Solution(None, "not_converged", metrics=metrics)
        checked = self.reflected_db is None  # the search for a low reflection may end with a limit missed
        return Solution(weights, constraints=constraints, metrics=metrics, bounds=self._metric_bounds, checked=checked)

    def _proves_failure(self, space: WeightSpace, constraints: Constraints, program: BeamProgram) -> Search[bool]:
        """Return whether the sidelobe limit of a failed program is proved to be out of reach.

        The bounds inside the main-beam region come from a search. The proof must hold without them.
        """
        if not program.has_searched_hole:
            return True
        outside_only = replace(constraints, shape=None)
        convex = BeamProgram.toward(space, outside_only, self.objective, self.zero_slope, guarded=False)
        raised_db = yield from convex.solve()
        return raised_db is not None

    def _solve_program(self, space: WeightSpace, constraints: Constraints) -> Search[Solved]:
        """Solve the cone program of these constraints.

        The most EIRP has no use for superdirective weights unless a limit forces them on it. So it is first solved
        over all weights, and solved again without those only if it chose them.
        """
        for guarded in (False, True):
            program = BeamProgram.toward(space, constraints, self.objective, self.zero_slope, guarded)
            raised_db = yield from program.solve()
            if raised_db is None and self.hold_mask:
                program = MaskedProgram.of(program, self._mask(space, constraints.aim))
                raised_db = yield from program.solve()
            if raised_db is None and self._searches_locally:
                search = limit_taper_and_pointing(program, space.live, self.taper_db, self.pointing_error)
                program, raised_db = yield from search
            if self.objective != "eirp" or not space.is_superdirective(program.weights):
                break
        return program, raised_db

    def _mask(self, space: WeightSpace, aim: np.ndarray) -> MaskSearch:
        """Return the mask that is to be held, lowered by the margin."""
        lowered = tuple(replace(piece, level_dbi=piece.level_dbi - self.mask_margin_db) for piece in space.mask)
        return MaskSearch(lowered, space.basis, aim, held=True)

    def _best_sidelobe_db(self, space: WeightSpace, program: BeamProgram, raised_db: float) -> Search[float]:
        """Return a level just above `raised_db` that is met when it is asked for, or NaN if none is below 0 dB.

        With a given radius and no other search, any higher level is certain to be met. Otherwise the main-beam region
        changes with the level, or that search may fail. So each level is tried, with twice the margin of the last.
        The search for shoulders depends on its start, so each try starts afresh, as a new beam does.
        """
        aim = program.constraints.aim
        shape = program.constraints.shape
        if shape is None and not (self.hold_mask or self._searches_locally):
            level_db = _rounded_up(raised_db, hundredths=3)
            return level_db if level_db < 0 else np.nan
        region = shape or self.main_beam_radius or 0.0
        for attempt in range(_LEVELS_TRIED):
            level_db = _rounded_up(raised_db, hundredths=5 * 2**attempt)
            if level_db >= 0:
                return np.nan
            try:
                constraints = Constraints.of(space.basis.grid, aim, level_db, region, self.cross_pol_db, self.nulls)
                tried, raised_again_db = yield from self._solve_program(space, constraints)
                if raised_again_db is None and _excess_over_mask_db(tried) <= HOLDS_WITHIN_DB:
                    return level_db
                raised_db = level_db if raised_again_db is None else raised_again_db
            except (InfeasibleError, StalledError):
                raised_db = level_db
        return np.nan


def _excess_over_mask_db(program: BeamProgram) -> float:
    """Return by how many dB a program's solution exceeds its mask, or -∞ if it has no mask."""
    return program.excess_db() if isinstance(program, MaskedProgram) else -np.inf


def _rounded_up(level_db: float, hundredths: int) -> float:
    """Return the level raised by so many hundredths of a dB, and rounded up to 0.01 dB."""
    return float(np.ceil(100 * level_db + hundredths) / 100)


def main_beam_region(
    space: WeightSpace, aim: np.ndarray, sidelobe_db: float | None, radius: float | None, centred: bool = False
) -> float | BeamShape:
    """Return the one of `main_beam_regions` for a single aim (3,)."""
    return main_beam_regions(space, aim[:, None], sidelobe_db, radius, centred)[0]


def main_beam_regions(
    space: WeightSpace, aims: np.ndarray, sidelobe_db: float | None, radius: float | None, centred: bool
) -> Sequence[float | BeamShape]:
    """Return, for each of the aims (3, n), the `radius` if it is given, or else the shape of the beam of most gain.

    With no sidelobe limit, no region is needed, and each result is 0.
    """
    if radius is not None or sidelobe_db is None:
        return [radius or 0.0] * aims.shape[1]
    weights = matched_weights(space, space.whitening, aims)
    return beam_shapes(space.basis.beam(weights)[:, CO], aims, centred)
