"""The method of Gao and Liu (2011): fit the steered beam of one element at the focus."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from dishsweep.metrics.window import whole_view
from dishsweep.optics.dish.quadrature import disc_rule
from dishsweep.optics.estimates import edge_taper_db
from dishsweep.optics.fields.directions import direction
from dishsweep.optics.fields.pattern import CO, Grid, Pattern
from dishsweep.optics.fields.waves import amplitude
from dishsweep.optics.power.radiated import gram
from dishsweep.synthesis.method import Method, Solution, WeightSpace

_ELEMENTS_AT_ONCE, _SAMPLES_AT_ONCE = 16, 2048
STRAY_LOBES = "the fit leaves lobes outside the sampled cuts; use sampling: disc"
WASTEFUL = "the fit gives less than half the gain that the array could"
_IDEAL_TAPER_DB, _WEAK_TAPER_DB = -12.0, -6.0
_DAMPINGS = (0.001, 0.01, 0.1, 1.0)

Sampler = Callable[[Pattern], np.ndarray]
"""From patterns (...) to the weighted samples (..., rows) that the fit sees."""


@dataclass(frozen=True)
class LeastSquares(Method):
    """Minimize |Ea - g|² + `regularization`·σ²|a|², where σ is the largest singular value of E.

    sampling: `disc` fits evenly in (u, v) over the field of view. `principal_cuts` fits the cuts φ = 0 and
    90° alone, `cut_points` each out to `cut_half_width` radians; they do not determine the weights.
    target_taper_db: g is the beam of an ideal feed with this edge taper, in place of one of the array's elements.
    """

    sampling: Literal["disc", "principal_cuts"] = "disc"
    regularization: float = 0.0
    cut_half_width: float | None = None
    cut_points: int | None = None
    target_taper_db: float | None = None

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        return self.solve_all(space, aim[:, None])[0]

    def solve_all(self, space: WeightSpace, aims: np.ndarray) -> list[Solution]:
        fits, key = _FITS.setdefault(space, {}), replace(self, regularization=0.0, target_taper_db=None)
        if key not in fits:
            fits[key] = _Fit(space, self._sampler(space.basis.grid))
        fit, targets = fits[key], space.basis.targets(aims, self.target_taper_db)
        seen = fit.project(targets)
        weights, warnings = fit.weights(seen, self.regularization), np.full(len(seen), "", object)
        if (wasteful := _wasteful(space, aims, weights)).any():
            warnings[wasteful] = self._cures(space, fit, aims[:, wasteful], seen[wasteful])
        for i, a in enumerate(weights if self.sampling == "principal_cuts" else ()):
            if _leaves_lobes(space, fit.sampler, a, targets[i]):
                warnings[i] = STRAY_LOBES
        return [Solution(a, warning=warning) for a, warning in zip(weights, warnings, strict=True)]

    def _cures(self, space: WeightSpace, fit: "_Fit", aims: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """For wasteful fits, the warning with the first change that was found to mend each."""
        antenna, cures, targets = space.basis.antenna, np.full(len(seen), "", object), {False: seen}
        weak = (self.target_taper_db or edge_taper_db(antenna, antenna.array.centre_model)) > _WEAK_TAPER_DB
        damped = [(ideal, damping) for ideal in (False, True) for damping in _DAMPINGS if damping > self.regularization]
        alone = [(True, self.regularization)]
        for ideal, damping in alone + damped if weak else damped + alone:
            if cures.all():
                break
            if ideal not in targets:
                targets[ideal] = fit.project(space.basis.targets(aims, _IDEAL_TAPER_DB))
            keys = [f"target_taper_db: {_IDEAL_TAPER_DB:g}"] * ideal
            keys += [f"regularization: {damping:g}"] * (damping != self.regularization)
            mended = (cures == "") & ~_wasteful(space, aims, fit.weights(targets[ideal], damping))
            cures[mended] = f"{WASTEFUL}; try {' with '.join(keys)}"
        cures[cures == ""] = f"{WASTEFUL}; try method: max_gain"
        return cures

    def _sampler(self, grid: Grid) -> Sampler:
        if self.sampling == "disc":
            return _disc_sampler(grid)
        half = self.cut_half_width or grid.field_of_view / 2
        points = self.cut_points or max(81, 2 * int(4 * half / grid.resolution) + 1)
        cuts = direction(np.linspace(-half, half, points), np.array([[0], [np.pi / 2]])).reshape(3, -1)
        return lambda patterns: patterns.at(cuts)


def _wasteful(space: WeightSpace, aims: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Whether weights (n, N) give less than half of the most gain toward their aims (3, n)."""
    fields, power = space.basis.toward(aims), np.vecdot(weights, weights @ space.basis.overlap.T).real
    return 2 * np.abs(np.sum(fields * weights, 1)) ** 2 < power * np.linalg.norm(fields @ space.whitening, axis=1) ** 2


