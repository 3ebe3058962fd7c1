"""A far field as a file holds it, and its arrangement on the sphere."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from dishsweep.formats.sphere_grid import _check_pole, _round_the_axis, _tabulate
from dishsweep.formats.text import FormatError
from dishsweep.optics.elements.tabulated import SphereSamples
from dishsweep.optics.fields.directions import direction, dot, spherical_axes
from dishsweep.optics.fields.waves import phasor

Unit = Literal["volt", "realized", ""]
IMPEDANCE = 376.730313


@dataclass(frozen=True, eq=False)
class FarField:
    """One frequency of a file: samples (P,) at angles in degrees, in any order and range.

    vectors: the Cartesian field (3, P), with time dependence exp(+jωt), in the file's units.
    power: the mean of |field|² over the whole sphere, if the file states its absolute level.
    unit: `volt` for rE in peak volts, or `realized` if |field|² is realized gain; empty if neither is known.
    lossy: that level is a gain, so the antenna's loss is in it.
    unnamed_co: its components were co- and cross-polar, about an axis that it did not name; x is taken.
    axes: turns the frame of the angles and vectors into the antenna's.
    """

    theta: np.ndarray
    phi: np.ndarray
    vectors: np.ndarray
    frequency: float | None = None
    power: float | None = None
    axes: np.ndarray = field(default_factory=lambda: np.eye(3))
    unit: Unit = ""
    lossy: bool = False
    unnamed_co: bool = False

    def co_along_y(self) -> "FarField":
        """The same components, with y as their co-polar axis and x as their cross-polar one."""
        along_x, along_y = (vectors_of(self.theta, self.phi, one, two, "ludwig3") for one, two in np.eye(2))
        return replace(self, vectors=dot(along_x, self.vectors) * along_y + dot(along_y, self.vectors) * along_x)

    def realized_gain(self, incident_power: float) -> float | None:
        """What turns |field|² into realized gain, if `incident_power` watts made the field and its unit is known."""
        return {"volt": 4 * np.pi / (2 * IMPEDANCE * incident_power), "realized": 1.0}.get(self.unit)

    def on_sphere(self, centre: np.ndarray) -> SphereSamples:
        """The samples on a whole grid, with their phase about `centre` (3,), in wavelengths."""
        if not np.abs(self.vectors).max() > 0:
            raise FormatError("holds no field: every sample is zero")
        if (
            np.abs(self.vectors).max() > 1e100
            or np.abs(self.vectors).max() < 1e-100
            or np.abs([self.theta, self.phi]).max() > 1e4
        ):
            raise FormatError("holds numbers far out of range for a field or an angle; export it again")
        if 1.5 < (span := np.ptp(self.theta)) < 6.3 and np.ptp(self.phi) < 6.3:
            raise FormatError(f"its θ spans only {span:.3g}°, so its angles are probably radians; export it in degrees")
        directions = direction(np.radians(self.theta), np.radians(self.phi))
        vectors = self.vectors * phasor(-(centre @ self.axes) @ directions)
        theta, phi, grid = _tabulate(self.theta, self.phi, vectors)
        samples = _round_the_axis(np.radians(theta), np.radians(phi), grid)
        _check_pole(samples)
        if not samples.closed and self.axes[2, 2] < 1:
            raise FormatError("covers only part of its azimuth and elevation range; export the whole sphere")
        return samples


def vectors_of(theta: np.ndarray, phi: np.ndarray, first: np.ndarray, second: np.ndarray, basis: str) -> np.ndarray:
    """Cartesian fields (3, P) from components at angles in degrees: (Eθ, Eφ), or `ludwig3` (x, y)."""
    along_theta, along_phi = spherical_axes(np.radians(theta), np.radians(phi))
    if basis == "ludwig3":
        cosine, sine = np.cos(np.radians(phi)), np.sin(np.radians(phi))
        first, second = first * cosine + second * sine, second * cosine - first * sine
    return first * along_theta + second * along_phi


def from_circular(right: np.ndarray, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The linear pair (a, b) of right = (a + jb)/√2 and left = (a - jb)/√2."""
    return (right + left) / 2**0.5, (right - left) / (2**0.5 * 1j)


def circular_vectors(theta: np.ndarray, phi: np.ndarray, right: np.ndarray, left: np.ndarray) -> np.ndarray:
    """Of hands whose linear pair is not named: only the right pair is steady at the pole."""
    pair, pole = from_circular(right, left), np.abs(theta) <= np.abs(theta).min()
    both = [vectors_of(theta, phi, *pair, basis) for basis in ("spherical", "ludwig3")]
    return min(both, key=lambda vectors: vectors[:, pole].var(1).sum())


def complex_columns(rows: np.ndarray) -> np.ndarray:
    """Columns (re, im, re, im, ...) as complex rows (components, P)."""
    return (rows[:, 0::2] + 1j * rows[:, 1::2]).T
