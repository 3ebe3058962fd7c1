"""Figures of a receiving beam, and of a field of them."""

import numpy as np

from dishsweep.optics.fields.waves import decibels
from dishsweep.optics.power.noise import Noise
from dishsweep.optics.power.radiated import quadratic

_PARTS = {"spillover": "ground", "sky": "sky", "receiver": "receiver", "loss": "loss"}


def noise_metrics(
    noise: Noise, kappa: float, weights: np.ndarray, gain_dbi: np.ndarray, wavelength: float
) -> dict[str, np.ndarray]:
    """Of weights (n, N) with aᴴCa = 1. `wavelength` is in metres."""
    parts = {f"{name}_temperature_k": quadratic(getattr(noise, part), weights) / kappa for name, part in _PARTS.items()}
    system = np.sum(list(parts.values()), 0)
    merit = gain_dbi - decibels(system)
    area = 10 ** (merit / 10) * wavelength**2 / (4 * np.pi)
    return parts | {"system_temperature_k": system, "g_over_t_dbk": merit, "sensitivity_m2_k": area}


def sky_plane(scans_deg: np.ndarray) -> np.ndarray:
    """(θ cosφ, θ sinφ) in degrees, (n, 2), of scans (n, 2)."""
    theta, phi = scans_deg[:, :1], np.radians(scans_deg[:, 1:])
    return theta * np.hstack([np.cos(phi), np.sin(phi)])


def triangles(scans_deg: np.ndarray) -> np.ndarray:
    """The indices (m, 3) of triangles that fill the scans' convex hull; none if they cover no area."""
    points, first = np.unique(sky_plane(scans_deg).round(9) + 0.0, axis=0, return_index=True)
    if np.linalg.matrix_rank(points - points[0], 1e-6 * np.abs(points).max() + 1e-12) < 2:
        return np.empty((0, 3), int)
    from scipy.spatial import Delaunay

    return first[Delaunay(points).simplices]


def survey_speed(scans_deg: np.ndarray, sensitivity: np.ndarray) -> tuple[float, np.ndarray]:
    """The area in deg² that the scans cover, and ∫ (A/T)² dΩ (...) over it for sensitivities (..., scans)."""
    corners = triangles(scans_deg)
    points = sky_plane(scans_deg)[corners]
    areas = np.abs(np.linalg.det(points[:, 1:] - points[:, :1])) / 2 * np.sinc(np.hypot(*points.mean(1).T) / 180)
    return float(areas.sum()), (sensitivity[..., corners] ** 2).mean(-1) @ areas
