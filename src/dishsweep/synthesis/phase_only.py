"""This module steers a beam by phase alone, at fixed amplitudes.

The most EIRP needs no search. The drive is fixed, so the EIRP is largest when every port's field is in phase.

The most gain does need one, because the radiated power aᴴCa also depends on the phases. The loss -log(gain) has many
local minima, and a cheap gradient, so the search tries many starts at once:

1. Start from the phases of the most EIRP, and from many seeded random phases.
2. Move all the starts downhill together, in single precision. Each has the step length of Barzilai and Borwein: the
   last move divided by the change that it made in the gradient, which estimates the inverse curvature.
3. Refine the best few in double precision with L-BFGS-B, and keep the best.

If those phases miss a sidelobe goal, a second search starts near them, several times:

4. Find the lobes that are above the goal or near it, and bound the power in their directions.
5. Minimize the loss under those bounds with SLSQP. The bounds may all rise together at a high penalty, so a goal that
   is out of reach gives the lowest sidelobes that were found.
6. Repeat from step 4 until the whole pattern has no lobe above the bounds.

Both searches are local. Their result is the best that was found, and it is the same for the same seed.
"""

from dataclasses import dataclass

import numpy as np

from dishsweep.synthesis.arguments import (
    as_array,
    check_choice,
    check_count,
    check_level,
    check_radius,
    check_seed,
    refuse,
)
from dishsweep.synthesis.constrained import main_beam_region
from dishsweep.synthesis.constraints import MARGIN, Constraints
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.method import Method, Objective, Solution, WeightSpace

# These values, for the most gain, were found by trial.
_MOST_STEPS = 100  # of step 2
_FLAT_GRADIENT = 5e-3  # a start has arrived when its steepest slope, times the number of ports, is below this
_LEAST_STEP = 1e-3  # this is added to each step length, so that no start stands still
_FINALISTS = 2  # so many starts are refined in step 3

# These values, for a sidelobe goal, were found by trial.
_GOAL_TRIES = 4
_GOAL_NUDGES = (0.05, 0.6)  # the tries start at random phase offsets, whose rms spans this range in radians
_GOAL_ROUNDS = 25  # of steps 4 and 5
_GOAL_PENALTY = 30.0  # sidelobes 1 dB above the goal cost as much as this many dB of gain
_MOST_LOG_RISE = 30  # the bounds may rise by at most e³⁰ in power, which is 130 dB
_KEPT_ROOM = 0.75  # a bound is dropped when more than this share of its power is unused


