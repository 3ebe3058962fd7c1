"""Put the samples of a pattern file on a grid of θ and φ, and refuse samples that cannot form one."""

import numpy as np

from dishsweep.formats.text import FormatError
from dishsweep.optics.elements.tabulated import SphereSamples
from dishsweep.optics.fields import harmonics
from dishsweep.optics.fields.directions import direction, spherical_axes
from dishsweep.optics.fields.waves import level_db
from dishsweep.optics.power.radiated import gain_of

_SAME_DEG = 2e-3  # files round their angles
_FIRST_ORDER_DB = -30.0
_MOST_SCATTERED_DEGREE = 36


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
    terms, full = np.array([np.cos(phi), np.sin(phi)]), np.arange(8) * np.pi / 4
    series = parts @ np.linalg.pinv(terms)
    misfit = float(level_db(np.abs(series @ terms - parts).max() / np.abs(parts).max()))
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


def _on_a_grid(theta: np.ndarray, phi: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, ...]:
    """Samples scattered over the whole sphere, through the spherical harmonics that fit them."""
    degree, some = (
        min(int(np.sqrt(len(theta) / 2.5)) - 1, _MOST_SCATTERED_DEGREE),
        slice(None, None, len(theta) // 8000 + 1),
    )
    toward = direction(np.radians(theta[some]), np.radians(phi[some]))
    matrix = np.vstack([np.vstack([cosines, sines[1:]]) for cosines, sines in harmonics.by_degree(toward, degree)])
    normal = matrix @ matrix.T
    if (sizes := np.linalg.eigvalsh(normal))[0] < 1e-4 * sizes[-1]:
        raise FormatError(
            "is neither on a grid of θ and φ nor spread over the whole sphere; export it with fixed steps"
        )
    coefficients = np.linalg.solve(normal, matrix @ vectors[:, some].T).T
    if np.linalg.norm(coefficients @ matrix - vectors[:, some]) > 0.01 * np.linalg.norm(vectors[:, some]):
        raise FormatError("has too few scattered samples for its detail; export more, or a grid of θ and φ")
    rings, spokes = np.linspace(0, 180, 181), np.arange(0.0, 360, 2)
    fields = harmonics.on_rings(coefficients, np.radians(rings), np.radians(spokes)).reshape(3, -1)
    return np.repeat(rings, len(spokes)), np.tile(spokes, len(rings)), fields
