"""This module gives the true field of currents on a mirror and of the fringe currents on its rim, near it or far away.

All vectors are in the reflector's frame. The strengths are (3, n, sources) for n elements, and the wave impedance is 1.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from dishsweep.optics.fields.directions import cross, dot
from dishsweep.optics.fields.pattern import chebyshev_nodes, lagrange_matrix
from dishsweep.optics.fields.waves import RADIATION_FACTOR, phasor, real_type
from dishsweep.optics.paths.matrices import kept
from dishsweep.optics.paths.sums import Sources, summed
from dishsweep.optics.radiation.fringe import Fringe, Rim

Field = Literal["electric_field", "magnetic_field", "far_field"]

_IN_CACHE = 2**16  # The rim's sum holds about this many triples of a target, an element and a node at once.


def field_of_currents(name: Field, sources: Sources, currents: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the field (3, n, T) of the currents J dS at points (3, T), or their far field toward such directions.

    The far field has a part along each direction, which does not radiate. The caller must take the part across it.

    The vector R = r - r′ in the near fields is multiplied out. What depends on the source r′ then joins the strengths,
    so that each kernel is one scalar matrix.
    """
    if name == "far_field":
        return summed("far", sources, targets, currents)
    real = real_type(currents.dtype)
    source = sources.points.reshape(3, 1, -1).astype(real)
    target = targets[:, None].astype(real)
    if name == "magnetic_field":
        plain, moment = summed("curl", sources, targets, np.stack([currents, cross(source, currents)]))
        return cross(target, plain) - moment

    # The strengths of J and of r′·J are each summed alone, and times each coordinate of r′.
    strengths = np.concatenate([currents, dot(source, currents)[None]])
    sums = summed("dyad", sources, targets, np.concatenate([strengths[None], source[:, None] * strengths]))
    along_ray = dot(target, sums.swapaxes(0, 1)) - sums[:, 3]  # These are the sums of R·J, and of r′ (R·J).
    return summed("current", sources, targets, currents) + target * along_ray[0] - along_ray[1:]