@dataclass(frozen=True)
class PhaseOnly(Method):
    """The method that gives the most gain or EIRP when only the phases can be set.

    The most EIRP has every port's field in phase. The most gain is the best result of many seeded random starts.

    Parameters
    ----------
    amplitudes_db : sequence of float, shape (N,), optional
        A fixed taper: one level in dB for each element, or for each channel. By default all are equal.
    sidelobe_db : float, optional
        A goal for the sidelobes, in dB relative to the field toward the aim. A beam that misses it has the lowest
        sidelobes that were found, and the status "limit_missed".
    main_beam_radius : float, optional
        The angle from the aim at which that goal starts, in radians. By default it follows the shape of the beam.
    starts : int, optional
        The number of starts in the search for the most gain.
    seed : int, optional
        The seed of the random starts.
    objective : {"gain", "eirp"}, optional
        What is made largest: the gain, or the metric ``eirp_dbw``.

    Raises
    ------
    ValueError
        If an argument is outside its range. `synthesize` also refuses a taper that does not suit the array.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import PhaseOnly, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> (beam,) = synthesize(basis, PhaseOnly(objective="eirp"), theta=0)
    >>> print(f"{beam.metrics['eirp_dbw']:.1f} dBW", np.allclose(abs(beam.weights), abs(beam.weights[0])))
    35.2 dBW True
    """

    amplitudes_db: tuple[float, ...] | None = None
    sidelobe_db: float | None = None
    main_beam_radius: float | None = None
    starts: int = 200
    seed: int = 0
    objective: Objective = "gain"

    def __post_init__(self) -> None:
        if self.amplitudes_db is not None:
            allowed = "a sequence of levels in dB, one for each element or channel"
            levels = as_array("amplitudes_db", self.amplitudes_db, float, allowed)
            if levels.ndim != 1 or not (levels < np.inf).all():  # a level of -inf switches its port off
                refuse("amplitudes_db", self.amplitudes_db, allowed)
        check_level("sidelobe_db", self.sidelobe_db)
        check_radius("main_beam_radius", self.main_beam_radius)
        check_count("starts", self.starts, least=1)
        check_seed(self.seed)
        check_choice("objective", self.objective, ("gain", "eirp"))

    def check_use(self, space: WeightSpace, aims: np.ndarray, hardware: Hardware) -> None:
        if self.amplitudes_db is None:
            return
        ports = len(space.live)
        if len(self.amplitudes_db) != ports:
            refuse("amplitudes_db", self.amplitudes_db, f"{ports} levels, one for each element or channel")
        driven = np.count_nonzero(self._taper(space))
        if driven == 0:
            refuse("amplitudes_db", self.amplitudes_db, "finite for at least one working element")
        if hardware.max_elements is not None and hardware.max_elements < driven:
            refuse("max_elements", hardware.max_elements, f"None or at least {driven}, which amplitudes_db drives")

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        if not self.has_limits:
            return Solution(self._best_weights(space, aim, None))
        constraints = self._constraints(space, aim)
        weights = self._best_weights(space, aim, constraints)
        return Solution(weights, constraints=constraints, metrics=constraints.metrics)

    @property
    def has_limits(self) -> bool:
        return self.sidelobe_db is not None

    def solve_within(self, space: WeightSpace, constraints: Constraints, bounds: dict[str, float]) -> np.ndarray:
        return self._best_weights(space, constraints.aim, constraints)

    def _best_weights(self, space: WeightSpace, aim: np.ndarray, constraints: Constraints | None) -> np.ndarray:
        """Return the best weights (N,) that the searches find."""
        taper = self._taper(space)
        search = _PhaseSearch(space, taper / taper.max(), aim, self.objective)
        random = np.random.default_rng(self.seed)
        phases = search.most_gain(random, self.starts) if self.objective == "gain" else search.most_eirp()
        if constraints is not None and search.excess(constraints, phases) > 1:
            phases = search.meet_goal(constraints, phases, random)
        return search.weights(phases)

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        constraints = self._constraints(space, aim)
        return Solution(weights, constraints=constraints, metrics=constraints.metrics)

    def _taper(self, space: WeightSpace) -> np.ndarray:
        """Return the fixed amplitudes (N,), which are zero at dead ports."""
        if self.amplitudes_db is None:
            return space.live.astype(float)
        return space.live * 10 ** (np.array(self.amplitudes_db) / 20)

    def _constraints(self, space: WeightSpace, aim: np.ndarray) -> Constraints:
        region = main_beam_region(space, aim, self.sidelobe_db, self.main_beam_radius)
        return Constraints.of(space.basis.grid, aim, self.sidelobe_db, region)


