"""This module holds the method of Gao and Liu (2011): fit the steered beam of one element at the focus.

The columns of the matrix E are samples of the ports' patterns, co-polar and then cross-polar. The target g has the
same samples of the wanted beam, with no cross-polar field. The weights minimize |Ea - g|². E is the same for every
scan, so it is decomposed once for each plane.
"""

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
from dishsweep.synthesis.arguments import check_choice, check_count, check_level, check_number, check_radius, refuse
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.method import Method, Solution, WeightSpace

STRAY_LOBES = "the fit leaves lobes outside the sampled cuts; use sampling: disc"
WASTEFUL = "the fit gives less than half the gain that the array could"

# Patterns are sampled and projected in blocks of these sizes, to keep the temporary arrays small.
_ELEMENTS_AT_ONCE = 16
_SAMPLES_AT_ONCE = 2048

_LEAST_CUT_POINTS = 81  # this is the default that the config documents for `cut_points`

# These values are choices. They decide only the warnings, and the changes that a warning suggests.
_IDEAL_TAPER_DB = -12.0  # the edge taper of the ideal target that is suggested
_WEAK_TAPER_DB = -6.0  # a target with less edge taper than this is the likely cause of a wasteful fit
_REGULARIZATIONS = (0.001, 0.01, 0.1, 1.0)  # the values that are suggested
_NOTICEABLE_LOBE_DB = -25  # a stray lobe below this level gets no warning

Sampler = Callable[[Pattern], np.ndarray]
"""A sampler takes patterns (...), and returns the weighted samples (..., rows) that the fit sees."""


