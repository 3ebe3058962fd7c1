"""The cone program of one beam. Its bounds on the pattern grow round by round, at the lobes that need them."""

from copy import copy
from typing import Literal, Self

import numpy as np

from dishsweep.optics.directions import around
from dishsweep.optics.pattern import Pattern
from dishsweep.synthesis.cones import TOLERANCE, Bounds, InfeasibleError, StalledError, minimize
from dishsweep.synthesis.mask import MARGIN, Mask
from dishsweep.synthesis.method import WeightSpace

_ROUGH_ABOVE = 1.1  # of a limit's power
_NEAR = 10 ** (-1.5 / 10)  # lobes this close to a limit are bounded too, before they break it
_SLACK = 0.85  # a bound used less than this is dropped
_PRICE = 1e3  # of raising a limit; so high that it is only paid when there is no other way
_MOST_ROUNDS = 80
_RAISED, _DRIVE, _RETURNED = -3, -2, -1

Objective = Literal["gain", "eirp"]


class BeamProgram:
    """The weights are `columns @ (1, *x)`, and have a fixed field toward the aim.

    For the most gain, their radiated power is in proportion to 1 + |x[:-3]|². For the most EIRP, x[_DRIVE] bounds
    every amplifier. The sidelobe limit may rise by the factor 1 + x[_RAISED] at a high price, so that one program
    also tells the best level where the limit cannot be met; x[_RETURNED] does the same for the reflected waves.
    """

    def __init__(self, space: WeightSpace, mask: Mask, objective: Objective, zero_slope: bool, guarded: bool) -> None:
        self.basis, self.mask, self.objective = space.basis, mask, objective
        modes = space.whitening if objective == "gain" else space.modes if guarded else space.ports
        fields = self.basis.toward(mask.aim)
        row = fields @ modes
        turn = np.linalg.qr(row.conj()[:, None], mode="complete")[0]
        self.field = float(np.linalg.norm(row) if objective == "gain" else np.abs(fields[space.live]).sum())
        fixed, free = modes @ turn[:, 0] * self.field / (row @ turn[:, 0]), modes @ turn[:, 1:]
        free = np.hstack([free, 1j * free])
        if zero_slope:  # with a real field toward the aim, the slope of the power goes with that of Re F
            sides = self.basis.toward(around(mask.aim, self.basis.grid.resolution / 200, np.arange(4) * np.pi / 2))
            fixed, free = _level(100 * (sides[:2] - sides[2:]) / self.field, fixed, free)
        self.columns = np.column_stack([fixed, free, np.zeros((len(fixed), 3))])
        self._unit = np.eye(self.columns.shape[1])
        self.x, self.price = np.zeros(len(self._unit) - 1), _PRICE * (self._unit[_RAISED] + self._unit[_RETURNED])[1:]
        self.price[_DRIVE] = 1
        self.standing = Bounds.of(np.zeros((3, len(self._unit))), self._unit[-3:])
        self.standing.prices[:, 0] = self.price[-3:]
        if objective == "eirp":
            self.standing += Bounds.of(self.columns[space.live], self._unit[_DRIVE])
            self.standing.prices[1] = 0
            self.x[:-3] = (free.conj().T @ (np.exp(-1j * np.angle(fields)) * space.live - fixed)).real
            self.x[_DRIVE] = np.abs(self.weights).max()
            self.standing.prices[3:] = (
                np.abs(fields[space.live, None]) / self.field * _opposed(self.weights[space.live])
            )
        self.lobes = self.standing[:0]
        self._solved = objective == "gain" or not (zero_slope or guarded)  # with no bounds, x is then the optimum

    @property
    def weights(self) -> np.ndarray:
        return self.columns[:, 0] + self.columns[:, 1:] @ self.x

    @property
    def cost(self) -> float:
        return float(self.price @ self.x + (self.objective == "gain") * self.x[:-3] @ self.x[:-3])

    def with_return(
        self, scattering: np.ndarray, level: float, anchor: int | None, x: np.ndarray | None = None
    ) -> Self:
        """The same with |Sa| at most `level` times a drive: the bound on all, or the `anchor`'s in its phase at x."""
        other = copy(self)
        other.x, other._solved = self.x if x is None else x, False
        drive, scale = self._unit[_DRIVE], np.abs(other.weights).max()
        if anchor is not None:
            drive = (self.columns[anchor] * np.exp(-1j * np.angle(other.weights[anchor]))).real
        returned = scattering @ self.columns * MARGIN / (level * scale)
        other.standing += Bounds.of(returned, drive / scale + self._unit[_RETURNED])
        return other

    def solve(self) -> float | None:
        """Find the best x. Returns None or, if the sidelobe limit has to rise, the power ratio by which it does.

        While the limits are far from met, rough solutions and rough lobes serve to choose the next bounds.
        """
        excess = np.inf
        for _ in range(_MOST_ROUNDS):
            rough = excess > _ROUGH_ABOVE and bool(self.mask.limits)
            if not self._solved:
                squared = (len(self.x) - 3) * (self.objective == "gain")
                tolerance = min(0.06 * (excess - 1), 0.1) if rough else TOLERANCE
                self.x, priced = minimize(self.standing + self.lobes, squared, self.price, self.x, tolerance)
                self.standing, self.lobes = priced[: len(self.standing)], priced[len(self.standing) :]
                self._solved = not rough
            excess, broken = self._search(rough)
            if excess <= 1 and rough and self._solved:
                excess, broken = self._search(rough := False)
            if excess <= 1 and not rough:
                return excess * (1 + self.x[_RAISED]) ** 2 if 1 + self.x[_RAISED] > MARGIN else None
            self.lobes, self._solved = self.lobes[self.lobes.usage(self.x) > _SLACK] + broken, False
        raise StalledError

    def _search(self, rough: bool) -> tuple[float, Bounds]:
        """The highest power over what is allowed, and bounds for the lobes that are above it or close."""
        flat = self.weights.astype(self.basis.sampling.dtype) @ self.basis.patterns.samples.reshape(len(self.basis), -1)
        beam, found = Pattern(self.basis.grid, flat.reshape(self.basis.patterns.samples.shape[1:])), self.lobes[:0]
        for limit in self.mask.limits:
            radius = self._unit[0] + (limit.hole is not None) * self._unit[_RAISED]
            level = limit.level * self.field
            peaks = limit.peaks(beam, _NEAR * (level * (1 + radius[1:] @ self.x)) ** 2, rough)
            if len(peaks):
                rows = self.basis.toward(peaks.directions, limit.polarization) @ self.columns
                found += Bounds.of(rows * (MARGIN / level), radius)
        usage = found.usage(self.x) / MARGIN
        return float(usage.max(initial=0) ** 2), found if rough else found[usage > 1 / MARGIN]


def _level(slopes: np.ndarray, fixed: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the weights fixed + free @ x, those with Re(slopes @ a) = 0, in the same form."""
    matrix, offset = (slopes @ free).real, (slopes @ fixed).real
    left, sizes, right = np.linalg.svd(matrix)
    rank = int((sizes > 1e-5).sum())  # a line of elements cannot tilt the beam across itself
    x = -right[:rank].T @ (offset @ left[:, :rank] / sizes[:rank])
    if np.abs(offset + matrix @ x).max() > 1e-3:
        raise InfeasibleError
    return fixed + free @ x, free @ right[rank:].T


def _opposed(weights: np.ndarray) -> np.ndarray:
    """Unit prices (N, 3) of bounds that hold these weights back."""
    phase = np.angle(weights)
    return np.column_stack([np.ones(len(phase)), -np.cos(phase), -np.sin(phase)])