def field_of_fringe(name: Field, rim: Rim, fringe: Fringe, targets: np.ndarray) -> np.ndarray:
    """Return the field (3, n, T) of the fringe currents, each taken in the direction of the target that it lights."""
    dtype = fringe.along.dtype
    real = real_type(dtype)
    cos_beta = dot(fringe.rays, rim.tangent[:, None].astype(real))
    sin_beta = dot(fringe.rays, rim.inward[:, None].astype(real))
    grazing = dot(fringe.grazing, fringe.rays)
    along = dot(fringe.along, rim.tangent[:, None].astype(real))
    toward_inside, toward_rim = grazing * sin_beta, grazing * cos_beta

    size = 7 * targets.shape[1] * len(rim.length) * dtype.itemsize
    geometry = (rim.points, rim.tangent, rim.inward, targets)
    at_once = max(1, _IN_CACHE // along.size)
    fields = []
    for block in kept(("fringe", name, dtype), geometry, size, _paths_from_rim(name, rim, targets, dtype)):
        for start in range(0, len(block), at_once):
            paths = block[start : start + at_once]
            cosines = paths[:, 6:]
            sigma = _sigma(cosines.real.copy() * sin_beta + cosines.imag.copy() * cos_beta)
            along_factor = 1 / (sigma + fringe.gamma)
            grazing_factor = along_factor / sigma
            field = (toward_inside * grazing_factor) @ paths[:, :3].swapaxes(1, 2)
            field += (toward_rim * grazing_factor + along * along_factor) @ paths[:, 3:6].swapaxes(1, 2)
            fields.append(field)
    return np.concatenate(fields).transpose(2, 1, 0)


def _paths_from_rim(name: Field, rim: Rim, targets: np.ndarray, dtype: np.dtype) -> Iterator[np.ndarray]:
    """Yield what the way from each node to each target does to a current, as (T, 7, nodes), for a block of targets.

    The first three numbers are the field of a unit current along b, and the next three that of one along t. The last
    is the ray's part along b, plus j times its part along t.
    """
    real = real_type(dtype)
    inward, tangent = rim.inward[:, None].astype(real), rim.tangent[:, None].astype(real)
    at_once = max(1, _IN_CACHE // (2 * len(rim.length)))
    for start in range(0, targets.shape[1], at_once):
        rays, waves = _rays_and_waves(name, rim.points, targets[:, start : start + at_once], dtype)
        paths = np.empty((len(waves), 7, len(rim.length)), dtype)
        paths[:, :3] = (_radiated(name, rays, inward) * waves).swapaxes(0, 1)
        paths[:, 3:6] = (_radiated(name, rays, tangent) * waves).swapaxes(0, 1)
        paths[:, 6].real, paths[:, 6].imag = dot(rays, inward), dot(rays, tangent)
        yield paths


def _sigma(cosine: np.ndarray) -> np.ndarray:
    """Return σ for the cosine of the angle from the grazing ray. It is kept above zero."""
    return np.sqrt(np.maximum(1 - cosine, 10 * np.finfo(cosine.dtype).eps))


def _rays_and_waves(name: Field, points: np.ndarray, targets: np.ndarray, dtype: np.dtype) -> tuple[np.ndarray, ...]:
    """Return the unit vectors (3, T, S) from the points toward the targets, and the waves (T, S) along them."""
    real = real_type(dtype)
    if name == "far_field":
        return targets[..., None].astype(real), phasor(targets.T @ points, dtype)
    rays = targets[..., None] - points[:, None]
    distance = np.sqrt(dot(rays, rays))
    return (rays / distance).astype(real), phasor(-distance, dtype) / distance.astype(real)


def _radiated(name: Field, rays: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Return the direction (3, T, S) of the field that a current along `vector` sends along the rays."""
    if name == "magnetic_field":
        return cross(rays, vector)
    return vector - rays * dot(rays, vector)


def field_of_round_fringe(name: Field, rim: Rim, fringe: Fringe, targets: np.ndarray, more_terms: int) -> np.ndarray:
    """Return what `field_of_fringe` does, for a rim that is a circle about the z axis. It needs far fewer nodes.

    A fringe current depends on the element only through cosβ and γ, which hardly vary round such a rim. So it is shared
    among a few fixed pairs of them. Each pair is a ring of sources whose kernel is the same all the way round.
    """
    real = real_type(fringe.along.dtype)
    cos_betas, by_cos_beta = _few_values(dot(fringe.rays, rim.tangent[:, None]), more_terms)
    gammas, by_gamma = _few_values(fringe.gamma.astype(float), more_terms)
    shares = (by_cos_beta[..., None] * by_gamma[..., None, :]).reshape(*fringe.gamma.shape, -1)
    shares = shares.transpose(0, 2, 1).astype(real)  # (element, pair, node)
    cos_beta = np.repeat(cos_betas, len(gammas))[:, None]
    gamma = np.tile(gammas, len(cos_betas))[:, None]

    def grazing_rays(tangent: np.ndarray, inward: np.ndarray) -> np.ndarray:
        return inward[:, None] * np.sqrt(1 - cos_beta**2) + tangent[:, None] * cos_beta

    grazing = grazing_rays(rim.tangent, rim.inward).astype(real)[:, None] * dot(fringe.grazing, fringe.rays)[:, None]
    currents = np.concatenate([grazing * shares, fringe.along[:, :, None] * shares], axis=2) / RADIATION_FACTOR

    bearing = np.arctan2(rim.points[1, 0], rim.points[0, 0])
    to_meridian = np.array([[np.cos(bearing), np.sin(bearing), 0], [-np.sin(bearing), np.cos(bearing), 0], [0, 0, 1]])
    on_meridian = grazing_rays(to_meridian @ rim.tangent[:, :1], to_meridian @ rim.inward[:, :1])

    def factor(rays: np.ndarray) -> np.ndarray:
        sigma = _sigma(dot(rays[:, :1], on_meridian).astype(real))
        along_factor = 1 / (sigma + gamma.astype(real))
        return np.concatenate([along_factor / sigma, along_factor])

    sources = Sources(np.repeat(rim.points[:, None], 2 * len(gamma), axis=1), "rings", factor)
    return field_of_currents(name, sources, currents.reshape(3, len(shares), -1), targets)


def _few_values(values: np.ndarray, more_terms: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a few Chebyshev nodes over the range of the values (...), and each value's share (..., few) of each."""
    middle = (values.max() + values.min()) / 2
    half_range = max(float(np.ptp(values)) / 2, 1e-6)
    # The error of n terms is about half_range to the power n. The fringe field is weak, so 0.1 % of it is enough.
    count = int(np.clip(np.ceil(np.log(1e-3) / np.log(min(half_range, 0.5))), 1, 7)) + more_terms
    return middle + half_range * chebyshev_nodes(count), lagrange_matrix(count, (values - middle) / half_range)
