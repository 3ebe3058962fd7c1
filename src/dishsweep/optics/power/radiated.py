"""The power that an array radiates, and the part of it that the dish catches."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.quadrature import Chords, gauss_count, gauss_legendre, terms_needed
from dishsweep.optics.feed.array import FeedArray
from dishsweep.optics.fields.directions import direction, dot
from dishsweep.optics.fields.waves import K, phasor
from dishsweep.optics.radiation.sampling import bend_nodes, ray_slopes

_BLOCK = 2**19  # element-node pairs held at once
_ACCURACY_DB = -160.0


def _ring_rule(degree: int, end: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """θ (R,) within `end`, φ, and the solid angle over 4π (R,) of each direction on a ring.

    Fit for harmonics up to `degree`. The rule breaks at the horizon, where many patterns have a kink.
    """
    thetas, weights = [], []
    phi = 2 * np.pi * np.arange(degree + 1) / (degree + 1)
    for low, high in pairwise(sorted({0.0, min(np.pi / 2, end), end})):
        nodes, weight = gauss_legendre(int(degree * np.pi / 8) + 16)
        thetas.append(low + (high - low) * (nodes + 1) / 2)
        weights.append(weight * np.sin(thetas[-1]) * (high - low) / (4 * len(phi)))
    return np.concatenate(thetas), phi, np.concatenate(weights)


def sphere_rule(degree: int, end: float = np.pi) -> tuple[np.ndarray, np.ndarray]:
    """Directions (3, P) within `end` of the +z axis, and their solid angles over 4π, for harmonics up to `degree`."""
    theta, phi, weights = _ring_rule(degree, end)
    return direction(theta[:, None], phi).reshape(3, -1), np.repeat(weights, len(phi))


def overlap_matrix(array: FeedArray) -> np.ndarray:
    """C (N, N), the overlap of the elements' far fields over the sphere: weights a radiate aᴴCa."""
    extent = 2 * float(np.hypot(*(array.positions - array.positions.mean(0)).T).max())
    degree = int(terms_needed(K * extent, _ACCURACY_DB)) + max(model.degree for model in array.models)
    bands = [model.band(site) for model, site in zip(array.models, array.sites.T, strict=False)]
    if isinstance(array.element, tuple) and None not in bands:
        degree = min(degree, 2 * max(band or 0 for band in bands) + 2)
    theta, phi, ring_weights = _ring_rule(degree, max(model.coverage for model in array.models))
    weights, shared = ring_weights[:, None] + 0 * phi, not isinstance(array.element, tuple)
    if shared:  # one pattern enters through its power alone
        weights = weights * gain_of(array.centre_model.on_rings(theta, phi, array.polarization))
        if array.centre_model.coverage == np.pi:  # and a flat array's phases are the same in front and behind
            front, back = np.split(weights, 2)
            theta, weights = theta[: len(front)], front + back[::-1]
    count = len(array)
    overlap, step = np.zeros((count, count), complex), max(1 if shared else 16, _BLOCK // (count * len(phi)))
    for start in range(0, len(theta), step):
        some = slice(start, start + step)
        waves = phasor(array.sites.T @ direction(theta[some, None], phi).reshape(3, -1)) * np.sqrt(
            weights[some].ravel()
        )
        distinct = {} if shared else {id(model): model for model in array.models}
        rings = {key: model.on_rings(theta[some], phi, array.polarization) for key, model in distinct.items()}
        own = [] if shared else [rings[id(model)] for model in array.models]
        for field in [waves] if shared else np.stack(own, 1).reshape(3, count, -1) * waves:
            overlap += gram(field)
    overlap[np.diag_indices(len(array))] += [model.unseen_power for model in array.models]
    return overlap


def flux_parts(antenna: Antenna, rows: int, dtype: DTypeLike) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The elements' currents and electric fields (3, N, nodes) over the dish, in parts that `rows` beams can hold.

    (E × H*)·(-n) = E·(n × H)*, and n × H is half the current. So their product over 8π is the flux into the dish.
    """
    antenna = antenna.smooth
    dish, array = antenna.reflector, antenna.sources
    slopes = ray_slopes(antenna)
    spread = np.hypot(*(slopes[:, :, None] - slopes[:, None])).max()
    taper = 2 * np.sqrt(max(model.directivity for model in array.models)) * max(dish.half_angles)
    nodes = dish.nodes(gauss_count(K * dish.radius * spread + taper, -140) + 6 + bend_nodes(dish))
    step = max(1, _BLOCK // (max(rows, len(array)) * nodes.y.shape[1]))
    for start in range(0, len(nodes.x), step):
        some = Chords(*(part[start : start + step] for part in (nodes.x, nodes.y, nodes.weight)))
        points = antenna.seen_from_feed(dish.surface(some.x[:, None], some.y))
        yield (
            antenna.currents(some, slice(None), dtype),
            array.near_fields("electric_field", points, slice(None), dtype),
        )


def intercepted_power(antenna: Antenna, weights: np.ndarray, dtype: DTypeLike = np.complex128) -> np.ndarray:
    """The flux (n,) of Re(E × H*) into the dish, for each row of weights (n, N)."""
    flux, weights = np.zeros(len(weights)), weights.astype(dtype)
    for currents, fields in flux_parts(antenna, len(weights), dtype):
        flux += np.vecdot(weights @ currents, weights @ fields).real.sum(0)
    return flux / (8 * np.pi)


def gram(rows: np.ndarray) -> np.ndarray:
    """conj(rows) @ rows.T for rows (N, P), in double precision."""
    count, products = len(rows), np.zeros((2 * len(rows), 2 * len(rows)))
    for start in range(0, rows.shape[1], 4096):
        some = rows[:, start : start + 4096]
        parts = np.vstack([some.real, some.imag], dtype=float)
        products += parts @ parts.T  # NumPy works out only half of such a product
    (real_real, real_imag), (imag_real, imag_imag) = products.reshape(2, count, 2, count).transpose(0, 2, 1, 3)
    return real_real + imag_imag + 1j * (real_imag - imag_real)


def quadratic(matrix: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """aᴴ·matrix·a for a Hermitian matrix and weights (..., N)."""
    return np.vecdot(weights, weights @ matrix.T).real


def gain_of(field: np.ndarray) -> np.ndarray:
    """|E|² of Cartesian fields (3, ...)."""
    return dot(field, field.conj()).real
