"""This module measures the noise and the sensitivity of a receiving beam, and the survey speed of many beams."""

import numpy as np

from dishsweep.optics.fields.waves import decibels
from dishsweep.optics.power.noise import Noise
from dishsweep.optics.power.radiated import quadratic


def noise_metrics(
    noise: Noise, kappa: float, weights: np.ndarray, gain_dbi: np.ndarray, wavelength: float
) -> dict[str, np.ndarray]:
    """Return the noise temperatures, G/T and A/T, each (n,), of n beams.

    The weights (n, N) must radiate unit power, so that aᴴCa = 1. `wavelength` is in metres.
    """
    matrices = {
        "spillover_temperature_k": noise.ground,
        "sky_temperature_k": noise.sky,
        "receiver_temperature_k": noise.receiver,
        "loss_temperature_k": noise.loss,
    }
    temperatures = {name: quadratic(matrix, weights) / kappa for name, matrix in matrices.items()}
    system_temperature = np.sum(list(temperatures.values()), 0)
    g_over_t_db = gain_dbi - decibels(system_temperature)
    area_over_t = 10 ** (g_over_t_db / 10) * wavelength**2 / (4 * np.pi)
    totals = {"system_temperature_k": system_temperature, "g_over_t_dbk": g_over_t_db, "sensitivity_m2_k": area_over_t}
    return temperatures | totals


def sky_plane(scans_deg: np.ndarray) -> np.ndarray:
    """Return the points (θ cosφ, θ sinφ) of scans (θ, φ). Both arrays are (n, 2), in degrees."""
    theta_deg = scans_deg[:, :1]
    phi = np.radians(scans_deg[:, 1:])
    return theta_deg * np.hstack([np.cos(phi), np.sin(phi)])


def triangles(scans_deg: np.ndarray) -> np.ndarray:
    """Return triangles (m, 3), as indices of scans (n, 2), that fill the scans' convex hull.

    There are no triangles if the scans lie on one line.
    """
    rounded = sky_plane(scans_deg).round(9) + 0.0  # adding zero turns -0.0 into 0.0
    points, scan_of_point = np.unique(rounded, axis=0, return_index=True)
    tolerance = 1e-6 * np.abs(points).max() + 1e-12
    if np.linalg.matrix_rank(points - points[0], tolerance) < 2:
        return np.empty((0, 3), int)
    from scipy.spatial import Delaunay

    return scan_of_point[Delaunay(points).simplices]


def survey_speed(scans_deg: np.ndarray, sensitivity: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the area in deg² that the scans (n, 2) cover, and the integral (...) of (A/T)² over that area.

    `sensitivity` (..., n) is A/T at each scan.
    """
    corners = triangles(scans_deg)
    points = sky_plane(scans_deg)[corners]
    flat_areas = np.abs(np.linalg.det(points[:, 1:] - points[:, :1])) / 2
    theta_deg = np.hypot(*points.mean(1).T)
    areas = flat_areas * np.sinc(theta_deg / 180)  # on the sphere an area is smaller, by the factor sin θ / θ
    mean_squares = (sensitivity[..., corners] ** 2).mean(-1)
    return float(areas.sum()), mean_squares @ areas
