"""This module measures one beam against all of its limits, and models them for the search in `rounding.py`.

The limits come in this order: those on the pattern, and then the bounds on metrics. A bound on the taper is not
among them, because it limits the settings themselves.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from dishsweep.metrics.beam import beam_metrics, main_peaks
from dishsweep.metrics.lobes import NO_PEAKS, probe
from dishsweep.metrics.mask_search import MaskSearch, highest
from dishsweep.optics.fields.directions import angle_between, around, offsets_from
from dishsweep.optics.fields.pattern import CO
from dishsweep.optics.fields.waves import amplitude, decibels, level_db, squared
from dishsweep.optics.power.radiated import quadratic
from dishsweep.synthesis.constrained import Constrained
from dishsweep.synthesis.constraints import HOLDS_WITHIN_DB, MARGIN
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.limits import NEAR_RATIO, Limits
from dishsweep.synthesis.method import AT_MOST, Method, Solution, WeightSpace
from dishsweep.synthesis.phase_only import PhaseOnly
from dishsweep.synthesis.rounding import Model, best_rounding, repaired
from dishsweep.synthesis.selection import cost_matrix
from dishsweep.synthesis.settings import Settings
from dishsweep.synthesis.status import POINTING_WITHIN, is_lost

# These values were found by trial.
_PASSES = 2  # the second search starts with all the lobes that the first one met
_REPAIRS = 6  # each search is repaired at most so many times
_FIRST_FLOOR = 0.4  # the model starts with the ideal beam's lobes that are above this share of their level
_RING_RADIUS = 1 / 30  # the beam's top is located from a ring of this radius, in units of λ/D
_OFF_AIM_DB = 10.0  # with `zero_slope`, a top that is λ/D off the aim costs as much as this loss

_RING = np.exp(0.25j * np.pi * np.arange(8))


class BeamLimits(Limits):
    """These are the limits of one `solution`, which the `method` found toward `aim` (3,)."""

    def __init__(
        self, space: WeightSpace, method: Method, aim: np.ndarray, solution: Solution, hardware: Hardware
    ) -> None:
        assert solution.weights is not None and solution.constraints is not None
        self.space = space
        self.method = method
        self.aim = aim
        self.constraints = solution.constraints
        self.bounds = dict(solution.bounds)
        _, taper_db = self.bounds.pop("taper_db", (AT_MOST, None))
        on = space.live
        if solution.switched:
            on = on & (solution.weights != 0)
        self.settings = Settings.of(hardware, on, taper_db, fixed_amplitudes=isinstance(method, PhaseOnly))
        self.knows_range = isinstance(method, Constrained)
        self.ideal_weights = solution.weights
        self.names = ["pattern"] * len(self.constraints.limits) + list(self.bounds)
        self.tolerances = np.array(
            [1 + POINTING_WITHIN if name == "pointing_error_deg" else amplitude(HOLDS_WITHIN_DB) for name in self.names]
        )

    @cached_property
    def _mask(self) -> MaskSearch:
        return MaskSearch(self.space.mask, self.space.basis, self.aim, held=True)

    def ratios(self, drives: np.ndarray, errors: np.ndarray | float = 1.0, floor: float = NEAR_RATIO) -> np.ndarray:
        ratios, _ = self._measure(drives[0] * errors, floor, with_rows=False)
        return ratios

    def _measure(self, drive: np.ndarray, floor: float, with_rows: bool) -> tuple[np.ndarray, list[np.ndarray]]:
        """Search the whole pattern of a drive (N,) in √W, and return its ratios (L,).

        If `with_rows`, also return rows (m, N) for each limit. They give the fields that are above `floor`, divided
        by the limit. The limit on pointing has no rows.
        """
        basis = self.space.basis
        beam = basis.field_of(basis.normalized(drive))
        ratios = []
        rows = []
        for limit, peaks in zip(self.constraints.limits, self.constraints.ratios(beam, floor**2), strict=True):
            ratios.append(np.sqrt(peaks.highest))
            if with_rows:
                rows.append(self._toward(peaks.directions, limit.polarization) / limit.level)
        for name, (_, bound) in self.bounds.items():
            found = self._toward(NO_PEAKS.directions)
            if name == "mask_margin_db":
                allowed = 1 / amplitude(bound)
                lobes = self._mask.peaks(basis.normalized(drive), (floor * allowed) ** 2)
                ratios.append(np.sqrt(highest(lobes)) / allowed)
                if with_rows:
                    found = self._mask.rows(lobes, drive) / allowed
            elif name == "reflected_db":
                assert basis.scattering is not None
                found = basis.scattering / amplitude(bound)
                ratios.append(np.abs(found @ drive).max())
                found = found[np.abs(found @ drive) > floor]
            elif name == "pointing_error_deg":
                top = main_peaks(beam[CO], self.aim[:, None], exact_place=True)
                ratios.append(np.degrees(angle_between(top.directions[:, 0], self.aim)) / bound)
            else:
                raise NotImplementedError(f"the planning for the hardware does not know the bound on {name}")
            rows.append(found)
        return np.array(ratios), rows

    def _toward(self, directions: np.ndarray, polarization: int = CO) -> np.ndarray:
        """Return the rows (n, N) of the field toward directions (3, n), of which there may be none."""
        if not directions.size:
            return np.empty((0, len(self.space.live)), complex)
        return self.space.basis.toward(directions, polarization)

    def _weakest_row(self, drive: np.ndarray) -> np.ndarray:
        """Return the row (1, N) of the field to which the limits are relative: at the aim, or the region's lowest."""
        basis = self.space.basis
        coverage = self.method.coverage
        if coverage is None:
            return basis.toward(self.aim[:, None])
        points = coverage.fine_points(self.aim, basis.grid.resolution)
        power = probe(basis.field_of(drive)[CO], points).power
        return basis.toward(points[:, [power.argmin()]])

    def merit_db(self, drives: np.ndarray) -> float:
        drive = drives[0]
        power = squared(self._weakest_row(drive) @ drive)[0]
        if self.method.objective == "eirp":
            return float(decibels(power / squared(drive).max()))
        return float(decibels(power / quadratic(cost_matrix(self.space, self.method), drive)))

    def is_lost(self, drives: np.ndarray) -> bool:
        coverage = self.method.coverage
        metrics = beam_metrics(self.space.basis.field_of(drives), self.aim[:, None], np.zeros(1), coverage)
        return is_lost({name: float(values[0]) for name, values in metrics.items()}, coverage)

    def solve(self, levels: np.ndarray) -> np.ndarray | None:
        count = len(self.constraints.limits)
        # The main-beam region stays as it is. That of a lower sidelobe limit would be wider, and leave a gap.
        limits = tuple(
            replace(limit, level=limit.level * level)
            for limit, level in zip(self.constraints.limits, levels[:count], strict=True)
        )
        bounds = {}
        for (name, (sense, bound)), level in zip(self.bounds.items(), levels[count:].tolist(), strict=True):
            if name == "pointing_error_deg":
                bounds[name] = bound * level
            else:
                bounds[name] = bound - sense * float(level_db(level))
        range_db = self.settings.hardware.reachable_db
        if np.isfinite(range_db):
            bounds["taper_db"] = range_db
        on = self.settings.on
        if (on == self.space.live).all():
            weights = self.method.solve_within(self.space, replace(self.constraints, limits=limits), bounds)
            return None if weights is None else weights[None]
        few_ports = self.space.only(np.flatnonzero(on))
        weights = self.method.solve_within(few_ports, replace(self.constraints, limits=limits), bounds)
        return None if weights is None else weights[None] @ np.eye(len(on))[on]

    def nearest(self, weights: np.ndarray) -> np.ndarray:
        return self.settings.nearest(weights[0])[None]

    def search(self, weights: np.ndarray, levels: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        random = np.random.default_rng(0)
        drive = weights[0] / np.abs(weights).max()
        lowest_level = levels.min(initial=1)
        _, rows = self._measure(drive, _FIRST_FLOOR * lowest_level, with_rows=True)
        references = self._weakest_row(drive)
        if self.method.coverage is not None:
            points = self.method.coverage.points(self.aim, self.space.basis.grid.resolution / 3)
            references = np.vstack([references, self._toward(points)])
        ideal_drive = drive
        for _ in range(_PASSES):
            for repair in range(_REPAIRS + 1):
                # A lobe moves aside when it is pressed down, so each repair takes a wider margin.
                model = self._model(drive, references, rows, levels / MARGIN ** (1 + repair**2 / 2))
                if repair == 0:
                    drive = best_rounding(model, self.settings, ideal_drive, random)
                else:
                    drive = repaired(model, self.settings, drive, random)
                ratios, new_rows = self._measure(drive, NEAR_RATIO * lowest_level, with_rows=True)
                yield drive[None], ratios
                rows = [np.vstack(pair) for pair in zip(rows, new_rows, strict=True)]
                references = np.vstack([references, self._weakest_row(drive)])
                if (ratios <= levels).all():
                    break

    def _model(self, drive: np.ndarray, references: np.ndarray, rows: list[np.ndarray], levels: np.ndarray) -> Model:
        """Return a model of the beams near a drive (N,).

        The least field of the `references` (m, N) is the beam's strength. `rows` are those of `_measure`.
        """
        basis = self.space.basis
        is_centred = isinstance(self.method, Constrained) and self.method.zero_slope
        ring_rows = self._toward(NO_PEAKS.directions)
        ring_radius = _RING_RADIUS * basis.grid.resolution
        top = 0j
        if is_centred or "pointing_error_deg" in self.bounds:
            peak = main_peaks(basis.field_of(drive)[CO], self.aim[:, None], exact_place=True)
            top = offsets_from(self.aim, peak.directions)[0]
            offsets = top + ring_radius * np.append(0, _RING)
            ring_rows = self._toward(around(self.aim, np.abs(offsets), np.angle(offsets)))
        noise_rows = self._toward(NO_PEAKS.directions)
        if self.method.objective == "sensitivity":
            noise_rows = cost_matrix(self.space, self.method)
        blocks = [np.eye(len(drive)), basis.overlap, noise_rows, references, ring_rows]
        blocks += [block / level for block, level in zip(rows, levels, strict=True)]
        ends = np.cumsum([len(block) for block in blocks])[:-1]
        ideal_db = self.merit_db(self.ideal_weights[None])

        def judge(images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            drives, radiating, receiving, reference_fields, ring_fields, *fields = np.split(images, ends, axis=1)
            strength = squared(reference_fields).min(1)
            radiated = np.vecdot(drives, radiating).real
            strongest = squared(drives).max(1)
            spent = strongest if self.method.objective == "eirp" else radiated
            if self.method.objective == "sensitivity":
                spent = np.vecdot(drives, receiving).real
            # To beat the ideal beam earns nothing, so that the search cannot gain by superdirective weights.
            loss_db = np.maximum(ideal_db - decibels(strength / spent), 0)
            off_aim = np.abs(top + ring_radius * _top_within(ring_fields)) if len(ring_rows) else np.zeros(len(images))
            if is_centred:
                loss_db += _OFF_AIM_DB * off_aim / basis.grid.resolution
            relative_to = {"pattern": strength, "mask_margin_db": radiated, "reflected_db": strongest}
            power_ratios = []
            for name, field, level in zip(self.names, fields, levels, strict=True):
                if name == "pointing_error_deg":
                    _, bound_deg = self.bounds[name]
                    power_ratios.append((np.degrees(off_aim[:, None]) / (bound_deg * level)) ** 2)
                else:
                    power_ratios.append(squared(field) / relative_to[name][:, None])
            return loss_db, np.hstack([np.empty((len(images), 0)), *power_ratios])

        return Model(np.vstack(blocks).T, judge)


def _top_within(fields: np.ndarray) -> np.ndarray:
    """Return the tops (K,) of beams as offsets x + jy, in radii of a ring.

    `fields` (K, 9) are at the ring's centre, and then round it. The logarithm of the power is fitted as
    a constant + Re(slope·z̄) + curvature·|z|² + Re(saddle·z̄²).
    """
    level = np.log(squared(fields) + 1e-300)
    ring = level[:, 1:]
    curvature = ring.mean(1) - level[:, 0]
    slope = 2 * (ring * _RING).mean(1)
    saddle = 2 * (ring * _RING**2).mean(1)
    return (saddle * slope.conj() - curvature * slope) / np.maximum(2 * (curvature**2 - squared(saddle)), 1e-30)
