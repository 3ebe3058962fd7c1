"""This module gives the edge diffraction: the fringe currents along the rim, which physical optics leaves out.

They are Michaeli's currents for a half plane (IEEE Trans. AP-34, 1986). They are driven by the incident E and H, and
the Poynting vector p gives the direction of incidence. Once the poles are cancelled, his electric and magnetic currents
make one electric current:

    (2j/k) [ H_t g / σ + t (γ H_t cosβ - ν E_t) / sin²β ] / (γ + σ),      σ = √(1 - r̂·g)

    t is the rim's tangent, and b is the tangent of the surface that leads into the dish.
    E_t and H_t are the parts of the incident fields along t.
    cosβ = p·t.
    γ² = sinβ (sinβ - p·b), and ν² = sinβ (sinβ + p·b).
    g = b sinβ + t cosβ is the diffracted ray that grazes the dish.

Only σ depends on the direction r̂, so all the rest is worked out once for each node.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.feed.array import Members
from dishsweep.optics.fields.directions import cross, dot, rotate
from dishsweep.optics.fields.waves import phasor, real_type
from dishsweep.optics.paths.fed import FedDish

_BLOCK = 2**16
"""The plain sum holds about this many triples of an element, a node and a direction at once."""

_MOST_COSINE = 0.999
"""This bound on |cosβ| keeps 1 / sin²β finite. In a null of the feed's pattern, p may point anywhere, even along t."""


@dataclass(frozen=True, eq=False)
class Rim:
    """The M nodes of a mirror's rim: their `points`, and their unit tangents t and b, each (3, M).

    `length` (M,) is the length that each stands for, times the share of its field that stays in phase.
    """

    points: np.ndarray
    tangent: np.ndarray
    inward: np.ndarray
    length: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, steps: np.ndarray, normals: np.ndarray, coherence: np.ndarray) -> "Rim":
        """Return the rim whose `steps` (3, M) go anticlockwise round the `normals` of the lit side."""
        length = np.sqrt(dot(steps, steps))
        inward = cross(normals, steps) / (length * np.sqrt(dot(normals, normals)))
        return cls(points, steps / length, inward, length * coherence)


@dataclass(frozen=True, eq=False)
class Fringe:
    """The rim's sources for n elements at M nodes. A node radiates (`grazing` / σ + `along`) / (`gamma` + σ).

    All vectors are in the reflector's frame.

    points: the nodes (3, M), in wavelengths.
    rays: the grazing rays g (3, n, M).
    gamma: γ (n, M).
    grazing: the part (3, n, M) of the current that lies along g.
    along: the part (3, n, M) of the current that lies along the rim.
    """

    points: np.ndarray
    rays: np.ndarray
    gamma: np.ndarray
    grazing: np.ndarray
    along: np.ndarray

    @classmethod
    def of(cls, antenna: FedDish, count: int, members: Members, dtype: DTypeLike) -> "Fringe":
        """Return the sources that these elements drive, at the nodes of the dish's `rim_nodes(count)`."""
        rim = _rim_of_dish(antenna.reflector, count)
        return cls.driven(rim, *_incident_fields(antenna, rim.points, members, dtype))

    @classmethod
    def driven(cls, rim: Rim, e: np.ndarray, h: np.ndarray) -> "Fringe":
        """Return the sources that the incident E and H, each (3, n, M), drive on a rim."""
        real = real_type(e.dtype)
        tangent = rim.tangent[:, None].astype(real)
        inward = rim.inward[:, None].astype(real)

        poynting = cross(e, h.conj()).real.astype(float)
        poynting = (poynting / np.maximum(np.sqrt(dot(poynting, poynting)), 1e-300)).astype(real)
        cos_beta = np.clip(dot(poynting, tangent), -_MOST_COSINE, _MOST_COSINE)
        sin_beta = np.sqrt(1 - cos_beta**2)
        poynting_inward = dot(poynting, inward)
        gamma = np.sqrt(np.maximum(sin_beta * (sin_beta - poynting_inward), 0))
        nu = np.sqrt(np.maximum(sin_beta * (sin_beta + poynting_inward), 0))
        rays = inward * sin_beta + tangent * cos_beta

        # The current's factor 2j/k, times the radiation integral's -jk/4π, is 1/2π.
        scale = (rim.length / (2 * np.pi)).astype(real)
        e_t = dot(e, tangent) * scale
        h_t = dot(h, tangent) * scale
        along = tangent * ((gamma * cos_beta * h_t - nu * e_t) / sin_beta**2)
        return cls(rim.points, rays, gamma, grazing=rays * h_t, along=along)

    def times(self, factors: np.ndarray) -> "Fringe":
        """Return the sources of a single element, multiplied by each row of `factors` (n, M)."""
        return replace(self, grazing=self.grazing * factors, along=self.along * factors)

    def factors(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the factors, each (P, n, M), of `grazing` and of `along` toward directions (3, P)."""
        sigma = 1 - np.tensordot(directions.T.astype(self.rays.dtype), self.rays, 1)
        np.maximum(sigma, 10 * np.finfo(sigma.dtype).eps, out=sigma)  # σ is zero toward the grazing ray itself
        np.sqrt(sigma, out=sigma)
        along_factor = 1 / (sigma + self.gamma)
        return along_factor / sigma, along_factor

    def field(self, directions: np.ndarray) -> np.ndarray:
        """Return the field (3, n, P) toward directions (3, P) by a plain sum, with its phase about the vertex.

        The result has a part along each direction, which does not radiate. The caller must take the part across it.
        """
        directions_at_once = max(8, _BLOCK // self.gamma.size)
        parts = []
        for start in range(0, directions.shape[1], directions_at_once):
            block = directions[:, start : start + directions_at_once]
            waves = phasor(block.T @ self.points, self.along.dtype)[:, None]
            grazing_waves, along_waves = ((factor * waves).transpose(1, 2, 0) for factor in self.factors(block))
            parts.append(self.grazing.swapaxes(0, 1) @ grazing_waves + self.along.swapaxes(0, 1) @ along_waves)
        return np.concatenate(parts, -1).swapaxes(0, 1)


def _rim_of_dish(dish: Paraboloid, count: int) -> Rim:
    places, steps = dish.rim_nodes(count)
    x, y = places.reshape(2, -1)
    dx, dy = steps.reshape(2, -1)
    normal = dish.normal(x, y)
    dz = -normal[0] * dx - normal[1] * dy
    return Rim.of(dish.surface(x, y), np.stack([dx, dy, dz]), normal, dish.coherence(x, y))


def _incident_fields(
    antenna: FedDish, points: np.ndarray, members: Members, dtype: DTypeLike
) -> tuple[np.ndarray, np.ndarray]:
    """Return the elements' E and H, each (3, n, M), at points (3, M). All are in the reflector's frame."""
    to_reflector_frame = antenna.frame.T.astype(real_type(dtype))
    e = rotate(to_reflector_frame, antenna.incident("electric_field", points, members, dtype))
    h = rotate(to_reflector_frame, antenna.incident("magnetic_field", points, members, dtype))
    return e, h
