"""This module finds the power that an array radiates, and the part of it that the dish catches.

The radiated power is an integral of the far fields over the sphere. The caught power is the flux of the near fields
into the dish.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.quadrature import Chords, gauss_count, gauss_legendre, terms_needed
from dishsweep.optics.feed.array import FeedArray
from dishsweep.optics.fields.directions import direction, dot
from dishsweep.optics.fields.waves import K, phasor
from dishsweep.optics.radiation.sampling import bend_nodes, ray_slopes, taper_phase

_BLOCK = 2**19
"""An integral holds about this many pairs of an element and a node at once."""

_GRAM_COLUMNS = 4096
"""`gram` copies this many columns to double precision at once."""

_MOST_FOR_A_MATRIX = 64
"""Up to this many elements, one matrix serves all the beams of a plane. A larger one takes longer than a few beams."""

_OVERLAP_ACCURACY_DB = -160.0
_FLUX_ACCURACY_DB = -140
"""The rules are sized for relative errors of 10⁻⁸ and 10⁻⁷. A beam's power can be a small difference of large terms."""


def theta_ranges(end: float) -> list[tuple[float, float]]:
    """Return the range of θ from 0 to `end` radians. It is split at π/2, where many patterns have a kink."""
    return list(pairwise(sorted({0.0, min(np.pi / 2, end), end})))


