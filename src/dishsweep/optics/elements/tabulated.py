"""An element given by samples of its far field."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dishsweep.optics.elements.element import Element
from dishsweep.optics.fields.directions import direction, polar_angles, rotate, spherical_axes
from dishsweep.optics.fields.polarization import Polarization
from dishsweep.optics.power.radiated import gain_of, sphere_rule

_PAD = 6  # samples carried past each seam, so that the spline's ends lie far from any direction


@dataclass(frozen=True, eq=False)
class SphereSamples:
    """A Cartesian field (3, θ, φ) on ascending `theta` from the pole, and on even steps round φ from `phi0`."""

    theta: np.ndarray
    phi0: float
    field: np.ndarray

    @property
    def phi(self) -> np.ndarray:
        return self.phi0 + np.linspace(0, 2 * np.pi, self.field.shape[2], endpoint=False)

    @property
    def closed(self) -> bool:
        """Whether the samples reach the back pole."""
        return bool(np.pi - self.theta[-1] < 1.01 * (self.theta[-1] - self.theta[-2]))

    def _series(self) -> np.ndarray:
        """The Fourier coefficients (2, θ, order) of Eθ and Eφ round φ."""
        parts = np.einsum("kctp,ctp->ktp", spherical_axes(self.theta[:, None], self.phi), self.field)
        return np.fft.fft(parts) / self.field.shape[2]

    def order_power(self) -> np.ndarray:
        """The power in each order |m| that the samples can tell, on any scale."""
        count = self.field.shape[2]
        orders = np.minimum(np.arange(count), count - np.arange(count))
        return np.bincount(orders, np.sin(self.theta) @ (np.abs(self._series()) ** 2).sum(0))

    def with_phi_count(self, count: int) -> "SphereSamples":
        """Resampled round φ by the Fourier series of Eθ and Eφ, whose harmonics are the lowest."""
        given = self.field.shape[2]
        if count == given:
            return self
        turn, orders = 2 * np.pi * np.arange(count) / count, np.fft.fftfreq(given, 1 / given)[:, None]
        harmonics = np.where(2 * np.abs(orders) > given - 0.5, np.cos(orders * turn), np.exp(1j * orders * turn))
        axes = spherical_axes(self.theta[:, None], self.phi0 + turn)
        return replace(self, field=np.einsum("kctp,ktp->ctp", axes, self._series() @ harmonics))


@dataclass(frozen=True, eq=False)
class Tabulated(Element):
    """A cubic spline through Cartesian components, which is smooth across the poles and the φ seam.

    axes: turns the samples' frame into the feed's.
    power: the mean of |field|² over the whole sphere that stands for unit radiated power.
    unexpanded: why its near field could not be had, if that was tried.
    frequency: the one that its file names. taken_as_loss: the power that its stated gain lacks, over what it radiates.
    """

    samples: SphereSamples
    axes: np.ndarray
    power: float = 1.0
    unseen: float = 0.0
    level: float | None = None
    unexpanded: str = ""
    frequency: float | None = None
    taken_as_loss: float = 0.0

    @property
    def stated_level(self) -> float | None:
        return self.level

    @property
    def coverage(self) -> float:
        return np.pi if self.samples.closed else float(self.samples.theta[-1])

    @property
    def unseen_power(self) -> float:
        return self.unseen

    @cached_property
    def directivity(self) -> float:
        return float(gain_of(self.samples.field).max() / self.power)

    def sampled_power(self) -> float:
        """The mean of |field|² over the sphere, counting only what the samples cover."""
        directions, weights = sphere_rule(min(2 * len(self.samples.theta) + 32, 256), self.coverage)
        return float(weights @ gain_of(self.far_field(directions, "x"))) * self.power

    def scaled(self, power: float, unseen: float, level: float | None) -> "Tabulated":
        """The same with another `power`, the `unseen` share that its samples leave out, and its stated `level`."""
        element = replace(self, power=power, unseen=unseen, level=level)
        if "_spline" in self.__dict__:
            element.__dict__["_spline"] = self._spline
        return element

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        """The samples fix the polarization; the argument does not change it."""
        theta, phi = polar_angles(rotate(self.axes.T, directions))
        where = np.stack([np.minimum(theta, self.coverage), (phi - self.samples.phi0) % (2 * np.pi)], -1)
        field = np.moveaxis(self._spline(where).view(complex), -1, 0)
        return rotate(self.axes / np.sqrt(self.power), field) * (theta <= self.coverage * (1 + 1e-9))

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import NdBSpline, make_interp_spline

        count = max(72, self.samples.field.shape[2])
        samples = self.samples.with_phi_count(count + count % 2)
        theta, field = samples.theta, samples.field.transpose(1, 2, 0)
        count = field.shape[1]
        # Past a pole lie the samples of the opposite meridian.
        opposite, off_pole = np.roll(field, count // 2, axis=1), np.flatnonzero(np.sin(theta) > 1e-7)
        front, back = off_pole[:_PAD][::-1], off_pole[::-1][: _PAD * samples.closed]
        theta = np.concatenate([-theta[front], theta, 2 * np.pi - theta[back]])
        columns = np.arange(-_PAD, count + _PAD + 1)
        values = np.concatenate([opposite[front], field, opposite[back]]).take(columns, 1, mode="wrap")
        along_theta = make_interp_spline(theta, np.ascontiguousarray(values, complex).view(float))
        along_phi = make_interp_spline(2 * np.pi * columns / count, along_theta.c, axis=1)
        return NdBSpline((along_theta.t, along_phi.t), np.ascontiguousarray(along_phi.c.swapaxes(0, 1)), 3)


def turn_about_axis(angle: float) -> np.ndarray:
    """The rotation by `angle` about z, from x toward y."""
    return np.column_stack([direction(np.pi / 2, angle), direction(np.pi / 2, angle + np.pi / 2), [0, 0, 1]])
