"""From a pattern's samples to its spherical waves: about which centre, and to what degree."""

from dataclasses import replace

import numpy as np

from dishsweep.optics.elements.expanded import MOST_DEGREE, Expanded
from dishsweep.optics.elements.tabulated import Tabulated
from dishsweep.optics.fields import harmonics
from dishsweep.optics.fields.directions import cross, direction, dot
from dishsweep.optics.fields.waves import K, phasor

_NEGLIGIBLE = 1e-10  # of the power: what the highest degrees may hold, and be left out
_RESOLVED = 1e-3  # what may be left out where the samples end before the spectrum does
_NOISE = 0.03  # or where it is plainly noise
_DROPPED = 1e-6  # more than this is not lost, but goes out as a plain spherical wave


class NoExpansionError(Exception):
    """Why a pattern cannot be expanded, in words that follow its name."""


def expand(table: Tabulated, guesses: list[np.ndarray]) -> Expanded:
    """The expansion about the centre that needs the lowest degree: one of the `guesses` (3,), or one from the phase."""
    samples = table.samples
    if not samples.closed:
        raise NoExpansionError(f"ends at θ = {np.degrees(table.coverage):g}°")
    gaps = np.diff([-samples.theta[0], *samples.theta, 2 * np.pi - samples.theta[-1]])
    most = min(int(np.pi / gaps.max() + 1e-3) - 1, MOST_DEGREE)
    centres = [np.zeros(3), *(centre @ table.axes for centre in guesses), _centroid(table)]
    distinct = [c for i, c in enumerate(centres) if all(np.linalg.norm(c - other) > 0.1 for other in centres[:i])]
    fits = [fit for centre in distinct if (fit := _Fit(table, centre, most)).resolved]
    if not fits:
        raise NoExpansionError("is sampled too coarsely for its size, or is too noisy")
    least = min(fit.left_out for fit in fits)
    best = min((fit for fit in fits if fit.left_out < 10 * least + 1e-8), key=lambda fit: fit.degree)
    return best.element()


def _centroid(table: Tabulated) -> np.ndarray:
    """The point whose phase best explains the steps of phase from each sample to the next, in the samples' frame."""
    field, toward = table.samples.field, direction(table.samples.theta[:, None], table.samples.phi)
    normal, side = 1e-9 * np.eye(3), np.zeros(3)
    for one, other in ((np.s_[:, 1:], np.s_[:, :-1]), (np.s_[..., 1:], np.s_[..., :-1])):
        product, step = dot(field[one], field[other].conj()).ravel(), K * (toward[one] - toward[other]).reshape(3, -1)
        weighted = step * np.abs(product) / (np.abs(field).max() ** 2)
        normal, side = normal + weighted @ step.T, side + weighted @ np.angle(product)
    return np.linalg.solve(normal, side)


class _Fit:
    """The waves of a table about a centre, to the degree at which their spectrum meets its own floor."""

    def __init__(self, table: Tabulated, centre: np.ndarray, most: int) -> None:
        samples, self.table, self.centre = table.samples, table, centre
        self._moved = replace(
            samples,
            field=samples.field * phasor(-np.tensordot(centre, direction(samples.theta[:, None], samples.phi), 1)),
        )
        count = samples.field.shape[2]
        self._round = self._moved.with_phi_count(count + 4 if count < 2 * most + 1 else count)
        self._most, self._electric = most, harmonics.analyse(self._round.field, samples.theta, samples.phi0, most)
        power = harmonics.spectrum(self._electric)
        power, modes = power / power.sum(), 2 * np.minimum(np.arange(most + 1), count // 2) + 1
        floor = np.median((power / modes)[-max(3, most // 8) :])
        signal = np.where(power > 4 * floor * modes, power, 0)
        self.degree = max(int((np.cumsum(signal[::-1]) > _NEGLIGIBLE).sum()) - 1, 0)
        self.left_out = float(power[self.degree + 1 :].sum())
        self.resolved = self.left_out < (_NOISE if 2 * self.degree < most else _RESOLVED)
        if count < 2 * self.degree + 1:  # then the highest even and odd orders that the samples hold must be weak too
            orders = self._moved.order_power()
            self.left_out += (unsure := float(orders[2:][-2:].sum() / orders.sum()))
            self.resolved &= unsure < max(_RESOLVED / 10, 4 * floor * most)

    def element(self) -> Expanded:
        samples, axes, degree = self._round, self.table.axes, min(self.degree + 1, self._most)
        across = cross(direction(samples.theta[:, None], samples.phi), samples.field)
        electric, magnetic = (
            part[:, : (degree + 1) ** 2]
            for part in (self._electric, harmonics.analyse(across, samples.theta, samples.phi0, self._most))
        )
        rest = None
        if self.left_out > _DROPPED:
            left = samples.field - harmonics.on_rings(electric, samples.theta, samples.phi)
            rest = Tabulated(replace(samples, field=left), axes)
        return Expanded(self.table, axes @ self.centre, axes @ electric, axes @ magnetic, rest)