def _disc_sampler(grid: Grid) -> Sampler:
    """Quadrature of the misfit over the disc in (u, v), so that the result rests on no choice of grid."""
    nodes = disc_rule(np.sin(grid.field_of_view), grid.count)
    elevation = np.arcsin(nodes.x)
    azimuth, root = np.arcsin(nodes.y / np.cos(elevation)[:, None]), np.sqrt(nodes.weight)

    def sampler(patterns: Pattern) -> np.ndarray:
        values = patterns.on_rows(azimuth, elevation)
        return (values * root.astype(values.real.dtype)).reshape(*patterns.samples.shape[:-2], -1)

    return sampler


class _Fit:
    """The singular values and vectors of E, found once for a plane and applied to any number of targets.

    They come from EᴴE in double precision, which resolves them to 10⁻⁸ of the largest. That is finer than a
    single-precision basis is known; a double-precision one gets a QR factor instead.
    """

    def __init__(self, space: WeightSpace, sampler: Sampler) -> None:
        basis, self.sampler = space.basis, sampler
        columns = np.empty((len(basis), sampler(basis.patterns[0]).size), basis.sampling.dtype)
        for start in range(0, len(basis), _ELEMENTS_AT_ONCE):
            some = slice(start, start + _ELEMENTS_AT_ONCE)
            columns[some] = sampler(basis.patterns[some]).reshape(-1, columns.shape[1])
        if columns.dtype == np.complex64:
            power, right = np.linalg.eigh(space.modes.conj().T @ gram(columns) @ space.modes)
            sigma, right = np.sqrt(np.maximum(power[::-1], 0)), space.modes @ right[:, ::-1]
            left = right / np.maximum(sigma, 1e-300)
        else:
            q, r = np.linalg.qr(columns.T)
            left, sigma, vh = np.linalg.svd(r @ space.modes, full_matrices=False)
            columns, right = q.T, space.modes @ vh.conj().T
        # What the samples see more faintly than the basis is accurate is noise, and is left undriven.
        seen = sigma > sigma[0] * amplitude(basis.sampling.accuracy_db - 20)
        self._co = columns[:, : columns.shape[1] // 2]
        self._left, self._sigma, self._right = left[:, seen].conj(), sigma[seen], right[:, seen].T

    def project(self, targets: Pattern) -> np.ndarray:
        """Co-polar targets (n, ...) along E's singular vectors, (n, r). The cross-polar target is zero."""
        wanted, step = self.sampler(targets).conj(), _SAMPLES_AT_ONCE
        parts = (
            wanted[:, i : i + step] @ self._co[:, i : i + step].T.astype(complex)
            for i in range(0, wanted.shape[1], step)
        )
        return np.conj(sum(parts)) @ self._left

    def weights(self, seen: np.ndarray, regularization: float) -> np.ndarray:
        """The weights (n, N) for projected targets (n, r)."""
        return seen * (self._sigma / (self._sigma**2 + regularization * self._sigma[0] ** 2)) @ self._right


_FITS: WeakKeyDictionary[WeightSpace, dict[LeastSquares, _Fit]] = WeakKeyDictionary()


def _leaves_lobes(space: WeightSpace, sampler: Sampler, weights: np.ndarray, target: Pattern) -> bool:
    """Whether the misfit off the cuts is above -25 dB, and twice the misfit on them."""
    fitted = np.tensordot(weights, space.basis.patterns.samples[:, CO], 1)
    grid, across = space.basis.grid, target.grid.interpolator(space.basis.grid.angles)
    misfit, view = Pattern(grid, fitted - target.on_mesh(across, across)), whole_view(grid)
    everywhere = np.sqrt(view.power(misfit)[view.near].max())
    noticeable = amplitude(-25) * min(np.abs(target.samples).max(), np.abs(fitted).max())
    return bool(everywhere > max(noticeable, 2 * np.abs(sampler(misfit)).max()))
