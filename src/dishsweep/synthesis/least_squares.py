"""The method of Gao and Liu (2011): fit the steered beam of one element at the focus."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from dishsweep.metrics.window import whole_view
from dishsweep.optics.directions import direction
from dishsweep.optics.pattern import CO, Grid, Pattern
from dishsweep.optics.quadrature import disc_rule
from dishsweep.optics.waves import amplitude
from dishsweep.synthesis.method import Method, Solution, WeightSpace

_ELEMENTS_AT_ONCE = 32
STRAY_LOBES = "the fit leaves lobes outside the sampled cuts; use sampling: disc"
WASTEFUL = "the fit gives less than half the gain that the array could; try regularization: 0.001"

Sampler = Callable[[Pattern], np.ndarray]
"""From patterns (...) to the weighted samples (..., rows) that the fit sees."""


@dataclass(frozen=True)
class LeastSquares(Method):
    """Minimize |Ea - g|² + `regularization`·σ²|a|², where σ is the largest singular value of E.

    sampling: `disc` fits evenly in (u, v) over the field of view. `principal_cuts` fits the cuts φ = 0 and
    90° alone, `cut_points` each out to `cut_half_width` radians; they do not determine the weights.
    """

    sampling: Literal["disc", "principal_cuts"] = "disc"
    regularization: float = 0.0
    cut_half_width: float | None = None
    cut_points: int | None = None

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        return self.solve_all(space, aim[:, None])[0]

    def solve_all(self, space: WeightSpace, aims: np.ndarray) -> list[Solution]:
        fits = _FITS.setdefault(space, {})
        if self not in fits:
            fits[self] = _Fit(space, self._sampler(space.basis.grid), self.regularization)
        targets = space.basis.targets(aims)
        weights = fits[self].solve(targets)
        fields, overlap = space.basis.toward(aims), space.basis.overlap
        share = np.abs(np.sum(fields * weights, 1)) ** 2 / np.vecdot(weights, weights @ overlap.T).real
        share /= np.linalg.norm(fields @ space.whitening, axis=1) ** 2
        warnings = [WASTEFUL * bool(part < 0.5) for part in share]
        for i, a in enumerate(weights if self.sampling == "principal_cuts" else ()):
            if _leaves_lobes(space, fits[self].sampler, a, targets[i]):
                warnings[i] = STRAY_LOBES
        return [Solution(a, warning=warning) for a, warning in zip(weights, warnings, strict=True)]

    def _sampler(self, grid: Grid) -> Sampler:
        if self.sampling == "disc":
            return _disc_sampler(grid)
        half = self.cut_half_width or grid.field_of_view / 2
        points = self.cut_points or max(81, 2 * int(4 * half / grid.resolution) + 1)
        cuts = direction(np.linspace(-half, half, points), np.array([[0], [np.pi / 2]])).reshape(3, -1)
        return lambda patterns: patterns.at(cuts)


def _disc_sampler(grid: Grid) -> Sampler:
    """Quadrature of the misfit over the disc in (u, v), so that the result rests on no choice of grid."""
    nodes = disc_rule(np.sin(grid.field_of_view), grid.count)
    elevation = np.arcsin(nodes.x)
    azimuth, root = np.arcsin(nodes.y / np.cos(elevation)[:, None]), np.sqrt(nodes.weight)
    return lambda patterns: (patterns.on_rows(azimuth, elevation) * root).reshape(*patterns.samples.shape[:-2], -1)


class _Fit:
    """E = QR and the SVD of R, made once for a plane and applied to any number of targets."""

    def __init__(self, space: WeightSpace, sampler: Sampler, regularization: float) -> None:
        from scipy.linalg import qr

        basis, self.sampler = space.basis, sampler
        columns = np.empty((len(basis), sampler(basis.patterns[0]).size), complex)
        for start in range(0, len(basis), _ELEMENTS_AT_ONCE):
            some = slice(start, start + _ELEMENTS_AT_ONCE)
            columns[some] = sampler(basis.patterns[some]).reshape(-1, columns.shape[1])
        (self._reflectors, self._scales), r = qr(columns.T, mode="raw", overwrite_a=True, check_finite=False)
        u, sigma, vh = np.linalg.svd(r @ space.modes, full_matrices=False)
        # What the samples see more faintly than the basis is accurate is noise, and is left undriven.
        seen = sigma > sigma[0] * amplitude(basis.sampling.accuracy_db - 20)
        inverse = np.where(seen, sigma / (sigma**2 + regularization * sigma[0] ** 2 + 1e-300), 0)
        self._inverse = (space.modes @ vh.conj().T * inverse) @ u.conj().T

    def solve(self, targets: Pattern) -> np.ndarray:
        """Weights (n, N) for co-polar targets (n, ...). The cross-polar target is zero."""
        from scipy.linalg.lapack import zunmqr

        co = self.sampler(targets)
        wanted = np.zeros((len(co), len(self._reflectors)), complex)
        wanted[:, : co.shape[1]] = co
        rank = len(self._scales)
        rotated = zunmqr("L", "C", self._reflectors[:, :rank], self._scales, wanted.T, 64 * len(co) + 4160)[0]
        return (self._inverse @ rotated[:rank]).T


_FITS: WeakKeyDictionary[WeightSpace, dict[LeastSquares, _Fit]] = WeakKeyDictionary()


def _leaves_lobes(space: WeightSpace, sampler: Sampler, weights: np.ndarray, target: Pattern) -> bool:
    """Whether the misfit off the cuts is above -25 dB, and twice the misfit on them."""
    fitted = np.tensordot(weights, space.basis.patterns.samples[:, CO], 1)
    misfit, view = Pattern(target.grid, fitted - target.samples), whole_view(target.grid)
    everywhere = np.sqrt(view.power(misfit)[view.near].max())
    noticeable = amplitude(-25) * min(np.abs(target.samples).max(), np.abs(fitted).max())
    return bool(everywhere > max(noticeable, 2 * np.abs(sampler(misfit)).max()))
