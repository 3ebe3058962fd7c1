"""This module measures beams that are all on at once against their C/I, and models that limit for `rounding.py`.

There is one limit, whose ratio is that of the worst cell. The search sets one beam at a time, while the others stay.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dishsweep.metrics.beam import beam_metrics
from dishsweep.metrics.cells import Multibeam, border, directions_of, weakest_in_cells, worst_in_cells
from dishsweep.optics.basis import in_stacks
from dishsweep.optics.fields.directions import polar_angles
from dishsweep.optics.fields.waves import amplitude, decibels, level_db, squared
from dishsweep.synthesis.constraints import HOLDS_WITHIN_DB, MARGIN
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.limits import NEAR_RATIO, Limits
from dishsweep.synthesis.method import Solution, WeightSpace
from dishsweep.synthesis.rounding import Model, best_rounding, repaired
from dishsweep.synthesis.settings import Settings
from dishsweep.synthesis.shared_power import SharedPower
from dishsweep.synthesis.status import is_lost

# These values were found by trial.
_BORDER_PLACES = 18  # the model starts with so many places on each cell's border
_REPAIRS = 4


class CellLimits(Limits):
    """This is a `method`'s limit on C/I, for its `solutions` toward the aims (3, B), all of which have weights."""

    def __init__(
        self,
        space: WeightSpace,
        method: SharedPower,
        aims: np.ndarray,
        solutions: list[Solution],
        hardware: Hardware,
        multibeam: Multibeam,
    ) -> None:
        self.space = space
        assert method.c_over_i_db is not None
        self.method = method
        self.c_over_i_db = method.c_over_i_db
        self.aims = aims
        self.multibeam = multibeam
        self.max_ports = hardware.max_elements
        self.tolerances = np.array([amplitude(HOLDS_WITHIN_DB)])
        self.fields = space.basis.toward(aims) / multibeam.levels[:, None]
        theta, phi = polar_angles(aims)
        self.centres = theta * np.exp(1j * phi)
        self.settings = []
        for solution in solutions:
            on = space.live & (solution.weights != 0) if solution.switched else space.live
            self.settings.append(Settings.of(hardware, on, taper_db=None, fixed_amplitudes=False))

    def _scaled(self, drives: np.ndarray) -> np.ndarray:
        """Return the drives (B, N), each scaled so that its field toward its aim is its level in `multibeam`."""
        return drives / np.abs((self.fields * drives).sum(1, keepdims=True))

    def _measure(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the ratio (1,) of scaled weights (B, N), and the offset (B,) of the worst place in each cell."""
        _, c_over_i, offsets = worst_in_cells(self.space.basis, weights, self.centres, self.multibeam)
        lowest = np.nan_to_num(c_over_i.real, nan=np.inf).min()  # a beam that is alone in its colour has no C/I
        return np.array([amplitude(self.c_over_i_db) / np.sqrt(lowest + 1e-300)]), np.nan_to_num(offsets)

    def ratios(self, drives: np.ndarray, errors: np.ndarray | float = 1.0, floor: float = NEAR_RATIO) -> np.ndarray:
        ratios, _ = self._measure(self._scaled(drives) * errors)
        return ratios

    def merit_db(self, drives: np.ndarray) -> float:
        weights = self._scaled(drives)
        merit_db = -float(decibels(squared(weights).sum(0).max()))
        if self.method.where == "edge":
            power, _ = weakest_in_cells(self.space.basis, weights, self.centres, self.multibeam)
            merit_db += float(decibels((power / self.multibeam.levels**2).min()))
        return merit_db

    def is_lost(self, drives: np.ndarray) -> bool:
        basis = self.space.basis
        for stack in in_stacks(basis, len(drives)):
            metrics = beam_metrics(basis.field_of(drives[stack]), self.aims[:, stack], np.angle(self.centres[stack]))
            for row in zip(*metrics.values(), strict=True):
                if is_lost(dict(zip(metrics, row, strict=True)), None):
                    return True
        return False

    def solve(self, levels: np.ndarray) -> np.ndarray | None:
        method = replace(self.method, c_over_i_db=self.c_over_i_db - float(level_db(levels[0])))
        solutions = method.solve_together(self.space, self.aims, self.multibeam, self.max_ports)
        if solutions[0].weights is None:
            return None
        return np.array([solution.weights for solution in solutions])

    def nearest(self, weights: np.ndarray) -> np.ndarray:
        return np.array([settings.nearest(row) for settings, row in zip(self.settings, weights, strict=True)])

    def search(self, weights: np.ndarray, levels: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        random = np.random.default_rng(0)
        drives = weights.astype(complex)
        _, worst_places = self._measure(self._scaled(drives))
        offsets = np.array([border(cell, _BORDER_PLACES) for cell in self.multibeam.cells])
        for repair in range(_REPAIRS + 1):
            offsets = np.column_stack([offsets, worst_places])
            rows = self.space.basis.toward(directions_of(self.centres[:, None] + offsets))
            wanted = (amplitude(self.c_over_i_db) * MARGIN ** (2**repair) / levels[0]) ** 2
            improve = best_rounding if repair == 0 else repaired
            for group in self.multibeam.groups:
                for beam in group.tolist():
                    model = self._model(drives, beam, group, rows[group], wanted)
                    drives[beam] = improve(model, self.settings[beam], drives[beam], random)
            ratios, worst_places = self._measure(self._scaled(drives))
            yield drives.copy(), ratios
            if (ratios <= levels).all():
                return

    def _model(self, drives: np.ndarray, beam: int, group: np.ndarray, rows: np.ndarray, wanted: float) -> Model:
        """Return the model of one beam, while the other drives (B, N) stay as they are.

        `group` (G,) are the beams of its colour, and `rows` (G, k, N) give the fields at k places in their cells.
        `wanted` is the least C/I, as a ratio of powers.
        """
        others = self._scaled(drives)
        others[beam] = 0
        other_loads = squared(others).sum(0)
        powers = squared(rows @ others[group].T)  # (cell, place, beam)
        cells = np.arange(len(group))
        carriers = powers[cells, :, cells].ravel()
        powers[cells, :, cells] = 0
        interference = powers.sum(2).ravel()
        is_own = np.repeat(group == beam, rows.shape[1])
        wanted_levels = np.repeat(self.multibeam.levels[group] ** 2, rows.shape[1])
        count = drives.shape[1]

        def judge(images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            power = squared(images[:, 1:]) / squared(images[:, :1])
            loads = power[:, :count] + other_loads
            at_places = power[:, count:]
            own_powers = carriers + at_places * is_own + 1e-300
            loss_db = decibels(loads.max(1))
            if self.method.where == "edge":
                loss_db -= decibels((own_powers / wanted_levels).min(1))
            return loss_db, wanted * (interference + at_places * ~is_own) / own_powers

        return Model(np.vstack([self.fields[beam], np.eye(count), rows.reshape(-1, count)]).T, judge)
