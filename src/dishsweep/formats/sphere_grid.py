"""Put the samples of a pattern file on a grid of θ and φ, and refuse samples that cannot form one."""

import numpy as np

from dishsweep.formats.text import FormatError
from dishsweep.optics.elements.tabulated import SphereSamples
from dishsweep.optics.fields.directions import spherical_axes
from dishsweep.optics.fields.waves import level_db
from dishsweep.optics.power.radiated import gain_of

_SAME_DEG = 2e-3  # Files round their angles, so two angles this close count as one.
_FIRST_ORDER_DB = -30.0  # The most by which a first-order series in φ may miss the samples, relative to their peak.


def arrange_on_sphere(theta: np.ndarray, phi: np.ndarray, vectors: np.ndarray) -> SphereSamples:
    """Return Cartesian fields (3, P), at angles (P,) in degrees, on a grid that goes evenly round φ."""
    thetas, phis, grid = _tabulate(theta, phi, vectors)
    samples = _complete_round_axis(np.radians(thetas), np.radians(phis), grid)
    _refuse_jump_at_pole(samples)
    return samples


def _distinct_angles(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct angles in ascending order, and the index of each sample among them."""
    ordered = np.unique(angles)
    distinct = ordered[np.append(True, np.diff(ordered) > _SAME_DEG)]
    return distinct, np.searchsorted(distinct, angles, side="right") - 1


def in_standard_ranges(theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the same directions with θ in [0°, 180°] and φ in [0°, 360°). A θ close to a pole is put on it."""
    theta = (theta + 180) % 360 - 180
    phi = np.where(theta < 0, phi + 180, phi)
    phi = (phi + _SAME_DEG) % 360 - _SAME_DEG  # a rounded 360° becomes 0°
    theta = np.abs(theta)
    theta = np.where(theta > 180 - _SAME_DEG, 180, theta)
    theta = np.where(theta < _SAME_DEG, 0, theta)
    return theta, phi


def _tabulate(theta: np.ndarray, phi: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct θ and φ in degrees, and the field (3, θ, φ) on them. A repeated direction counts once."""
    theta, phi = in_standard_ranges(theta, phi)
    thetas, row = _distinct_angles(theta)
    if len(thetas) < 4:
        raise FormatError(f"does not cover the dish: it has only {len(thetas)} value(s) of θ; export finer cuts")
    if thetas[0] > 1.01 * (thetas[1] - thetas[0]):
        raise FormatError(f"does not cover the dish: θ starts at {thetas[0]:g}°; export it from θ = 0°")
    off_pole = theta % 180 != 0
    phis, column = _distinct_angles(phi[off_pole])
    if len(thetas) * len(phis) > 4 * len(theta):
        raise FormatError("is not sampled on a grid of θ and φ; export it with fixed steps")

    grid = np.full((3, len(thetas), len(phis)), np.nan, complex)
    # The samples are written from last to first, so that the first sample of a repeated direction is kept.
    grid[:, row[off_pole][::-1], column[::-1]] = vectors[:, off_pole][:, ::-1]
    for pole_row in np.unique(row[~off_pole]):
        copies = vectors[:, row == pole_row]
        grid[:, pole_row] = copies.mean(1, keepdims=True)
        if pole_row == 0 and np.abs(copies - grid[:, 0, :1]).max() > 0.15 * np.abs(vectors).max():
            raise FormatError(
                "gives different fields at θ = 0° for different φ, so its components are not what its header "
                "says, or it has no phase; export complex Eθ and Eφ"
            )
    if np.isnan(grid).any():
        i, j = np.argwhere(np.isnan(grid[0]))[0]
        raise FormatError(
            f"is truncated or uneven: it has no sample at θ = {thetas[i]:g}°, φ = {phis[j]:g}°; export it again"
        )
    return thetas, phis, grid


def _complete_round_axis(theta: np.ndarray, phi: np.ndarray, grid: np.ndarray) -> SphereSamples:
    """Return the field (3, θ, φ) for all φ. The angles are in radians.

    Cuts that go evenly round the axis are taken as they are. Cuts in one quadrant, or in at most three planes, must
    be those of a rotationally symmetric feed, and two of their planes must be at right angles.
    """
    gaps = np.diff(np.append(phi, phi[0] + 2 * np.pi))
    if len(phi) >= 3 and np.ptp(gaps) < np.radians(0.05):
        return SphereSamples(theta, float(phi[0]), grid)

    planes, _ = _distinct_angles(np.degrees(phi + 1e-4) % 180)
    span_one_quadrant = np.isclose(np.degrees(2 * np.pi - gaps.max()), 90, atol=0.05)
    have_right_angle = np.isclose(np.abs(planes - planes[:, None]), 90, atol=0.05).any()
    cuts = f"its {len(phi)} cut(s), φ = {np.degrees(phi[0]):g}° to {np.degrees(phi[-1]):g}°"
    problem = f"does not cover the dish: {cuts}, do not go evenly round the axis"
    fix = "it is truncated, or must be exported again for all φ"
    if not (have_right_angle and (span_one_quadrant or len(planes) <= 3)):
        raise FormatError(f"{problem}; {fix}")

    samples, misfit_db = _first_order_fit(theta, phi, grid)
    if misfit_db > _FIRST_ORDER_DB:
        raise FormatError(
            f"{problem}, and differ by {misfit_db:.0f} dB from those of a rotationally symmetric feed; {fix}"
        )
    return samples


def _first_order_fit(theta: np.ndarray, phi: np.ndarray, grid: np.ndarray) -> tuple[SphereSamples, float]:
    """Fit Eθ and Eφ with a cosφ + b sinφ at each θ. Return the fit in eight cuts, and its error in dB of the peak."""
    components = np.einsum("kctp,ctp->ktp", spherical_axes(theta[:, None], phi), grid)
    terms = np.array([np.cos(phi), np.sin(phi)])
    coefficients = components @ np.linalg.pinv(terms)
    misfit_db = float(level_db(np.abs(coefficients @ terms - components).max() / np.abs(components).max()))

    even_phi = np.arange(8) * np.pi / 4
    fitted = coefficients @ np.array([np.cos(even_phi), np.sin(even_phi)])
    vectors = np.einsum("kctp,ktp->ctp", spherical_axes(theta[:, None], even_phi), fitted)
    return SphereSamples(theta, 0.0, vectors), misfit_db


def _refuse_jump_at_pole(samples: SphereSamples) -> None:
    """Refuse a field that is strong on the first ring round the pole, but cancels when it is averaged there.

    That happens when a file has another sign convention for its components at negative θ.
    """
    first_ring = 1 if samples.theta[0] == 0 else 0
    ring = samples.field[:, first_ring]
    mean_gain = gain_of(ring).mean()
    is_strong = mean_gain > 0.1 * gain_of(samples.field).max()
    if is_strong and gain_of(ring.mean(1)) < 0.25 * mean_gain:
        raise FormatError(
            "jumps from one side of θ = 0° to the other: it is sampled too coarsely, or its components change "
            "sign with θ; export it finely, with θ from 0° to 180°"
        )
