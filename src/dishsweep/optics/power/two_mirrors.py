"""This module finds where the power goes in an antenna with a subreflector. Each power is a matrix, as in `spillover`.

The power that lands on a mirror is the flux of the true near field into it. The power on the ground has three parts,
which the cone from the dish's focus through its rim divides:

1. Outside the cone, it is the far field of the array and the subreflector together, below the horizon. That one field
   holds both what passes the subreflector and what the subreflector sends past the dish.
2. Inside the cone, it is the array's own far field below the horizon, less what the dish catches of it.
3. The dish is not far away, so it does not catch quite the subreflector's far field inside the cone. The difference
   passes close to the rim, and goes to the ground in the share of the rim that is below the horizon.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dishsweep.optics.antenna import Antenna, surface_elements
from dishsweep.optics.dish.quadrature import gauss_legendre, terms_needed
from dishsweep.optics.fields.directions import cross, direction, dot, polar_angles, rotate
from dishsweep.optics.fields.waves import K, phasor
from dishsweep.optics.paths.fed import Fineness
from dishsweep.optics.paths.lit_subreflector import nodes_on, uses_rings
from dishsweep.optics.power.radiated import gram
from dishsweep.optics.radiation.sampling import estimate_sampling

_ACCURACY_DB = -60.0  # A power is then right within about 0.01 % of the radiated power.
_DTYPE = np.complex64
_BLOCK = 2**20  # The far integral holds about this many pairs of an element and a direction at once.
_RIM_POINTS = 720
_FEWEST_PAIRS = 45  # A ring has at least twice this many directions, so that the horizon is well resolved.
_DISH_NODES = 32  # The array's own field on the dish is weak, so this many nodes along each axis will do.


def _lossless(antenna: Antenna) -> Antenna:
    return replace(antenna.smooth, shadow=None, struts=()).with_fineness(Fineness(_ACCURACY_DB, 1.0))


def _flux(currents: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """Return the flux (N, N) into a mirror, from its currents J dS and the incident E, each (3, N, nodes)."""
    return (currents.conj().astype(complex) @ fields.swapaxes(1, 2)).sum(0) / (8 * np.pi)


def caught_by_subreflector(antenna: Antenna) -> np.ndarray:
    """Return the matrix (N, N) of the array's power that lands on the subreflector."""
    lit = _lossless(antenna).lit_subreflector
    assert lit is not None
    nodes = nodes_on(lit.conic, *lit.counts_for_dish)
    h = lit.incident("magnetic_field", nodes.points, slice(None), _DTYPE)
    e = lit.incident("electric_field", nodes.points, slice(None), _DTYPE)
    return _flux(cross(2 * nodes.n_ds[:, None], h), e)


def caught_by_dish(antenna: Antenna) -> np.ndarray:
    """Return the matrix (N, N) of the power that the subreflector sends onto the dish."""
    antenna = _lossless(antenna)
    sampling = estimate_sampling(antenna, 1e-6, _ACCURACY_DB)
    (nodes,) = sampling.patches(antenna)
    points, _ = surface_elements(antenna.reflector, nodes)
    fields = antenna.incident("electric_field", points, slice(None), _DTYPE)
    return _flux(antenna.currents(nodes, slice(None), _DTYPE), fields)


