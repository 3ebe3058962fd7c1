"""Beams steered by phase alone, at fixed amplitudes."""

from dataclasses import dataclass

import numpy as np

from dishsweep.synthesis.constrained import main_beam
from dishsweep.synthesis.constraints import MARGIN, Constraints
from dishsweep.synthesis.method import Method, Objective, Solution, WeightSpace

_STEPS, _FINALISTS = 100, 2
_LEVEL = 5e-3  # the gradient, times the elements, at which a start has arrived
_GOAL_TRIES = 4
_GOAL_ROUNDS = 25
_GOAL_PRICE = 30.0  # in nepers of gain, for each neper by which the sidelobes miss the goal


@dataclass(frozen=True)
class PhaseOnly(Method):
    """The most gain or EIRP at equal amplitudes, or at the given `amplitudes_db`.

    The most EIRP has every field in phase. The most gain is not convex, and comes from seeded random starts.
    With a `sidelobe_db` goal (outside `main_beam_radius` radians, relative to the
    field toward the aim), a search that falls short returns the lowest sidelobes that it found.
    """

    amplitudes_db: tuple[float, ...] | None = None
    sidelobe_db: float | None = None
    main_beam_radius: float | None = None
    starts: int = 200
    seed: int = 0
    objective: Objective = "gain"

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        taper = space.live * (1.0 if self.amplitudes_db is None else 10 ** (np.array(self.amplitudes_db) / 20))
        problem = _Problem(space, taper / taper.max(), aim, self.objective)
        random = np.random.default_rng(self.seed)
        phases = problem.most_gain(random, self.starts) if self.objective == "gain" else -np.angle(problem.row)
        if self.sidelobe_db is None:
            return Solution(problem.weights(phases))
        constraints = self._constraints(space, aim)
        if problem.excess(constraints, phases) > 1:
            nudges = random.normal(size=(_GOAL_TRIES, len(taper))) * np.linspace(0.05, 0.6, _GOAL_TRIES)[:, None]
            tries = [phases, *(problem.lower_sidelobes(constraints, phases + nudge) for nudge in nudges)]
            phases = min(tries, key=lambda p: (max(problem.excess(constraints, p), 1.0), float(problem.loss(p)[0])))
        return Solution(problem.weights(phases), constraints=constraints, metrics=constraints.metrics)

    def _constraints(self, space: WeightSpace, aim: np.ndarray) -> Constraints:
        region = main_beam(space, aim, self.sidelobe_db, self.main_beam_radius)
        return Constraints.of(space.basis.grid, aim, self.sidelobe_db, region)

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        return Solution(
            weights, constraints=(constraints := self._constraints(space, aim)), metrics=constraints.metrics
        )


class _Problem:
    """Gain and sidelobes as functions of the phases."""

    def __init__(self, space: WeightSpace, taper: np.ndarray, aim: np.ndarray, objective: Objective) -> None:
        self.basis, self.taper = space.basis, taper
        self.row = space.basis.toward(aim) * taper
        # The drive is fixed, so EIRP is the gain over a power that no phase can change.
        self.overlap = space.guarded_overlap * np.outer(taper, taper) if objective == "gain" else np.eye(len(taper))

    def weights(self, phases: np.ndarray) -> np.ndarray:
        return self.taper * np.exp(1j * phases)

    def loss(self, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """-log(gain) (...) and its gradient (..., N), at phases (..., N) and in their precision."""
        z = np.empty(phases.shape, np.result_type(phases, np.complex64))
        z.real, z.imag = np.cos(phases), np.sin(phases)
        parts, coupled = z * self.row.astype(z.dtype), z.conj() * (z @ self.overlap.T.astype(z.dtype))
        field, power = parts.sum(-1, keepdims=True), coupled.real.sum(-1, keepdims=True)
        return np.log(power / np.abs(field) ** 2)[..., 0], 2 * ((parts * (1 / field)).imag + coupled.imag / power)

    def most_gain(self, random: np.random.Generator, starts: int) -> np.ndarray:
        """Descend from all starts at once with Barzilai-Borwein steps, and polish the best few."""
        from scipy.optimize import minimize

        phases = random.uniform(-np.pi, np.pi, (starts, len(self.row))).astype(np.float32)
        phases[0] = -np.angle(self.row)
        lowest, gradient = self.loss(phases)
        best, step, going = phases.copy(), np.ones((starts, 1), np.float32), np.arange(starts)
        for _ in range(_STEPS):
            steepest = np.abs(gradient).max(1, keepdims=True)
            moving = steepest[:, 0] > _LEVEL / len(self.row)
            if not moving.any():
                break
            going, phases, before = going[moving], phases[moving], gradient[moving]
            move = -before * np.minimum(step, 1 / (steepest + 1e-12))[moving]
            phases = phases + move
            loss, gradient = self.loss(phases)
            step = (np.vecdot(move, move) / (np.abs(np.vecdot(move, gradient - before)) + 1e-20))[:, None] + 1e-3
            better = loss < lowest[going]
            best[going[better]], lowest[going[better]] = phases[better], loss[better]
        finalists = best[np.argsort(lowest)[:_FINALISTS]].astype(float)
        polished = [minimize(self.loss, x, jac=True, method="L-BFGS-B") for x in finalists]
        return min(polished, key=lambda result: round(result.fun, 5)).x

    def excess(self, constraints: Constraints, phases: np.ndarray) -> float:
        """The highest sidelobe over the goal, in power; 0 if it is below."""
        return constraints.ratios(self.basis.beam(self.weights(phases)), 1.0)[0].highest

    def lower_sidelobes(self, constraints: Constraints, phases: np.ndarray) -> np.ndarray:
        """Bound the lobes round by round, paying for any excess at a high price."""
        from scipy.optimize import minimize

        rows, allowed = np.empty((0, len(phases)), complex), 1.0

        def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
            loss, gradient = self.loss(x[:-1])
            return float(loss) / _GOAL_PRICE + x[-1], np.append(gradient / _GOAL_PRICE, 1)

        def room(x: np.ndarray) -> np.ndarray:
            z = np.exp(1j * x[:-1])
            return np.exp(x[-1]) - np.abs(rows @ z / (self.row @ z)) ** 2

        def room_slope(x: np.ndarray) -> np.ndarray:
            z = np.exp(1j * x[:-1])
            ratio = (rows @ z / (self.row @ z))[:, None]
            slope = 2 * (ratio.conj() * (rows - ratio * self.row) * z / (self.row @ z)).imag
            return np.column_stack([slope, np.full(len(rows), np.exp(x[-1]))])

        for _ in range(_GOAL_ROUNDS):
            peaks = constraints.ratios(self.basis.beam(self.weights(phases)), allowed / 2)[0]
            if len(rows) and peaks.highest <= allowed:
                break
            found = self.basis.toward(peaks.directions) * self.taper * MARGIN / constraints.limits[0].level
            rows = np.vstack([rows, found])
            if not len(rows):
                break
            x = minimize(
                cost,
                np.append(phases, np.log(max(peaks.highest, 1))),
                jac=True,
                method="SLSQP",
                bounds=[(phase - 1, phase + 1) for phase in phases] + [(0, 30)],
                constraints={"type": "ineq", "fun": room, "jac": room_slope},
                options={"maxiter": 60, "ftol": 1e-6},
            ).x
            phases, allowed = x[:-1], float(np.exp(x[-1]))
            rows = rows[room(x) < 0.75 * allowed]
        return phases