@dataclass(frozen=True)
class LeastSquares(Method):
    """The method of Gao and Liu (2011), which fits the steered beam of one element at the focus.

    A beam whose fit gives less than half of the possible gain has a `Beam.warning` that suggests a change.

    Parameters
    ----------
    sampling : {"disc", "principal_cuts"}, optional
        "disc" fits evenly in (u, v) over the whole field of view. "principal_cuts" fits only the cuts at φ = 0° and
        90°. Those do not determine the weights, so it can leave lobes between the cuts.
    regularization : float, optional
        A penalty on the weights' size, at least 0. Try 1e-3.
    cut_half_width : float, optional
        How far the principal cuts reach, in radians. By default it is half of the field of view.
    cut_points : int, optional
        The samples in each principal cut, at least 3. By default there are 81, or four to a beamwidth if that is more.
    target_taper_db : float, optional
        Fit the beam of an ideal feed with this edge taper in dB, such as -12. By default the target is the beam of the
        array's own central element.

    Raises
    ------
    ValueError
        If an argument is outside its range. `synthesize` also refuses cuts that reach outside the field of view.

    Notes
    -----
    The weights a minimize ``|Ea - g|² + regularization·σ²·|a|²``. E holds the samples of the ports' patterns, σ is its
    largest singular value, and g holds the samples of the target.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import LeastSquares, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> (beam,) = synthesize(basis, LeastSquares(regularization=1e-3), theta=np.radians(3))
    >>> print(f"{beam.metrics['gain_dbi']:.1f} dBi")
    29.9 dBi
    """

    sampling: Literal["disc", "principal_cuts"] = "disc"
    regularization: float = 0.0
    cut_half_width: float | None = None
    cut_points: int | None = None
    target_taper_db: float | None = None

    def __post_init__(self) -> None:
        check_choice("sampling", self.sampling, ("disc", "principal_cuts"))
        check_number("regularization", self.regularization, "a finite number of at least 0, such as 1e-3", low=0)
        check_radius("cut_half_width", self.cut_half_width)
        if self.cut_points is not None:
            check_count("cut_points", self.cut_points, least=3)
        check_level("target_taper_db", self.target_taper_db)

    def check_use(self, space: WeightSpace, aims: np.ndarray, hardware: Hardware) -> None:
        view = space.basis.grid.field_of_view
        if self.sampling == "principal_cuts" and self._half_width(space.basis.grid) > view * (1 + 1e-10):
            refuse("cut_half_width", self.cut_half_width, f"within the basis's field of view of {view:.4g} radians")

    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        return self.solve_all(space, aim[:, None])[0]

    def solve_all(self, space: WeightSpace, aims: np.ndarray) -> list[Solution]:
        fit = self._fit(space)
        targets = space.basis.targets(aims, self.target_taper_db)
        projected = fit.project(targets)
        all_weights = fit.weights(projected, self.regularization)
        warnings = np.full(len(projected), "", object)
        wasteful = _is_wasteful(space, aims, all_weights)
        if wasteful.any():
            warnings[wasteful] = self._waste_warnings(space, fit, aims[:, wasteful], projected[wasteful])
        if self.sampling == "principal_cuts":
            for scan, weights in enumerate(all_weights):
                if _leaves_lobes(space, fit.sampler, weights, targets[scan]):
                    warnings[scan] = STRAY_LOBES
        return [Solution(weights, warning=warning) for weights, warning in zip(all_weights, warnings, strict=True)]

    def _fit(self, space: WeightSpace) -> "_Fit":
        """Return the decomposition of E. All the methods that sample a space in the same way share it."""
        fits = _FITS.setdefault(space, {})
        key = replace(self, regularization=0.0, target_taper_db=None)
        if key not in fits:
            fits[key] = _Fit(space, self._sampler(space.basis.grid))
        return fits[key]

    def _waste_warnings(self, space: WeightSpace, fit: "_Fit", aims: np.ndarray, projected: np.ndarray) -> np.ndarray:
        """Return a warning (n,) for each wasteful fit. It names the first change that was found to mend that fit."""
        warnings = np.full(len(projected), "", object)
        ideal_projected = None
        for ideal_target, regularization in self._changes_to_try(space):
            if warnings.all():
                break
            keys = []
            targets = projected
            if ideal_target:
                if ideal_projected is None:
                    ideal_projected = fit.project(space.basis.targets(aims, _IDEAL_TAPER_DB))
                targets = ideal_projected
                keys.append(f"target_taper_db: {_IDEAL_TAPER_DB:g}")
            if regularization != self.regularization:
                keys.append(f"regularization: {regularization:g}")
            mended = (warnings == "") & ~_is_wasteful(space, aims, fit.weights(targets, regularization))
            warnings[mended] = f"{WASTEFUL}; try {' with '.join(keys)}"
        warnings[warnings == ""] = f"{WASTEFUL}; try method: max_gain"
        return warnings

    def _changes_to_try(self, space: WeightSpace) -> list[tuple[bool, float]]:
        """Return the changes that may mend a wasteful fit, the likeliest first.

        Each is a pair: whether to fit the ideal target, and the regularization.
        """
        stronger = [value for value in _REGULARIZATIONS if value > self.regularization]
        regularized = [(False, value) for value in stronger] + [(True, value) for value in stronger]
        ideal_target_alone = (True, self.regularization)
        antenna = space.basis.antenna
        taper_db = self.target_taper_db or edge_taper_db(antenna, antenna.array.centre_model)
        if taper_db > _WEAK_TAPER_DB:
            return [ideal_target_alone, *regularized]
        return [*regularized, ideal_target_alone]

    def _half_width(self, grid: Grid) -> float:
        """Return how far the principal cuts reach, in radians."""
        return grid.field_of_view / 2 if self.cut_half_width is None else self.cut_half_width

    def _sampler(self, grid: Grid) -> Sampler:
        if self.sampling == "disc":
            return _disc_sampler(grid)
        half_width = self._half_width(grid)
        points = self.cut_points
        if points is None:
            points = max(_LEAST_CUT_POINTS, 2 * int(4 * half_width / grid.resolution) + 1)
        thetas = np.linspace(-half_width, half_width, points)
        phis = np.array([[0], [np.pi / 2]])
        cuts = direction(thetas, phis).reshape(3, -1)
        return lambda patterns: patterns.at(cuts)


