"""Directions as unit vectors, shape (3, ...), and the angles that name them, in radians."""

import numpy as np
from numpy.typing import ArrayLike

BORESIGHT = np.array([0.0, 0.0, 1.0])


def direction(theta: ArrayLike, phi: ArrayLike) -> np.ndarray:
    """The unit vector at polar angle θ from +z and azimuth φ from +x. A negative θ means φ + π."""
    sine = np.sin(theta, dtype=float)
    x = sine * np.cos(phi, dtype=float)
    unit = np.empty((3, *x.shape))
    unit[0], unit[1], unit[2] = x, sine * np.sin(phi, dtype=float), np.cos(theta, dtype=float)
    return unit


def polar_angles(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(θ, φ) of a direction, with φ in (-π, π]."""
    return np.arctan2(np.hypot(r[0], r[1]), r[2]), np.arctan2(r[1], r[0])


def spherical_axes(theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unit vectors θ̂ and φ̂."""
    t, p = np.broadcast_arrays(theta, phi)
    return direction(t + np.pi / 2, p), np.stack([-np.sin(p), np.cos(p), np.zeros_like(p)])


def from_uv(u: ArrayLike, v: ArrayLike) -> np.ndarray:
    """The forward direction with u = sinθ cosφ and v = sinθ sinφ."""
    x, y = np.broadcast_arrays(np.asarray(u, float), np.asarray(v, float))
    return np.stack([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0))])


def from_az_el(azimuth: ArrayLike, elevation: ArrayLike) -> np.ndarray:
    """The direction with u = cos(el) sin(az) and v = sin(el)."""
    az, el = np.broadcast_arrays(np.asarray(azimuth, float), np.asarray(elevation, float))
    level = np.cos(el)
    return np.array([level * np.sin(az), np.sin(el), level * np.cos(az)])


def to_az_el(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `from_az_el`."""
    return np.arctan2(r[0], r[2]), np.arctan2(r[1], np.sqrt(r[0] ** 2 + r[2] ** 2))


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Scalar product over the first axis, with no conjugation; the other axes broadcast."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Vector product over the first axis; the other axes broadcast."""
    return np.stack([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def rotate(matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """A 3 × 3 matrix applied to vectors (3, ...)."""
    return np.tensordot(matrix, vectors, 1)


def angle_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The angle between unit vectors, accurate near zero."""
    chord = np.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
    return 2 * np.arcsin(np.minimum(chord / 2, 1))


def ludwig_axes(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x̂ and ŷ carried from the boresight to `r` along a great circle: Ludwig's third definition."""
    x, y, z = r
    fold = 1 / np.maximum(1 + z, 1e-30)
    mixed = -x * y * fold
    return np.array([1 - x * x * fold, mixed, -x]), np.array([mixed, 1 - y * y * fold, -y])


def around(centre: np.ndarray, distance: ArrayLike, bearing: ArrayLike) -> np.ndarray:
    """Directions at an angular `distance` from `centre`, at a `bearing` counted from x toward y.

    One centre (3,) serves them all. Centres (3, n) go with distances and bearings that broadcast to (n or 1, ...).
    """
    frame, local = np.array([*ludwig_axes(centre), centre]), direction(distance, bearing)
    if centre.ndim == 1:
        return (frame.T @ local.reshape(3, -1)).reshape(local.shape)
    turned = frame.T @ local.reshape(3, local.shape[1], -1).swapaxes(0, 1)
    return turned.swapaxes(0, 1).reshape(3, centre.shape[1], *local.shape[2:])


def offsets_from(centre: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The inverse of `around`, as distance × exp(j·bearing)."""
    along_x, along_y = ludwig_axes(centre)
    bearing = np.arctan2(dot(along_y, directions), dot(along_x, directions))
    return angle_between(centre, directions) * np.exp(1j * bearing)
