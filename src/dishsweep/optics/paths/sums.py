"""This module sums a scalar kernel over sources, for many sets of strengths at once, by matrix products.

The kernel depends only on the geometry. So its matrix serves every element and every defocus, and the latest are kept.

- Most sources come in pairs ±y. The even and odd parts of the strengths then need two quarter-size matrices.
- Sources on rings about the z axis need much less. The sum round a ring is a convolution, so each Fourier order of the
  strengths gives only that order round a ring of targets.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.quadrature import terms_needed
from dishsweep.optics.fields.waves import RADIATION_FACTOR, K, phasor, real_type
from dishsweep.optics.paths.matrices import KEPT_BYTES, kept

Kernel = Literal["far", "curl", "current", "dyad"]
"""With R from a source to a target, H = Σ curl R × J, and E = Σ current J + dyad R (R·J). Far away, E = Σ far J."""

_IN_CACHE = 2**16  # A kernel is evaluated for this many pairs at once, which fit in the processor's cache.
_BLOCK = 2**22  # A matrix is applied in blocks of this many entries.
_ROUND_RING_DB = -130  # The sum round a ring is this accurate, which is as much as single precision holds.
_KEPT_FOR_RINGS = 300_000_000  # bytes; these matrices are quicker to build again, and their antennas are large
_SAME_PLACE_DIGITS = 8  # Places that agree to this many decimals are the same. Directions must agree to three more.


@dataclass(frozen=True, eq=False)
class Sources:
    """The `points` (3, rows, n) of some sources, in wavelengths.

    With the `symmetry` "mirror", each row is the same when it is reversed and y changes its sign. With "rings", each
    row is a ring about the z axis, in even steps.

    On rings, a `factor` may multiply the kernel. It takes the unit vectors (3, rows, n) from the sources at y = 0 and
    x > 0 toward their targets. Such sources send rays, whose field is all across them.
    """

    points: np.ndarray
    symmetry: Literal["none", "mirror", "rings"] = "none"
    factor: Callable[[np.ndarray], np.ndarray] | None = None


def summed(kernel: Kernel, sources: Sources, targets: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """Return the sums (..., T) for strengths (..., sources), at points or toward directions `targets` (3, T)."""
    columns = strengths.reshape(-1, *sources.points.shape[1:])
    if sources.symmetry == "rings":
        sums = _over_rings(kernel, sources, targets, columns)
    elif sources.symmetry == "mirror":
        sums = _over_pairs(kernel, sources, targets, columns)
    else:
        blocks = _blocks(kernel, sources.points.reshape(3, -1), targets, strengths.dtype)
        size = sources.points[0].size * targets.shape[1] * strengths.itemsize
        flat = columns.reshape(len(columns), -1)
        sums = np.hstack([flat @ block.T for block in _cached(kernel, sources, targets, flat.dtype, size, blocks)])
    return sums.reshape(*strengths.shape[:-1], -1)


def _values(
    kernel: Kernel, points: np.ndarray, targets: np.ndarray, dtype: DTypeLike, is_ray: bool = False
) -> np.ndarray:
    """Return the kernel (T, S) from points (3, S) to targets (3, T). A ray has only the part that falls as 1/R."""
    products = targets.T @ points
    if kernel == "far":
        wave = phasor(products, dtype)
        wave *= RADIATION_FACTOR
        return wave
    distance = np.sqrt((targets**2).sum(0)[:, None] + (points**2).sum(0) - 2 * products)
    inverse = (1 / distance).astype(real_type(dtype))
    near = 0.0 if is_ray else inverse / K
    factor = np.empty(distance.shape, dtype)
    # Each kernel is exp(-jkR) times a polynomial in 1/R. `near` is 1/kR.
    if kernel == "curl":
        scale = -K / (4 * np.pi) * inverse**2
        factor.real = scale * near
        factor.imag = scale
    elif kernel == "current":
        scale = -K / (4 * np.pi) * inverse
        factor.real = scale * near
        factor.imag = scale * (1 - near**2)
    else:
        scale = K / (4 * np.pi) * inverse**3
        factor.real = scale * 3 * near
        factor.imag = scale * (1 - 3 * near**2)
    factor *= phasor(-distance, dtype)
    return factor


def _blocks(kernel: Kernel, points: np.ndarray, targets: np.ndarray, dtype: DTypeLike) -> Iterator[np.ndarray]:
    """Yield the kernel's matrix (targets, S), a block of targets at a time."""
    count = points.shape[1]
    in_a_block = max(1, _BLOCK // count)
    in_cache = max(1, _IN_CACHE // count)
    for start in range(0, targets.shape[1], in_a_block):
        some = targets[:, start : start + in_a_block]
        block = np.empty((some.shape[1], count), dtype)
        for row in range(0, len(block), in_cache):
            block[row : row + in_cache] = _values(kernel, points, some[:, row : row + in_cache], dtype)
        yield block


def _cached(
    kernel: Kernel, sources: Sources, targets: np.ndarray, dtype: DTypeLike, size: int, blocks: Iterable[np.ndarray]
) -> Iterable[np.ndarray]:
    if sources.factor is not None:
        return blocks
    most_bytes = _KEPT_FOR_RINGS if sources.symmetry == "rings" else KEPT_BYTES
    return kept((kernel, sources.symmetry, np.dtype(dtype)), (sources.points, targets), size, blocks, most_bytes)


def _distinct(coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct columns of `coordinates` (k, T), and the place (T,) of each column among them."""
    rounded = np.round(coordinates, _SAME_PLACE_DIGITS + 3 * (np.abs(coordinates).max() <= 1)) + 0.0
    _, first, place = np.unique(rounded, axis=1, return_index=True, return_inverse=True)
    return coordinates[:, first], place.ravel()


def _over_pairs(kernel: Kernel, sources: Sources, targets: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the sums (C, T) of columns (C, rows, n) whose sources come in pairs ±y."""
    half = sources.points.shape[2] // 2
    upper = sources.points[..., :half].reshape(3, -1)
    both = np.hstack([upper, upper * np.array([[1], [-1], [1]])])
    above, place = _distinct(np.stack([targets[0], np.abs(targets[1]), targets[2]]))

    def even_and_odd() -> Iterator[np.ndarray]:
        for block in _blocks(kernel, both, above, columns.dtype):
            direct, mirrored = np.split(block, 2, axis=1)
            yield np.stack([direct + mirrored, direct - mirrored]).swapaxes(1, 2)

    first = columns[..., :half].reshape(len(columns), -1)
    second = columns[..., : half - 1 : -1].reshape(len(columns), -1)
    parts = np.stack([first + second, first - second]) / 2
    size = both.shape[1] * above.shape[1] * columns.itemsize
    blocks = _cached(kernel, sources, above, columns.dtype, size, even_and_odd())
    even, odd = np.concatenate([parts @ block for block in blocks], axis=2)
    return even[:, place] + odd[:, place] * np.sign(targets[1]).astype(np.float32)


def _over_rings(kernel: Kernel, sources: Sources, targets: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the sums (C, T) of columns (C, rings, n) whose sources lie on rings about the z axis."""
    dtype = columns.dtype
    _, ring_count, count = sources.points.shape
    highest = (count - 1) // 2
    orders = np.arange(-highest, highest + 1)
    bearings = np.arctan2(sources.points[1, 0], sources.points[0, 0])
    harmonics = (columns @ phasor(-np.outer(bearings, orders) / K, dtype)).transpose(2, 1, 0)
    harmonics = np.ascontiguousarray(harmonics)  # (order, ring, column)

    rings, place = _distinct(np.stack([np.hypot(targets[0], targets[1]), targets[2]]))
    in_a_block = max(1, _BLOCK // (len(orders) * max(ring_count, len(columns))))

    def matrices() -> Iterator[np.ndarray]:
        for start in range(0, rings.shape[1], in_a_block):
            some = rings.T[start : start + in_a_block]
            yield np.stack([_round_ring(kernel, sources, ring, orders, dtype) for ring in some], axis=1)

    size = len(orders) * rings.shape[1] * ring_count * columns.itemsize
    by_ring = np.split(np.argsort(place, kind="stable"), np.cumsum(np.bincount(place))[:-1])
    on_each_ring = iter(by_ring)
    target_bearings = np.arctan2(targets[1], targets[0])
    sums = np.empty((targets.shape[1], len(columns)), dtype)
    for block in _cached(kernel, sources, rings, dtype, size, matrices()):
        for series in (block @ harmonics).swapaxes(0, 1):
            members = next(on_each_ring)
            sums[members] = phasor(np.outer(target_bearings[members], orders) / K, dtype) @ series
    return sums.T


def _round_ring(kernel: Kernel, sources: Sources, ring: np.ndarray, orders: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Return the kernel's Fourier coefficients (order, source ring) round one `ring` (radius, z) of targets."""
    x, y, heights = sources.points[..., 0]
    radii = np.hypot(x, y)
    meridian = np.stack([radii, np.zeros_like(radii), heights])
    radius, height = ring
    # This is the most that the path changes in one radian round the ring.
    swings = radius * radii
    if kernel != "far":
        swings = np.minimum(swings / np.hypot(radius - radii, height - heights), np.minimum(radius, radii))
    accuracy_db = _ROUND_RING_DB * np.dtype(dtype).itemsize / 8
    half_count = int(terms_needed(K * swings.max(), accuracy_db) + orders[-1]) // 2 + 8
    angles = np.pi * (np.arange(half_count) + 0.5) / half_count
    if sources.factor is not None:
        angles = np.concatenate([angles, -angles])
    targets = np.stack([radius * np.cos(angles), radius * np.sin(angles), np.full_like(angles, height)])
    values = _values(kernel, meridian, targets, dtype, is_ray=sources.factor is not None)

    if sources.factor is None:  # The kernel is even in the angle, so half of the ring and the cosines are enough.
        cosines = np.cos(np.outer(orders[orders >= 0], angles)).astype(real_type(dtype)) / len(angles)
        return (cosines @ values.view(cosines.dtype)).view(dtype)[np.abs(orders)]
    toward = targets[:, None] - (0 if kernel == "far" else 1) * meridian[..., None]
    values *= sources.factor(toward / np.sqrt((toward**2).sum(0))).T
    return phasor(-np.outer(orders, angles) / K, dtype) @ values / len(angles)
