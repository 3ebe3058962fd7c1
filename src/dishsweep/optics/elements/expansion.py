"""This module expands the samples of a pattern in spherical waves, and chooses their centre and their degree.

Sources within a distance a of the centre radiate little above the degree ka. So the spectrum, which is the power in
each degree, falls until it meets the noise of the samples, and the expansion stops there. Several centres are tried,
because the one that is closest to the sources needs the lowest degree.
"""

from dataclasses import replace

import numpy as np

from dishsweep.optics.elements.expanded import MOST_DEGREE, Expanded
from dishsweep.optics.elements.tabulated import SphereSamples, Tabulated
from dishsweep.optics.fields import harmonics
from dishsweep.optics.fields.directions import cross, direction, dot
from dishsweep.optics.fields.waves import K, phasor

# The next four constants are shares of the pattern's power.
_NEGLIGIBLE = 1e-10
"""The highest degrees are left out while they hold less than this together."""

_RESOLVED = 1e-3
"""An expansion may leave out this much if the samples are too coarse to show the end of the spectrum."""

_NOISE = 0.03
"""It may leave out this much if the spectrum ends early, so that the remainder is plainly noise."""

_DROPPED = 1e-6
"""A smaller remainder than this is dropped. A larger one is radiated as a plain spherical wave."""

_SAME_CENTRE = 0.1
"""A centre within this many wavelengths of an earlier one is not tried."""


class NoExpansionError(Exception):
    """A pattern cannot be expanded. The message says why, in words that follow the name of the pattern."""


def expand(table: Tabulated, guesses: list[np.ndarray]) -> Expanded:
    """Return the table's expansion about the centre that needs the lowest degree.

    The centres that are tried are the origin, the `guesses` (3,) in the feed's frame, and one found from the phase.
    """
    samples = table.samples
    if not samples.closed:
        raise NoExpansionError(f"ends at θ = {np.degrees(table.coverage):g}°")
    theta_steps = np.diff([-samples.theta[0], *samples.theta, 2 * np.pi - samples.theta[-1]])
    highest_degree = min(int(np.pi / theta_steps.max() + 1e-3) - 1, MOST_DEGREE)
    centres = [np.zeros(3), *(guess @ table.axes for guess in guesses), _centre_from_phase(samples)]

    fits = []
    for i, centre in enumerate(centres):
        if all(np.linalg.norm(centre - earlier) > _SAME_CENTRE for earlier in centres[:i]):
            fit = _Fit(table, centre, highest_degree)
            if fit.resolved:
                fits.append(fit)
    if not fits:
        raise NoExpansionError("is sampled too coarsely for its size, or is too noisy")
    least_left_out = min(fit.left_out for fit in fits)
    good_fits = [fit for fit in fits if fit.left_out < 10 * least_left_out + 1e-8]
    return min(good_fits, key=lambda fit: fit.degree).element()


def _centre_from_phase(samples: SphereSamples) -> np.ndarray:
    """Return the point (3,), in the samples' frame, that best explains the steps of phase between the samples.

    A source at the point c gives the step k (r̂₂ - r̂₁)·c. This is a least-squares fit of c, weighted by power.
    """
    field = samples.field
    directions = direction(samples.theta[:, None], samples.phi)
    peak_power = np.abs(field).max() ** 2
    normal_matrix = 1e-9 * np.eye(3)  # This keeps the matrix from being singular.
    right_side = np.zeros(3)
    neighbours_in_theta = (np.s_[:, 1:], np.s_[:, :-1])
    neighbours_in_phi = (np.s_[..., 1:], np.s_[..., :-1])
    for after, before in (neighbours_in_theta, neighbours_in_phi):
        product = dot(field[after], field[before].conj()).ravel()
        step = K * (directions[after] - directions[before]).reshape(3, -1)
        weighted_step = step * np.abs(product) / peak_power
        normal_matrix += weighted_step @ step.T
        right_side += weighted_step @ np.angle(product)
    return np.linalg.solve(normal_matrix, right_side)


class _Fit:
    """This holds the waves of a table about one centre (3,), which is in the samples' frame.

    Attributes
    ----------
    degree
        The degree at which the spectrum meets its noise floor.
    left_out
        The share of the power that the waves up to that degree leave out.
    resolved
        Whether that share is small enough for the waves to be used.
    """

    def __init__(self, table: Tabulated, centre: np.ndarray, highest_degree: int) -> None:
        self.table = table
        self.centre = centre
        self._highest_degree = highest_degree
        samples = table.samples
        paths = np.tensordot(centre, direction(samples.theta[:, None], samples.phi), 1)
        centred = replace(samples, field=samples.field * phasor(-paths))
        phi_count = samples.field.shape[2]
        # Cartesian components reach one order higher than Eθ and Eφ do, so a coarse mesh gets more samples round φ.
        is_coarse_in_phi = phi_count < 2 * highest_degree + 1
        self._samples = centred.with_phi_count(phi_count + 4) if is_coarse_in_phi else centred
        self._electric = harmonics.analyse(self._samples.field, samples.theta, samples.phi0, highest_degree)

        power = harmonics.spectrum(self._electric)
        power = power / power.sum()
        self.degree, noise_floor = _end_of_spectrum(power, highest_degree, phi_count)
        self.left_out = float(power[self.degree + 1 :].sum())
        allowed = _NOISE if 2 * self.degree < highest_degree else _RESOLVED
        self.resolved = self.left_out < allowed

        if phi_count < 2 * self.degree + 1:
            # The samples cannot hold every order of this degree. So their highest even and odd orders must be weak.
            order_power = centred.order_power()
            in_highest_orders = float(order_power[2:][-2:].sum() / order_power.sum())
            self.left_out += in_highest_orders
            self.resolved &= in_highest_orders < max(_RESOLVED / 10, 4 * noise_floor * highest_degree)

    def element(self) -> Expanded:
        """Return the element that these waves describe, with one degree to spare."""
        samples = self._samples
        axes = self.table.axes
        degree = min(self.degree + 1, self._highest_degree)
        count = (degree + 1) ** 2
        magnetic_field = cross(direction(samples.theta[:, None], samples.phi), samples.field)
        magnetic = harmonics.analyse(magnetic_field, samples.theta, samples.phi0, self._highest_degree)[:, :count]
        electric = self._electric[:, :count]
        rest = None
        if self.left_out > _DROPPED:
            remainder = samples.field - harmonics.on_rings(electric, samples.theta, samples.phi)
            rest = Tabulated(replace(samples, field=remainder), axes)
        return Expanded(self.table, axes @ self.centre, axes @ electric, axes @ magnetic, rest)


def _end_of_spectrum(power: np.ndarray, highest_degree: int, phi_count: int) -> tuple[int, float]:
    """Return the degree at which the signal ends, and the noise floor, which is the power in one harmonic.

    `power` is the share of the power in each degree. The floor is the median over the highest eighth of the degrees.
    A degree counts as signal if it is more than four times above the floor.
    """
    harmonic_counts = 2 * np.minimum(np.arange(highest_degree + 1), phi_count // 2) + 1
    tail_length = max(3, highest_degree // 8)
    noise_floor = np.median((power / harmonic_counts)[-tail_length:])
    signal = np.where(power > 4 * noise_floor * harmonic_counts, power, 0)
    signal_from_the_top = np.cumsum(signal[::-1])
    degrees_needed = int((signal_from_the_top > _NEGLIGIBLE).sum())
    return max(degrees_needed - 1, 0), noise_floor