class _PhaseSearch:
    """This holds one beam's gain and sidelobes as functions of the phases, and the searches over them."""

    def __init__(self, space: WeightSpace, taper: np.ndarray, aim: np.ndarray, objective: Objective) -> None:
        self.basis = space.basis
        self.taper = taper
        self.fields = space.basis.toward(aim) * taper
        if objective == "gain":
            self.overlap = space.guarded_overlap * np.outer(taper, taper)
        else:  # the EIRP is like a gain over a power that no phase can change
            self.overlap = np.eye(len(taper))

    def weights(self, phases: np.ndarray) -> np.ndarray:
        return self.taper * np.exp(1j * phases)

    def loss(self, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return -log(gain) (...) and its gradient (..., N) at the phases (..., N), in the phases' own precision."""
        phasors = np.empty(phases.shape, np.result_type(phases, np.complex64))
        phasors.real = np.cos(phases)
        phasors.imag = np.sin(phases)
        field_terms = phasors * self.fields.astype(phasors.dtype)
        power_terms = phasors.conj() * (phasors @ self.overlap.T.astype(phasors.dtype))
        field = field_terms.sum(-1, keepdims=True)
        power = power_terms.real.sum(-1, keepdims=True)
        loss = np.log(power / np.abs(field) ** 2)[..., 0]
        gradient = 2 * ((field_terms * (1 / field)).imag + power_terms.imag / power)
        return loss, gradient

    def most_eirp(self) -> np.ndarray:
        """Return the phases (N,) that put every port's field in phase toward the aim."""
        return -np.angle(self.fields)

    def most_gain(self, random: np.random.Generator, starts: int) -> np.ndarray:
        """Return the phases (N,) of the most gain that steps 1 to 3 find."""
        from scipy.optimize import minimize

        phases = random.uniform(-np.pi, np.pi, (starts, len(self.fields))).astype(np.float32)
        phases[0] = self.most_eirp()
        best_phases, lowest_loss = self._descend(phases)
        finalists = best_phases[np.argsort(lowest_loss)[:_FINALISTS]].astype(float)
        refined = [minimize(self.loss, finalist, jac=True, method="L-BFGS-B") for finalist in finalists]
        return min(refined, key=lambda result: round(result.fun, 5)).x  # the first of two equal optima wins

    def _descend(self, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move all the starts (starts, N) downhill. Return the best phases that each passed, and their losses."""
        lowest_loss, gradient = self.loss(phases)
        best_phases = phases.copy()
        step = np.ones((len(phases), 1), np.float32)
        active = np.arange(len(phases))  # the starts that have not arrived
        for _ in range(_MOST_STEPS):
            steepest = np.abs(gradient).max(1, keepdims=True)
            moving = steepest[:, 0] > _FLAT_GRADIENT / len(self.fields)
            if not moving.any():
                break
            active = active[moving]
            last_gradient = gradient[moving]
            safe_step = np.minimum(step, 1 / (steepest + 1e-12))  # no phase moves by more than one radian
            move = -last_gradient * safe_step[moving]
            phases = phases[moving] + move
            loss, gradient = self.loss(phases)
            curvature = np.abs(np.vecdot(move, gradient - last_gradient)) + 1e-20
            step = (np.vecdot(move, move) / curvature)[:, None] + _LEAST_STEP
            better = loss < lowest_loss[active]
            best_phases[active[better]] = phases[better]
            lowest_loss[active[better]] = loss[better]
        return best_phases, lowest_loss

    def excess(self, constraints: Constraints, phases: np.ndarray) -> float:
        """Return the ratio of the highest sidelobe's power to the goal, or 0 if no lobe is above the goal."""
        return constraints.ratios(self.basis.beam(self.weights(phases)), 1.0)[0].highest

    def meet_goal(self, constraints: Constraints, phases: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Return the phases (N,) of most gain among the tries that meet the goal, or else of the lowest sidelobes."""
        nudges = random.normal(size=(_GOAL_TRIES, len(phases))) * np.linspace(*_GOAL_NUDGES, _GOAL_TRIES)[:, None]
        tries = [self._lower_sidelobes(constraints, phases + nudge) for nudge in nudges]

        def rank(tried: np.ndarray) -> tuple[float, float]:
            loss, _ = self.loss(tried)
            return max(self.excess(constraints, tried), 1.0), float(loss)

        return min([phases, *tries], key=rank)

    def _lower_sidelobes(self, constraints: Constraints, phases: np.ndarray) -> np.ndarray:
        """Do steps 4 to 6 from these phases (N,), and return the phases at which they end.

        SLSQP's variables x are the phases, followed by the logarithm of the factor by which the bounds rise in power.
        """
        from scipy.optimize import minimize

        rows = np.empty((0, len(phases)), complex)  # each gives a bounded field, in units of the goal
        allowed = 1.0  # the power that the bounds allow, in units of the goal

        def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
            loss, gradient = self.loss(x[:-1])
            return float(loss) / _GOAL_PENALTY + x[-1], np.append(gradient / _GOAL_PENALTY, 1)

        def room(x: np.ndarray) -> np.ndarray:
            """Return how far the power in each bounded direction is below its bound."""
            phasors = np.exp(1j * x[:-1])
            return np.exp(x[-1]) - np.abs(rows @ phasors / (self.fields @ phasors)) ** 2

        def room_gradient(x: np.ndarray) -> np.ndarray:
            phasors = np.exp(1j * x[:-1])
            field = self.fields @ phasors
            ratio = (rows @ phasors / field)[:, None]
            by_phase = 2 * (ratio.conj() * (rows - ratio * self.fields) * phasors / field).imag
            return np.column_stack([by_phase, np.full(len(rows), np.exp(x[-1]))])

        for _ in range(_GOAL_ROUNDS):
            peaks = constraints.ratios(self.basis.beam(self.weights(phases)), allowed / 2)[0]
            if len(rows) and peaks.highest <= allowed:
                break
            new_rows = self.basis.toward(peaks.directions) * self.taper * MARGIN / constraints.limits[0].level
            rows = np.vstack([rows, new_rows])
            if not len(rows):
                break
            phase_ranges = [(phase - 1, phase + 1) for phase in phases]  # the lobes move if the phases move far
            x = minimize(
                cost,
                np.append(phases, np.log(max(peaks.highest, 1))),
                jac=True,
                method="SLSQP",
                bounds=[*phase_ranges, (0, _MOST_LOG_RISE)],
                constraints={"type": "ineq", "fun": room, "jac": room_gradient},
                options={"maxiter": 60, "ftol": 1e-6},
            ).x
            phases = x[:-1]
            allowed = float(np.exp(x[-1]))
            rows = rows[room(x) < _KEPT_ROOM * allowed]
        return phases
