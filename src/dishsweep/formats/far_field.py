"""Hold a far field as a file gives it, and convert the components of files to Cartesian vectors."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from dishsweep.formats.sphere_grid import arrange_on_sphere
from dishsweep.formats.text import FormatError
from dishsweep.optics.elements.tabulated import SphereSamples
from dishsweep.optics.fields.directions import direction, dot, spherical_axes
from dishsweep.optics.fields.waves import phasor

Unit = Literal["volt", "realized", ""]
IMPEDANCE = 376.730313  # of free space, in ohms
WATTS_PER_SQUARED_VOLT = 4 * np.pi / (2 * IMPEDANCE)  # This turns the mean of |rE|², in peak volts, into power.


@dataclass(frozen=True, eq=False)
class FarField:
    """One block of a pattern file: P samples of the far field at one frequency.

    theta, phi: the angles (P,) in degrees, in any order and range.
    vectors: the Cartesian field (3, P), with time dependence exp(+jωt), in the file's units.
    frequency: in Hz, if the file states it.
    power: the mean of |field|² over the whole sphere, if the file states its absolute level.
    axes: the rotation (3, 3) from the frame of the angles and vectors to the antenna's frame.
    missing: which samples (P,) the file marks as missing, if it can mark any. `choose_block` leaves them out.
    notes: what the reader has to tell the user, each in words that follow the name of the file.
    unit: `volt` for rE in peak volts, or `realized` if |field|² is realized gain; empty if neither is known.
    lossy: whether the stated level is a gain, which includes the antenna's loss, and not a directivity.
    unnamed_co: whether the file gave co- and cross-polar components without naming their axis. Then x is assumed.
    incident_power: the watts that were incident on the port, if the file states them.
    """

    theta: np.ndarray
    phi: np.ndarray
    vectors: np.ndarray
    frequency: float | None = None
    power: float | None = None
    axes: np.ndarray = field(default_factory=lambda: np.eye(3))
    missing: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    unit: Unit = ""
    lossy: bool = False
    unnamed_co: bool = False
    incident_power: float | None = None

    def co_along_y(self) -> "FarField":
        """Return the field with its two Ludwig-3 components exchanged, so that y is co-polar and x is cross-polar."""
        along_x, along_y = (vectors_of(self.theta, self.phi, x, y, "ludwig3") for x, y in np.eye(2))
        return replace(self, vectors=dot(along_x, self.vectors) * along_y + dot(along_y, self.vectors) * along_x)

    def realized_gain(self, incident_power: float) -> float | None:
        """Return the factor that turns |field|² into realized gain, or None if the field's unit is not known.

        `incident_power` is the power, in watts, that made the field.
        """
        factors = {"volt": WATTS_PER_SQUARED_VOLT / incident_power, "realized": 1.0}
        return factors.get(self.unit)

    def on_sphere(self, centre: np.ndarray) -> SphereSamples:
        """Return the samples on a grid that goes all round φ, with their phase about `centre` (3,), in wavelengths."""
        self._refuse_implausible_numbers()
        directions = direction(np.radians(self.theta), np.radians(self.phi))
        vectors = self.vectors * phasor(-(centre @ self.axes) @ directions)
        samples = arrange_on_sphere(self.theta, self.phi, vectors)
        poles_are_off_z = self.axes[2, 2] < 1
        if poles_are_off_z and not samples.closed:
            raise FormatError("covers only part of its azimuth and elevation range; export the whole sphere")
        return samples

    def _refuse_implausible_numbers(self) -> None:
        peak = np.abs(self.vectors).max()
        if not peak > 0:
            raise FormatError("holds no field: every sample is zero; check the excitation, and export it again")
        if peak > 1e100 or peak < 1e-100 or np.abs([self.theta, self.phi]).max() > 1e4:
            raise FormatError("holds numbers far out of range for a field or an angle; export it again")
        span = np.ptp(self.theta)
        if 1.5 < span < 6.3 and np.ptp(self.phi) < 6.3:  # θ spans about π/2 to 2π, and φ at most 2π
            raise FormatError(f"its θ spans only {span:.3g}°, so its angles are probably radians; export it in degrees")


def vectors_of(theta: np.ndarray, phi: np.ndarray, first: np.ndarray, second: np.ndarray, basis: str) -> np.ndarray:
    """Return the Cartesian field (3, P) of two components (P,), at angles (P,) in degrees.

    The components are (Eθ, Eφ) if `basis` is `spherical`, and (x, y) if it is `ludwig3`.
    """
    along_theta, along_phi = spherical_axes(np.radians(theta), np.radians(phi))
    if basis != "ludwig3":
        return first * along_theta + second * along_phi
    cosine, sine = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    e_theta = first * cosine + second * sine
    e_phi = second * cosine - first * sine
    return e_theta * along_theta + e_phi * along_phi


def from_circular(right: np.ndarray, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the linear components (a, b) for which right = (a + jb)/√2 and left = (a - jb)/√2."""
    return (right + left) / 2**0.5, (right - left) / (2**0.5 * 1j)


def circular_vectors(theta: np.ndarray, phi: np.ndarray, right: np.ndarray, left: np.ndarray) -> np.ndarray:
    """Return the Cartesian field (3, P) of right- and left-hand components (P,), at angles (P,) in degrees.

    A file does not say whether it formed them from (Eθ, Eφ) or from Ludwig-3 components. Both are tried: only the
    correct choice gives the same vector at the pole for every φ.
    """
    linear = from_circular(right, left)
    at_pole = np.abs(theta) <= np.abs(theta).min()
    candidates = [vectors_of(theta, phi, *linear, basis) for basis in ("spherical", "ludwig3")]
    return min(candidates, key=lambda vectors: vectors[:, at_pole].var(1).sum())


def complex_columns(rows: np.ndarray) -> np.ndarray:
    """Turn P rows of (real, imaginary, real, imaginary, ...) into complex components (components, P)."""
    return (rows[:, 0::2] + 1j * rows[:, 1::2]).T


def field_of_db(levels_db: np.ndarray) -> np.ndarray:
    """Return the field magnitudes of levels in dB. A level above 3000 dB is clipped, so that it cannot overflow."""
    return 10 ** (np.minimum(levels_db, 3000) / 20)
