"""Edge diffraction: the fringe currents along the rim, which physical optics leaves out.

They are Michaeli's for a half plane (IEEE Trans. AP-34, 1986), fed with the incident E and H, and with the Poynting
vector p as the direction of incidence. With the poles cancelled, his electric and magnetic currents are one
electric current

    (2j/k) [ H_t g / σ + t (γ H_t cosβ - ν E_t) / sin²β ] / (γ + σ),      σ = √(1 - r̂·g)

where t is the rim's tangent, b the tangent that leads into the dish, cosβ = p·t, γ² and ν² = sinβ (sinβ ∓ p·b), and
g = b sinβ + t cosβ is the diffracted ray that grazes the dish. Only σ depends on the direction r̂.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.feed.array import Members
from dishsweep.optics.fields.directions import cross, dot, rotate
from dishsweep.optics.fields.waves import phasor, real_type

_BLOCK = 2**16  # element-node-direction triples held at once


@dataclass(frozen=True, eq=False)
class Fringe:
    """The rim's sources for n elements at M nodes: a node radiates (`grazing` / σ + `along`) / (`gamma` + σ).

    points (3, M) and rays (3, n, M) are in the reflector's frame, as are `grazing` and `along` (3, n, M).
    """

    points: np.ndarray
    rays: np.ndarray
    gamma: np.ndarray
    grazing: np.ndarray
    along: np.ndarray

    @classmethod
    def of(cls, antenna: Antenna, count: int, members: Members, dtype: DTypeLike) -> "Fringe":
        dish, real = antenna.reflector, real_type(dtype)
        (x, y), (dx, dy) = (part.reshape(2, -1) for part in dish.rim_nodes(count))
        points, normal = dish.surface(x, y), dish.normal(x, y)
        step = np.stack([dx, dy, -normal[0] * dx - normal[1] * dy])
        length = np.sqrt(dot(step, step))
        t, b = step / length, cross(normal, step) / (length * np.sqrt(dot(normal, normal)))
        t, b, back = t[:, None].astype(real), b[:, None].astype(real), antenna.frame.T.astype(real)
        seen = antenna.seen_from_feed(points)
        e = rotate(back, antenna.sources.near_fields("electric_field", seen, members, dtype))
        h = rotate(back, antenna.sources.near_fields("magnetic_field", seen, members, dtype))
        flow = cross(e, h.conj()).real.astype(float)
        flow = (flow / np.maximum(np.sqrt(dot(flow, flow)), 1e-300)).astype(real)
        cosine = np.clip(dot(flow, t), -0.999, 0.999)  # in a null of the pattern the flow may point anywhere
        sine = np.sqrt(1 - cosine**2)
        gamma, nu = (np.sqrt(np.maximum(sine * (sine + sign * dot(flow, b)), 0)) for sign in (-1, 1))
        rays, scale = b * sine + t * cosine, (length * dish.coherence(x, y) / (2 * np.pi)).astype(real)
        e_t, h_t = dot(e, t) * scale, dot(h, t) * scale  # with the integral's -jk/4π
        return cls(points, rays, gamma, rays * h_t, t * ((gamma * cosine * h_t - nu * e_t) / sine**2))

    def times(self, factors: np.ndarray) -> "Fringe":
        """The sources of one element, times each row of `factors` (n, M)."""
        return replace(self, grazing=self.grazing * factors, along=self.along * factors)

    def shares(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What multiplies `grazing` and `along` toward directions (3, P): each (P, n, M)."""
        sigma = 1 - np.tensordot(directions.T.astype(self.rays.dtype), self.rays, 1)
        sigma = np.sqrt(np.maximum(sigma, 10 * np.finfo(sigma.dtype).eps, out=sigma), out=sigma)
        share = 1 / (sigma + self.gamma)
        return share / sigma, share

    def field(self, directions: np.ndarray) -> np.ndarray:
        """The plain sum (3, n, P) toward directions (3, P), phased about the vertex. Its part along them is idle."""
        parts, step = [], max(8, _BLOCK // self.gamma.size)
        for start in range(0, directions.shape[1], step):
            some = directions[:, start : start + step]
            waves = phasor(some.T @ self.points, self.along.dtype)[:, None]
            first, second = ((share * waves).transpose(1, 2, 0) for share in self.shares(some))
            parts.append(self.grazing.swapaxes(0, 1) @ first + self.along.swapaxes(0, 1) @ second)
        return np.concatenate(parts, -1).swapaxes(0, 1)