def _is_wasteful(space: WeightSpace, aims: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return whether each of the weights (n, N) gives less than half of the most gain toward its aim (3, n)."""
    fields = space.basis.toward(aims)
    radiated = np.vecdot(weights, weights @ space.basis.overlap.T).real
    toward_aim = np.abs(np.sum(fields * weights, 1)) ** 2
    most_gain = np.linalg.norm(fields @ space.whitening, axis=1) ** 2
    return 2 * toward_aim < radiated * most_gain


def _disc_sampler(grid: Grid) -> Sampler:
    """Return a sampler whose sum of squares is an integral over the disc in (u, v), so no grid biases the fit."""
    nodes = disc_rule(np.sin(grid.field_of_view), grid.count)
    elevation = np.arcsin(nodes.x)
    azimuth = np.arcsin(nodes.y / np.cos(elevation)[:, None])
    root_weight = np.sqrt(nodes.weight)

    def sampler(patterns: Pattern) -> np.ndarray:
        values = patterns.on_rows(azimuth, elevation)
        return (values * root_weight.astype(values.real.dtype)).reshape(*patterns.samples.shape[:-2], -1)

    return sampler


class _Fit:
    """This is the singular value decomposition of E. It is found once for a plane, and serves any number of targets.

    For a single-precision basis it comes from EᴴE in double precision, which resolves the singular values to 10⁻⁸ of
    the largest. That is finer than such a basis is known. A double-precision basis needs the slower QR factor.
    """

    def __init__(self, space: WeightSpace, sampler: Sampler) -> None:
        basis = space.basis
        self.sampler = sampler
        columns = np.empty((len(basis), sampler(basis.patterns[0]).size), basis.sampling.dtype)
        for start in range(0, len(basis), _ELEMENTS_AT_ONCE):
            block = slice(start, start + _ELEMENTS_AT_ONCE)
            columns[block] = sampler(basis.patterns[block]).reshape(-1, columns.shape[1])
        # After either branch, the left singular vectors of E are `columns.T @ left`.
        if columns.dtype == np.complex64:
            eigenvalues, right = np.linalg.eigh(space.modes.conj().T @ gram(columns) @ space.modes)
            sigma = np.sqrt(np.maximum(eigenvalues[::-1], 0))
            right = space.modes @ right[:, ::-1]
            left = right / np.maximum(sigma, 1e-300)
        else:
            q, r = np.linalg.qr(columns.T)
            left, sigma, right_adjoint = np.linalg.svd(r @ space.modes, full_matrices=False)
            columns = q.T
            right = space.modes @ right_adjoint.conj().T
        # A singular value 20 dB below the basis's accuracy is only numerical noise, so its mode is not driven.
        kept = sigma > sigma[0] * amplitude(basis.sampling.accuracy_db - 20)
        self._co_columns = columns[:, : columns.shape[1] // 2]
        self._left = left[:, kept].conj()
        self._sigma = sigma[kept]
        self._right = right[:, kept].T

    def project(self, targets: Pattern) -> np.ndarray:
        """Return the parts (n, r) of the co-polar targets (n, ...) along E's left singular vectors."""
        samples = self.sampler(targets).conj()
        blocks = [slice(start, start + _SAMPLES_AT_ONCE) for start in range(0, samples.shape[1], _SAMPLES_AT_ONCE)]
        products = sum(samples[:, block] @ self._co_columns[:, block].T.astype(complex) for block in blocks)
        return np.conj(products) @ self._left

    def weights(self, projected: np.ndarray, regularization: float) -> np.ndarray:
        """Return the weights (n, N) for the projected targets (n, r)."""
        inverse_sigma = self._sigma / (self._sigma**2 + regularization * self._sigma[0] ** 2)
        return projected * inverse_sigma @ self._right


_FITS: WeakKeyDictionary[WeightSpace, dict[LeastSquares, _Fit]] = WeakKeyDictionary()
"""Each space's decompositions are kept here for as long as that space lives."""


def _leaves_lobes(space: WeightSpace, sampler: Sampler, weights: np.ndarray, target: Pattern) -> bool:
    """Return whether the misfit away from the cuts is noticeable, and more than twice the misfit on them."""
    grid = space.basis.grid
    fitted = np.tensordot(weights, space.basis.patterns.samples[:, CO], 1)
    interpolator = target.grid.interpolator(grid.angles)
    misfit = Pattern(grid, fitted - target.on_mesh(interpolator, interpolator))
    view = whole_view(grid)
    worst_anywhere = np.sqrt(view.power(misfit)[view.near].max())
    worst_on_cuts = np.abs(sampler(misfit)).max()
    noticeable = amplitude(_NOTICEABLE_LOBE_DB) * min(np.abs(target.samples).max(), np.abs(fitted).max())
    return bool(worst_anywhere > max(noticeable, 2 * worst_on_cuts))
