"""This module converts between directions, which are unit vectors (3, ...), and their angles, in radians."""

import numpy as np
from numpy.typing import ArrayLike

BORESIGHT = np.array([0.0, 0.0, 1.0])


def direction(theta: ArrayLike, phi: ArrayLike) -> np.ndarray:
    """Return the unit vectors (3, ...) at the angle θ from +z and the angle φ from +x. A negative θ means φ + π."""
    sine = np.sin(theta, dtype=float)
    x = sine * np.cos(phi, dtype=float)
    unit = np.empty((3, *x.shape))
    unit[0] = x
    unit[1] = sine * np.sin(phi, dtype=float)
    unit[2] = np.cos(theta, dtype=float)
    return unit


def polar_angles(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return θ and φ of the directions `r` (3, ...), with φ in (-π, π]."""
    return np.arctan2(np.hypot(r[0], r[1]), r[2]), np.arctan2(r[1], r[0])


def spherical_axes(theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the unit vectors θ̂ and φ̂, each (3, ...)."""
    theta, phi = np.broadcast_arrays(theta, phi)
    theta_hat = direction(theta + np.pi / 2, phi)
    phi_hat = np.stack([-np.sin(phi), np.cos(phi), np.zeros_like(phi)])
    return theta_hat, phi_hat


def from_uv(u: ArrayLike, v: ArrayLike) -> np.ndarray:
    """Return the forward directions (3, ...) that have u = sinθ cosφ and v = sinθ sinφ."""
    x, y = np.broadcast_arrays(np.asarray(u, float), np.asarray(v, float))
    return np.stack([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0))])


def from_az_el(azimuth: ArrayLike, elevation: ArrayLike) -> np.ndarray:
    """Return the directions (3, ...) that have u = cos(elevation) sin(azimuth) and v = sin(elevation)."""
    azimuth, elevation = np.broadcast_arrays(np.asarray(azimuth, float), np.asarray(elevation, float))
    horizontal = np.cos(elevation)
    return np.array([horizontal * np.sin(azimuth), np.sin(elevation), horizontal * np.cos(azimuth)])


def to_az_el(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the azimuth and the elevation of the directions `r` (3, ...). This is the inverse of `from_az_el`."""
    return np.arctan2(r[0], r[2]), np.arctan2(r[1], np.sqrt(r[0] ** 2 + r[2] ** 2))


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the scalar product over the first axis, with no conjugation. The other axes broadcast."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the vector product over the first axis. The other axes broadcast."""
    return np.stack([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def rotate(matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Apply a matrix (3, 3) to vectors (3, ...)."""
    return np.tensordot(matrix, vectors, 1)


def angle_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the angle between unit vectors (3, ...). It comes from their chord, so it is accurate near zero."""
    chord = np.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
    return 2 * np.arcsin(np.minimum(chord / 2, 1))


def ludwig_axes(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the axes of Ludwig's third definition at the directions `r`, each (3, ...).

    They are x̂ and ŷ, carried from the boresight to `r` along a great circle.
    """
    x, y, z = r
    scale = 1 / np.maximum(1 + z, 1e-30)
    mixed = -x * y * scale
    along_x = np.array([1 - x * x * scale, mixed, -x])
    along_y = np.array([mixed, 1 - y * y * scale, -y])
    return along_x, along_y


def around(centre: np.ndarray, distance: ArrayLike, bearing: ArrayLike) -> np.ndarray:
    """Return the directions (3, ...) at an angular `distance` from `centre`, on a `bearing` from x toward y.

    With one centre (3,), the distances and bearings may have any shape. With centres (3, n), they must broadcast to
    (n, ...) or (1, ...), and the result is (3, n, ...).
    """
    frame = np.array([*ludwig_axes(centre), centre])
    about_boresight = direction(distance, bearing)
    shape = about_boresight.shape
    if centre.ndim == 1:
        return (frame.T @ about_boresight.reshape(3, -1)).reshape(shape)
    turned = frame.T @ about_boresight.reshape(3, shape[1], -1).swapaxes(0, 1)
    return turned.swapaxes(0, 1).reshape(3, centre.shape[1], *shape[2:])


def at_offsets(centre: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the directions (3, ...) at the offsets x + jy from `centre`, in radians. The shapes are as in `around`."""
    return around(centre, np.minimum(np.abs(offsets), np.pi), np.angle(offsets))


def offsets_from(centre: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return distance × exp(j·bearing) of the directions (3, ...) from `centre`. This is the inverse of `around`."""
    along_x, along_y = ludwig_axes(centre)
    bearing = np.arctan2(dot(along_y, directions), dot(along_x, directions))
    return angle_between(centre, directions) * np.exp(1j * bearing)
