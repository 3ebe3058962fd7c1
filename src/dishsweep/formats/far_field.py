"""A far field as a file holds it, and its arrangement on the sphere."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from dishsweep.formats.text import FormatError
from dishsweep.optics.elements.tabulated import SphereSamples
from dishsweep.optics.fields.directions import direction, dot, spherical_axes
from dishsweep.optics.fields.waves import level_db, phasor
from dishsweep.optics.power.radiated import gain_of

Unit = Literal["volt", "realized", ""]
IMPEDANCE = 376.730313
_SAME_DEG = 2e-3  # files round their angles
_FIRST_ORDER_DB = -30.0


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


def _levels(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct angles, and each sample's index among them."""
    ordered = np.unique(angles)
    distinct = ordered[np.append(True, np.diff(ordered) > _SAME_DEG)]
    return distinct, np.searchsorted(distinct, angles, side="right") - 1


def _tabulate(theta: np.ndarray, phi: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, ...]:
    """θ in [0°, 180°], φ in [0°, 360°), and the field (3, θ, φ). Repeated directions count once."""
    theta = (theta + 180) % 360 - 180
    theta, phi = np.abs(theta), (phi + 180 * (theta < 0) + _SAME_DEG) % 360 - _SAME_DEG
    theta = np.where(theta < _SAME_DEG, 0, np.where(theta > 180 - _SAME_DEG, 180, theta))
    (thetas, row), off_pole = _levels(theta), theta % 180 != 0
    if len(thetas) < 4:
        raise FormatError(f"does not cover the dish: it has only {len(thetas)} value(s) of θ; export finer cuts")
    if thetas[0] > 1.01 * (thetas[1] - thetas[0]):
        raise FormatError(f"does not cover the dish: θ starts at {thetas[0]:g}°; export it from θ = 0°")
    phis, column = _levels(phi[off_pole])
    if len(thetas) * len(phis) > 4 * len(theta):
        raise FormatError("is not sampled on a grid of θ and φ; export it with fixed steps")
    grid = np.full((3, len(thetas), len(phis)), np.nan, complex)
    grid[:, row[off_pole][::-1], column[::-1]] = vectors[:, off_pole][:, ::-1]
    for pole in np.unique(row[~off_pole]):
        copies = vectors[:, row == pole]
        grid[:, pole] = copies.mean(1, keepdims=True)
        if pole == 0 and np.abs(copies - grid[:, 0, :1]).max() > 0.15 * np.abs(vectors).max():
            raise FormatError(
                "gives different fields at θ = 0° for different φ, so its components are not what its header "
                "says, or it has no phase; export complex Eθ and Eφ"
            )
    if np.isnan(grid).any():
        i, j = np.argwhere(np.isnan(grid[0]))[0]
        raise FormatError(f"is truncated or uneven: it has no sample at θ = {thetas[i]:g}°, φ = {phis[j]:g}°")
    return thetas, phis, grid


def _round_the_axis(theta: np.ndarray, phi: np.ndarray, grid: np.ndarray) -> SphereSamples:
    """Take cuts that go evenly round the axis as they are; expand those of a symmetric feed to first order."""
    gaps = np.diff(np.append(phi, phi[0] + 2 * np.pi))
    if len(phi) >= 3 and np.ptp(gaps) < np.radians(0.05):
        return SphereSamples(theta, float(phi[0]), grid)
    planes = _levels(np.degrees(phi + 1e-4) % 180)[0]
    quadrant = np.isclose(np.degrees(2 * np.pi - gaps.max()), 90, atol=0.05) or len(planes) <= 3
    described = (
        f"its {len(phi)} cut(s), φ = {np.degrees(phi[0]):g}° to {np.degrees(phi[-1]):g}°, do not go evenly round"
    )
    fix = "it is truncated, or must be exported again for all φ"
    if not quadrant or not np.isclose(np.abs(planes - planes[:, None]), 90, atol=0.05).any():
        raise FormatError(f"does not cover the dish: {described} the axis; {fix}")

    parts = np.einsum("kctp,ctp->ktp", spherical_axes(theta[:, None], phi), grid)
    harmonics, full = np.array([np.cos(phi), np.sin(phi)]), np.arange(8) * np.pi / 4
    series = parts @ np.linalg.pinv(harmonics)
    misfit = float(level_db(np.abs(series @ harmonics - parts).max() / np.abs(parts).max()))
    if misfit > _FIRST_ORDER_DB:
        raise FormatError(
            f"does not cover the dish: {described} the axis, and are {misfit:.0f} dB from those of a "
            f"rotationally symmetric feed; {fix}"
        )
    expanded = series @ np.array([np.cos(full), np.sin(full)])
    return SphereSamples(theta, 0.0, np.einsum("kctp,ktp->ctp", spherical_axes(theta[:, None], full), expanded))


def _check_pole(samples: SphereSamples) -> None:
    """Close to the axis, opposite sides must agree: they cancel if the sign of negative θ is another's."""
    ring = samples.field[:, int(samples.theta[0] == 0)]
    strength = gain_of(ring).mean()
    if strength > 0.1 * gain_of(samples.field).max() and gain_of(ring.mean(1)) < 0.25 * strength:
        raise FormatError(
            "jumps from one side of θ = 0° to the other: it is sampled too coarsely, or its components change "
            "sign with θ; export it finely, with θ from 0° to 180°"
        )