def to_ground(antenna: Antenna, caught: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """Return the power (N, N) that leaves below the horizon. The dish has `caught` (N, N), and `zenith` (3,) is up."""
    antenna = _lossless(antenna)
    lit = antenna.lit_subreflector
    assert lit is not None
    dish = antenna.reflector
    rim = dish.ring(count=_RIM_POINTS) - dish.focus[:, None]
    rim /= np.linalg.norm(rim, axis=0)
    rim_below = float(np.clip(0.5 - zenith @ rim * _RIM_POINTS / (2 * np.pi), 0, 1).mean())

    ground = -rim_below * caught - _straight_onto_dish(antenna, zenith)
    for directions, solid_angles, outside, below in _sphere(antenna, rim, zenith):
        scattered = lit.far_field(directions, slice(None), _DTYPE, lit.conic.centre)
        own = _own_fields(antenna, directions, lit.conic.centre)
        ground += _power(own + scattered, solid_angles * outside * below)
        ground += _power(own, solid_angles * (1 - outside) * below)
        ground += _power(scattered, solid_angles * (1 - outside) * rim_below)
    return ground


def _power(fields: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the matrix (N, N) of the power of far fields (3, N, P), over directions with these `weights` (P,)."""
    counts = weights > 0
    return np.sum([gram(component[:, counts] * np.sqrt(weights[counts])) for component in fields], axis=0)


def _own_fields(antenna: Antenna, directions: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Return the elements' own far fields (3, N, P), in the reflector's frame and with their phase about `centre`."""
    patterns = rotate(antenna.frame.T, antenna.array.far_fields(antenna.frame @ directions, slice(None)))
    return patterns * phasor((antenna.element_points.T - centre) @ directions)


def _straight_onto_dish(antenna: Antenna, zenith: np.ndarray) -> np.ndarray:
    """Return the power (N, N) that the array sends below the horizon, and that the dish reflects forward."""
    points, n_ds = surface_elements(antenna.reflector, antenna.reflector.nodes(_DISH_NODES))
    rays = points - antenna.origin[:, None]
    distance = np.sqrt(dot(rays, rays))
    solid_angles = np.maximum(-dot(rays, n_ds), 0) / (4 * np.pi * distance**3)
    return _power(_own_fields(antenna, rays / distance, antenna.origin), solid_angles * (zenith @ rays < 0))


def _sphere(antenna: Antenna, rim: np.ndarray, zenith: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield blocks of the directions (3, P) that are below the horizon or inside the cone of the `rim` (3, n).

    With each come its solid angle over 4π, its share outside the cone, and its share below the horizon. The directions
    lie on rings about the cone's axis. One that the rim or the horizon passes counts in part.
    """
    lit = antenna.lit_subreflector
    assert lit is not None
    axis = rim[:, 0] + rim[:, _RIM_POINTS // 2]
    x, _, z = axis / np.linalg.norm(axis)
    axes = np.array([[-z, 0, x], [0, -1, 0], [x, 0, z]])
    rim_theta, rim_phi = polar_angles(axes.T @ rim)

    # The array's field and the subreflector's interfere only where both are strong, and there they are in step.
    sizes = [np.linalg.norm(np.ptp(points, axis=1)) for points in (lit.conic.ring(count=24), antenna.element_points)]
    degree = int(terms_needed(K * max(sizes), _ACCURACY_DB)) + max(model.degree for model in antenna.array.models) // 2
    count = 2 * int(max(lit.highest_order + 4, _FEWEST_PAIRS) if uses_rings(lit.conic) else degree / 2)
    phi = 2 * np.pi * (np.arange(count) + 0.5) / count
    edge = np.interp(phi, rim_phi, rim_theta, period=2 * np.pi)
    rings_at_once = max(1, _BLOCK // (len(antenna.array) * count))

    for first, last in ((0.0, rim_theta.min()), (rim_theta.min(), np.pi)):
        nodes, weights = gauss_legendre(int(degree * (last - first) / 4) + 16)
        theta = first + (last - first) * (nodes[:, None] + 1) / 2
        steps = (last - first) * weights[:, None] / 2
        directions = rotate(axes, direction(theta, phi))
        solid_angles = np.broadcast_to(np.sin(theta) * steps / (2 * count), directions.shape[1:])
        outside = np.clip(0.5 + (theta - edge) / steps, 0, 1) if np.ptp(edge) > 1e-6 else 1.0 * (theta > edge)
        height = np.tensordot(zenith, directions, 1)
        change = np.abs(np.gradient(height, axis=0)) + np.abs(np.roll(height, 1, 1) - np.roll(height, -1, 1)) / 2
        below = np.clip(0.5 - height / (change + 1e-12), 0, 1)
        for start in range(0, len(theta), rings_at_once):
            used = np.zeros(below.shape, bool)
            used[start : start + rings_at_once] = True
            used &= (below > 0) | (outside < 1)
            if used.any():
                yield directions[:, used], solid_angles[used], outside[used], below[used]
