"""The power that misses the dish, and the part of it that reaches the ground.

What misses the dish passes outside the cone from the array's centre through the rim: far away, in the directions
beyond the rim, or through the cone's wall, since no element is at its apex. Each part goes to the ground or to the
sky by its direction. So the horizon may cut across the dish, and nothing is lost between near and far fields.
"""

from itertools import pairwise

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.quadrature import gauss_legendre, terms_needed
from dishsweep.optics.fields.directions import cross, direction, polar_angles
from dishsweep.optics.fields.waves import K, phasor
from dishsweep.optics.power.radiated import flux_parts, gram

_BLOCK = 2**18  # element-direction pairs held at once
_ALONG_THE_WALL = 10


def positive(matrix: np.ndarray) -> np.ndarray:
    """The nearest matrix that no weights make negative. No optimizer may gain from rounding."""
    powers, modes = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    return modes * np.maximum(powers, 0) @ modes.conj().T


def spillover_matrix(antenna: Antenna, overlap: np.ndarray) -> np.ndarray:
    """(N, N): the weights a send aᴴ·matrix·a past the dish."""
    caught = np.zeros_like(overlap)
    for currents, fields in flux_parts(antenna, len(overlap), np.complex128):
        caught += (currents.conj() @ fields.swapaxes(1, 2)).sum(0) / (8 * np.pi)
    return positive(overlap - caught)


def ground_matrix(antenna: Antenna, spillover: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """The part of the `spillover` that leaves below the horizon. `zenith` (3,) is in the reflector's frame."""
    up, array = antenna.frame @ zenith, antenna.array
    extent = 2 * float(np.hypot(*array.positions.T).max())
    degree = int(terms_needed(K * extent, -80) + max(model.degree for model in array.models) / 2)
    count = 4 * (max(degree, 100) // 4 + 1)
    phi = 2 * np.pi * (np.arange(count) + 0.5) / count
    rim = _rim(antenna, phi)
    height = up @ rim / np.linalg.norm(rim, axis=0)
    swing = np.abs(np.roll(height, 1) - np.roll(height, -1)) / 2
    below = np.clip(0.5 - height / (swing + 1e-9), 0, 1)  # the share of each step along the rim
    # The parts add up to the whole but for a little, which goes where the rim's own power goes.
    share, ground = below.mean(), np.zeros_like(spillover)
    if share > 0:
        ground += share * (spillover - _beyond(antenna, phi, rim, up, degree))
    if share < 1:
        ground += (1 - share) * _beyond(antenna, phi, rim, -up, degree)
    if 0 < share < 1:
        ground += _wall(antenna, rim, below - share)
    return positive(ground)


def _rim(antenna: Antenna, phi: np.ndarray) -> np.ndarray:
    """The rim's points (3, n) in the feed's frame, at the bearings `phi` about the array's axis."""
    points = antenna.seen_from_feed(antenna.reflector.ring(count=2880))
    bearing = np.arctan2(points[1], points[0])
    if abs(np.unwrap(bearing)[-1] - bearing[0]) < np.pi:
        raise ValueError("the array's axis misses the dish")
    return np.array([np.interp(phi, bearing, part, period=2 * np.pi) for part in points])


def _beyond(antenna: Antenna, phi: np.ndarray, rim: np.ndarray, side: np.ndarray, degree: int) -> np.ndarray:
    """The far fields' overlap over the directions beyond the rim that are on this `side` of the horizon."""
    array = antenna.array
    lean = side[0] * np.cos(phi) + side[1] * np.sin(phi)
    crossing, first = np.arctan2(side[2], -lean) % np.pi, polar_angles(rim)[0]
    rising = direction((crossing + np.pi) / 2, phi).T @ side > 0
    falling = direction(crossing / 2, phi).T @ side > 0
    low, high = np.maximum(first, np.where(falling, 0, crossing)), np.where(rising, np.pi, crossing)
    end, total = max(model.coverage for model in array.models), np.zeros((len(array), len(array)), complex)
    for start, stop in pairwise(sorted({0.0, min(end, np.pi / 2), end})):
        a, b = np.clip(low, start, stop), np.clip(high, start, stop)
        if not (some := b > a + 1e-12).any():
            continue
        nodes, weights = gauss_legendre(int(degree * (b - a).max() / 4) + 8)
        theta = a[some, None] + (b - a)[some, None] * (nodes + 1) / 2
        root = np.sqrt((b - a)[some, None] * weights * np.sin(theta) / (4 * len(phi))).ravel()
        toward = direction(theta, phi[some, None]).reshape(3, -1)
        for part in np.array_split(np.arange(len(root)), len(root) * len(array) // _BLOCK + 1):
            waves = phasor(array.sites.T @ toward[:, part]) * root[part]
            fields = array.far_fields(toward[:, part], slice(None))
            for field in np.linalg.norm(fields, axis=0)[None] if fields.shape[1] == 1 else fields:
                total += gram(field * waves)
    if end < np.pi:  # what a file does not show is taken to leave evenly beyond its end
        a, b = np.clip(low, end, np.pi), np.clip(high, end, np.pi)
        share = np.maximum(np.cos(a) - np.cos(b), 0).mean() / (1 + np.cos(end))
        total[np.diag_indices(len(array))] += share * np.array([model.unseen_power for model in array.models])
    return total


def _wall(antenna: Antenna, rim: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The flux in through the cone's wall behind the rim, each step along the rim counting with its share.

    What comes in there has missed the dish; what goes out had been caught, though it is beyond the rim far away.
    """
    nodes, weights = gauss_legendre(_ALONG_THE_WALL)
    nearness, steps = (nodes + 1) / 2, (np.roll(rim, -1, 1) - np.roll(rim, 1, 1)) / 2
    points = (rim[..., None] / nearness).reshape(3, -1)
    inward = ((cross(rim, steps) * shares)[..., None] * weights / (2 * nearness**3)).reshape(3, 1, -1)
    e, h = (antenna.sources.near_fields(name, points, slice(None)) for name in ("electric_field", "magnetic_field"))
    return (cross(h.conj(), inward) @ e.swapaxes(1, 2)).sum(0) / (4 * np.pi)
