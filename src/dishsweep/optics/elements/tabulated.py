"""This module models an element by samples of its far field, and interpolates between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dishsweep.optics.elements.element import Element
from dishsweep.optics.fields.directions import direction, polar_angles, rotate, spherical_axes
from dishsweep.optics.fields.polarization import Polarization
from dishsweep.optics.power.radiated import gain_of, sphere_rule

_PAD = 6
"""This many samples are repeated past each pole and past the seam in φ, to keep the spline's ends out of use."""

_FEWEST_PHI = 72
"""The spline has at least this many samples round φ, which is one every 5°."""


@dataclass(frozen=True, eq=False)
class SphereSamples:
    """This holds a Cartesian `field` (3, θ, φ) on a mesh, whose angles are in radians.

    `theta` ascends from the pole. φ goes once round in equal steps, and starts at `phi0`.
    """

    theta: np.ndarray
    phi0: float
    field: np.ndarray

    @property
    def phi(self) -> np.ndarray:
        """Return the φ of the samples."""
        return self.phi0 + np.linspace(0, 2 * np.pi, self.field.shape[2], endpoint=False)

    @property
    def closed(self) -> bool:
        """Return whether the samples come within one step of the back pole."""
        last_step = self.theta[-1] - self.theta[-2]
        return bool(np.pi - self.theta[-1] < 1.01 * last_step)

    def _fourier_series(self) -> np.ndarray:
        """Return the Fourier coefficients (2, θ, order) of Eθ and Eφ round φ."""
        components = np.einsum("kctp,ctp->ktp", spherical_axes(self.theta[:, None], self.phi), self.field)
        return np.fft.fft(components) / self.field.shape[2]

    def order_power(self) -> np.ndarray:
        """Return the power in each order |m| that the samples can resolve. Its scale is arbitrary."""
        count = self.field.shape[2]
        orders = np.minimum(np.arange(count), count - np.arange(count))
        power = np.sin(self.theta) @ (np.abs(self._fourier_series()) ** 2).sum(0)
        return np.bincount(orders, power)

    def with_phi_count(self, count: int) -> "SphereSamples":
        """Return the field with `count` samples round φ.

        It is resampled by the Fourier series of Eθ and Eφ, which have lower orders than the Cartesian components.
        """
        given = self.field.shape[2]
        if count == given:
            return self
        angles = 2 * np.pi * np.arange(count) / count
        orders = np.fft.fftfreq(given, 1 / given)[:, None]
        # The samples cannot tell the sign of the Nyquist order, so half of it goes to each sign.
        is_nyquist = 2 * np.abs(orders) > given - 0.5
        harmonics = np.where(is_nyquist, np.cos(orders * angles), np.exp(1j * orders * angles))
        axes = spherical_axes(self.theta[:, None], self.phi0 + angles)
        return replace(self, field=np.einsum("kctp,ktp->ctp", axes, self._fourier_series() @ harmonics))


@dataclass(frozen=True, eq=False)
class Tabulated(Element):
    """This element's far field is a cubic spline through the Cartesian components of its samples.

    Those components are smooth across the poles and across the seam in φ.

    Attributes
    ----------
    samples
        The far field, in the frame of its file.
    axes
        The rotation (3, 3) from the samples' frame to the feed's frame.
    power
        The mean of |field|² over the whole sphere that stands for unit radiated power.
    unseen
        The share of the radiated power that leaves where there are no samples.
    level
        The realized gain divided by |far_field|², if the file states it.
    unexpanded
        Why the pattern could not be expanded in spherical waves, if that was tried.
    frequency
        The frequency that the file names, in hertz.
    taken_as_loss
        The power that is missing from the file's stated gain, divided by the radiated power.
    notes
        What the file's reader has to tell the user, each in words that follow the name of the file.
    in_volts
        Whether the samples are rE in peak volts.
    incident_power
        The watts that were incident on the port, if the files state them.
    """

    samples: SphereSamples
    axes: np.ndarray
    power: float = 1.0
    unseen: float = 0.0
    level: float | None = None
    unexpanded: str = ""
    frequency: float | None = None
    taken_as_loss: float = 0.0
    notes: tuple[str, ...] = ()
    in_volts: bool = False
    incident_power: float | None = None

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
        """Return the mean of |field|² over the sphere, with zero where there are no samples."""
        directions, weights = sphere_rule(min(2 * len(self.samples.theta) + 32, 256), self.coverage)
        return float(weights @ gain_of(self.far_field(directions, "x"))) * self.power

    def scaled(self, power: float, unseen: float, level: float | None) -> "Tabulated":
        """Return this element with other values of `power`, `unseen` and `level`."""
        element = replace(self, power=power, unseen=unseen, level=level)
        if "_spline" in self.__dict__:  # The spline is slow to build, and does not depend on the scale.
            element.__dict__["_spline"] = self._spline
        return element

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        """Return the far field (3, ...). The samples fix the polarization, so that argument is ignored."""
        theta, phi = polar_angles(rotate(self.axes.T, directions))
        angles = np.stack([np.minimum(theta, self.coverage), (phi - self.samples.phi0) % (2 * np.pi)], -1)
        field = np.moveaxis(self._spline(angles).view(complex), -1, 0)
        is_covered = theta <= self.coverage * (1 + 1e-9)
        return rotate(self.axes / np.sqrt(self.power), field) * is_covered

    @cached_property
    def _spline(self) -> Any:
        """Return the spline from (θ, φ - phi0) to six numbers: the real and imaginary parts of Ex, Ey and Ez."""
        from scipy.interpolate import NdBSpline, make_interp_spline

        count = max(_FEWEST_PHI, self.samples.field.shape[2])
        even_count = count + count % 2
        theta, phi, values = _padded(self.samples.with_phi_count(even_count))
        along_theta = make_interp_spline(theta, np.ascontiguousarray(values, complex).view(float))
        along_phi = make_interp_spline(phi, along_theta.c, axis=1)
        return NdBSpline((along_theta.t, along_phi.t), np.ascontiguousarray(along_phi.c.swapaxes(0, 1)), 3)


def _padded(samples: SphereSamples) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return θ, φ - phi0 and the field (θ, φ, 3), continued past the poles and past the seam in φ.

    Past a pole lie the samples of the opposite meridian. So the number of samples round φ must be even.
    """
    field = samples.field.transpose(1, 2, 0)
    count = field.shape[1]
    opposite = np.roll(field, count // 2, axis=1)
    off_pole = np.flatnonzero(np.sin(samples.theta) > 1e-7)
    back_count = _PAD if samples.closed else 0
    front_rows = off_pole[:_PAD][::-1]
    back_rows = off_pole[::-1][:back_count]
    theta = np.concatenate([-samples.theta[front_rows], samples.theta, 2 * np.pi - samples.theta[back_rows]])
    columns = np.arange(-_PAD, count + _PAD + 1)
    values = np.concatenate([opposite[front_rows], field, opposite[back_rows]]).take(columns, 1, mode="wrap")
    return theta, 2 * np.pi * columns / count, values


def turn_about_axis(angle: float) -> np.ndarray:
    """Return the rotation (3, 3) by `angle` radians about z, from x toward y."""
    return np.column_stack([direction(np.pi / 2, angle), direction(np.pi / 2, angle + np.pi / 2), [0, 0, 1]])