def _ring_rule(degree: int, end: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a rule that integrates harmonics up to `degree` over the cap θ ≤ `end`.

    The results are the θ (R,) of its rings, the φ of the directions on every ring, and the solid angle (R,) of one
    direction on each ring, divided by 4π. The rule is Gauss's in θ, and has even steps in φ.
    """
    phi = 2 * np.pi * np.arange(degree + 1) / (degree + 1)
    nodes, node_weights = gauss_legendre(int(degree * np.pi / 8) + 16)
    thetas = []
    weights = []
    for low, high in theta_ranges(end):
        theta = low + (high - low) * (nodes + 1) / 2
        thetas.append(theta)
        weights.append(node_weights * np.sin(theta) * (high - low) / (4 * len(phi)))
    return np.concatenate(thetas), phi, np.concatenate(weights)


def sphere_rule(degree: int, end: float = np.pi) -> tuple[np.ndarray, np.ndarray]:
    """Return directions (3, P) within `end` radians of +z, and their solid angles (P,) divided by 4π.

    The rule integrates harmonics up to `degree`.
    """
    theta, phi, weights = _ring_rule(degree, end)
    return direction(theta[:, None], phi).reshape(3, -1), np.repeat(weights, len(phi))


def overlap_matrix(array: FeedArray) -> np.ndarray:
    """Return C (N, N), the overlap of the elements' far fields over the sphere. Weights a radiate the power aᴴCa."""
    end = max(model.coverage for model in array.models)
    theta, phi, ring_weights = _ring_rule(_overlap_degree(array), end)
    weights = np.repeat(ring_weights[:, None], len(phi), axis=1)
    if isinstance(array.element, tuple):
        overlap = _overlap_of_own_patterns(array, theta, phi, weights)
    else:
        overlap = _overlap_of_shared_pattern(array, theta, phi, weights)
    overlap[np.diag_indices(len(array))] += [model.unseen_power for model in array.models]
    return overlap


def _overlap_degree(array: FeedArray) -> int:
    """Return the highest degree of spherical harmonics in the product of two elements' far fields."""
    from_centre = array.positions - array.positions.mean(0)
    extent = 2 * float(np.hypot(*from_centre.T).max())
    degree = int(terms_needed(K * extent, _OVERLAP_ACCURACY_DB)) + max(model.degree for model in array.models)
    if isinstance(array.element, tuple):
        bands = [model.band(site) for model, site in zip(array.element, array.sites.T, strict=True)]
        known_bands = [band for band in bands if band is not None]
        if len(known_bands) == len(bands):
            return min(degree, 2 * max(known_bands) + 2)
    return degree


def _overlap_of_shared_pattern(array: FeedArray, theta: np.ndarray, phi: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the overlap (N, N) of elements that all have one pattern, by a rule with the `weights` (θ, φ).

    Such a pattern enters only through its power, so it becomes part of the weights.
    """
    model = array.centre_model
    weights = weights * gain_of(model.on_rings(theta, phi, array.polarization))
    if model.coverage == np.pi:
        # A flat array has the same phases in front and behind, so the rear half of the sphere folds onto the front.
        front, back = np.split(weights, 2)
        theta = theta[: len(front)]
        weights = front + back[::-1]
    overlap = np.zeros((len(array), len(array)), complex)
    rings_at_once = max(1, _BLOCK // (len(array) * len(phi)))
    for start in range(0, len(theta), rings_at_once):
        rings = slice(start, start + rings_at_once)
        overlap += gram(_weighted_waves(array, theta[rings], phi, weights[rings]))
    return overlap


def _overlap_of_own_patterns(array: FeedArray, theta: np.ndarray, phi: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the overlap (N, N) of elements that each have their own model, by a rule with the `weights` (θ, φ)."""
    distinct_models = {id(model): model for model in array.models}
    overlap = np.zeros((len(array), len(array)), complex)
    rings_at_once = max(16, _BLOCK // (len(array) * len(phi)))
    for start in range(0, len(theta), rings_at_once):
        rings = slice(start, start + rings_at_once)
        waves = _weighted_waves(array, theta[rings], phi, weights[rings])
        by_id = {key: model.on_rings(theta[rings], phi, array.polarization) for key, model in distinct_models.items()}
        patterns = [by_id[id(model)] for model in array.models]
        for cartesian_part in np.stack(patterns, 1).reshape(3, len(array), -1) * waves:
            overlap += gram(cartesian_part)
    return overlap


def _weighted_waves(array: FeedArray, theta: np.ndarray, phi: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the phase factors (N, θ × φ) of the elements' positions, times the square roots of the `weights`."""
    directions = direction(theta[:, None], phi).reshape(3, -1)
    return phasor(array.sites.T @ directions) * np.sqrt(weights.ravel())


def flux_parts(antenna: Antenna, rows: int, dtype: DTypeLike) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the elements' currents and electric fields, each (3, N, nodes), for one part of the dish after another.

    The parts are small enough that the caller can hold `rows` weighted sums of them.

    The flux into the dish is (E × H*)·(-n) = E·(n × H)*, and n × H is half of the current. So E times the conjugate
    current, divided by 8π, is the flux in the units in which |E|² is gain.
    """
    antenna = antenna.smooth
    dish = antenna.reflector
    array = antenna.array
    nodes = dish.nodes(_flux_chords(antenna))
    chords_at_once = max(1, _BLOCK // (max(rows, len(array)) * nodes.y.shape[1]))
    for start in range(0, len(nodes.x), chords_at_once):
        chords = slice(start, start + chords_at_once)
        part = Chords(nodes.x[chords], nodes.y[chords], nodes.weight[chords])
        points = dish.surface(part.x[:, None], part.y)
        yield (
            antenna.currents(part, slice(None), dtype),
            antenna.incident("electric_field", points, slice(None), dtype),
        )


def _flux_chords(antenna: Antenna) -> int:
    """Return how many nodes along each axis of the dish integrate one element's field times another's current.

    The phase of such a product has the difference of the two elements' slopes, and the product is tapered twice.
    """
    dish = antenna.reflector
    slopes = ray_slopes(antenna)
    slope_differences = slopes[:, :, None] - slopes[:, None]
    phase = K * dish.radius * np.hypot(*slope_differences).max() + 2 * taper_phase(antenna)
    spare_nodes = 6
    return gauss_count(phase, _FLUX_ACCURACY_DB) + spare_nodes + bend_nodes(dish)


@lru_cache(maxsize=1)
def caught_matrix(antenna: Antenna) -> np.ndarray:
    """Return the matrix (N, N) for which the weights a send the flux Re(aᴴ·matrix·a) into the dish."""
    count = len(antenna.array)
    caught = np.zeros((count, count), complex)
    for currents, fields in flux_parts(antenna, count, np.complex128):
        caught += (currents.conj() @ fields.swapaxes(1, 2)).sum(0) / (8 * np.pi)
    return caught


def intercepted_power(antenna: Antenna, weights: np.ndarray, dtype: DTypeLike = np.complex128) -> np.ndarray:
    """Return the flux (n,) of Re(E × H*) into the dish, for each row of weights (n, N). Its units are those of aᴴCa."""
    if len(antenna.array) <= _MOST_FOR_A_MATRIX:
        return quadratic(caught_matrix(antenna), weights)
    weights = weights.astype(dtype)
    flux = np.zeros(len(weights))
    for currents, fields in flux_parts(antenna, len(weights), dtype):
        flux += np.vecdot(weights @ currents, weights @ fields).real.sum(0)
    return flux / (8 * np.pi)


def gram(rows: np.ndarray) -> np.ndarray:
    """Return conj(rows) @ rows.T (N, N) for rows (N, P), in double precision.

    The real and imaginary parts are stacked into one real matrix. NumPy works out only half of the product of such a
    matrix with its own transpose.
    """
    count = len(rows)
    products = np.zeros((2 * count, 2 * count))
    for start in range(0, rows.shape[1], _GRAM_COLUMNS):
        block = rows[:, start : start + _GRAM_COLUMNS]
        parts = np.vstack([block.real, block.imag], dtype=float)
        products += parts @ parts.T
    real = slice(None, count)
    imag = slice(count, None)
    return products[real, real] + products[imag, imag] + 1j * (products[real, imag] - products[imag, real])


def quadratic(matrix: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return aᴴ·matrix·a (...) for a Hermitian matrix (N, N) and weights a (..., N)."""
    return np.vecdot(weights, weights @ matrix.T).real


def gain_of(field: np.ndarray) -> np.ndarray:
    """Return |E|² (...) of Cartesian fields (3, ...)."""
    return dot(field, field.conj()).real
